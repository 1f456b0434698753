"""The memory, disk and time that a run will need, found without allocating anything the size of its grid.

benchmarks/memory_estimate.py holds the memory against measured peaks.
"""

import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from splitcore.algebra.factor import Dilation
from splitcore.contracts.equation import Equation
from splitcore.contracts.method import Method
from splitcore.contracts.parameters import Spatial
from splitcore.contracts.remainder import Interaction
from splitcore.errors import InputError
from splitcore.execution.executor import Executor
from splitcore.execution.stages import Operation, Stage
from splitcore.grid import Grid
from splitcore.machine import available_memory, readable_bytes
from splitcore.running.schedule import Schedule
from splitcore.running.tolerance import checked_tol, order_for
from splitcore.stepping.problem import Problem
from splitcore.stepping.stepper import Stepper

INTERPRETER = 450e6  # bytes: Python with the libraries loaded, while it compiles the kernels
START = 2.0  # seconds to start, once the kernels are compiled
PER_SWEEP = {"fused": 3e-9, "reference": 3e-8}  # seconds per point, on one thread
PER_SAMPLE = 1500  # bytes for the observables of one sample
NONLOCAL = 200  # bytes per point for a convolution in free space, which works on a larger grid
SEARCH_FIELDS, SEARCH_ITERATIONS = 20, 5000
DISK_RATE = 2e8  # bytes per second
STEPS_PER_TIME = 1000  # with `tol`, a guess at the steps of all trial runs in one unit of time


class Estimate(NamedTuple):
    memory: int  # bytes at the peak, for the whole process
    disk: int  # bytes at the peak, when the checkpoints and the result are both there; 0 without `output`
    seconds: float  # on one thread; good to a factor of a few, and no more than a guess with `tol`
    threads: int = 1  # as many as the grid keeps busy

    def resources(self) -> dict[str, int]:
        """What to ask of a cluster, in Snakemake's units of MB and minutes. The margins cover compiling too."""
        return {"mem_mb": math.ceil(1.25 * self.memory / 1e6), "runtime": math.ceil(5 + 3 * self.seconds / 60)}


def estimate(
    equation: Equation,
    grid: Grid,
    *,
    t_end: float,
    dt: float | None = None,
    tol: float | None = None,
    t_start: float = 0,
    method: str | Method | None = None,
    order: int | None = None,
    save_every: float | None = None,
    save_at: Any = None,
    sample_every: float | None = None,
    backend: str | None = None,
    output: Any = None,
    **others: Any,
) -> Estimate:
    """Takes the arguments of `solve`, less the initial field. Of `output`, only whether there is one counts."""
    schedule = Schedule.checked(t_start, t_end, save_every, save_at, sample_every)
    problem = Problem(equation, grid, schedule.start)
    model, span = _miniature(problem), schedule.end - schedule.start
    if order is None:
        order = 2 if tol is None else order_for(model, schedule, checked_tol(tol))
    dt = min(span, 1 / STEPS_PER_TIME if dt is None else schedule.checked_dt(dt))
    real = model.is_real(schedule.start, schedule.end)
    stepper = Stepper(model, Executor(model.grid, model.components, "reference", 1), method, order)
    stages = stepper.one_step(schedule.start, dt, real).stages
    memory, disk = _footprint(problem, schedule, backend, tol is not None, bool(output), stages)

    # A flow that is left to NumPy costs about as much as this many sweeps.
    slow = 20 * (bool(problem.moving_potentials) + 5 * _is_nonlocal(model)) * (order - 1)
    slow += sum(100 if isinstance(stage, Operation) else 10 * isinstance(stage, Dilation) for stage in stages)
    sweep = math.prod(problem.field_shape) * PER_SWEEP.get(backend or "fused", 0) + 2e-6
    step = (stepper.fft_count(schedule.start, dt, real) + 1 + slow) * sweep + 1e-3 * problem.moving * (order - 1)
    samples = schedule.sample_count if schedule.sample_every else min(schedule.sample_count, span / dt + 1)
    stops = samples * (10 * grid.ndim * sweep + 5e-4) + schedule.save_count * 5e-3
    steps = span / dt + (samples if schedule.sample_every else 0)  # a sample between two steps cuts one in two
    seconds = START + steps * step + stops + disk / DISK_RATE
    return Estimate(int(INTERPRETER + memory), disk, seconds, _threads(problem))


