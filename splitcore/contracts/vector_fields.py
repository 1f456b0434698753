"""Parameters that are vectors at each place: functions of some or all coordinates, and perhaps of the time."""

import cmath
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from splitcore.arrays import Array
from splitcore.contracts.functions import call_on_mesh, caller, positional_count, signature_of, takes_time
from splitcore.contracts.numbers import NotFiniteInput, numeric
from splitcore.contracts.potentials import Spatial
from splitcore.errors import InputError
from splitcore.grid import Grid

FOR_A_TABLE = (
    "if these are values on the grid, give a function instead, such as scipy.interpolate.CubicSpline(x, values)"
)


class _Function:
    """The user's function for all components, or for one. A formula of a case file says which coordinates it uses."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.name, self.function, self.takes_time = name, function, takes_time(function)
        self.call = caller(function, self.takes_time)
        self.formula_needs: int | None = getattr(function, "coordinates_needed", None)
        self.arguments = positional_count(function)

    def __call__(self, coordinates: Sequence[Array], t: Any) -> Any:
        count = len(coordinates)
        if self.formula_needs is not None:
            if self.formula_needs > count:
                raise InputError(
                    f"{self.name} may depend on {_names(count)} only, but {str(self.function)!r} uses "
                    f"x{self.formula_needs}; write it without"
                )
            return self.call((*coordinates, *[0.0] * ((self.arguments or 0) - count)), t)
        if self.arguments == 0 and self.takes_time:  # the same everywhere
            return self.call((), t)
        if self.arguments not in (count, None):
            raise InputError(
                f"{self.name} must be a function of ({_names(count)}) here, and may also take t; it is one of "
                f"{signature_of(self.function) or self.arguments}"
            )
        with suppress(TypeError, ValueError), np.errstate(all="ignore"):
            return self.call(_full_copies(coordinates), t)
        time = {"t": t} if self.takes_time else {}
        return call_on_mesh(self.name, self.function, _full_copies(coordinates), **time)  # says what is wrong

    def on_leading_axes(self, mesh: Sequence[Array], t: Any) -> Any:
        """At as many of the coordinates as it takes."""
        if self.arguments is not None:
            return self(mesh[: self.arguments or None], t)
        for count in range(len(mesh), 1, -1):
            with suppress(TypeError, ValueError):
                return self(mesh[:count], t)
        return self(mesh[:1], t)


def _names(count: int) -> str:
    return ", ".join(f"x{j + 1}" for j in range(count))


def _full_copies(coordinates: Sequence[Array]) -> tuple[Array, ...]:
    """All of one shape, so that np.array([-y, x]) works. The function may write to them."""
    if all(each.shape == coordinates[0].shape for each in coordinates):
        return tuple(each.copy() for each in coordinates)
    return tuple(each.copy() for each in np.broadcast_arrays(*coordinates))


def _components(returned: Any, coordinates: Sequence[Array]) -> list[Any]:
    """A function may return a list, the components stacked in one array, or its only component."""
    if isinstance(returned, list | tuple):
        return list(returned)
    rank, first = np.ndim(returned), coordinates[0]
    is_a_constant_vector = rank == 1 and (first.ndim != 1 or len(returned) != len(first))
    return list(returned) if rank > first.ndim or is_a_constant_vector else [returned]


@dataclass(frozen=True)
class OfPlace(Spatial):
    """A vector field. Its `source` is one function, or a list with a function or a number for each component."""

    def on(self, mesh: tuple[Array, ...], t: float) -> Any:
        return Vectors(self, t if self.depends_on_time else 0.0)

    def stand_ins(self, grid: Grid) -> list[Spatial]:
        """One will do: the components point along the last axes, and are added in boxes per time, at unlike angles."""

        def potential(*mesh: Array, t: Any = 0.0) -> Array:
            values = self._evaluated_by(lambda function: function.on_leading_axes(mesh, t), mesh)
            total = np.zeros((), complex)
            for angle, (value, radius) in enumerate(zip(values[::-1], grid.radius[::-1], strict=False)):
                with suppress(TypeError, ValueError):  # what is wrong with it is said where the plugin asks for it
                    if np.ndim(t) or np.ndim(value) in (0, len(mesh)):
                        total = total + value * (cmath.exp(1j * angle) / radius)
            return total

        vars(potential)["takes_many_times"] = all(getattr(each, "takes_many_times", False) for each in self._functions)
        return [Spatial(self.name, potential, self.depends_on_time)]

    def miniature(self) -> Spatial:
        return _Uniform(self.name, None, depends_on_time=False)

    def values(self, coordinates: Sequence[Array], t: float, components: int) -> list[Any]:
        """As the user's functions return them."""
        values = self._evaluated_by(lambda function: function(coordinates, t), coordinates)
        if len(values) != components:
            wanted = "one component" if components == 1 else f"{components} components"
            is_a_table = not callable(self.source) and len(values) in np.broadcast(*coordinates).shape
            remedy = FOR_A_TABLE if is_a_table else "give one array or number for each"
            raise InputError(f"{self.name} must have {wanted} here, but has {len(values)}; {remedy}")
        return values

    def _evaluated_by(self, evaluate: Callable[[_Function], Any], coordinates: Sequence[Array]) -> list[Any]:
        if callable(self.source) and self._entries[0].formula_needs is None:  # a formula is one component
            return _components(evaluate(self._entries[0]), coordinates)
        return [evaluate(each) if callable(each) else each for each in self._entries]

    @property
    def _functions(self) -> list[Callable[..., Any]]:
        return [each.function for each in self._entries if callable(each)]

    @cached_property
    def _entries(self) -> list[Any]:
        entries = [self.source] if callable(self.source) else self.source
        return [_Function(self.name, each) if callable(each) else each for each in entries]


