"""Kramer–Fokker–Planck equation: L² norm of the solution of figure 4, beside the decay of the slowest mode."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style


def draw(noise: xr.Dataset) -> Figure:
    figure, ax = style.panels(1, 1, 3.0, 4.4)
    t = noise.sample_time
    ax.semilogy(t, noise.l2_norm, **style.line("kinetic"))
    ax.semilogy(t, 1e2 * np.exp(-t), "--", color=style.GREY, linewidth=0.7, label=r"$\propto e^{-t}$")
    ax.set(xlabel="$t$", ylabel=r"$\|f\|_{L^2}$")
    ax.legend()
    return figure
