"""Whether a cloud attracts itself, and what becomes of the attraction as the cloud is squeezed.

A cloud of mass M and density n has a kinetic energy of about (n/M)^(2/d) per particle, in d dimensions. So whether
it can collapse depends on whether its mean field falls faster than −n^(2/d). That is measured on a `Ladder`.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby
from typing import NamedTuple

import numpy as np
import scipy.fft

from splitcore.arrays import Array
from splitcore.stationary.functional import Functional
from splitcore.stationary.nonlinearity import RUNG, Ladder

SHORT_WAVES = 0.5
TRUSTED_WAVES = 0.8
"""Shares of the grid's highest wavenumber: where short range begins, and beyond which the grid distorts a kernel."""

FADING = 8
"""A kernel is faded by exp(−FADING) at the edge of the box, so that cutting it off there adds no ripples."""

FADING_ERROR = 1e-3
"""The share of the largest strength below which the faded kernel does not tell the sign."""

CANCELLATION = 1e-13
"""The share of the largest β below which attraction and repulsion cancel but for round-off."""

DESCENT_STEPS = 200
"""For a matrix of a few rows, of which only the sign of the least value matters."""

SAME_POWER = 1e-3
"""The difference within which the mean field and the kinetic energy grow as the same power of the density."""

SAME_STRENGTH = 1e-9
"""The share within which a strength is the same at all densities and places, but for round-off."""

GENTLE_SQUEEZE = 8
"""The factor by which a cloud that fills the box is narrowed along each axis, if to squeeze it more only risks a
collapse, be it one onto a cell of the grid."""

GROUND_SOLITON_MASS = {1: math.sqrt(3) * math.pi / 2, 2: 11.70089652456, 3: 63.7831158}
"""∫Q² for ΔQ − Q + Q^(1 + 4/d) = 0, which sets the critical mass by Weinstein's theorem. In 2-D, Q is the Townes
soliton. The last two values are from the radial equation."""


class Squeezing(Enum):
    """Which energy wins as a cloud shrinks to a point."""

    RESISTED = auto()  # the kinetic one, or a repulsion: the energy has a lower bound
    CRITICAL = auto()  # they grow alike, and it is not known which is larger
    COLLAPSES = auto()  # the attraction: the energy has no lower bound


class Binding(NamedTuple):
    """A range of densities in which the cloud attracts itself, as far as it is worth squeezing."""

    density: float  # where it ends
    depth: float  # how far the mean field falls over it


@dataclass(frozen=True)
class Attraction:
    attracts: bool  # a ripple of some wavelength, on some density, lowers the energy of the interaction
    at_short_range: bool  # so does a short one
    squeezing: Squeezing
    critical_mass: float | None = None  # from which on no state at all resists, if that is known
    bindings: tuple[Binding, ...] = ()  # the thinnest first; only if the strength depends on the density or the place


class PairStrength(NamedTuple):
    """The least strength of βn + Φ over ripples of the density. A negative one attracts."""

    any_wavelength: float
    short_wavelength: float


def attraction_of(functional: Functional) -> Attraction:
    pairs, ladder = _pair_strength(functional), _ladder(functional)
    n, ndim = ladder.densities, functional.grid.ndim
    strength = pairs.any_wavelength + ladder.least_slope
    at_short_range = bool((pairs.short_wavelength + ladder.least_slope).min() < 0)
    pair_field = pairs.short_wavelength * n
    squeezing, critical_mass = _squeezing(n, pair_field + ladder.least, ndim), None

    is_cubic = np.ptp([ladder.least / n, ladder.most / n]) <= SAME_STRENGTH * np.abs(ladder.most / n).min()
    highest = functional.total_mass / functional.grid.cell_volume
    if squeezing is not Squeezing.RESISTED and strength.max() < 0:
        highest = min(highest, functional.mean_density * GENTLE_SQUEEZE**ndim)
    bindings = () if is_cubic else _bindings(n[n < RUNG * highest], strength)

    is_one_local_gas = functional.component_count == 1 and functional.is_local
    if squeezing is Squeezing.CRITICAL and is_one_local_gas and ndim in GROUND_SOLITON_MASS:
        strongest, weakest = (-(pair_field + values) / n ** (2 / ndim) for values in (ladder.least, ladder.most))
        is_light = functional.total_mass < critical_mass_for(functional, strongest[-1])
        squeezing = Squeezing.RESISTED if is_light else Squeezing.COLLAPSES
        everywhere = weakest[n >= min(functional.mean_density, n[-1])].min()
        critical_mass = critical_mass_for(functional, everywhere) if everywhere > 0 else None
    return Attraction(bool(strength.min() < 0), at_short_range, squeezing, critical_mass, bindings)


