"""Follow very many particles through a steady velocity field, each with steps of its own length.

The scheme is Dormand and Prince's of order 8. SciPy has its weights, but would give all particles the step of the
stiffest. Lengths are in cells.
"""

from collections.abc import Callable

import numpy as np

from splitcore.arrays import Array

AT_ONCE = 2**13  # particles, whose stages then stay in the cache
ORDER = 8
LONGEST_MOVE = 32  # cells in a step, so that its stages miss nothing that the grid resolves
SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.8, 0.1, 5.0  # on the length of the next step

CRAWL, FREE_CRAWLS, LOOSENING, LOOSEST = 0.5, 60, 1.5, 1e-2
"""A particle that is trapped at a jump of the velocity, or in a very stiff sink, would never finish. So once it has
made many steps of less than half a cell, each further one loosens its tolerance, up to a small part of a cell."""


def displacements(
    velocity: Callable[[Array], Array], has_left: Callable[[Array], Array], start: Array, time: float, tolerance: float
) -> Array:
    """How far each particle moves in this time, of either sign, or until it `has_left`. Each is a column of `start`."""
    batches = (start[:, k : k + AT_ONCE] for k in range(0, start.shape[1], AT_ONCE))
    with np.errstate(all="ignore"):  # a step that overflows is rejected
        return np.hstack([_followed(velocity, has_left, each, time, tolerance) for each in batches])


def _followed(
    velocity: Callable[[Array], Array], has_left: Callable[[Array], Array], start: Array, time: float, tolerance: float
) -> Array:
    moved, count = np.zeros(start.shape), start.shape[1]
    remaining, steps, crawls = np.ones(count), np.ones(count), np.zeros(count)  # the first two as shares of `time`
    active = np.arange(count)
    while active.size:
        place = start[:, active] + moved[:, active]
        slope = velocity(place)
        step = np.minimum(steps[active], LONGEST_MOVE / np.abs(time * slope).max(axis=0))
        step = np.minimum(step, remaining[active])
        change, error = _step(velocity, place, slope, step * time)

        loosened = tolerance * LOOSENING ** np.maximum(crawls[active] - FREE_CRAWLS, 0)
        excess = np.nan_to_num(error / np.minimum(loosened, LOOSEST), nan=np.inf)
        is_good = excess <= 1
        steps[active] = step * np.clip(SAFETY * excess ** (-1 / ORDER), LEAST_FACTOR, MOST_FACTOR)
        crawls[active[~is_good | (np.abs(change).max(axis=0) < CRAWL)]] += 1
        moved[:, active] += np.where(is_good, change, 0)
        remaining[active] -= np.where(is_good, step, 0)
        active = active[(remaining[active] > 0) & ~(is_good & has_left(place + change))]
    return moved


def _step(velocity: Callable[[Array], Array], place: Array, slope: Array, time: Array) -> tuple[Array, Array]:
    """The change of place, and its error by Hairer's blend of the estimates of orders 5 and 3."""
    from scipy.integrate import DOP853  # slow to import

    count = len(DOP853.B)
    stages = np.empty((count, *place.shape))

    def combined(weights: Array) -> Array:
        return time * (weights @ stages.reshape(count, -1)[: len(weights)]).reshape(place.shape)

    stages[0] = slope
    for k in range(1, count):
        stages[k] = velocity(place + combined(DOP853.A[k, :k]))
    fifth, third = (np.abs(combined(weights[:count])).max(axis=0) for weights in (DOP853.E5, DOP853.E3))
    change = combined(DOP853.B)
    # Among so many particles the first vanishes for some by chance, so it counts for no less than the second suggests.
    length = np.abs(change).max(axis=0)
    fifth = np.fmax(fifth, length * (third / length) ** (5 / 3))
    return change, np.where(fifth == 0, 0, fifth**2 / np.hypot(fifth, third / 10))
