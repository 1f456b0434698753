"""Choose the order and the step for a tolerance, from trial runs over the whole interval."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from splitcore.algebra.flow import fastest_rate, generator
from splitcore.arrays import Array
from splitcore.errors import InputError, positive_number, warn
from splitcore.stepping.problem import Problem
from splitcore.stepping.schedule import Schedule
from splitcore.stepping.scheme import damps
from splitcore.stepping.stepper import Stepper

SMALLEST_TOL = 1e-14
MOST_STEPS = 4_000_000


def checked_tol(tol: float) -> float:
    tol = positive_number("tol", tol)
    if not SMALLEST_TOL <= tol < 1:
        raise InputError(f"tol is a relative error, and must be below 1 and at least {SMALLEST_TOL:g}, not {tol:g}")
    return tol


def order_for(problem: Problem, schedule: Schedule, tol: float | None) -> int:
    """The order of a run that names none."""
    if tol is None:
        return 2
    symbol = problem.sampled_symbol(schedule.start, schedule.end)
    if any(damps(symbol, each) for each in (None, *problem.remainders(schedule.start, schedule.end))):
        return 2
    return 4 if tol >= 1e-6 else 6


def step_for(
    stepper: Stepper, initial: Array, schedule: Schedule, tol: float, on_batch: Callable[[float], None]
) -> tuple[float, float]:
    """A step that meets `tol`, and the estimated relative L² error at the end with it.

    The estimate compares whole runs, so it includes the growth of early errors; and a step that is unstable by
    resonance shows as a difference between them, and is passed over. `on_batch` is told how far each trial has got.
    """
    problem, span = stepper.problem, schedule.end - schedule.start
    if not problem.depends_on_time and stepper.one_step(schedule.start, span / 100, not np.iscomplexobj(initial)).exact:
        return span / 100, 0.0
    if tol < (precision := problem.precision(schedule.start, schedule.end)):
        warn(f"tol = {tol:g} is raised to {precision:.1e}, since a coefficient is not in double precision; make it so")
        tol = precision
    rate = fastest_rate(generator(problem.sampled_symbol(schedule.start, schedule.end).matrix))
    # Two coarse runs would agree on a wrong answer if both stepped over a short pulse.
    count = max(32 if problem.depends_on_time else 4, math.ceil(2 * rate * span))
    previous, taken = _trial(stepper, initial, schedule, count, on_batch)
    if taken > 1.25 * count:  # saves or jumps set the steps, and a shorter dt would change little
        count = taken
        previous, _ = _trial(stepper, initial, schedule, count, on_batch)

    growth, stalls = 2.0, 0
    trend: tuple[float, int] | None = None  # the last difference, and the count of the coarser run in it
    best = (math.inf, count)
    while stalls < 3 and count < MOST_STEPS:
        coarse, count = count, math.ceil(count * growth)
        current, _ = _trial(stepper, initial, schedule, count, on_batch)
        with np.errstate(all="ignore"):
            difference = math.sqrt(np.sum(np.abs(current - previous) ** 2) / (np.sum(np.abs(current) ** 2) or 1))
        difference = max(difference, 1e-17) if math.isfinite(difference) else 1.0
        # Trust no more of the order than the runs have shown.
        shown = math.log(trend[0] / difference) / math.log(coarse / trend[1]) if trend else 1
        estimate = difference / ((count / coarse) ** min(max(shown, 1), stepper.order) - 1)
        if estimate <= tol and difference <= 30 * tol:  # safe even if the order has just dropped to 2
            return span / count, estimate
        best = min(best, (estimate, count))
        stalls = stalls + 1 if trend and shown < 0.5 and (difference < 1e-3 or count > 2e4 * max(1, rate * span)) else 0
        converging = trend is not None and shown > 1.5
        growth = min(max((2 * estimate / tol) ** (1 / stepper.order), 1.5), 4) if converging else 2
        previous, trend = current, (difference, coarse)
    warn(
        f"tol = {tol:g} was not reached: the time error stopped falling at about {best[0]:.1e}. The grid may be too "
        "coarse, the solution not smooth or chaotic, or tol below round-off; refine the grid or raise tol"
    )
    return span / best[1], best[0]


def _trial(
    stepper: Stepper, initial: Array, schedule: Schedule, count: int, on_batch: Callable[[float], None]
) -> tuple[Array, int]:
    """The last field of a run with these very steps, and how many there were once cut."""
    dt = (schedule.end - schedule.start) / count
    u, taken = initial.copy(), 0
    size = stepper.batch_size(dt, not np.iscomplexobj(u))
    cuts = [stop.time for stop in schedule.stops(dt) if stop.save or schedule.sample_every]
    for begin, end in pairwise(cuts):
        for leg in schedule.legs(begin, end, dt, size):
            taken += stepper.run(u, u, *leg).steps
            on_batch(leg.start + leg.dt * leg.count)
    return u, taken