def _ladder(functional: Functional) -> Ladder:
    if functional.local_field is None:
        return Ladder(functional.mean_density * np.array([1, 2]), *np.zeros((3, 2)))
    return functional.local_field.ladder


def critical_mass_for(functional: Functional, strength: float, shares: Array | None = None) -> float:
    """That of the mean field −strength·n^(2/d), for a cloud with these `shares` of the components."""
    ndim = functional.grid.ndim
    mean_inverse_mass = np.linalg.det(np.average(functional.inverse_masses, axis=0, weights=shares)) ** (1 / ndim)
    return float(GROUND_SOLITON_MASS[ndim] * (mean_inverse_mass / (2 * strength)) ** (ndim / 2))


def _squeezing(densities: Array, mean_field: Array, ndim: int) -> Squeezing:
    if len(densities) < 2 or mean_field[-2:].max() >= 0:
        return Squeezing.RESISTED
    power = np.log(mean_field[-1] / mean_field[-2]) / np.log(densities[-1] / densities[-2])
    if abs(power - 2 / ndim) < SAME_POWER:
        return Squeezing.CRITICAL
    return Squeezing.COLLAPSES if power > 2 / ndim else Squeezing.RESISTED


def _bindings(densities: Array, strength: Array) -> tuple[Binding, ...]:
    """Each may end in a liquid of its own, which a repulsion parts from the next."""
    rungs = zip(densities[1:], -strength[1 : len(densities)] * np.diff(densities), strict=True)
    bindings = []
    for attracts, run in groupby(rungs, key=lambda rung: rung[1] > 0):
        if attracts:
            ends, falls = zip(*run, strict=True)
            bindings.append(Binding(ends[-1], sum(falls)))
    return tuple(bindings)


def _pair_strength(functional: Functional) -> PairStrength:
    contact = _least_contact(functional.contact)
    if functional.is_local:
        return PairStrength(contact, contact)
    # Both the distance from the middle of the box and the wavenumber, as shares of their largest values.
    shares = np.meshgrid(*(2 * scipy.fft.fftfreq(size) for size in functional.grid.shape), indexing="ij", sparse=True)
    square = sum(each**2 for each in shares)
    strength = contact + scipy.fft.fftn(_kernel(functional) * np.exp(-FADING * square)).real
    strength[np.abs(strength) < FADING_ERROR * np.abs(strength).max()] = 0
    trusted, short = square < TRUSTED_WAVES**2, square > SHORT_WAVES**2
    return PairStrength(float(strength[trusted].min()), float(strength[trusted & short].min(initial=np.inf)))


def _kernel(functional: Functional) -> Array:
    """The pair field, less the contact term, of a point mass in the middle of the box, in the order of the FFT."""
    middle = tuple(size // 2 for size in functional.grid.shape)
    point = np.zeros(functional.shape)
    for component in point:
        component[middle] = 1
    response = functional.pair_field(point) - functional.per_component(functional.contact.sum(axis=1)) * point
    return scipy.fft.ifftshift(response.mean(axis=0))


def _least_contact(beta: Array) -> float:
    """The least nᵀβn over unit vectors of densities n ≥ 0, by projected descent from each component and from all."""
    n = np.vstack([np.eye(len(beta)), np.ones(len(beta))])
    if len(beta) > 1 and beta.min() < 0:
        bound = np.abs(beta).sum(axis=1).max()  # no eigenvalue is larger
        for _ in range(DESCENT_STEPS):
            n = np.maximum(n - n @ beta / (2 * bound), 0)
            n /= np.linalg.norm(n, axis=1, keepdims=True)
    least = float((np.vecdot(n, n @ beta) / np.vecdot(n, n)).min())
    return least if abs(least) > CANCELLATION * np.abs(beta).max() else 0.0
