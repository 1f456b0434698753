"""Rotating GPE with Ω = −0.5: relative energy error (a, b) and absolute error of the angular momentum (c, d) at the
final time, against the step. Solid: the paper's shifted ground state. Dashed: ESQM on a generic Gaussian. Dotted: the
shifted state in a wider box.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import change, drift

SIZES = {"bw": 3.5, "esr": 5, "esqm": 3}  # ESQM often lies on top of ESR


def draw(weak: xr.Dataset, strong: xr.Dataset, wide: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, 2, 5.2, sharex=True, sharey="row")
    for (top, bottom), run in zip(axes.T, (weak, strong), strict=True):
        energy, momentum = (each.isel(sample_time=-1) for each in (drift(run.energy), change(run.angular_momentum)))
        for ax, errors in ((top, energy), (bottom, momentum)):
            for method, size in SIZES.items():
                options = style.line(method, markers=True, markersize=size)
                ax.loglog(run["dt"], errors.sel(datum="shifted", scheme=method), **options)
        generic = energy.sel(datum="generic", scheme="esqm")
        hollow = style.line("esqm", ", generic datum", markers=True, linestyle="--", markerfacecolor="white")
        top.loglog(run["dt"], generic, **hollow)
        style.order_guide(top, generic.clip(max=energy.sel(datum="shifted", scheme="bw")), 2, 0.3)
        style.order_guide(top, energy.sel(datum="shifted", scheme="esqm"), 4, 0.3)
        style.order_guide(bottom, momentum.sel(datum="shifted", scheme="bw"), 2, 0.3)
        bottom.set_xlabel(r"$\Delta t$")

    momentum = change(wide.angular_momentum).isel(sample_time=-1).sel(datum="shifted")
    for method in wide.scheme.values[::-1]:
        options = style.line(method, markers=True, markersize=SIZES[method], linestyle=":", markerfacecolor="white")
        axes[1, 1].loglog(wide["dt"], momentum.sel(scheme=method), **options)
    axes[1, 1].legend(axes[1, 1].lines[-2:], ["ESR, wider box", "ESQM, wider box"], loc="lower right", ncols=2)
    style.ticks_at(axes[1, 1], strong["dt"])
    axes[0, 0].set_ylabel("relative energy error")
    axes[1, 0].set_ylabel("error of $L_z$")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    style.titles(axes, *[r"$\beta = 5$", r"$\beta = 100$"] * 2)
    return figure
