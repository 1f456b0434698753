"""The stages that multiply the field by the exponential of a table, with some axes in Fourier space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from splitcore.algebra.factor import Spaces
from splitcore.arrays import Array


class Tabulated(Protocol):
    """A term ∂ₜu = rate·u."""

    @property
    def spaces(self) -> Spaces: ...

    def factor(self, duration: float, real: bool) -> Array:
        """exp(duration·rate), with a leading axis of components. Modes are in the order of `numpy.fft`.

        An axis along which it does not vary has one entry. If `real`, it keeps a real field real to the last bit.
        """


class Shifting(Protocol):
    """A term ∂ₜu = −Σⱼ aⱼ∂ⱼu along the last axes, where the speeds aⱼ vary along the first `positions` axes only."""

    @property
    def positions(self) -> int: ...

    @property
    def ndim(self) -> int: ...

    @property
    def is_fixed(self) -> bool:
        """Whether `speeds` does without the field."""

    def speeds(self, sums: Array | None) -> Sequence[Array]:
        """For each of the last axes, an array of the shape of the first. `sums` is the field, summed over the last."""


@dataclass(frozen=True, eq=False)
class Table:
    """The flow of a term that is a multiplier as it stands."""

    term: Tabulated
    duration: float

    @property
    def fourier(self) -> Spaces:
        return self.term.spaces

    def __repr__(self) -> str:
        return f"multiplier from a table for {self.duration:.15g}"


@dataclass(frozen=True, eq=False)
class Shift:
    """exp(−i·duration·a·ξ) along one axis. Its table holds only the speed a, and so is far smaller than the grid."""

    term: Shifting
    duration: float
    axis: int

    @property
    def fourier(self) -> Spaces:
        return tuple(axis == self.axis for axis in range(self.term.ndim))

    def __repr__(self) -> str:
        return f"shear of x{self.axis + 1} by the force for {self.duration:.15g}"


@dataclass(frozen=True, eq=False)
class SpeedsFromField:
    """Leaves the field alone, and works out the speeds for the shifts of this term that follow."""

    term: Shifting

    def __repr__(self) -> str:
        return "force from the density"


TableStage = Table | Shift | SpeedsFromField
