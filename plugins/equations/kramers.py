"""Kramers' equation: a Brownian particle in a harmonic trap, on the axes (x, v)."""

from splitcore.plugin import Array, Equation, Number, Symbol


class Kramers(Equation):
    """∂ₜf = −v∂ₓf + ω²x∂ᵥf + γ∂ᵥ(vf + T∂ᵥf)"""

    friction: Number = 1
    temperature: Number = 1
    frequency: Number = 1

    def dimensions(self) -> set[int]:
        return {2}

    def operator(self, x: Array, d: Array) -> Symbol:
        (q, v), (dq, dv) = x, d
        return -v * dq + self.frequency**2 * q * dv + self.friction * dv * (v + self.temperature * dv)
