"""What the features cost, each over the plain GPE step on 256²."""

import itertools
import math
import warnings
from collections.abc import Iterator
from unittest import mock

import numpy as np

import splitcore as sc
from benchmarks import work_precision
from benchmarks.problems import DT, cloud, gpe, label, stepping
from benchmarks.timing import Row, interleaved

LONG_RUN, SHORT_RUN = 10_000, 1000


def long_runs(shape: tuple[int, ...], repeats: int) -> Iterator[Row]:
    grid, equation = sc.Grid(shape, 10), gpe(beta=10)
    u = cloud(grid)

    def solve(**options: object) -> object:
        return sc.solve(equation, grid, u, t_end=LONG_RUN * DT, dt=DT, threads=1, progress=False, **options)

    def advance() -> np.ndarray:
        return sc.Propagator(equation, grid, DT, threads=1).advance(u, LONG_RUN)

    with warnings.catch_warnings(action="ignore", category=sc.ResolutionWarning):
        plain, observed, checked = interleaved(advance, solve, lambda: solve(observe=[]), repeats=repeats)
    yield Row(f"`solve` over `advance`, 10,000 steps on {label(shape)}", observed / plain, most=1.1)
    yield Row("the same with no observables: the checks of accuracy", checked / plain, most=1.05)
    drift = abs(np.sum(np.abs(advance()) ** 2) / np.sum(np.abs(u) ** 2) - 1)
    yield Row("relative drift of the mass in those steps", drift, most=1e-11)


def error_estimates(shape: tuple[int, ...], repeats: int) -> Row:
    """Their share is largest in a short run. The same run is timed with them taken out."""
    grid, equation = sc.Grid(shape, 10), gpe(beta=10, omega=0, potential=lambda x, *others: np.cos(x))

    def initial(*x: np.ndarray) -> object:
        return math.prod(np.exp(-((each - 0.3) ** 2) / 2) / np.pi**0.25 for each in x)

    def solve() -> object:
        return sc.solve(equation, grid, initial, t_end=SHORT_RUN * DT, dt=DT, threads=1, progress=False)

    def solve_without() -> object:
        with (
            mock.patch("splitcore.running.start.ErrorEstimates", NoEstimates),
            mock.patch("splitcore.accuracy.monitor.initial_aliasing", lambda *arguments: 0.0),
        ):
            return solve()

    with warnings.catch_warnings(action="ignore", category=sc.ResolutionWarning):
        without, whole = interleaved(solve_without, solve, repeats=repeats)
    return Row(f"1,000 steps on {label(shape)}, with the error estimates over without", whole / without, most=1.1)


class NoEstimates:
    of_time = False

    def __init__(self, *arguments: object, **options: object) -> None:
        self.before = self.aliasing = lambda *arguments: 0.0


def tolerance(repeats: int) -> Row:
    """The best step is the longest that meets the tolerance, which is found by trying each."""
    equation, grid, u = work_precision.equation(), work_precision.GRID, work_precision.VORTEX
    exact, tol = work_precision.splitting("esqm", 6, 100), work_precision.TARGET

    def solve(**step: float) -> np.ndarray:
        return sc.solve(equation, grid, u, t_end=1, threads=1, progress=False, **step).u.values[-1]

    def meets(last: np.ndarray) -> bool:
        return bool(np.linalg.norm(last - exact) <= tol * np.linalg.norm(exact))

    if not meets(solve(tol=tol)):
        raise SystemExit("tol was not met")
    steps = next(steps for steps in itertools.count(20) if meets(work_precision.splitting("esqm", 6, steps)))
    by_hand, chosen, bare = interleaved(
        lambda: solve(dt=1 / steps, order=6),
        lambda: solve(tol=tol),
        lambda: work_precision.splitting("esqm", 6, steps),
        repeats=repeats,
    )
    note = f"{steps} steps by hand; over a bare `advance`, {np.median(chosen / bare):.2g}"
    return Row(f"`tol={tol:g}` over `solve` with the best step", chosen / by_hand, most=3, note=note)


def accuracy_rows() -> Iterator[Row]:
    for shape, repeats in (((256, 256), 11), ((64, 64, 64), 3), ((64, 64), 21), ((1024,), 21)):
        yield error_estimates(shape, repeats)
    yield tolerance(repeats=11)


def rows() -> Iterator[Row]:
    yield from long_runs((256, 256), repeats=5)
    yield from long_runs((120, 105), repeats=9)
    grid, steps = sc.Grid((256, 256), 8), 256
    u = cloud(grid)
    moving = gpe(omega=lambda t: 0.5 * np.tanh(1 + t), gamma=lambda t: 1 + 0.1 * np.sin(2 * t))
    mixture = sc.equation("mixture", beta=[[100, 80], [80, 90]], omega=0.5, rabi=1)
    plain, driven, double = interleaved(
        stepping(gpe(), grid, u, steps),
        stepping(moving, grid, u, steps),
        stepping(mixture, grid, np.stack([u, u.T]) / np.sqrt(2), steps),
    )
    yield Row("a step with Ω(t) and γ(t), 256²", driven / plain, most=2)
    yield Row("a step of two components with Rabi coupling, 256²", double / plain, most=2.3)
