"""What the paper says of the magnetic Schrödinger equation in 2-D."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import xarray as xr

from splitcore_workflow.analysis import drift, growth, peak
from splitcore_workflow.findings import esqm_claim
from splitcore_workflow.verdicts import FAR, GROWING, INVISIBLE, MACHINE_PRECISION, VISIBLE, Claim, at_least, at_most

PRINTED = {
    "A": [[0.503532819405421, -0.074439184790650], [-0.074439184790650, 0.503784060194312]],
    "L+U": [[0, 15.761077688604765], [-16.121089926218119, 0]],
    "Vl": [128.9687194097432, -0.0000000000018],
    "Vr": [[2.8800979009085, -19.0564313064080], [-19.0564313064080, 126.0886215088400]],
}
FINER = "twice as many points per axis, since the printed grid does not resolve the datum."


def _orientation(density: xr.DataArray) -> complex:
    """The quadrupole moment about the centre of mass, whose phase is twice the angle of the long axis."""
    z, weights = (density.x1 + 1j * density.x2).values, density.transpose("x1", "x2").values
    return complex((weights * (z - (weights * z).sum() / weights.sum()) ** 2).sum())


def _swings(error: xr.DataArray) -> int:
    """How often it rises through its mean."""
    above = error.values > error.values.mean()
    return int(np.count_nonzero(above[1:] & ~above[:-1]))


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    esqm, finer = data.printed.sel(scheme="esqm"), data.resolved.sel(scheme="esqm")
    yield esqm_claim("coefficients", 7, "of this case", esqm, PRINTED, time=float(esqm.epsilon))
    yield Claim(
        "exact",
        7,
        "ESQM gives the exact solution, up to the error of the grid",
        "no number",
        at_most("‖ψ(2π) + ψ₀‖/‖ψ₀‖", esqm.revival, MACHINE_PRECISION),
        at_most("the same", finer.revival, MACHINE_PRECISION),
        correction=FINER,
    )
    final = {method: data.printed.density.sel(scheme=method)[-1] for method in ("esqm", "esr", "strang")}
    tilt = {m: abs(np.angle(_orientation(final[m]) * _orientation(final["esqm"]).conjugate())) / 2 for m in final}
    yield Claim(
        "strang_tilt",
        7,
        "Strang's density is turned the wrong way",
        "a contour plot",
        at_least("radians from ESQM's long axis", tilt["strang"], VISIBLE),
    )
    yield Claim(
        "esr_tilt",
        7,
        "ESR's density has the right orientation, but a visible error",
        "a contour plot",
        at_most("radians from ESQM's long axis", tilt["esr"], INVISIBLE)
        & at_least("error / height", peak(final["esr"] - final["esqm"]) / peak(final["esqm"]), VISIBLE),
    )
    error = {method: drift(data.printed.energy.sel(scheme=method)) for method in final}
    yield Claim(
        "esqm_energy",
        8,
        "ESQM conserves the energy",
        "machine precision",
        at_most("largest error", peak(error["esqm"]), MACHINE_PRECISION),
        at_most("largest error", peak(drift(finer.energy)), MACHINE_PRECISION),
        correction=FINER,
    )
    yield Claim(
        "others_larger",
        8,
        "ESR and Strang have far larger energy errors",
        "no number",
        at_least("ESR", peak(error["esr"]), FAR * peak(error["esqm"]))
        & at_least("Strang", peak(error["strang"]), FAR * peak(error["esqm"])),
    )
    yield Claim(
        "others_bounded",
        8,
        "Their errors oscillate and do not grow",
        "no number",
        at_most("last fifth / first fifth: ESR", growth(error["esr"]), GROWING)
        & at_most("Strang", growth(error["strang"]), GROWING)
        & at_least("swings about the mean: ESR", _swings(error["esr"]), 2)
        & at_least("Strang", _swings(error["strang"]), 2),
    )
