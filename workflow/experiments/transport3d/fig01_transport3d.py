"""Transport in 3-D. (a) L² error against the exact solution, for the matrix as printed (solid) and for the matrix that
the printed shears belong to (dashed). (b) CPU time of 100 steps on N³ points and one thread, best of several turns,
planning excluded; slow entrants are timed over fewer steps and scaled. FINUFFT keeps its plan and its sorted points.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style
from splitcore_workflow.analysis import best_times


def _tolerance(value: float) -> str:
    return f", tolerance $10^{{{np.log10(value):.3g}}}$"


def draw(printed: xr.Dataset, corrected: xr.Dataset, cost: xr.Dataset) -> Figure:
    figure, (left, right) = style.panels(1, 2, 3.2)
    for method in printed.scheme.values:
        style.history(left, printed.error.sel(scheme=method), **style.line(method))
    for method in corrected.scheme.values:
        options = style.line(method, ", corrected matrix", linestyle="--", linewidth=0.8)
        style.history(left, corrected.error.sel(scheme=method), **options)
    style.claimed(left, 1e-11, "paper, ESR", above=True)
    left.set_ylabel("$L^2$ error")
    left.legend(loc="center right")

    times, n = best_times(cost), cost["size"].values
    hollow = {"markers": True, "linestyle": "--", "markerfacecolor": "white"}
    lines = {
        "nufft": style.line("nufft", _tolerance(cost.attrs["tolerance"]), markers=True),
        "nufft_loose": style.line("nufft", _tolerance(cost.attrs["loose_tolerance"]), **hollow),
        "esr_scipy": style.line("esr", " on scipy.fft", **hollow),
        "strang": style.line("strang", markers=True),
        "esr": style.line("esr", markers=True),
    }
    for entrant, options in lines.items():
        right.loglog(n, times.sel(entrant=entrant), **options)
    style.guide(right, n, n**3 * np.log(n), r"$N^3 \log N$", 0.4 * times.sel(entrant="esr")[-1])
    style.ticks_at(right, n)
    right.set(xlabel="$N$", ylabel="CPU time (s)", ylim=(None, 60 * float(times.max())))
    right.legend(loc="upper left")
    style.titles((left, right), "error", "cost of 100 steps")
    return figure
