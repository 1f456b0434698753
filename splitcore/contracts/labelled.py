"""Data from xarray, whose axes go by their names and whose points must be those of the grid."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError


def is_labelled(value: Any) -> bool:
    xarray = sys.modules.get("xarray")  # whoever holds a DataArray has imported it
    return xarray is not None and isinstance(value, xarray.Dataset | xarray.DataArray)


def last_field(name: str, value: Any) -> Any:
    """The field of a ground state, or the last one of a result, as a DataArray."""
    if hasattr(value, "data_vars"):
        if "u" not in value:
            raise InputError(f"{name} is a Dataset without the field u; pass a result of solve or ground_state")
        value = value["u"]
    return value.isel(time=-1, missing_dims="ignore")


def in_grid_order(name: str, value: Any, axes: Sequence[Array]) -> tuple[Array, list[int]]:
    """The values of a DataArray with its dimensions x1, x2, … last and in order; and which of these it has."""
    present = {j: f"x{j + 1}" for j in range(len(axes)) if f"x{j + 1}" in value.dims}
    for j, axis in present.items():
        own, points = value[axis].values, axes[j].ravel()
        slack = 1e-6 * np.ptp(points) / points.size + np.finfo(np.result_type(own, 1.0)).eps * np.abs(points).max()
        if axis in value.coords and (own.shape != points.shape or np.abs(own - points).max() > slack):
            raise InputError(
                f"{name} has {own.size} points from {own[0]:g} to {own[-1]:g} along {axis}, but the grid has "
                f"{points.size} from {points[0]:g} to {points[-1]:g}; use Grid.from_dataset for its grid"
            )
    if len(present) < min(len(axes), 2):  # one name alone does not say where the other dimensions belong
        return np.asarray(value.values), list(present)
    return np.asarray(value.transpose(..., *present.values()).values), list(present)


def unlabelled(name: str, value: Any, axes: Sequence[Array]) -> Any:
    """A DataArray as an array that broadcasts on the grid; anything else as it is."""
    if not is_labelled(value) or hasattr(value, "data_vars"):
        return value
    values, present = in_grid_order(name, value, axes)
    if len(present) < values.ndim:
        return values
    return np.expand_dims(values, [j for j in range(len(axes)) if j not in present])
