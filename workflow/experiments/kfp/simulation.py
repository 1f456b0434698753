"""Noise is smoothed and decays; and an exact step equals two of half its length."""

from typing import Literal

import numpy as np
import xarray as xr

import splitcore as sc
from splitcore_workflow.simulating import MakeEquation, anatomy, l2_norm, solve


def evolve(
    equation: MakeEquation, grid: sc.Grid, dt: float, t_end: float, save_at: list[float], sample_every: float, seed: int
) -> xr.Dataset:
    noise = np.random.default_rng(seed).random(grid.shape)
    initial = noise / (noise.sum() * grid.cell_volume)
    return solve(
        equation(), grid, initial, dt=dt, method="kinetic", t_end=t_end, save_at=save_at, sample_every=sample_every
    )


def halving(
    equation: MakeEquation, grid: sc.Grid, datum: Literal["maxwellian", "gaussian"], method: str, dt: float
) -> xr.Dataset:
    """The Maxwellian does not depend on x, so only the Gaussian exercises the transport."""
    x, v = grid.mesh()
    initial = np.exp(-(x**2 * (datum == "gaussian") + v**2) / 2)
    whole, half = (sc.Propagator(equation(), grid, step, method=method, threads=1) for step in (dt, dt / 2))
    return xr.Dataset(
        {"defect": l2_norm(whole.advance(initial) - half.advance(initial, 2), grid), **anatomy(whole, dt)}
    )
