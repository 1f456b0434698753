"""The memory, disk and time that a run will need, found without allocating anything the size of its grid.

benchmarks/memory_estimate.py holds the memory against measured peaks.
"""

import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from splitcore.accuracy.tolerance import order_for
from splitcore.algebra.factor import Dilation
from splitcore.contracts.base import with_values
from splitcore.contracts.equation import Equation
from splitcore.contracts.potentials import Spatial
from splitcore.contracts.remainder import Interaction
from splitcore.contracts.stages import Operation, Stage
from splitcore.errors import InputError
from splitcore.execution.executor import Executor, chosen_backend
from splitcore.grid import Grid
from splitcore.machine import available_memory, readable_bytes
from splitcore.running.settings import Settings
from splitcore.stepping.problem import Problem
from splitcore.stepping.stepper import Stepper

INTERPRETER = 450e6  # bytes: Python with the libraries loaded, while it compiles the kernels
START = 2.0  # seconds to start, once the kernels are compiled
PER_TRANSFORM = {"fused": 3e-9, "reference": 3e-8}  # seconds per point, on one thread
PER_CALL = 2e-6  # seconds that a transform takes, however small
FACTORING = 1e-3  # seconds to work out a step of order 2 whose coefficients depend on time
SAMPLING, SAVING = 5e-4, 5e-3  # seconds for a sample and for a save, however small
SAMPLE_TRANSFORMS = 10  # what the observables cost along each axis
PER_SAMPLE = 1500  # bytes for the observables of one sample
NONLOCAL = 200  # bytes per point for a convolution in free space, which works on a larger grid
SEARCH_FIELDS, SEARCH_ITERATIONS = 20, 5000
DISK_RATE = 2e8  # bytes per second
STEPS_PER_TIME = 1000  # with `tol`, a guess at the steps of all trial runs in one unit of time


class Cost(NamedTuple):
    memory: int  # bytes at the peak, for the whole process
    disk: int  # bytes at the peak, when the checkpoints and the result are both there; 0 without `output`
    seconds: float  # on one thread; good to a factor of a few, and no more than a guess with `tol`
    threads: int = 1  # as many as the grid keeps busy

    def resources(self) -> dict[str, int]:
        """What to ask of a cluster, in Snakemake's units of MB and minutes. The margins cover compiling too."""
        return {"mem_mb": math.ceil(1.25 * self.memory / 1e6), "runtime": math.ceil(5 + 3 * self.seconds / 60)}


def cost_of_run(equation: Equation, grid: Grid, settings: Settings, *, streamed: bool = False) -> Cost:
    """`streamed` says that the saved fields will go to a file."""
    schedule, problem = settings.schedule, Problem(equation, grid, settings.schedule.start)
    model = _miniature(problem)
    order = order_for(model, schedule, settings.tol) if settings.order is None else settings.order
    dt = min(schedule.span, settings.dt or 1 / STEPS_PER_TIME)
    real = model.is_real(schedule.start, schedule.end)
    stepper = Stepper(model, Executor(model.grid, model.components, "reference", 1), settings.method, order)
    stages = stepper.one_step(schedule.start, dt, real).stages
    footprint = _footprint(problem, settings, streamed, stages)

    per_point = PER_TRANSFORM.get(settings.backend or "fused", 0)
    per_transform = math.prod(problem.field_shape) * per_point + PER_CALL
    transforms = stepper.fft_count(schedule.start, dt, real) + 1 + _outside_the_kernel(problem, stages, order)
    per_step = transforms * per_transform
    if problem.depends_on_time:
        per_step += FACTORING * (order - 1)
    steps = schedule.span / dt
    if schedule.sample_every:
        samples: float = schedule.sample_count
        steps += samples  # a sample between two steps cuts one in two
    else:
        samples = min(schedule.sample_count, steps + 1)
    per_sample = SAMPLE_TRANSFORMS * grid.ndim * per_transform + SAMPLING
    saving = schedule.save_count * SAVING + footprint.disk / DISK_RATE
    seconds = START + steps * per_step + samples * per_sample + saving
    return Cost(int(INTERPRETER + footprint.memory), footprint.disk, seconds, _threads(problem))


