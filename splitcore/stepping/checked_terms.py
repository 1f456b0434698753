"""A plugin's own flow or convolution, wrapped so that it cannot change its input and what it returns is checked."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.remainder import Interaction, Remainder, overrides
from splitcore.errors import InputError
from splitcore.execution.returned import real_values, returned_array

PROBE_TOLERANCE = 1e-5
"""The relative error with which a convolution must be linear and symmetric. One in single precision passes."""

PROBE_SPACING = 4
"""Linearity is probed at calls 1, 4, 16, …: at once, again as the run goes on, and at next to no cost in a long one."""


class CheckedRemainder(Remainder):
    """Any remainder but a plain `Interaction`. The engine assumes nothing of it, even if it derives from one."""

    def __init__(self, term: Remainder, grid_shape: tuple[int, ...]) -> None:
        self._term, self._name, self._grid_shape = term, type(term).__name__, grid_shape

    @property
    def is_real(self) -> bool:
        return _flag(self._term.is_real)

    @property
    def is_reversible(self) -> bool:
        return _flag(self._term.is_reversible)

    def flow(self, u: Array, duration: float) -> Array:
        source = f"the flow of {self._name}"
        keeps_real = self.is_real and not (np.iscomplexobj(u) and u.imag.any())
        argument = u.real.copy() if keeps_real else u.astype(complex)
        result = returned_array(source, self._term.flow(argument, duration), u.shape)
        if not keeps_real:
            return result
        return real_values(source, result, "set its is_real to False, or return .real", lambda: result - u)

    def energy_density(self, density: Array) -> Array | None:
        term, source = self._term, f"the energy_density of {self._name}"
        inherits_energy = isinstance(term, Interaction) and not overrides(term, "energy_density")
        if inherits_energy and (overrides(term, "flow") or overrides(term, "mean_field")):
            return None  # that is the energy of another term
        energy = term.energy_density(density.copy())
        if energy is None:
            return None
        energy = returned_array(source, energy, density.shape, self._grid_shape)
        return real_values(source, energy, "return the real part, or None if the term has no energy")


def _flag(value: bool | Callable[[], bool]) -> bool:
    """A method that lacks `@property` would be true whatever it returns."""
    return bool(value() if callable(value) else value)


class ProbeSchedule:
    """Counts the calls of an equation's convolution, which is a new object at each time."""

    def __init__(self) -> None:
        self._calls, self._next_probe = 0, 1

    def is_due(self, density: Array) -> bool:
        self._calls += 1
        if self._calls < self._next_probe or not density.any():  # zero shows nothing
            return False
        self._next_probe = PROBE_SPACING * self._calls
        return True


@dataclass(frozen=True, eq=False)
class CheckedConvolution:
    """It is probed with the densities of the run, since a map such as ρ/(1 + ρ/ρ₀) is linear at other scales."""

    function: Callable[[Array], Array]
    source: str
    schedule: ProbeSchedule

    def __call__(self, density: Array) -> Array:
        values = self._values(density)
        if self.schedule.is_due(density):
            self._require_linear(density, values.real)
        # Φ itself may cancel to nothing, as for a uniform density; that of a rough one shows the strength of the map.
        remedy = "return .real; loss belongs in the imaginary part of beta or of the potential"
        return real_values(self.source, values, remedy, lambda: self._values(_random_part(density)))

    def _values(self, density: Array) -> Array:
        """Φ, in the shape of the density. One number, or one array for all components, is spread over it."""
        values = self.function(density.copy())
        if values is not None:
            with suppress(ValueError):  # it is refused below, with its shape
                values = np.broadcast_to(values, density.shape)
        return returned_array(self.source, values, density.shape)

    def _require_linear(self, density: Array, whole: Array) -> None:
        part = _random_part(density)
        first, second = self._values(part).real, self._values(density - part).real
        if np.abs(whole - first - second).max() > PROBE_TOLERANCE * np.abs(first).max():
            raise InputError(
                f"{self.source} is not linear in the density; for such a term subclass Remainder, with the flow "
                "u·exp(−i·duration·Φ(|u|²))"
            )

    def is_symmetric(self, shape: tuple[int, ...]) -> bool:
        """Whether Σ aΦ(b) = Σ bΦ(a), without which ½∫ρΦ is not the energy."""
        a, b = np.random.default_rng(0).random((2, *shape))
        one_way, other_way = a * self._values(b).real, b * self._values(a).real
        # The terms have random signs, so their sum is measured against their root sum of squares.
        return bool(abs(np.sum(one_way - other_way)) <= PROBE_TOLERANCE * np.linalg.norm(one_way))


def _random_part(density: Array) -> Array:
    return density * np.random.default_rng(0).random(density.shape)
