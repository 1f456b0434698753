"""The coefficients of the exact splittings, by Gaussian elimination.

A matrix is a product of one shear per axis exactly when elimination meets only pivots equal to 1. The outer shear
of ESR and the diagonal kick of ESQM are the freedom that makes this so, and each pivot is linear in one of their
coefficients. So no iteration is needed, and a whole run's steps are solved at once along the leading axes.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from splitcore.algebra.factor import Dilation, Factor, drift, kick, shear
from splitcore.algebra.flow import Flow, compose, invert
from splitcore.arrays import Array


def unit_pivots(excess: Array, spare: Array, order: Iterable[int]) -> Array:
    """Weights w such that I + excess + spare·diag(w) has the pivot 1 at each index of `order`, taken in turn."""
    excess, spare = excess.copy(), spare.copy()
    weights = np.zeros(excess.shape[:-1])
    for k in order:
        np.divide(-excess[..., k, k], spare[..., k, k], out=weights[..., k], where=spare[..., k, k] != 0)
        column = (excess[..., k] + weights[..., k, None] * spare[..., k])[..., None]
        excess -= column * excess[..., k, None, :]
        spare -= column * spare[..., k, None, :]
    return weights


def _rows(excess: Array, axes: Sequence[int]) -> list[Array]:
    """Write G = I + excess as R_a R_b …, for `axes` = (a, b, …), where R_a − I has only the row of axis a."""
    excess, rows = excess.copy(), []
    for axis in reversed(axes):
        k = axis + 1
        row = excess[..., k, :].copy()
        excess -= excess[..., k, None] * (row / (1 + row[..., k, None]))[..., None, :]
        rows.append(row)
    return rows[::-1]


def shears(excess: Array, axes: Sequence[int]) -> list[Factor]:
    """u ↦ u(Gx) as one shear per axis, applied in the order given. G = I + excess must have unit pivots."""
    return [shear(axis, row) for axis, row in zip(axes, _rows(excess, axes), strict=True)]


def pivoted_shears(excess: Array, pivot: int, others: Sequence[int]) -> list[Factor]:
    """u ↦ u(Gx) for det G = 1, as shears along `pivot`, each of `others`, and `pivot` again (Proposition 1)."""
    p, eye = pivot + 1, np.eye(excess.shape[-1])
    column = (eye + excess)[..., p, None]
    weights = unit_pivots(excess, np.broadcast_to(column, excess.shape), [axis + 1 for axis in reversed(others)])
    return [*shears(excess + column * weights[..., None, :], [pivot, *others]), shear(pivot, -weights)]


def triangular_factors(flow: Flow) -> list[Factor]:
    """A Hamiltonian flow as kick, lower shears, drift, upper shears, diagonal kick (Theorem 5.1).

    With D the diagonal kick, d + 2Db is the inverse transpose of the product of the shears.
    """
    a, b, c, d = flow.blocks()
    a, b, d = a.real, b.real, d.real
    n, eye = flow.grid.ndim, np.eye(flow.grid.ndim + 1)
    twice_left = unit_pivots(d.mT, b.mT, range(n + 1))[..., None] * eye
    c, d = c + twice_left @ (eye + a), d + twice_left @ b
    lower, upper = _unit_lu(d.mT)
    middle = (eye + upper) @ b @ (eye + invert(lower)).mT / 2
    right = -np.linalg.solve(eye + d, c) / 2
    return [
        kick(1j * right),
        *shears(lower, range(n - 1, -1, -1)),
        drift(1j * middle),
        *shears(upper, range(n - 2, -1, -1)),
        kick(0.5j * twice_left),
    ]


def _unit_lu(excess: Array) -> tuple[Array, Array]:
    """Strictly triangular L and U with I + excess = (I + L)(I + U), for a matrix with unit pivots."""
    work = excess.copy()
    for k in range(work.shape[-1] - 1):
        work[..., k + 1 :, k + 1 :] -= work[..., k + 1 :, k, None] * work[..., k, None, k + 1 :]
    return np.tril(work, -1), np.triu(work, 1)


def general_factors(flow: Flow) -> list[Factor | Dilation]:
    """Any one flow whose block a is real: a Fourier multiplier, the map u(a⁻¹x)/√det a, a multiplier."""
    a, b, c, _ = flow.blocks()
    n, inverse = flow.grid.ndim, invert(a.real)
    factors: list[Factor | Dilation] = [drift((b + inverse @ b) / -2j)]
    for axis, row in enumerate(_rows(inverse, range(n))):
        factors.append(shear(axis, row))
        if abs(row[axis + 1]) > np.finfo(float).eps * np.abs(row).max():
            factors.append(Dilation(axis, float(row[axis + 1]), n))
    return [*factors, kick((c + c @ inverse) / 2j)]


def partial_flows(excesses: Iterable[Array]) -> list[Array]:
    """The flows after the first factor, the first two, and so on."""
    partial: list[Array] = []
    for excess in excesses:
        partial.append(compose(excess, partial[-1]) if partial else excess)
    return partial
