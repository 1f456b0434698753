"""ESQM: the exact splitting of a quadratic Schrödinger equation in 2n sweeps (the paper's Theorem 5.1)."""

import numpy as np

from splitcore.plugin import Method, NotApplicable, Part, Symbol, triangular_factors


class ESQM(Method):
    """Kick, lower shears, drift, upper shears, kick: exact for any Hamiltonian with a kinetic term."""

    priority = 40

    def split(self, symbol: Symbol) -> list[Part]:
        if not symbol.is_hamiltonian:
            raise NotApplicable("the symbol damps or diffuses, so it is not a Hamiltonian")
        n = symbol.ndim
        inverse_mass = symbol.matrix[..., -n:, -n:].imag.reshape(-1, n, n)
        if (np.linalg.matrix_rank(inverse_mass) < n).all():
            raise NotApplicable("the symbol lacks a kinetic term along some direction")
        return [Part(symbol, triangular_factors, vectorised=True)]
