"""The functions, constants and operators that a formula may use. Each takes numbers and arrays alike."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from splitcore.arrays import Array
from splitcore.errors import InputError


class Function(NamedTuple):
    apply: Callable[..., Any]
    arguments: int = 1


def _of_reals(name: str, function: Callable[..., Any], arguments: int = 1) -> Function:
    """NumPy would order complex numbers like words, and give an answer that means nothing."""

    def apply(*values: Any) -> Any:
        for value in values:
            if value.dtype.kind == "c":
                raise InputError(f"{name} needs real numbers; apply real(…), imag(…) or abs(…) first")
        return function(*values)

    return Function(apply, arguments)


_ONE = np.float64(1)


def _comparison(sign: str, compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """1 where it holds and 0 elsewhere. NaN stays NaN, so that a fault in a condition is not hidden."""

    def apply(a: Any, b: Any) -> Any:
        holds = _ONE * compare(a, b)
        undefined = (a != a) | (b != b)
        return np.where(undefined, np.nan, holds) if undefined.ndim or undefined else holds

    return _of_reals(repr(sign), apply, 2).apply


def _where(condition: Array, a: Array, b: Array) -> Array:
    return np.where(condition, a, b) + 0 * condition  # an undefined condition stays undefined


_AS_IN_NUMPY = "exp log log10 log2 sqrt sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"

FUNCTIONS = {name: Function(getattr(np, name)) for name in [*_AS_IN_NUMPY.split(), "abs", "real", "imag", "conj"]}
FUNCTIONS |= {
    "angle": Function(np.angle),
    "sech": Function(lambda a: 1 / np.cosh(a)),
    "erf": Function(scipy.special.erf),
    "arctan2": _of_reals("arctan2", np.arctan2, 2),
    "sign": _of_reals("sign", np.sign),
    "floor": _of_reals("floor", np.floor),
    "mod": _of_reals("mod", operator.mod, 2),
    "min": _of_reals("min", np.minimum, 2),
    "max": _of_reals("max", np.maximum, 2),
    "step": _of_reals("step", lambda a: np.heaviside(a, 1.0)),
    "where": Function(_where, 3),
}
FUNCTIONS |= {"a" + name[3:]: function for name, function in FUNCTIONS.items() if name.startswith("arc")}
FUNCTIONS["ln"] = FUNCTIONS["log"]

CONSTANTS = {"pi": np.float64(np.pi), "e": np.float64(np.e), "i": np.complex128(1j), "j": np.complex128(1j)}

SUMS = {"+": operator.add, "-": operator.sub}
PRODUCTS = {"*": operator.mul, "/": operator.truediv}
COMPARISONS = {
    sign: _comparison(sign, compare)
    for sign, compare in {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}.items()
}
