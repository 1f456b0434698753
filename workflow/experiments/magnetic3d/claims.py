"""What the paper says of the magnetic Schrödinger equation in 3-D."""

import operator
from collections.abc import Iterator
from functools import reduce
from types import SimpleNamespace

from splitcore_workflow.analysis import drift, order
from splitcore_workflow.findings import esqm_claim
from splitcore_workflow.verdicts import Claim, at_least, of_order

PRINTED = {
    "A": [
        [0.506160069704187, 0.098840554692409, 0.001683128724191],
        [0.098840554692409, 0.508317718832811, 0.050167780151672],
        [0.001683128724191, 0.050167780151672, 0.501715861437068],
    ],
    "L+U": [
        [0, -1.963756896350695, -0.099988990937417],
        [2.003434507092443, 0, -1.006635420674690],
        [-0.099043028107977, 1.016569585390557, 0],
    ],
    "Vl": [2.025343613765655, 0.508168767491105, 0.000099459606977],
    "Vr": [
        [0.072891278447532, 0.242556937819776, -1.026420948565178],
        [0.242556937819776, 1.959142247295385, -0.046535665904951],
        [-1.026420948565178, -0.046535665904951, 0.508102737430800],
    ],
}


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    run = data.printed
    yield esqm_claim("coefficients", 18, "for Δt = 0.1", run.sel(scheme="esqm").isel(alpha=0, dt=0), PRINTED)
    errors = drift(run.energy).isel(sample_time=-1)
    for method, name in (("esqm", "ESQM"), ("esr", "ESR"), ("strang", "Strang")):
        orders = [of_order(f"α = {a:g}:", order(errors.sel(scheme=method, alpha=a)), 2) for a in run.alpha.values]
        yield Claim(f"{method}_order", 18, f"{name} is of second order", "order 2", reduce(operator.and_, orders))
    lead = errors.sel(scheme=["esr", "strang"]).min("scheme", skipna=False) / errors.sel(scheme="esqm")
    yield Claim(
        "esqm_best",
        18,
        "ESQM has the smallest energy error",
        "no number",
        at_least("next best / ESQM, least over the steps and α,", lead.min(skipna=False), 1),
    )
    weak, strong = (lead.sel(alpha=alpha) for alpha in (run.alpha.min(), run.alpha.max()))
    yield Claim(
        "weak_lead",
        18,
        "Its lead is greater when the non-quadratic potential is weak",
        "no number",
        at_least(
            "lead at the smaller α / lead at the larger, least over the steps,", (weak / strong).min(skipna=False), 1
        ),
    )
