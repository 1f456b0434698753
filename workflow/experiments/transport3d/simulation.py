"""Two Gaussians under a rotation, against the exact solution."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import splitcore as sc
from splitcore.plugin import Array
from splitcore_workflow.simulating import MakeEquation, coarser, l2_norm, race, solve, transported


def two_bumps(beta: float, x1: Array, x2: Array, x3: Array) -> Array:
    along = np.exp(-((x1 - 0.3) ** 2) / beta) + np.exp(-((x1 + 0.3) ** 2) / beta)
    return along * np.exp(-(x2**2 + x3**2) / beta) / (2 * (np.pi * beta) ** 2)


def _method(name: str, pivot: int, tolerance: float) -> Any:
    options: dict[str, dict[str, Any]] = {"esr": {"pivot": pivot}, "nufft": {"tolerance": tolerance}}
    return sc.method(name, **options.get(name, {}))


def evolve(
    equation: MakeEquation,
    grid: sc.Grid,
    method: str,
    dt: float,
    t_end: float,
    beta: float,
    pivot: int,
    tolerance: float,
) -> xr.Dataset:
    transport: Any = equation()
    initial = partial(two_bumps, beta)

    def error(u: Array, t: float) -> float:
        return l2_norm(u - transported(initial, transport.matrix, grid, t), grid)

    options = {"t_end": t_end, "sample_every": dt, "observe": ["l2_norm", error]}
    return solve(transport, grid, initial, dt=dt, method=_method(method, pivot, tolerance), **options).drop_vars("u")


def cost(
    equation: MakeEquation,
    grid: sc.Grid,
    sizes: list[int],
    methods: list[str],
    dt: float,
    beta: float,
    pivot: int,
    tolerance: float,
    loose_tolerance: float,
    steps: int,
    repeats: int,
    seconds: float,
) -> xr.Dataset:
    """Two further entrants give FINUFFT its best chance: a loose tolerance, and ESR without our own kernel."""
    entrants = {name: {"method": _method(name, pivot, tolerance)} for name in methods}
    entrants["nufft_loose"] = {"method": _method("nufft", pivot, loose_tolerance)}
    entrants["esr_scipy"] = {"method": _method("esr", pivot, tolerance), "backend": "reference"}
    times = race(equation(), coarser(grid, sizes), partial(two_bumps, beta), dt, entrants, steps, repeats, seconds)
    return times.assign_attrs(tolerance=tolerance, loose_tolerance=loose_tolerance)
