"""The symmetries that a descent can keep, each with the projection onto the fields that have it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from splitcore.arrays import Array
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.motions import mirrored, rotation

FEWEST_ANGLES = 32
ANGLES_PER_WINDING = 4
"""An average over N angles cannot tell the winding m from m ± N. With this many, those have far more energy."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The point about which a field is symmetric, and the gauge in which A vanishes there."""

    landscape: Landscape
    centre: Array

    @cached_property
    def gauge_phase(self) -> Array:
        landscape = self.landscape
        drift = np.where(landscape.periodic, 0, landscape.vector_potential(self.centre))
        return np.exp(1j * np.asarray(sum(a * x for a, x in zip(drift, landscape.functional.mesh, strict=True))))

    def projected(self, u: Array, symmetries: Sequence["Symmetry"]) -> Array:
        """The part of a field that has all these symmetries."""
        u = u * self.gauge_phase.conj()
        for symmetry in symmetries:
            u = symmetry.projected(u)
        return np.ascontiguousarray(u * self.gauge_phase)


@dataclass(frozen=True, eq=False)
class Parity:
    """Reversing these axes multiplies each component by its sign."""

    frame: Frame
    axes: frozenset[int]
    signs: Array

    @property
    def is_trivial(self) -> bool:
        return bool((self.signs > 0).all())

    def __str__(self) -> str:
        words = "/".join("even" if sign > 0 else "odd" for sign in self.signs)
        names = ", ".join(f"x{j + 1}" for j in sorted(self.axes))
        return f"{words} in {names}" if len(self.axes) == 1 else f"{words} in ({names})"

    def projected(self, u: Array) -> Array:
        functional, image = self.frame.landscape.functional, u
        for j in self.axes:
            image = mirrored(functional.grid, image, j, self.frame.centre[j])
        return (u + functional.per_component(self.signs) * image) / 2


@dataclass(frozen=True, eq=False)
class Winding:
    """Each component varies as exp(imθ) under the rotations of a plane: all of them, or the multiples of 2π/`fold`."""

    frame: Frame
    plane: tuple[int, int]
    windings: Array
    fold: int | None

    @property
    def is_trivial(self) -> bool:
        return not self.windings.any()

    def __str__(self) -> str:
        windings = "/".join(map(str, self.windings))
        modulo = "" if self.fold is None else f" modulo {self.fold}"
        return f"winding {windings}{modulo} in the plane of x{self.plane[0] + 1} and x{self.plane[1] + 1}"

    def projected(self, u: Array) -> Array:
        for turn, count in self._averages:
            total = image = u
            for _ in range(count - 1):
                image = turn(image)
                total = total + image
            u = total / count
        return u

    @cached_property
    def _averages(self) -> list[tuple[Callable[[Array], Array], int]]:
        """Rotations, each with the number of its powers to average over."""
        if self.fold is not None:
            return [(self._turn(2 * np.pi / self.fold), self.fold)]
        # Averages over two angles that are π, π/2, π/4 … apart make one over 2, 4, 8 … angles.
        angle_count = max(FEWEST_ANGLES, ANGLES_PER_WINDING * np.abs(self.windings).max())
        return [(self._turn(np.pi / 2**k), 2) for k in range(int(np.ceil(np.log2(angle_count))))]

    def _turn(self, angle: float) -> Callable[[Array], Array]:
        functional = self.frame.landscape.functional
        rotated = rotation(functional.grid, self.plane, self.frame.centre, angle)
        phases = functional.per_component(np.exp(-1j * self.windings * angle))
        return lambda u: phases * rotated(u)


@dataclass(frozen=True, eq=False)
class Reality:
    """Each component is real but for one phase. That keeps a dark soliton from decaying into vortices."""

    frame: Frame
    phases: Array

    @property
    def is_trivial(self) -> bool:
        return True

    def __str__(self) -> str:
        return "real"

    def projected(self, u: Array) -> Array:
        phases = self.frame.landscape.functional.per_component(self.phases)
        return phases * (phases.conj() * u).real


Symmetry = Parity | Winding | Reality
"""One is trivial if a positive field can have it."""


def independent(symmetries: Sequence[Symmetry]) -> list[Symmetry]:
    """Those that do not follow from the ones before."""
    kept: list[Symmetry] = []
    reversals: set[frozenset[int]] = {frozenset()}
    round_planes = set()
    for symmetry in symmetries:
        if isinstance(symmetry, Parity):
            if symmetry.axes in reversals:
                continue
            reversals |= {symmetry.axes ^ axes for axes in reversals}
        if isinstance(symmetry, Winding):
            if symmetry.plane in round_planes:
                continue
            if symmetry.fold is None:
                round_planes.add(symmetry.plane)
        kept.append(symmetry)
    return kept
