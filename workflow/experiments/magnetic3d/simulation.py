"""A Gaussian in a uniform magnetic field and a periodic potential of strength α."""

import numpy as np
import xarray as xr

import splitcore as sc
from splitcore_workflow.simulating import MakeEquation, solve


def evolve(equation: MakeEquation, grid: sc.Grid, alpha: float, method: str, dt: float, t_end: float) -> xr.Dataset:
    x1, x2, x3 = mesh = grid.mesh()
    potential = alpha * (60 + sum(20 * np.cos(2 * np.pi * (x + 5) / 10) for x in mesh))
    initial = 2 ** (3 / 8) / np.pi**1.5 * np.exp(-((x1 - 1) ** 2 + x2**2 + x3**2) / np.sqrt(2))
    options = {"t_end": t_end, "sample_every": t_end, "observe": ["mass", "energy"]}
    return solve(equation(potential=potential), grid, initial, dt=dt, method=method, **options).drop_vars("u")
