"""Fokker–Planck equation. (a, b) The distribution at the start and at the end. (c) Its entropy, with the slope that the
paper reports; the floor comes from cutting the velocities at ±7.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style


def draw(relaxation: xr.Dataset) -> Figure:
    figure, axes = style.panels(1, 3, 2.6, width_ratios=[1, 1, 1.5])
    for ax, field in zip(axes, relaxation.u, strict=False):
        shown = style.image(ax, field, ("$x$", "$v$"), aspect="auto", vmin=0, vmax=float(relaxation.u.max()))
    figure.colorbar(shown, ax=axes[:2], label="$f$")

    entropy = relaxation.entropy
    axes[2].semilogy(entropy.sample_time, entropy, **style.line("kinetic"))
    window = entropy.sel(sample_time=slice(3, 12))
    slope = 10 * window[-1].item() * np.exp(-1.99 * (window.sample_time - window.sample_time[-1]))
    axes[2].semilogy(window.sample_time, slope, ":", color=style.GREY, label="paper: $e^{-1.99\\,t}$")
    axes[2].set(xlabel="$t$", ylabel="entropy")
    axes[2].legend()
    style.titles(axes, *(f"$t = {t:g}$" for t in relaxation.time.values), "decay to equilibrium")
    return figure