def estimate_search(equation: Equation, grid: Grid, t: float = 0) -> Estimate:
    """For a ground state. The time is that of a hard search, as for a vortex lattice."""
    problem = Problem(equation, grid, t)
    points, nonlocal_ = math.prod(problem.field_shape), _is_nonlocal(_miniature(problem))
    seconds = START + SEARCH_ITERATIONS * (1e-3 + points * (2e-7 + 1e-6 * nonlocal_))
    memory = INTERPRETER + points * (16 * SEARCH_FIELDS + NONLOCAL * nonlocal_)
    return Estimate(int(memory), 16 * points, seconds, _threads(problem))


def _threads(problem: Problem) -> int:
    return min(8, max(1, math.prod(problem.field_shape) // 2**18))


def require_memory(problem: Problem, schedule: Schedule, backend: str | None, trials: bool, streamed: bool) -> None:
    """Refuse a run that this machine cannot hold."""
    needed, free = _footprint(problem, schedule, backend, trials, streamed)[0], available_memory()
    if needed <= free:
        return
    amounts = f"about {readable_bytes(needed)} of memory, and {readable_bytes(free)} is available"
    if _footprint(problem, schedule, backend, trials, True)[0] <= free:
        raise InputError(
            f"keeping {schedule.save_count:,} fields needs {amounts}; save less often, or stream them to a file "
            "with output"
        )
    if schedule.sample_count * PER_SAMPLE > needed / 2:
        raise InputError(f"{schedule.sample_count:,} samples need {amounts}; lengthen sample_every")
    shape = " × ".join(map(str, problem.grid.shape))
    raise InputError(f"a grid of {shape} points needs {amounts}; use fewer points or a larger machine")


def require_disk(path: Path, field_bytes: int, saves: int, written: int) -> None:
    """Refuse a run whose checkpoints and result do not fit beside `path`, given that `written` saves are there."""
    needed, free = _disk(field_bytes, saves, written), shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"saving {saves:,} fields needs {readable_bytes(needed)} of disk (each is there twice while the result is "
            f"put together), and {readable_bytes(free)} is free in {path.parent}; save less often or make room"
        )


def _disk(field_bytes: int, saves: int, written: int = 0) -> int:
    return saves * field_bytes + max(0, saves - written) * (field_bytes + 8192)


def _footprint(
    problem: Problem,
    schedule: Schedule,
    backend: str | None,
    trials: bool,
    streamed: bool,
    stages: Sequence[Stage] = (),
) -> tuple[int, int]:
    """The bytes of memory beyond the interpreter's, and of disk."""
    model = _miniature(problem)
    real = model.is_real(schedule.start, schedule.end)
    wave = 16 * math.prod(problem.field_shape)
    field, points = wave // 2 if real else wave, math.prod(problem.grid.shape)
    potentials = sum(isinstance(value, Spatial) for _, value in problem.equation)

    held = field + (5 * wave if backend == "reference" else 1.1 * (2 * wave if real else wave))
    held += 24 * points * potentials + 4 * field * trials
    held += (16 * max(points, 2**21) + 24 * points) * 4 * len(problem.moving_potentials)
    held += NONLOCAL * points * _is_nonlocal(model)
    held += 2 * wave  # the initial field, and the temporary arrays of formulas and observables
    if any(isinstance(stage, Operation) for stage in stages):
        held += 16 * points * (2**problem.grid.ndim + problem.grid.ndim + 3)  # a transform on a grid twice as fine
    elif any(isinstance(stage, Dilation) for stage in stages):
        held += 2 * wave
    held += schedule.sample_count * PER_SAMPLE
    if streamed:
        return int(held), _disk(field, schedule.save_count)
    return int(held + schedule.save_count * field), 0


def _miniature(problem: Problem) -> Problem:
    """The same equation on a few points, with constants for potentials: it shows the structure at no cost."""
    constants = {
        name: Spatial(name, np.ones(()), moving=False) for name, value in problem.equation if isinstance(value, Spatial)
    }
    grid = problem.grid
    few = Grid([min(size, 8) for size in grid.shape], grid.radius, grid.center)
    return Problem(problem.equation.model_copy(update=constants), few, problem.t)


def _is_nonlocal(problem: Problem) -> bool:
    remainder = problem.remainder(problem.t)
    return isinstance(remainder, Interaction) and remainder.convolution is not None
