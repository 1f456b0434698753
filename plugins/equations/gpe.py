"""The rotating Gross–Pitaevskii equation, in 1 to 3 dimensions."""

from collections.abc import Collection

from splitcore.plugin import Array, Equation, Grid, InputError, Interaction, Number, PerAxis, Potential, Symbol, sizes


class GrossPitaevskii(Equation):
    """i∂ₜψ = −½Δψ + ½Σγⱼ²(xⱼ − cⱼ)²ψ − F·xψ + (W + β|ψ|²)ψ − ΩL₃ψ

    `center` (c) moves the trap and `force` (F) tilts it. The rotation is about the origin.
    """

    beta: Number
    omega: Number = 0
    gamma: PerAxis = 1
    center: PerAxis = 0
    force: PerAxis = 0
    potential: Potential = None

    def dimensions(self) -> Collection[int] | None:
        return sizes(self.gamma, self.center, self.force, among={1, 2, 3})

    def symbol(self, x: Array, xi: Array) -> Symbol:
        stretched = self.gamma * (x - self.center)
        hamiltonian = (xi @ xi + stretched @ stretched) / 2 - (self.force * x).sum()
        if self.omega and len(x) == 1:
            raise InputError(f"{self.name}: nothing rotates in one dimension; set omega=0 or add an axis to the grid")
        if self.omega:
            hamiltonian -= self.omega * (x[0] * xi[1] - x[1] * xi[0])
        return 1j * hamiltonian

    def remainder(self, grid: Grid) -> Interaction:
        return Interaction(self.potential, self.beta)