@dataclass(frozen=True)
class _Uniform(OfPlace):
    """Has as many components as are asked for."""

    def stand_ins(self, grid: Grid) -> list[Spatial]:
        return [Spatial.miniature(self)]

    def values(self, coordinates: Sequence[Array], t: float, components: int) -> list[Any]:
        return [1.0] * components


@dataclass(frozen=True, eq=False)
class Vectors:
    """A vector field at one time: what a plugin sees of a `VectorField`."""

    field: OfPlace
    t: float

    def at(self, coordinates: Sequence[Array], components: int) -> tuple[Array, ...]:
        """So many real, finite arrays, of the shape to which the coordinates broadcast."""
        points = [np.asarray(each, float) for each in coordinates]
        shapes = {each.shape for each in points}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        return tuple(self._checked(each, points, shape) for each in self.field.values(points, self.t, components))

    def _checked(self, value: Any, points: list[Array], shape: tuple[int, ...]) -> Array:
        name = self.field.name + (f" at t = {self.t:g}" if self.field.depends_on_time else "")
        try:
            values = numeric(name, value)
        except NotFiniteInput as error:
            where = np.broadcast_to(error.where, shape) if _fits(error.where, shape) else np.ones(shape, bool)
            place = ", ".join(f"x{j + 1} = {np.broadcast_to(x, shape)[where][0]:.6g}" for j, x in enumerate(points))
            raise InputError(
                f"{name} holds NaN or infinity at {place}; it must be finite in the whole box, so soften a "
                "singularity, as in 1/sqrt(r^2 + a^2)"
            ) from None
        if not _fits(values, shape):
            raise InputError(
                f"a component of {name} has shape {values.shape}, but the coordinates have {shape}; compute it from "
                "the coordinates that the function is given"
            )
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError(f"{name} must be real, but has an imaginary part; take the real part if that is meant")
        values = values.real.copy()  # the function may fill the same array at its next call
        return values if values.shape == shape else np.broadcast_to(values, shape)


def _fits(values: Array, shape: tuple[int, ...]) -> bool:
    if values.ndim != len(shape):
        return values.ndim == 0
    return values.shape == shape or all(size in (1, full) for size, full in zip(values.shape, shape, strict=True))


def vector_field(name: str, value: Any) -> OfPlace | None:
    """What the user gave, as a parameter. A plain 0 is no field, in any dimension."""
    if value is None or isinstance(value, OfPlace):
        return value
    if callable(value):
        return OfPlace(name, value, takes_time(value))
    is_a_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    entries = [each if callable(each) else _constant(each) for each in (value if is_a_list else [value])]
    if not is_a_list and entries == [0]:
        return None
    return OfPlace(name, entries, any(takes_time(each) for each in entries if callable(each)))


def _constant(value: Any) -> float:
    number = numeric("it", value)
    if number.ndim or np.iscomplexobj(number):
        raise InputError(
            "it must be a function of the coordinates, such as lambda x, y: (-y, x), or a list with a function or a "
            f"real number for each component, not {value!r:.60}"
        )
    return float(number)


def _validated(value: Any, info: ValidationInfo) -> OfPlace | None:
    return vector_field(str(info.field_name), value)


VectorField = Annotated[Any, PlainValidator(_validated)]
VectorField.__doc__ = """The type of a parameter that is a vector at each place, and perhaps depends on t.

The user gives a function of the coordinates that returns the components, or just the array if there is one; or a list
with a function or a number for each. A function of t alone is the same everywhere.
In `remainder` the plugin sees None, or an object whose
`at(coordinates, components)` gives that many checked, real arrays, on the grid or off it. The coordinates are those of
all axes, or of the leading ones only.

Examples
--------
>>> import numpy as np, splitcore as sc
>>> from splitcore.plugin import Equation, MeanField, VectorField
>>> class Stark(Equation):
...     field: VectorField = None
...
...     def symbol(self, x, xi):
...         return 0
...
...     def remainder(self, grid):
...         first, second = self.field.at(grid.mesh(), components=2)
...         return MeanField(first**2 + second**2)
>>> grid = sc.Grid((8,), radius=np.pi)
>>> u = sc.Propagator(Stark(field=lambda x: (np.cos(x), np.sin(x))), grid, dt=1).advance(np.ones(8))
>>> np.allclose(u, np.exp(-1j))
True
"""
