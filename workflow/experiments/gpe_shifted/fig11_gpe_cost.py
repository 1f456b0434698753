"""Rotating GPE: CPU time of 100 steps on N² points and one thread, best of several turns, planning excluded. All
methods run on the same backend; slow turns are timed over fewer steps and scaled.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import best_times


def draw(cost: xr.Dataset) -> Figure:
    figure, ax = style.panels(1, 1, 3.1, 4.4)
    times, n = best_times(cost), cost["size"].values
    for method in cost.entrant.values[::-1]:
        ax.loglog(n, times.sel(entrant=method), **style.line(method, markers=True))
    style.guide(ax, n, n**2 * np.log(n), r"$N^2 \log N$", 0.55 * times.min("entrant")[-1])
    style.ticks_at(ax, n)
    ax.set(xlabel="$N$", ylabel="CPU time (s)")
    ax.legend()
    return figure
