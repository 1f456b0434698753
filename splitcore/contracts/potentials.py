"""Parameters that vary in space: arrays, or functions of the coordinates and perhaps of the time."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from splitcore.arrays import Array
from splitcore.contracts.functions import call_on_mesh, signature_of
from splitcore.contracts.labelled import is_labelled, unlabelled
from splitcore.contracts.numbers import NotFiniteInput, broadcast, numeric
from splitcore.errors import InputError

POTENTIAL_REMEDY = (
    "for a wall use a finite height, some hundred times the energy; soften a singularity, as in 1/sqrt(r^2 + a^2), "
    "or move the grid's center so that no point falls on it"
)


@dataclass(frozen=True)
class Spatial:
    """A potential: an array, or a function of the coordinates and perhaps of t."""

    name: str
    source: Any
    depends_on_time: bool

    def on(self, mesh: tuple[Array, ...], t: float) -> Array:
        """The values at the points of a sparse mesh, as a read-only array of its full shape."""
        shape = tuple(axis.size for axis in mesh)
        values = self.source
        if callable(values):
            copies = tuple(axis.copy() for axis in mesh)  # the function may change them, as in x -= t
            values = call_on_mesh(self.name, values, copies, **({"t": t} if self.depends_on_time else {}))
        name = self.name + (f" at t = {t:g}" if self.depends_on_time else "")
        try:
            values = numeric(name, unlabelled(self.name, values, mesh))
        except NotFiniteInput as error:
            raise error.on_mesh(mesh, POTENTIAL_REMEDY) from None
        if np.iscomplexobj(values) and not values.imag.any():
            values = values.real
        return broadcast(self.name, values, shape)


def _potential(value: Any, info: ValidationInfo) -> Spatial | None:
    if value is None or isinstance(value, Spatial):
        return value
    if not callable(value):
        if hasattr(value, "data_vars"):
            raise InputError("it is a whole Dataset; pass one of its variables")
        try:
            values = numeric("it", value).copy()
        except NotFiniteInput as error:
            raise NotFiniteInput("it", error.where, POTENTIAL_REMEDY) from None
        return Spatial(
            str(info.field_name), value.copy(data=values) if is_labelled(value) else values, depends_on_time=False
        )
    signature = signature_of(value)
    return Spatial(str(info.field_name), value, depends_on_time=signature is not None and "t" in signature.parameters)


Potential = Annotated[Any, PlainValidator(_potential)]
Potential.__doc__ = """The type of a parameter that is an array, or a function of the coordinates and perhaps t.

In `remainder` and `observables` the plugin sees its values on the grid, or None.

Examples
--------
>>> import numpy as np, splitcore as sc
>>> from splitcore.plugin import Equation, Interaction, Potential
>>> class Imprint(Equation):
...     phase: Potential = None
...
...     def symbol(self, x, xi):
...         return 0
...
...     def remainder(self, grid):
...         return Interaction(self.phase)
>>> grid = sc.Grid((8,), radius=np.pi)
>>> u = sc.Propagator(Imprint(phase=np.cos), grid, dt=1).advance(np.ones(8))
>>> np.allclose(u, np.exp(-1j * np.cos(grid.axes[0])))
True
"""
