"""The slope f′(n) of a nonlinearity that is known only as a function."""

from collections.abc import Callable

import numpy as np

from splitcore.arrays import Array

STEP = 1e-3  # in log n; the error of the rule of order 4 and round-off are then both near 1e-13
EMPTY = 1e-100  # of the largest density; below it the slope of √n or log n could overflow, and nothing feels it


def derivative(function: Callable[[Array], Array], density: Array) -> Array:
    """By central differences in log n, which need no scale and never ask for a negative density."""

    def across(steps: int) -> Array:
        return function(density * np.exp(steps * STEP)) - function(density * np.exp(-steps * STEP))

    in_the_logarithm = (8 * across(1) - across(2)) / (12 * STEP)
    return in_the_logarithm / np.where(density > EMPTY * density.max(), density, np.inf)
