"""Panels that show a distribution in phase space. Beyond two axes, each plane is integrated over the others."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from splitcore.arrays import Array
from splitcore.grid import Grid
from splitcore.plotting import fields
from splitcore.plotting.layout import Panel

FAINT = 0.2  # of the peak; a plane that varies less along x would look like stripes, so its mean is taken off
ROUND_OFF = 1e-12  # of the peak; if it varies less than this, it is uniform
MOST_PLANES = 8


def names_of(u: xr.DataArray) -> list[str]:
    """Those of the axes of a real field in phase space, which a result has as `long_name`; else none."""
    names = [str(u[dim].attrs.get("long_name", "")) for dim in u.dims]
    is_named = all(name.rstrip("0123456789") in ("x", "v") for name in names)
    return names if is_named and u.dtype.kind == "f" and any(map(_is_velocity, names)) and u.ndim > 1 else []


def _is_velocity(name: str) -> bool:
    return name.startswith("v")


def _pairs(names: list[str]) -> list[tuple[int, int]]:
    if names == ["x1", "x2", "v1", "v2"]:
        return [(0, 2), (1, 3), (0, 1), (2, 3)]
    return list(combinations(range(len(names)), 2))[:MOST_PLANES]


def _integrated(f: Array, grid: Grid, pair: tuple[int, int]) -> Array:
    others = tuple(j for j in range(grid.ndim) if j not in pair)
    return f.sum(axis=others) * np.prod([grid.spacing[j] for j in others])


def _departure(plane: Array, names: Sequence[str]) -> Array:
    """From the mean along its positions; zero if it has none."""
    positions = tuple(j for j, name in enumerate(names) if not _is_velocity(name))
    return plane - plane.mean(axis=positions, keepdims=True)


def limits_of(f: Array, grid: Grid, names: list[str]) -> list[tuple[float, float]]:
    """For each plane, the ends of its scale, and then of that of its `_departure`."""
    limits: list[tuple[float, float]] = []
    for pair in _pairs(names):
        plane = _integrated(f, grid, pair)
        limits += map(fields.limits_of, (plane, _departure(plane, [names[j] for j in pair])))
    return limits


def panels(f: Array, grid: Grid, names: list[str], label: str, limits: Sequence[Any] | None) -> list[Panel]:
    """`limits` are those of a whole film, if this is a frame of one."""
    limits = limits or limits_of(f, grid, names)
    found: list[Panel] = []
    for pair, whole, departure in zip(_pairs(names), limits[::2], limits[1::2], strict=True):
        across, up = (names[j] for j in pair)
        others = " ".join(f"d{name}" for name in names if name not in (across, up))
        values, quantity, ends = _integrated(f, grid, pair), f"∫f {others}" if others else "f", whole
        is_a_phase_plane = _is_velocity(up) != _is_velocity(across)
        if ROUND_OFF * whole[1] < np.abs(departure).max() < FAINT * whole[1]:
            along = f" along {up if _is_velocity(across) else across}" if is_a_phase_plane else ""
            values, quantity, ends = _departure(values, (across, up)), f"{quantity} − its mean{along}", departure
        plane = Grid(values.shape, [grid.radius[j] for j in pair], [grid.center[j] for j in pair])
        style = fields.colours(ends) | ({"aspect": "auto"} if is_a_phase_plane else {})
        found.append(partial(_plane, fields.View(values, plane, label, ends), (across, up), quantity, style))
    return found


def _plane(view: fields.View, names: tuple[str, str], quantity: str, style: dict[str, object], axes: Axes) -> None:
    fields.show(axes, view, names, view.u, quantity, **style)
