"""Magnetic Schrödinger equation in 2-D: the density |ψ|² at the start, and at the end by each method. Top: on the
printed grid. Bottom: with twice as many points per axis. The white line is ESQM's contour at a tenth of its peak.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style

VIEW = 1.1


def draw(printed: xr.Dataset, resolved: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, 4, 4.5, sharex=True, sharey=True)
    texts = []
    for row, run in zip(axes, (printed, resolved), strict=True):
        density = run.density.sel(x1=slice(-1.3 * VIEW, 1.3 * VIEW), x2=slice(-1.3 * VIEW, 1.3 * VIEW))
        start = style.image(row[0], density.isel(scheme=0, time=0), vmin=0, vmax=1)
        final = density.isel(time=-1)
        exact = final.sel(scheme="esqm")
        for ax, method in zip(row[1:], run.scheme.values, strict=True):
            end = style.image(ax, final.sel(scheme=method), vmin=0, vmax=float(final.max()))
            ax.contour(exact.x1, exact.x2, exact.T, [0.1 * float(exact.max())], colors="white", linewidths=0.5)
        texts += [f"$t = 0$, ${run.sizes['x1']}^2$"]
        texts += [f"{style.name(method)}, $t = {float(run.time[-1]):g}$" for method in run.scheme.values]
    for ax in axes.flat:
        ax.set(xlim=(-VIEW, VIEW), ylim=(-VIEW, VIEW))
        ax.label_outer()
    figure.colorbar(start, ax=axes[:, 0], location="bottom", aspect=15, shrink=0.9, pad=0.02)
    figure.colorbar(end, ax=axes[:, 1:], location="bottom", aspect=50, shrink=0.9, pad=0.02)
    style.titles(axes, *texts)
    return figure
