"""The coefficients of the exact splittings, by Gaussian elimination.

A matrix is a product of one shear per axis exactly when elimination meets only pivots equal to 1. The outer shear
of ESR and the diagonal kick of ESQM are the freedom that makes this so, and each pivot is linear in one of their
coefficients. So no iteration is needed, and a whole run's steps are solved at once along the leading axes.

As everywhere, the *excess* of a matrix G is G − I, and axis j has the index j + 1, after the constant.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from splitcore.algebra.elimination import solve
from splitcore.algebra.factor import Dilation, Factor, drift, kick, shear
from splitcore.algebra.flow import Flow, compose, invert
from splitcore.arrays import Array
from splitcore.errors import NotApplicable


def pivoted_shears(excess: Array, pivot: int, others: Sequence[int]) -> list[Factor]:
    """A change of variables u ↦ u(Gx) that keeps volumes, as n + 1 shears: the method `esr`.

    The shears are along `pivot`, along each of `others`, and along `pivot` again (Bernier, Crouseilles and Li,
    arXiv:1912.13221, Proposition 1). For ∂ₜu = (Mx)·∇u the matrix is G = expm(tM). The shears exist for short steps
    if M has a zero diagonal and no other zero in the column of the pivot.

    Parameters
    ----------
    excess : array
        G − I, for x = (1, x₁ … xₙ) and det G = 1. Leading axes run over steps.
    pivot : int
        The axis that is sheared twice, counted from 0.
    others : sequence of int
        The other axes that G moves, in the order in which they are sheared.

    Returns
    -------
    list of Factor
        The shears, in the order in which they act.

    Examples
    --------
    A rotation by θ is three shears, by tan(θ/2), −sin θ and tan(θ/2). For a right angle:

    >>> import numpy as np
    >>> from splitcore.plugin import pivoted_shears
    >>> rotation = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])
    >>> pivoted_shears(rotation - np.eye(3), pivot=0, others=[1])
    [exp(1i·x2·ξ1), exp(-1i·x1·ξ2), exp(1i·x2·ξ1)]
    """
    # Undoing the last shear adds multiples of the pivot's column to the other columns.
    column = (np.eye(excess.shape[-1]) + excess)[..., pivot + 1, None]
    order = [axis + 1 for axis in reversed(others)]
    weights = _unit_pivot_weights(excess, np.broadcast_to(column, excess.shape), order)
    return [*_shears(excess + column * weights[..., None, :], [pivot, *others]), shear(pivot, -weights)]


def triangular_factors(flow: Flow) -> list[Factor]:
    """A Hamiltonian flow as a kick, lower shears, a drift, upper shears and a diagonal kick: the method `esqm`.

    This is Theorem 5.1 of Bernier, Crouseilles and Li (arXiv:1912.13221). Since the shears are triangular, the factors
    take only 2n transforms. With T = [[a, b], [c, d]] and the last kick exp(−ixᵀDx), the matrix d + 2Db is the inverse
    transpose of the product of the shears; D is the diagonal matrix that gives it unit pivots.

    Parameters
    ----------
    flow : Flow
        Of a Hamiltonian with a kinetic term along every axis, over a short step. Leading axes run over steps.

    Returns
    -------
    list of Factor
        In the order in which they act.

    Examples
    --------
    A quarter of a period of the oscillator, x ↦ ξ and ξ ↦ −x. In one dimension the shears are trivial.

    >>> import numpy as np
    >>> from splitcore.plugin import Flow, Grid, triangular_factors
    >>> T = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0, -1, 0, 0]])
    >>> triangular_factors(Flow(T - np.eye(4), np.pi / 2, Grid((32,), radius=8)))
    [exp(-0.5i·x1²), exp(0), exp(-0.5i·ξ1²), exp(-0.5i·x1²)]
    """
    a, b, c, d = flow.blocks()  # a and d lack their I
    a, b, d = a.real, b.real, d.real
    n = flow.grid.ndim
    eye = np.eye(n + 1)
    last_kick = _unit_pivot_weights(d.mT, b.mT, range(n + 1))[..., None] * eye / 2
    # The flow with that kick undone.
    c, d = c + 2 * last_kick @ (eye + a), d + 2 * last_kick @ b
    lower, upper = _unit_lu(d.mT)
    middle_drift = (eye + upper) @ b @ (eye + invert(lower)).mT / 2
    first_kick = -solve(eye + d, c) / 2
    last_to_first = range(n)[::-1]
    return [
        kick(1j * first_kick),
        *_shears(lower, last_to_first),
        drift(1j * middle_drift),
        *_shears(upper, last_to_first[1:]),  # the last row of a strictly upper matrix is empty
        kick(1j * last_kick),
    ]


def general_factors(flow: Flow) -> list[Factor | Dilation]:
    """A flow as a Fourier multiplier, a change of variables and a multiplication: the method `general`.

    With T = [[a, b], [c, d]], they are exp(ξᵀa⁻¹bξ/2i), then u ↦ u(a⁻¹x)/√det a, then exp(−xᵀca⁻¹x/2i): the block LU
    decomposition of T. The change of variables is a shear and a dilation for each axis. Dilations are not among the
    factors of the paper; they are done by resampling.

    Parameters
    ----------
    flow : Flow
        A single flow, without a leading axis, whose block a is real and close to I. That holds for a short step of
        any Hamiltonian, and of any equation with real coefficients.

    Returns
    -------
    list of Stage
        In the order in which they act.

    Examples
    --------
    A flow that halves x and doubles ξ:

    >>> import numpy as np
    >>> from splitcore.plugin import Flow, Grid, general_factors
    >>> T = np.diag([1, 0.5, 1, 2])
    >>> general_factors(Flow(T - np.eye(4), 1.0, Grid((32,), radius=8)))
    [exp(0), exp(0), dilation of x1 by 2, exp(0)]
    """
    if flow.excess.ndim > 2:
        raise NotApplicable("general_factors takes one flow at a time; make its Part with vectorised=False")
    a, b, c, _ = flow.blocks()  # a and its inverse lack their I
    n, inverse = flow.grid.ndim, invert(a.real)
    factors: list[Factor | Dilation] = [drift((b + inverse @ b) / -2j)]
    for axis, row in enumerate(_rows(inverse, range(n))):
        factors.append(shear(axis, row))
        stretch = float(row[axis + 1])
        displacements = np.abs(row) * [1, *flow.grid.radius]  # by each term of the row, at the edge of the box
        if displacements[axis + 1] > np.finfo(float).eps * displacements.max():
            factors.append(Dilation(axis, stretch, n))
    return [*factors, kick((c + c @ inverse) / 2j)]


def partial_flows(excesses: Iterable[Array]) -> list[Array]:
    """T − I after the first factor, the first two, and so on."""
    partial: list[Array] = []
    for excess in excesses:
        partial.append(compose(excess, partial[-1]) if partial else excess)
    return partial


def _unit_pivot_weights(excess: Array, spare: Array, order: Iterable[int]) -> Array:
    """Weights w such that elimination in this order meets only the pivot 1 in I + excess + spare·diag(w)."""
    excess, spare = excess.copy(), spare.copy()
    weights = np.zeros(excess.shape[:-1])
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


def _rows(excess: Array, axes: Sequence[int]) -> list[Array]:
    """Write G = I + excess as R_a R_b …, for `axes` = (a, b, …), where R_a − I has only the row of axis a."""
    excess, rows = excess.copy(), []
    for axis in reversed(axes):
        k = axis + 1
        row = excess[..., k, :].copy()
        excess -= excess[..., k, None] * (row / (1 + row[..., k, None]))[..., None, :]
        rows.append(row)
    return rows[::-1]


def _shears(excess: Array, axes: Sequence[int]) -> list[Factor]:
    """u ↦ u(Gx) as one shear per axis, applied in the order given. G = I + excess must have unit pivots."""
    return [shear(axis, row) for axis, row in zip(axes, _rows(excess, axes), strict=True)]
