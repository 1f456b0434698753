"""Panels that show one field: curves in 1-D, images in 2-D, and slices through its peak beyond."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from splitcore.arrays import Array
from splitcore.grid import Grid
from splitcore.plotting.layout import Panel, colour_bar

PHASE_FADES = 1e-4  # below this share of the peak density the phase fades out, for it is mostly noise
MOST_ROWS = 400  # of a picture of a line against time


@dataclass(frozen=True)
class View:
    """One component of a field at one time. `limits` are the ends of the scale of its `height`."""

    u: Array
    grid: Grid
    label: str
    limits: tuple[float, float]

    @property
    def quantity(self) -> str:
        return "|u|²" if np.iscomplexobj(self.u) else "u"


def height(u: Array) -> Array:
    """What is drawn: the density of a wave, or a real field itself."""
    return u.real**2 + u.imag**2 if np.iscomplexobj(u) else u


def limits_of(u: Array) -> tuple[float, float]:
    values = height(u)
    values = values[np.isfinite(values)]
    return float(values.min(initial=0)), float(values.max(initial=0))


def panels(view: View, vortices: bool) -> list[list[Panel]]:
    """The panels of the height, and for a wave those of the phase."""
    wave = np.iscomplexobj(view.u)
    if view.grid.ndim == 1:
        return [[partial(_curve, view)], [partial(_phase_curve, view)] if wave else []]
    planes = _planes(view)
    return [
        [partial(_image, plane, names, vortices) for plane, names in planes],
        [partial(_phase_image, plane, names, vortices) for plane, names in planes if wave],
    ]


def _planes(view: View) -> list[tuple[View, tuple[str, str]]]:
    grid, n = view.grid, view.grid.ndim
    peak = np.unravel_index(np.nan_to_num(np.abs(view.u)).argmax(), grid.shape)
    # In four dimensions: the two planes of positions and of velocities, and the two phase planes.
    pairs = [(0, 1), (2, 3), (0, 2), (1, 3)] if n == 4 else list(combinations(range(n), 2))[:8]
    planes = []
    for pair in pairs:
        u = view.u[tuple(slice(None) if j in pair else peak[j] for j in range(n))]
        where = [f"x{j + 1} = {grid.axes[j][peak[j]]:.3g}" for j in range(n) if j not in pair]
        plane = Grid(u.shape, [grid.radius[j] for j in pair], [grid.center[j] for j in pair])
        label = ", ".join(filter(None, [view.label, *where]))
        planes.append((View(u, plane, label, view.limits), (f"x{pair[0] + 1}", f"x{pair[1] + 1}")))
    return planes


def colours(limits: tuple[float, float]) -> dict[str, object]:
    low, high = limits
    if low < -0.02 * high:
        return {"cmap": "RdBu_r", "vmin": -max(high, -low), "vmax": max(high, -low)}
    return {"cmap": "viridis", "vmin": 0, "vmax": high or 1}


def show(axes: Axes, view: View, names: tuple[str, str], values: Array, quantity: str, **style: object) -> None:
    grid = view.grid
    extent = [
        edge for points, h in zip(grid.axes, grid.spacing, strict=True) for edge in points[[0, -1]] + [-h / 2, h / 2]
    ]
    style.setdefault("aspect", "equal" if max(grid.radius) <= 3 * min(grid.radius) else "auto")
    image = axes.imshow(values.T, origin="lower", extent=extent, **style)  # type: ignore[arg-type]
    colour_bar(axes, image, quantity)
    axes.set(xlabel=names[0], ylabel=names[1], title=view.label)


def _image(view: View, names: tuple[str, str], vortices: bool, axes: Axes) -> None:
    show(axes, view, names, height(view.u), view.quantity, **colours(view.limits))
    if vortices:
        _mark_vortices(axes, view)


def _phase_image(view: View, names: tuple[str, str], vortices: bool, axes: Axes) -> None:
    opacity = np.clip(np.nan_to_num(height(view.u)) / (PHASE_FADES * view.limits[1] or 1), 0, 1)
    style = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi, "interpolation": "nearest", "alpha": opacity.T}
    show(axes, view, names, np.angle(view.u), "phase", **style)
    if vortices:
        _mark_vortices(axes, view)


def _mark_vortices(axes: Axes, view: View) -> None:
    from splitcore.observing.vortices import vortices

    found = vortices(view.grid, view.u)
    x, y, charge = (found[name].values for name in ("x1", "x2", "charge"))
    for sign, name, marker, colour in ((1, "positive", "o", "red"), (-1, "negative", "s", "cyan")):
        if (chosen := sign * charge > 0).any():
            label = f"{chosen.sum()} {name}"
            axes.plot(x[chosen], y[chosen], marker, color=colour, fillstyle="none", markersize=6, label=label)
    axes.legend(handles=axes.lines, loc="upper right", title=None if axes.lines else "no vortices")


def _curve(view: View, axes: Axes) -> None:
    low, high = view.limits
    margin = 0.05 * (high - low) or 1
    axes.plot(view.grid.axes[0], height(view.u))
    axes.set(xlabel="x1", ylabel=view.quantity, title=view.label, ylim=(low - margin, high + margin))


def _phase_curve(view: View, axes: Axes) -> None:
    points = view.grid.axes[0]
    phase = np.where(height(view.u) > PHASE_FADES * view.limits[1], np.angle(view.u), np.nan)
    axes.plot(points, phase, ".", markersize=2)
    axes.set(xlabel="x1", ylabel="phase", title=view.label, ylim=(-3.3, 3.3))
    axes.set_xlim(points[0], points[0] + 2 * view.grid.radius[0])


def history(u: xr.DataArray, label: str, axes: Axes) -> None:
    """A field in one dimension, against time."""
    u = u.isel(time=slice(None, None, -(-u.sizes["time"] // MOST_ROWS)))
    values = u.values
    style = colours(limits_of(values))
    mesh = axes.pcolormesh(u["x1"], u["time"], height(values), rasterized=True, **style)  # type: ignore[arg-type]
    colour_bar(axes, mesh, "|u|²" if np.iscomplexobj(values) else "u")
    axes.set(xlabel="x1", ylabel="t", title=label)
