"""Take steps: plan them, compile them, run them, and keep what can be used again."""

import math
import numbers
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import require_well_posed
from splitcore.arrays import Array
from splitcore.contracts.method import Method
from splitcore.contracts.stages import Stage, Transform
from splitcore.errors import InputError
from splitcore.execution.backend import Readings
from splitcore.execution.executor import Executor, Program
from splitcore.execution.planner import merge, transform_count, with_transforms
from splitcore.stepping import scheme
from splitcore.stepping.choice import as_method, choose
from splitcore.stepping.composition import ORDERS
from splitcore.stepping.problem import Problem
from splitcore.stepping.scheme import StepStages
from splitcore.stepping.timeline import sliver, stretches


class Batch(NamedTuple):
    """What a batch of steps reports: the steps taken, cuts at jumps included, and the readings."""

    steps: int
    readings: Readings


class Planned(NamedTuple):
    """The steps at start + k·dt of an equation that moves. One that was cut holds several lists of stages."""

    start: float
    dt: float
    real_field: bool
    steps: list[list[list[Stage]]]
    real: bool

    def find(self, start: float, dt: float, count: int, real_field: bool) -> slice | None:
        first = round((start - self.start) / self.dt)
        same = (dt, real_field) == (self.dt, self.real_field)
        aligned = abs(self.start + first * dt - start) <= sliver(self.start, start)
        return slice(first, first + count) if same and aligned and 0 <= first <= len(self.steps) - count else None


def checked_order(order: object) -> int:
    if not isinstance(order, numbers.Real) or order not in ORDERS:
        raise InputError(f"order must be 2, 4 or 6, not {order!r}")
    return ORDERS[ORDERS.index(order)]


class Stepper:
    """Steps are run in batches. Within a batch stages merge across steps, and the field stays inside the backend."""

    def __init__(
        self, problem: Problem, executor: Executor, method: str | Method | None, order: int, horizon: float = -math.inf
    ) -> None:
        """Up to the time `horizon` the equation is known to be defined, so steps may be worked out ahead."""
        self.problem, self.executor = problem, executor
        self.method, self.order = as_method(method), checked_order(order)
        self._constant_step = lru_cache(16)(lambda dt, real: self._plan(problem.t, dt, 1, real)[0])
        self._constant_program = lru_cache(16)(self._compile_constant)
        self._horizon, self._last_dt = horizon, math.nan
        self._ahead: Planned | None = None

    def _plan(self, start: float, dt: float, count: int, real: bool) -> list[StepStages]:
        return [
            scheme.steps(self.problem, stretch, self.method, self.order, real)
            for stretch in stretches(self.problem, start, dt, count)
        ]

    def _compile_constant(self, dt: float, count: int, real: bool, read: bool) -> Program:
        step = self._constant_step(dt, real)
        return self.executor.compile(step.stages * count, step.real, read)

    def _planned(self, start: float, dt: float, count: int, real: bool) -> tuple[Planned, slice]:
        """Planning has a fixed cost of many steps, so a full batch is planned even if a stop comes sooner."""
        if self._ahead and (which := self._ahead.find(start, dt, count, real)):
            return self._ahead, which
        cut_by_a_stop = count == 1 and (dt != self._last_dt or bool(self._ahead and dt < self._ahead.dt))
        ahead = self._horizon > start and not cut_by_a_stop
        total = max(count, min(self.batch_size(dt, real), int((self._horizon - start) / dt + 1e-9))) if ahead else count
        plans = self._plan(start, dt, total, real)
        planned = Planned(start, dt, real, [[] for _ in range(total)], all(plan.real for plan in plans))
        margin = 2 * sliver(start, start + total * dt)
        for plan in plans:
            for t, stages in zip(plan.starts, plan.by_step, strict=True):
                planned.steps[min(int((t - start + margin) / dt), total - 1)].append(stages)
        self._last_dt, self._ahead = dt, planned if ahead else self._ahead
        return planned, slice(count)

    def one_step(self, start: float, dt: float, real: bool) -> StepStages:
        """The step from `start`, up to its first jump if it has one."""
        return self._plan(start, dt, 1, real)[0] if self.problem.depends_on_time else self._constant_step(dt, real)

    def require_solvable(self, start: float, end: float) -> None:
        """Refuse now what a coefficient would make us refuse later in the run."""
        symbol = self.problem.sampled_symbol(start, end)
        require_well_posed(symbol, self.problem.grid)
        for remainder in (None, *self.problem.remainders(start, end)):
            scheme.require_order(self.problem, self.order, symbol, remainder)
        choose(self.method, symbol, self.problem.equation.name, lambda method, parts: None)

    def fft_count(self, start: float, dt: float, real: bool) -> int:
        """Sweeps per step in a long run."""
        step = self.one_step(start, dt, real)
        two, three = (transform_count(step.stages * count, self.problem.grid.ndim, step.real) for count in (2, 3))
        return three - two

    def lazy_axes(self, start: float, dt: float, real: bool) -> list[int]:
        """The axes that are not transformed anew in each step of a long run."""
        step, n = self.one_step(start, dt, real), self.problem.grid.ndim
        two, three = (with_transforms(merge(step.stages * count), n, step.real) for count in (2, 3))
        return [axis for axis in range(n) if two.count(Transform(axis, True)) == three.count(Transform(axis, True))]

    def batch_size(self, dt: float, real: bool) -> int:
        """Enough steps to hide the cost of entering the backend; few enough to answer an interrupt within seconds."""
        points = math.prod(self.problem.field_shape)
        turns = {2: 1, 4: 6, 6: 11}[self.order]
        if self.problem.time_dependent_potentials:  # each turn holds a potential the size of the grid
            return max(1, min(64, 2**21 // points) // turns)
        most = max(1, min(128, max(16, 2**26 // points)) // turns)
        if self.problem.depends_on_time:
            return most
        return max(1, min(most, 2048 // (len(self._constant_step(dt, real).stages) + 1)))

    def run(self, u: Array, out: Array, start: float, dt: float, count: int, read: bool = False) -> Batch:
        """One batch, from `u` into `out`. The field is taken as real if `out` is."""
        real = not np.iscomplexobj(out)
        if self.problem.depends_on_time:
            planned, which = self._planned(start, dt, count, real)
            steps = [step for cuts in planned.steps[which] for step in cuts]
            program = self.executor.compile([stage for step in steps for stage in step], planned.real, read)
            count = len(steps)
        else:
            program = self._constant_program(dt, count, real, read)
        return Batch(count, program(u, out))
