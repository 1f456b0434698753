"""The flow T = expm(−2itJQ) of a symbol. Operators compose as their flows multiply.

Every flow is held as its *excess* over the identity, T − I, so that a tiny step keeps all its digits. Arrays may have
leading axes, which run over steps.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from splitcore.algebra.elimination import solve
from splitcore.arrays import Array
from splitcore.grid import Grid

TAYLOR_TERMS = 16
"""They give the exponential of a rate of ½ to well below round-off."""


@dataclass(frozen=True)
class Flow:
    """What a method factors: the flow T = [[a, b], [c, d]] of one part of the symbol over one step.

    For p = XᵀQX it is T = expm(−2itJQ), with J = [[0, I], [−I, 0]]. A product of factors is the operator exp(−tpʷ)
    when the product of their flows is T (Bernier, Crouseilles and Li, arXiv:1912.13221, sections 4.1 and 5.1).
    For a Hamiltonian, T is real and takes a classical particle's X = (1, x₁ … xₙ, ξ₀, ξ₁ … ξₙ) through the step.

    Parameters
    ----------
    excess : array
        T − I, the excess of T over the identity. Unlike T itself it keeps all the digits of a tiny step.
    duration : float or array
        The length t of the step, which is negative for some substeps of orders 4 and 6. For a vectorised `Part`,
        this and `excess` have a leading axis of steps.
    grid : Grid
        Positions are measured from the centre of its box.

    Examples
    --------
    A free particle flies by x ↦ x + tξ:

    >>> import numpy as np
    >>> from splitcore.plugin import Flow, Grid
    >>> excess = np.zeros((4, 4))
    >>> excess[1, 3] = 0.1
    >>> a, b, c, d = Flow(excess, 0.1, Grid((32,), radius=8)).blocks()
    >>> b
    array([[0. , 0. ],
           [0. , 0.1]])
    """

    excess: Array
    duration: float | Array
    grid: Grid

    def blocks(self) -> tuple[Array, Array, Array, Array]:
        """The four blocks of `excess`: a − I, b, c and d − I. Each has size n + 1; index 0 belongs to the constant."""
        x, xi = _halves(self.excess)
        return self.excess[..., x, x], self.excess[..., x, xi], self.excess[..., xi, x], self.excess[..., xi, xi]


def _halves(matrix: Array) -> tuple[slice, slice]:
    """Where x₀ … xₙ and ξ₀ … ξₙ are."""
    middle = matrix.shape[-1] // 2
    return slice(middle), slice(middle, None)


def generator(matrix: Array) -> Array:
    """−2iJQ, with J = [[0, I], [−I, 0]]."""
    x, xi = _halves(matrix)
    return -2j * np.concatenate([matrix[..., xi, :], -matrix[..., x, :]], axis=-2)


def real_if_possible(matrices: Array) -> Array:
    """The flows of Hamiltonians are real, and small real matrices multiply several times faster."""
    return matrices if matrices.imag.any() else np.ascontiguousarray(matrices.real)


def compose(second: Array, first: Array) -> Array:
    """The excess of a product: (I + second)(I + first) − I."""
    return second + first + second @ first


def partial_flows(excesses: Iterable[Array]) -> list[Array]:
    """T − I after the first factor, the first two, and so on."""
    partial: list[Array] = []
    for excess in excesses:
        partial.append(compose(excess, partial[-1]) if partial else excess)
    return partial


def invert(excess: Array) -> Array:
    """The inverse of a matrix G, with both given by their excess over the identity.

    It is G⁻¹ − I = −G⁻¹(G − I), which keeps all its digits when G is close to I.

    Parameters
    ----------
    excess : array
        G − I, such as `Flow.excess` or the first of `Flow.blocks()`. Leading axes run over steps.

    Returns
    -------
    array
        G⁻¹ − I.

    Examples
    --------
    >>> import numpy as np
    >>> from splitcore.plugin import invert
    >>> invert(np.diag([1.0, 1e-30])).diagonal().tolist()
    [-0.5, -1e-30]
    """
    return -solve(np.eye(excess.shape[-1]) + excess, excess)


def expm1(matrix: Array) -> Array:
    """expm(matrix) − I by scaling and squaring. Unlike SciPy's Padé form it leaves structural zeros exactly zero."""
    size = matrix.shape[-1]
    # Unlike a norm, the spectral radius of the moduli has no units. It bounds the growth of every power.
    rate = fastest_rate(np.abs(matrix).reshape(-1, size, size).max(axis=0))
    halvings = max(0, math.ceil(math.log2(2 * rate))) if rate else 0
    small = matrix / 2**halvings
    excess = np.zeros_like(small)
    for k in range(TAYLOR_TERMS + size, 0, -1):  # the series of an entry may begin as late as the power `size`
        excess = (small + small @ excess) / k
    for _ in range(halvings):
        excess = compose(excess, excess)
    return excess


def fastest_rate(generators: Array) -> float:
    """How fast the quickest mode oscillates, grows or decays. It does not depend on the units of x."""
    return float(np.abs(np.linalg.eigvals(generators)).max())
