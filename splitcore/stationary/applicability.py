"""Which equations have an energy that can be minimised."""

import numpy as np

from splitcore.algebra.round_off import negligible
from splitcore.algebra.symbol import Symbol, momentum_indices
from splitcore.contracts.term import Term
from splitcore.stationary.nonlinearity import COMPLEX_NONLINEARITY

VANISHING_INVERSE_MASS = 1e-14
"""An eigenvalue of the kinetic term below this share of the largest is round-off."""


def why_no_energy(symbol: Symbol, remainder: Term, components: int | None) -> str | None:
    """The cause and the remedy; None if the equation has one."""
    xi = momentum_indices(symbol.ndim)
    inverse_masses = np.linalg.eigvalsh(symbol.matrix.imag[..., xi, xi])
    if not negligible(symbol.matrix.real, symbol.matrix):
        return "it diffuses, damps or grows, so it has no energy; run solve for long to find its steady state"
    if (inverse_masses.min(axis=-1) <= VANISHING_INVERSE_MASS * inverse_masses.max(axis=-1)).any():
        return "its kinetic term is not positive in every direction, as that of a Schrödinger equation is"
    if not remainder.is_mean_field:
        return (
            "its remainder is not an Interaction or a single MeanField, or overrides its flow or energy; write it "
            "as one MeanField, with any local term as its nonlinearity"
        )
    if not remainder.keeps_norm and remainder.nonlinearity is not None:
        return f"its potential, its beta or {COMPLEX_NONLINEARITY}"
    if not remainder.keeps_norm:
        return "its potential is complex, or its beta, so it has no energy; leave out the loss for the search"
    if remainder.nonlinearity is not None and components not in (None, 1):
        return "a nonlinearity of several components need not have an energy; couple them by a matrix beta"
    if not remainder.has_energy:
        return "its beta or convolution is not linear and symmetric, so it has no energy; make it so"
    return None
