"""The ground state of a fast-rotating condensate, released into a slightly elliptic trap."""

from typing import Any

import xarray as xr

import splitcore as sc
from splitcore.plugin import Array
from splitcore_workflow.simulating import MakeEquation, solve


def ground(equation: MakeEquation, grid: sc.Grid) -> xr.Dataset:
    return sc.ground_state(equation(), grid, threads=1, progress=False)


def evolve(
    equation: MakeEquation,
    grid: sc.Grid,
    start: xr.Dataset,
    gamma: list[float],
    dt: float,
    t_end: float,
    save_at: list[float],
    sample_every: float,
) -> xr.Dataset:
    deformed: Any = equation(gamma=gamma)

    def interaction(u: Array) -> float:
        """½β∫|ψ|⁴, which the paper's formula for the energy counts twice."""
        return float(deformed.beta / 2 * (abs(u) ** 4).sum() * grid.cell_volume)

    options = {"save_at": save_at, "sample_every": sample_every, "observe": ["mass", "energy", interaction]}
    return solve(deformed, grid, start, dt=dt, method="esqm", t_end=t_end, **options)
