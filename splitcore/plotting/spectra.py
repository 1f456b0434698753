"""Panels that show a spectrum: its levels, and the field of each state or mode."""

from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from splitcore.arrays import Array
from splitcore.grid import Grid
from splitcore.plotting import fields
from splitcore.plotting.layout import Panel

MOST_DRAWN = 12  # states or modes; the levels are all drawn
INVISIBLE = 1e-3  # of the peak; a smaller imaginary part gets no curve
LEVEL_WIDTH = 0.8  # of the distance from one level to the next along the axis
LEGEND_ROOM = 0.2  # of the range of the levels


def dim_of(result: xr.Dataset) -> str | None:
    """The dimension along which a spectrum lies; None for any other result."""
    for dim, name in (("state", "energy"), ("mode", "frequency")):
        if name in result and result[name].dims == (dim,):
            return dim
    return None


def panels(result: xr.Dataset, dim: str) -> list[Panel]:
    values = result["energy" if dim == "state" else "frequency"]
    found: list[Panel] = [partial(_levels, values)]
    if "u" not in result:
        return found
    grid = Grid.from_dataset(result)
    for k, number in enumerate(result[dim].values[:MOST_DRAWN]):
        label = f"{dim} {number}, {'E' if dim == 'state' else 'ω'} = {written(values.values[k], '.6g')}"
        parts = _parts(result.isel({dim: k}), grid)
        if grid.ndim == 1:
            found.append(partial(_curves, parts, grid, label))
        else:
            found += _images(parts, grid, label)
    return found


def written(value: complex, form: str) -> str:
    return f"{value.real:{form}} + {value.imag:{form}}i" if value.imag else f"{value.real:{form}}"


def _parts(one: xr.Dataset, grid: Grid) -> dict[str, Array]:
    """u and v of each component, by name."""
    named = {name: one[name].transpose(..., *(f"x{j + 1}" for j in range(grid.ndim))) for name in "uv" if name in one}
    if "component" not in one.dims:
        return {name: field.values for name, field in named.items()}
    return {
        f"{name}[{number}]": field.isel(component=k).values
        for k, number in enumerate(one["component"].values)
        for name, field in named.items()
    }


def _levels(values: xr.DataArray, axes: Axes) -> None:
    """Side by side, so that a degenerate level shows its multiplicity."""
    numbers, heights = values[values.dims[0]].values, values.values
    left, right, grows = numbers - LEVEL_WIDTH / 2, numbers + LEVEL_WIDTH / 2, heights.imag > 0
    axes.hlines(heights.real, left, right, linewidth=2, label="Re ω")
    if grows.any():
        axes.plot(numbers[grows], heights.imag[grows], "^", color="C3", label="Im ω: it grows")
        axes.margins(y=LEGEND_ROOM)
        axes.legend(loc="upper center", ncols=2)
    if values.name == "frequency":
        axes.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=str(values.dims[0]), ylabel=str(values.name), title="levels")


def _curves(parts: dict[str, Array], grid: Grid, label: str, axes: Axes) -> None:
    peak = max(np.abs(values).max() for values in parts.values())
    for k, (name, values) in enumerate(parts.items()):
        is_complex = np.abs(values.imag).max() > INVISIBLE * peak
        axes.plot(grid.axes[0], values.real, color=f"C{k}", label=f"Re {name}" if is_complex else name)
        if is_complex:
            axes.plot(grid.axes[0], values.imag, "--", color=f"C{k}", label=f"Im {name}")
    axes.set(xlabel="x1", ylabel="amplitude", title=label)
    axes.legend()


def _images(parts: dict[str, Array], grid: Grid, label: str) -> list[Panel]:
    """The real part of u, on one scale for all components. In 3-D, on the plane through its peak that holds most."""
    parts = {name: values for name, values in parts.items() if name.startswith("u")}
    density = np.sum([np.abs(values) ** 2 for values in parts.values()], axis=0)
    peak, height = np.unravel_index(density.argmax(), grid.shape), float(np.sqrt(density.max()))
    cuts = {
        pair: tuple(slice(None) if j in pair else peak[j] for j in range(grid.ndim))
        for pair in combinations(range(grid.ndim), 2)
    }
    pair = max(cuts, key=lambda pair: density[cuts[pair]].sum())
    plane = Grid([grid.shape[j] for j in pair], [grid.radius[j] for j in pair], [grid.center[j] for j in pair])
    label = ", ".join([label, *(f"x{j + 1} = {grid.axes[j][peak[j]]:.3g}" for j in range(grid.ndim) if j not in pair)])
    names = f"x{pair[0] + 1}", f"x{pair[1] + 1}"
    return [
        partial(_image, fields.View(values[cuts[pair]].real, plane, label, (-height, height)), names, f"Re {name}")
        for name, values in parts.items()
    ]


def _image(view: fields.View, names: tuple[str, str], quantity: str, axes: Axes) -> None:
    fields.show(axes, view, names, view.u, quantity, **fields.colours(view.limits))
