"""The problems that are timed."""

import math
from typing import Any

import numpy as np

import splitcore as sc
from benchmarks.timing import Task

DT, BETA, OMEGA = 1e-3, 100.0, 0.5
Shape = tuple[int, ...]


def label(shape: Shape) -> str:
    if len(shape) == 1:
        return f"{shape[0]:,} points"
    return f"{shape[0]}{'²³⁴'[len(shape) - 2]}" if len(set(shape)) == 1 else " × ".join(map(str, shape))


def cloud(grid: sc.Grid, dtype: type = complex) -> Any:
    """An off-centre Gaussian of unit mass, built without temporaries the size of the grid."""
    first, *others = (np.exp(-((x - 0.3 * (j + 1)) ** 2) / 2) / np.pi**0.25 for j, x in enumerate(grid.mesh()))
    return first.astype(dtype) * math.prod(others)


def gpe(**changes: Any) -> Any:
    return sc.equation("gpe", **({"beta": BETA, "omega": OMEGA} | changes))


def rotation(ndim: int) -> Any:
    upper = np.triu(np.arange(1.0, ndim**2 + 1).reshape(ndim, ndim), 1) / ndim**2
    return sc.equation("transport", matrix=upper - upper.T)


def step_count(shape: Shape) -> int:
    """Enough steps to last about a tenth of a second."""
    return max(16, 2**23 // math.prod(shape))


def stepping(equation: Any, grid: sc.Grid, u: Any, steps: int, threads: int = 1) -> Task:
    """`steps` steps through the public interface, with the conversions at both ends."""
    propagator, out = sc.Propagator(equation, grid, DT, threads=threads), np.empty_like(u)
    return lambda: propagator.advance(u, steps, t=0, out=out)
