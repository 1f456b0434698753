"""The memory and time that each simulation declares, from the engine's own estimate."""

import math
from functools import cache

from pydantic import ValidationError

import splitcore as sc
from splitcore.plugin import Equation
from splitcore.running.cost import START, Cost, cost_of_run
from splitcore.running.settings import Settings as RunSettings
from splitcore_workflow.catalogue import Catalogue
from splitcore_workflow.runs import Settings, Simulation, arguments

SEARCH = {"dt": 1e-3, "t_end": 20}  # a ground state costs at most about as much as these steps
FIELDS = 6  # complex arrays for the exact solution and for the propagator whose factors are recorded
SCHEDULE = ("dt", "tol", "t_start", "t_end", "order", "save_at", "save_every", "sample_every")
UNKNOWN = Cost(2 * 10**9, 0, 600)  # for a task that makes its own grid
FIRST = 100_000  # a priority above the seconds of any run


def of(run: Simulation) -> Cost:
    return _of(run.model_dump_json())


@cache
def _of(text: str) -> Cost:
    run = Simulation.model_validate_json(text)
    try:
        cases = [_of_case(case) for case in run.cases()]
    except sc.InputError as error:
        raise sc.InputError(f"the run {run.experiment}/{run.name}: {error}") from None
    return Cost(max(case.memory for case in cases), 0, START + sum(case.seconds for case in cases))


def _of_case(case: Settings) -> Cost:
    """Less the start of the process. A race is a run of each method per repeat, with all propagators alive at once."""
    given = arguments(case)
    if "grid" not in given:
        return UNKNOWN
    grid, equation, methods = given["grid"], _equation(given), given.get("methods", [given.get("method")])
    if equation is None:  # on the same grid, one equation costs about as much as another
        equation, methods = sc.equation("schrodinger"), [None]
    schedule = {key: given[key] for key in SCHEDULE if key in given}
    if "dt" not in schedule and "tol" not in schedule:
        schedule = SEARCH | schedule
    schedule.setdefault("t_end", schedule.get("t_start", 0) + schedule.get("dt", 1) * given.get("steps", 1))
    estimates = [cost_of_run(equation, grid, RunSettings(method=method, **schedule)) for method in methods]
    memory = max(each.memory for each in estimates) + FIELDS * 16 * math.prod(grid.shape) * len(estimates)
    return Cost(memory, 0, given.get("repeats", 1) * sum(each.seconds - START for each in estimates))


def _equation(given: Settings) -> Equation | None:
    """None if the settings leave it to the task to make the equation, or to give a parameter that it needs."""
    try:
        return given["equation"]() if "equation" in given else None
    except sc.InputError as error:
        faults = error.__context__
        if isinstance(faults, ValidationError) and all(fault["type"] == "missing" for fault in faults.errors()):
            return None
        raise


def priority(catalogue: Catalogue, run: Simulation) -> int:
    """Timings go first, while no core is busy; then the longest chains of runs."""
    followers = [priority(catalogue, other) for other in catalogue.runs if run in catalogue.starts(other)]
    return 1 + math.ceil(of(run).seconds) + max(followers, default=0) + (FIRST if run.timed else 0)
