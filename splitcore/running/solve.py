"""A whole run, from the user's arguments to a Dataset."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from splitcore.contracts.equation import Equation
from splitcore.contracts.method import Method
from splitcore.errors import InputError, ResolutionWarning
from splitcore.execution.executor import Executor
from splitcore.grid import Grid, axis_names, coordinates
from splitcore.running.observables import dims_of, evaluate, select
from splitcore.running.schedule import Schedule
from splitcore.running.state import State
from splitcore.running.tolerance import checked_tol, order_for, step_for
from splitcore.running.watch import Watch
from splitcore.stepping.fields import as_field
from splitcore.stepping.problem import Problem
from splitcore.stepping.stepper import Stepper


def solve(
    equation: Equation,
    grid: Grid,
    initial: Any,
    *,
    t_end: float,
    dt: float | None = None,
    tol: float | None = None,
    t_start: float = 0,
    method: str | Method | None = None,
    order: int | None = None,
    save_every: float | None = None,
    save_at: Any = None,
    sample_every: float | None = None,
    observe: Any = None,
    probes: Any = None,
    threads: int | None = None,
    backend: str | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Solve from `t_start` to exactly `t_end`; return `u(time, x1, …)` and the observables along `sample_time`."""
    schedule = Schedule.checked(t_start, t_end, save_every, save_at, sample_every)
    if (dt is None) == (tol is None):
        raise InputError("give either the step dt or the tolerance tol, and not both")
    problem = Problem(equation, grid, schedule.start)
    executor = Executor(grid, problem.components, backend, threads)
    real = problem.is_real(schedule.start, schedule.end)
    field = as_field("initial", initial, problem)
    u = field.astype(field.dtype if real else complex)
    observables = select(problem, real, observe, probes)
    if order is None:
        order = 2 if tol is None else order_for(problem, schedule, checked_tol(tol))
    stepper = Stepper(problem, executor, method, order)
    stepper.check(schedule.start, schedule.end)
    attrs: dict[str, Any] = {}
    if tol is not None:
        dt, attrs["error_estimate"] = step_for(stepper, u, schedule, checked_tol(tol), lambda t: None)
    dt = schedule.checked_dt(dt)
    real_field = not np.iscomplexobj(u)
    longest = min(dt, schedule.end - schedule.start)
    step = stepper.one_step(schedule.start, longest, real_field)
    size = stepper.batch_size(longest, real_field)

    stops = schedule.stops(dt)
    state = State(problem, executor, u, schedule.start)
    watch = Watch(problem, state, schedule.end)
    fields, samples = [], []
    for stop in stops:
        if stop.time > state.t:
            watch.look_ahead(state, min(dt, stop.time - state.t))
            for leg in schedule.legs(state.t, stop.time, dt, size):
                batch = stepper.run(u, u, *leg, watch=True)
                watch.read(batch.axes, batch.readings, leg.start, leg.start + leg.dt * leg.count, u)
            state = State(problem, executor, u, stop.time)
        if stop.sample:
            samples.append(watch.sample(state, stop is stops[-1]) | evaluate(observables, state))
        if stop.save:
            fields.append(u.copy())

    components = () if problem.components is None else ("component",)
    variables: dict[str, Any] = {"u": (("time", *components, *axis_names(grid)), np.stack(fields))}
    for name, value in samples[0].items():
        dims = dims_of(name, observables[name], value.ndim) if name in observables else ("axis",)
        variables[name] = (("sample_time", *dims), np.stack([sample[name] for sample in samples]))
    coords = coordinates(grid) | {
        "time": [stop.time for stop in stops if stop.save],
        "sample_time": [stop.time for stop in stops if stop.sample],
        "axis": list(axis_names(grid)),
    }
    if verdict := watch.verdict(dt):
        warnings.warn(verdict, ResolutionWarning, stacklevel=2)
    attrs |= {"equation": equation.name, "method": step.method, "order": stepper.order, "dt": dt}
    return xr.Dataset(variables, coords, attrs)
