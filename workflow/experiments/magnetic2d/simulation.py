"""A wave packet in a uniform magnetic field."""

from typing import Any

import numpy as np
import xarray as xr

import splitcore as sc
from splitcore_workflow.simulating import MakeEquation, l2_norm, solve


def evolve(
    equation: MakeEquation, grid: sc.Grid, method: str, dt: float, t_end: float, sample_every: float
) -> xr.Dataset:
    """`revival` tests the whole field: the Landau levels make the exact solution −ψ₀ after one cyclotron period."""
    magnetic: Any = equation()
    x1, x2 = grid.mesh()
    initial = np.exp(-20 * (x1 - 0.05) ** 2 - 20 * (x2 - 0.1) ** 2 + 1j * np.sin(x1) * np.sin(x2) / magnetic.epsilon)
    options = {"sample_every": sample_every, "observe": ["mass", "energy"]}
    run = solve(magnetic, grid, initial, dt=dt, method=method, t_end=t_end, **options)
    turn = solve(magnetic, grid, initial, dt=dt, method=method, t_end=2 * np.pi / abs(float(magnetic.field)), **options)
    revival = l2_norm(turn.u[-1] + initial, grid) / l2_norm(initial, grid)
    return run.assign(density=abs(run.u) ** 2, revival=revival, epsilon=magnetic.epsilon).drop_vars("u")
