"""Types for the parameters of an equation. They check what the user gives, and let it depend on time.

A plugin never sees a function: the engine hands it a copy of itself with every parameter evaluated.
"""

import cmath
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from splitcore.arrays import Array
from splitcore.contracts.labelled import is_labelled, unlabelled
from splitcore.errors import InputError
from splitcore.grid import Grid, axis_names

SHAPES = {0: "a number", 1: "a vector", 2: "a square matrix"}


POTENTIAL_REMEDY = (
    "for a wall use a finite height, some hundred times the energy; soften a singularity, as in 1/sqrt(r^2 + a^2), "
    "or move the grid's center so that no point falls on it"
)


class NotFiniteInput(InputError):
    """`where` marks the entries that are NaN or infinite."""

    def __init__(
        self, name: str, where: Array, remedy: str = "check the formula or the data that it came from"
    ) -> None:
        self.name, self.where = name, where
        self.first = tuple(np.argwhere(where)[0].tolist())
        place = f" at the index {list(self.first)}" if where.ndim else ""
        super().__init__(f"{name} holds NaN or infinity{place}; {remedy}")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args

    def on_mesh(self, mesh: tuple[Array, ...], remedy: str) -> InputError:
        """The same error, with the place as a point of the grid."""
        sizes = zip(self.where.shape, mesh, strict=False)
        if self.where.ndim != len(mesh) or any(size not in (1, axis.size) for size, axis in sizes):
            return NotFiniteInput(self.name, self.where, remedy)
        along = [j for j, size in enumerate(self.where.shape) if size > 1]
        place = ", ".join(f"x{j + 1} = {mesh[j].flat[self.first[j]]:.6g}" for j in along) or "every point"
        others = f" and {self.where.sum() - 1:,} more places" if self.where.sum() > 1 else ""
        return InputError(f"{self.name} holds NaN or infinity at {place}{others}; {remedy}")


@dataclass(frozen=True)
class TimeDependent:
    """A coefficient given as a function of t, or as a list with such functions among its entries."""

    name: str
    source: Any
    convert: Callable[[Any], Any]

    def at(self, t: float) -> Any:
        try:
            return self.convert(_evaluated(self.source, t))
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{self.name} at t = {t:g}: {error}") from error

    def precision(self, t: float) -> float:
        """The relative rounding error of its values, which may be in single precision."""
        self.at(t)  # says so if it is not defined there
        return _precision([function(t) for function in _functions(self.source)])

    def samples(self, times: list[float]) -> Array:
        """The entries that move, in one row for each time. They are checked all at once, which is much faster."""
        try:
            values = [numeric("it", list(map(function, times))) for function in _functions(self.source)]
        except (ValueError, ArithmeticError) as error:
            for t in times:
                self.at(t)  # says when, and why
            raise InputError(f"{self.name} must keep its shape between t = {times[0]:g} and {times[-1]:g}") from error
        return np.hstack([each.reshape(len(times), -1) for each in values])


@dataclass(frozen=True)
class Spatial:
    """A potential: an array, or a function of the coordinates and perhaps of t."""

    name: str
    source: Any
    depends_on_time: bool

    def on(self, mesh: tuple[Array, ...], t: float) -> Array:
        """The values at the points of a sparse mesh, as a read-only array of its full shape."""
        shape = tuple(axis.size for axis in mesh)
        values = self.source
        if callable(values):
            copies = tuple(axis.copy() for axis in mesh)  # the function may change them, as in x -= t
            values = call_on_mesh(self.name, values, copies, **({"t": t} if self.depends_on_time else {}))
        name = self.name + (f" at t = {t:g}" if self.depends_on_time else "")
        try:
            values = numeric(name, unlabelled(self.name, values, mesh))
        except NotFiniteInput as error:
            raise error.on_mesh(mesh, POTENTIAL_REMEDY) from None
        if np.iscomplexobj(values) and not values.imag.any():
            values = values.real
        return broadcast(self.name, values, shape)