def _outside_the_kernel(problem: Problem, stages: Sequence[Stage], order: int) -> int:
    """What the flows that are left to NumPy cost in a step, counted in transforms."""
    per_flow = 0
    if problem.time_dependent_potentials:
        per_flow += 20
    if _is_nonlocal(_miniature(problem)):
        per_flow += 100
    operations = sum(isinstance(stage, Operation) for stage in stages)
    dilations = sum(isinstance(stage, Dilation) for stage in stages)
    return per_flow * (order - 1) + 100 * operations + 10 * dilations


def cost_of_search(equation: Equation, grid: Grid, t: float = 0) -> Cost:
    """For a ground state. The time is that of a hard search, as for a vortex lattice."""
    problem = Problem(equation, grid, t)
    points = math.prod(problem.field_shape)
    seconds_per_point, bytes_per_point = 2e-7, 16 * SEARCH_FIELDS
    if _is_nonlocal(_miniature(problem)):
        seconds_per_point, bytes_per_point = seconds_per_point + 1e-6, bytes_per_point + NONLOCAL
    seconds = START + SEARCH_ITERATIONS * (1e-3 + points * seconds_per_point)
    return Cost(int(INTERPRETER + points * bytes_per_point), 16 * points, seconds, _threads(problem))


def _threads(problem: Problem) -> int:
    return min(8, max(1, math.prod(problem.field_shape) // 2**18))


def require_memory(problem: Problem, settings: Settings, streamed: bool) -> None:
    """Refuse a run that this machine cannot hold."""
    schedule = settings.schedule
    needed, free = _footprint(problem, settings, streamed).memory, available_memory()
    if needed <= free:
        return
    amounts = f"about {readable_bytes(needed)} of memory, and {readable_bytes(free)} is available"
    if _footprint(problem, settings, streamed=True).memory <= free:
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


class Footprint(NamedTuple):
    memory: int  # bytes beyond the interpreter's
    disk: int


def _footprint(problem: Problem, settings: Settings, streamed: bool, stages: Sequence[Stage] = ()) -> Footprint:
    schedule, model = settings.schedule, _miniature(problem)
    real = model.is_real(schedule.start, schedule.end)
    complex_field = 16 * math.prod(problem.field_shape)
    field, points = complex_field // 2 if real else complex_field, math.prod(problem.grid.shape)
    potentials = sum(isinstance(value, Spatial) for _, value in problem.equation)

    held: float = field + 2 * complex_field  # also the initial field, and the temporaries of formulas and observables
    if chosen_backend(settings.backend) == "reference":
        held += 5 * complex_field
    else:  # a padded copy, in two layouts if it is real
        held += 1.1 * (2 * complex_field if real else complex_field)
    held += 2 * complex_field  # the copies on which the errors are measured
    held += 2 * 24 * points * potentials  # on the mesh, and on a shifted one
    held += (16 * max(points, 2**21) + 24 * points) * 4 * len(problem.time_dependent_potentials)  # a batch of them
    if settings.tol is not None:
        held += 4 * field
    if _is_nonlocal(model):
        held += NONLOCAL * points
    if any(isinstance(stage, Operation) for stage in stages):
        held += 16 * points * (2**problem.grid.ndim + problem.grid.ndim + 3)  # a transform on a grid twice as fine
    elif any(isinstance(stage, Dilation) for stage in stages):
        held += 2 * complex_field
    held += schedule.sample_count * PER_SAMPLE
    if streamed:
        return Footprint(int(held), _disk(field, schedule.save_count))
    return Footprint(int(held + schedule.save_count * field), 0)


def _miniature(problem: Problem) -> Problem:
    """The same equation on a few points, with constants for potentials: it shows the structure at no cost."""
    constants = {
        name: Spatial(name, np.ones(()), depends_on_time=False)
        for name, value in problem.equation
        if isinstance(value, Spatial)
    }
    grid = problem.grid
    few = Grid([min(size, 8) for size in grid.shape], grid.radius, grid.center)
    return Problem(with_values(problem.equation, constants), few, problem.t)


def _is_nonlocal(problem: Problem) -> bool:
    remainder = problem.frozen(problem.t).remainder(problem.grid)  # unchecked: its arrays may not fit a miniature
    return isinstance(remainder, Interaction) and remainder.convolution is not None
