"""The time error and the aliasing of a whole run, from measurements at a few of its steps.

Each measurement gives a rate, and the estimate is its integral over the run. All of them work on copies, with a
stepper of their own, so the run itself is exactly what it would be without them.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from splitcore.accuracy.aliasing import Bands, RemainderAliasing
from splitcore.accuracy.moments import Exposure, RegularMoments
from splitcore.accuracy.refinement import points_needed, refined
from splitcore.accuracy.resolution import ResolutionCheck
from splitcore.accuracy.time_error import GOLDEN, error_of_steps, error_rate, shortening_for
from splitcore.arrays import Array
from splitcore.contracts.remainder import Interaction
from splitcore.execution.executor import Executor
from splitcore.grid import Grid
from splitcore.stepping.drive import Drive, Event
from splitcore.stepping.problem import Problem
from splitcore.stepping.schedule import Leg, Schedule
from splitcore.stepping.stepper import Stepper

LARGE_TIME_ERROR = 0.015
"""The estimate is at least a third of the truth, so no error of 0.05 passes below this."""

LARGE_ALIASING = 0.03
"""The two meshes err with different phases, so the estimate is nearly twice the truth, or more."""

WORSE = 4  # times the last, for a moment to have its advice worked out anew
ADVISED = 0.1  # of those limits: what a recommended step or grid is to reach

RETAKEN_STEPS, RETAKEN_SHARE = 64, 0.03  # a pulse with no more steps than either is taken again whole
FAR_ROUGHER = 30  # an encounter is measured just past its peak, or on the way if it has grown by this much
REMNANT = 1e-2  # of the amplitude; what an absorber leaves below this is judged as if it were this large
WEAKEST_BLAMED = 1e-2  # of the peak amplitude; where the field is weaker, the potential is not blamed


class Rates(NamedTuple):
    """Relative L² errors in a unit of time; or, once multiplied by a time, the errors themselves."""

    time: float = 0.0
    low_modes: float = 0.0  # aliasing, by where it lands
    high_modes: float = 0.0
    phase: float = 0.0  # the part of the latter that lies along the field itself

    def plus(self, other: "Rates", duration: float) -> "Rates":
        return Rates(*(mine + duration * theirs for mine, theirs in zip(self, other, strict=True)))


@dataclass
class Tally:
    """All that has been measured so far. A checkpoint keeps it."""

    until: float  # the time of the last regular measurement
    last: Rates | None = None  # what that gave
    regular: Rates = field(default_factory=Rates)  # the integral up to it
    in_pulses: Rates = field(default_factory=Rates)
    field_in_high_modes: float = 0.0
    # The field may meet a barrier only briefly. Its exposure is how much the potential changes over a cell where it is.
    exposure: float = 0.0  # at the last batch
    exposure_integral: float = 0.0
    strongest_exposure: float = 0.0  # of those at which the rates were measured
    at_strongest: Rates = field(default_factory=Rates)
    # Advice is worked out at the worst moments, while their fields are at hand.
    advised_for_time: float = 0.0
    advised_for_aliasing: float = 0.0
    shortening: float = 1.0
    potential_phase: float = 0.0  # the spread of W·dt over the field
    points: list[list[int]] = field(default_factory=list)  # pairs of an axis and the points that it needs

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Tally":
        names = ("last", "regular", "in_pulses", "at_strongest")
        rates: dict[str, Any] = {name: Rates(*saved[name]) for name in names if saved[name] is not None}
        return cls(**saved | rates)


class ErrorEstimates:
    def __init__(
        self,
        stepper: Stepper,
        schedule: Schedule,
        dt: float,
        drive: Drive,
        initial: Array,
        resolution: ResolutionCheck,
        *,
        quadratic_is_exact: bool,
        of_time: bool,
        tally: dict[str, Any] | None = None,
    ) -> None:
        """Unless `of_time`, the time error is known in another way. `tally` is that of a checkpoint."""
        problem = self._problem = stepper.problem
        self._stepper = stepper.twin()
        self._schedule, self._drive, self._resolution = schedule, drive, resolution
        self._quadratic_is_exact, self.of_time = quadratic_is_exact, of_time
        self._aliasing = RemainderAliasing(problem, stepper.executor, resolution.transformed)
        self._moments = RegularMoments(schedule, dt, drive)
        self._exposure = Exposure(self._aliasing.change_of_potential(), initial)
        self._event, self._event_steps = drive.event, _steps_to_retake(drive.event, schedule, dt)
        self.tally = Tally(schedule.start) if tally is None else Tally.restored(tally)

    def checkpoint_state(self) -> dict[str, Any]:
        return asdict(self.tally)

    def before(self, leg: Leg, u: Array) -> None:
        """Call with the field at the start of each batch of steps. Measures at those of them that are due."""
        exposure = self._exposure.of(u)
        due: list[tuple[int, Callable[[Array, float, float], object]]] = []
        regular = self._moments.steps_of(leg)
        if self.tally.last is None and not self._drive.is_in_event(leg.start):  # a checkpoint of format 1 has no tally
            regular.add(0)
        due += [(k, self._measure_regularly) for k in regular]
        if self._is_an_encounter(exposure) and all(k > 0 for k, _ in due):
            due.append((0, self._measure_an_encounter))
        if self._event is not None and leg.start <= self._event.time < leg.end:
            due.append((int((self._event.time - leg.start) / leg.dt), self._measure_the_event))
        if self._event_steps and leg.start <= (first := self._event_steps[0]).start + first.dt / 2 < leg.end:
            due.append((max(0, round((first.start - leg.start) / leg.dt)), self._retake_the_event))
        self.tally.exposure = exposure
        self.tally.exposure_integral += exposure * (leg.end - leg.start)

        done = 0
        for k, measure in sorted(due, key=lambda each: each[0]):
            if k > done:
                ahead = np.empty_like(u)
                self._stepper.run(u, ahead, leg.start + done * leg.dt, leg.dt, k - done)
                u, done = ahead, k
            measure(u, leg.start + k * leg.dt, leg.dt)

    def time_error(self, t: float) -> float:
        return self._errors(t).time

    def aliasing(self, t: float) -> float:
        """What lands in the high modes turns quickly and mostly cancels: it can be no larger than what is there."""
        errors = self._errors(t)
        high = min(errors.high_modes, 2 * self.tally.field_in_high_modes + errors.phase)
        return math.hypot(errors.low_modes, high)

    def _errors(self, t: float) -> Rates:
        tally = self.tally
        errors = tally.regular.plus(tally.last or Rates(), max(0, t - tally.until))
        if tally.strongest_exposure:
            encounters = Rates().plus(tally.at_strongest, tally.exposure_integral / tally.strongest_exposure)
            errors = Rates(*map(max, errors, encounters))
        return errors.plus(tally.in_pulses, 1)

    def _is_an_encounter(self, exposure: float) -> bool:
        """Whether the field is on a rougher part of the potential than at any measurement, and now is the time."""
        tally = self.tally
        is_new = exposure > 2 * tally.strongest_exposure and exposure * self._schedule.span > LARGE_TIME_ERROR
        return is_new and (exposure < tally.exposure or exposure > FAR_ROUGHER * tally.strongest_exposure)

    def _is_exact(self, t: float, dt: float) -> bool:
        problem = self._problem
        if not self._quadratic_is_exact or problem.time_dependent_potentials:
            return False
        return all(problem.remainder(t + share * dt) is None for share in (0, GOLDEN / 2, GOLDEN))

    def _measure_regularly(self, u: Array, t: float, dt: float) -> None:
        """The rates are integrated by the trapezoidal rule."""
        rates = self._measure_an_encounter(u, t, dt)
        tally, half = self.tally, (t - self.tally.until) / 2
        tally.regular = tally.regular.plus(tally.last or rates, half).plus(rates, half)
        tally.until, tally.last = t, rates

    def _measure_an_encounter(self, u: Array, t: float, dt: float) -> Rates:
        rates = self._rates(u, t, dt, self._schedule.span, self.of_time)
        if (exposure := self._exposure.of(u)) > self.tally.strongest_exposure:
            self.tally.strongest_exposure, self.tally.at_strongest = exposure, rates
        return rates

    def _measure_the_event(self, u: Array, t: float, dt: float) -> None:
        assert self._event is not None
        rates = self._rates(u, t, dt, self._event.duration, self.of_time and not self._event_steps)
        self.tally.in_pulses = self.tally.in_pulses.plus(rates, self._event.duration)

    def _retake_the_event(self, u: Array, t: float, dt: float) -> None:
        """The errors of the steps on the two flanks of a pulse largely cancel, which one step alone cannot show."""
        assert self._event is not None
        if self.of_time and not self._is_exact(self._event.time, 0):
            error = error_of_steps(self._stepper, u, self._event_steps)
            self.tally.in_pulses = self.tally.in_pulses.plus(Rates(time=error), self._event.repeats)

    def _rates(self, u: Array, t: float, dt: float, duration: float, of_time: bool) -> Rates:
        """`duration` is for how long they may hold. If they would then do harm, the remedy is worked out too."""
        tally, weight = self.tally, self._weight(u)
        time = weight * error_rate(self._stepper, u, t, dt) if of_time and not self._is_exact(t, dt) else 0.0
        bands = Bands(*(weight * each for each in self._aliasing.rate(u, t, dt, duration)))
        tally.field_in_high_modes = max(tally.field_in_high_modes, bands.field_in_high)

        if time * duration > max(LARGE_TIME_ERROR, WORSE * tally.advised_for_time):
            allowed = ADVISED * LARGE_TIME_ERROR / duration
            tally.advised_for_time = time * duration
            tally.shortening = min(tally.shortening, shortening_for(self._stepper, u, t, dt, time, allowed))
            tally.potential_phase = max(tally.potential_phase, _spread_of_potential(self._problem, u, t) * dt)
        if (aliasing := _alone(bands, duration)) > max(LARGE_ALIASING, WORSE * tally.advised_for_aliasing):
            tally.advised_for_aliasing = aliasing
            tally.points += map(list, self._points_for_remainder(u, t, dt, duration).items())
        return Rates(time, bands.low, bands.high, bands.high * bands.field_in_high)

    def _weight(self, u: Array) -> float:
        if not self._resolution.unabsorbed:
            return 1.0
        return min(1.0, math.sqrt(np.vdot(u, u).real / self._resolution.unabsorbed) / REMNANT)

    def _points_for_remainder(self, u: Array, t: float, dt: float, duration: float) -> dict[int, int]:
        problem = self._problem

        def error_on(grid: Grid, axes: Array) -> float:
            finer = Problem(problem.equation, grid, t)
            aliasing = RemainderAliasing(finer, Executor(grid, problem.components, "reference", 1), axes)
            return _alone(aliasing.rate(refined(u, grid.shape), t, dt, duration), duration)

        return points_needed(problem.grid, self._resolution.transformed, error_on, ADVISED * LARGE_ALIASING)


def _alone(bands: Bands, duration: float) -> float:
    """The aliasing of a run that is like this moment throughout."""
    high = min(bands.high * duration, bands.field_in_high * (2 + bands.high * duration))
    return math.hypot(bands.low * duration, high)


def _steps_to_retake(event: Event | None, schedule: Schedule, dt: float) -> list[Leg]:
    """The steps of the strongest pulse, one by one; none if they are too many."""
    if event is None:
        return []
    begin = schedule.start + dt * math.floor((event.start - schedule.start) / dt)
    end = min(schedule.start + dt * math.ceil((event.end - schedule.start) / dt), schedule.end)
    most = int(max(RETAKEN_STEPS, RETAKEN_SHARE * schedule.span / dt))
    within = (step for step in schedule.legs(begin, end, dt, 1) if step.end > event.start and step.start < event.end)
    steps = list(islice(within, most + 1))
    return steps if len(steps) <= most else []


def _spread_of_potential(problem: Problem, u: Array, t: float) -> float:
    remainder = problem.remainder(t)
    if not isinstance(remainder, Interaction) or remainder.potential is None:
        return 0.0
    size = np.abs(u)
    return float(np.ptp(np.broadcast_to(np.real(remainder.potential), u.shape)[size >= WEAKEST_BLAMED * size.max()]))
