"""The local term f(n, x) of the energy, which is known only as a function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.terms.primitive import primitive

COMPLEX_NONLINEARITY = (
    "its nonlinearity is complex, so it has no energy; leave out the imaginary part, the loss or gain, for the search"
)

DIFFERENCE_STEP = 1e-3
"""The share by which the density is lowered to estimate the slope of f. Only the speed of a descent rests on it."""

RUNG = 2
BELOW_THE_MEAN = np.array([1e-6, 1e-4, 1e-2, 0.1, 0.3])
BEYOND_THE_GRID = np.array([10, 1e2, 1e4, 1e8, 1e12])
"""The densities of the ladder grow by the factor RUNG from that of a full box to that of a single cell. A few more, at
these multiples of the two, show the tail of a cloud and its fate on finer grids."""

VALUE_ROUND_OFF = 1e-13
"""The share of f by which a value is raised on the ladder, so that round-off is never taken for an attraction."""

ALL_BUT_VACUUM = 1e-100
"""Against the density of a full box. There a power of n has vanished, and log n is far beyond its values in a cloud.
Lower densities are raised to it, since n/n₀ may underflow, and its logarithm then has no value."""


class UndefinedDensity(InputError):
    """f has no finite real value at a density that it was given. A search can often keep away from that density."""


class Ladder(NamedTuple):
    """f(n) − f(0) at rising densities, over all points."""

    densities: Array
    least: Array
    most: Array
    least_slope: Array  # from the rung below


@dataclass(frozen=True, eq=False)
class LocalField:
    """f(n) − f(0). The rest, f(0), acts as a potential, and is counted with W."""

    function: Callable[[Array], Array]
    field_shape: tuple[int, ...]  # in which the function takes a density
    mean_density: float  # of the cloud, were it to fill the box

    @cached_property
    def in_vacuum(self) -> Array:
        """f(0), or zero where there is none, as for log n."""
        return self._values(np.zeros(self.field_shape))

    @cached_property
    def _vanishes_in_vacuum(self) -> bool:
        return not self.in_vacuum.any()

    def _values(self, density: Array) -> Array:
        try:
            values = self.function(density.reshape(self.field_shape))
        except (InputError, ArithmeticError) as error:
            raise UndefinedDensity(str(error)) from error
        if np.iscomplexobj(values):
            raise UndefinedDensity(f"ground_state does not apply to this equation: {COMPLEX_NONLINEARITY}")
        return values

    def __call__(self, density: Array) -> Array:
        values = self._values(np.maximum(density, ALL_BUT_VACUUM * self.mean_density))  # a copy, which f may write to
        values = values if self._vanishes_in_vacuum else values - self.in_vacuum
        return np.ascontiguousarray(values).reshape(density.shape)

    def at(self, density: float) -> Array:
        """Its value at each point for one density."""
        return self(np.full(self.field_shape, density))

    def energy_density(self, density: Array) -> Array:
        return primitive(self, density)

    def stiffness(self, density: Array, values: Array) -> Array:
        """n·f′(n), given the values at n."""
        return (values - self((1 - DIFFERENCE_STEP) * density)) / DIFFERENCE_STEP

    @cached_property
    def in_a_full_box(self) -> Array:
        return self.at(self.mean_density)

    @cached_property
    def dilute_limit(self) -> Array:
        """What a particle feels far from the cloud: nothing, unless f has no value at 0."""
        return self.at(0)

    @property
    def ends_at_some_density(self) -> bool:
        return len(self.ladder.densities) < len(self._rungs)

    @cached_property
    def _rungs(self) -> Array:
        points = math.prod(self.field_shape)
        on_the_grid = np.geomspace(1, points, math.ceil(math.log(points, RUNG)) + 1)
        return self.mean_density * np.concatenate([BELOW_THE_MEAN, on_the_grid, points * BEYOND_THE_GRID])

    @cached_property
    def ladder(self) -> Ladder:
        """It ends where f has no finite real value, which matters only if the cloud gets there."""
        densities = self._rungs
        rungs: list[tuple[float, ...]] = []
        lower, lower_values = densities[0] / RUNG, self.at(densities[0] / RUNG)
        vacuum = np.abs(self.in_vacuum)
        for density in densities:
            try:
                values = self.at(density)
            except UndefinedDensity:
                if not rungs:
                    raise
                break
            with np.errstate(over="ignore"):
                raised = values + VALUE_ROUND_OFF * (np.abs(values) + vacuum)
                rungs.append((density, raised.min(), values.max(), (raised - lower_values).min() / (density - lower)))
            lower, lower_values = density, values
        return Ladder(*np.transpose(rungs))
