"""Kramer–Fokker–Planck equation from seeded random values of unit L¹ norm. Each panel has its own colour scale."""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style


def draw(noise: xr.Dataset) -> Figure:
    figure, axes = style.panels(1, noise.sizes["time"], 2.9, sharey=True)
    for ax, field in zip(axes, noise.u, strict=True):
        shown = style.image(ax, field, ("$x$", "$v$"), aspect="auto", vmin=0, interpolation="nearest")
        figure.colorbar(shown, ax=ax, location="bottom", aspect=14).formatter.set_powerlimits((0, 0))
        ax.label_outer()
    style.titles(axes, *(f"$t = {t:g}$" for t in noise.time.values))
    return figure
