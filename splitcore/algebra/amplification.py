"""How much complex factors can amplify a field on the grid, and how to share their damping so that they do not.

The modulus of a factor is exp(zᵀEz), with E the real part of its exponent. With each z measured in its largest value
on the grid, and for any positive w, a cross term obeys 2|zᵢzⱼ| ≤ zᵢ²wⱼ/wᵢ + zⱼ²wᵢ/wⱼ. So the cross terms make a
*demand* Σⱼ|Eᵢⱼ|wⱼ/wᵢ on each square zᵢ², and the factor amplifies by no more than the damping −Eᵢᵢ leaves unmet.
"""

from collections.abc import Sequence

import numpy as np

from splitcore.algebra.factor import Factor, Spaces
from splitcore.arrays import Array
from splitcore.grid import Grid

ITERATIONS = 6
"""Of the search for the best w. Any w gives a bound, and for a pair of variables two iterations give the best."""

LEAST_WEIGHT = 1e-30
"""In place of zero, for a variable that no cross term holds."""


def amplification(factors: Sequence[Factor], grid: Grid) -> float:
    """A bound on Σ log(largest modulus on the grid / modulus at its centre) over the factors, in the worst step."""
    moduli = [log_modulus(factor, grid) for factor in factors if factor.exponent.real.any()]
    if not moduli:
        return 0.0
    forms = np.stack(np.broadcast_arrays(*moduli))
    cross, damping = _cross_terms_and_damping(forms)
    unmet = np.maximum(_demand(cross, _weights(cross, damping)) - damping, 0).sum(axis=-1)
    # That ignores the signs, without which a damping such as (z₁ + z₂ + z₃)² would seem to amplify.
    steepest = np.maximum(np.linalg.eigvalsh(forms[..., 1:, 1:])[..., -1], 0)
    by_eigenvalue = grid.ndim * steepest + 2 * cross[..., 0].sum(axis=-1)
    return float(np.minimum(unmet, by_eigenvalue).sum(axis=0).max())


def balanced(factors: Sequence[Factor], grid: Grid) -> list[Factor]:
    """The same operator, with the damping of each variable moved to the factors whose cross terms demand it.

    A term z² commutes with every factor up to the next transform of its axis, so the flow does not change.
    """
    places = _places([factor.fourier for factor in factors])
    moduli = [log_modulus(factor, grid) for factor in factors]
    crosses, dampings = zip(*map(_cross_terms_and_damping, moduli), strict=True)
    all_cross = np.sum([place.T @ cross @ place for place, cross in zip(places, crosses, strict=True)], axis=0)
    all_damping = np.sum([damping @ place for place, damping in zip(places, dampings, strict=True)], axis=0)
    weights = _weights(all_cross, all_damping)
    all_demand = _demand(all_cross, weights)

    result = []
    for factor, place, cross, damping in zip(factors, places, crosses, dampings, strict=True):
        demand, whole = _demand(cross, weights @ place.T), all_demand @ place.T
        due = np.divide(all_damping @ place.T * demand, whole, out=damping.copy(), where=whole > 0)
        exponent, axes = factor.exponent.copy(), np.arange(1, grid.ndim + 1)
        exponent.real[..., axes, axes] = -(due / _largest_values(factor.fourier, grid) ** 2)[..., axes]
        result.append(Factor(exponent, factor.fourier))
    return result


def log_modulus(factor: Factor, grid: Grid) -> Array:
    """The form E, for variables that reach 1 on the grid."""
    largest = _largest_values(factor.fourier, grid)
    return factor.exponent.real * np.outer(largest, largest)


def _largest_values(fourier: Spaces, grid: Grid) -> Array:
    """Of z = (1, z₁ … zₙ)."""
    return np.array([1, *(np.pi / grid.spacing[j] if is_xi else grid.radius[j] for j, is_xi in enumerate(fourier))])


def _cross_terms_and_damping(form: Array) -> tuple[Array, Array]:
    """|Eᵢⱼ| off the diagonal, and −Eᵢᵢ. The constant term is left out: it scales the field and its noise alike."""
    damping = -form.diagonal(axis1=-2, axis2=-1)
    damping[..., 0] = 0
    return np.abs(form) * (1 - np.eye(form.shape[-1])), damping


def _demand(cross: Array, weights: Array) -> Array:
    return (cross @ weights[..., None])[..., 0] / weights


def _weights(cross: Array, damping: Array) -> Array:
    """The best w is the |z| at which the modulus peaks, if no cross terms cancel. It is approached from a corner."""
    weights = np.ones(damping.shape)
    for _ in range(ITERATIONS):
        pull = (cross @ weights[..., None])[..., 0]
        weights = np.divide(pull, damping, out=np.ones(damping.shape), where=pull < damping).clip(LEAST_WEIGHT)
    return weights


def _places(spaces: Sequence[Spaces]) -> list[Array]:
    """For each factor, the matrix that picks its z from all the variables: each transform brings in a new one."""
    ndim = len(spaces[0])
    numbers, latest = list(range(ndim + 1)), list(spaces[0])  # of the variables in z; and the space of each axis
    chosen = []
    for fourier in spaces:
        for axis, space in enumerate(fourier):
            if space is not None and space != latest[axis]:
                numbers[axis + 1], latest[axis] = max(numbers) + 1, space
        chosen.append(numbers.copy())
    return [np.eye(max(numbers) + 1)[each] for each in chosen]
