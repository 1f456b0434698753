"""The same equation on fewer points of the same box, where trying many starts is cheap."""

import math

import numpy as np
import scipy.fft

from splitcore.accuracy.resolution import EDGE, MODES
from splitcore.arrays import Array
from splitcore.contracts.potentials import Spatial
from splitcore.grid import Grid
from splitcore.stationary.descent import Minimum
from splitcore.stationary.functional import Functional, density
from splitcore.stationary.landscape import Landscape
from splitcore.stepping.problem import Problem

LIMIT = 1e-3
"""The share of the norm that a trial may have in the highest modes; its energy is then good to about the square."""


def needed_points(landscape: Landscape, outline: Minimum) -> Array:
    """The points per axis for the fastest flow in the cloud, plus the momenta in a vortex core or an interface."""
    functional = landscape.functional
    rho = density(outline.u).sum(axis=0)
    cloud = np.array([np.broadcast_to(x, rho.shape)[rho > 0.01 * rho.max()] for x in functional.mesh])
    flow = np.abs(landscape.gauge[:, :1] + landscape.gauge[:, 1:] @ cloud).max(axis=1)
    core = np.sqrt(2 * outline.scale / np.diag(landscape.inverse_mass))
    return np.maximum(24, (flow + 1.4 * core) * 2 / np.pi * np.array(functional.grid.radius))


def unresolved_axes(coarse: Landscape, fine: Landscape, u: Array) -> Array:
    """The axes that need more points for this field, and can have them."""
    shares = coarse.functional.rim_shares(u)
    # A cloud that the box cuts off has high modes on every grid.
    unresolved = shares[MODES] > LIMIT + 0.3 * shares[EDGE] * ~fine.periodic
    return unresolved & np.less(coarse.functional.grid.shape, fine.functional.grid.shape)


def coarsened(problem: Problem, fine: Landscape, points: Array) -> Landscape:
    """The landscape on about that many points, or `fine` itself if that would save little."""
    grid = problem.grid
    shape = [
        min(8 * scipy.fft.next_fast_len(math.ceil(n / 8), real=True), size)
        for n, size in zip(points, grid.shape, strict=True)
    ]
    if grid.ndim == 1 or math.prod(shape) > 0.7 * math.prod(grid.shape):
        return fine
    coarse = Grid(shape, grid.radius, grid.center, grid.periodic)
    frozen = problem.frozen(problem.t)
    potentials = {
        name: Spatial(name, _sampled(getattr(frozen, name), grid, coarse), depends_on_time=False)
        for name, value in problem.equation
        if isinstance(value, Spatial)
    }
    equation = problem.equation.model_copy(update=potentials)
    functional = fine.functional
    return Landscape(
        Functional.of(Problem(equation, coarse, problem.t), functional.masses, functional.executor.threads)
    )


def _sampled(values: Array, source: Grid, target: Grid) -> Array:
    """A potential is not periodic and may have walls, so it is interpolated by cubics that never overshoot."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and most searches do without

    for j, (old, new) in enumerate(zip(source.axes, target.axes, strict=True)):
        if old.size != new.size:
            with np.errstate(over="ignore"):  # it takes harmonic means of slopes, some of which all but vanish
                values = PchipInterpolator(old, values, axis=j)(new)
    return values
