"""Density |ψ|² of a vortex lattice (β = 1000, Ω = 0.9) after its trap is made elliptic. Top: in the printed box, whose
edge the cloud touches. Bottom: in a box that holds the cloud, with the printed box outlined.
"""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from splitcore_workflow import style


def draw(printed: xr.Dataset, wide: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, printed.sizes["time"], 4.0, sharey="row")
    top = max(float(abs(run.u).max()) ** 2 for run in (printed, wide))
    for row, run in zip(axes, (printed, wide), strict=True):
        for ax, psi in zip(row, run.u, strict=True):
            shown = style.image(ax, abs(psi) ** 2, vmin=0, vmax=top)
        for ax in row[1:]:
            ax.set_ylabel("")
    corner = float(printed.x1[0]), float(printed.x2[0])
    axes[1, 0].add_patch(Rectangle(corner, -2 * corner[0], -2 * corner[1], fill=False, color="white", linewidth=0.5))
    for ax in axes[0]:
        ax.set_xlabel("")
    figure.colorbar(shown, ax=axes, label=r"$\left|\psi\right|^2$", aspect=30, pad=0.02, shrink=0.9)
    style.titles(axes, *(f"$t = {t:g}$" for run in (printed, wide) for t in run.time.values))
    return figure
