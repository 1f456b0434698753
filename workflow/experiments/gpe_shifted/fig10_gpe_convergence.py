"""Rotating GPE with Ω = −0.5: relative energy error (a, b) and absolute error of the angular momentum (c, d) at the
final time, against the step. Solid: the paper's shifted ground state. Dashed: ESQM on a generic Gaussian.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import change, drift


def draw(weak: xr.Dataset, strong: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, 2, 5.2, sharex=True, sharey="row")
    for (top, bottom), run in zip(axes.T, (weak, strong), strict=True):
        for ax, errors in ((top, drift(run.energy)), (bottom, change(run.angular_momentum))):
            final = errors.isel(sample_time=-1)
            shifted = final.sel(datum="shifted")
            for method in run.scheme.values:
                ax.loglog(run["dt"], shifted.sel(scheme=method), **style.line(method, markers=True))
            style.order_guide(ax, shifted.sel(scheme="bw"), 2, 0.3)
            style.ticks_at(ax, run["dt"])
            if ax is top:
                hollow = style.line("esqm", ", generic datum", markers=True, linestyle="--", markerfacecolor="white")
                ax.loglog(run["dt"], final.sel(datum="generic", scheme="esqm"), **hollow)
                style.order_guide(ax, shifted.sel(scheme="esqm"), 4, 0.3)
        bottom.set_xlabel(r"$\Delta t$")
    axes[0, 0].set_ylabel("relative energy error")
    axes[1, 0].set_ylabel("error of $L_z$")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    style.titles(axes, *[r"$\beta = 5$", r"$\beta = 100$"] * 2)
    return figure
