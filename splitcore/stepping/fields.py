"""Whatever a user gives as a field, checked and turned into an array."""

import sys
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.parameters import broadcast, call_on_mesh, numeric
from splitcore.errors import InputError
from splitcore.grid import Grid, axis_names
from splitcore.stepping.problem import Problem


def as_field(name: str, value: Any, problem: Problem) -> Array:
    """A finite, C-ordered array of float64 or complex128. It may be the user's own, so it must not be written to.

    `value` is an array, a DataArray, a result (its last field), a function of the coordinates, or one of these for
    each component.
    """
    grid, shape = problem.grid, problem.field_shape
    xarray = sys.modules.get("xarray")  # whoever holds a DataArray has imported it
    if xarray and isinstance(value, xarray.Dataset | xarray.DataArray):
        value = _unlabelled(name, value, grid)
    elif callable(value):
        value = call_on_mesh(name, value, grid.mesh())
        if problem.components is None:
            value = broadcast(name, numeric(name, value), shape)
    if problem.components is not None and isinstance(value, list | tuple):
        parts = [call_on_mesh(name, part, grid.mesh()) if callable(part) else part for part in value]
        value = [broadcast(f"each component of {name}", numeric(name, part), grid.shape) for part in parts]
    field = numeric(name, value)
    if field.shape != shape:
        axes = "" if problem.components is None else ", components first"
        raise InputError(
            f"{name} has shape {field.shape} but must have {shape}{axes}; sample it on grid.mesh(), "
            "or pass a function of the coordinates"
        )
    return np.ascontiguousarray(field)


def _unlabelled(name: str, value: Any, grid: Grid) -> Array:
    if hasattr(value, "data_vars"):
        if "u" not in value:
            raise InputError(f"{name} is a Dataset without the field u; pass a result of solve or ground_state")
        value = value["u"]
    if "time" in value.dims:
        value = value.isel(time=-1)
    if set(axis_names(grid)) <= set(value.dims):
        value = value.transpose(..., *axis_names(grid))
        for axis, points, h in zip(axis_names(grid), grid.axes, grid.spacing, strict=True):
            own = value[axis].values
            if axis in value.coords and (own.shape != points.shape or np.abs(own - points).max() > 1e-6 * h):
                raise InputError(
                    f"{name} has {own.size} points from {own[0]:g} to {own[-1]:g} along {axis}, but the grid has "
                    f"{points.size} from {points[0]:g} to {points[-1]:g}; use Grid.from_dataset for its grid"
                )
    return np.asarray(value.values)
