"""Magnetic Schrödinger equation in 3-D: relative energy error at the final time against the step, for two strengths α
of the non-quadratic potential.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import drift


def draw(printed: xr.Dataset) -> Figure:
    figure, axes = style.panels(1, printed.sizes["alpha"], 3.0, sharey=True, squeeze=False)
    for ax, alpha in zip(axes.flat, printed.alpha.values, strict=True):
        errors = drift(printed.energy).isel(sample_time=-1).sel(alpha=alpha)
        for method in printed.scheme.values:
            ax.loglog(errors["dt"], errors.sel(scheme=method), **style.line(method, markers=True))
        style.order_guide(ax, errors.sel(scheme="esqm"), 2, 0.4)
        style.ticks_at(ax, errors["dt"])
        ax.set_xlabel(r"$\Delta t$")
    axes[0, 0].set_ylabel("relative energy error")
    axes[0, 0].legend(loc="lower right")
    style.titles(axes, *(rf"$\alpha = {alpha:g}$" for alpha in printed.alpha.values))
    return figure
