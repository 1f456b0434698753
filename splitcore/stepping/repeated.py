"""Batches of steps in which only the potentials depend on time.

All such batches are one program. It asks for the remainder as it comes to each flow, so no time goes into planning
the same steps again, and only one potential is held at once.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Self

import numpy as np

from splitcore.arrays import Array, squared_modulus
from splitcore.contracts.closed_form import ClosedForm
from splitcore.contracts.stages import Local, LocalForm, Pointwise, Stage
from splitcore.contracts.term import Term
from splitcore.execution.backend import Readings
from splitcore.execution.executor import Executor, Program
from splitcore.stepping.problem import Problem
from splitcore.stepping.schedule import Leg
from splitcore.stepping.scheme import StepStages
from splitcore.stepping.timeline import Stretch, span_of


class Unlike(Exception):
    """The remainder has become one that the program was not made for."""


def _local(term: Term | None) -> Local | None:
    """The term as the backends know it, if they do."""
    match [] if term is None else term.stages(1.0):
        case [Pointwise(local)]:
            return local
    return None


@dataclass(frozen=True, eq=False)
class _Later(Term):
    """The remainder at some time into whichever batch is running."""

    evaluate: Callable[[], Local | None]
    assumed_phase: bool
    needs_density: bool
    mixes_components: bool
    is_fixed = False

    @property
    def is_phase(self) -> bool:
        return self.assumed_phase

    @property
    def is_reversible(self) -> bool:
        return self.assumed_phase

    def stages(self, duration: float) -> list[Stage]:
        return [Pointwise(self, duration)]

    def closed_form(self, duration: float, density: Callable[[], Array]) -> LocalForm:
        term = self.evaluate()
        if term is not None and term.needs_density and not self.needs_density:
            raise Unlike
        if term is not None and term.mixes_components and not self.mixes_components:
            raise Unlike
        form = ClosedForm(None) if term is None else term.closed_form(duration, density)
        if self.assumed_phase and not form.is_phase:
            raise Unlike
        return form

    def flow(self, u: Array, duration: float) -> Array:
        return self.closed_form(duration, lambda: squared_modulus(u)).flow(u, duration)


class RepeatedSteps:
    def __init__(
        self, problem: Problem, executor: Executor, order: int, steps: Callable[..., StepStages], sample: Local
    ) -> None:
        """`steps(stretch, field_is_real, remainder_at)` works out the stages, for remainders like the `sample`."""
        self._problem, self._executor, self._steps = problem, executor, steps
        self._later = partial(
            _Later,
            assumed_phase=order > 2,  # those orders need it, and `closed_form` checks it
            needs_density=sample.needs_density,
            mixes_components=sample.mixes_components,
        )
        self._running = threading.local()  # the span of the batch; threads of the user may share a propagator
        self._program = lru_cache(8)(self._compile)

    @classmethod
    def if_fit(cls, problem: Problem, executor: Executor, order: int, steps: Callable[..., StepStages]) -> Self | None:
        only_potentials = problem.depends_on_time and not problem.coefficients
        sample = _local(problem.remainder(problem.t)) if only_potentials else None
        return None if sample is None else cls(problem, executor, order, steps, sample)

    def run(self, u: Array, out: Array, leg: Leg, read: bool) -> Readings | None:
        """Take steps that hold no jump. None, with `u` as it was, if they must be taken in the general way."""
        program = self._program(leg.dt, leg.count, read)
        if len(program.routines) > 1:  # it would write to `out` before the end
            return None
        self._running.span = span_of(*leg)
        try:
            return program(u, out)
        except Unlike:
            return None

    def _compile(self, dt: float, count: int, read: bool) -> Program:
        problem = self._problem

        @cache  # one object per instant, so that the planner can merge its flows
        def later(delay: float) -> Term:
            return self._later(partial(self._remainder, delay))

        stretch = Stretch(
            dt * np.arange(count), np.full(count, dt), problem.symbol(problem.t), problem.coupling(problem.t)
        )
        return self._executor.compile(self._steps(stretch, False, later).stages, read=read)

    def _remainder(self, delay: float) -> Local | None:
        span = self._running.span
        term = self._problem.remainder(min(max(span.start + delay, span.start), span.end))
        local = _local(term)
        if term is not None and local is None:
            raise Unlike
        return local
