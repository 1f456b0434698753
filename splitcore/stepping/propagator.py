"""A plan to reuse inside someone else's loop."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.contracts.method import Method
from splitcore.errors import InputError, finite_number, time_step, whole_number
from splitcore.execution.executor import Executor
from splitcore.grid import Grid
from splitcore.stepping.fields import as_field
from splitcore.stepping.problem import Problem
from splitcore.stepping.scheme import StepStages
from splitcore.stepping.stepper import Stepper


class Propagator:
    """Steps of length `dt` for an equation on a grid. Unlike `solve`, it does not watch the resolution.

    `method` is a name or a `method(…)`, by default the cheapest one that is exact for the quadratic part.
    `backend` is "fused" or "reference". An equation that depends on time must be defined at t = 0.
    """

    def __init__(
        self,
        equation: Equation,
        grid: Grid,
        dt: float,
        *,
        method: str | Method | None = None,
        order: int = 2,
        threads: int | None = None,
        backend: str | None = None,
    ) -> None:
        self._dt = time_step(dt)
        self._again = partial(
            Propagator, equation, grid, dt, method=method, order=order, threads=threads, backend=backend
        )
        self._problem = Problem(equation, grid)
        self._stepper = Stepper(
            self._problem, Executor(grid, self._problem.components, backend, threads), method, order
        )
        self._real = self._problem.is_real(0, self._dt)
        self._step = self._stepper.one_step(0, self._dt, self._real)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or another process, makes the plan anew: it holds buffers and threads."""
        return self._again, ()

    @property
    def factors(self) -> StepStages:
        """The stages of one step (the one from t = 0), to print; `.residual` certifies them."""
        return self._step

    @cached_property
    def fft_count(self) -> int:
        """One-axis sweeps per step in a long run."""
        return self._stepper.fft_count(0, self._dt, self._real)

    def advance(self, u: Any, steps: int = 1, *, t: float | None = None, out: Array | None = None) -> Array:
        """The field `steps` steps later, as a new array or in `out`, which may be `u`.

        An equation that depends on time needs the starting `t`.
        """
        steps = whole_number("steps", steps, 0)
        if t is None and self._problem.depends_on_time:
            raise InputError(f"this {self._problem.equation.name} depends on time; pass the starting time as t=")
        start = 0.0 if t is None else finite_number("t", t)
        field = as_field("u", u, self._problem)
        real = self._real and not np.iscomplexobj(field)
        if real and self._problem.depends_on_time:
            real = self._problem.is_real(start, start + steps * self._dt)
        result = _target(out, field, np.dtype(float if real else complex))

        size = self._stepper.batch_size(self._dt, real)
        for done in range(0, steps, size):
            self._stepper.run(
                result if done else field, result, start + done * self._dt, self._dt, min(size, steps - done)
            )
        if steps == 0:
            result[...] = field
        if out is None or out is result:
            return result
        out[...] = result
        return out


def _target(out: Any, field: Array, dtype: np.dtype[Any]) -> Array:
    """Where to compute: `out` itself if its type and layout allow."""
    if out is not None:
        if not isinstance(out, np.ndarray) or out.shape != field.shape or not out.flags.writeable:
            raise InputError(f"out must be a writable NumPy array of shape {field.shape}")
        if out.dtype not in (dtype, np.dtype(complex)):
            raise InputError(f"out is {out.dtype} but the result is {dtype}; pass an array of that type")
        if out.dtype == dtype and out.flags.c_contiguous and out.flags.aligned:
            return out
    return np.empty(field.shape, dtype)
