"""The time loop: step, watch, sample, and hand each save and checkpoint to the store."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.progress import Progress
from splitcore.running.labels import RESOLVED
from splitcore.running.observables import evaluate
from splitcore.running.plan import Plan
from splitcore.running.resume import RECORD
from splitcore.running.schedule import Schedule
from splitcore.running.signals import HeldSignals
from splitcore.running.state import State
from splitcore.running.watch import Overflow, Watch
from splitcore.storage.checkpoints import Checkpoints
from splitcore.storage.memory import Memory
from splitcore.storage.parts import Part
from splitcore.storage.unfinished import FINISHED, UNFINISHED


class NotFinite(FloatingPointError):
    """The field turned into NaN or infinity. `result` is what was saved before, if the run had no `output`."""

    result: xr.Dataset | None = None


@dataclass
class Run:
    """A run under way: the field `u`, which is stepped in place, is at the time `t`."""

    plan: Plan
    schedule: Schedule
    store: Memory | Checkpoints
    watch: Watch
    attrs: dict[str, Any]
    record: dict[str, Any] | None  # what a resume needs; None without `output`
    t: float
    u: Array
    shapes: dict[str, tuple[int, ...]]  # of each entry of a sample
    samples: dict[str, list[Any]] = field(default_factory=dict)  # since the last save
    doubt: str | None = None

    @property
    def dt(self) -> float:
        return float(self.attrs["dt"])

    def attributes(self, status: str = UNFINISHED) -> dict[str, Any]:
        faults = " ".join(filter(None, [self.doubt, self.watch.verdict(self.dt)]))
        attrs = {"status": status, **self.attrs, "resolution": faults or RESOLVED}
        if self.record is not None:
            attrs[RECORD] = json.dumps(self.record | {"levels": np.array(self.watch.levels).tolist()})
        return attrs


def run_to_end(run: Run) -> xr.Dataset:
    try:
        with Progress("solve", run.plan.progress) as progress, HeldSignals(run.plan.output is not None) as signals:
            _march(run, progress, signals)
    except Overflow as overflow:
        raise _not_finite(run, overflow.time) from None
    return run.store.finish(run.attributes(FINISHED))


def _march(run: Run, progress: Progress, signals: HeldSignals) -> None:
    schedule, stepper, watch, u = run.schedule, run.plan.stepper, run.watch, run.u
    span = schedule.end - schedule.start
    size = watch.batch_size(stepper, min(run.dt, span), not np.iscomplexobj(u))
    state = State(run.plan.problem, stepper.executor, u, run.t)
    for stop in schedule.stops(run.dt, after=run.t):
        watch.look_ahead(state, min(run.dt, stop.time - run.t))
        for leg in schedule.legs(run.t, stop.time, run.dt, size):
            if signals.pending or run.store.is_due():
                _keep(run, saved=False)
                signals.deliver()
            batch = stepper.run(u, u, *leg, watch=True)
            run.t = leg.start + leg.dt * leg.count
            watch.read(batch.axes, batch.readings, leg.start, run.t, u)
            progress.update((run.t - schedule.start) / span, f"t = {run.t:.6g}")
        run.t = stop.time
        state = State(run.plan.problem, stepper.executor, u, run.t)
        if stop.sample:
            _sample(run, state, stop.save)
        if stop.save:
            _keep(run, saved=True)


def _sample(run: Run, state: State, saved: bool) -> None:
    sample = run.watch.sample(state, saved) | evaluate(run.plan.observables, state)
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
        if not np.isfinite(run.u.sum()):  # the watch has not seen what the last factor of the step did
            raise Overflow(run.t)
    run.store.add(_part(run, saved), run.u, run.attributes())
    if saved:
        run.samples = {}


def _part(run: Run, saved: bool) -> Part:
    return Part(run.t, saved, {name: np.array(values) for name, values in run.samples.items()})


def _not_finite(run: Run, time: float) -> NotFinite:
    error = NotFinite(
        f"the field overflowed or became NaN at about t = {time:.6g}; look for a term that makes it grow, such as a "
        "potential with a positive imaginary part, or try a shorter dt. " + (run.watch.verdict(run.dt) or "")
    )
    if isinstance(run.store, Memory):
        run.store.add(_part(run, saved=False), run.u, {})
        error.result = run.store.finish(run.attributes())
        error.add_note("What was saved before is in the attribute `result` of this error.")
    return error
