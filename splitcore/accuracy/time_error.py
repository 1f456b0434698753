"""The error of one step, measured by taking it again as two unequal ones."""

import math
from collections.abc import Sequence

import numpy as np

from splitcore.arrays import Array
from splitcore.stepping.schedule import Leg
from splitcore.stepping.stepper import Stepper

GOLDEN = (math.sqrt(5) - 1) / 2
"""The share of the first of the two steps. It is irrational, so they cannot both keep time with a drive or a mode."""

MOST_SHORTENINGS = 10


def relative_difference(field: Array, other: Array) -> float:
    """‖other − field‖/‖field‖, or 1 if that is not finite. `other` is left holding the difference."""
    with np.errstate(all="ignore"):
        other -= field
        ratio = np.vdot(other, other).real / (np.vdot(field, field).real or 1)
    return math.sqrt(ratio) if math.isfinite(ratio) else 1.0


def error_of_steps(stepper: Stepper, u: Array, steps: Sequence[Leg]) -> float:
    """The relative L² error that these single steps, one after the other, add to the field `u`.

    At order p a step errs by C·dt^(p+1), and the two by C·dt^(p+1)·(g^(p+1) + (1 − g)^(p+1)).
    """
    whole, divided = np.empty_like(u), np.empty_like(u)
    for k, (t, dt, _) in enumerate(steps):
        stepper.run(whole if k else u, whole, t, dt, 1)
        stepper.run_unequal(divided if k else u, divided, t, (GOLDEN * dt, (1 - GOLDEN) * dt))
    power = stepper.order + 1
    return relative_difference(whole, divided) / (1 - GOLDEN**power - (1 - GOLDEN) ** power)


def error_rate(stepper: Stepper, u: Array, t: float, dt: float) -> float:
    """The error that steps of this length add in a unit of time, to the field `u` at the time `t`."""
    return error_of_steps(stepper, u, [Leg(t, dt, 1)]) / dt


def shortening_for(stepper: Stepper, u: Array, t: float, dt: float, rate: float, allowed: float) -> float:
    """The factor on `dt` that brings the error rate from `rate` down to `allowed`.

    It is tried out, since a step that is far too long does not yet show its order.
    """
    factor = 1.0
    for _ in range(MOST_SHORTENINGS):
        if rate <= allowed:
            break
        factor *= float(np.clip(0.9 * (allowed / rate) ** (1 / stepper.order), 0.05, 0.7))
        rate = error_rate(stepper, u, t, factor * dt)
    return factor
