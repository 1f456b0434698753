"""Kramers' equation: a Brownian particle in a harmonic trap and any further force, on the axes (x, v)."""

from splitcore.plugin import Array, Equation, Force, Grid, Number, Symbol, VectorField


class Kramers(Equation):
    """∂ₜf = −v∂ₓf + (ω²x − a)∂ᵥf + γ∂ᵥ(vf + T∂ᵥf)

    Kramers' equation of a Brownian particle on the axes (x, v). Without a, each step is exact.

    Parameters
    ----------
    friction : float or function of t
        γ, the rate at which the velocity relaxes.
    temperature : float or function of t
        T, the temperature of the bath, which is the variance of v in equilibrium.
    frequency : float or function of t
        ω, the frequency of a harmonic trap. Set it to 0 if a is the whole force.
    acceleration : function of x and perhaps t
        a, any further force per unit mass. It is split off, at order 2.

    Examples
    --------
    The Boltzmann distribution exp(−(v² + ω²x²)/2T) is at rest.

    >>> import numpy as np, splitcore as sc
    >>> kramers, grid = sc.equation("kramers", temperature=0.5), sc.Grid((64, 64), radius=7)
    >>> x, v = grid.mesh()
    >>> boltzmann = np.exp(-(v**2) - x**2)
    >>> np.allclose(sc.Propagator(kramers, grid, dt=1).advance(boltzmann), boltzmann)
    True
    """

    friction: Number = 1
    temperature: Number = 1
    frequency: Number = 1
    acceleration: VectorField = None

    def dimensions(self) -> set[int]:
        return {2}

    def kinds_of_axes(self, ndim: int) -> list[str]:
        return ["position", "velocity"]

    def operator(self, x: Array, d: Array) -> Symbol:
        (q, v), (dq, dv) = x, d
        return -v * dq + self.frequency**2 * q * dv + self.friction * dv * (v + self.temperature * dv)

    def remainder(self, grid: Grid) -> Force:
        return Force(positions=1, acceleration=self.acceleration)
