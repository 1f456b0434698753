"""What the bundled Schrödinger equations share: units, damping, and for condensates the trap."""

from collections.abc import Callable, Collection
from typing import Self

from splitcore.plugin import Array, Equation, InputError, MeanField, Number, PerAxis, Planck, Potential, Symbol, sizes


class Wave(Equation):
    """iħ∂ₜψ = (1 − i·damping)(H − μ)ψ, in any units. A subclass gives H.

    Parameters
    ----------
    particle_mass : positive float or function of t
        m, in the kinetic energy −ħ²Δ/2m.
    hbar : positive float
        ħ. Energies, potentials and results are in the units of ħ and m, which may be SI.
    damping : float or function of t
        It drains the energy E − μN, as a thermal cloud does. It must not be negative.
    chemical_potential : float or function of t
        μ, towards which damping takes the field. The observable `energy` is that of H.
    """

    particle_mass: Number = 1
    hbar: Planck = 1  # type: ignore[assignment]
    damping: Number = 0
    chemical_potential: Number = 0

    def hamiltonian(self, x: Array, p: Array) -> Symbol:
        """The quadratic part of H, with p = −iħ∇."""
        raise NotImplementedError

    def symbol(self, x: Array, xi: Array) -> Symbol:
        if self.particle_mass <= 0:
            raise InputError(f"{self.name}: particle_mass must be positive, not {self.particle_mass:g}")
        if self.damping < 0:
            raise InputError(
                f"{self.name}: damping must not be negative, as {self.damping:g} is, since short waves would blow up; "
                "for gain, give the potential a positive imaginary part"
            )
        hamiltonian = self.hamiltonian(x, xi if self.hbar == 1 else self.hbar * xi)
        return (1j + self.damping) / self.hbar * (hamiltonian - self.chemical_potential)

    def without_damping(self) -> Self:
        if self.damping == 0 and self.chemical_potential == 0:
            return self
        return self.model_copy(update={"damping": 0.0, "chemical_potential": 0.0})

    def local_term(
        self,
        potential: Array | None,
        beta: float | Array,
        nonlinearity: Callable[[Array], Array] | None = None,
        convolution: Callable[[Array], Array] | None = None,
    ) -> MeanField:
        """The rest of H, from terms that are energies."""
        if self.hbar == 1:
            return MeanField(potential, beta, nonlinearity, convolution, self.damping)
        potential = None if potential is None else potential / self.hbar
        return MeanField(
            potential, beta / self.hbar, self._over_hbar(nonlinearity), self._over_hbar(convolution), self.damping
        )

    def _over_hbar(self, energy: Callable[[Array], Array] | None) -> Callable[[Array], Array] | None:
        return None if energy is None else lambda density: energy(density) / self.hbar


class Condensate(Wave):
    """A gas in a rotating trap, in 1 to 3 dimensions. A subclass gives the interactions.

    Parameters
    ----------
    omega : float or function of t
        Ω, the angular speed of the frame, about the origin.
    gamma : float, one per axis, or function of t
        γ, the angular frequencies of the trap.
    center : float, one per axis, or function of t
        c, the centre of the trap.
    force : float, one per axis, or function of t
        F, a uniform force, which tilts the trap.
    potential : array or function of the coordinates and perhaps t
        W, any further potential. A negative imaginary part absorbs.
    """

    omega: Number = 0
    gamma: PerAxis = 1
    center: PerAxis = 0
    force: PerAxis = 0
    potential: Potential = None

    def dimensions(self) -> Collection[int] | None:
        return sizes(self.gamma, self.center, self.force, among={1, 2, 3})

    def hamiltonian(self, x: Array, p: Array) -> Symbol:
        m, stretched = self.particle_mass, self.gamma * (x - self.center)
        hamiltonian = (p @ p) / (2 * m) + m / 2 * (stretched @ stretched) - (self.force * x).sum()
        if self.omega and len(x) == 1:
            raise InputError(f"{self.name}: nothing rotates in one dimension; set omega=0 or add an axis to the grid")
        if self.omega:
            hamiltonian -= self.omega * (x[0] * p[1] - x[1] * p[0])
        return hamiltonian
