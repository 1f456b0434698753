"""A ground state, moved off the centre of the trap, swings through it without changing shape."""

from typing import Literal

import numpy as np
import scipy.fft
import xarray as xr

import splitcore as sc
from splitcore.plugin import Array
from splitcore_workflow.simulating import MakeEquation, coarser, race, solve


def ground(equation: MakeEquation, grid: sc.Grid) -> xr.Dataset:
    return sc.ground_state(equation(), grid, threads=1, progress=False)


def shifted(state: xr.Dataset, grid: sc.Grid, shift: list[float]) -> Array:
    if (own := sc.Grid.from_dataset(state)).shape != grid.shape or own.radius != grid.radius:
        raise sc.InputError("a run and the ground state it starts from have different grids; give both the same")
    k1, k2 = np.meshgrid(*grid.wavenumbers, indexing="ij", sparse=True)
    return scipy.fft.ifftn(scipy.fft.fftn(state.u.values) * np.exp(-1j * (k1 * shift[0] + k2 * shift[1])))


def generic(x1: Array, x2: Array) -> Array:
    """A Gaussian of unit mass with no symmetry, which is not stationary in any frame."""
    return np.exp(-((x1 - 0.5) ** 2) / 4 - (x2 + 0.3) ** 2 / 3 + 0.5j * x2) / np.sqrt(np.pi * np.sqrt(3))


def evolve(
    equation: MakeEquation,
    grid: sc.Grid,
    start: xr.Dataset,
    shift: list[float],
    dt: float,
    t_end: float,
    sample_every: float,
) -> xr.Dataset:
    initial = shifted(start, grid, shift)
    run = solve(equation(), grid, initial, dt=dt, method="esqm", t_end=t_end, sample_every=sample_every)
    return run.drop_vars("u")


def converge(
    equation: MakeEquation,
    grid: sc.Grid,
    start: xr.Dataset,
    shift: list[float],
    datum: Literal["shifted", "generic"],
    method: str,
    dt: float,
    t_end: float,
) -> xr.Dataset:
    initial = shifted(start, grid, shift) if datum == "shifted" else generic
    return solve(equation(), grid, initial, dt=dt, method=method, t_end=t_end, sample_every=t_end).drop_vars("u")


def cost(
    equation: MakeEquation,
    grid: sc.Grid,
    sizes: list[int],
    methods: list[str],
    dt: float,
    steps: int,
    repeats: int,
    seconds: float,
) -> xr.Dataset:
    entrants = {method: {"method": method} for method in methods}
    return race(equation(), coarser(grid, sizes), generic, dt, entrants, steps, repeats, seconds)
