"""The figures of "Choosing a grid" in docs/method.md: `python -m benchmarks.studies.suggested_grids`, about a minute.

It tries the constant `PUSH` of `suggest_grid` on condensates, random transport equations with long steps, and the
paper's periodic problem.
"""

import warnings
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.linalg import expm

import splitcore as sc
from benchmarks.timing import distance
from splitcore.accuracy import suggest
from splitcore.arrays import Array

TOL = 1e-8


def gaussian(center: Array, width: Array, *x: Array) -> Array:
    return np.exp(-sum(((each - c) / w) ** 2 for each, c, w in zip(x, center, width, strict=True)) / 2)


def condensates() -> None:
    """A unit Gaussian at (1, 0) in a rotating trap, to t = 2: what reaches the edge or the highest modes."""
    print(f"gpe, tol = {TOL:g}: the suggested shape, and the largest share at the edge or in the highest modes")
    for beta in (1, 10, 100):
        equation, cells = sc.equation("gpe", beta=beta, omega=0.5), []

        def initial(*x: Array) -> Array:
            return gaussian(np.array([1, 0]), np.ones(2), *x) / np.sqrt(np.pi)

        for push in (0.3, suggest.PUSH, 0.55):
            with patch.object(suggest, "PUSH", push), warnings.catch_warnings(action="ignore"):
                grid = sc.suggest_grid(equation, sc.Grid((96, 96), 10), initial, t_end=2, tol=TOL)
                resonant_step = np.pi / sum((np.pi / spacing) ** 2 / 2 for spacing in grid.spacing)
                run = sc.solve(equation, grid, initial, t_end=2, dt=min(0.01, resonant_step), progress=False)
            share = max(run.edge_fraction.max(), run.mode_fraction.max())
            cells.append(f"PUSH = {push}: {grid.shape[0]} × {grid.shape[1]}, {share:.0e}")
        print(f"  β = {beta:<3}  " + ";  ".join(cells), flush=True)


def transport(draws: int = 100) -> None:
    """Random matrices in two and three dimensions, in one to three steps, against f₀(expm(tM)x)."""
    rng, errors = np.random.default_rng(0), []
    for draw in range(draws):
        n = 2 if draw % 6 else 3
        matrix, t_end = rng.uniform(-1, 1, (n, n)), rng.uniform(0.3, 1.2)
        if draw % 4:  # shears can take it
            np.fill_diagonal(matrix, 0)
        if draw % 4 == 1:  # a rotation, which may go on for long
            matrix, t_end = matrix - matrix.T, 6 * t_end
        initial = partial(gaussian, rng.uniform(-2, 2, n), rng.uniform(0.5, 1.2, n))
        equation, given = sc.equation("transport", matrix=matrix), sc.Grid((72,) * n, 10)
        grid = sc.suggest_grid(equation, given, initial(*given.mesh()), t_end=t_end, tol=TOL)
        feet = np.tensordot(expm(t_end * matrix), np.broadcast_arrays(*grid.mesh()), axes=1)
        exact = initial(*feet)
        for steps in (1, 2, 3):
            f = sc.Propagator(equation, grid, t_end / steps).advance(initial(*grid.mesh()), steps)
            errors.append(distance(f, exact))
    print(f"transport, tol = {TOL:g}: the largest relative L² error of {len(errors)} runs is {max(errors):.0e}")


def periodic_problem() -> None:
    """The solution is known to change its sign in the time 180."""

    def initial(x: Array, y: Array, z: Array) -> Array:
        return np.exp(-(x**2) - (z - 1) ** 2) * (np.exp(-(y**2)) + 1j * np.exp(-((y + 1) ** 2)))

    equation = sc.equation("periodic3d")
    grid = sc.suggest_grid(equation, sc.Grid((56,) * 3, 7), initial, t_end=180, tol=1e-10)
    psi = initial(*grid.mesh())
    error = distance(sc.Propagator(equation, grid, 0.2).advance(psi, 900), -psi)
    print(f"periodic3d, tol = 1e-10: {grid.shape}, {np.prod(grid.shape) / 96**3:.2f} of 96³; error {error:.0e}")


if __name__ == "__main__":
    condensates()
    transport()
    periodic_problem()
