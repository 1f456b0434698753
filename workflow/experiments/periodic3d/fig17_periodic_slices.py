"""The equation of period 360: Re ψ in the plane x₃ = 0 at the start and, by each method, one period later."""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style


def draw(esqm: xr.Dataset, strang: xr.Dataset) -> Figure:
    figure, axes = style.panels(1, 3, 2.6, sharey=True)
    fields = [run.u.sel(time=t).real for run, t in ((esqm, 0), (esqm, 360), (strang, 360))]
    for ax, field in zip(axes, fields, strict=True):
        shown = style.image(ax, field, **style.signed(*fields))
        ax.set(xlim=(-4, 4), ylim=(-4, 4))
        ax.label_outer()
    figure.colorbar(shown, ax=axes, label=r"Re $\psi$", pad=0.02, shrink=0.9)
    style.titles(axes, "$t = 0$", "ESQM, $t = 360$", "Strang, $t = 360$")
    return figure
