"""The exact factorisation of any Hamiltonian symbol, and of any well-posed equation with real coefficients."""

from splitcore.plugin import Method, NotApplicable, Part, Symbol, general_factors

# The longest substeps, in radians of the fastest mode. The field drifts or diffuses for a whole substep before it is
# drawn in again, and must not leave the box meanwhile.
HAMILTONIAN_REACH, DIFFUSIVE_REACH = 0.25, 0.125


class General(Method):
    """A Fourier multiplier, a shear and a dilation per axis, a multiplier: exact.

    A flow [[a, b], [c, d]] is exp(−ξᵀa⁻¹bξ/(−2i)), then u ↦ u(a⁻¹x)/√det a, then exp(−xᵀca⁻¹x/2i). It serves any
    Hamiltonian, and any well-posed equation with real coefficients.

    Examples
    --------
    It can stretch an axis, which shears cannot: ∂ₜf = x∂ₓf has the solution f₀(eᵗx).

    >>> import numpy as np, splitcore as sc
    >>> stretching, grid = sc.equation("transport", matrix=[[1]]), sc.Grid((128,), radius=8)
    >>> (x,) = grid.mesh()
    >>> f = sc.Propagator(stretching, grid, dt=np.log(2), method="general").advance(np.exp(-(x**2)))
    >>> np.allclose(f, np.exp(-4 * x**2))
    True
    """

    priority = 10

    def split(self, symbol: Symbol) -> list[Part]:
        if symbol.is_hamiltonian:
            return [Part(symbol, general_factors, reach=HAMILTONIAN_REACH)]
        if (symbol - symbol.constant).is_real:
            return [Part(symbol, general_factors, reach=DIFFUSIVE_REACH)]
        raise NotApplicable("the symbol mixes oscillation and damping, so its flow moves points off the real axis")
