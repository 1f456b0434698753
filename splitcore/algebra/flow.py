"""The flow T = expm(−2itJQ) of a symbol. Operators compose as their flows multiply.

Every flow is held as its *excess* T − I, so that a tiny step keeps all its digits. Arrays may have leading axes,
which run over steps.
"""

import math
from dataclasses import dataclass

import numpy as np

from splitcore.arrays import Array
from splitcore.grid import Grid


@dataclass(frozen=True)
class Flow:
    """What a method factors: T = [[a, b], [c, d]], the flow of one part of the symbol over one step.

    Positions are measured from the centre of the box. Each block has size n + 1; index 0 is the constant x₀.
    """

    excess: Array
    duration: float | Array
    grid: Grid

    def blocks(self) -> tuple[Array, Array, Array, Array]:
        """a − I, b, c and d − I."""
        m, e = self.grid.ndim + 1, self.excess
        return e[..., :m, :m], e[..., :m, m:], e[..., m:, :m], e[..., m:, m:]


def generator(matrix: Array) -> Array:
    """−2iJQ, with J = [[0, I], [−I, 0]]."""
    m = matrix.shape[-1] // 2
    return -2j * np.concatenate([matrix[..., m:, :], -matrix[..., :m, :]], axis=-2)


def real_if_possible(matrices: Array) -> Array:
    """The flows of Hamiltonians are real, and small real matrices multiply several times faster."""
    return matrices if matrices.imag.any() else np.ascontiguousarray(matrices.real)


def compose(second: Array, first: Array) -> Array:
    return second + first + second @ first


def invert(excess: Array) -> Array:
    return -np.linalg.solve(np.eye(excess.shape[-1]) + excess, excess)


def expm1(matrix: Array) -> Array:
    """expm(matrix) − I by scaling and squaring. Unlike a Padé form it leaves structural zeros exactly zero."""
    norm = float(np.abs(matrix).sum(axis=-1).max())
    halvings = max(0, math.ceil(math.log2(2 * norm))) if norm else 0
    small = matrix / 2**halvings
    excess = np.zeros_like(small)
    for k in range(18, 0, -1):
        excess = (small + small @ excess) / k
    for _ in range(halvings):
        excess = compose(excess, excess)
    return excess


def fastest_rate(generators: Array) -> float:
    """How fast the quickest mode turns, grows or decays. It does not depend on the units of x."""
    return float(np.abs(np.linalg.eigvals(generators)).max())