def numeric(name: str, value: Any) -> Array:
    """A finite array of float64 or complex128; a copy only if it must be."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and value.mask.any():
        raise InputError(f"{name} has masked entries; give them a value, as with .filled(0)")
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; give a rectangular array") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {value!r:.60}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    with np.errstate(all="ignore"):
        if not np.isfinite(array.sum()) and not np.isfinite(array).all():
            raise NotFiniteInput(name, ~np.isfinite(array))
    return array


def broadcast(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """Spread a number or a sparse array over a grid. A bare vector is refused, since its axis would be a guess."""
    if values.ndim and (
        values.ndim != len(shape) or any(size not in (1, full) for size, full in zip(values.shape, shape, strict=True))
    ):
        raise InputError(f"{name} has shape {values.shape} but the grid has {shape}; build it from grid.mesh()")
    return np.broadcast_to(values, shape)


def call_on_mesh(name: str, function: Callable[..., Any], mesh: tuple[Array, ...], **time: float) -> Any:
    if isinstance(function, np.ufunc) and function.nin != len(mesh):  # it would take a coordinate for its output
        raise InputError(f"{name} must be a function of {len(mesh)} coordinates on this grid, not of {function.nin}")
    signature = _signature(function)
    try:
        with np.errstate(all="ignore"):  # what is not finite in the end is refused, with its place
            return _call(function, signature, mesh, time)
    except (TypeError, ValueError) as error:
        if signature is not None and not _succeeds(lambda: _call(signature.bind, signature, mesh, time)):
            names = ", ".join(axis_names(Grid((1,) * len(mesh), 1)) + tuple(time))
            raise InputError(f"{name} must be a function of ({names}) on this grid, not of {signature}") from None
        point = tuple(float(axis.flat[0]) for axis in mesh)
        if _succeeds(lambda: complex(_call(function, signature, point, time))):
            raise InputError(
                f"{name} works on single numbers, but is given whole arrays of coordinates; write it with NumPy "
                "(np.exp for math.exp, np.where for if), or wrap it in np.vectorize(..., otypes=[complex])"
            ) from error
        raise


def _call(
    function: Callable[..., Any], signature: inspect.Signature | None, point: tuple[Any, ...], time: dict[str, float]
) -> Any:
    """The time goes to the parameter named t, wherever that stands among the coordinates."""
    leading = list(signature.parameters.values())[: len(point) + 1] if time and signature else []
    for k, parameter in enumerate(leading):
        if parameter.name == "t" and parameter.kind is not parameter.KEYWORD_ONLY:
            return function(*point[:k], time["t"], *point[k:])
    return function(*point, **time)


def _succeeds(attempt: Callable[[], Any]) -> bool:
    try:
        attempt()
    except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError):
        return False
    return True


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function.pyfunc if isinstance(function, np.vectorize) else function)
    except (TypeError, ValueError):  # some built-in functions have none
        return None


def _functions(value: Any) -> list[Callable[..., Any]]:
    if isinstance(value, list | tuple):
        return [function for entry in value for function in _functions(entry)]
    return [value] if callable(value) else []


def _precision(value: Any) -> float:
    if isinstance(value, list | tuple):
        return max(map(_precision, value))
    return float(np.finfo(np.result_type(np.asarray(value), 1.0)).eps)


def _evaluated(source: Any, t: float) -> Any:
    if isinstance(source, list | tuple):
        return [_evaluated(entry, t) for entry in source]
    return source(t) if callable(source) else source


def _convert(value: Any, ranks: tuple[int, ...], kind: type) -> Any:
    if isinstance(value, float) and 0 in ranks and cmath.isfinite(value):
        return kind(value) if ranks == (0,) else np.array(value, kind)
    array = numeric("it", value)
    if array.ndim not in ranks or len(set(array.shape)) > 1 or array.size == 0 or isinstance(value, bool):
        found = f"of shape {array.shape}" if array.ndim else repr(value)
        raise InputError(f"it must be {' or '.join(SHAPES[rank] for rank in ranks)}, not {found}")
    if kind is float and np.iscomplexobj(array):
        if array.imag.any():
            raise InputError("it must be real")
        array = array.real
    array = array.astype(kind)
    array.flags.writeable = False
    return array.item() if ranks == (0,) else array


def coefficient(*ranks: int, kind: type = float) -> PlainValidator:
    """The check of a coefficient that may be a number (rank 0), a vector (1) or a square matrix (2)."""
    convert = partial(_convert, ranks=ranks, kind=kind)

    def validate(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, TimeDependent):
            return value
        for signature in filter(None, map(_signature, _functions(value))):
            try:
                signature.bind(0.0)
            except TypeError:
                raise InputError(f"a function must take t alone, not {signature}") from None
        return TimeDependent(str(info.field_name), value, convert) if _functions(value) else convert(value)

    return PlainValidator(validate)


def _potential(value: Any, info: ValidationInfo) -> Spatial | None:
    if value is None or isinstance(value, Spatial):
        return value
    if not callable(value):
        if hasattr(value, "data_vars"):
            raise InputError("it is a whole Dataset; pass one of its variables")
        try:
            values = numeric("it", value).copy()
        except NotFiniteInput as error:
            raise NotFiniteInput("it", error.where, POTENTIAL_REMEDY) from None
        return Spatial(
            str(info.field_name), value.copy(data=values) if is_labelled(value) else values, depends_on_time=False
        )
    signature = _signature(value)
    return Spatial(str(info.field_name), value, depends_on_time=signature is not None and "t" in signature.parameters)


def sizes(*coefficients: Array, among: Collection[int] | None = None) -> Collection[int] | None:
    """For `Equation.dimensions`: those of `among` that fit the sizes of these vectors and matrices."""
    found = {len(each) for each in coefficients if np.ndim(each)}
    return {n for n in among or found if found <= {n}} if found else among


Number = Annotated[float, coefficient(0)]
"""A real number, or a function of t."""

PerAxis = Annotated[Any, coefficient(0, 1)]
"""One real number or one per axis, or a function of t. The plugin gets an array with no or one axis."""

Matrix = Annotated[Any, coefficient(2)]
"""A real square matrix, or a function of t."""

Potential = Annotated[Any, PlainValidator(_potential)]
"""An array or a function of the coordinates, and perhaps of t. The plugin gets its values on the grid, or None."""
