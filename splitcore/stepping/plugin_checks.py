"""What a plugin hands to the engine is brought into one form here, or refused. Nothing is dropped."""

import numbers
import re
import traceback
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from splitcore.algebra.symbol import Symbol
from splitcore.arrays import Array
from splitcore.contracts.axis_kinds import KINDS, POSITION, AxisKinds
from splitcore.contracts.equation import Equation
from splitcore.contracts.method import REMAINDER, Part, Place
from splitcore.contracts.numbers import is_hermitian, numeric
from splitcore.errors import InputError, NotApplicable, positive_number, whole_number


def checked_dimensions(equation: Equation) -> Collection[int] | None:
    allowed = equation.dimensions()
    if allowed is not None and not isinstance(allowed, Collection):
        raise InputError(f"dimensions() of {equation.name} must return a set such as {{2, 3}}, not {allowed!r:.60}")
    return allowed


def checked_components(equation: Equation) -> int | None:
    count = equation.components()
    if count is not None:
        return whole_number(f"components() of {equation.name}", count, least=1)
    if callable(equation.coupling) and equation.coupling() is not None:
        raise InputError(f"{equation.name} has a coupling() but no components() for it to mix; define their number")
    return None


def checked_symbols(
    definition: Callable[[Array, Array], Any], variables: tuple[Array, Array], equation: str, components: int | None
) -> list[Any]:
    """What `symbol` or `operator` gives: one expression, or one for each component."""
    name = f"the {definition.__name__} of {equation}"
    try:
        value = definition(*variables)
    except IndexError as error:
        raise InputError(
            f"{name} asks for an axis that is not there ({error}) on a grid with {len(variables[0])} axes; change the "
            "grid, or let dimensions() say which fit"
        ) from error
    except (TypeError, AttributeError) as error:
        if not re.search("Symbol|Operator", str(error)):
            raise
        line = traceback.extract_tb(error.__traceback__)[1]
        raise InputError(
            f"{name} (line {line.lineno} of {line.filename}) is not a polynomial of degree 2: {error}. Only +, -, * "
            "and @ apply to its variables; put any other function of x in the equation's remainder, as in "
            "MeanField(potential=np.sin(grid.mesh()[0]))"
        ) from None
    # An array is not taken for a list: it is more likely to hold a term for each axis, as d * d does.
    is_one_each = isinstance(value, list | tuple) and len(value) == components
    values = [
        each.item() if isinstance(each, np.ndarray) and each.size == 1 else each  # as d * d is in one dimension
        for each in (value if is_one_each else [value])
    ]
    if not all(isinstance(each, Symbol | numbers.Number) for each in values):
        or_a_list = "" if components is None else f", or a list with one for each of its {components} components"
        raise InputError(
            f"{name} must return one expression{or_a_list}, not {value!r:.60}; add its terms up, with sum(...) or @"
        )
    return values


def checked_hbar(equation: Equation) -> float:
    hbar: Any = equation.hbar  # a parameter of that name takes the place of the method
    return positive_number(f"hbar() of {equation.name}", hbar() if callable(hbar) else hbar)


def undamped(equation: Equation) -> Equation:
    """A parameter may hide the method."""
    return equation if "without_damping" in vars(equation) else equation.without_damping()


def checked_kinds_of_axes(equation: Equation, ndim: int) -> AxisKinds:
    """A parameter may hide the method."""
    kinds = None if "kinds_of_axes" in vars(equation) else equation.kinds_of_axes(ndim)
    if kinds is None:
        return AxisKinds((POSITION,) * ndim)
    if not isinstance(kinds, list | tuple) or len(kinds) != ndim or any(kind not in KINDS for kind in kinds):
        raise InputError(
            f"kinds_of_axes() of {equation.name} must list one of {', '.join(map(repr, KINDS))} for each of the {ndim} "
            f"axes, not return {kinds!r:.60}"
        )
    return AxisKinds(tuple(kinds))


def checked_coupling(equation: Equation, components: int, may_vary: bool) -> Array | None:
    """The coupling at one time. If it `may_vary`, None stands for zero, as it may be switched on later."""
    if not callable(equation.coupling):
        raise InputError(f"{equation.name} has components, so its parameter 'coupling' hides coupling(); rename it")
    if type(equation).coupling is Equation.coupling:
        return None
    name, value = f"coupling() of {equation.name}", equation.coupling()
    if value is None:
        return np.zeros((components, components)) if may_vary else None
    matrix = numeric(name, value).copy()
    if matrix.shape != (components, components):
        raise InputError(
            f"{name} has shape {matrix.shape}, but must be one {components} × {components} matrix for all points"
        )
    if not is_hermitian(matrix) and undamped(equation) is equation:
        raise InputError(
            f"{name} must be Hermitian; put the loss or gain of each component into the imaginary part of a "
            "MeanField's potential, and any other term into a Remainder"
        )
    return matrix


def checked_parts(parts: Iterable[Any]) -> Sequence[Part | Place]:
    """What a method's `split` returned."""
    parts = list(parts) if isinstance(parts, Iterable) else [parts]
    for part in parts:
        if part is not REMAINDER and not isinstance(part, Part):
            raise NotApplicable(f"its split must return a list of Part objects, which {part!r:.60} is not")
        if part is not REMAINDER and not (isinstance(part.reach, numbers.Real) and part.reach > 0):
            raise NotApplicable(f"the reach of a Part must be positive, not {part.reach!r}")
    if sum(1 for part in parts if part is REMAINDER) > 1:
        raise NotApplicable("its split lists REMAINDER twice; list it once, as the engine makes the step symmetric")
    return parts
