"""The contract of a method: split a symbol into parts, and say how the flow of each is factored."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, Final

from splitcore.algebra.factor import one_factor
from splitcore.algebra.flow import Flow
from splitcore.algebra.symbol import Symbol
from splitcore.algebra.transition import Transition
from splitcore.contracts.base import Plugin
from splitcore.contracts.stages import Stage


@dataclass(frozen=True)
class Part:
    """Some terms of a symbol, whose flow a method takes exactly.

    Parameters
    ----------
    symbol : Symbol
        The terms.
    factorise : function, optional
        Turns their `Flow` into a list of stages, in the order in which they act. The engine checks that the product is
        that flow. Without it, the terms must be one multiplier as they stand: x or ξ on each axis, but not both.
    reach : float, default 1
        The longest step to give to `factorise`, in radians of the fastest mode. A longer one is divided.
    vectorised : bool, default False
        Whether the flow may have a leading axis of steps, which the factors must then have too.

    Examples
    --------
    >>> import splitcore as sc
    >>> from splitcore.plugin import Method, Part, triangular_factors
    >>> class Cautious(Method):
    ...     def split(self, symbol):
    ...         return [Part(symbol, triangular_factors, reach=0.25)]
    >>> oscillator = sc.equation("gpe", beta=0)  # its frequency is 1
    >>> sc.Propagator(oscillator, sc.Grid((64,), radius=8), dt=0.9, method=Cautious()).factors.substeps
    4
    """

    symbol: Symbol
    factorise: Callable[[Flow], Sequence[Stage]] = one_factor
    reach: float = 1.0
    vectorised: bool = False


@dataclass(frozen=True, kw_only=True)
class StiffPart(Part):
    """A drift and a diffusion that a method takes in one step, however long.

    It is given a `Transition` in place of a `Flow`, which stiff friction makes overflow. Nothing is certified.

    Parameters
    ----------
    symbol : Symbol
        The terms. They must be real, and have no potential but a constant.
    factorise, reach, vectorised
        As for a `Part`, but not used.
    stages : function
        Turns the `Transition` of a step into a list of stages that keep a real field real.
    worth : float
        Its cost, in substeps of a method that works by factors. The default takes it where friction needs more.

    Examples
    --------
    >>> from splitcore.plugin import StiffPart, Symbol
    >>> import splitcore as sc
    >>> (x,), (xi,) = Symbol.variables(1)
    >>> (part,) = sc.method("stiff").split(xi**2 - 1j * x * xi)
    >>> isinstance(part, StiffPart)
    True
    """

    stages: Callable[[Transition], Sequence[Stage]]
    worth: float


class Place(Enum):
    """The type of `REMAINDER`, which marks where the non-quadratic flow goes among the parts of a method.

    Without it, that flow is outermost.

    Examples
    --------
    >>> import splitcore as sc
    >>> from splitcore.plugin import REMAINDER, Symbol
    >>> x, xi = Symbol.variables(1)
    >>> sc.method("bw").split(0.5j * (xi @ xi + x @ x))[-1] is REMAINDER  # innermost
    True
    """

    REMAINDER = "remainder"


REMAINDER: Final = Place.REMAINDER
"""Marks where the non-quadratic flow goes among the parts. Without it, that flow is outermost."""


class Method(Plugin):
    """A way to split a symbol into parts and to factor the flow of each: the base of every method.

    A subclass defines `split`. Its annotated attributes are its options. The engine supplies the flows, checks the
    factors, divides long steps, composes orders 2, 4 and 6, and plans the Fourier transforms.

    Attributes
    ----------
    name : str
        That of the plugin's file or entry point, or else of the class, in lower case.
    priority : int or None
        Of the bundled methods that are exact for a symbol, the highest is the default. It is ignored for all others.

    Examples
    --------
    >>> import splitcore as sc
    >>> from splitcore.plugin import Method, NotApplicable, Part
    >>> class SplitStep(Method):
    ...     def split(self, symbol):
    ...         if symbol.transport:
    ...             raise NotApplicable("the symbol has a rotation")
    ...         return [Part(symbol.potential), Part(symbol.kinetic)]
    >>> sc.Propagator(sc.equation("gpe", beta=1), sc.Grid((64,), radius=8), dt=0.1, method=SplitStep()).fft_count
    2
    """

    priority: ClassVar[int | None] = None

    @abstractmethod
    def split(self, symbol: Symbol) -> Sequence[Part | Place]:
        """Split a symbol into the parts of a symmetric step.

        Parameters
        ----------
        symbol : Symbol
            The p of ∂ₜu = −pʷu, about the centre of the box.

        Returns
        -------
        list of Part
            They add up to the symbol, outermost first: [A, B, C] is the step A/2, B/2, C, B/2, A/2. `REMAINDER` may
            stand among them.

        Raises
        ------
        NotApplicable
            With the reason, if the symbol does not have the structure that the method needs.
        """
