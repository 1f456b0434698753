"""Parameters that are numbers, vectors or matrices, and may depend on time.

A plugin never sees a function: the engine hands it a copy of itself with every parameter evaluated.
"""

import cmath
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from splitcore.arrays import Array
from splitcore.contracts.functions import check_function_of_time
from splitcore.contracts.numbers import numeric
from splitcore.errors import InputError, positive_number

SHAPES = {0: "a number", 1: "a vector", 2: "a square matrix"}


@dataclass(frozen=True)
class TimeDependent:
    """A coefficient given as a function of t, or as a list with such functions among its entries."""

    name: str
    source: Any
    convert: Callable[[Any], Any]

    @property
    def functions(self) -> list[Callable[..., Any]]:
        return _functions(self.source)

    def at(self, t: float) -> Any:
        try:
            return self.convert(_evaluated(self.source, t))
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{self.name} at t = {t:g}: {error}") from error

    def precision(self, t: float) -> float:
        """The relative rounding error of its values, which may be in single precision."""
        self.at(t)  # says so if it is not defined there
        return _precision([function(t) for function in self.functions])

    def samples(self, times: list[float]) -> Array:
        """The time-dependent entries, in one row for each time. They are checked all at once, which is much faster."""
        try:
            values = [numeric("it", list(map(function, times))) for function in self.functions]
        except (ValueError, ArithmeticError) as error:
            for t in times:
                self.at(t)  # says when, and why
            raise InputError(f"{self.name} must keep its shape between t = {times[0]:g} and {times[-1]:g}") from error
        return np.hstack([each.reshape(len(times), -1) for each in values])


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


def _convert(value: Any, ranks: tuple[int, ...], kind: type, square: bool = True) -> Any:
    if isinstance(value, float) and 0 in ranks and cmath.isfinite(value):
        return kind(value) if ranks == (0,) else np.array(value, kind)
    array = numeric("it", value)
    if array.ndim not in ranks or (square and len(set(array.shape)) > 1) or array.size == 0 or isinstance(value, bool):
        found = f"of shape {array.shape}" if array.ndim else repr(value)
        shapes = SHAPES if square else SHAPES | {2: "a matrix"}
        raise InputError(f"it must be {' or '.join(shapes[rank] for rank in ranks)}, not {found}")
    if kind is float and np.iscomplexobj(array):
        if array.imag.any():
            raise InputError("it must be real")
        array = array.real
    array = array.astype(kind)
    array.flags.writeable = False
    return array.item() if ranks == (0,) else array


def coefficient(*ranks: int, kind: type = float, square: bool = True) -> PlainValidator:
    """Declare a parameter that is a number, a vector or a matrix, and may be a function of t.

    Parameters
    ----------
    *ranks : int
        What it may be: 0 for a number, 1 for a vector, 2 for a matrix.
    kind : {float, complex}, default float
        The type of its entries.
    square : bool, default True
        Whether a matrix must be square.

    Returns
    -------
    object
        To put in `Annotated[Array, …]`. The plugin sees an array, or a plain number if 0 is the only rank.

    Examples
    --------
    >>> from typing import Annotated
    >>> from splitcore.plugin import Array, Equation, coefficient
    >>> class Diffusion(Equation):
    ...     tensor: Annotated[Array, coefficient(0, 2)]
    >>> Diffusion(tensor=[[2, 1], [1, 2]]).tensor.shape
    (2, 2)
    """
    convert = partial(_convert, ranks=ranks, kind=kind, square=square)

    def validate(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, TimeDependent):
            return value
        for function in _functions(value):
            check_function_of_time(str(info.field_name), function)
        return TimeDependent(str(info.field_name), value, convert) if _functions(value) else convert(value)

    return PlainValidator(validate)


def sizes(*coefficients: Array, among: Collection[int] | None = None) -> Collection[int] | None:
    """The dimensions that fit some vectors and matrices, for `Equation.dimensions`.

    Parameters
    ----------
    *coefficients : array
        Parameters of the equation. A single number fits any dimension.
    among : collection of int, optional
        The dimensions in which the equation makes sense at all. By default, any.

    Returns
    -------
    collection of int, or None
        None for any dimension. It is empty if the sizes disagree.

    Examples
    --------
    >>> from splitcore.plugin import sizes
    >>> sizes(1.0, [1.0, 2.0]), sizes(1.0, among={2, 3}), sizes([1.0], [1.0, 2.0])
    ({2}, {2, 3}, set())
    """
    found = {len(each) for each in coefficients if np.ndim(each)}
    return {n for n in among or found if found <= {n}} if found else among


Number = Annotated[float, coefficient(0)]
Number.__doc__ = """The type of a parameter that is a real number, or a function of t. The plugin sees a float.

Examples
--------
>>> from splitcore.plugin import Equation, Number
>>> class Heat(Equation):
...     diffusivity: Number = 1
>>> Heat(diffusivity=2).diffusivity
2.0
"""

PerAxis = Annotated[Any, coefficient(0, 1)]
PerAxis.__doc__ = """The type of a parameter that is one real number or one per axis, or functions of t.

The plugin sees an array with no or one axis.

Examples
--------
>>> from splitcore.plugin import Equation, PerAxis
>>> class Wind(Equation):
...     velocity: PerAxis = 0
>>> Wind().velocity.shape, Wind(velocity=(1, 2)).velocity.shape
((), (2,))
"""

Matrix = Annotated[Any, coefficient(2)]
Matrix.__doc__ = """The type of a parameter that is a real square matrix, or functions of t. The plugin sees an array.

Examples
--------
>>> from splitcore.plugin import Equation, Matrix
>>> class Strain(Equation):
...     rate: Matrix
>>> Strain(rate=[[1, 0], [0, -1]]).rate.tolist()
[[1.0, 0.0], [0.0, -1.0]]
"""


class Hbar(float):
    """The value of a parameter `hbar`, which can be called like the method that it hides."""

    def __call__(self) -> float:
        return float(self)


def _planck(value: Any) -> Hbar:
    if callable(value) and not isinstance(value, Hbar):
        raise InputError("it is a constant of nature, so give a number and not a function")
    return Hbar(positive_number("it", value))


Planck = Annotated[float, PlainValidator(_planck)]
Planck.__doc__ = """The type of a parameter `hbar`: a positive constant. `hbar()` then stays a method, and returns it.

With such a parameter the angular momentum, like the energy, is reported in the user's units.

Examples
--------
>>> from splitcore.plugin import Equation, Planck
>>> class Atom(Equation):
...     hbar: Planck = 1
>>> atom = Atom(hbar=2)
>>> atom.hbar(), atom.hbar / 2
(2.0, 1.0)
"""
