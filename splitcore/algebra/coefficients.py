"""The coefficients of the exact splittings, by Gaussian elimination.

A matrix is a product of one shear per axis exactly when elimination meets only pivots equal to 1. The outer shear
of ESR and the diagonal kick of ESQM are the freedom that makes this so, and each pivot is linear in one of their
coefficients. So no iteration is needed, and a whole run's steps are solved at once along the leading axes.

As everywhere, the *excess* of a matrix G is G − I, and axis j has the index j + 1, after the constant.
"""

from collections.abc import Sequence

import numpy as np

from splitcore.algebra.amplification import balanced
from splitcore.algebra.factor import Dilation, Factor, drift, kick, shear
from splitcore.algebra.flow import Flow, invert
from splitcore.algebra.mixed import is_real_on_grid, mixed_factors
from splitcore.algebra.shears import as_shears, between_kicks, shared_loss, shear_rows, unit_pivot_weights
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
    weights = unit_pivot_weights(excess, np.broadcast_to(column, excess.shape), order)
    return [*as_shears(excess + column * weights[..., None, :], [pivot, *others]), shear(pivot, -weights)]


def triangular_factors(flow: Flow) -> list[Factor]:
    """A flow as a kick, lower shears, a drift, upper shears and a diagonal kick: the method `esqm`.

    This is Theorem 5.1 of Bernier, Crouseilles and Li (arXiv:1912.13221). Since the shears are triangular, the factors
    take only 2n transforms. With T = [[a, b], [c, d]] and the last kick exp(−ixᵀDx), the matrix d + 2Db is the inverse
    transpose of the product of the shears; D is the diagonal matrix that gives it unit pivots.

    If the symbol damps, T and the factors are complex, and the two kicks share the loss. A complex shear amplifies
    the corners of phase space, so it is given the damping of the kick and the drift next to it that commutes with it.

    Parameters
    ----------
    flow : Flow
        Of a symbol with a kinetic term along every axis, over a short step. Leading axes run over steps.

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
    if is_real_on_grid(flow, "abcd"):
        return between_kicks(a.real, b.real, c, d.real, _unit_pivot_kick(b.real, d.real))
    loss = shared_loss(c)
    return balanced(between_kicks(a, b, c, d, loss + _unit_pivot_kick(b, d + 2 * loss @ b)), flow.grid)


def _unit_pivot_kick(b: Array, d: Array) -> Array:
    """The diagonal D that gives I + d + 2Db unit pivots."""
    size = b.shape[-1]
    return unit_pivot_weights(d.mT, b.mT, range(size))[..., None] * np.eye(size) / 2


def general_factors(flow: Flow) -> list[Factor | Dilation]:
    """A flow as a Fourier multiplier, a change of variables and a multiplication: the method `general`.

    With T = [[a, b], [c, d]], they are exp(ξᵀa⁻¹bξ/2i), then u ↦ u(a⁻¹x)/√det a, then exp(−xᵀca⁻¹x/2i): the block LU
    decomposition of T. The change of variables is a shear and a dilation for each axis. Dilations are not among the
    factors of the paper; they are done by resampling.

    That needs a real a, as a Hamiltonian has, or an equation with real coefficients. Any other flow gets the factors
    of `triangular_factors` and real dilations, with the roles of x and ξ exchanged on the axes where that is gentler.

    Parameters
    ----------
    flow : Flow
        A single flow, without a leading axis, of a well-posed symbol over a short step.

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
    if not is_real_on_grid(flow, "a"):
        return mixed_factors(flow)
    a, b, c, _ = flow.blocks()  # a and its inverse lack their I
    n, inverse = flow.grid.ndim, invert(a.real)
    factors: list[Factor | Dilation] = [drift((b + inverse @ b) / -2j)]
    for axis, row in enumerate(shear_rows(inverse, range(n))):
        factors.append(shear(axis, row))
        stretch = float(row[axis + 1])
        displacements = np.abs(row) * [1, *flow.grid.radius]  # by each term of the row, at the edge of the box
        if displacements[axis + 1] > np.finfo(float).eps * displacements.max():
            factors.append(Dilation(axis, stretch, n))
    return [*factors, kick((c + c @ inverse) / 2j)]
