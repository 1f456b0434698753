"""i∂ₜψ = h(|ψ|²)ψ at each point, for a complex h that has no closed flow.

The density obeys (log n)′ = 2 Im h(n). In that variable it stays positive, and an absorber is not stiff. The rule is
Dormand and Prince's of order 5, J. Comput. Appl. Math. 6 (1980) 19; it is cut into substeps until it is all but exact.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array

TOLERANCE = 1e-11
"""On the error of the field in a substep, against its peak. It is that of the embedded rule; the truth is smaller."""

ATTEMPTS_PER_DIGIT, LOOSEST_TOLERANCE = 24, 1e-4
"""A jump in h would take a substep for each point that meets it. So after many attempts the tolerance gives way."""

MOST_ATTEMPTS = 1000  # only a density that blows up within the flow needs more
LARGEST_GROWTH = 20.0  # of log n; a trial substep that goes further is rejected anyway, and must not overflow in h
SAFETY, LEAST_CHANGE, MOST_CHANGE = 0.8, 0.1, 5.0  # of a substep, from one attempt to the next


class Means(NamedTuple):
    """Over a flow. After it, the field is ψ·exp(−i·duration·frequency)."""

    frequency: Array
    density: Array


class _Substep(NamedTuple):
    means: Means
    end: Array  # the density
    error: float


def means_of_flow(frequency: Callable[[Array], Array], density: Array, duration: float) -> Means:
    """NaN if the density blows up within the flow."""
    total = Means(np.zeros(density.shape, complex), np.zeros(density.shape))
    left = share = 1.0
    for attempt in range(MOST_ATTEMPTS if np.isfinite(density.sum()) else 0):
        share = min(share, left)
        substep = _substep(frequency, density, share * duration)
        tolerance = min(TOLERANCE * 10 ** min(attempt / ATTEMPTS_PER_DIGIT, 20), LOOSEST_TOLERANCE)
        if substep.error <= tolerance:
            for mean, part in zip(total, substep.means, strict=True):
                mean += share * part
            density, left = substep.end, left - share
            if left <= 0:
                return total
        change = SAFETY * (tolerance / max(substep.error, np.finfo(float).tiny)) ** (1 / 5)
        share *= min(max(change, LEAST_CHANGE), MOST_CHANGE) if np.isfinite(substep.error) else LEAST_CHANGE
    return Means(total.frequency * np.nan, total.density)


def _substep(frequency: Callable[[Array], Array], start: Array, duration: float) -> _Substep:
    from scipy.integrate import RK45  # for its coefficients; slow to import, and most runs do without

    rows, weights = [*RK45.A, RK45.B], [*RK45.B, 0.0]  # the last stage is the end itself, and serves only the error
    means = Means(np.zeros(start.shape, complex), np.zeros(start.shape))
    error, density = np.zeros(start.shape, complex), start
    slopes: list[Array] = []
    for row, weight, weight_of_error in zip(rows, weights, RK45.E, strict=True):
        if slopes:
            growth = sum(2 * duration * each * slope for each, slope in zip(row, slopes, strict=False) if each)
            density = start * np.exp(np.minimum(growth, LARGEST_GROWTH))
        values = frequency(density)
        slopes.append(np.imag(values).copy())
        if weight_of_error:
            error += weight_of_error * values
        if weight:
            np.add(means.frequency, weight * values, out=means.frequency)
            np.add(means.density, weight * density, out=means.density)
    larger = np.maximum(start, density)
    worst = ((error.real**2 + error.imag**2) * larger).max() / (larger.max() or 1.0)
    return _Substep(means, density, abs(duration) * float(np.sqrt(worst)))
