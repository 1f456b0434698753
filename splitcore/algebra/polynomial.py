"""The arithmetic of polynomials of degree 2 in the variables X of `symbol.py`."""

from __future__ import annotations

import numbers
from typing import Any, Self

import numpy as np

from splitcore.errors import InputError

NUMBER = (float, int, complex, numbers.Number)  # the abstract class alone is slow to test for

Terms = dict[tuple[int, int], Any]
"""The coefficient of X[i]·X[j], i ≤ j. Since X[0] = 1, the key (0, j) is a linear term and (0, 0) the constant."""

CONSTANT = (0, 0)


class Polynomial:
    """What `Symbol` inherits: +, −, *, /, ** and a readable repr."""

    def __init__(self, ndim: int, terms: Terms) -> None:
        self.ndim = ndim
        self._terms = terms

    def __add__(self, other: Any) -> Self:
        if isinstance(other, Polynomial):
            added = other._terms
        elif isinstance(other, NUMBER):
            added = {CONSTANT: other}
        else:
            return NotImplemented
        terms = self._terms.copy()
        for key, value in added.items():
            terms[key] = terms.get(key, 0) + value
        return type(self)(self.ndim, terms)

    def __mul__(self, other: Any) -> Self:
        if isinstance(other, Polynomial):
            return type(self)(self.ndim, self._product(other))
        if not isinstance(other, NUMBER):
            return NotImplemented
        return type(self)(self.ndim, {key: value * other for key, value in self._terms.items()} if other else {})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Any) -> Self:
        return self + -other

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    def __truediv__(self, number: complex) -> Self:
        return self * (1 / number) if isinstance(number, NUMBER) else NotImplemented

    def __pow__(self, power: int) -> Self:
        if power not in (1, 2):
            raise InputError(f"a symbol is at most quadratic; move the power {power} to the equation's remainder")
        return self * self if power == 2 else self

    def _product(self, other: Polynomial) -> Terms:
        terms: Terms = {}
        for left, a in self._terms.items():
            for right, b in other._terms.items():
                # Two of the four indices must be that of the constant, 0, which sorts first.
                _, third_variable, i, j = sorted(left + right)
                if third_variable:
                    raise InputError("a symbol is at most quadratic; move higher terms to the equation's remainder")
                terms[i, j] = terms.get((i, j), 0) + a * b
        return terms

    def __repr__(self) -> str:
        names = [f"·{letter}{j}" if j else "" for letter in "xξ" for j in range(self.ndim + 1)]
        terms = [
            f"{_number(np.ravel(value)[0])}{names[i]}{'²' if i == j > 0 else names[j]}"
            for (i, j), value in sorted(self._terms.items())
            if np.any(value)
        ]
        return " + ".join(terms).replace("+ -", "- ") or "0"


def _number(value: complex) -> str:
    if value.imag == 0:
        return f"{value.real:.15g}"
    return f"{value.imag:.15g}i" if value.real == 0 else f"({value.real:.15g}{value.imag:+.15g}i)"
