"""What the paper says of the vortex lattice, and of the conserved energy."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import splitcore as sc
from splitcore.plugin import Array
from splitcore_workflow.analysis import drift, peak, settings
from splitcore_workflow.findings import esqm_claim
from splitcore_workflow.verdicts import ABOUT, INVISIBLE, Claim, Finding, as_predicted, at_least, at_most

PRINTED = {
    "A": [[0.500000110624718, -0.000449999864087], [-0.000449999864087, 0.500000127291716]],
    "L+U": [[0, 0.899999484000032], [-0.900000273000100, 0]],
    "Vl": [0.478125137872035, 0.023124993175043],
    "Vr": [[0.073125336336629, -0.000364499913716], [-0.000364499913716, 0.428124781225271]],
}
HEXAGON = 7  # vortices in the smallest lattice


def _held(run: xr.Dataset) -> Finding:
    density = abs(run.u) ** 2
    edge = max(peak(density.isel({axis: 0})) for axis in ("x1", "x2"))
    return at_most("density at the edge of the box / peak", edge / peak(density), INVISIBLE)


def _bonds(vortices: xr.Dataset) -> Array:
    """From each vortex to its nearest, as complex numbers."""
    places = np.column_stack([vortices.x1, vortices.x2])
    if len(places) < HEXAGON:
        return np.array([np.nan])
    return (places[KDTree(places).query(places, k=2)[1][:, 1]] - places) @ np.array([1, 1j])


def _lattice(run: xr.Dataset, ground: xr.Dataset) -> Finding:
    """The sixfold order |⟨exp(6iθ)⟩| of the bonds is 1 for a triangular lattice, and 0 for a liquid."""
    held = _held(run)
    if not held.holds:  # a count would leave out the vortices that the box cuts off
        return held
    found = [sc.vortices(sc.Grid.from_dataset(run), psi) for psi in run.u.values]
    bonds = [_bonds(each) for each in found]
    sixfold = np.min([abs(np.exp(6j * np.angle(each)).mean()) for each in bonds])
    per_area = 2 / (np.sqrt(3) * np.median(abs(bonds[0])) ** 2)
    counts = ", ".join(str(each.charge.size) for each in found)
    return (
        held
        & at_least(f"{counts} vortices at the four times, whose least sixfold order is", sixfold, 0.5)
        & as_predicted(
            "π × their number per area, at the start,", np.pi * per_area, settings(ground)["equation"]["omega"]
        )
    )


def claims(data: SimpleNamespace) -> Iterator[Claim]:
    printed, wide = data.printed, data.wide
    yield esqm_claim("coefficients", 12, "of this case", printed, PRINTED)
    energies = f"{float(data.ground_printed.energy):.6f} and {float(data.ground_wide.energy):.6f}"
    yield Claim(
        "lattice",
        12,
        "The ground state is a lattice of vortices, which outlasts the change of trap",
        "four plots",
        _lattice(printed, data.ground_printed),
        _lattice(wide, data.ground_wide),
        correction="a box that holds the cloud.",
        note="The paper gives no count. The number per area is taken from their spacing; Feynman's rule is Ω/π. "
        f"The ground states of the two boxes have the energies {energies}. "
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
