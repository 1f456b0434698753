"""A run is one job and one NetCDF file: a task, its settings, and the values over which some of them vary."""

import importlib
import inspect
import itertools
import json
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel, ConfigDict, validate_call
from threadpoolctl import threadpool_limits

import splitcore as sc

Settings = dict[str, Any]
Task = Callable[..., xr.Dataset]

# What one case lacks, such as a factor that only another method has, is filled with NaN.
STACKING: Settings = {
    "data_vars": "all",
    "coords": "minimal",
    "compat": "override",
    "join": "outer",
    "combine_attrs": "drop_conflicts",
}


class Simulation(BaseModel, frozen=True):
    experiment: str
    name: str
    task: str
    settings: Settings
    vary: dict[str, list[Any]]
    start: str | None
    timed: bool

    def cases(self) -> list[Settings]:
        """The settings of each combination in `vary`, the last key changing fastest."""
        return [self._case(values) for values in itertools.product(*self.vary.values())]

    def _case(self, values: tuple[Any, ...]) -> Settings:
        """A key such as `equation.beta` sets one part of a setting."""
        case = dict(self.settings)
        for key, value in zip(self.vary, values, strict=True):
            name, _, part = key.partition(".")
            case[name] = case.get(name, {}) | {part: value} if part else value
        return case


def task_of(experiment: str, name: str) -> Task:
    task = getattr(importlib.import_module(f"splitcore_workflow.experiments.{experiment}.simulation"), name, None)
    if not inspect.isfunction(task):
        raise sc.InputError(f"{experiment}/simulation.py has no function {name!r}; correct the run's `task`")
    return task


def arguments(case: Settings) -> Settings:
    """`grid` becomes a Grid, and `equation` a function that makes the equation from any further parameters."""
    built = dict(case)
    if "grid" in case:
        built["grid"] = sc.Grid(**case["grid"])
    if "equation" in case:
        parameters = dict(case["equation"])
        built["equation"] = partial(sc.equation, parameters.pop("name", None), **parameters)
    return built


def execute(run: Simulation, output: str, start: str | None = None) -> None:
    """One dimension per key of `vary`. The settings and any ResolutionWarning go into the attributes."""
    task = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(task_of(run.experiment, run.task))
    given = {} if start is None else {"start": sc.load(start)}
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always", sc.ResolutionWarning)
        results = [task(**arguments(case), **given) for case in run.cases()]
    unresolved = [str(each.message) for each in caught if each.category is sc.ResolutionWarning]
    for each in caught:
        if each.category is not sc.ResolutionWarning:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)

    for key, values in reversed(run.vary.items()):
        along = _dimension(key, values)
        groups = [results[i : i + len(values)] for i in range(0, len(results), len(values))]
        results = [xr.concat(group, along, **STACKING) for group in groups]
    stacked = results[0].assign_attrs(
        title=f"{run.experiment}/{run.name}",
        references="Bernier, Crouseilles, Li, arXiv:1912.13221",
        run_settings=json.dumps(run.settings | run.vary),
        cpu_seconds=time.process_time(),
        resolution_warnings="\n".join(unresolved),
    )
    sc.save(stacked, output)


def _dimension(key: str, values: list[Any]) -> xr.DataArray:
    """Values that are neither all numbers nor all words, such as vectors, are labelled by their text."""
    name = "scheme" if key == "method" else key.rpartition(".")[2]  # xarray's `sel` has a keyword `method` of its own
    numbers = all(isinstance(value, int | float) for value in values)
    return xr.DataArray(np.array(values if numbers else list(map(str, values))), dims=name, name=name)
