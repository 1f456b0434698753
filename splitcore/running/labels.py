"""What a result says about itself: its dimensions, its coordinates and every setting."""

from __future__ import annotations

import inspect
import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.contracts.parameters import Moving, Spatial
from splitcore.grid import axis_names, coordinates
from splitcore.running.observables import dims_of
from splitcore.version import __version__

if TYPE_CHECKING:
    from splitcore.running.plan import Plan

RESOLVED = "resolved"
LONGEST_LIST = 4096  # a larger array among the parameters is recorded by its shape


def head(plan: Plan, u: Array, sample: dict[str, Array], attrs: dict[str, Any]) -> xr.Dataset:
    """The result of a run that has not yet moved. Later fields and samples are appended to it."""
    grid, components, start = plan.problem.grid, plan.problem.components, plan.schedule.start
    coords = coordinates(grid) | {"time": [start], "sample_time": [start], "axis": list(axis_names(grid))}
    if components is not None:
        coords["component"] = np.arange(components)
    if plan.probes is not None:
        coords |= {"point": np.arange(len(plan.probes)), "probe_position": (("point", "axis"), plan.probes)}
    variables = {"u": (("time", *["component"] * (components is not None), *axis_names(grid)), u[None])}
    for name, value in sample.items():
        dims = dims_of(name, plan.observables[name], value.ndim) if name in plan.observables else ("axis",)
        variables[name] = (("sample_time", *dims), value[None])
    return xr.Dataset(variables, coords, attrs)


def attributes(plan: Plan) -> dict[str, Any]:
    """The settings that people look for, one by one, and all of them as JSON."""
    every, executor = settings(plan), plan.stepper.executor
    keys = ("equation", "method", "order", "t_start", "t_end", "dt", "tol")
    return {key: every[key] for key in keys if every[key] is not None} | {
        "backend": executor.name,
        "threads": executor.threads,
        "settings": json.dumps(every, ensure_ascii=False),
        "splitcore_version": __version__,
    }


def settings(plan: Plan) -> dict[str, Any]:
    schedule, equation = plan.schedule, plan.problem.equation
    return {
        "equation": equation.name,
        "parameters": described(dict(equation)),
        "grid": described(asdict(plan.problem.grid)),
        "method": plan.method,
        "method_options": described(dict(plan.stepper.method or {})),
        "order": plan.stepper.order,
        "t_start": schedule.start,
        "t_end": schedule.end,
        "dt": plan.dt,
        "tol": plan.tol,
        "save_every": schedule.save_every,
        "save_at": schedule.save_at.tolist(),
        "sample_every": schedule.sample_every,
        "observe": list(plan.observables),
        "probes": None if plan.probes is None else plan.probes.tolist(),
    }


def described(value: Any) -> Any:
    """A setting as JSON can hold it."""
    if isinstance(value, Moving | Spatial):
        return described(value.source)
    if isinstance(value, xr.DataArray):
        return described(value.values)
    if isinstance(value, np.ndarray | np.generic):
        return described(value.tolist()) if value.size <= LONGEST_LIST else f"an array of shape {value.shape}"
    if isinstance(value, dict):
        return {str(key): described(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [described(entry) for entry in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if inspect.isroutine(value):
        return f"the function {value.__name__}"
    return f"a {type(value).__name__}" if " at 0x" in repr(value) else repr(value)
