"""Linear transport, ∂ₜf = (Mx)·∇f, whose solution is f₀(expm(tM)x). The paper's section 3."""

from splitcore.plugin import Array, Equation, Matrix, Symbol


class Transport(Equation):
    """∂ₜf = (Mx)·∇f"""

    matrix: Matrix

    def dimensions(self) -> set[int]:
        return {len(self.matrix)}

    def operator(self, x: Array, d: Array) -> Symbol:
        return (self.matrix @ x) @ d
