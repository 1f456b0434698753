"""What an observable is given."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from splitcore.algebra.symbol import Symbol
from splitcore.arrays import Array
from splitcore.grid import Grid


class State(ABC):
    """What an observable of an equation is given: the field at one time.

    Integrals are taken over the grid, and so give one number per component if the field has components.

    Parameters
    ----------
    grid : Grid
        The points of the field.
    u : array
        The field. The attribute is read-only.
    t : float
        The time.

    Examples
    --------
    >>> import numpy as np, splitcore as sc
    >>> from splitcore.plugin import Equation
    >>> class Free(Equation):
    ...     def symbol(self, x, xi):
    ...         return 0.5j * (xi @ xi)
    ...
    ...     def observables(self):
    ...         def momentum(state):
    ...             x, xi = state.variables
    ...             return state.expectation(xi[0]) / state.integral(state.density)
    ...
    ...         return {"momentum": momentum}
    >>> packet = lambda x: np.exp(-(x**2) + 3j * x)
    >>> round(sc.measure(Free(), sc.Grid((96,), radius=8), packet).momentum.item(), 9)
    3.0
    """

    def __init__(self, grid: Grid, u: Array, t: float) -> None:
        self.grid, self.u, self.t = grid, u.view(), t
        self.u.flags.writeable = False

    @cached_property
    def density(self) -> Array:
        """|u|²."""
        return self.u.real**2 + self.u.imag**2 if np.iscomplexobj(self.u) else self.u**2

    def integral(self, values: Array) -> Any:
        """∫ values dx over the box.

        Parameters
        ----------
        values : array
            Of the shape of the field.

        Returns
        -------
        number, or one per component
        """
        return values.sum(axis=tuple(range(-self.grid.ndim, 0))) * self.grid.cell_volume

    @cached_property
    def variables(self) -> tuple[Array, Array]:
        """The symbols x and ξ, for `expectation`."""
        x, xi = Symbol.variables(self.grid.ndim)
        return x + self.grid.center, xi

    @abstractmethod
    def expectation(self, symbol: Symbol) -> Any:
        """∫ ū·pʷu dx, which is not divided by the mass.

        Parameters
        ----------
        symbol : Symbol
            A real p of degree 2 at most, written in `variables`.

        Returns
        -------
        float, or one per component
        """

    @property
    @abstractmethod
    def equation(self) -> Any:
        """The equation, with its parameters evaluated at the time `t`."""
