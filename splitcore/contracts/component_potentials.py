"""A potential that the components of a field share, or a list with one for each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from splitcore.arrays import Array
from splitcore.contracts.labelled import is_labelled
from splitcore.contracts.potentials import Spatial, as_potential
from splitcore.grid import Grid

Mesh = tuple[Array, ...]


@dataclass(frozen=True)
class OneEach(Spatial):
    """Its `source` lists a potential or None for each component."""

    def on(self, mesh: Mesh, t: float) -> Array:
        steady = self._steady_on(mesh, t)
        entries = zip(self._entries, steady, strict=True)
        return _read_only(np.stack([entry.on(mesh, t) if known is None else known for entry, known in entries]))

    def stand_ins(self, grid: Grid) -> list[Spatial]:
        return self._entries

    @cached_property
    def _entries(self) -> list[Spatial]:
        return [each or Spatial(self.name, np.zeros(()), depends_on_time=False) for each in self.source]

    def _steady_on(self, mesh: Mesh, t: float) -> list[Array | None]:
        """The entries that do not depend on time. If another does, they are kept for the next call on this mesh."""
        last_mesh, values = vars(self).get("_last", (None, []))
        if mesh is not last_mesh:
            values = [None if each.depends_on_time else each.on(mesh, t) for each in self._entries]
            if self.depends_on_time:
                vars(self)["_last"] = mesh, values
        return values


@dataclass(frozen=True)
class Numbers(Spatial):
    """An array. Only the grid tells whether it is one potential, or has a number or a table for each component."""

    def on(self, mesh: Mesh, t: float) -> Array:
        values, shape = self.source, tuple(axis.size for axis in mesh)
        if values.ndim == 1 and not (len(shape) == 1 and len(values) in (1, *shape)):
            values = values if values.imag.any() else values.real
            return np.broadcast_to(values.reshape(-1, *[1] * len(shape)), (len(values), *shape))
        if values.ndim == len(shape) + 1:
            return _one_each(self.name, list(values)).on(mesh, t)
        return super().on(mesh, t)


def _read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values


def _one_each(name: str, entries: list[Any]) -> OneEach:
    potentials = [as_potential(f"{name}[{k}]", each) for k, each in enumerate(entries)]
    return OneEach(name, potentials, any(each.depends_on_time for each in potentials if each is not None))


def _is_one_array(entries: list[Any] | tuple[Any, ...]) -> bool:
    if any(each is None or callable(each) or is_labelled(each) or isinstance(each, Spatial) for each in entries):
        return False
    return len({len(each) if isinstance(each, list | tuple) else np.shape(each) for each in entries}) == 1


def _validated(value: Any, info: ValidationInfo) -> Spatial | None:
    name = str(info.field_name)
    if is_labelled(value) and "component" in value.dims and not hasattr(value, "data_vars"):
        return _one_each(name, list(value.transpose("component", ...)))
    if isinstance(value, list | tuple) and value and not _is_one_array(value):
        return _one_each(name, list(value))
    potential = as_potential(name, value)
    if potential is not None and potential is not value and isinstance(potential.source, np.ndarray):
        return Numbers(name, potential.source, depends_on_time=False)
    return potential


Potentials = Annotated[Any, PlainValidator(_validated)]
Potentials.__doc__ = """The type of a parameter that is a `Potential`, or a list with one or None for each component.

In `remainder` and `observables` the plugin sees None, or the values on the grid, with a leading axis if it is a list.

Examples
--------
>>> import numpy as np, splitcore as sc
>>> from splitcore.plugin import Equation, MeanField, Potentials
>>> class Imprint(Equation):
...     phase: Potentials = None
...
...     def components(self):
...         return 2
...
...     def symbol(self, x, xi):
...         return 0
...
...     def remainder(self, grid):
...         return MeanField(self.phase)
>>> grid = sc.Grid((8,), radius=np.pi)
>>> first, second = sc.Propagator(Imprint(phase=[None, np.cos]), grid, dt=1).advance(np.ones((2, 8)))
>>> np.allclose(first, 1), np.allclose(second, np.exp(-1j * np.cos(grid.axes[0])))
(True, True)
"""
