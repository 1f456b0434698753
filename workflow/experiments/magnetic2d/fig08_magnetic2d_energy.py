"""Magnetic Schrödinger equation in 2-D: relative energy error (a) on the printed grid and (b) on a finer one. ESQM has
no error in time, so its level is that of the grid.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import drift


def draw(printed: xr.Dataset, resolved: xr.Dataset) -> Figure:
    figure, axes = style.panels(1, 2, 2.9, sharey=True)
    for ax, run in zip(axes, (printed, resolved), strict=True):
        for method in run.scheme.values:
            style.history(ax, drift(run.energy.sel(scheme=method)), **style.line(method, linewidth=0.7))
    style.claimed(axes[0], 1e-11, "paper, ESQM: machine precision")
    axes[0].set_ylabel("relative energy error")
    axes[1].legend(loc="center", ncols=3)
    style.titles(axes, f"${printed.sizes['x1']}^2$ points, as printed", f"${resolved.sizes['x1']}^2$ points")
    return figure
