"""The contract of a method: split a symbol into parts, and say how the flow of each is factored."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, Final

from splitcore.algebra.factor import one_factor
from splitcore.algebra.flow import Flow
from splitcore.algebra.symbol import Symbol
from splitcore.contracts.base import Plugin
from splitcore.contracts.stages import Stage


@dataclass(frozen=True)
class Part:
    """Some terms of the symbol, whose flow is taken exactly.

    `factorise` turns a flow into stages, in the order in which they act; the engine checks that their product is
    that flow. `reach` is the longest step it is given, in radians of the fastest mode: a longer one is divided.
    If `vectorised`, the flow may have a leading axis of steps, which the `Factor`s returned must have too.
    """

    symbol: Symbol
    factorise: Callable[[Flow], Sequence[Stage]] = one_factor
    reach: float = 1.0
    vectorised: bool = False


class Place(Enum):
    REMAINDER = "remainder"


REMAINDER: Final = Place.REMAINDER
"""Marks where the non-quadratic flow goes among the parts. Without it, that flow is outermost."""


class Method(Plugin):
    """Subclasses declare their options and define `split`."""

    priority: ClassVar[int | None] = None
    """The default is the bundled method of highest priority that takes the whole symbol as one part."""

    @abstractmethod
    def split(self, symbol: Symbol) -> Sequence[Part | Place]:
        """Parts that add up to the symbol, outermost first: [A, B, C] is the step A/2, B/2, C, B/2, A/2.

        Raises `NotApplicable`, with the reason, if the symbol does not have the structure that the method needs.
        """
