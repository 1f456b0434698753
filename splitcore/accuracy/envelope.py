"""The least and greatest x and ξ that a run reaches, between the factors of its steps too."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from splitcore.accuracy.extent import Bounds, Extent
from splitcore.accuracy.gaussians import carried, gaussian_bounds, stand_ins
from splitcore.algebra.coefficients import partial_flows
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import fastest_rate, generator
from splitcore.algebra.symbol import momentum_indices, phase_space_indices, variable_count
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.grid import Grid
from splitcore.stepping import scheme
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import symbol_flows

TIMES_PER_RADIAN = 10
"""Of the fastest mode. An extreme between two such times is missed by about a thousandth."""

FEWEST_TIMES, MOST_TIMES = 64, 2000
"""The least serves flows without a fast mode. A run longer than the most allows repeats its extremes."""

LONGEST_DECAY = 4
"""A flow that damps also has modes that grow, so it is taken in steps of at most so many e-folds."""

TRIAL_STEPS = 12
"""If coefficients depend on time, the factors of a step are worked out at so many times across the run."""

HOPELESS = 1e100
"""A field that has spread by this factor fits no grid, and the squares of its bounds would soon overflow."""


class TooLarge(InputError):
    def __init__(self) -> None:
        super().__init__("the solution spreads or sharpens beyond what any grid can hold; shorten t_end")


class _Orbits(NamedTuple):
    """Under a Hamiltonian, the points of the extent move along classical orbits. A state is the flow T so far."""

    extent: Extent
    grid: Grid
    push: Array

    def initial(self) -> Array:
        return np.eye(variable_count(self.grid.ndim))

    def after(self, flow: Array, states: Array) -> Array:
        return flow.real @ states

    def bounds(self, states: Array) -> Bounds:
        if not self.push.any():
            return self.extent.bounds(self.extent.farthest(states, self.grid), self.grid)
        unpushed = self.extent.bounds(states, self.grid)
        on_momenta = states[:, phase_space_indices(self.grid.ndim), momentum_indices(self.grid.ndim)]
        pushed = np.linalg.norm(on_momenta * self.push, axis=-1)
        # The push is independent of the field's own spread, so the two add in squares.
        half_width = (unpushed.high - unpushed.low) / 2
        return unpushed.widened(np.hypot(half_width, pushed) - half_width)


class _Gaussians(NamedTuple):
    """Under damping, a state is the forms of the Gaussians that stand in for the field."""

    extent: Extent
    grid: Grid

    def initial(self) -> Array:
        return stand_ins(self.extent, self.grid)

    def after(self, flow: Array, states: Array) -> Array:
        return carried(states, flow)

    def bounds(self, states: Array) -> Bounds:
        return gaussian_bounds(states, self.extent.depth)


class _PartialStep(NamedTuple):
    flow: Array  # T of the first few factors of a step
    can_start: Array  # for each time of the run, whether such a step may start then


def envelope(problem: Problem, extent: Extent, t_end: float, push: Array) -> Bounds:
    """The bounds of the run, about the centre of the problem's grid. `push` is the momentum that the remainder adds."""
    grid, span = problem.grid, t_end - problem.t
    symbol = problem.sampled_symbol(problem.t, t_end)
    rate = fastest_rate(generator(symbol.matrix))
    model = _Orbits(extent, grid, push) if symbol.is_hamiltonian else _Gaussians(extent, grid)

    steps = _step_count(rate * span, damps=not symbol.is_hamiltonian)
    times, history = [], [model.initial()]
    with np.errstate(all="ignore"):
        for t, excess in symbol_flows(problem, problem.t, span / steps, steps):
            times.append(t)
            history.append(model.after(np.eye(len(excess)) + excess, history[-1]))
    states = np.array(history)
    if not np.abs(states).max() < HOPELESS:
        raise TooLarge

    found = [model.bounds(states)]
    for partial in _partial_steps(problem, np.array([*times, t_end]), rate):
        found.append(model.bounds(model.after(partial.flow, states[partial.can_start])))
    # The remainder also makes harmonics, which need modes but die out before they travel.
    return Bounds.around(found).widened(np.concatenate([np.zeros(grid.ndim), push / 2]))


def _step_count(radians: float, damps: bool) -> int:
    """How many steps follow the run closely enough. It is odd, so that a periodic flow is not sampled in phase."""
    count = math.ceil(max(FEWEST_TIMES, min(TIMES_PER_RADIAN * radians, MOST_TIMES)))
    if damps:
        count = max(count, math.ceil(radians / LONGEST_DECAY))
    return count if count % 2 else count + 1


def _partial_steps(problem: Problem, times: Array, rate: float) -> Iterator[_PartialStep]:
    """The flows up to each factor of the longest undivided step."""
    span = float(times[-1] - times[0])
    dt = min(span, 1 / rate) if rate else span
    trials = times[0] + np.linspace(0, span - dt, TRIAL_STEPS if problem.coefficients else 1)
    nearest_trial = np.abs(times[:, None] - trials).argmin(axis=1)
    for k, start in enumerate(trials.tolist()):
        can_start = (nearest_trial == k) & (times - times[0] <= span - dt)
        if not can_start.any():
            continue
        try:
            step = scheme.quadratic_step(problem, start, dt)
        except InputError:  # no exact method: the user will take short steps of an inexact one
            return
        excesses = [stage.excess for stage in step.stages[0] if isinstance(stage, Factor | Dilation)]
        first_substep = excesses[: math.ceil(len(excesses) / step.substeps)]
        for excess in partial_flows(first_substep):
            yield _PartialStep(np.eye(len(excess)) + excess, can_start)
