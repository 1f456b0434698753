"""What the features cost, each over the plain GPE step on 256²."""

import warnings
from collections.abc import Iterator

import numpy as np

import splitcore as sc
from benchmarks.problems import DT, cloud, gpe, label, stepping
from benchmarks.timing import Row, interleaved

LONG_RUN = 10_000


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


def rows() -> Iterator[Row]:
    yield from long_runs((256, 256), repeats=5)
    yield from long_runs((120, 105), repeats=9)
    grid, steps = sc.Grid((256, 256), 8), 256
    u = cloud(grid)
    driven_gpe = gpe(omega=lambda t: 0.5 * np.tanh(1 + t), gamma=lambda t: 1 + 0.1 * np.sin(2 * t))
    mixture = sc.equation("mixture", beta=[[100, 80], [80, 90]], omega=0.5, rabi=1)
    plain, driven, double = interleaved(
        stepping(gpe(), grid, u, steps),
        stepping(driven_gpe, grid, u, steps),
        stepping(mixture, grid, np.stack([u, u.T]) / np.sqrt(2), steps),
    )
    yield Row("a step with Ω(t) and γ(t), 256²", driven / plain, most=2)
    yield Row("a step of two components with Rabi coupling, 256²", double / plain, most=2.3)
    yield from local_terms(grid, steps)


def moving_spot(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
    return 20 * np.exp(-((x - 2 * np.cos(t)) ** 2 + (y - 2 * np.sin(t)) ** 2) / 0.5)


def local_terms(grid: sc.Grid, steps: int) -> Iterator[Row]:
    u = cloud(grid)
    terms: dict[str, tuple[dict[str, object], float | None]] = {
        "a moving Gaussian spot": ({"potential": moving_spot}, 2),
        "the nonlinearity 2.5·n·√n": ({"nonlinearity": lambda n: 2.5 * n * np.sqrt(n)}, 2),
        "damping": ({"damping": 0.03, "chemical_potential": 6}, 2),
        "three-body loss": ({"nonlinearity": lambda n: -0.5j * n**2}, None),
    }
    tasks = [stepping(gpe(omega=0, **changes), grid, u, steps) for changes, _ in terms.values()]
    plain, *times = interleaved(stepping(gpe(omega=0), grid, u, steps), *tasks)
    for (name, (_, most)), time in zip(terms.items(), times, strict=True):
        yield Row(f"a step with {name}, over the plain one; 256², no rotation", time / plain, most=most)
