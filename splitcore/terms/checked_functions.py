"""A plugin's nonlinearity or convolution, wrapped so that what it returns is checked."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.nonlinearities import TRIAL_PEAKS, trial_densities, where_defined
from splitcore.contracts.numbers import is_finite, varying_axes
from splitcore.contracts.returned import real_values, returned_array
from splitcore.contracts.term_context import TermContext
from splitcore.errors import InputError

PROBE_TOLERANCE = 1e-5
"""The relative error with which a convolution must be linear and symmetric. One in single precision passes."""

EMPTY = 1e-100  # of the peak density: far below round-off, yet above where a ratio of densities underflows

RUNAWAY_DENSITY = 1e100
"""Beyond it the field is overflowing, whatever the units, and its nonlinearity is not to blame for infinities."""


@dataclass(frozen=True, eq=False)
class CheckedNonlinearity:
    """It may write to its argument. Its values are real unless they have an imaginary part."""

    function: Callable[[Array], Array]
    source: str
    context: TermContext

    @classmethod
    def of(cls, function: Any, source: str, context: TermContext) -> "CheckedNonlinearity":
        if not callable(function):
            raise InputError(f"{source} must be a function of the density, not {function!r:.60}")
        return cls(function, source, context)

    def __call__(self, density: Array) -> Array:
        values = self._values(density)
        if values.shape != density.shape:
            values = self._spread(values, density)
        if np.iscomplexobj(values) and not values.imag.any():
            values = values.real
        return values if is_finite(values) else self._finite(values, density)

    def _values(self, density: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                returned = self.function(density)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            remedy = "it must take an array of densities and return an array of numbers"
            if re.search("scalar|ambiguous", str(error)):
                remedy = "it is given whole arrays, so write it with NumPy (np.sqrt for math.sqrt, np.where for if)"
            raise InputError(f"{self.source} fails on a density of shape {density.shape}: {error}; {remedy}") from error
        values = returned_array(self.source, returned, np.shape(returned))
        return values.astype(complex if np.iscomplexobj(values) else float, copy=False)

    def _spread(self, values: Array, density: Array) -> Array:
        """Fewer values than points will do only if they do not depend on the density, as those of a potential."""
        fits = values.ndim in (0, self.context.grid.ndim, density.ndim)
        if fits and np.array_equal(values, self._values(density / 2), equal_nan=True):
            with suppress(ValueError):
                return np.broadcast_to(values, density.shape)
        raise InputError(
            f"{self.source} must return one value for each point, in the density's shape {density.shape}, but returned "
            f"the shape {values.shape}"
        )

    def _finite(self, values: Array, density: Array) -> Array:
        """Where there is no field, as for log n, the value does not matter."""
        is_undefined = ~np.isfinite(values)
        at = density[is_undefined]
        if at.max() <= EMPTY * density.max():
            return np.where(is_undefined, 0.0, values)
        if values is not density and not density.max() < RUNAWAY_DENSITY:
            return values
        ndim, index = (
            self.context.grid.ndim,
            np.unravel_index(np.where(is_undefined, density, 0).argmax(), values.shape),
        )
        point = (axis[k] for axis, k in zip(self.context.grid.axes, index[-ndim:], strict=True))
        place = ", ".join(f"x{j + 1} = {x:.6g}" for j, x in enumerate(point))
        raise InputError(
            f"{self.source} gives NaN or infinity at {np.count_nonzero(at):,} points, with densities from "
            f"{at[at != 0].min():.3g} to {at.max():.3g}, such as that at {place}; it must be finite wherever there is "
            "a field"
        )

    def _trials(self) -> Iterator[Array]:
        for density in np.outer(trial_densities(self.context.grid), TRIAL_PEAKS).flat:
            yield where_defined(self.function, np.full(self.context.field_shape, density))

    @cached_property
    def is_real(self) -> bool:
        """A function that returns real numbers is taken at its word."""
        return not any(values.imag.any() for values in takewhile(np.iscomplexobj, self._trials()))

    @cached_property
    def varies(self) -> Array:
        """For each axis, whether f depends on that coordinate."""
        return np.any([varying_axes(values, self.context.grid.ndim) for values in self._trials()], axis=0)

    @property
    def has_energy(self) -> bool:
        """With several components, f need not be the gradient of anything."""
        return self.context.components in (None, 1)


@dataclass(frozen=True, eq=False)
class CheckedConvolution:
    """It is probed with the densities of the run, since a map such as ρ/(1 + ρ/ρ₀) is linear at other scales."""

    function: Callable[[Array], Array]
    source: str
    context: TermContext

    @classmethod
    def of(cls, function: Any, source: str, context: TermContext) -> "CheckedConvolution":
        if not callable(function):
            raise InputError(f"{source} must be a function from the density to Φ, not {function!r:.60}")
        return cls(function, source, context)

    def __call__(self, density: Array) -> Array:
        values = self._values(density)
        if self.context.schedule.is_due(density):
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
                f"{self.source} is not linear in the density; give a local term as the nonlinearity of a MeanField, "
                "and for any other subclass Remainder, with the flow u·exp(−i·duration·Φ(|u|²))"
            )

    @property
    def has_energy(self) -> bool:
        """Whether Σ aΦ(b) = Σ bΦ(a), without which ½∫ρΦ is not the energy."""
        a, b = np.random.default_rng(0).random((2, *self.context.field_shape))
        one_way, other_way = a * self._values(b).real, b * self._values(a).real
        # The terms have random signs, so their sum is measured against their root sum of squares.
        return bool(abs(np.sum(one_way - other_way)) <= PROBE_TOLERANCE * np.linalg.norm(one_way))


def _random_part(density: Array) -> Array:
    return density * np.random.default_rng(0).random(density.shape)
