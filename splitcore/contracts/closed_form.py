"""The local flow that has a closed form, which is what the backends run.

Under a complex W and β the density ρ = |ψ|² solves the logistic equation ρ′ = 2(Im W + Im β·ρ)ρ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array, squared_modulus
from splitcore.errors import InputError


class ClosedForm(NamedTuple):
    """i∂ₜψ = factor·(W + β|ψ|²)ψ. For components, factor·β is real off its diagonal."""

    potential: Array | None  # of the shape of the grid or of the field
    beta: complex | Array = 0.0
    factor: complex = 1.0

    @property
    def is_phase(self) -> bool:
        absorbs = self.potential is not None and np.iscomplexobj(self.potential)
        return not (absorbs or np.iscomplexobj(self.beta) or self.factor != 1)

    def flow(self, u: Array, duration: float) -> Array:
        beta = self.factor * self.beta
        potential = self.potential if self.potential is None or self.factor == 1 else self.factor * self.potential
        frequency = contact_field(beta, mean_density(squared_modulus(u), potential, beta, duration))
        return u * np.exp(-1j * duration * (frequency if potential is None else frequency + potential))


def contact_field(beta: complex | Array, density: Array) -> Array:
    """βρ, for a number or a matrix."""
    return np.tensordot(beta, density, axes=1) if np.ndim(beta) else beta * density


def has_closed_flow(beta: complex | Array) -> bool:
    """Whether the loss of each component depends on its own density alone."""
    return not isinstance(beta, np.ndarray) or not (beta.imag - np.diag(beta.imag.diagonal())).any()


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
    if not has_closed_flow(beta):
        raise InputError(
            "the beta of an Interaction may be complex only on its diagonal, since loss between two components has no "
            "closed flow; use a MeanField for it"
        )
    return -2 * np.atleast_2d(beta).imag.diagonal()


def _over_argument(function: Callable[[Array], Array], x: Array) -> Array:
    """function(x)/x, for a function that starts as x does."""
    return np.divide(function(x), x, out=np.ones(np.shape(x)), where=x != 0)
