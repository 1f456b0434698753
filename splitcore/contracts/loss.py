"""The density ρ = |ψ|² under a complex W and β, which solves the logistic equation ρ′ = 2(Im W + Im β·ρ)ρ."""

from collections.abc import Callable

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError


def mean_density(density: Array, potential: Array | None, beta: complex | Array, duration: float) -> Array:
    """The mean of ρ over a flow that starts from `density`."""
    if potential is not None and np.iscomplexobj(potential):
        density = density * mean_gain(potential, duration)
    if np.iscomplexobj(beta):
        rates = np.expand_dims(loss_rates(beta), tuple(range(1, density.ndim)))
        density = density * _over_argument(np.log1p, duration * rates * density)
    return density


def mean_gain(potential: Array, duration: float) -> Array:
    """The mean of exp(2t·Im W) over the flow."""
    return _over_argument(np.expm1, 2 * duration * np.imag(potential))


def loss_rates(beta: complex | Array) -> Array:
    """The K of ρ′ = −Kρ², which is −2 Im β: one for all components, or one for each."""
    rates = -2 * np.atleast_2d(beta).imag
    if (rates != np.diag(rates.diagonal())).any():
        raise InputError(
            "the beta of an Interaction may be complex only on its diagonal, since loss between two components has no "
            "closed flow; subclass Remainder for it"
        )
    return rates.diagonal()


def _over_argument(function: Callable[[Array], Array], x: Array) -> Array:
    """function(x)/x, for a function that starts as x does."""
    return np.divide(function(x), x, out=np.ones(np.shape(x)), where=x != 0)
