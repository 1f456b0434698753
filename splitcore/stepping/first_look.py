"""Try a nonlinearity on the initial field, at times across the run, so that its faults show before the first step."""

from collections.abc import Callable

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError, warn
from splitcore.stepping.problem import Problem

SAME_VALUES = 1e-9  # of the largest; a function may round differently within another array


def try_nonlinearities(problem: Problem, u: Array, start: float, end: float) -> None:
    for t in problem.remainder_times(start, end):
        remainder = problem.remainder(t)
        for term in () if remainder is None else filter(None, remainder.summands):
            if term.nonlinearity is None:
                continue
            with np.errstate(over="ignore"):  # a field that is too large is refused elsewhere
                density = np.abs(u) ** 2
            try:
                values = term.nonlinearity(density.copy())
            except InputError as error:
                raise InputError(f"at t = {t:g}, {error}" if problem.depends_on_time else str(error)) from error
            if t == start and not _is_local(problem, term.nonlinearity, density, values.copy()):
                warn(
                    f"the nonlinearity of {problem.equation.name} depends on the density at other points, so the "
                    "energy and any ground state will be wrong; give it as a function of the density at one point"
                )


def _is_local(problem: Problem, function: Callable[[Array], Array], density: Array, values: Array) -> bool:
    """Give half the points, the peak among them, the least density that there is, and see if the others notice."""
    rng = np.random.default_rng(0)
    total = density.reshape(-1, *problem.grid.shape).sum(axis=0)
    is_changed = (rng.random(total.shape) < 0.5) | (total == total.max())
    try:
        other = function(np.where(is_changed, density.min(), density))
    except InputError:  # that shows nothing
        return True
    change = np.abs(np.where(is_changed, 0, other - values)).max()
    return not change > SAME_VALUES * np.abs(values).max()
