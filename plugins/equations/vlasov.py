"""The Vlasov–Poisson equation, with a magnetic field and collisions, on the axes (x, v)."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from splitcore.plugin import Array, Equation, Force, Grid, InputError, Number, State, Symbol, VectorField

SHORT_LINE = 256  # points; on so few, a plain convolution costs less than setting up two transforms


class Vlasov(Equation):
    """∂ₜf + v·∇ₓf + (E + a + v × b)·∇ᵥf = ν∇ᵥ·(vf + T∇ᵥf), with E = −∇φ, −Δφ = κ(ρ − mean ρ) and ρ = ∫f dv

    A plasma, or a gas of stars: one position with one or two velocities, or two with two. Streaming, rotation and
    collisions are exact together, and only the force E + a is split off. It observes `momentum` ∫vf, `electric_energy`
    ½∫|E|², and `energy`, which is ½∫|v|²f + ∫|E|²/2κ.

    Parameters
    ----------
    space : 1 or 2
        So many axes come first, and are periodic positions. The others are velocities.
    poisson : float or function of t
        κ. If it is negative the particles attract each other, and if it is 0 there is no E.
    field : float or function of t
        b, a magnetic field across the plane of two velocities: v × b = (bv₂, −bv₁).
    acceleration : function of the positions and perhaps t
        a, an outer force per unit mass. It returns one array for each velocity, or just the array if there is one.
    friction : float or function of t
        ν, the rate of collisions. Orders 4 and 6 need it to be 0.
    temperature : float or function of t
        T, the variance of each velocity to which collisions lead.

    Examples
    --------
    A ripple of the density dies by Landau damping, and its energy goes to the particles.

    >>> import numpy as np, splitcore as sc
    >>> ripple = lambda x, v: (1 + 0.01 * np.cos(x / 2)) * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    >>> grid = sc.Grid((16, 128), radius=(2 * np.pi, 8))
    >>> run = sc.solve(sc.equation("vlasov"), grid, ripple, t_end=10, dt=0.1, order=4)
    >>> print(f"{run.electric_energy[-1] / run.electric_energy[0]:.2f}", np.ptp(run.energy.values) < 1e-9)
    0.01 True
    """

    space: int = 1
    poisson: Number = 1
    field: Number = 0
    acceleration: VectorField = None
    friction: Number = 0
    temperature: Number = 1

    def kinds_of_axes(self, ndim: int) -> list[str]:
        return ["periodic position"] * self.space + ["velocity"] * (ndim - self.space)

    def operator(self, x: Array, d: Array) -> Symbol:
        self._require_sense(velocities=len(x) - self.space)
        v, dx, dv = x[self.space :], d[: self.space], d[self.space :]
        streaming = v[: self.space] @ dx
        rotation = self.field * (v[1] * dv[0] - v[0] * dv[1]) if len(v) == 2 else 0
        return self.friction * (dv @ (v + self.temperature * dv)) - streaming - rotation

    def remainder(self, grid: Grid) -> Force:
        return Force(self.space, self.acceleration, partial(self.electric_field, grid) if self.poisson else None)

    def electric_field(self, grid: Grid, density: Array) -> Array:
        """E, by component, for this ρ."""
        if density.ndim == 1 and len(density) <= SHORT_LINE:
            return np.convolve(_field_of_a_point(grid, self.poisson), density, "valid")[None]
        axes = range(-self.space, 0)
        return np.fft.irfftn(
            _field_of_modes(grid, self.space, self.poisson) * np.fft.rfftn(density), density.shape, axes
        )

    def observables(self) -> dict[str, Callable[[State], Any]]:
        return {"momentum": momentum, "electric_energy": electric_energy, "energy": energy}

    def _require_sense(self, velocities: int) -> None:
        if self.space > velocities:
            raise InputError(
                f"{self.name}: space={self.space} on a grid with {self.space + velocities} axes gives more positions "
                "than velocities; add axes to the grid, or lower space"
            )
        if self.space < 1 or velocities > 2:
            raise InputError(
                f"{self.name} has one position with one or two velocities, or two with two, but space={self.space} on "
                f"this grid leaves {velocities} velocities; use space=1 with 2 or 3 axes, or space=2 with 4"
            )
        if self.field and velocities == 1:
            raise InputError(f"{self.name}: a magnetic field needs two velocities; add an axis for v2, or set field=0")
        if self.friction < 0 or self.temperature < 0:
            raise InputError(
                f"{self.name}: friction and temperature must not be negative, since negative diffusion blows up; "
                f"they are {self.friction:g} and {self.temperature:g}"
            )


@lru_cache(8)
def _field_of_modes(grid: Grid, space: int, poisson: float) -> Array:
    """−iκk/|k|², on the modes of a real transform. The mean makes no field, and the highest mode has no direction."""
    k = np.array(np.meshgrid(*grid.wavenumbers[:space], indexing="ij"))
    square = np.sum(k**2, axis=0)
    square.flat[0] = np.inf
    for component, size in zip(k, grid.shape, strict=False):
        if size % 2 == 0:
            component[component == component.min()] = 0
    return (-1j * poisson * k / square)[..., : grid.shape[space - 1] // 2 + 1]


@lru_cache(8)
def _field_of_a_point(grid: Grid, poisson: float) -> Array:
    """On one position: E for a density of 1 at one point, from 1 − N to N − 1 cells away."""
    size = grid.shape[0]
    return np.fft.irfft(_field_of_modes(grid, 1, poisson)[0], size)[np.arange(1 - size, size)]


def _velocity_moments(state: State, power: int) -> Array:
    """∫vⱼᵖf for each velocity."""
    space, grid = state.equation.space, state.grid
    f = state.u.real.sum(axis=tuple(range(space)), keepdims=True)
    return np.array([np.sum(f * v**power) for v in grid.mesh()[space:]]) * grid.cell_volume


def momentum(state: State) -> Array:
    return _velocity_moments(state, 1)


def electric_energy(state: State) -> float:
    space, grid = state.equation.space, state.grid
    density = state.u.real.sum(axis=tuple(range(space, grid.ndim))) * np.prod(grid.spacing[space:])
    return float(np.sum(state.equation.electric_field(grid, density) ** 2) / 2 * np.prod(grid.spacing[:space]))


electric_energy.scale = "log"  # type: ignore[attr-defined]


def energy(state: State) -> float:
    kinetic, poisson = float(_velocity_moments(state, 2).sum()) / 2, state.equation.poisson
    return kinetic + electric_energy(state) / poisson if poisson else kinetic
