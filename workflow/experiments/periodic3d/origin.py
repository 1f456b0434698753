"""The layout that figures 14 and 15 share."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import period_defect


def _tick(value: float, position: int) -> str:
    """Each label carries its power of ten, since a common one would run into the title."""
    digits, _, power = f"{value:.2g}".partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"


def history_and_defects(method: str, runs: dict[str, xr.Dataset]) -> Figure:
    """ψ(t, 0) of the first run, then a row of period defects for each run, titled by its key."""
    figure, axes = style.panels(1 + len(runs), 2, 1.75 * (1 + len(runs)), sharey="row")
    rows = [(r"\psi(t, 0)", "", next(iter(runs.values())).probe)]
    rows += [(r"[\psi(t + 360, 0) - \psi(t, 0)]", key, period_defect(run.probe, 360)) for key, run in runs.items()]
    for row, (_, _, series) in zip(axes, rows, strict=True):
        for ax, part in zip(row, (np.imag, np.real), strict=True):
            ax.plot(series.sample_time, part(series.values), **style.line(method, linewidth=0.5))
            ax.yaxis.set_major_formatter(_tick)
            ax.set(xlabel="$t$", xticks=np.linspace(0, float(series.sample_time[-1]), 5))
    style.titles(axes, *(f"{part} ${formula}${key}" for formula, key, _ in rows for part in ("Im", "Re")))
    return figure
