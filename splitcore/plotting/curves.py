"""Panels that show an observable: against time, or against the parameters of a sweep."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from splitcore.accuracy.resolution import RESOLVED
from splitcore.arrays import Array
from splitcore.plotting.layout import colour_bar, literal

MOST_CURVES = 40
MOST_IN_LEGEND = 10
FLAT = 1e-4  # a curve that changes by a smaller share looks like a constant
LOWEST_SHARE = 1e-17  # just below round-off: a logarithmic axis has no room for 0
FEWEST_FOR_MAP = 6  # values of each of two parameters; fewer are clearer as curves
UNEVEN_RATIOS = 0.3  # in the logarithm: 1, 2, 5, 10 still counts as a geometric series
LEAST_LOG_RANGE = 4  # last value over first; over less, a logarithmic axis has too few ticks
ESTIMATES = {"error_estimate": "time error", "aliasing_estimate": "aliasing"}
RESOLUTION = {"edge_fraction": "edge", "mode_fraction": "highest modes"}


def _curves(values: xr.DataArray, along: str) -> Iterator[tuple[str, xr.DataArray]]:
    """One labelled curve for each entry of the other dimensions."""
    others = [str(dim) for dim in values.dims if dim != along]
    for index in islice(product(*(range(values.sizes[dim]) for dim in others)), MOST_CURVES):
        curve = values.isel(dict(zip(others, index, strict=True)))
        words = [_entry(values, dim, k) for dim, k in zip(others, index, strict=True)]
        yield literal(", ".join(words)), curve


def _entry(values: xr.DataArray, dim: str, index: int) -> str:
    if dim == f"{values.name}_0" and dim not in values.coords:  # of an observable that is a plain vector
        return f"{values.name}[{index}]"
    value = values[dim].values[index]
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if dim == "axis" else f"{dim} = {text}"


def _legend(axes: Axes) -> None:
    labelled = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
    if 0 < len(labelled) <= MOST_IN_LEGEND:
        axes.legend()


def _real(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    if values.dtype.kind == "c":
        return abs(values), f"|{values.name}|"
    return values.astype(float), str(values.name)


def against_time(values: xr.DataArray, axes: Axes) -> None:
    is_logarithmic = values.attrs.get("scale") == "log" and bool((values > 0).any())
    values, name = _real(values)
    first = values.isel(sample_time=0)
    if is_logarithmic:
        axes.set_yscale("log", nonpositive="mask")
    # What is conserved would be a flat line: its drift says more.
    elif (abs(values - first) < FLAT * abs(first)).all():
        values, name = values / first - 1, f"relative change of {name}"
    for label, curve in _curves(values, "sample_time"):
        axes.plot(curve["sample_time"], curve, label=label)
    axes.set(xlabel="t", ylabel=literal(name))
    _legend(axes)


def resolution(result: xr.Dataset, axes: Axes) -> None:
    for (name, place), style in zip(RESOLUTION.items(), ("-", "--"), strict=True):
        for j, (label, curve) in enumerate(_curves(result[name], "sample_time")):
            attrs = result[label].attrs if label in result.coords else {}
            if name == "edge_fraction" and attrs.get("periodic"):
                continue
            label = attrs.get("long_name", label)
            axes.semilogy(
                curve["sample_time"], curve.clip(LOWEST_SHARE), style, color=f"C{j}", label=f"{place}, {label}"
            )
    if "resolution" in result.attrs:
        estimates = [f"{name} {result.attrs[key]:.1g}" for key, name in ESTIMATES.items() if key in result.attrs]
        verdict = "resolved" if result.attrs["resolution"] == RESOLVED else "NOT RESOLVED"
        axes.set_title("; ".join([verdict, *estimates]))
    axes.set(xlabel="t", ylabel="share of the norm")
    axes.legend(ncols=2, fontsize=6)


def against_parameters(values: xr.DataArray, swept: list[str], axes: Axes) -> None:
    values, name = _real(values)
    numeric = [dim for dim in swept if values[dim].dtype.kind in "if"]
    values = values.sortby(numeric) if numeric else values
    if len(numeric) == values.ndim == 2 and min(values.shape) >= FEWEST_FOR_MAP:
        mesh = axes.pcolormesh(values[swept[0]], values[swept[1]], values.transpose(*swept[::-1]))
        colour_bar(axes, mesh, name)
        axes.set(xlabel=literal(swept[0]), ylabel=literal(swept[1]))
        return
    along = max(numeric or swept, key=lambda dim: values.sizes[dim])
    points = values[along].values
    for label, curve in _curves(values, along):
        axes.plot(points if numeric else list(map(literal, points)), curve, "o-" if numeric else "o", label=label)
    if numeric and _is_geometric(points) and points[-1] >= LEAST_LOG_RANGE * points[0]:
        axes.set_xscale("log")
    axes.set(xlabel=literal(along), ylabel=literal(name))
    _legend(axes)


def _is_geometric(points: Array) -> bool:
    """Whether rising values are positive, and have at least two ratios, all much the same."""
    return bool(points.size > 2 and points[0] > 0 and np.allclose(np.diff(np.log(points), 2), 0, atol=UNEVEN_RATIOS))
