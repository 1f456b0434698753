"""A whole run, from the user's arguments to a Dataset: check them (plan.py), start or resume, step (loop.py)."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.contracts.method import Method
from splitcore.errors import InputError, ResolutionWarning, warn
from splitcore.grid import Grid
from splitcore.progress import Progress
from splitcore.running import labels
from splitcore.running.loop import Run, run_to_end
from splitcore.running.observables import evaluate
from splitcore.running.plan import Plan, prepare
from splitcore.running.resume import Earlier, earlier_run, fingerprint, require_same_start, with_additions
from splitcore.running.schedule import Schedule
from splitcore.running.state import State
from splitcore.running.tolerance import step_for
from splitcore.running.watch import Overflow, Watch
from splitcore.stepping.fields import as_field
from splitcore.storage.checkpoints import Checkpoints, claim
from splitcore.storage.memory import Memory


class Start(NamedTuple):
    field: Any
    doubt: str | None = None  # a fault of the field that no watch can see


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
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> xr.Dataset:
    """Solve from `t_start` to exactly `t_end`; return `u(time, x1, …)` and the observables along `sample_time`.

    `initial` is an array, a DataArray, a result or ground state, or a function of the coordinates.

    - `dt` is the step, of `order` 2, 4 or 6; or `tol` is the relative error at the end, and the engine chooses both.
    - `method` is a name or a `method(…)`; by default the cheapest that is exact for the quadratic part.
    - The field is kept at the start, at the end, every `save_every` and at the times `save_at`.
    - Observables are taken every `sample_every`, by default about 100 times. `observe` lists them, by name or as
      functions of the field (and of `grid` and `t`, if they ask). `probes` are points at which to record the field.
    - `backend` is "fused" or "reference". `progress` is True, False, or None to show only long work.
    - With `output`, fields stream to that NetCDF file and checkpoints are made. `resume` goes on from the last one,
      or extends a finished run to a later `t_end`; `overwrite` replaces what is there.

    Warns with `ResolutionWarning` if the grid does not hold the solution. Raises `FloatingPointError` on overflow.
    """
    plan = prepare(
        equation, grid, t_end=t_end, dt=dt, tol=tol, t_start=t_start, method=method, order=order,
        save_every=save_every, save_at=save_at, sample_every=sample_every, observe=observe, probes=probes,
        threads=threads, backend=backend, progress=progress, output=output, resume=resume, overwrite=overwrite,
    )  # fmt: skip
    start = Start(as_field("initial", initial, plan.problem))
    return carry_out(plan, lambda: start)


def carry_out(plan: Plan, initial: Callable[[], Start], case: str | None = None) -> xr.Dataset:
    """`initial` may take long, so it is called once the output is ours. The result records `case`, a case's text."""
    if plan.output is None:
        run, first = _at_start(plan, initial(), case)
        result = run_to_end(_begun(run, first))
    else:
        with claim(plan.output) as checkpoints:
            earlier = earlier_run(plan, have_lock=True)
            run, first = _at_start(plan, initial(), case)
            result = _streamed(run, first, checkpoints, earlier)
    if result.attrs["resolution"] not in (labels.RESOLVED, run.doubt):  # whoever has a doubt has warned of it
        warn(result.attrs["resolution"], ResolutionWarning)
    return result


def _at_start(plan: Plan, start: Start, case: str | None) -> tuple[Run, dict[str, Array]]:
    """The run at `t_start`, with its own copy of the field, and its first sample."""
    problem, schedule = plan.problem, plan.schedule
    field = as_field("initial", start.field, problem)
    u = field.astype(field.dtype if plan.real else complex)
    state = State(problem, plan.stepper.executor, u, schedule.start)
    try:
        watch = Watch(problem, state, schedule.end)
        first = watch.sample(state, False) | evaluate(plan.observables, state)
    except Overflow:
        raise InputError("initial is so large that its norm overflows; scale it down") from None
    attrs = labels.attributes(plan) | ({} if case is None else {"case": case})
    shapes = {name: value.shape for name, value in first.items()}
    store = Memory(schedule.save_count)
    return Run(plan, schedule, store, watch, attrs, None, schedule.start, u, shapes, doubt=start.doubt), first


def _begun(run: Run, first: dict[str, Array], earlier: Earlier | None = None) -> Run:
    if run.plan.tol is not None:
        run.attrs |= _step_for(run.plan, run.schedule, run.u, run.plan.tol)
    head = labels.head(run.plan, run.u, first, run.attributes())
    run.store.begin(head if earlier is None else with_additions(head, earlier.result))
    return run


def _step_for(plan: Plan, schedule: Schedule, u: Array, tol: float) -> dict[str, float]:
    span = schedule.end - schedule.start
    with Progress("trial runs for tol", plan.progress) as progress:
        dt, error = step_for(plan.stepper, u, schedule, tol, lambda t: progress.update((t - schedule.start) / span))
    return {"dt": schedule.checked_dt(dt), "error_estimate": float(error)}


def _streamed(run: Run, first: dict[str, Array], checkpoints: Checkpoints, earlier: Earlier | None) -> xr.Dataset:
    plan = run.plan
    run.store = checkpoints
    run.record = {"fingerprint": fingerprint(plan, plan.schedule.end), "variables": ["u", *first], "earlier_ends": []}
    if earlier is None:
        return run_to_end(_begun(run, first))
    require_same_start(plan, earlier, run.u, first)
    if earlier.is_done:
        checkpoints.tidy()
        return earlier.result
    run.attrs = earlier.users_attributes | run.attrs
    # The error of the steps taken so far goes on growing, so with `tol` a longer run must take them again.
    anew = plan.tol is not None and not earlier.same_end
    ends = earlier.record["earlier_ends"] + ([float(earlier.result["time"][-1])] if anew else [])
    run.record["earlier_ends"], run.schedule = (
        ends,
        replace(plan.schedule, save_at=np.append(plan.schedule.save_at, ends)),
    )
    return run_to_end(_begun(run, first, earlier) if anew else _resumed(run, earlier, checkpoints))


def _resumed(run: Run, earlier: Earlier, checkpoints: Checkpoints) -> Run:
    run.t, run.u[...], samples = checkpoints.reopen()
    run.samples = {name: list(values) for name, values in samples.items()}
    run.attrs |= {key: earlier.result.attrs[key] for key in ("dt", "error_estimate") if key in earlier.result.attrs}
    for level, values in zip(run.watch.levels, earlier.record["levels"], strict=True):
        level[...] = values
    return run
