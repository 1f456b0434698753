"""The Schrödinger equation with a rotation and a quadratic trap, of the paper's section 5."""

from collections.abc import Collection
from typing import Annotated

import numpy as np

from splitcore.plugin import (
    Array,
    Equation,
    Grid,
    InputError,
    Interaction,
    Number,
    PerAxis,
    Potential,
    Symbol,
    coefficient,
    sizes,
)


class Schrodinger(Equation):
    """i∂ₜψ = −½Δψ − i(Bx)·∇ψ + (x − c)ᵀV(x − c)ψ − F·xψ + (W + β|ψ|²)ψ

    The Schrödinger equation with a rotation and a quadratic trap, in any dimension.

    Parameters
    ----------
    rotation : square matrix or function of t
        B. A frame that turns at the angular speed Ω has [[0, Ω], [−Ω, 0]].
    trap : float, vector, square matrix, or function of t
        V. A number or a vector is its diagonal; the frequency γ needs γ²/2.
    center : float, one per axis, or function of t
        c, the centre of the trap.
    force : float, one per axis, or function of t
        F, a uniform force.
    potential : array or function of the coordinates and perhaps t
        W, any further potential. A negative imaginary part absorbs.
    beta : float or function of t
        β, the strength of the cubic term. It repels if positive.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 5, equation (QM), and section 5.3.

    Examples
    --------
    A packet falls by Ft²/2.

    >>> import numpy as np, splitcore as sc
    >>> falling, grid = sc.equation("schrodinger", force=3), sc.Grid((192,), radius=14)
    >>> run = sc.solve(falling, grid, lambda x: np.exp(-(x**2) / 2), t_end=1, dt=0.5)
    >>> round(run.center[-1].item(), 9)
    1.5
    """

    rotation: Annotated[Array, coefficient(0, 2)] = np.zeros(())
    trap: Annotated[Array, coefficient(0, 1, 2)] = np.zeros(())
    center: PerAxis = 0
    force: PerAxis = 0
    potential: Potential = None
    beta: Number = 0

    def dimensions(self) -> Collection[int] | None:
        if self.rotation.ndim == 0 and self.rotation != 0:
            raise InputError("schrodinger: rotation is the matrix B; a rotation at the rate Ω is [[0, Ω], [-Ω, 0]]")
        return sizes(self.rotation, self.trap, self.center, self.force)

    def operator(self, x: Array, d: Array) -> Symbol:
        y = x - self.center
        trap = y @ self.trap @ y if self.trap.ndim == 2 else (self.trap * y) @ y
        rotation = (self.rotation @ x) @ d if self.rotation.ndim else 0
        return -1j * (-0.5 * (d @ d) - 1j * rotation + trap - (self.force * x).sum())

    def remainder(self, grid: Grid) -> Interaction:
        return Interaction(self.potential, self.beta)
