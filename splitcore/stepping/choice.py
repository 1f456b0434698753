"""Which method takes a symbol: the one asked for, or the best bundled one that is exact."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeVar

from splitcore.algebra.round_off import negligible
from splitcore.algebra.symbol import Symbol
from splitcore.contracts.method import REMAINDER, Method, Part, Place
from splitcore.contracts.registry import METHODS
from splitcore.errors import InputError, NotApplicable
from splitcore.stepping.plugin_checks import checked_parts

SPLITTING_ROUNDINGS = 100
"""A method may complete squares to find its parts, so their sum may be this many times rougher than a coefficient."""

T = TypeVar("T")
Split = Sequence[Part | Place]


def as_method(method: str | Method | None) -> Method | None:
    if method is None or isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise InputError(f"method must be a name or come from splitcore.method(name, ...), not be {method!r:.60}")
    return METHODS.get(method)()


def split(method: Method, symbol: Symbol) -> Split:
    """The method's parts that are not empty, with the place of the remainder among them."""
    parts = [part for part in checked_parts(method.split(symbol)) if part is REMAINDER or part.symbol]
    terms = [part.symbol for part in parts if isinstance(part, Part)]
    missing = symbol - sum(terms)
    summed = abs(symbol.matrix) + sum(abs(each.matrix) for each in terms)
    if not negligible(missing.matrix, SPLITTING_ROUNDINGS * summed):
        raise NotApplicable(f"its parts leave out the terms {missing}")
    if all(part is REMAINDER for part in parts):
        parts.append(Part(symbol))
    return parts if REMAINDER in parts else [REMAINDER, *parts]


def is_exact(parts: Split) -> bool:
    """Whether the quadratic part is taken whole. A constant commutes with all else and does not count."""
    with_variables = [part for part in parts if isinstance(part, Part) and part.symbol.matrix[..., 1:].any()]
    return len(with_variables) <= 1


def choose(method: Method | None, symbol: Symbol, equation: str, build: Callable[[Method, Split], T]) -> T:
    """`build(method, parts)` for the first candidate that neither it nor `split` refuses."""
    reason, failed = None, []
    for candidate in _by_priority() if method is None else [method]:
        try:
            parts = split(candidate, symbol)
            if method is not None or is_exact(parts):
                return build(candidate, parts)
        except NotApplicable as error:
            reason = error
            failed.append(candidate.name)
    fitting = [each.name for each in _loadable(bundled=False) if _fits(each, symbol)]
    others = ", ".join(name for name in fitting if name not in failed) or "none"
    if method is None:
        raise InputError(
            f"no exact method applies to {equation}: {reason}. "
            f"To run it with a time error of order 2, name one of these methods: {others}"
        )
    raise InputError(f"the method {method.name} does not apply to {equation}: {reason}. Methods that do: {others}")


def _fits(method: Method, symbol: Symbol) -> bool:
    try:
        split(method, symbol)
    except InputError:
        return False
    return True


def _loadable(bundled: bool) -> Iterator[Method]:
    for name in METHODS.names(bundled):
        try:
            yield METHODS.get(name)()
        except InputError:  # broken, or in need of options: it says so when asked for by name
            continue


@cache
def _by_priority() -> list[Method]:
    ranked = [method for method in _loadable(bundled=True) if method.priority is not None]
    return sorted(ranked, key=lambda method: -(method.priority or 0))
