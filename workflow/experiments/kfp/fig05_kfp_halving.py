"""Kramer–Fokker–Planck equation: L² distance between one step and two half steps, from the paper's Maxwellian (solid)
and from a Gaussian that also depends on x (dashed).
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style


def draw(halving: xr.Dataset) -> Figure:
    figure, ax = style.panels(1, 1, 3.1, 4.4)
    for method in ("strang", "kinetic"):
        defect = halving.defect.sel(scheme=method)
        ax.loglog(halving["dt"], defect.sel(datum="maxwellian"), **style.line(method, ", Maxwellian", markers=True))
        hollow = style.line(method, ", Gaussian", markers=True, linestyle="--", markerfacecolor="white")
        ax.loglog(halving["dt"], defect.sel(datum="gaussian"), **hollow)
    style.order_guide(ax, halving.defect.sel(scheme="strang").min("datum"), 3, 0.15)
    ax.set(xlabel=r"$\Delta t$", ylabel="$L^2$ distance")
    ax.legend(loc=(0.48, 0.2))
    return figure
