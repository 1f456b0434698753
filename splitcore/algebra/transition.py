"""Where the particles of a linear Fokker–Planck equation go in a step: a mean and a covariance.

The flow T holds both, but also modes that grow as fast as the friction damps, and so overflows. These two do not.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from splitcore.algebra.flow import compose, expm1, fastest_rate
from splitcore.algebra.round_off import ROUND_OFF
from splitcore.algebra.symbol import Symbol, momentum_indices
from splitcore.arrays import Array
from splitcore.grid import Grid


@dataclass(frozen=True)
class Transition:
    """One step of ∂ₜf + ∇·((Ax + b)f) = ∇·(D∇f) + rf: a particle at x goes to a Gaussian about Φx + c.

    Lengths are counted in cells, from the centre of the box.

    Parameters
    ----------
    matrix : array
        Φ, which for constant coefficients is expm(tA).
    shift : array
        c.
    covariance : array
        Σ = 2∫ΦDΦᵀdt, that of the Gaussian.
    growth : float
        ∫r dt, the logarithm of the factor by which the mass grows.
    grid : Grid
        That of the field.

    Examples
    --------
    After a long time under friction, all particles have the thermal spread, wherever they began:

    >>> import numpy as np
    >>> from splitcore.plugin import Grid, Transition
    >>> relaxed = Transition(np.zeros((1, 1)), np.zeros(1), np.array([[16.0]]), 0.0, Grid((64,), radius=8))
    >>> float(np.sqrt(relaxed.covariance[0, 0]) * relaxed.grid.spacing[0])
    1.0
    """

    matrix: Array
    shift: Array
    covariance: Array
    growth: float
    grid: Grid


class Coefficients(NamedTuple):
    """Those of the equation, in cells. If they depend on time, a leading axis runs over the samples."""

    matrix: Array  # A
    velocity: Array  # b
    diffusion: Array  # D
    growth: Array  # r

    @classmethod
    def of(cls, symbol: Symbol, grid: Grid) -> "Coefficients":
        xi, cell = momentum_indices(grid.ndim), np.array(grid.spacing)
        matrix = -symbol.velocity * cell / cell[:, None]
        # The Weyl symbol of ∂ⱼxⱼ is ixⱼξⱼ + ½. What rounding leaves of that ½ would grow with the friction.
        halves = -symbol.velocity.diagonal(axis1=-2, axis2=-1) / 2
        growth = halves.sum(axis=-1) - symbol.matrix[..., 0, 0].real
        return cls(
            matrix,
            velocity=2 * symbol.matrix[..., xi, 0].imag / cell,
            diffusion=symbol.matrix[..., xi, xi].real / np.outer(cell, cell),
            growth=np.where(np.abs(growth) > ROUND_OFF * np.abs(halves).sum(axis=-1), growth, 0),
        )


def is_fokker_planck(symbol: Symbol) -> bool:
    """Whether the symbol is that of a drift, a diffusion and a uniform growth, and so has a `Transition`."""
    return symbol.is_real and not symbol.potential - symbol.constant


def constant_transition(coefficients: Coefficients, duration: float, grid: Grid) -> Transition:
    """By doubling from a time so short that nothing has grown. That takes log₂(friction × time) products."""
    A, b, D, r = coefficients
    n = grid.ndim
    doublings = math.ceil(math.log2(max(1, fastest_rate(np.abs(A)) * abs(duration))))
    # Van Loan's block matrix, with one more column for b: its exponential holds Φ, c and ΣΦ⁻ᵀ in the first n rows.
    blocks = np.zeros((2 * n + 1, 2 * n + 1))
    blocks[:n], blocks[n + 1 :, n + 1 :] = np.column_stack([A, b, 2 * D]), -A.T
    short = expm1(duration / 2**doublings * blocks)
    excess = short[: n + 1, : n + 1]  # of the affine map
    covariance = short[:n, n + 1 :] @ (np.eye(n) + excess[:n, :n]).T
    for _ in range(doublings):
        matrix = np.eye(n) + excess[:n, :n]
        covariance, excess = covariance + matrix @ covariance @ matrix.T, compose(excess, excess)
    return Transition(np.eye(n) + excess[:n, :n], excess[:n, n], covariance, float(r * duration), grid)
