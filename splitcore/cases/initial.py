"""Where the first field comes from: formulas, a ground state or a file."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.cases import values
from splitcore.cases.formula import Formula, parse
from splitcore.contracts.equation import Equation
from splitcore.contracts.parameters import numeric
from splitcore.contracts.registry import EQUATIONS
from splitcore.errors import InputError, ResolutionWarning, finite_number, warn
from splitcore.execution.resampling import to_grid
from splitcore.grid import Grid
from splitcore.running.watch import LIMIT
from splitcore.stepping.fields import as_field
from splitcore.stepping.problem import Problem

Formulas = Formula | list[Formula]
SEARCH_OPTIONS = ("mass", "tol", "guess")


@dataclass(frozen=True)
class GroundState:
    equation: Equation
    options: dict[str, Any]  # those of `ground_state`


@dataclass(frozen=True)
class File:
    """A .npy file, taken to cover the box of the case, or a result at `time`, by default its last."""

    path: Path
    time: float | None = None


Initial = Formulas | GroundState | File


def spelt_out(value: Any) -> Any:
    """`ground_state` is short for `{ground_state: {}}`, and `earlier.nc` for `{file: earlier.nc}`."""
    if isinstance(value, str) and value.lower().endswith((".nc", ".npy")):
        return {"file": value}
    if value == {"ground_state": None} or (isinstance(value, str) and values.word(value) == "ground_state"):
        return {"ground_state": {}}
    return value


def read_initial(value: Any, equation: Any, ndim: int, t_start: float, folder: Path) -> Initial:
    """`equation` is that setting of the case, as written."""
    value = spelt_out(value)
    if not isinstance(value, dict):
        return _formulas(value, ndim, t_start)
    if "ground_state" in value:
        with values.within("ground_state"):
            return _ground_state(values.mapping(value, ["ground_state"])["ground_state"], equation, ndim, t_start)
    entries = values.mapping(value, ["file", "time", "ground_state"], required=["file"])
    name = values.text(entries["file"])
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (unlike pathlib, it leaves an unknown ~name alone)
    if not os.path.exists(path):  # noqa: PTH110 (unlike pathlib, it takes any text)
        path = Path(str(path).replace("\\", "/"))  # written on Windows
    time = finite_number("time", values.number(entries["time"])) if "time" in entries else None
    return File(path, time)


def _formulas(value: Any, ndim: int, t_start: float) -> Formulas:
    if isinstance(value, list):
        return [parse(values.text(entry), ndim, t_start) for entry in value]
    return parse(values.text(value), ndim, t_start)


def _ground_state(changes: Any, equation: Any, ndim: int, t_start: float) -> GroundState:
    parameters = values.plugin_class(EQUATIONS, equation).model_fields
    values.mapping(changes, [*parameters, *SEARCH_OPTIONS])
    options = {}
    for key in SEARCH_OPTIONS:
        if key not in parameters and changes.get(key) is not None:
            with values.within(key):
                entry = changes[key]
                options[key] = _formulas(entry, ndim, t_start) if key == "guess" else values.each(values.number)(entry)
    changed = values.named(equation) | {key: entry for key, entry in changes.items() if key in parameters}
    return GroundState(values.plugin(EQUATIONS, changed, ndim, t_start), options)


def sampled(initial: Formulas | File, problem: Problem) -> tuple[Array, str | None]:
    """The field on the grid of the problem, and the text of the warning if resampling has spoilt it."""
    if isinstance(initial, File):
        with values.within(f"initial: {initial.path}"):
            return _from_file(initial, problem)
    count = len(initial) if isinstance(initial, list) else None
    if count != problem.components:
        wanted = "one formula, not a list" if problem.components is None else f"a list of {problem.components} formulas"
        raise InputError(f"initial: this {problem.equation.name} needs {wanted}")
    return as_field("initial", initial, problem), None


def _from_file(file: File, problem: Problem) -> tuple[Array, str | None]:
    if not os.path.isfile(file.path):  # noqa: PTH113
        raise InputError("there is no such file; paths are relative to the folder of the case file")
    grid = problem.grid
    field, source = _array(file, grid) if file.path.suffix.lower() == ".npy" else _snapshot(file)
    if source.ndim != grid.ndim or field.shape[: -grid.ndim] != problem.field_shape[: -grid.ndim]:
        raise InputError(f"its field has the shape {field.shape}, which cannot be resampled to {problem.field_shape}")
    field = numeric("its field", field)
    loss = None
    if faults := _losses(field, source, grid):
        loss = f"{file.path.name} does not fit the grid: {'; '.join(faults)}."
        warn(loss, ResolutionWarning)
    return np.array(to_grid(field, source, grid), order="C"), loss


def _array(file: File, grid: Grid) -> tuple[Array, Grid]:
    if file.time is not None:
        raise InputError("a .npy file has no times; remove the key 'time'")
    try:
        field = np.lib.format.open_memmap(file.path, mode="r")
    except (ValueError, OSError, EOFError) as error:
        raise InputError(f"it is not an array of numbers saved by numpy.save ({error})") from None
    if field.ndim < grid.ndim or not field.size:
        raise InputError(f"its array has the shape {field.shape}, but the grid has {grid.shape}")
    shape = field.shape[-grid.ndim :]
    if shape != grid.shape and sorted(shape) == sorted(grid.shape):
        raise InputError(f"its array has the shape {shape} and the grid {grid.shape}; transpose it, to have x1 first")
    return field, Grid(shape, grid.radius, grid.center)


def _snapshot(file: File) -> tuple[Array, Grid]:
    from splitcore.storage.netcdf import load

    result = load(file.path)
    if "u" not in result:
        raise InputError("it holds no field u; give the result of one run or a ground state")
    if "swept" in result.attrs:
        raise InputError("it is a sweep; give one of its points, whose files its variable `result_file` names")
    u = result["u"]
    if "time" in u.dims:
        times = u["time"].values
        k = -1 if file.time is None else int(np.abs(times - file.time).argmin())
        if file.time is not None and not math.isclose(times[k], file.time, rel_tol=1e-9, abs_tol=1e-12):
            raise InputError(f"it has no field at t = {file.time:g}; the nearest is at {times[k]:.12g}")
        u = u.isel(time=k)
    return u.values, Grid.from_dataset(result)


def _losses(field: Array, source: Grid, target: Grid) -> list[str]:
    """What resampling would cut off or fold back, which the run itself could no longer see."""
    faults = []
    for j in range(source.ndim):
        axis, name = j - source.ndim, f"x{j + 1}"
        if (source.radius[j], source.center[j]) != (target.radius[j], target.center[j]):
            outside = np.abs(source.axes[j] - target.center[j]) > target.radius[j] + target.spacing[j] / 2
            if (share := _share(field, axis, outside)) > LIMIT:
                faults.append(f"along {name} the box cuts off {share:.1e} of its norm, so enlarge the radius")
            beyond = np.abs(target.axes[j] - source.center[j]) > source.radius[j] + source.spacing[j] / 2
            rim = np.isin(np.arange(source.shape[j]), [0, source.shape[j] - 1])
            if beyond.any() and (share := _share(field, axis, rim)) > LIMIT:
                faults.append(
                    f"along {name} it has {share:.1e} of its norm at the edge of its own box and is continued by "
                    "zero, so keep that box or compute it in a larger one"
                )
        if target.spacing[j] > source.spacing[j] * (1 + 1e-12):
            lost = np.abs(source.wavenumbers[j]) > np.pi / target.spacing[j] * (1 - 1e-12)
            if (share := _share(np.fft.fft(field, axis=axis), axis, lost)) > LIMIT:
                faults.append(f"along {name} {share:.1e} of its norm is in modes that the grid lacks, so add points")
    return faults


def _share(field: Array, axis: int, chosen: Array) -> float:
    """The share of the L² norm at the chosen places of an axis."""
    return float(np.linalg.norm(np.compress(chosen, field, axis)) / (np.linalg.norm(field) or 1))
