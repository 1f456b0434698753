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
from splitcore.contracts.parameters import broadcast, call_on_mesh, numeric
from splitcore.errors import InputError, positive_number
from splitcore.grid import Grid, axis_names, checked_grid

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
    if isinstance(psi, xr.Dataset | xr.DataArray):
        psi, axes = _unlabelled(grid, psi)
    elif callable(psi):
        psi = broadcast("psi", numeric("psi", call_on_mesh("psi", psi, grid.mesh())), grid.shape)
    field = numeric("psi", psi)
    axes = axes[: max(2, field.ndim)]
    if field.shape[-len(axes) :] != tuple(grid.shape[j] for j in axes) or field.ndim > len(axes) + 1:
        raise InputError(
            f"psi has shape {field.shape} but the grid has {grid.shape}; pass one field on that grid, or a slice of "
            "it such as u[:, :, k] or u.sel(x1=0)"
        )
    return field, axes


def _unlabelled(grid: Grid, psi: xr.Dataset | xr.DataArray) -> tuple[Array, list[int]]:
    """The last field of a result, or a slice of it across any axis."""
    field = psi.get("u") if isinstance(psi, xr.Dataset) else psi
    if field is None:
        raise InputError("psi is a Dataset without the field u; pass a result of solve or ground_state")
    field = field.isel(time=-1, missing_dims="ignore")
    names = {j: name for j, name in enumerate(axis_names(grid)) if name in field.dims}
    if len(names) < 2:
        return field.values, list(range(grid.ndim))
    for j, name in names.items():
        own, points = field[name].values, grid.axes[j]
        if name in field.coords and (own.shape != points.shape or np.abs(own - points).max() > 1e-6 * grid.spacing[j]):
            raise InputError(f"psi has other points along {name} than the grid; use Grid.from_dataset for its grid")
    return field.transpose(..., *names.values()).values, list(names)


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
    cells, is_point = _zeros(u, np.argwhere(windings) + 0.5)
    cells, charges = _merged(cells, windings[windings != 0], is_point, u, ndimage.label(cloud & ~dense)[0])
    cells = cells - margins
    inside = ((cells >= -1e-3) & (cells < shape - 1e-3)).all(axis=1)
    return cells[inside], charges[inside]


def _joins_up(u: Array) -> bool:
    """Whether the field is as smooth across the seam of its first axis as it is inside."""
    bends = np.abs(np.diff(np.concatenate([u[-2:], u]), 2, axis=0))
    return bool(bends[:2].max() <= 2 * bends[2:].max())


def _windings(u: Array) -> Array:
    """The turns of the phase round each cell. A side counts alike for both its cells, so no charge is lost."""
    along_first, along_second = ((np.diff(np.angle(u), axis=j) + np.pi) % (2 * np.pi) - np.pi for j in (0, 1))
    return np.rint((np.diff(along_second, axis=0) - np.diff(along_first, axis=1)) / (2 * np.pi)).astype(int)


def _zeros(u: Array, starts: Array) -> tuple[Array, Array]:
    """Newton's method on a quintic spline; and whether each zero is a point, rather than part of a nodal line."""
    indices = [np.arange(size) for size in u.shape]
    splines = [RectBivariateSpline(*indices, part, kx=5, ky=5) for part in (u.real, u.imag)]
    cells = starts
    for _ in range(20):
        values = np.array([spline.ev(*cells.T) for spline in splines]).T
        slopes = np.array([[spline.ev(*cells.T, dx=1), spline.ev(*cells.T, dy=1)] for spline in splines])
        step = np.einsum("nij,nj->ni", np.linalg.pinv(slopes.transpose(2, 0, 1), rcond=1e-6), values)
        cells = np.clip(cells - np.clip(step, -0.5, 0.5), starts - 2, starts + 2)
    # On a small circle round a point the field goes round zero; across a line it only goes back and forth.
    circle = 0.5 * np.exp(2j * np.pi * np.arange(12) / 12)
    around = np.array([spline.ev(cells[:, :1] + circle.real, cells[:, 1:] + circle.imag) for spline in splines])
    widths = np.linalg.svd(around.transpose(1, 0, 2), compute_uv=False)
    turning = np.angle((around[0] + 1j * around[1]) * np.roll(around[0] - 1j * around[1], 1, axis=1)).sum(axis=1)
    return cells, (widths[:, 1] > 0.02 * widths[:, 0]) & (np.abs(turning) > np.pi)


def _merged(cells: Array, charges: Array, is_point: Array, u: Array, holes: Array) -> tuple[Array, Array]:
    """One entry for zeros that the grid cannot tell apart, and one for all those that noise leaves in a hole."""
    nearest = tuple(np.clip(np.rint(cells).astype(int), 0, np.array(u.shape) - 1).T)
    hole, faint = holes[nearest], ndimage.maximum_filter(np.abs(u), 3)[nearest] < 1e-6
    alone, lumps = is_point.copy(), []
    for label in np.unique(hole[hole > 0]):
        within = hole == label
        if faint[within].any() or (within.sum() > 2 and np.ptp(np.sign(charges[within]))):
            alone &= ~within
            depth = np.where(holes == label, np.abs(u[holes == label]).max() - np.abs(u), 0) + 1e-300 * (holes == label)
            lumps.append([*ndimage.center_of_mass(depth), charges[within].sum()])
    cells, charges = cells[alone], charges[alone]
    close = KDTree(cells).query_pairs(0.7, output_type="ndarray")
    count, group = connected_components(coo_array((np.ones(len(close)), close.T), shape=(len(cells),) * 2))
    sums = [np.bincount(group, weights, count) for weights in (*(cells.T * np.abs(charges)), np.abs(charges), charges)]
    found = np.vstack([np.column_stack([sums[0] / sums[2], sums[1] / sums[2], sums[3]]), *lumps])
    found = found[found[:, 2] != 0]
    return found[:, :2], found[:, 2]
