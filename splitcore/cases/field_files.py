"""An initial field from a file, brought onto the grid of the case."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from splitcore.accuracy.resolution import LARGEST_SHARE
from splitcore.arrays import Array
from splitcore.cases.array_files import READERS, the_field
from splitcore.contracts.labelled import axes_named, field_at, in_axis_order, same_points
from splitcore.contracts.numbers import numeric
from splitcore.errors import InputError, ResolutionWarning, warn
from splitcore.execution.resampling import to_grid
from splitcore.grid import Grid, extent_of
from splitcore.stepping.problem import Problem

SUFFIXES = (".nc", ".nc4", ".h5", *READERS)
ROUNDED = 1e-3  # of a cell: coordinates that were written with few digits
SAME_SPACING = 1e-12  # spacings and wavenumbers that differ by a smaller share do so by round-off
FEWEST_NUMBERED = 3  # values that rise by 1; two may do so by chance
MOST_COLUMNS_OF_A_LIST = 5  # three coordinates and a complex value; an axis so short is not one to resample


@dataclass(frozen=True)
class File:
    """A NetCDF file at `time`, by default its latest; or a bare array, which is taken to cover the box of the case."""

    path: Path
    time: float | None = None


def from_file(file: File, problem: Problem) -> tuple[Array, str | None]:
    """The field, and the text of the warning if resampling has spoilt it."""
    if not os.path.isfile(file.path):  # noqa: PTH113 (unlike pathlib, it takes any text)
        raise InputError("there is no such file; paths are relative to the folder of the case file")
    grid = problem.grid
    field, source = _bare_array(file, problem) if file.path.suffix.lower() in READERS else _labelled(file, grid)
    if field.ndim < grid.ndim or field.shape[: -grid.ndim] != problem.field_shape[: -grid.ndim]:
        raise InputError(
            f"its field has the shape {field.shape}, which cannot be resampled to {problem.field_shape}; besides the "
            "axes it may only have the dimensions `time`, `component` and, last, `complex`"
        )
    field = numeric("its field", field)
    loss = None
    if faults := _losses(field, source, grid):
        loss = f"{file.path.name} does not fit the grid: {'; '.join(faults)}."
        warn(loss, ResolutionWarning)
    return np.array(to_grid(field, source, grid), order="C"), loss


def _bare_array(file: File, problem: Problem) -> tuple[Array, Grid]:
    if file.time is not None:
        raise InputError(f"a {file.path.suffix} file has no times; remove the key 'time'")
    grid, field = problem.grid, READERS[file.path.suffix.lower()](file.path)
    if len(problem.field_shape) == 1 and field.ndim == 2 and 1 in field.shape:  # a row or a column
        field = field.ravel()
    if field.ndim != len(problem.field_shape) or not field.size:
        raise InputError(
            f"its array has the shape {field.shape}, but the field has {problem.field_shape}; give the values alone, "
            "without columns of coordinates, and with decimal points"
        )
    shape = field.shape[-grid.ndim :]
    if shape != grid.shape:
        if sorted(shape) == sorted(grid.shape):
            raise InputError(f"its array has the shape {shape} and the grid {grid.shape}; transpose it, for x1 first")
        if file.path.suffix.lower() not in (".npy", ".npz"):
            _require_values_alone(field, grid)
    return field, Grid(shape, grid.radius, grid.center)


def _require_values_alone(table: Array, grid: Grid) -> None:
    """Coordinates or row numbers in a table would be resampled as if they were part of the field."""
    sizes = list(zip(table.shape[-grid.ndim :], grid.shape, strict=True))
    is_a_list_of_points = any(own <= MOST_COLUMNS_OF_A_LIST < wanted for own, wanted in sizes)
    has_a_margin = all(abs(own - wanted) <= 1 for own, wanted in sizes)
    margins = (table[0], table[:, 0]) if table.ndim == 2 else ()
    is_numbered = any(len(line) >= FEWEST_NUMBERED and (np.diff(line) == 1).all() for line in margins)
    if is_a_list_of_points or has_a_margin or is_numbered:
        raise InputError(
            f"its table has the shape {table.shape} and the grid {grid.shape}, as if it also held a heading, "
            "coordinates or the far edge of the box, or lacked a line; give the values at the grid's points alone"
        )
    warn(f"the initial table has the shape {table.shape} and is resampled to {grid.shape}; check that it is whole")


def _labelled(file: File, grid: Grid) -> tuple[Array, Grid]:
    from splitcore.storage.netcdf import read_any
    from splitcore.storage.unfinished import is_unfinished, open_run

    dataset = open_run(file.path) if is_unfinished(file.path) else read_any(file.path)
    if "swept" in dataset.attrs:
        raise InputError("it is a sweep; give one of its points, whose files its variable `result_file` names")
    u = field_at("it", dataset[the_field(list(map(str, dataset.data_vars)))], file.time)
    if file.time is not None and "time" not in u.coords:
        warn(f"{file.path.name} holds one field and no times, so the key 'time' has no effect; remove it")
    if u.ndim < grid.ndim or f"x{grid.ndim + 1}" in u.dims:
        raise InputError(f"its field has the dimensions {u.dims}, but the grid has {grid.ndim} axes")
    if len(axes_named(u, grid.ndim)) < grid.ndim - 1:
        raise InputError(f"its field has the dimensions {u.dims}, whose order would be a guess; name them x1, x2, …")
    u = in_axis_order(u, grid.ndim)
    dims = u.dims[-grid.ndim :]
    radius, center = zip(*(_extent(u, dim, grid, j) for j, dim in enumerate(dims)), strict=True)
    return u.values, Grid(u.shape[-grid.ndim :], radius, center)


def _extent(u: Any, dim: Any, grid: Grid, j: int) -> tuple[float, float]:
    """The radius and centre of an axis. It has those of the case if it has no coordinate, or one that says so."""
    same_box = Grid([u.sizes[dim]], grid.radius[j], grid.center[j])
    if dim not in u.coords or same_points(u[dim].values, same_box.axes[0], ROUNDED):
        return grid.radius[j], grid.center[j]
    return extent_of(u[dim])


def _losses(field: Array, source: Grid, target: Grid) -> list[str]:
    """What resampling would cut off or fold back, which the run itself could no longer see."""
    faults = []
    for j in range(source.ndim):
        axis, name = j - source.ndim, f"x{j + 1}"
        if (source.radius[j], source.center[j]) != (target.radius[j], target.center[j]):
            outside = np.abs(source.axes[j] - target.center[j]) > target.radius[j] + target.spacing[j] / 2
            if (share := _share(field, axis, outside)) > LARGEST_SHARE:
                faults.append(f"along {name} the box cuts off {share:.1e} of its norm, so enlarge the radius")
            beyond = np.abs(target.axes[j] - source.center[j]) > source.radius[j] + source.spacing[j] / 2
            ends = np.isin(np.arange(source.shape[j]), [0, source.shape[j] - 1])
            if beyond.any() and (share := _share(field, axis, ends)) > LARGEST_SHARE:
                faults.append(
                    f"along {name} it has {share:.1e} of its norm at the edge of its own box and is continued by "
                    "zero, so keep that box or compute it in a larger one"
                )
        if target.spacing[j] > source.spacing[j] * (1 + SAME_SPACING):
            lost = np.abs(source.wavenumbers[j]) > np.pi / target.spacing[j] * (1 - SAME_SPACING)
            if (share := _share(np.fft.fft(field, axis=axis), axis, lost)) > LARGEST_SHARE:
                faults.append(f"along {name} {share:.1e} of its norm is in modes that the grid lacks, so add points")
    return faults


def _share(field: Array, axis: int, chosen: Array) -> float:
    """The share of the L² norm at the chosen places of an axis."""
    return float(np.linalg.norm(np.compress(chosen, field, axis)) / (np.linalg.norm(field) or 1))
