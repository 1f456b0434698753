"""A Gaussian under a rotation of four dimensions, against the exact solution."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import xarray as xr

import splitcore as sc
from splitcore.plugin import Array
from splitcore_workflow.simulating import MakeEquation, anatomy, l2_norm, solve


def evolve(
    equation: MakeEquation,
    grid: sc.Grid,
    method: str,
    dt: float,
    t_end: float,
    sample_every: float,
    center: list[float],
    sharpness: float,
    cut: float,
    pivot: int | None = None,
) -> xr.Dataset:
    transport: Any = equation()
    if (transport.matrix + transport.matrix.T).any():
        raise sc.InputError("transport4d knows the exact solution of a rotation only; give a skew-symmetric matrix")

    def exact(t: float) -> Array:
        """A rotation only moves the centre, so the solution stays a product over the axes."""
        moved = scipy.linalg.expm(-t * transport.matrix) @ center
        factors = (np.exp(-sharpness * (x - c) ** 2) for x, c in zip(grid.mesh(), moved, strict=True))
        return np.asarray(math.prod(factors, start=(2 / np.pi) ** 4))

    def error(u: Array, t: float) -> float:
        difference = exact(t)
        difference -= u
        return l2_norm(difference, grid)

    chosen = method if pivot is None else sc.method(method, pivot=pivot)
    run = solve(transport, grid, exact(0), dt=dt, method=chosen, t_end=t_end, sample_every=sample_every, observe=error)
    run["exact"] = run.u.dims[1:], exact(t_end)
    return run.sel(x3=cut, x4=cut, method="nearest")


def factors(equation: MakeEquation, grid: sc.Grid, dt: float, pivot: int) -> xr.Dataset:
    return xr.Dataset(anatomy(sc.Propagator(equation(), grid, dt, method=sc.method("esr", pivot=pivot), threads=1), dt))
