"""The time loop: step, check the accuracy, sample, and hand each save and checkpoint to the store."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from splitcore.accuracy.monitor import Monitor
from splitcore.accuracy.resolution import RESOLVED, Overflow
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.observing.observables import evaluate
from splitcore.observing.snapshot import Snapshot
from splitcore.progress import Progress
from splitcore.running.resume import RECORD, digest
from splitcore.running.setup import Setup
from splitcore.running.signals import HeldSignals
from splitcore.stepping.schedule import Schedule
from splitcore.storage.checkpoints import Checkpoints
from splitcore.storage.memory import Memory
from splitcore.storage.segments import Segment
from splitcore.storage.unfinished import FINISHED, UNFINISHED


class NotFinite(FloatingPointError):
    """The field turned into NaN or infinity. `result` is what was saved before, if the run had no `output`."""

    result: xr.Dataset | None = None


@dataclass(kw_only=True)
class Run:
    """A run under way: the field `u`, which is stepped in place, is at the time `t`."""

    setup: Setup
    schedule: Schedule
    dt: float
    store: Memory | Checkpoints
    monitor: Monitor
    attrs: dict[str, Any]
    record: dict[str, Any] | None  # what a resume needs; None without `output`
    initial_fault: str | None
    shapes: dict[str, tuple[int, ...]]  # of each entry of a sample
    t: float
    u: Array
    samples: dict[str, list[Any]]  # since the last save

    def attributes(self, status: str = UNFINISHED) -> dict[str, Any]:
        faults = " ".join(filter(None, [self.initial_fault, *self.monitor.faults(self.t)]))
        attrs = {"status": status, **self.attrs, **self.monitor.attributes(self.t), "resolution": faults or RESOLVED}
        if self.record is not None:
            last = {"last_field": digest(self.u)} if status == FINISHED else {}
            attrs[RECORD] = json.dumps(self.record | self.monitor.checkpoint_state() | last)
        return attrs

    def state(self) -> Snapshot:
        """It is valid until the next step."""
        return Snapshot(self.setup.problem, self.setup.stepper.executor, self.u, self.t)


def run_to_end(run: Run) -> None:
    try:
        with (
            Progress("solve", run.setup.settings.progress) as progress,
            HeldSignals(run.setup.output is not None) as signals,
        ):
            _march(run, progress, signals)
    except Overflow as overflow:
        raise _not_finite(run, overflow.time) from None


def finish(run: Run, time_error: float | None = None) -> xr.Dataset:
    """The result of a run that has reached its end. `time_error` is known if `tol` has compared it with others."""
    run.monitor.at_end(run.state(), time_error)
    return run.store.finish(run.attributes(FINISHED))


def _march(run: Run, progress: Progress, signals: HeldSignals) -> None:
    schedule, stepper, u = run.schedule, run.setup.stepper, run.u
    resolution, estimates = run.monitor.resolution, run.monitor.estimates
    size = resolution.batch_size(schedule.start, min(run.dt, schedule.span), not np.iscomplexobj(u))
    state = run.state()
    for stop in schedule.stops(run.dt, after=run.t):
        resolution.before_steps(state, min(run.dt, stop.time - run.t))
        for leg in schedule.legs(run.t, stop.time, run.dt, size):
            if signals.pending or run.store.is_due():
                _keep(run, saved=False)
                signals.deliver()
            estimates.before(leg, u)
            batch = stepper.run(u, u, *leg, read=True)
            run.t = leg.end
            resolution.after_batch(batch.readings, leg.start, run.t, u)
            progress.update((run.t - schedule.start) / schedule.span, f"t = {run.t:.6g}")
        run.t = stop.time
        state = run.state()
        if stop.sample:
            _sample(run, state, stop.save)
        if stop.save:
            _keep(run, saved=True)


def _sample(run: Run, state: Snapshot, saved: bool) -> None:
    sample = run.monitor.resolution.sample(state, saved) | evaluate(run.setup.observables, state)
    for name, value in sample.items():
        if value.shape != run.shapes[name]:
            raise InputError(
                f"observe: {name} has shape {value.shape} at t = {state.t:g}, but had {run.shapes[name]} at the "
                "start; it must keep one shape"
            )
        run.samples.setdefault(name, []).append(value)
    run.samples.setdefault("sample_time", []).append(state.t)


def _keep(run: Run, saved: bool) -> None:
    with np.errstate(all="ignore"):
        if not np.isfinite(run.u.sum()):  # the resolution check has not seen what the last factor of the step did
            raise Overflow(run.t)
    run.store.add(_segment(run, saved), run.u, run.attributes())
    if saved:
        run.samples = {}


def _segment(run: Run, saved: bool) -> Segment:
    return Segment(run.t, saved, {name: np.array(values) for name, values in run.samples.items()})


def _not_finite(run: Run, time: float) -> NotFinite:
    error = NotFinite(
        f"the field overflowed or became NaN at about t = {time:.6g}; look for a term that makes it grow, such as a "
        "potential with a positive imaginary part, or try a shorter dt. " + " ".join(run.monitor.faults(run.t))
    )
    if isinstance(run.store, Memory):
        run.store.add(_segment(run, saved=False), run.u, {})
        error.result = run.store.finish(run.attributes())
        error.add_note("What was saved before is in the attribute `result` of this error.")
    return error
