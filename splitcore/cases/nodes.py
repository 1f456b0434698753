"""The pieces of a parsed formula. What is constant is worked out at once, and the rest becomes closures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from splitcore.errors import InputError

Node = Any  # a NumPy scalar where the value is known already, else a function of the arguments


def applied(function: Callable[..., Any], *operands: Node) -> Node:
    if not any(map(callable, operands)):
        return finite(function(*operands))
    if len(operands) == 1:
        (a,) = operands
        return lambda values: function(a(values))
    if len(operands) == 2:
        a, b = map(_as_function, operands)
        return lambda values: function(a(values), b(values))
    functions = list(map(_as_function, operands))
    return lambda values: function(*[each(values) for each in functions])


def _as_function(node: Node) -> Callable[[Sequence[Any]], Any]:
    return node if callable(node) else lambda values: node


def finite(value: Any) -> Any:
    if not np.isfinite(value):
        raise InputError(
            "part of it is not a finite number; look for a division by zero, a number or a power beyond 1e308, "
            "or the root or logarithm of a negative number (the imaginary unit is i)"
        )
    return value


def chained(first: Node, rest: list[tuple[Callable[..., Any], Node]]) -> Node:
    """a + b − c …, from the left, in a loop: a long sum must not nest its closures."""
    while rest and (len(rest) == 1 or not callable(first)):
        function, operand = rest.pop(0)
        first = applied(function, first, operand)
    if not rest:
        return first
    steps = [(function, _as_function(operand)) for function, operand in rest]

    def chain(values: Sequence[Any]) -> Any:
        result = first(values)
        for function, operand in steps:
            result = function(result, operand(values))
        return result

    return chain
