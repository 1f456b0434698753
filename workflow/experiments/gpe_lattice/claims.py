"""What the paper says of the vortex lattice, and of the conserved energy."""

from collections.abc import Iterator
from types import SimpleNamespace

from splitcore_workflow.analysis import drift, peak
from splitcore_workflow.findings import esqm_claim
from splitcore_workflow.verdicts import ABOUT, Claim, at_least, at_most

PRINTED = {
    "A": [[0.500000110624718, -0.000449999864087], [-0.000449999864087, 0.500000127291716]],
    "L+U": [[0, 0.899999484000032], [-0.900000273000100, 0]],
    "Vl": [0.478125137872035, 0.023124993175043],
    "Vr": [[0.073125336336629, -0.000364499913716], [-0.000364499913716, 0.428124781225271]],
}


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    printed, wide = data.printed, data.wide
    yield esqm_claim("coefficients", 12, "of this case", printed, PRINTED)
    energies = f"{float(data.ground_printed.energy):.6f} and {float(data.ground_wide.energy):.6f}"
    yield Claim(
        "lattice",
        12,
        "The ground state is a lattice of vortices, which outlasts the change of trap",
        "four plots",
        at_least("fewest vortices at those times", printed.vortices.min(), 30),
        note=f"The ground states of the two boxes have the energies {energies}. "
        "The paper also likens its pictures to others in the literature, which we do not check.",
    )
    yield Claim(
        "energy",
        13,
        "ESQM conserves the energy well",
        "about 1e-7",
        at_most("largest error", peak(drift(printed.energy)), ABOUT * 1e-7),
        at_most("largest error", peak(drift(wide.energy)), ABOUT * 1e-7),
        correction="a wider box. The Thomas–Fermi radius is 9.05, so the cloud touches the edge of the printed one.",
    )
    yield Claim(
        "energy_formula",
        13,
        "The printed formula for the energy is a conserved quantity",
        "with β|ψ|⁴",
        at_most("largest change, in the wider box,", peak(drift(wide.energy + wide.interaction)), ABOUT * 1e-7),
        at_most("largest change", peak(drift(wide.energy)), ABOUT * 1e-7),
        correction="the term is β|ψ|⁴/2. All energies on this page have it so.",
    )
