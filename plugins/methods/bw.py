"""BW: the alternating-direction splitting of Bao and Wang, J. Comput. Phys. 217 (2006) 612."""

import numpy as np

from splitcore.plugin import REMAINDER, Method, NotApplicable, Part, Place, Symbol


class BaoWang(Method):
    """Each axis takes its own kinetic and rotation terms, around the potential: of order 2."""

    def split(self, symbol: Symbol) -> list[Part | Place]:
        n = symbol.ndim
        if not symbol.is_hamiltonian or not symbol.kinetic:
            raise NotApplicable("the symbol is not that of a Schrödinger equation")
        if (symbol.matrix[..., -n:, -n:] * (1 - np.eye(n))).any() or (symbol.velocity * np.eye(n)).any():
            raise NotApplicable("the symbol has a term ξⱼξₖ or xⱼξⱼ, which one transform does not make a multiplier")
        directions = [Part(symbol.along(axis), vectorised=True) for axis in reversed(range(n))]
        return [*directions, Part(symbol.potential, vectorised=True), REMAINDER]
