"""When to measure the errors of a run: at a few times across it, in its pulses, and when the field meets something."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from splitcore.accuracy.time_error import GOLDEN
from splitcore.arrays import Array
from splitcore.contracts.term import Term
from splitcore.stepping.drive import Drive, Event
from splitcore.stepping.schedule import Leg, Schedule

FEWEST_MOMENTS, MOST_MOMENTS = 10, 24
STEPS_PER_MOMENT = 120  # a measurement costs up to ten steps
LONG_RUN = 1000  # steps
FEWEST_IF_SHORT, STEPS_PER_MOMENT_IF_SHORT = 6, 6
MOMENTS_IF_JUMPING = 48  # in a short run whose steps are so long that a packet can jump over an obstacle
RETAKEN_STEPS, RETAKEN_SHARE = 192, 0.03  # pulses are taken again whole, up to the larger of these
EXPOSURE_POINTS = 2048


class RegularMoments:
    """The start, and one time in each further equal part of the run, at a place that keeps step with no period.

    None lies in a brief event of the drive, for which it would stand far too long.
    """

    def __init__(self, schedule: Schedule, dt: float, drive: Drive, can_jump: bool) -> None:
        steps = math.ceil(schedule.span / dt)
        if steps >= LONG_RUN:
            count = min(max(steps // STEPS_PER_MOMENT, FEWEST_MOMENTS), MOST_MOMENTS)
        elif can_jump:
            count = MOMENTS_IF_JUMPING
        else:
            count = min(max(steps // STEPS_PER_MOMENT_IF_SHORT, FEWEST_IF_SHORT), FEWEST_MOMENTS)
        self.apart = schedule.span / count
        times = [schedule.start + self.apart * (k + k * GOLDEN % 1) for k in range(count)]
        self._times = [t + schedule.slack for t in times if not drive.is_in_event(t)]

    def steps_of(self, leg: Leg) -> set[int]:
        """Which steps of a batch are due. A moment near its start is moved there, where the field is at hand."""
        delays = [t - leg.start for t in self._times if leg.start <= t < leg.end]
        return {int(delay / leg.dt) if delay > self.apart / 2 else 0 for delay in delays}


class EventSteps(NamedTuple):
    event: Event
    legs: list[Leg]  # all of its steps; none if they are too many to take again


def steps_of_events(drive: Drive, schedule: Schedule, dt: float, batch: int) -> list[EventSteps]:
    spare, found = int(max(RETAKEN_STEPS, RETAKEN_SHARE * schedule.span / dt)), []
    for event in drive.events:
        begin = schedule.start + dt * math.floor((event.start - schedule.start) / dt)
        end = min(schedule.start + dt * math.ceil((event.end - schedule.start) / dt), schedule.end)
        within = (leg for leg in schedule.legs(begin, end, dt, 1) if leg.end > event.start and leg.start < event.end)
        steps = list(islice(within, spare + 1))
        if len(steps) > spare:
            steps = []
        spare -= len(steps)
        found.append(EventSteps(event, _joined(steps, batch)))
    return found


def _joined(steps: list[Leg], longest: int) -> list[Leg]:
    legs: list[Leg] = []
    for step in steps:
        if legs and legs[-1].dt == step.dt and legs[-1].count < longest:
            legs[-1] = legs[-1]._replace(count=legs[-1].count + 1)
        else:
            legs.append(step)
    return legs


class Exposure:
    """How hard the remainder acts on the field, as a frequency; from a few points, so that each batch can afford it.

    It is the root mean square, over the field, of how much the potential changes within a cell, and of the mean field
    of the other components.
    """

    def __init__(self, change: Array | None, remainders: list[Term], initial: Array) -> None:
        """`change` is that of the potential at the start. Those of the `remainders` count too."""
        changes = [_change_between_points(each.potential) for each in remainders if each.potential is not None]
        changes += [] if change is None else [change]
        self._norm = float(np.vdot(initial, initial).real) or 1.0
        self._points, self._weights = np.zeros(0, int), np.zeros(0)
        if any(each.any() for each in changes):
            largest = np.zeros(initial.shape)
            for each in changes:
                np.maximum(largest, each, out=largest)
            # Points are drawn in proportion to the change, so that a thin barrier is among them.
            total = np.cumsum(largest)
            drawn = np.searchsorted(total, (np.arange(EXPOSURE_POINTS) + 0.5) / EXPOSURE_POINTS * total[-1])
            self._points, counts = np.unique(drawn, return_counts=True)
            self._weights = counts * largest.flat[self._points] * total[-1] / EXPOSURE_POINTS
        matrices = [np.abs(each.between_components) for each in remainders if each.between_components is not None]
        self._across = np.max(matrices, axis=0) * (1 - np.eye(len(initial))) if matrices else None

    def of(self, u: Array) -> float:
        if not len(self._points) and self._across is None:
            return 0.0
        with np.errstate(all="ignore"):
            values = u.reshape(-1)[self._points]
            square = np.vdot(values, self._weights * values).real
            if self._across is not None:
                stride = u[0].size // EXPOSURE_POINTS | 1  # odd, so that it does not keep to one column
                density = np.abs(u.reshape(len(u), -1)[:, ::stride]) ** 2
                square += stride * np.sum((self._across @ density) ** 2 * density)
            return math.sqrt(square / self._norm)


def _change_between_points(potential: Array) -> Array:
    change = np.zeros(potential.shape)
    for axis in range(potential.ndim):
        change += np.abs(np.diff(potential, axis=axis, append=potential.take([-1], axis)))
    return change
