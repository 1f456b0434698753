"""Data from xarray, whose axes go by their names and whose points must be those of the grid.

Every labelled array, from Python or from a file, is put in order here.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError

SAME_POINT = 1e-6  # of a cell
SAME_TIME = 1e-9  # of the time itself; beyond that, times may differ by the round-off of the latest
TIME_ROUNDINGS = 4  # a stored time is a sum and a product away from what the user wrote


def is_labelled(value: Any) -> bool:
    xarray = sys.modules.get("xarray")  # whoever holds a DataArray has imported it
    return xarray is not None and isinstance(value, xarray.Dataset | xarray.DataArray)


def field_at(name: str, value: Any, time: float | None = None) -> Any:
    """The field of a ground state or a result, as a DataArray: the latest, or the one at `time`."""
    if hasattr(value, "data_vars"):
        if "u" not in value:
            raise InputError(f"{name} is a Dataset without the field u; pass a result of solve or ground_state")
        value = value["u"]
    if value.sizes.get("time") == 0:
        raise InputError(f"{name} has no field at any time; select at least one")
    if "time" not in value.coords:
        if time is not None and "time" in value.dims:
            raise InputError(f"{name} does not say at which times its fields are; remove the key 'time'")
        return value.isel(time=-1, missing_dims="ignore")
    times = np.atleast_1d(value["time"].values)
    index = int(times.argmax()) if time is None else _index_of(name, times, time)
    return value.isel(time=index, missing_dims="ignore")


def _index_of(name: str, times: Array, time: float) -> int:
    if times.dtype.kind not in "iuf":
        raise InputError(f"the times of {name} are not numbers; remove the key 'time'")
    index = int(np.abs(times - time).argmin())
    round_off = TIME_ROUNDINGS * np.finfo(np.result_type(times, 1.0)).eps * np.abs(times).max()
    if abs(times[index] - time) > SAME_TIME * abs(time) + round_off:
        raise InputError(f"{name} has no field at t = {time:g}; the nearest is at {times[index]:.12g}")
    return index


def axes_named(value: Any, ndim: int) -> dict[int, str]:
    """The dimension of a DataArray that each axis of the grid is: x1, x2, …, or the letters that formulas have."""
    numbered = {j: f"x{j + 1}" for j in range(ndim) if f"x{j + 1}" in value.dims}
    if numbered:
        return numbered
    for letters in ("xyz"[:ndim], "xv"):
        if len(letters) == ndim and set(letters) <= set(value.dims):
            return dict(enumerate(letters))
    return {}


def in_axis_order(value: Any, ndim: int) -> Any:
    """A DataArray with its components first, and each named axis in its place. Other dimensions keep their order."""
    named = axes_named(value, ndim)
    spatial = [dim for dim in value.dims if dim not in named.values() and dim != "component"]
    others = ["component", *spatial] if "component" in value.dims else list(spatial)
    axes = [named[j] for j in sorted(named)]
    if len(named) + len(spatial) >= ndim:  # the last of the others are the axes that have no name
        axes = [named[j] if j in named else others.pop() for j in reversed(range(ndim))][::-1]
    return value.transpose(*others, *axes)


def in_grid_order(name: str, value: Any, axes: Sequence[Array]) -> tuple[Array, list[int]]:
    """The values of a DataArray on the grid's points, with its axes last and in order; and which of these it names."""
    named = axes_named(value, len(axes))
    for j, points in enumerate(axes):
        if (axis := f"x{j + 1}") in value.dims and axis in value.coords and not same_points(value[axis].values, points):
            own = value[axis].values
            raise InputError(
                f"{name} has {own.size} points from {own[0]:g} to {own[-1]:g} along {axis}, but the grid has "
                f"{points.size} from {points.flat[0]:g} to {points.flat[-1]:g}; use Grid.from_dataset for its grid"
            )
    return np.asarray(in_axis_order(value, len(axes)).values), list(named)


def same_points(own: Array, points: Array) -> bool:
    """Whether a coordinate holds these points, as well as its precision can."""
    round_off = np.finfo(np.result_type(own, 1.0)).eps * np.abs(points).max()
    slack = SAME_POINT * np.ptp(points) / points.size + round_off
    return own.size == points.size and bool(np.abs(own - points.ravel()).max() <= slack)


def unlabelled(name: str, value: Any, axes: Sequence[Array]) -> Any:
    """A DataArray as an array that broadcasts on the grid; anything else as it is."""
    if not is_labelled(value) or hasattr(value, "data_vars"):
        return value
    values, named = in_grid_order(name, value, axes)
    if len(named) < values.ndim:
        return values
    return np.expand_dims(values, [j for j in range(len(axes)) if j not in named])
