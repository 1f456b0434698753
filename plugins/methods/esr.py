"""ESR: a transport flow as n + 1 shears (the paper's Proposition 1).

On a Schrödinger equation only the rotation is exact, inside the Strang splitting of the paper's appendix.
"""

from functools import partial
from typing import Annotated, NamedTuple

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

EQUAL_SHEARS = 1e-9  # shears whose sizes differ by a smaller share are equally good, and round-off must not choose


class Group(NamedTuple):
    axes: list[int]  # they act on each other
    pivots: list[int]  # those of them that can be the pivot


class ESR(Method):
    """Shears: exact for transport; of order 2 on a Schrödinger equation.

    exp(tMx·∇) = exp((l·x)∂ᵢ) ∏ₖexp((yₖ·x)∂ₖ) exp((r·x)∂ᵢ), where i is the pivot, k runs over the other axes, and the
    rows l, yₖ, r depend on t. M must have no diagonal, and no other zero in column i among the axes that it couples.

    Parameters
    ----------
    pivot : int or None
        The axis that is sheared twice, counted from 0. None takes the one with the smallest shears.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, Proposition 1; for Schrödinger equations, section 6.2.1.

    Examples
    --------
    Two steps, of three shears each, turn a blob from (1, 0) to (0, 1).

    >>> import numpy as np, splitcore as sc
    >>> rotation, grid = sc.equation("transport", matrix=[[0, 1], [-1, 0]]), sc.Grid((64, 64), radius=8)
    >>> plan = sc.Propagator(rotation, grid, dt=np.pi / 4, method=sc.method("esr", pivot=1))
    >>> x, y = grid.mesh()
    >>> np.allclose(plan.advance(np.exp(-((x - 1) ** 2) - y**2), steps=2), np.exp(-(x**2) - (y - 1) ** 2))
    True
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
        return Group(axes, pivots)


def _shears(groups: list[Group], flow: Flow) -> list[Factor]:
    foot = invert(flow.blocks()[0].real)  # expm(tM) − I
    n, radius = flow.grid.ndim, np.array([0, *flow.grid.radius])

    def size(shears: list[Factor]) -> float:
        """Half the largest displacement, in radii of the box."""
        # A shear along axis j is exp(iξⱼ row·x), so these entries of its matrix are half of its row.
        moves = [np.abs(each.matrix[..., -n:, : n + 1]) @ radius / radius[1:] for each in shears]
        return float(np.nan_to_num(np.max(moves, initial=0), nan=np.inf))

    factors = []
    for axes, pivots in groups:
        in_group = np.isin(np.arange(n + 1), [axis + 1 for axis in axes])  # row 0 is that of the constant
        own = np.where(in_group[:, None], foot, 0)
        choices = [pivoted_shears(own, i, [j for j in axes[::-1] if j != i]) for i in pivots]
        sizes = np.array([size(shears) for shears in choices])
        factors += choices[np.argmax(sizes <= (1 + EQUAL_SHEARS) * sizes.min())]
    return factors
