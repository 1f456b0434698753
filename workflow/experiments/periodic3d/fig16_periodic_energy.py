"""The equation of period 360: relative energy error of (a) ESQM and (b) Strang."""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import drift


def draw(esqm: xr.Dataset, fitted: xr.Dataset, strang: xr.Dataset) -> Figure:
    figure, (left, right) = style.panels(1, 2, 2.7)
    style.history(left, drift(esqm.energy), **style.line("esqm", label="printed grid", linewidth=0.7))
    style.history(left, drift(fitted.energy), **style.line("esqm", label="suggested grid", linewidth=0.7, alpha=0.45))
    left.legend(loc="lower right", ncols=2)
    right.plot(strang.sample_time, drift(strang.energy), **style.line("strang", linewidth=0.5))
    for ax in (left, right):
        ax.set(xlabel="$t$", ylabel="relative energy error", xticks=range(0, int(esqm.time[-1]) + 1, 180))
    style.titles((left, right), "ESQM", "Strang")
    return figure
