"""Whatever a user gives as a field, checked and turned into an array."""

from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.functions import call_on_mesh
from splitcore.contracts.labelled import field_at, is_labelled, unlabelled
from splitcore.contracts.numbers import NotFiniteInput, broadcast, numeric
from splitcore.errors import InputError
from splitcore.grid import Grid
from splitcore.stepping.problem import Problem


def as_field(name: str, value: Any, problem: Problem) -> Array:
    """A finite, C-ordered array of float64 or complex128. It may be the user's own, so it must not be written to.

    `value` is an array, a DataArray, a result (its last field), a function of the coordinates, or one of these for
    each component.
    """
    grid, shape = problem.grid, problem.field_shape
    if problem.components is None:
        value = sampled(name, value, grid) if callable(value) else _values(name, value, grid)
    elif isinstance(value := _values(name, value, grid), list | tuple):
        value = [sampled(f"each component of {name}", part, grid) for part in value]
    field = numeric(name, value)
    if field.shape != shape:
        axes = "" if problem.components is None else ", components first"
        raise InputError(
            f"{name} has shape {field.shape} but must have {shape}{axes}; sample it on grid.mesh(), "
            "or pass a function of the coordinates"
        )
    return np.ascontiguousarray(field)


def sampled(name: str, value: Any, grid: Grid) -> Array:
    """One component, spread over the axes on which it does not depend."""
    try:
        return broadcast(name, numeric(name, _values(name, value, grid)), grid.shape)
    except NotFiniteInput as error:
        raise error.on_mesh(grid.mesh(), "check its formula there") from None


def _values(name: str, value: Any, grid: Grid) -> Any:
    if callable(value):
        value = call_on_mesh(name, value, grid.mesh())
    return unlabelled(name, field_at(name, value), grid.axes) if is_labelled(value) else value
