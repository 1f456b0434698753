"""The part of an equation that is not quadratic, known by its exact flow."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from splitcore.arrays import Array


class Remainder(ABC):
    """Subclass this for a term that `Interaction` does not cover."""

    @abstractmethod
    def flow(self, u: Array, duration: float) -> Array:
        """The field after this term alone has acted for `duration`. `u` must be left unchanged."""

    @property
    def is_real(self) -> bool:
        """Whether a real field stays real."""
        return False

    @property
    def is_reversible(self) -> bool:
        """Whether the flow can run backward, as orders 4 and 6 need."""
        return False

    def energy_density(self, density: Array) -> Array | None:
        """This term's share of the energy at each point, given |u|²; None if it has no energy."""
        return None


@dataclass(frozen=True, eq=False)
class Interaction(Remainder):
    """i∂ₜψ = (W + β|ψ|² + Φ)ψ.

    `potential` is W on the grid; a negative imaginary part absorbs. `beta` is a number, or a symmetric matrix for a
    field with components. `convolution` is a symmetric linear map that takes |ψ|² to a real non-local potential Φ.
    """

    potential: Array | None = None
    beta: float | Array = 0.0
    convolution: Callable[[Array], Array] | None = None

    @property
    def is_reversible(self) -> bool:
        return not np.iscomplexobj(self.potential if self.potential is not None else 0)

    @property
    def vanishes(self) -> bool:
        return self.potential is None and self.convolution is None and not np.any(self.beta)

    def mean_field(self, density: Array) -> Array:
        """β|ψ|² + Φ, which is linear in the density."""
        local = np.tensordot(self.beta, density, axes=1) if np.ndim(self.beta) else self.beta * density
        return local if self.convolution is None else local + self.convolution(density)

    def exposure(self, duration: float) -> Array:
        """∫|ψ(t)|² dt / |ψ(0)|² over the flow, for a complex potential."""
        assert self.potential is not None
        growth = 2 * duration * self.potential.imag
        return duration * np.divide(np.expm1(growth), growth, out=np.ones(growth.shape), where=growth != 0)

    def flow(self, u: Array, duration: float) -> Array:
        exposure = duration if self.is_reversible else self.exposure(duration)
        angle = self.mean_field(exposure * (u.real**2 + u.imag**2))
        return u * np.exp(-1j * (angle if self.potential is None else angle + duration * self.potential))

    def energy_density(self, density: Array) -> Array:
        energy = self.mean_field(density)  # a new array
        energy *= 0.5
        if self.potential is not None:
            energy += self.potential.real
        energy *= density
        return energy
