"""What the paper's section 3.2 says of transport in 3-D."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import xarray as xr

from splitcore_workflow.analysis import best_times, growth, order, peak, settings
from splitcore_workflow.findings import shear_count, shears_match, slower
from splitcore_workflow.verdicts import (
    ABOUT,
    FAR,
    GROWING,
    MACHINE_PRECISION,
    Claim,
    at_least,
    at_most,
    exactly,
    of_order,
)

PRINTED_SHEARS = [
    [0.345224363827786, 0.379204563977292, 0],
    [0, -0.036460351430518, -0.664426864374562],
    [0.036504386840795, 0, -0.742627150015417],
    [0.339075826535304, 0.384712290654848, 0],
]


def _share_of_one_frequency(error: xr.DataArray) -> float:
    """How much of the variance about the trend lies in the strongest frequency and its two neighbours."""
    t, values = error.sample_time.values, error.values
    ripple = values - np.polyval(np.polyfit(t, values, 2), t)
    power = np.abs(np.fft.rfft(ripple * np.hanning(len(t)))) ** 2
    return float(np.convolve(power, np.ones(3)).max() / power.sum())


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    esr, strang, nufft = (data.printed.sel(scheme=method) for method in ("esr", "strang", "nufft"))
    yield Claim(
        "shears",
        1,
        "The printed shears factor the flow of M",
        "four vectors y",
        shears_match(esr, PRINTED_SHEARS),
        shears_match(data.corrected.sel(scheme="esr"), PRINTED_SHEARS),
        correction="they belong to the matrix with ±0.036 in place of ±0.36.",
    )
    yield Claim(
        "esr_error",
        1,
        "ESR's error stays near round-off",
        "near 1e-11",
        at_most("largest error", peak(esr.error), ABOUT * 1e-11),
        note="The paper gives neither the radius of the box nor the final time; these are ours.",
    )
    yield Claim(
        "nufft_error",
        1,
        "NUFFT's error is near round-off too",
        "machine precision",
        at_most("largest error", peak(nufft.error), MACHINE_PRECISION),
        note=f"The paper gives no tolerance; ours is {settings(data.printed)['tolerance']:g}.",
    )
    yield Claim(
        "strang_error",
        1,
        "Strang's error is far larger, and grows",
        "no number",
        at_least("final error", strang.error[-1], FAR * peak(esr.error))
        & at_least("last fifth / first fifth", growth(strang.error), GROWING),
    )
    yield Claim(
        "strang_ripple",
        1,
        "Strang's error is almost periodic",
        "no number",
        at_least("share of one frequency in the variance about the trend", _share_of_one_frequency(strang.error), 0.5),
    )
    yield Claim(
        "shear_count",
        1,
        "A step of ESR takes fewer shears than one of Strang",
        "4 and 5",
        exactly("ESR", shear_count(esr), 4) & exactly("Strang", shear_count(strang), 5),
        note="In a long run both save one more, since the outer shears of neighbouring steps merge.",
    )
    yield Claim(
        "esr_fastest",
        1,
        "ESR is the fastest",
        "a plot",
        slower(data.cost, "strang", "esr", "Strang / ESR"),
        timing=True,
    )
    yield Claim(
        "nufft_slowest",
        1,
        "NUFFT is the slowest",
        "a plot",
        slower(data.cost, "nufft", "strang", "NUFFT / Strang")
        & slower(data.cost, "nufft_loose", "esr_scipy", "loose NUFFT / ESR on scipy.fft"),
        note="The second ratio favours FINUFFT: a loose tolerance, against ESR on library FFTs.",
        timing=True,
    )
    per_log = best_times(data.cost) / np.log(data.cost["size"])
    yield Claim(
        "complexity",
        1,
        "The times of ESR and NUFFT grow like N³ log N",
        "the same complexity",
        of_order("p in Nᵖ log N: ESR", order(per_log.sel(entrant="esr"), "size"), 3)
        & of_order("NUFFT", order(per_log.sel(entrant="nufft"), "size"), 3),
        why="The law is a bound for large N, so this does not refute it; but these sizes do not show it.",
        timing=True,
    )
