"""The Kramer–Fokker–Planck equation of the paper's section 4, on the axes (x, v)."""

from splitcore.plugin import Array, Equation, Symbol


class KramerFokkerPlanck(Equation):
    """∂ₜf = ∂ᵥ²f − v²f − v∂ₓf"""

    def dimensions(self) -> set[int]:
        return {2}

    def operator(self, x: Array, d: Array) -> Symbol:
        (_, v), (dx, dv) = x, d
        return dv**2 - v**2 - v * dx
