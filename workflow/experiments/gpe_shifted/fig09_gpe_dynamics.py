"""A shifted ground state of the GPE with β = 100, by ESQM, for Ω = 0 (top) and Ω = −0.5 (bottom): the centre of mass,
its path, the absolute error of the angular momentum, and the widths √∫xⱼ²|ψ|².
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import change

AXES = {"x1": {"label": "$x_1$", "color": "#0072B2"}, "x2": {"label": "$x_2$", "color": "black", "linestyle": "--"}}


def draw(still: xr.Dataset, rotating: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, 4, 3.9)
    for (centre, path, momentum, width), run in zip(axes, (still, rotating), strict=True):
        for axis, options in AXES.items():
            centre.plot(run.sample_time, run.center.sel(axis=axis), **options)
            width.plot(run.sample_time, run.width.sel(axis=axis), **options)
        path.plot(*run.center.transpose("axis", ...).values, **style.line("esqm"))
        path.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
        style.history(momentum, change(run.angular_momentum), **style.line("esqm", linewidth=0.8))
        for ax in (centre, momentum, width):
            ax.set_xticks(np.pi * np.array([0, 2, 4]), ["0", "$2\\pi$", "$4\\pi$"])
            ax.set_xlabel("$t$")
    axes[0, 0].set_ylabel(r"$\Omega = 0$")
    axes[1, 0].set_ylabel(r"$\Omega = -0.5$")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    style.titles(axes, *["centre", "its path", "error of $L_z$", "widths"] * 2)
    return figure
