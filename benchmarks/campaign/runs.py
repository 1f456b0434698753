"""Solve each random problem on a few random grids and steps, and hold the warnings against the true errors."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import splitcore as sc
from benchmarks.campaign.problems import FINE_SPACING, WIDE_RADIUS, Problem, points, random_problem, solution
from benchmarks.timing import distance

LARGE, SMALL = 0.05, 1e-4  # an error that must be warned of, and one that must not
UNSETTLED = 1e-2  # a problem is left out if the two runs behind its reference differ by more
GRIDS, STEPS = 2, 3  # for each problem, and for each grid
MOST_STEPS_OF_ADVICE = 4000


class Outcome(NamedTuple):
    seed: int
    kind: str
    setting: str
    error: float  # against the solution on a far wider and finer grid
    time_error: float  # against the solution on the same grid
    grid_error: float  # of that solution
    uncertainty: float  # of the time error
    error_estimate: float
    aliasing_estimate: float
    warning: str
    time_error_as_advised: float | None  # None if no step was advised, or it was too short to try

    @property
    def is_missed(self) -> bool:
        return self.error > LARGE and not self.warning

    @property
    def names_the_cause(self) -> bool:
        names_the_step, names_the_grid = "shorter dt" in self.warning, bool(re.search("points|radius", self.warning))
        return (names_the_step or self.time_error <= LARGE) and (names_the_grid or self.grid_error <= LARGE)

    @property
    def is_false_alarm(self) -> bool:
        """By the estimates. The shares at the boundary are meant to warn of errors down to 2e-7."""
        return self.error < SMALL and "estimated" in self.warning

    @property
    def is_smooth(self) -> bool:
        """Whether the grid holds the problem, and the time error is both known and not yet of order 1."""
        return self.grid_error < SMALL and self.uncertainty < self.time_error < 0.3


def outcomes(seed: int) -> Iterator[Outcome]:
    problem, rng = random_problem(seed), np.random.default_rng([seed, 1])
    truth, difference = solution(problem, points(WIDE_RADIUS, FINE_SPACING))
    if difference > UNSETTLED:
        return
    for _ in range(GRIDS):
        radius, spacing = rng.choice([6, 10, 16, 16]), rng.choice([1 / 2, 1 / 4, 1 / 8, 1 / 8, 1 / 16])
        centre = rng.integers(-16, 16) * FINE_SPACING
        x = points(radius, spacing, centre)
        grid, true = sc.Grid((len(x),), radius, centre), truth[np.rint((x + WIDE_RADIUS) / FINE_SPACING).astype(int)]
        on_grid, difference = solution(problem, x)
        for _ in range(STEPS):
            dt = rng.choice([0.1, 0.05, 10 ** rng.uniform(-2.7, -0.4), 10 ** rng.uniform(-2.7, -1.5)])
            order = 2 if problem.kind == "absorber" else int(rng.choice([2, 2, 4, 6]))
            dt = min(dt if order == 2 else max(dt, 0.01), problem.t_end)
            run, warning = _solved(problem, grid, dt, order)
            advice, as_advised = re.search(r"dt = ([0-9.e+-]+), or", warning), None
            if advice and problem.t_end / float(advice[1]) * (order - 1) <= MOST_STEPS_OF_ADVICE:
                as_advised = distance(_solved(problem, grid, float(advice[1]), order)[0].u.values[-1], on_grid)
            yield Outcome(
                seed=seed,
                kind=problem.kind,
                setting=f"{len(x)} points, radius {radius}, dt = {dt:.3g}, order {order}",
                error=distance(run.u.values[-1], true),
                time_error=distance(run.u.values[-1], on_grid),
                grid_error=distance(on_grid, true),
                uncertainty=difference / 30,  # extrapolation gains far more than this where the runs have settled
                error_estimate=run.attrs["error_estimate"],
                aliasing_estimate=run.attrs["aliasing_estimate"],
                warning=warning,
                time_error_as_advised=as_advised,
            )


def _solved(problem: Problem, grid: sc.Grid, dt: float, order: int) -> tuple[Any, str]:
    equation = sc.equation("schrodinger", trap=problem.trap, potential=problem.total_potential(), beta=problem.beta)
    with warnings.catch_warnings(action="ignore", category=sc.ResolutionWarning):
        run = sc.solve(
            equation, grid, problem.initial, t_end=problem.t_end, dt=dt, order=order, observe=[], progress=False
        )
    return run, "" if run.attrs["resolution"] == "resolved" else run.attrs["resolution"]
