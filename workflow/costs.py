"""The memory and time that each simulation declares, from the engine's own estimate."""

import math
from functools import cache

from splitcore import InputError
from splitcore.running.estimate import START, Estimate, estimate
from splitcore_workflow.catalogue import Plan
from splitcore_workflow.runs import Run, Settings, arguments

SEARCH = {"dt": 1e-3, "t_end": 20}  # a ground state costs at most about as much as these steps
FIELDS = 6  # complex arrays for the exact solution and for the plan whose factors are recorded


def of(run: Run) -> Estimate:
    return _of(run.model_dump_json())


@cache
def _of(text: str) -> Estimate:
    run = Run.model_validate_json(text)
    try:
        cases = [_of_case(case) for case in run.cases()]
    except InputError as error:
        raise InputError(f"the run {run.experiment}/{run.name}: {error}") from None
    return Estimate(max(case.memory for case in cases), 0, START + sum(case.seconds for case in cases))


def _of_case(case: Settings) -> Estimate:
    """Less the start of the process. A race counts as a run of each method per repeat, with all plans alive at once."""
    given = arguments(case)
    equation, grid = given.pop("equation")(), given.pop("grid")
    if "dt" not in given:
        given |= SEARCH
    given.setdefault("t_end", given["dt"] * given.get("steps", 1))
    method = given.pop("method", None)
    estimates = [estimate(equation, grid, method=each, **given) for each in given.get("methods", [method])]
    memory = max(each.memory for each in estimates) + FIELDS * 16 * math.prod(grid.shape) * len(estimates)
    return Estimate(memory, 0, given.get("repeats", 1) * sum(each.seconds - START for each in estimates))


def priority(plan: Plan, run: Run) -> int:
    """Timings go first, while no core is busy; then the longest chains of runs."""
    followers = [priority(plan, other) for other in plan.runs if run in plan.starts(other)]
    return 1 + math.ceil(of(run).seconds) + max(followers, default=0) + 100_000 * run.timed
