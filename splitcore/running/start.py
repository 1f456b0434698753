"""Make a run that is ready to step: from its initial field, or from a checkpoint."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from splitcore.accuracy.resolution import Overflow, ResolutionCheck
from splitcore.accuracy.tolerance import step_for
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.observing.observables import evaluate
from splitcore.observing.snapshot import Snapshot
from splitcore.progress import Progress
from splitcore.running import labels
from splitcore.running.fingerprint import fingerprint
from splitcore.running.loop import Run
from splitcore.running.resume import Earlier, with_additions
from splitcore.running.setup import Setup
from splitcore.stepping.schedule import Schedule
from splitcore.storage.checkpoints import Checkpoints
from splitcore.storage.memory import Memory


class InitialData(NamedTuple):
    field: Array  # it may be the user's own array, and is never written to
    fault: str | None = None  # what was lost in bringing it onto the grid, which the run itself cannot see
    case: str | None = None  # the text of the case file, for the result to record


class AtStart(NamedTuple):
    initial: InitialData
    u: Array  # the run's own copy
    resolution: ResolutionCheck
    sample: dict[str, Array]


def new_run(setup: Setup, start: AtStart, store: Memory | Checkpoints, earlier: Earlier | None = None) -> Run:
    """`earlier` is a shorter run that this one takes the place of. Its end stays among the saves."""
    ends = [] if earlier is None else [*earlier.record["earlier_ends"], float(earlier.result["time"][-1])]
    schedule = _also_saving_at(setup.schedule, ends)
    step = {} if setup.settings.tol is None else _step_for(setup, schedule, start.u, setup.settings.tol)
    run = Run(
        setup=setup,
        schedule=schedule,
        store=store,
        resolution=start.resolution,
        attrs=_attributes(setup, start.initial, earlier) | step,
        record=_record(setup, start, ends),
        initial_fault=start.initial.fault,
        shapes={name: value.shape for name, value in start.sample.items()},
        t=schedule.start,
        u=start.u,
        samples={},
    )
    head = labels.head(setup, start.u, start.sample, run.attributes())
    store.begin(head if earlier is None else with_additions(head, earlier.result))
    return run


def resumed_run(setup: Setup, start: AtStart, checkpoints: Checkpoints, earlier: Earlier) -> Run:
    ends = earlier.record["earlier_ends"]
    start.resolution.restore(earlier.record["levels"])
    checkpoint = checkpoints.reopen()
    step = {key: earlier.result.attrs[key] for key in ("dt", "error_estimate") if key in earlier.result.attrs}
    return Run(
        setup=setup,
        schedule=_also_saving_at(setup.schedule, ends),
        store=checkpoints,
        resolution=start.resolution,
        attrs=_attributes(setup, start.initial, earlier) | step,
        record=_record(setup, start, ends),
        initial_fault=start.initial.fault,
        shapes={name: value.shape for name, value in start.sample.items()},
        t=checkpoint.time,
        u=np.ascontiguousarray(checkpoint.u),
        samples={name: list(values) for name, values in checkpoint.samples.items()},
    )


def at_start(setup: Setup, initial: InitialData) -> AtStart:
    u = initial.field.astype(initial.field.dtype if setup.keeps_real else complex)
    state = Snapshot(setup.problem, setup.stepper.executor, u, setup.schedule.start)
    try:
        resolution = ResolutionCheck(setup.problem, state, setup.schedule.end)
        return AtStart(initial, u, resolution, resolution.sample(state, False) | evaluate(setup.observables, state))
    except Overflow:
        raise InputError("initial is so large that its norm overflows; scale it down") from None


def _also_saving_at(schedule: Schedule, times: list[float]) -> Schedule:
    return replace(schedule, save_at=np.append(schedule.save_at, times))


def _step_for(setup: Setup, schedule: Schedule, u: Array, tol: float) -> dict[str, float]:
    with Progress("trial runs for tol", setup.settings.progress) as progress:
        dt, error = step_for(
            setup.stepper, u, schedule, tol, lambda t: progress.update((t - schedule.start) / schedule.span)
        )
    return {"dt": schedule.checked_dt(dt), "error_estimate": float(error)}


def _attributes(setup: Setup, initial: InitialData, earlier: Earlier | None) -> dict[str, Any]:
    users = {} if earlier is None else earlier.users_attributes
    case = {} if initial.case is None else {"case": initial.case}
    return users | labels.attributes(setup) | case


def _record(setup: Setup, start: AtStart, earlier_ends: list[float]) -> dict[str, Any] | None:
    """What a resume needs to know; None without `output`."""
    if setup.output is None:
        return None
    return {
        "fingerprint": fingerprint(setup, setup.schedule.end),
        "variables": ["u", *start.sample],
        "earlier_ends": earlier_ends,
    }
