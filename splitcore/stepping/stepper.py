"""Take steps: plan them, compile them, run them, and keep what can be used again."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.method import Method
from splitcore.errors import InputError
from splitcore.execution.executor import Executor, Program
from splitcore.execution.planner import sweep_count
from splitcore.stepping import scheme
from splitcore.stepping.choice import as_method, choose
from splitcore.stepping.composition import ORDERS
from splitcore.stepping.problem import Problem
from splitcore.stepping.scheme import Steps
from splitcore.stepping.timeline import stretches


class Batch(NamedTuple):
    """What a batch of steps reports: the steps taken, cuts at jumps included, and the readings with their axes."""

    steps: int
    axes: Array
    readings: Array


def checked_order(order: object) -> int:
    if order not in ORDERS:
        raise InputError(f"order must be 2, 4 or 6, not {order!r}")
    return int(order)  # type: ignore[call-overload]


class Stepper:
    """Steps are run in batches. Within a batch stages merge across steps, and the field stays inside the backend."""

    def __init__(self, problem: Problem, executor: Executor, method: str | Method | None, order: int) -> None:
        self.problem, self.executor = problem, executor
        self.method, self.order = as_method(method), checked_order(order)
        self._constant_step = lru_cache(16)(lambda dt, real: self._plan(problem.t, dt, 1, real)[0])
        self._constant_program = lru_cache(16)(self._compile_constant)

    def _plan(self, start: float, dt: float, count: int, real: bool) -> list[Steps]:
        return [
            scheme.steps(self.problem, stretch, self.method, self.order, real)
            for stretch in stretches(self.problem, start, dt, count)
        ]

    def _compile_constant(self, dt: float, count: int, real: bool, watch: bool) -> Program:
        step = self._constant_step(dt, real)
        return self.executor.compile(step.stages * count, step.real, watch)

    def one_step(self, start: float, dt: float, real: bool) -> Steps:
        """The step from `start`, up to its first jump if it has one."""
        return self._plan(start, dt, 1, real)[0] if self.problem.moving else self._constant_step(dt, real)

    def check(self, start: float, end: float) -> None:
        """Refuse now what a coefficient would make us refuse later in the run."""
        symbol = self.problem.sampled_symbol(start, end)
        scheme.require_well_posed(symbol)
        scheme.require_order(self.problem, self.order, symbol, self.problem.remainder(end))
        choose(self.method, symbol, self.problem.equation.name, lambda method, parts: None)

    def fft_count(self, start: float, dt: float, real: bool) -> int:
        """Sweeps per step in a long run."""
        step = self.one_step(start, dt, real)
        two, three = (sweep_count(step.stages * count, self.problem.grid.ndim, step.real) for count in (2, 3))
        return three - two

    def batch_size(self, dt: float, real: bool) -> int:
        """Enough steps to hide the cost of entering the backend; few enough to answer an interrupt within seconds."""
        points = math.prod(self.problem.field_shape)
        turns = {2: 1, 4: 6, 6: 11}[self.order]
        if self.problem.moving_potentials:  # each turn holds a potential the size of the grid
            return max(1, min(64, 2**21 // points) // turns)
        most = max(1, min(128, max(16, 2**26 // points)) // turns)
        return (
            most if self.problem.moving else max(1, min(most, 2048 // (len(self._constant_step(dt, real).stages) + 1)))
        )

    def run(self, u: Array, out: Array, start: float, dt: float, count: int, watch: bool = False) -> Batch:
        """One batch, from `u` into `out`. The field is taken as real if `out` is."""
        real = not np.iscomplexobj(out)
        if self.problem.moving:
            plans = self._plan(start, dt, count, real)
            stages = [stage for plan in plans for stage in plan.stages]
            program = self.executor.compile(stages, real and all(plan.real for plan in plans), watch)
            count = sum(plan.count for plan in plans)
        else:
            program = self._constant_program(dt, count, real, watch)
        return Batch(count, program.watched, program(u, out))
