"""i∂ₜψ = h(|ψ|²)ψ at each point, for a complex h that has no closed flow.

The density obeys (log n)′ = 2 Im h(n). In that variable it stays positive, and an absorber is not stiff. SciPy's
Runge–Kutta pairs solve it: that of order 3 for a weak loss, else that of order 5 in as many substeps as it takes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from splitcore.arrays import Array, squared_modulus
from splitcore.contracts.numbers import is_finite
from splitcore.contracts.term import Needs

TOLERANCE = 1e-11
"""On the error of the field in a substep, against its peak. It is that of the embedded rule; the truth is smaller."""

WEAK = 3e-3  # a relative change of the density, beyond which the pair of order 3 is not worth trying

ATTEMPTS_PER_DIGIT, LOOSEST_TOLERANCE = 24, 1e-4
"""A jump in h would take a substep for each point that meets it. So after many attempts the tolerance gives way."""

MOST_ATTEMPTS = 1000  # only a density that blows up within the flow needs more
LARGEST_GROWTH = 20.0  # of log n; a trial substep that goes further is rejected anyway, and must not overflow in h
SAFETY, LEAST_CHANGE, MOST_CHANGE = 0.8, 0.1, 5.0  # of a substep, from one attempt to the next

NEEDS_OF_AN_ODE = Needs(memory=300, seconds_per_flow=1.5e-7)  # per value: the stages of two substeps, and h


class Means(NamedTuple):
    """Over a flow. After it, the field is ψ·exp(−i·duration·frequency)."""

    frequency: Array
    density: Array


class _Substep(NamedTuple):
    means: Means
    end: Array  # the density
    last: Array  # the frequency there
    error: float


def means_of_flow(frequency: Callable[[Array], Array], density: Array, duration: float) -> Means:
    """NaN if the density blows up within the flow."""
    from scipy.integrate import RK23, RK45  # for their coefficients; slow to import, and most runs do without

    first = frequency(density)
    if (weakness := _change_of_density(first, density, duration)) < WEAK:
        substep = _substep(RK23, frequency, density, first, duration)
        if substep.error * weakness <= TOLERANCE / 10:  # the rule is one order better than the estimate of its error
            return substep.means
    total = Means(np.zeros(density.shape, complex), np.zeros(density.shape))
    left = share = 1.0
    for attempt in range(MOST_ATTEMPTS if is_finite(density) else 0):
        share = min(share, left)
        substep = _substep(RK45, frequency, density, first, share * duration)
        tolerance = min(TOLERANCE * 10 ** (attempt / ATTEMPTS_PER_DIGIT), LOOSEST_TOLERANCE)
        if substep.error <= tolerance:
            for mean, part in zip(total, substep.means, strict=True):
                _add(mean, share, part)
            density, first, left = substep.end, substep.last, left - share
            if left <= 0:
                return total
        change = SAFETY * (tolerance / max(substep.error, np.finfo(float).tiny)) ** (1 / 5)
        share *= min(max(change, LEAST_CHANGE), MOST_CHANGE) if np.isfinite(substep.error) else LEAST_CHANGE
    return Means(total.frequency * np.nan, total.density)


def _change_of_density(frequency: Array, density: Array, duration: float) -> float:
    """About the most that the flow changes it by, against its peak."""
    return 2 * abs(duration) * float(np.abs(frequency.imag * density).max() / (density.max() or 1.0))


def _substep(pair: Any, frequency: Callable[[Array], Array], start: Array, first: Array, duration: float) -> _Substep:
    rows, weights = [*pair.A, pair.B], [*pair.B, 0.0]  # the last stage is the end itself, and serves only the error
    # One block of memory is reused from call to call, whereas many small ones go back to the system each time.
    block = np.zeros((len(rows) + 5, start.size))
    mean_frequency, error = block[:4].reshape(-1).view(complex).reshape(2, *start.shape)
    mean_density, *slopes = block[4:].reshape(-1, *start.shape)
    means, density, values = Means(mean_frequency, mean_density), start, first
    for stage, (row, weight, weight_of_error) in enumerate(zip(rows, weights, pair.E, strict=True)):
        if stage:
            density = np.zeros(start.shape)  # first its logarithm, against that at the start
            for share, slope in zip(row[:stage], slopes, strict=False):
                _add(density, 2 * duration * share, slope)
            np.exp(np.minimum(density, LARGEST_GROWTH, out=density), out=density)
            density *= start
            values = frequency(density)
        slopes[stage][...] = np.imag(values)
        _add(error, weight_of_error, values)
        _add(means.frequency, weight, values)
        _add(means.density, weight, density)
    larger = np.maximum(start, density)
    worst = (squared_modulus(error) * larger).max() / (larger.max() or 1.0)
    return _Substep(means, density, values, abs(duration) * float(np.sqrt(worst)))


def _add(target: Array, factor: float, source: Array) -> None:
    """target += factor·source, in one pass. `target` is C-ordered."""
    from scipy.linalg.blas import daxpy

    if factor:
        daxpy(np.ascontiguousarray(source, target.dtype).view(float).ravel(), target.view(float).ravel(), a=factor)
