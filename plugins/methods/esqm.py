"""ESQM: the exact splitting of a quadratic Schrödinger equation in 2n transforms (the paper's Theorem 5.1)."""

from itertools import permutations

import numpy as np

from splitcore.plugin import Array, Method, NotApplicable, Part, Symbol, triangular_factors

CANCELLED = 1e-14  # a determinant that is a smaller share of its terms is zero, with round-off
DAMPED_REACH = 0.25  # radians; in longer substeps noise wraps round the grid between a complex factor and its undoing


class ESQM(Method):
    """Kick, lower shears, drift, upper shears, kick: exact for a Hamiltonian with a kinetic term, damped or not.

    exp(−tpʷ) = exp(−iv(x)) ∏ⱼexp((Ux)ⱼ∂ⱼ) exp(−ia(ξ)) ∏ⱼexp((Lx)ⱼ∂ⱼ) exp(−iw(x)), with quadratic forms v, a, w and
    strictly triangular U, L that depend on t. In n dimensions a step takes 2n one-axis transforms. Under
    damping all these are complex.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, Theorem 5.1.

    Examples
    --------
    An oscillator is back after one period, with the opposite sign, however long the steps are.

    >>> import numpy as np, splitcore as sc
    >>> grid = sc.Grid((96,), radius=11)
    >>> psi = np.exp(-((grid.axes[0] - 1) ** 2) / 2)
    >>> plan = sc.Propagator(sc.equation("gpe", beta=0), grid, dt=np.pi / 4, method="esqm")
    >>> np.allclose(plan.advance(psi, steps=8), -psi), plan.fft_count
    (True, 2)
    """

    priority = 40

    def split(self, symbol: Symbol) -> list[Part]:
        if not symbol.is_hamiltonian and (symbol - symbol.constant).is_real:
            raise NotApplicable("the symbol damps or diffuses, so it is not a Hamiltonian")
        n = symbol.ndim
        inverse_mass = symbol.matrix[..., -n:, -n:].reshape(-1, n, n)
        if _is_singular(inverse_mass).all():
            raise NotApplicable("the symbol lacks a kinetic term along some direction")
        return [Part(symbol, triangular_factors, reach=1 if symbol.is_hamiltonian else DAMPED_REACH, vectorised=True)]


def _is_singular(matrices: Array) -> Array:
    """Whether the terms of each determinant cancel. They all have the same units, whatever those of the axes are."""
    n = matrices.shape[-1]
    columns = np.array(list(permutations(range(n))))
    signs = np.linalg.det(np.eye(n)[columns])
    largest = np.abs(matrices).max(axis=-1, keepdims=True)
    terms = (matrices / np.where(largest > 0, largest, 1))[:, np.arange(n), columns].prod(axis=-1)  # without overflow
    return np.abs(terms @ signs) <= CANCELLED * np.abs(terms).sum(axis=-1)
