"""What a term is checked against: the grid, the components, and what earlier instants of the run have shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.numbers import numeric
from splitcore.errors import InputError
from splitcore.grid import Grid

PROBE_SPACING = 4
"""A function is probed at calls 1, 4, 16, …: at once, again as the run goes on, and at little cost in a long one."""


class ProbeSchedule:
    """Counts the calls of one of an equation's functions, which is a new object at each time."""

    def __init__(self) -> None:
        self._calls, self._next_probe = 0, 1

    def is_due(self, density: Array) -> bool:
        self._calls += 1
        if self._calls < self._next_probe or not density.any():  # zero shows nothing
            return False
        self._next_probe = PROBE_SPACING * self._calls
        return True


class TermContext:
    """One serves an equation on a grid. If that depends on time, it checks a term for each substep."""

    def __init__(self, equation_name: str, grid: Grid, components: int | None, depends_on_time: bool) -> None:
        self.equation_name, self.grid, self.components = equation_name, grid, components
        self.field_shape = grid.shape if components is None else (components, *grid.shape)
        self.depends_on_time = depends_on_time
        self.periodic = grid.periodic  # by axis; where the grid does not say, a run puts its guess here
        self.schedule = ProbeSchedule()
        self.evaluated: Sequence[Any] = ()  # the parameters that the engine has just evaluated, and so checked
        self._last_given: dict[str, Array] = {}
        self._last_copy: dict[str, Array] = {}

    def table(self, name: str, value: Any) -> Array:
        """Finite values, spread over the grid, or over the field if each component has its own."""
        if any(value is each for each in self.evaluated):
            return value
        values = numeric(name, value)
        if self.depends_on_time:
            values = self.kept(name, values)
        per_component = values.ndim > self.grid.ndim and self.components is not None
        shape = self.field_shape if per_component else self.grid.shape
        try:
            return values if values.shape == shape else np.broadcast_to(values, shape)
        except ValueError:
            raise InputError(
                f"{name} has shape {values.shape}, which does not fit {shape}; build it from grid.mesh(), with a "
                "leading axis only for components"
            ) from None

    def kept(self, name: str, values: Array) -> Array:
        """The tables of many substeps are held at once, so one array that is filled anew each time is copied."""
        may_be_reused = name not in self._last_given or np.may_share_memory(values, self._last_given[name])
        self._last_given[name] = values
        if not may_be_reused:
            self._last_copy.pop(name, None)
            return values
        copy = self._last_copy.get(name)
        if copy is None or not np.array_equal(values, copy):
            copy = self._last_copy[name] = values.copy()
            copy.flags.writeable = False
        return copy
