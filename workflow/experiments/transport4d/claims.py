"""What the paper's section 3.2 says of transport in 4-D."""

from collections.abc import Iterator
from types import SimpleNamespace

import xarray as xr

from splitcore_workflow.analysis import growth, peak
from splitcore_workflow.findings import shear_count, shears_match
from splitcore_workflow.verdicts import (
    ABOUT,
    GROWING,
    INVISIBLE,
    VISIBLE,
    Claim,
    at_least,
    at_most,
    between,
    exactly,
    near,
)

PRINTED_SHEARS = [
    [7.239003439520237, 0, 0.114915806141710, 5.520828626111525],
    [0, -0.843365270467026, 1.542035786578973, 3.239936743553417],
    [-2.171812638482090, 1.937050589058292, 0, -0.368205582274782],
    [-3.333162655369549, 0.915289658696578, 0.087822505478295, 0],
    [-7.124076298503538, 0, -1.578152453772511, -5.445447353939971],
]
CUT = -0.9574


def _slice_error(run: xr.Dataset) -> float:
    return peak(run.u[-1] - run.exact) / peak(run.exact)


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    yield Claim(
        "shears",
        2,
        "The printed shears factor the flow of M",
        "five vectors y",
        shears_match(data.esr, PRINTED_SHEARS),
        shears_match(data.negated, PRINTED_SHEARS),
        correction="they belong to −M.",
    )
    yield Claim(
        "esr_error",
        2,
        "ESR's error stays near round-off",
        "about 1e-11",
        at_most("largest error", peak(data.esr.error), ABOUT * 1e-11),
        at_most("largest error", peak(data.esr_best.error), ABOUT * 1e-11)
        & at_most("off centre", peak(data.shifted_esr.error), ABOUT * 1e-11),
        correction="the pivot x₁, whose shears are half as large and push less of the field over the edge of the box.",
    )
    yield Claim(
        "strang_error",
        2,
        "The level that Strang's error reaches",
        "1e-4",
        between("largest error", peak(data.strang.error), 1e-4 / ABOUT, 1e-4 * ABOUT),
        why="The paper does not say in which order Strang takes the axes; we have x₁ outermost.",
    )
    yield Claim(
        "esr_slice",
        2,
        "ESR's final slice is right",
        "a contour plot",
        at_most("error / height", _slice_error(data.esr), INVISIBLE),
    )
    yield Claim(
        "strang_slice",
        2,
        "Strang's final slice shows large errors",
        "a contour plot",
        at_least("error / height", _slice_error(data.strang), VISIBLE),
        why="The error is there, in panel (f), but too small to show in a plot of the field.",
    )
    yield Claim(
        "angular_velocity",
        2,
        "Strang errs in part because it turns at the wrong rate",
        "no number",
        at_least("error of the last fifth / first fifth", growth(data.strang.error), GROWING),
        further=at_least("the same for an off-centre datum", growth(data.shifted_strang.error), GROWING),
        why="A wrong rate makes the error grow, but it cannot affect the paper's datum, which is radial.",
    )
    spacing = float(data.esr.x1[1] - data.esr.x1[0])
    yield Claim(
        "cut",
        2,
        "The plane of the slices lies on the grid",
        "−0.9574",
        near("nearest point", spacing * round(CUT / spacing), CUT, 1e-4),
        near("nearest point", data.esr.x3, CUT, 1e-4),
        correction="the points −R + jh, used throughout, in place of the multiples of h of the paper's section 2.",
    )
    yield Claim(
        "shear_count",
        2,
        "A step of ESR takes fewer shears than one of Strang",
        "5 and 7",
        exactly("ESR", shear_count(data.esr), 5) & exactly("Strang", shear_count(data.strang), 7),
    )
