"""The look of all figures: one colour per method, panel letters, order guides, and small files."""

import io
from collections.abc import Callable
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import NullLocator
from PIL import Image

WIDTH = 7.2  # inches: two columns of a journal

# The colours of Okabe and Ito, which the colour-blind can tell apart.
METHODS = {
    "esqm": ("ESQM", "#0072B2", "o"),
    "kinetic": ("exact splitting", "#0072B2", "o"),
    "esr": ("ESR", "#009E73", "s"),
    "strang": ("Strang", "#D55E00", "^"),
    "bw": ("BW", "#E69F00", "D"),
    "nufft": ("NUFFT", "#CC79A7", "v"),
}
GREY = "0.35"

RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.xmargin": 0.02,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.labelspacing": 0.25,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "image.cmap": "magma",
    "savefig.dpi": 170,
}


def render(draw: Callable[[], Figure], path: Path) -> None:
    """Draw in our style, whatever the user's own, and save with a palette, which makes the file a third the size."""
    mpl.rcdefaults()
    mpl.rcParams.update(RC)
    buffer = io.BytesIO()
    draw().savefig(buffer, format="png", pil_kwargs={"compress_level": 0})
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def panels(rows: int, columns: int, height: float, width: float = WIDTH, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def titles(axes: Any, *texts: str) -> None:
    for letter, ax, text in zip(ascii_lowercase, np.ravel(axes), texts, strict=False):
        ax.set_title(f"({letter}) {text}", loc="left")


def name(method: Any) -> str:
    return line(method)["label"]


def line(method: Any, suffix: str = "", *, markers: bool = False, **changes: Any) -> dict[str, Any]:
    """The options of `plot` for a method. One that the paper does not have takes the next free colour."""
    label, colour, marker = METHODS.get(str(method), (str(method), None, "x"))
    return {"label": label + suffix, "color": colour, "marker": marker if markers else None} | changes


def history(ax: Axes, errors: xr.DataArray, **options: Any) -> None:
    """An error against time, on a logarithmic axis, which cannot show the exact zeros."""
    ax.semilogy(errors.sample_time[1:], errors.where(errors > 0)[1:], **options)
    ax.set_xlabel("$t$")


def claimed(ax: Axes, level: float, text: str = "paper", *, above: bool = False) -> None:
    """The paper's level. It fixes the vertical range, so draw it after the curves."""
    ax.axhline(level, color=GREY, linestyle=":", linewidth=0.9, zorder=1)
    ax.set_ylim(bottom=min(ax.get_ylim()[0], level / 10))
    place: dict[str, Any] = {
        "xycoords": ax.get_yaxis_transform(),
        "xytext": (0, 2 if above else -2),
        "textcoords": "offset points",
    }
    ax.annotate(text, (0.99, level), ha="right", va="bottom" if above else "top", color=GREY, fontsize=8.5, **place)


def guide(ax: Axes, x: Any, y: Any, label: str, through: float) -> None:
    """A reference law y(x), scaled to end at the value `through`."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    y = y / y[-1] * float(through)
    ax.plot(x, y, color=GREY, linestyle="--", linewidth=0.7, zorder=1)
    middle = np.sqrt(x[0] * x[-1]), np.sqrt(y[0] * y[-1])
    ax.annotate(label, middle, (2, -1), textcoords="offset points", va="top", color=GREY, fontsize=8.5)


def order_guide(ax: Axes, errors: xr.DataArray, order: int, factor: float) -> None:
    """Δtᵒʳᵈᵉʳ, `factor` times as high as the errors at their longest step."""
    errors = errors.sortby("dt")
    guide(ax, errors["dt"], errors["dt"] ** order, rf"$\Delta t^{order}$", factor * float(errors[-1]))


def ticks_at(ax: Axes, values: Any) -> None:
    ax.set_xticks(np.asarray(values), [f"{value:g}" for value in np.asarray(values)])
    ax.xaxis.set_minor_locator(NullLocator())


def image(ax: Axes, field: xr.DataArray, labels: tuple[str, str] = ("$x_1$", "$x_2$"), **options: Any) -> AxesImage:
    """A field over (x1, x2), each value centred on its point."""
    extent = [end for x in (field.x1.values, field.x2.values) for end in x[[0, -1]] + (x[1] - x[0]) * np.r_[-0.5, 0.5]]
    options = {"origin": "lower", "interpolation": "spline36", "interpolation_stage": "data"} | options
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax.imshow(field.transpose("x2", "x1"), extent=tuple(extent), **options)


def signed(*fields: xr.DataArray) -> dict[str, Any]:
    """The options of `image` for fields of both signs."""
    limit = max(float(abs(field).max()) for field in fields)
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
