"""When to measure the errors of a run: at a few times across it, and when the field meets a rough potential."""

import math

import numpy as np

from splitcore.accuracy.time_error import GOLDEN
from splitcore.arrays import Array
from splitcore.stepping.drive import Drive
from splitcore.stepping.schedule import Leg, Schedule

FEWEST_MOMENTS, MOST_MOMENTS = 10, 24
STEPS_PER_MOMENT = 120  # a measurement costs up to ten steps
FEWEST_IF_SHORT, STEPS_PER_MOMENT_IF_SHORT = 4, 6
EXPOSURE_POINTS = 2048


class RegularMoments:
    """The start, and one time in each further equal part of the run, at a place that keeps step with no period.

    None lies in a brief event of the drive, for which it would stand far too long.
    """

    def __init__(self, schedule: Schedule, dt: float, drive: Drive) -> None:
        steps = math.ceil(schedule.span / dt)
        count = min(max(steps // STEPS_PER_MOMENT, FEWEST_MOMENTS), MOST_MOMENTS)
        count = min(count, max(FEWEST_IF_SHORT, steps // STEPS_PER_MOMENT_IF_SHORT))
        self._apart = schedule.span / count
        times = [schedule.start + self._apart * (k + k * GOLDEN % 1) for k in range(count)]
        self._times = [t + schedule.slack for t in times if not drive.is_in_event(t)]

    def steps_of(self, leg: Leg) -> set[int]:
        """Which steps of a batch are due. A moment near its start is moved there, where the field is at hand."""
        delays = [t - leg.start for t in self._times if leg.start <= t < leg.end]
        return {int(delay / leg.dt) if delay > self._apart / 2 else 0 for delay in delays}


class Exposure:
    """How much the potential changes within a cell where the field is, as a root mean square; from a few points."""

    def __init__(self, change: Array | None, initial: Array) -> None:
        self._points, self._weights = np.zeros(0, int), np.zeros(0)
        if change is not None and change.any() and initial.any():
            change = np.broadcast_to(change, initial.shape).ravel()
            # Points are drawn in proportion to the change, so that a thin barrier is among them.
            total = np.cumsum(change)
            drawn = np.searchsorted(total, (np.arange(EXPOSURE_POINTS) + 0.5) / EXPOSURE_POINTS * total[-1])
            self._points, counts = np.unique(drawn, return_counts=True)
            self._weights = counts * change[self._points] * total[-1] / EXPOSURE_POINTS / np.vdot(initial, initial).real

    def of(self, u: Array) -> float:
        if not len(self._points):
            return 0.0
        values = u.reshape(-1)[self._points]
        with np.errstate(all="ignore"):
            return math.sqrt(np.vdot(values, self._weights * values).real)
