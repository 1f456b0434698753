"""The arguments of a run, checked before any long work."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.contracts.method import Method
from splitcore.errors import InputError
from splitcore.execution.executor import Executor
from splitcore.grid import Grid
from splitcore.progress import checked_progress
from splitcore.running.estimate import require_memory
from splitcore.running.observables import Observable, probe_points, select
from splitcore.running.resume import earlier_run
from splitcore.running.schedule import Schedule
from splitcore.running.tolerance import checked_tol, order_for
from splitcore.stepping.problem import Problem
from splitcore.stepping.stepper import Stepper
from splitcore.storage.files import output_path


@dataclass(frozen=True)
class Plan:
    """All of a run but its initial field. Of `dt` and `tol`, one is None."""

    problem: Problem
    schedule: Schedule
    stepper: Stepper
    method: str
    dt: float | None
    tol: float | None
    real: bool  # whether a real field stays real
    observables: dict[str, Observable]
    probes: Array | None
    progress: bool | None
    output: Path | None
    resume: bool
    overwrite: bool


def prepare(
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
    observe: Any = None,
    probes: Any = None,
    threads: int | None = None,
    backend: str | None = None,
    progress: bool | None = None,
    output: Any = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Plan:
    """Takes the arguments of `solve`, less the initial field, which may itself take long to find."""
    schedule = Schedule.checked(t_start, t_end, save_every, save_at, sample_every)
    if (dt is None) == (tol is None):
        raise InputError("give either the step dt or the tolerance tol, and not both")
    dt, tol = (schedule.checked_dt(dt), None) if tol is None else (None, checked_tol(tol))
    progress, output = checked_progress(progress), _checked_output(output, resume, overwrite)
    problem = Problem(equation, grid, schedule.start)
    require_memory(problem, schedule, backend, trials=tol is not None, streamed=output is not None)

    if order is None:
        order = 2 if tol is None else order_for(problem, schedule, tol)
    stepper = Stepper(problem, Executor(grid, problem.components, backend, threads), method, order)
    stepper.check(schedule.start, schedule.end)
    real, span = problem.is_real(schedule.start, schedule.end), schedule.end - schedule.start
    chosen = stepper.one_step(schedule.start, min(dt or span / 100, span), real).method
    observables = select(problem, real, observe, probes)
    points = None if probes is None else probe_points(grid, probes)
    plan = Plan(
        problem, schedule, stepper, chosen, dt, tol, real, observables, points, progress, output, resume, overwrite
    )
    if output is not None:
        earlier_run(plan)
    return plan


def _checked_output(output: Any, resume: Any, overwrite: Any) -> Path | None:
    for name, flag in (("resume", resume), ("overwrite", overwrite)):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {flag!r:.60}; the file goes in output")
        if flag and output is None:
            raise InputError(f"{name} needs a file; give it as output")
    if resume and overwrite:
        raise InputError("resume goes on with a run and overwrite replaces it; give one of them")
    return None if output is None else output_path(output)
