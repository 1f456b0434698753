"""What the paper's section 4 says of the Fokker–Planck equation."""

from collections.abc import Iterator
from types import SimpleNamespace

from splitcore_workflow.analysis import peak, rate
from splitcore_workflow.verdicts import Claim, at_most, near


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    run = data.relaxation
    yield Claim(
        "formula",
        3,
        "The closed formula for FP is exact",
        "a formula",
        at_most("residual of its factors against the flow", run.factor_residual, 1e-13),
    )
    yield Claim(
        "maxwellian",
        3,
        "The distribution relaxes to the Maxwellian",
        "a plot at t = 20",
        at_most("largest difference", peak(run.u[-1] - run.maxwellian), 1e-6),
    )
    yield Claim(
        "rate",
        3,
        "The entropy decays exponentially",
        "rate −1.99",
        near("rate on [5, 12]", rate(run.entropy, 5, 12), -1.99, 0.02),
    )
