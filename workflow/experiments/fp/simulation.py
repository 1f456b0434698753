"""A perturbed Maxwellian relaxes."""

import numpy as np
import xarray as xr

import splitcore as sc
from splitcore_workflow.simulating import MakeEquation, solve


def evolve(equation: MakeEquation, grid: sc.Grid, dt: float, t_end: float) -> xr.Dataset:
    x, v = grid.mesh()
    maxwellian = np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    initial = maxwellian * (1 + 0.5 * np.sin(x) * np.cos(np.pi * v / 7))
    run = solve(equation(), grid, initial, dt=dt, method="kinetic", t_end=t_end, sample_every=dt)
    return run.assign(maxwellian=("x2", maxwellian.ravel()))
