"""What the paper's section 4 says of the Fokker–Planck equation."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import xarray as xr

from splitcore_workflow.analysis import peak, rate
from splitcore_workflow.verdicts import FAR, INVISIBLE, MACHINE_PRECISION, Claim, at_most, near


def _time_of_floor(entropy: xr.DataArray) -> float:
    """When the entropy first is no longer far above the least that the box allows."""
    return float(entropy.sample_time[np.argmax(entropy.values <= FAR * entropy.values.min())])


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    run = data.relaxation
    yield Claim(
        "formula",
        3,
        "The closed formula for FP is exact",
        "a formula",
        at_most("residual of its factors against the flow", run.factor_residual, MACHINE_PRECISION),
    )
    yield Claim(
        "maxwellian",
        3,
        "The distribution relaxes to the Maxwellian",
        "a plot at t = 20",
        at_most("difference / height", peak(run.u[-1] - run.maxwellian) / peak(run.maxwellian), INVISIBLE),
    )
    end = _time_of_floor(run.entropy)
    yield Claim(
        "rate",
        3,
        "The entropy decays exponentially",
        "rate −1.99",
        near(f"rate on [{end / 2:g}, {end:g}]", rate(run.entropy, end / 2, end), -1.99, 0.01),
        note="The paper names no interval; ours is the later half of the fall. The rate tends to −2.",
    )
