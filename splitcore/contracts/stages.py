"""What a time step is made of. `Factor` and `Dilation` come from the algebra; the other stages are here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from splitcore.algebra.factor import Dilation, Factor, Spaces
from splitcore.arrays import Array
from splitcore.contracts.closed_form import ClosedForm
from splitcore.contracts.spin import SpinForm
from splitcore.contracts.table_stages import TableStage

LocalForm = ClosedForm | SpinForm
"""The local flows that the backends know."""


class Flowing(Protocol):
    def flow(self, u: Array, duration: float) -> Array: ...


class Local(Flowing, Protocol):
    """A term that acts point by point, and does not feel a phase that all components share."""

    @property
    def is_fixed(self) -> bool:
        """Whether its closed form is known beforehand. If not, it is asked for each time that the stage is run."""

    @property
    def needs_density(self) -> bool:
        """Whether `closed_form` may ask for the density."""

    @property
    def mixes_components(self) -> bool:
        """Whether it feels the phases between the components too."""

    def closed_form(self, duration: float, density: Callable[[], Array]) -> LocalForm:
        """One that has the same flow on the field of this density, which is worked out only if it is asked for."""


@dataclass(frozen=True, eq=False)
class Pointwise:
    """The flow of a local term, which the backends run. It commutes with any phase in position space."""

    term: Local
    duration: float

    def __repr__(self) -> str:
        return f"non-quadratic flow for {self.duration:.15g}"


@dataclass(frozen=True, eq=False)
class OwnFlow:
    """The flow of a term that takes it by itself, on the whole field in position space."""

    term: Flowing
    duration: float

    def __repr__(self) -> str:
        return f"non-quadratic flow for {self.duration:.15g}"


class Watching(Flowing, Protocol):
    def watched_flow(self, u: Array, duration: float, threads: int) -> tuple[Array, Array]:
        """The field afterwards, and the largest shares of it at or beyond the boundary, as `Operation.spilled` has."""


@dataclass(frozen=True, eq=False, repr=False)
class WatchedFlow(OwnFlow):
    """The flow of a term that moves the field, and so has to watch the boundary of the grid on the way."""

    term: Watching


@dataclass(frozen=True, eq=False)
class Operation:
    """A stage that is any linear map of the whole field in position space, and keeps a real field real.

    A method returns it from a part's `factorise` for what no `Factor` can do. The engine cannot certify it.

    Parameters
    ----------
    function : callable
        `function(u, threads)` returns the new field. The last axes of `u` are the grid's, and `threads` is how many
        threads it may use.
    description : str
        What is printed for it among the stages of a step.
    sweeps : int, default 0
        Its cost, in transforms of the whole field along one axis. It only adds to `fft_count`.
    spilled : function, optional
        `spilled(u)` gives the shares of the field that the map will carry beyond the grid, for `solve` to warn of:
        a row for the edge of the box and one for the highest modes, with a column for each axis.

    Examples
    --------
    >>> import numpy as np
    >>> from splitcore.plugin import Operation
    >>> shift = Operation(lambda u, threads: np.roll(u, 1, axis=-1), "shift by one cell")
    >>> shift
    shift by one cell
    >>> shift.function(np.array([1.0, 2.0, 3.0]), 1)
    array([3., 1., 2.])
    """

    function: Callable[[Array, int], Array]
    description: str
    sweeps: int = 0
    spilled: Callable[[Array], Array] | None = None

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
    """Multiplication by the real polynomial zᵀ·form·z, or division by it; z as for a `Factor`.

    `form` has a leading axis if each component has its own.
    """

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


Stage = Factor | Dilation | Pointwise | OwnFlow | Operation | Mix | Weight | RealPart | TableStage
"""One thing that is done to the field: a time step is a list of stages, in the order in which they act.

This is a type, for annotations and `isinstance`. A method makes stages with `kick`, `drift`, `shear`, `Factor.of` and
`Operation`; the engine adds the others.

Examples
--------
>>> import numpy as np
>>> from splitcore.plugin import Stage, kick
>>> isinstance(kick(np.diag([0, 0.5j])), Stage)
True
"""
