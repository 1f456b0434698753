"""Vortices: the zeros of a field round which its phase winds."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from splitcore.arrays import Array
from splitcore.contracts.labelled import field_at, in_grid_order, is_labelled
from splitcore.contracts.numbers import numeric
from splitcore.errors import InputError, positive_number
from splitcore.grid import Grid, axis_names, checked_grid
from splitcore.stepping.fields import sampled

MARGIN = 12
"""Cells by which a periodic axis is continued, so that a vortex on the seam is seen whole."""


def vortices(grid: Grid, psi: Any, *, threshold: float = 1e-3) -> xr.Dataset:
    """The position `x1`, `x2` and the `charge` of each vortex inside the cloud; x₁ + ix₂ has charge +1.

    A vortex is inside if a loop round it keeps to densities above `threshold` times the peak, and above the noise.
    On a 3-D grid `psi` is one slice, or the whole field, whose every plane of constant `x3` is then searched. The
    vortices of a mixture also have a `component`.
    """
    if checked_grid(grid).ndim not in (2, 3):
        raise InputError(f"vortices needs a grid with 2 or 3 axes, but this one has {grid.ndim}")
    if positive_number("threshold", threshold) >= 1:
        raise InputError(f"threshold is a fraction of the peak density and must be below 1, not {threshold:g}")
    field, axes = _field(grid, psi)
    rows = [np.zeros((0, 5))]
    for component, values in enumerate(field.reshape(-1, *(grid.shape[j] for j in axes))):
        values = np.atleast_3d(values / (np.abs(values).max() or 1))
        for k in range(values.shape[2]):
            marked = None if grid.periodic is None else [grid.periodic[j] for j in axes[:2]]
            cells, charges = _in_plane(values[:, :, k], marked, np.sqrt(threshold))
            rows.append(np.column_stack([cells, np.full(len(cells), k), charges, np.full(len(cells), component)]))
    found = np.concatenate(rows)
    columns = {axis_names(grid)[j]: grid.axes[j][0] + grid.spacing[j] * found[:, i] for i, j in enumerate(axes)}
    columns["charge"] = found[:, 3].astype(int)
    if field.ndim > len(axes):
        columns["component"] = found[:, 4].astype(int)
    return xr.Dataset({name: ("vortex", column) for name, column in columns.items()})


def _field(grid: Grid, psi: Any) -> tuple[Array, list[int]]:
    """The values, and the axes of the grid along which they lie."""
    axes = list(range(grid.ndim))
    if is_labelled(psi):
        psi, named = in_grid_order("psi", field_at("psi", psi), grid.axes)
        axes = named if len(named) > 1 else axes
    elif callable(psi):
        psi = sampled("psi", psi, grid)
    field = numeric("psi", psi)
    axes = axes[: max(2, field.ndim)]
    if field.shape[-len(axes) :] != tuple(grid.shape[j] for j in axes) or field.ndim > len(axes) + 1:
        raise InputError(
            f"psi has shape {field.shape} but the grid has {grid.shape}; pass one field on that grid, or a slice of "
            "it such as u[:, :, k] or u.sel(x1=0)"
        )
    return field, axes


def _in_plane(u: Array, periodic: list[bool] | None, level: float) -> tuple[Array, Array]:
    """Positions in cells, and charges."""
    if min(u.shape) < 6 or not np.iscomplexobj(u) or np.abs(u).max() < level:
        return np.zeros((0, 2)), np.zeros(0)
    shape = np.array(u.shape)
    margins = MARGIN * np.array([_joins_up(u), _joins_up(u.T)] if periodic is None else periodic)
    # A fourth difference all but removes a resolved field, and magnifies white noise by √70.
    noise = np.quantile(np.abs(np.diff(u, 4, axis=0)), 0.25) / np.sqrt(70 * np.log(4 / 3))
    u = np.pad(u, np.column_stack([margins, margins]), mode="wrap")
    dense = np.abs(u) > max(level, min(5 * noise, 0.3))
    cloud = ndimage.binary_fill_holes(dense)

    windings = _windings(u) * (cloud[1:, 1:] & cloud[1:, :-1] & cloud[:-1, 1:] & cloud[:-1, :-1])
    if not windings.any():
        return np.zeros((0, 2)), np.zeros(0)
    spline, holes = Spline(u), ndimage.label(cloud & ~dense)[0]
    cells, charges = _grouped(spline.zeros(np.argwhere(windings) + 0.5), windings[windings != 0], u, spline)
    for k in np.flatnonzero(np.abs(charges) > 1):
        cells[k] = _multiple_zero(u, cells[k], abs(charges[k]))
    noisy, centres, totals = _noisy_holes(u, holes, cells, charges)
    kept = ~noisy & spline.is_isolated(cells, np.where(np.abs(charges) > 1, 2.5, 0.35))
    cells, charges = np.vstack([cells[kept], centres]) - margins, np.append(charges[kept], totals)
    inside = ((cells >= -1e-3) & (cells < shape - 1e-3)).all(axis=1) & (charges != 0)
    return cells[inside], charges[inside]


def _joins_up(u: Array) -> bool:
    """Whether the field is as smooth across the seam of its first axis as it is inside."""
    bends = np.abs(np.diff(np.concatenate([u[-2:], u]), 2, axis=0))
    # A sharp core bends as much as a seam does, but only at one place along the line.
    return all(each[:2].max() <= 2 * each[2:].max() for each in (bends.max(axis=1), bends.sum(axis=1)))


def _windings(u: Array) -> Array:
    """The turns of the phase round each cell. A side counts alike for both its cells, so no charge is lost."""
    along_first, along_second = ((np.diff(np.angle(u), axis=j) + np.pi) % (2 * np.pi) - np.pi for j in (0, 1))
    return np.rint((np.diff(along_second, axis=0) - np.diff(along_first, axis=1)) / (2 * np.pi)).astype(int)


class Spline:
    """A field between its points, by quintic splines, which unlike Fourier series do not need it to be periodic."""

    def __init__(self, u: Array) -> None:
        self._parts = [RectBivariateSpline(*map(np.arange, u.shape), part, kx=5, ky=5) for part in (u.real, u.imag)]

    def size(self, first: Array, second: Array) -> Array:
        return np.hypot(*(part.ev(first, second) for part in self._parts))

    def zeros(self, starts: Array) -> Array:
        """By Newton's method."""
        cells = starts
        for _ in range(20):
            values = np.array([part.ev(*cells.T) for part in self._parts]).T
            slopes = np.array([[part.ev(*cells.T, dx=1), part.ev(*cells.T, dy=1)] for part in self._parts])
            step = np.einsum("nij,nj->ni", np.linalg.pinv(slopes.transpose(2, 0, 1), rcond=1e-6), values)
            cells = np.clip(cells - np.clip(step, -0.5, 0.5), starts - 2, starts + 2)
        return cells

    def is_isolated(self, cells: Array, radii: Array) -> Array:
        """Whether the field keeps away from zero on a circle round each point, as it cannot on a nodal line."""
        circles = np.outer(radii, np.exp(2j * np.pi * np.arange(256) / 256))
        sizes = self.size(cells[:, :1] + circles.real, cells[:, 1:] + circles.imag)
        return sizes.min(axis=1) > 0.03 * sizes.max(axis=1)


