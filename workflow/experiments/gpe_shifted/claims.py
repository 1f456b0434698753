"""What the paper says of the shifted ground state of the rotating GPE."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from splitcore_workflow.analysis import change, drift, order, peak
from splitcore_workflow.findings import esqm_claim, slower, time_ratio
from splitcore_workflow.verdicts import (
    INVISIBLE,
    MACHINE_PRECISION,
    Claim,
    Finding,
    as_predicted,
    at_least,
    at_most,
    exactly,
    near,
    of_order,
)

PRINTED_ROTATING = {
    "A": [[0.499999979166481, 0.000249999948070], [0.000249999948070, 0.499999979166811]],
    "L+U": [[0, -0.499999916666976], [0.500000041666386, 0]],
    "Vl": [0.312500037673140, 0.187500011883192],
    "Vr": [[0.187500043056181, 0.000062500002332], [0.000062500002332, 0.312500006345821]],
}
PRINTED_STILL = {
    "A": [[0.499999916666670, 0], [0, 0.499999916666676]],
    "L+U": [[0, 0], [0, 0]],
    "Vl": [0.250000020830132, 0.250000020802363],
    "Vr": [[0.250000020836539, 0], [0, 0.250000020864292]],
}


def _period(run: xr.Dataset) -> float:
    """The first time at which the centre is back at its start, which is its farthest point from the origin."""
    t, centre = run.sample_time.values, run.center.transpose("sample_time", "axis").values
    if not np.isfinite(centre).all():
        return np.nan
    turns = CubicSpline(t, (centre**2).sum(axis=1)).derivative().roots(extrapolate=False)
    back = np.linalg.norm(CubicSpline(t, centre)(turns) - centre[0], axis=1) < INVISIBLE * np.linalg.norm(centre[0])
    return float(next(iter(turns[back & (turns > t[2])]), np.nan))


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    yield esqm_claim("coefficients_still", 9, "for Ω = 0", data.still, PRINTED_STILL)
    yield esqm_claim("coefficients_rotating", 9, "for Ω = −0.5", data.rotating, PRINTED_ROTATING)
    yield Claim(
        "periods",
        9,
        "The centre of mass is periodic",
        "2π for Ω = 0, 4π for Ω = −0.5",
        near("period:", _period(data.still), 2 * np.pi, float(data.still.step))
        & near("and", _period(data.rotating), 4 * np.pi, float(data.rotating.step)),
        note="The bar is one step.",
    )
    yield Claim(
        "momentum_history",
        9,
        "ESQM conserves the angular momentum",
        "a plot",
        at_most("largest absolute error: Ω = 0", peak(change(data.still.angular_momentum)), MACHINE_PRECISION)
        & at_most("Ω = −0.5", peak(change(data.rotating.angular_momentum)), MACHINE_PRECISION),
    )
    both = xr.concat([data.weak, data.strong], xr.DataArray([5, 100], dims="beta"), data_vars="all", join="outer")
    mass_errors = [peak(drift(run.mass)) for run in (data.still, data.rotating, both)]
    yield Claim(
        "mass",
        9,
        "The mass is conserved, by all three schemes too",
        "an invariant",
        at_most("largest error, here and in figure 10,", np.max(mass_errors), MACHINE_PRECISION),
    )
    yield from _convergence(both, data.wide)
    counts = data.strong.fft_count.max(["datum", "dt"])
    yield Claim(
        "fft_count",
        11,
        "FFTs in a step of ESQM, BW and ESR",
        "4, 6 and 10",
        exactly("ESQM", counts.sel(scheme="esqm"), 4)
        & exactly("BW", counts.sel(scheme="bw"), 6)
        & exactly("ESR", counts.sel(scheme="esr"), 10),
    )
    yield Claim(
        "cost",
        11,
        "ESQM is the fastest",
        "a plot",
        slower(data.cost, "bw", "esqm", "BW / ESQM") & slower(data.cost, "esr", "esqm", "ESR / ESQM"),
        timing=True,
    )
    yield Claim(
        "cost_of_ffts",
        11,
        "The cost follows the number of FFTs",
        "4 : 6 : 10",
        as_predicted("mean over the sizes: BW / ESQM", time_ratio(data.cost, "bw", "esqm"), 6 / 4)
        & as_predicted("ESR / ESQM", time_ratio(data.cost, "esr", "esqm"), 10 / 4),
        why="Here the transforms are only a part of a step's cost, beside the multipliers and the nonlinearity.",
        timing=True,
    )


def _convergence(both: xr.Dataset, wide: xr.Dataset) -> Iterator[Claim]:
    energies = drift(both.energy).isel(sample_time=-1)
    energy, generic = energies.sel(datum="shifted"), energies.sel(datum="generic")
    momentum = change(both.angular_momentum).isel(sample_time=-1).sel(datum="shifted")

    def second_order(errors: xr.DataArray, method: str, where: str = "") -> Finding:
        weak, strong = (order(errors.sel(scheme=method, beta=beta)) for beta in (5, 100))
        return of_order(f"{where}{method.upper()}, β = 5:", weak, 2) & of_order("β = 100:", strong, 2)

    yield Claim(
        "others_order",
        10,
        "The energy errors of ESR and BW are of second order",
        "order 2",
        second_order(energy, "esr") & second_order(energy, "bw"),
    )
    yield Claim(
        "esqm_order",
        10,
        "ESQM's energy error is of second order too",
        "order 2",
        second_order(energy, "esqm"),
        further=second_order(generic, "esqm", "on a generic datum, "),
        why="On the paper's datum ESQM does better than the paper says. The method is of second order in general.",
    )
    lead = energy.sel(scheme=["esr", "bw"]).min("scheme", skipna=False) / energy.sel(scheme="esqm")
    yield Claim(
        "esqm_best",
        10,
        "ESQM has the smallest energy error",
        "no number",
        at_least("next best / ESQM, least over the steps and β,", lead.min(skipna=False), 1),
    )
    yield Claim(
        "weak_lead",
        10,
        "Its lead is greater when the nonlinearity is weak",
        "no number",
        at_least(
            "lead at β = 5 / lead at β = 100, least over the steps,",
            (lead.sel(beta=5) / lead.sel(beta=100)).min(skipna=False),
            1,
        ),
    )
    yield Claim("bw_momentum", 10, "BW's error in Lz is of second order", "order 2", second_order(momentum, "bw"))
    weak = at_most(
        "largest absolute error: β = 5", peak(momentum.sel(scheme=["esqm", "esr"], beta=5)), MACHINE_PRECISION
    )
    yield Claim(
        "momentum",
        10,
        "ESQM and ESR conserve Lz, whatever β",
        "machine precision",
        weak & at_most("β = 100", peak(momentum.sel(scheme=["esqm", "esr"], beta=100)), MACHINE_PRECISION),
        weak & at_most("β = 100", peak(change(wide.angular_momentum)), MACHINE_PRECISION),
        correction="a box twice as wide for β = 100. Long steps shed faint waves, which reach the printed edge.",
    )
