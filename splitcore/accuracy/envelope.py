"""The least and greatest x and ξ that a run reaches, between the factors of its steps too.

Bounds and flows are in the units of `extent.py`: cells of the grid on which the initial field was given.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from splitcore.accuracy.extent import Bounds, Extent
from splitcore.accuracy.gaussians import carried, gaussian_bounds, relaxed, stand_ins
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import fastest_rate, generator, partial_flows
from splitcore.algebra.symbol import Symbol, momentum_indices, phase_space_indices, position_indices, variable_count
from splitcore.algebra.transition import Transition, is_fokker_planck
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.grid import Grid
from splitcore.stepping import scheme
from splitcore.stepping.magnitudes import Magnitudes
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import Stretch, stretches, symbol_flows
from splitcore.stepping.transitions import symbol_transitions

TIMES_PER_RADIAN = 10
"""Of the fastest mode. An extreme between two such times is missed by about a thousandth."""

FEWEST_TIMES, MOST_TIMES = 64, 2000
"""The least serves flows without a fast mode. A run longer than the most allows repeats its extremes."""

LONGEST_DECAY = 4
"""A flow that damps also has modes that grow, so it is taken in steps of at most so many e-folds."""

SLOW_TIMES = 300
"""Across a run with stiff friction, for the modes that outlast the first moments."""

TRIAL_STEPS = 12
"""If coefficients depend on time, the factors of a step are worked out at so many times across the run."""

STEP_SHARES = (1, 0.8, 0.6, 0.45, 0.3, 0.15)
"""Of the longest undivided step. A shorter one may be divided less, or sheared along another axis, and go further."""

TIE = 1e-9
"""Times that differ by a smaller share are the same, so that round-off, and with it the units, decide nothing."""

HOPELESS = 1e100
"""A field that has spread by this factor fits no grid, and the squares of its bounds would soon overflow."""


class TooLarge(InputError):
    def __init__(self) -> None:
        super().__init__("the solution spreads or sharpens beyond what any grid can hold; shorten t_end")


class _Orbits(NamedTuple):
    """Under a Hamiltonian, the points of the extent move along classical orbits. A state is the flow T so far."""

    extent: Extent
    push: Array

    def initial(self) -> Array:
        return np.eye(variable_count(self.extent.ndim))

    def after(self, flow: Array, states: Array) -> Array:
        return flow.real @ states

    def bounds(self, states: Array) -> Bounds:
        if not self.push.any():
            return self.extent.bounds(self.extent.farthest(states))
        unpushed = self.extent.bounds(states)
        on_momenta = states[:, phase_space_indices(self.extent.ndim), momentum_indices(self.extent.ndim)]
        pushed = np.linalg.norm(on_momenta * self.push, axis=-1)
        # The push is independent of the field's own spread, so the two add in squares.
        half_width = (unpushed.high - unpushed.low) / 2
        return unpushed.widened(np.hypot(half_width, pushed) - half_width)


class _Gaussians(NamedTuple):
    """Under damping, a state is the forms of the Gaussians that stand in for the field."""

    extent: Extent

    def initial(self) -> Array:
        return stand_ins(self.extent)

    def after(self, flow: Array, states: Array) -> Array:
        return carried(states, flow)

    def bounds(self, states: Array) -> Bounds:
        return gaussian_bounds(states, self.extent.depth)


class _Trial(NamedTuple):
    """The first substep of some step by the default method."""

    start: float
    duration: float
    excesses: list[Array]  # T − I after each of its factors but the last


class Envelope:
    """The run is followed once. Its steps depend on the grid that takes them, so `bounds` is asked for each grid."""

    def __init__(self, problem: Problem, extent: Extent, t_end: float, push: Array) -> None:
        """`push` is the momentum that the remainder adds."""
        self._problem, self._push = problem, push
        symbol, span = problem.sampled_symbol(problem.t, t_end), t_end - problem.t
        self._rate = fastest_rate(generator(symbol.matrix))
        self._model = _Orbits(extent, push) if symbol.is_hamiltonian else _Gaussians(extent)

        times, states = [], [self._model.initial()]
        with np.errstate(all="ignore"):
            if is_stiff(symbol, span):
                for t, transition in _graded_transitions(problem, self._rate, span):
                    times.append(t)
                    try:
                        states.append(relaxed(states[-1], transition))
                    except np.linalg.LinAlgError:  # the field has no width left
                        raise TooLarge from None
            else:
                steps = _step_count(self._rate * span, damps=not symbol.is_hamiltonian)
                for t, excess in symbol_flows(problem, problem.t, span / steps, steps):
                    times.append(t)
                    states.append(self._model.after(self._in_cells(excess, problem.grid), states[-1]))
        self._times, self._states = np.array([*times, t_end]), np.array(states)
        if not np.abs(self._states).max() < HOPELESS:
            raise TooLarge
        self._between_steps = self._model.bounds(self._states)

    def bounds(self, grid: Grid | None) -> Bounds:
        """Those of the solution, and of the factors of steps that are taken on this grid."""
        found = [self._between_steps, *(self._within_steps(grid) if grid else ())]
        # The remainder also makes harmonics, which need modes but die out before they travel.
        return Bounds.around(found).widened(np.concatenate([np.zeros_like(self._push), self._push / 2]))

    def _in_cells(self, excess: Array, grid: Grid) -> Array:
        """The flow T, given T − I about the centre of some grid."""
        given = self._problem.grid
        positions, momenta = position_indices(given.ndim), momentum_indices(given.ndim)
        units = np.ones(len(excess))
        units[positions], units[momenta] = given.spacing, np.reciprocal(given.spacing)
        excess = excess.copy()
        excess[:, 0] += excess[:, positions] @ np.subtract(given.center, grid.center)
        return np.eye(len(excess)) + excess * units / units[:, None]

    def _within_steps(self, grid: Grid) -> Iterator[Bounds]:
        """The bounds after each factor of steps of several lengths, wherever in the run such a step can start."""
        problem = Problem(self._problem.equation, grid, self._problem.t, component=self._problem.component)
        span = float(self._times[-1] - self._times[0])
        longest = min(span, 1 / self._rate) if self._rate else span
        windows = _windows(problem, span, longest)
        for share in STEP_SHARES:
            trials = [trial for window in windows for trial in _trials(problem, window, share * longest, len(windows))]
            distances = self._times[:, None] + TIE * span - [trial.start for trial in trials]
            for k, trial in enumerate(trials):
                states = self._states[(np.abs(distances).argmin(axis=1) == k) & self._leave_room_for(trial.duration)]
                if len(states) and trial.excesses:
                    flows = [self._in_cells(excess, grid) for excess in trial.excesses]
                    after = np.concatenate([self._model.after(flow, states) for flow in flows])
                    yield from map(self._model.bounds, np.array_split(after, math.ceil(len(after) / MOST_TIMES)))

    def _leave_room_for(self, duration: float) -> Array:
        """Which of the times can start a substep this long. If the last start lies between two, both count."""
        last_start = self._times[-1] - duration - TIE * (self._times[-1] - self._times[0])
        return np.arange(len(self._times)) <= np.searchsorted(self._times, last_start)


def is_stiff(symbol: Symbol, span: float) -> bool:
    """Whether this is a Fokker–Planck equation whose friction is too fast to follow for so long."""
    if symbol.is_hamiltonian or not is_fokker_planck(symbol):
        return False
    return bool(np.linalg.eigvals(symbol.velocity).real.max() * span > MOST_TIMES)


def _graded_transitions(problem: Problem, rate: float, span: float) -> Iterator[tuple[float, Transition]]:
    """Steps that follow the fastest mode while it lasts, and then grow with the time that has passed."""
    magnitudes = Magnitudes(problem, problem.t, problem.t + span)
    doublings = math.ceil(math.log2(rate * span))
    for start, end in pairwise([0, *span / 2.0 ** np.arange(doublings, -1, -1)]):
        count = max(TIMES_PER_RADIAN, math.ceil(SLOW_TIMES * (end - start) / span))
        yield from symbol_transitions(problem, problem.t + start, (end - start) / count, count, magnitudes)


def _step_count(radians: float, damps: bool) -> int:
    """How many steps follow the run closely enough. It is odd, so that a periodic flow is not sampled in phase."""
    count = math.ceil(max(FEWEST_TIMES, min(TIMES_PER_RADIAN * radians, MOST_TIMES)) - TIE)
    if damps:
        count = max(count, math.ceil(radians / LONGEST_DECAY - TIE))
    return count if count % 2 else count + 1


def _windows(problem: Problem, span: float, length: float) -> list[Stretch]:
    """Intervals of this length, spread over the run, and cut at jumps: each is a stretch of one step."""
    count = min(TRIAL_STEPS, math.ceil(span / length - TIE)) if problem.coefficients else 1
    starts = problem.t + np.linspace(0, span - length, count)
    return [each for start in starts.tolist() for each in stretches(problem, start, length, 1, potentials=False)]


def _trials(problem: Problem, window: Stretch, dt: float, windows: int) -> Iterator[_Trial]:
    """Steps within one of so many windows, of length `dt` if it has room for that."""
    (first,), (length,) = window.starts, window.durations
    dt = min(dt, length)
    count = math.ceil(TRIAL_STEPS / windows) if problem.coefficients and dt < (1 - TIE) * length else 1
    for start in np.linspace(first, first + length - dt, count).tolist():
        try:
            step = scheme.quadratic_step(problem, replace(window, starts=np.array([start]), durations=np.array([dt])))
        except InputError:  # no exact method: the user will take short steps of an inexact one
            return
        excesses = [stage.excess for stage in step.stages[0] if isinstance(stage, Factor | Dilation)]
        first_substep = excesses[: math.ceil(len(excesses) / step.substeps)]
        yield _Trial(start, dt / step.substeps, partial_flows(first_substep)[:-1])
