"""The rotating Gross–Pitaevskii equation, in 1 to 3 dimensions."""

from collections.abc import Collection

from splitcore.plugin import (
    Array,
    Grid,
    InputError,
    MeanField,
    Nonlinearity,
    Number,
    PerAxis,
    Planck,
    Potential,
    Symbol,
    sizes,
)

from ._wave import Wave


class GrossPitaevskii(Wave):
    """i∂ₜψ = −½Δψ + ½Σγⱼ²(xⱼ − cⱼ)²ψ − F·xψ + (W + β|ψ|² + f(|ψ|²))ψ − ΩL₃ψ

    The Gross–Pitaevskii equation of a condensate in a rotating trap, in 1 to 3 dimensions. With units and damping it
    is iħ∂ₜψ = (1 − i·damping)(H − μ)ψ, where H has −ħ²Δ/2m, ½mγⱼ², and L₃ = −iħ(x₁∂₂ − x₂∂₁).

    Parameters
    ----------
    beta : float or function of t
        β, the strength of the contact interaction. It repels if positive.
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
    nonlinearity : function of the density, or of it and all coordinates, and perhaps t
        f, any further local term. A negative imaginary part is a loss.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 5.4.1.

    Examples
    --------
    Whatever β is, the centre of mass swings at the frequency of the trap, here from 1 to −1.

    >>> import numpy as np, splitcore as sc
    >>> gpe, grid = sc.equation("gpe", beta=2), sc.Grid((128,), radius=10)
    >>> run = sc.solve(gpe, grid, lambda x: np.exp(-((x - 1) ** 2) / 2), t_end=np.pi, dt=0.01)
    >>> round(run.center[-1].item(), 6)
    -1.0
    """

    beta: Number
    omega: Number = 0
    gamma: PerAxis = 1
    center: PerAxis = 0
    force: PerAxis = 0
    potential: Potential = None
    nonlinearity: Nonlinearity = None
    particle_mass: Number = 1
    hbar: Planck = 1
    damping: Number = 0
    chemical_potential: Number = 0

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

    def remainder(self, grid: Grid) -> MeanField:
        return self.local_term(self.potential, self.beta, self.nonlinearity)
