"""The Fokker–Planck equation of a density that drifts, diffuses and grows, in any dimension."""

from collections.abc import Collection
from typing import Annotated

import numpy as np

from splitcore.plugin import (
    Advection,
    Array,
    Equation,
    Grid,
    InputError,
    PerAxis,
    Symbol,
    VectorField,
    coefficient,
    sizes,
)

ROUND_OFF = 1e-12  # of an entry of D, once each axis is scaled to its own diffusion


class DriftDiffusion(Equation):
    """∂ₜf + ∇·(wf) = ∇·(D∇f) + rf, with w = Ax + b + d

    A density that drifts, diffuses and grows. Without d and r a step is exact, in any dimension.

    Parameters
    ----------
    matrix : float, vector, square matrix or function of t
        A, the linear part of the velocity. A number or a vector is its diagonal.
    velocity : float, one per axis, or function of t
        b, the uniform part.
    drift : function of the coordinates, and perhaps of t
        d, any other part, with one component for each of up to three axes.
    diffusion : float, vector, square matrix or function of t
        D, symmetric and with no negative eigenvalue. A number or a vector is its diagonal.
    growth : function of the coordinates, and perhaps of t
        r, the rate at which the density grows. Where it is negative it is a loss.

    Examples
    --------
    In the double well V = x⁴/4 − x²/2, with d = −V′, any density relaxes to Boltzmann's exp(−V/D).

    >>> import numpy as np, splitcore as sc
    >>> wells = sc.equation("drift_diffusion", drift=lambda x: x - x**3, diffusion=0.5)
    >>> grid = sc.Grid((96,), radius=4)
    >>> f = sc.Propagator(wells, grid, dt=0.02).advance(lambda x: np.exp(-4 * (x - 1) ** 2), steps=1500)
    >>> boltzmann = np.exp(grid.axes[0] ** 2 - grid.axes[0] ** 4 / 2)
    >>> np.allclose(f / f.sum(), boltzmann / boltzmann.sum(), atol=1e-4)
    True
    """

    matrix: Annotated[Array, coefficient(0, 1, 2)] = np.zeros(())
    velocity: PerAxis = 0
    drift: VectorField = None
    diffusion: Annotated[Array, coefficient(0, 1, 2)] = np.zeros(())
    growth: VectorField = None

    def dimensions(self) -> Collection[int] | None:
        return sizes(self.matrix, self.velocity, self.diffusion)

    def operator(self, x: Array, d: Array) -> Symbol:
        linear, diffusion = _square(self.matrix, len(x)), _checked(_square(self.diffusion, len(x)))
        return d @ (diffusion @ d - (linear @ x + self.velocity))

    def remainder(self, grid: Grid) -> Advection:
        return Advection(self.drift, self.growth, diffusion=np.abs(_square(self.diffusion, grid.ndim).diagonal()))


def _square(value: Array, size: int) -> Array:
    return value if np.ndim(value) == 2 else value * np.eye(size)


def _checked(diffusion: Array) -> Array:
    """The axes may have any units, so each is judged by its own diffusion."""
    own = np.sqrt(np.abs(diffusion.diagonal()))
    scale = np.outer(own, own)
    if (np.abs(diffusion - diffusion.T) > ROUND_OFF * scale).any():
        raise InputError(f"diffusion must be symmetric, which {diffusion.tolist()} is not; give (D + Dᵀ)/2")
    if diffusion[scale == 0].any() or np.linalg.eigvalsh(diffusion / np.where(scale, scale, 1))[0] < -ROUND_OFF:
        raise InputError(
            f"diffusion must not be negative in any direction, as {diffusion.tolist()} is: that is ill-posed. Give "
            "numbers that are positive or 0, or a matrix with no negative eigenvalue"
        )
    return diffusion
