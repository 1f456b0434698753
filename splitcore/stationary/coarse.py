"""The same equation on fewer points of the same box, where trying many starts is cheap."""

import math
from dataclasses import replace

import numpy as np
import scipy.fft

from splitcore.arrays import Array
from splitcore.contracts.base import with_values
from splitcore.contracts.component_potentials import Numbers
from splitcore.contracts.potentials import Spatial
from splitcore.grid import Grid
from splitcore.stationary.attraction import Binding
from splitcore.stationary.descent import Minimum
from splitcore.stationary.functional import Functional, total_density
from splitcore.stationary.landscape import Landscape
from splitcore.stepping.problem import Problem

RESOLVED_TRIAL_FRACTION = 1e-3
"""The share of the norm that a trial may have in the highest modes; its energy is then good to about the square."""

MODES_FROM_THE_EDGE = 0.3
"""A cloud that the box cuts off has high modes on every grid: this much of its share at the edge is excused."""

OCCUPIED_DENSITY = 0.01
"""The share of the peak density above which the flow must be resolved."""

CORE_WAVENUMBERS = 1.4
"""The wavenumbers in a vortex core or an interface, against √(2mE). It is a first try: too few are then raised."""

SURFACE_WAVENUMBERS = 2.5
"""Those in the surface of a droplet, against √(2m·depth) for the depth of its mean field."""

FEWEST_POINTS = 24
"""Along an axis: about what a Gaussian needs to be small both at the edge and in the highest modes."""

POINTS_MULTIPLE = 8
"""Sizes are multiples of this, for which transforms are fastest."""

WORTHWHILE_SIZE = 0.7
"""A coarse grid with a larger share of the user's points does not repay converging twice."""

SPIKE_REACH = 12
"""The radius, in cells, of a box that holds a cloud of a few cells with its tails."""


def needed_points(landscape: Landscape, outline: Minimum) -> Array:
    """The points per axis for the fastest flow in the cloud, plus the momenta in a vortex core or an interface."""
    functional = landscape.functional
    rho = total_density(outline.u)
    occupied = rho > OCCUPIED_DENSITY * rho.max()
    positions = np.array([np.broadcast_to(x, rho.shape)[occupied] for x in functional.mesh])
    flow = np.abs(landscape.gauge_offset[:, np.newaxis] + landscape.gauge_gradient @ positions).max(axis=1)
    core = np.sqrt(2 * outline.energy_scale / np.diag(landscape.inverse_mass))
    return _points_up_to(functional.grid, flow + CORE_WAVENUMBERS * core)


def points_for_a_droplet(landscape: Landscape, binding: Binding) -> Array:
    surface = np.sqrt(2 * binding.depth / np.diag(landscape.inverse_mass))
    return np.minimum(
        _points_up_to(landscape.functional.grid, SURFACE_WAVENUMBERS * surface), landscape.functional.grid.shape
    )


def grid_for_a_spike(landscape: Landscape, narrow_axes: list[int]) -> Grid:
    """One for a droplet that is a few cells wide along these axes. The box shrinks if the droplet may lie anywhere."""
    grid, depth = landscape.functional.grid, max(each.depth for each in landscape.attraction.bindings)
    shape, radius = list(grid.shape), list(grid.radius)
    for j in narrow_axes:
        surface = SURFACE_WAVENUMBERS * math.sqrt(2 * depth / landscape.inverse_mass[j, j])
        spacing = min(np.pi / surface, grid.spacing[j] / 2)
        if j in landscape.uniform_axes and j in landscape.open_axes:
            radius[j] = min(radius[j], SPIKE_REACH * grid.spacing[j])
        shape[j] = _fast_size(round(2 * radius[j] / spacing))
    return Grid(shape, radius, grid.center, grid.periodic)


def _fast_size(points: float) -> int:
    return int(POINTS_MULTIPLE * scipy.fft.next_fast_len(math.ceil(points / POINTS_MULTIPLE), real=True))


def _points_up_to(grid: Grid, highest_wavenumber: Array) -> Array:
    return np.maximum(FEWEST_POINTS, highest_wavenumber * 2 / np.pi * np.array(grid.radius))


def unresolved_axes(coarse: Landscape, fine: Landscape, u: Array) -> Array:
    """For each axis, whether it needs more points for this field, and can have them."""
    fractions = coarse.functional.norm_fractions(u)
    excused = np.where(fine.periodic, 0, MODES_FROM_THE_EDGE * fractions.edge)
    unresolved = fractions.highest_modes > RESOLVED_TRIAL_FRACTION + excused
    return unresolved & np.less(coarse.functional.grid.shape, fine.functional.grid.shape)


def coarsened(problem: Problem, fine: Landscape, points: Array) -> Landscape:
    """The landscape on about that many points, or `fine` itself if that would save little."""
    grid = problem.grid
    shape = [min(_fast_size(n), size) for n, size in zip(points, grid.shape, strict=True)]
    if grid.ndim == 1 or math.prod(shape) > WORTHWHILE_SIZE * math.prod(grid.shape):
        return fine
    coarse = Grid(shape, grid.radius, grid.center, grid.periodic)
    frozen = problem.frozen(problem.t)
    potentials = {
        name: Numbers(name, _sampled(getattr(frozen, name), grid, coarse), depends_on_time=False)
        for name, value in problem.equation
        if isinstance(value, Spatial) and not callable(getattr(frozen, name))  # a nonlinearity stays a function
    }
    equation = with_values(problem.equation, potentials)
    functional = fine.functional
    filling = None if functional.filling is None else _sampled(functional.filling, grid, coarse)
    try:
        on_fewer_points = Functional.of(
            Problem(equation, coarse, problem.t), functional.masses, functional.executor.threads
        )
        if on_fewer_points.local_field is not None:
            on_fewer_points.local_field.at(functional.mean_density)
    except (ValueError, IndexError):  # the equation holds a table of the user's grid
        return fine
    return Landscape(replace(on_fewer_points, filling=filling))


def _sampled(values: Array, source: Grid, target: Grid) -> Array:
    """A potential is not periodic and may have walls, so it is interpolated by cubics that never overshoot."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and most searches do without

    for j, (old, new) in enumerate(zip(source.axes, target.axes, strict=True)):
        if old.size != new.size:
            with np.errstate(over="ignore"):  # it takes harmonic means of slopes, some of which all but vanish
                values = PchipInterpolator(old, values, axis=j - source.ndim)(new)
    return values
