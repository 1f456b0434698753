"""The error of some steps, measured by taking each of them again as two unequal ones."""

import math
from collections.abc import Sequence

import numpy as np

from splitcore.algebra.symbol import momentum_indices
from splitcore.arrays import Array
from splitcore.observing.snapshot import Snapshot
from splitcore.stepping.problem import Problem
from splitcore.stepping.schedule import Leg
from splitcore.stepping.stepper import Stepper

GOLDEN = (math.sqrt(5) - 1) / 2
"""The share of the first of the two steps. It is irrational, so they cannot both keep time with a drive or a mode."""


def relative_difference(field: Array, other: Array) -> float:
    """‖other − field‖/‖field‖, or 1 if that is not finite. `other` is left holding the difference."""
    with np.errstate(all="ignore"):
        other -= field
        ratio = np.vdot(other, other).real / (np.vdot(field, field).real or 1)
    return math.sqrt(ratio) if math.isfinite(ratio) else 1.0


def error_of_steps(stepper: Stepper, u: Array, legs: Sequence[Leg]) -> float:
    """The relative L² error that these steps, one after the other, add to the field `u`.

    At order p a step errs by C·dt^(p+1), and the two by C·dt^(p+1)·(g^(p+1) + (1 − g)^(p+1)).
    """
    whole, divided = np.empty_like(u), np.empty_like(u)
    for k, leg in enumerate(legs):
        as_they_are, in_two = stepper.whole_and_divided(leg, GOLDEN, not np.iscomplexobj(u))
        as_they_are(whole if k else u, whole)
        in_two(divided if k else u, divided)
    return relative_difference(whole, divided) / _share_shown(stepper.order)


def _share_shown(order: int) -> float:
    return 1 - GOLDEN ** (order + 1) - (1 - GOLDEN) ** (order + 1)


def error_and_its_growth(
    stepper: Stepper, u: Array, first: Sequence[Leg], second: Sequence[Leg]
) -> tuple[float, float]:
    """The error after both runs of steps, and how much it changed in the second. Diffusion forgets most of it."""
    whole, divided, errors = u.copy(), u.copy(), []
    for legs in (first, second):
        for leg in legs:
            as_they_are, in_two = stepper.whole_and_divided(leg, GOLDEN, not np.iscomplexobj(u))
            as_they_are(whole, whole)
            in_two(divided, divided)
        with np.errstate(all="ignore"):
            errors.append((divided - whole) / (np.linalg.norm(whole) * _share_shown(stepper.order)))
    error, growth = np.nan_to_num([np.linalg.norm(errors[1]), np.linalg.norm(errors[1] - errors[0])], nan=1.0)
    return float(error), float(growth)


def error_rate(stepper: Stepper, u: Array, t: float, dt: float) -> float:
    """The error that steps of this length add in a unit of time, to the field `u` at the time `t`."""
    return error_of_steps(stepper, u, [Leg(t, dt, 1)]) / dt


def kinetic_coefficients(problem: Problem, t: float) -> Array:
    """The size of the term ξⱼ² of the Hamiltonian along each axis, which is ħ/2m; perhaps for each component."""
    return np.abs(problem.symbol(t).matrix.imag.diagonal(0, -2, -1)[..., momentum_indices(problem.grid.ndim)])


def kinetic_frequency(problem: Problem, state: Snapshot) -> float:
    """The field's kinetic energy per particle, over ħ. In a step much longer than its inverse a packet can jump."""
    squares = state.moments.diagonal(0, -2, -1)[..., momentum_indices(problem.grid.ndim)]
    return float(np.sum(kinetic_coefficients(problem, state.t) * squares) / (state.total_moments[0, 0] or 1))
