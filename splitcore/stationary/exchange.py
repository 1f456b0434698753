"""An interaction that turns components into each other, as that of spins does: its share in a descent."""

from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.term import Exchange
from splitcore.stationary.functional import Functional


class ExchangeResponse(NamedTuple):
    """What it adds to the numbers of a `Curve`."""

    curvature: float
    energies: Array


class ExchangeField:
    """The stack S of u†Mₖu, which is to an `Exchange` what the density is to β. There is one mass, the total."""

    def __init__(self, functional: Functional, exchange: Exchange, u: Array) -> None:
        self._exchange, self._u, self._stack = exchange, u, exchange.densities(u)
        self._weight = exchange.strength * functional.grid.cell_volume

    def applied(self) -> Array:
        """Its part of Hu."""
        return self._exchange.combined(self._exchange.strength * self._stack, self._u)

    def response(self, direction: Array, q: float) -> ExchangeResponse:
        """Along the `Curve`, S changes by (t·linear + t²·quadratic)/(1 + qt²), as the density does."""
        own = self._exchange.densities(direction)
        linear, quadratic = 2 * self._exchange.densities(direction, self._u), own - q * self._stack
        energies = [[np.vdot(one, other) for one in (linear, quadratic)] for other in (linear, quadratic)]
        return ExchangeResponse(self._weight * np.vdot(self._stack, own), self._weight * np.array(energies))
