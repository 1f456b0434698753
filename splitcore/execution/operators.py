"""A real symbol applied to a field as a differential operator, on the backend."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from splitcore.algebra.factor import Factor
from splitcore.algebra.symbol import Symbol, sliced, stacked
from splitcore.arrays import Array
from splitcore.contracts.stages import Weight
from splitcore.execution.executor import Executor


def weight(symbol: Symbol, divide: bool = False) -> Weight:
    """Multiplication or division by a real symbol that has, on each axis, x or ξ but not both."""
    factor = Factor.of(symbol)
    return Weight(-factor.exponent.real, factor.fourier, divide)


def _products(symbol: Symbol) -> list[list[Symbol]]:
    """pʷ as a sum of products of multipliers. Some of them vanish."""
    if symbol.matrix.ndim > 2:
        by_component = [_products(sliced(symbol, k)) for k in range(len(symbol.matrix))]
        return [list(map(stacked, zip(*alike, strict=True))) for alike in zip(*by_component, strict=True)]
    x, xi = Symbol.variables(symbol.ndim)
    mixed_derivatives = sum((symbol.coefficient(a * b) * a * b for a, b in combinations(xi, 2)), 0 * x[0])
    products = [[symbol.potential], [mixed_derivatives]]
    for j in range(symbol.ndim):
        squeeze = symbol.coefficient(x[j] * xi[j])
        products.append([(symbol - mixed_derivatives).along(j) - squeeze * x[j] * xi[j]])
        products += [[squeeze / 2 * x[j], xi[j]], [xi[j], squeeze / 2 * x[j]]]  # Weyl's xξ is the mean of both orders
    return products


def weyl_operator(executor: Executor, symbol: Symbol) -> Callable[[Array], Array]:
    """u ↦ pʷu for a C-ordered complex field, and a real p or a stack with one for each component."""
    programs = [executor.compile(map(weight, product)) for product in _products(symbol) if all(product)]

    def apply(u: Array) -> Array:
        if not programs:
            return np.zeros_like(u)
        total, term = np.empty_like(u), np.empty_like(u)
        programs[0](u, total)
        for program in programs[1:]:
            program(u, term)
            total += term
        return total

    return apply
