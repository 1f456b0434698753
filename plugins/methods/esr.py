"""ESR: a transport flow as n + 1 shears (the paper's Proposition 1).

On a Schrödinger equation only the rotation is exact, inside the Strang splitting of the paper's appendix.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from splitcore.plugin import (
    Array,
    Factor,
    Flow,
    InputError,
    Method,
    NotApplicable,
    Part,
    Symbol,
    invert,
    pivoted_shears,
)

Group = tuple[list[int], list[int]]  # axes that act on each other, and those of them that can be the pivot


class ESR(Method):
    """Shears: exact for transport; of order 2 on a Schrödinger equation.

    `pivot` is the axis that is sheared twice, counted from 0. By default it is the one with the smallest shears.
    """

    priority = 30
    pivot: Annotated[int, Field(ge=0)] | None = None

    def split(self, symbol: Symbol) -> list[Part]:
        if not symbol.is_hamiltonian:
            raise NotApplicable("the symbol damps or diffuses, so it is neither a transport nor a Hamiltonian")
        if self.pivot is not None and self.pivot >= symbol.ndim:
            raise InputError(f"esr: pivot is an axis counted from 0, so it must be below {symbol.ndim}")
        coupled = np.abs(symbol.velocity).reshape(-1, symbol.ndim, symbol.ndim).max(axis=0) > 0
        if coupled.diagonal().any():
            raise NotApplicable("the transport matrix has a diagonal, and shears cannot stretch an axis")
        linked = np.linalg.matrix_power(coupled | coupled.T | np.eye(symbol.ndim, dtype=bool), symbol.ndim)
        rows = dict.fromkeys(map(tuple, linked))  # one for each group
        groups = [self._with_pivots(np.flatnonzero(row).tolist(), coupled) for row in rows]
        rotation = Part(symbol.transport, partial(_shears, groups), vectorised=True)
        return [Part(symbol.potential, vectorised=True), Part(symbol.kinetic, vectorised=True), rotation]

    def _with_pivots(self, axes: list[int], coupled: Array) -> Group:
        candidates = [self.pivot] if self.pivot in axes else axes
        pivots = [i for i in candidates if i is not None and all(coupled[j, i] for j in axes if j != i)]
        if not pivots:
            which = f"column {self.pivot}" if self.pivot in axes else "every column"
            raise NotApplicable(f"{which} of the transport matrix has a zero among the coupled axes {axes}")
        return axes, pivots


def _shears(groups: list[Group], flow: Flow) -> list[Factor]:
    foot = invert(flow.blocks()[0].real)  # expm(tM) − I
    radius = np.array([0, *flow.grid.radius])

    def size(shears: list[Factor]) -> float:
        """The largest displacement, in radii of the box."""
        moves = [np.abs(each.exponent[..., j + 1, :]) @ radius / radius[j + 1]
                 for each in shears for j, fourier in enumerate(each.fourier) if fourier]  # fmt: skip
        return float(np.nan_to_num(np.max(moves, initial=0), nan=np.inf))

    factors = []
    for axes, pivots in groups:
        own = foot * np.isin(np.arange(-1, flow.grid.ndim), axes)[:, None]
        factors += min((pivoted_shears(own, i, [j for j in axes[::-1] if j != i]) for i in pivots), key=size)
    return factors
