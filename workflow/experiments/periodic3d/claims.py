"""What the paper says of its equation of period 360."""

from collections.abc import Iterator
from types import SimpleNamespace

import xarray as xr

from splitcore_workflow.analysis import drift, peak, period_defect, settings
from splitcore_workflow.findings import esqm_claim
from splitcore_workflow.verdicts import (
    ABOUT,
    FAR,
    INVISIBLE,
    MACHINE_PRECISION,
    VISIBLE,
    Claim,
    at_least,
    at_most,
    exactly,
)

PRINTED = {
    "A": [
        [0.503369336514750, 0.09260872887966, -0.086577853155386],
        [0.092608728879667, 0.499175997238123, 0.090475411725230],
        [-0.086577853155386, 0.090475411725230, 0.482430618251455],
    ],
    "L+U": [
        [0, -1.132325985517193, 0.915677911046419],
        [0.957867410476376, 0, -0.957661219232001],
        [-0.917880413070041, 1.133563918623215, 0],
    ],
    "Vl": [1.838313777101704, 1.405233579215994, 2.416160688906186],
    "Vr": [
        [0.765638127548775, 0.097739062052903, -0.244124321719139],
        [0.097739062052903, 1.408683914880933, 0.141925135897144],
        [-0.244124321719139, 0.14192513589714, 3.535113753227984],
    ],
}


def _correction(fitted: xr.Dataset) -> str:
    points, radii = " × ".join(f"{n:g}" for n in fitted.points.values), ", ".join(f"{r:g}" for r in fitted.radii.values)
    return (
        f"the grid that `suggest_grid` proposes for an error of {settings(fitted)['fit_to']:g}, {points} points on the "
        f"radii {radii}. On the printed one the momenta outrun the grid."
    )


def _defect(run: xr.Dataset) -> float:
    return peak(period_defect(run.probe, 360))


def _slice_error(run: xr.Dataset) -> float:
    return peak((run.u.sel(time=360) - run.u[0]).real) / peak(run.u[0].real)


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    esqm, fitted, strang = data.esqm, data.fitted, data.strang
    yield esqm_claim("coefficients", 14, "of this case", esqm, PRINTED)
    yield Claim(
        "period",
        14,
        "ESQM keeps the period of ψ at the origin",
        "to 1e-13",
        at_most("largest defect", _defect(esqm), ABOUT * 1e-13),
        at_most("largest defect", _defect(fitted), ABOUT * 1e-13),
        correction=_correction(fitted),
    )
    yield Claim(
        "half_period",
        14,
        "Half a period turns the whole field into its negative",
        "a lemma",
        at_most("‖ψ(180) + ψ₀‖/‖ψ₀‖", esqm.recurrence.sel(time=180), MACHINE_PRECISION),
        at_most("the same", fitted.recurrence.sel(time=180), MACHINE_PRECISION),
        correction=_correction(fitted),
    )
    yield Claim("esqm_fft_count", 14, "FFTs in a step of ESQM", "6", exactly("counted:", esqm.fft_count, 6))
    yield Claim(
        "strang_period",
        15,
        "Strang's error hides the period",
        "no number",
        at_least("defect / height at the origin", _defect(strang) / peak(strang.probe), 0.5)
        & at_least("‖ψ(180) + ψ₀‖/‖ψ₀‖", strang.recurrence.sel(time=180), 0.5),
    )
    yield Claim(
        "strang_fft_count",
        15,
        "FFTs in a step of Strang",
        "15",
        exactly("counted:", strang.fft_count, 15),
        why="Each transform is undone within the step, so the count cannot be odd.",
    )
    yield Claim(
        "energy",
        16,
        "The energy error is much larger for Strang than for ESQM",
        "no number",
        at_least("Strang", peak(drift(strang.energy)), FAR * peak(drift(esqm.energy))),
    )
    yield Claim(
        "energy_from_grid",
        16,
        "ESQM's energy error comes from the grid alone",
        "no number",
        at_most("on the suggested grid, with the same step,", peak(drift(fitted.energy)), MACHINE_PRECISION),
    )
    yield Claim(
        "slices",
        17,
        "After a period ESQM's slice is the initial one, and Strang's is not",
        "contour plots",
        at_most("error / height: ESQM", _slice_error(esqm), INVISIBLE)
        & at_least("Strang", _slice_error(strang), VISIBLE),
    )
