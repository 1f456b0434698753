"""Gaussian elimination that writes a matrix as a product of shears, and a flow as shears between two kicks.

Matrices are given by their excess G − I. They may be complex, and may have leading axes, which run over steps.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from splitcore.algebra.elimination import solve
from splitcore.algebra.factor import Factor, drift, kick, shear
from splitcore.algebra.flow import invert
from splitcore.arrays import Array


def between_kicks(a: Array, b: Array, c: Array, d: Array, last_kick: Array) -> list[Factor]:
    """The factors of ESQM, for the `Flow.blocks()` and the last kick exp(−ixᵀ·last_kick·x).

    That kick must be such that I + d + 2·last_kick·b has unit pivots.
    """
    eye = np.eye(a.shape[-1])
    # The flow with that kick undone.
    c, d = c + 2 * last_kick @ (eye + a), d + 2 * last_kick @ b
    lower, upper = _unit_lu(d.mT)
    middle_drift = (eye + upper) @ b @ (eye + invert(lower)).mT / 2
    first_kick = -solve(eye + d, c) / 2
    last_to_first = range(len(eye) - 1)[::-1]
    return [
        kick(1j * first_kick),
        *as_shears(lower, last_to_first),
        drift(1j * middle_drift),
        *as_shears(upper, last_to_first[1:]),  # the last row of a strictly upper matrix is empty
        kick(1j * last_kick),
    ]


def shared_loss(c: Array) -> Array:
    """The cross terms of a last kick that takes half of the flow's loss, as its diagonal does.

    Left to the first kick, the whole cross term of a loss such as (x₁ − x₂)² would outweigh half of the squares.
    """
    return -1j * (c + c.mT).imag / 8 * (1 - np.eye(c.shape[-1]))


def unit_pivot_weights(excess: Array, spare: Array, order: Iterable[int]) -> Array:
    """Weights w such that elimination in this order meets only the pivot 1 in I + excess + spare·diag(w)."""
    excess, spare = excess.astype(np.result_type(excess, float)), spare.copy()
    weights = np.zeros(excess.shape[:-1], excess.dtype)
    for k in order:
        np.divide(-excess[..., k, k], spare[..., k, k], out=weights[..., k], where=spare[..., k, k] != 0)
        column = (excess[..., k] + weights[..., k, None] * spare[..., k])[..., None]
        excess -= column * excess[..., k, None, :]
        spare -= column * spare[..., k, None, :]
    return weights


def _unit_lu(excess: Array) -> tuple[Array, Array]:
    """Strictly triangular L and U with I + excess = (I + L)(I + U), for a matrix with unit pivots."""
    work = excess.copy()
    for k in range(work.shape[-1] - 1):
        later = slice(k + 1, None)
        work[..., later, later] -= work[..., later, k, None] * work[..., k, None, later]
    return np.tril(work, -1), np.triu(work, 1)


def shear_rows(excess: Array, axes: Sequence[int]) -> list[Array]:
    """Write G = I + excess as R_a R_b …, for `axes` = (a, b, …), where R_a − I has only the row of axis a."""
    excess, rows = excess.copy(), []
    for axis in reversed(axes):
        k = axis + 1
        row = excess[..., k, :].copy()
        excess -= excess[..., k, None] * (row / (1 + row[..., k, None]))[..., None, :]
        rows.append(row)
    return rows[::-1]


def as_shears(excess: Array, axes: Sequence[int]) -> list[Factor]:
    """u ↦ u(Gx) as one shear per axis, applied in the order given. G = I + excess must have unit pivots."""
    return [shear(axis, row) for axis, row in zip(axes, shear_rows(excess, axes), strict=True)]
