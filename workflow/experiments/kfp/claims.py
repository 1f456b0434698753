"""What the paper's section 4 says of the Kramer–Fokker–Planck equation."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import xarray as xr

from splitcore_workflow.analysis import order, peak, rate
from splitcore_workflow.verdicts import INVISIBLE, MACHINE_PRECISION, Claim, Finding, at_most, exactly, near, of_order


def _roughness(field: xr.DataArray) -> float:
    """‖∂ₓf‖/‖f‖, by differences."""
    slope = field.diff("x1") / float(field.x1[1] - field.x1[0])
    return float(np.sqrt((slope**2).mean() / (field**2).mean()))


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    roughness = [_roughness(field) for field in data.noise.u]
    listed = ", ".join(f"{value:.2g}" for value in roughness)
    yield Claim(
        "smoothing",
        4,
        "Random data grow ever smoother",
        "plots at four times",
        Finding(f"‖∂ₓf‖/‖f‖ at those times: {listed} (must fall)", bool((np.diff(roughness) < 0).all())),
        note="Nothing diffuses along x, so smoothing there is the regularising effect. Along v a Gaussian remains.",
    )
    exact, strang = data.halving.sel(scheme="kinetic"), data.halving.sel(scheme="strang")
    yield Claim(
        "formula",
        5,
        "The closed formula for KFP is exact",
        "a formula",
        at_most("residual of its factors against the flow", peak(exact.factor_residual), MACHINE_PRECISION),
    )
    yield Claim(
        "halving",
        5,
        "One exact step equals two half steps",
        "machine precision",
        at_most("largest distance", peak(exact.defect), MACHINE_PRECISION)
        & exactly("substeps in a step", peak(data.halving.substeps), 1),
        note="A Maxwellian never exercises the transport, so a Gaussian in x and v is included.",
    )
    yield Claim(
        "strang_order",
        5,
        "For Strang that distance is the local error",
        "order 3",
        of_order("Maxwellian", order(strang.defect.sel(datum="maxwellian")), 3)
        & of_order("Gaussian", order(strang.defect.sel(datum="gaussian")), 3),
    )
    halfway = float(data.noise.sample_time[-1]) / 2
    yield Claim(
        "decay",
        6,
        "The L² norm decays exponentially",
        "a straight line",
        near("rate in the later half of the run", rate(data.noise.l2_norm, halfway, np.inf), -1, INVISIBLE),
        note="The paper gives no rate; −1 is the lowest eigenvalue of v² − ∂ᵥ², negated.",
    )
