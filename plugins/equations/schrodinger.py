"""The Schrödinger equation with a rotation and a quadratic trap, of the paper's section 5."""

from collections.abc import Collection
from typing import Annotated

import numpy as np

from splitcore.plugin import (
    Array,
    Equation,
    Grid,
    InputError,
    Interaction,
    Number,
    PerAxis,
    Potential,
    Symbol,
    coefficient,
    sizes,
)


class Schrodinger(Equation):
    """i∂ₜψ = −½Δψ − i(Bx)·∇ψ + (x − x₀)ᵀV(x − x₀)ψ − F·xψ + (W + β|ψ|²)ψ

    `rotation` is B and `trap` is V; a number or a vector stands for a diagonal V. `center` is x₀, `force` is F.
    """

    rotation: Annotated[Array, coefficient(0, 2)] = np.zeros(())
    trap: Annotated[Array, coefficient(0, 1, 2)] = np.zeros(())
    center: PerAxis = 0
    force: PerAxis = 0
    potential: Potential = None
    beta: Number = 0

    def dimensions(self) -> Collection[int] | None:
        if self.rotation.ndim == 0 and self.rotation != 0:
            raise InputError("schrodinger: rotation is the matrix B; a rotation at the rate Ω is [[0, Ω], [-Ω, 0]]")
        return sizes(self.rotation, self.trap, self.center, self.force)

    def operator(self, x: Array, d: Array) -> Symbol:
        y = x - self.center
        trap = y @ self.trap @ y if self.trap.ndim == 2 else (self.trap * y) @ y
        rotation = (self.rotation @ x) @ d if self.rotation.ndim else 0
        return -1j * (-0.5 * (d @ d) - 1j * rotation + trap - (self.force * x).sum())

    def remainder(self, grid: Grid) -> Interaction:
        return Interaction(self.potential, self.beta)