def _nearest(values: Array, cells: Array) -> Array:
    return values[tuple(np.clip(np.rint(cells).astype(int), 0, np.array(values.shape) - 1).T)]


def _grouped(cells: Array, charges: Array, u: Array, spline: Spline) -> tuple[Array, Array]:
    """One entry for zeros that the grid cannot tell apart, such as those into which it splits a multiple one."""
    first, second = KDTree(cells).query_pairs(3, output_type="ndarray").T
    between = (cells[first] + cells[second]) / 2
    flat = spline.size(*between.T) < 0.05 * _nearest(ndimage.maximum_filter(np.abs(u), 5), between)
    linked = flat | (np.hypot(*(cells[first] - cells[second]).T) < 0.7)
    links = coo_array((np.ones(linked.sum()), (first[linked], second[linked])), shape=(len(cells),) * 2)
    group = connected_components(links, directed=False)[1]
    centres = np.column_stack([np.bincount(group, each) / np.bincount(group) for each in cells.T])
    totals = np.bincount(group, charges)
    return centres[totals != 0], totals[totals != 0]


def _multiple_zero(u: Array, near: Array, order: float) -> Array:
    """The bottom of |u|^(2/order), which is a plain paraboloid there."""
    bowl = RectBivariateSpline(*map(np.arange, u.shape), np.abs(u) ** (2 / order), kx=5, ky=5)
    steps = np.linspace(-2, 2, 161)
    return near + steps[list(np.unravel_index(np.argmin(bowl(near[0] + steps, near[1] + steps)), (161, 161)))]


def _noisy_holes(u: Array, holes: Array, cells: Array, charges: Array) -> tuple[Array, Array, Array]:
    """Which zeros lie in a hole that holds only noise; and the centre and the whole charge of each such hole."""
    hole, faint = _nearest(holes, cells), _nearest(ndimage.maximum_filter(np.abs(u), 3), cells) < 1e-6
    noisy, centres, totals = np.zeros(len(cells), bool), [], []
    for label in np.unique(hole[hole > 0]):
        within, region = hole == label, holes == label
        if faint[within].any() or (within.sum() > 2 and np.ptp(np.sign(charges[within]))):
            noisy |= within
            centres.append(ndimage.center_of_mass(region * (1.01 * np.abs(u[region]).max() - np.abs(u) + 1e-300)))
            totals.append(charges[within].sum())
    return noisy, np.reshape(centres, (-1, 2)), np.array(totals)
