"""What a time step is made of. `Factor` and `Dilation` come from the algebra; the other stages are here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from splitcore.algebra.factor import Dilation, Factor, Spaces
from splitcore.arrays import Array
from splitcore.contracts.remainder import Remainder


@dataclass(frozen=True, eq=False)
class Pointwise:
    """The flow of the equation's remainder."""

    remainder: Remainder
    duration: float

    def __repr__(self) -> str:
        return f"non-quadratic flow for {self.duration:.15g}"


@dataclass(frozen=True, eq=False)
class Operation:
    """Any linear map of the whole field in position space, which keeps a real field real.

    `function(u, threads)` returns a new array; the last axes of `u` are the grid's. `sweeps` is its cost.
    """

    function: Callable[[Array, int], Array]
    description: str
    sweeps: int = 0

    def __repr__(self) -> str:
        return self.description


@dataclass(frozen=True, eq=False)
class Mix:
    """One matrix applied to the components at every point."""

    matrix: Array

    def __repr__(self) -> str:
        return "coupling of the components"


@dataclass(frozen=True, eq=False)
class Weight:
    """Multiplication by the real polynomial zᵀ·form·z, or division by it; z as for a `Factor`."""

    form: Array
    fourier: Spaces
    divide: bool = False


@dataclass(frozen=True)
class RealPart:
    """Ends a step of a real equation whose factors are complex."""

    def __repr__(self) -> str:
        return "real part"


class Transform(NamedTuple):
    """The Fourier transform of every line along one axis. Only the planner makes these."""

    axis: int
    forward: bool


Stage = Factor | Dilation | Pointwise | Operation | Mix | Weight | RealPart
