"""The exact factorisation of any Hamiltonian symbol, and of any well-posed equation with real coefficients."""

from splitcore.plugin import Method, NotApplicable, Part, Symbol, general_factors


class General(Method):
    """A Fourier multiplier, a shear and a dilation per axis, a multiplier: exact."""

    priority = 10

    def split(self, symbol: Symbol) -> list[Part]:
        if symbol.is_hamiltonian:
            return [Part(symbol, general_factors, reach=0.25)]
        if (symbol - symbol.constant).is_real:
            # The field diffuses for a whole substep before it is drawn in again, and must not leave the box meanwhile.
            return [Part(symbol, general_factors, reach=0.125)]
        raise NotApplicable("the symbol mixes oscillation and damping, so its flow moves points off the real axis")
