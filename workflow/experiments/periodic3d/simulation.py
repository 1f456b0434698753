"""Two Gaussians in a rotating anisotropic trap whose frequencies are commensurate."""

import numpy as np
import xarray as xr

import splitcore as sc
from splitcore.plugin import Array
from splitcore_workflow.simulating import MakeEquation, l2_norm, solve


def initial(x1: Array, x2: Array, x3: Array) -> Array:
    return (2 / np.pi) ** 3 * np.exp(-(x1**2) - (x3 - 1) ** 2) * (np.exp(-(x2**2)) + 1j * np.exp(-((x2 + 1) ** 2)))


def evolve(
    equation: MakeEquation,
    grid: sc.Grid,
    method: str,
    dt: float,
    t_end: float,
    save_at: list[float],
    sample_every: float,
    fit_to: float | None = None,
) -> xr.Dataset:
    """`recurrence` is the relative distance from ±ψ₀, the exact solution at the multiples of 180.

    With `fit_to`, the run is on the grid that `suggest_grid` proposes for that error.
    """
    if fit_to is not None:
        grid = sc.suggest_grid(equation(), grid, initial, t_end=t_end, tol=fit_to)
    options = {"save_at": save_at, "sample_every": sample_every, "observe": ["mass", "energy"], "probes": [[0, 0, 0]]}
    run = solve(equation(), grid, initial, dt=dt, method=method, t_end=t_end, **options)
    first = run.u.values[0]
    distances = [
        l2_norm(u - (-1) ** round(t / 180) * first, grid) / l2_norm(first, grid) if t % 180 == 0 else np.nan
        for t, u in zip(run.time.values, run.u.values, strict=True)
    ]
    run = run.assign(recurrence=("time", distances), points=("side", list(grid.shape)))
    return run.assign(radii=("side", list(grid.radius))).sel(x3=0, method="nearest").isel(point=0)
