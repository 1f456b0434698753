"""The energy density F(n) = ∫₀ⁿ f of a nonlinearity that is known only as a function."""

from collections.abc import Callable
from functools import cache

import numpy as np

from splitcore.arrays import Array

AGREEMENT = 1e-13  # of the largest F, between two rules
FINER_AGREEMENT = 1e-8  # a halving of the tanh-sinh rule's step about squares its error
FIRST_STEP, MOST_HALVINGS = 0.5, 5  # only a kink in f needs them all, and is then left with an error near 1e-5
REACH = 3.25  # beyond it the weights of that rule are below round-off


def primitive(function: Callable[[Array], Array], density: Array) -> Array:
    """n·∫₀¹ Re f(sn) ds, at each point."""

    def weighted_sum(shares: Array, weights: Array) -> Array:
        total = np.zeros(density.shape)
        for share, weight in zip(shares.tolist(), weights.tolist(), strict=True):
            total += weight * function(share * density).real
        return total * density

    rough, fine = weighted_sum(*_gauss_in_the_root(3)), weighted_sum(*_gauss_in_the_root(4))
    if _agree(rough, fine, AGREEMENT):
        return fine
    fine = weighted_sum(*_tanh_sinh(FIRST_STEP, only_new=False))
    for halving in range(1, MOST_HALVINGS + 1):
        rough, fine = fine, fine / 2 + weighted_sum(*_tanh_sinh(FIRST_STEP / 2**halving, only_new=True))
        if _agree(rough, fine, FINER_AGREEMENT):
            break
    return fine


def _agree(rough: Array, fine: Array, share: float) -> bool:
    return not np.abs(rough - fine).max() > share * np.abs(fine).max()  # NaN will not get better


@cache
def _gauss_in_the_root(count: int) -> tuple[Array, Array]:
    """Gauss's rule in √s. Three points are exact for the usual terms: 1, √n, n, n√n and n²."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    roots = (nodes + 1) / 2
    return roots**2, weights * roots


@cache
def _tanh_sinh(step: float, only_new: bool) -> tuple[Array, Array]:
    """Its points crowd towards the ends, so it serves any power of n, a logarithm, or an early saturation."""
    multiples = np.arange(-int(REACH / step), int(REACH / step) + 1)
    z = step * (multiples[multiples % 2 == 1] if only_new else multiples)
    stretched = np.pi / 2 * np.sinh(z)
    return 1 / (1 + np.exp(-2 * stretched)), step * np.pi / 4 * np.cosh(z) / np.cosh(stretched) ** 2
