"""Findings that several experiments make: printed coefficients against ours, and one timing against another."""

from typing import Any

import numpy as np
import xarray as xr

from splitcore.plugin import Array
from splitcore_workflow.analysis import best_times
from splitcore_workflow.verdicts import ABOUT, MACHINE_PRECISION, Claim, Finding, at_least, at_most


def _rates(run: xr.Dataset) -> Array:
    """The real Q of each factor exp(−iΔt·XᵀQX), the first to act first."""
    symbols = run.symbol.transpose("factor", "row", "column")
    count = max(1, symbols.dropna("factor").sizes["factor"])  # NaN pads a method that has fewer factors than another
    return symbols.values[:count].imag / float(run.step)


def shear_count(run: xr.Dataset) -> int:
    return len(_rates(run))


def shears_match(run: xr.Dataset, printed: list[list[float]]) -> Finding:
    """`printed` has the y of each exp(Δt(y·x)∂ⱼ), from left to right as in the paper."""
    n = len(printed[0])
    ours = -2 * _rates(run)[::-1, n:, :n].sum(axis=1)
    difference = np.abs(ours - printed).max() if len(ours) == len(printed) else np.inf
    return at_most("largest difference from ours", difference, MACHINE_PRECISION)


def esqm_claim(key: str, figure: int, case: str, run: xr.Dataset, printed: dict[str, Any], time: float = 1) -> Claim:
    """`printed` has A, L + U, the diagonal of V⁽ˡ⁾, and V⁽ʳ⁾, for a step of `time`·Δt."""
    rates = _rates(run) / time
    n = rates.shape[-1] // 2
    total = rates.sum(axis=0)
    ours = {"A": total[n:, n:], "L+U": 2 * total[n:, :n], "Vl": rates[-1, :n, :n].diagonal(), "Vr": rates[0, :n, :n]}
    difference = np.max([np.abs(ours[name] - printed[name]).max() for name in ours])
    # The paper's iteration divides by Δt², which magnifies its round-off.
    digits = max(MACHINE_PRECISION, ABOUT * float(np.finfo(float).eps) / (time * float(run.step)) ** 2)
    return Claim(
        key,
        figure,
        f"The printed ESQM coefficients {case} split the quadratic part exactly",
        "A, L, U, V⁽ˡ⁾, V⁽ʳ⁾",
        at_most("largest difference from ours", difference, digits)
        & at_most("residual of ours", run.factor_residual, MACHINE_PRECISION),
        note="The first bar is ten times ε/Δt², the round-off of the paper's iteration."
        if digits > MACHINE_PRECISION
        else "",
    )


def time_ratio(race: xr.Dataset, slow: str, fast: str) -> float:
    """The geometric mean over the sizes, in which the noise of a busy machine largely cancels."""
    times = best_times(race)
    ratios = times.sel(entrant=slow) / times.sel(entrant=fast)
    return float(np.exp(np.log(ratios.values).mean()))


def slower(race: xr.Dataset, slow: str, fast: str, ratio_name: str) -> Finding:
    return at_least(f"{ratio_name}, mean over the sizes,", time_ratio(race, slow, fast), 1)
