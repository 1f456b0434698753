"""What an observable is given."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from splitcore.algebra.symbol import Symbol
from splitcore.arrays import Array
from splitcore.grid import Grid


class State(ABC):
    """What an observable is given: the read-only field `u`, its `grid` and the time `t`.

    Integrals are taken over the grid, and so give one number per component if the field has components.
    """

    def __init__(self, grid: Grid, u: Array, t: float) -> None:
        self.grid, self.u, self.t = grid, u.view(), t
        self.u.flags.writeable = False

    @cached_property
    def density(self) -> Array:
        """|u|²."""
        return self.u.real**2 + self.u.imag**2 if np.iscomplexobj(self.u) else self.u**2

    def integral(self, values: Array) -> Any:
        """∫ values dx, for values that have the shape of the field."""
        return values.sum(axis=tuple(range(-self.grid.ndim, 0))) * self.grid.cell_volume

    @cached_property
    def variables(self) -> tuple[Array, Array]:
        """The symbols x and ξ, for `expectation`."""
        x, xi = Symbol.variables(self.grid.ndim)
        return x + self.grid.center, xi

    @abstractmethod
    def expectation(self, symbol: Symbol) -> Any:
        """∫ ū·pʷu dx for a real symbol p in `variables`."""

    @property
    @abstractmethod
    def equation(self) -> Any:
        """The equation, with its parameters evaluated at the time `t`."""
