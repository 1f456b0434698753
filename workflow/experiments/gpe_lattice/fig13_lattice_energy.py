"""Relative energy error of ESQM in the two runs of figure 12."""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import drift


def draw(printed: xr.Dataset, wide: xr.Dataset) -> Figure:
    figure, ax = style.panels(1, 1, 3.0, 4.4)
    for run, linestyle, remark in ((printed, "-", ", as printed"), (wide, "--", "")):
        label = f"$R = {-float(run.x1[0]):g}$, ${run.sizes['x1']}^2$ points{remark}"
        style.history(ax, drift(run.energy), **style.line("esqm", label=label, linestyle=linestyle))
    style.claimed(ax, 1e-7)
    ax.set_ylabel("relative energy error")
    ax.legend(loc="lower right")
    return figure
