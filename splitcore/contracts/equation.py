"""The contract of an equation: ∂ₜu = −pʷu + a remainder."""

from collections.abc import Callable, Collection
from typing import Any

from splitcore.algebra.symbol import Symbol
from splitcore.arrays import Array
from splitcore.contracts.base import Plugin
from splitcore.contracts.remainder import Remainder
from splitcore.contracts.state import State
from splitcore.grid import Grid


class Equation(Plugin):
    """Subclasses declare their parameters and define `operator` or `symbol`. All else is optional."""

    def operator(self, x: Array, d: Array) -> Symbol:
        """The quadratic operator L of ∂ₜu = Lu, as it stands: `d[j]` is ∂ⱼ, and `d[j] * x[j]` is u ↦ ∂ⱼ(xⱼu)."""
        raise NotImplementedError

    def symbol(self, x: Array, xi: Array) -> Symbol:
        """The Weyl symbol p of ∂ₜu = −pʷu, in which `x[j] * xi[j]` stands for −i(xⱼ∂ⱼ + ½)."""
        raise NotImplementedError

    def dimensions(self) -> Collection[int] | None:
        """The dimensions in which the equation makes sense with these parameters; None for any."""
        return None

    def remainder(self, grid: Grid) -> Remainder | None:
        """The part that is not quadratic."""
        return None

    def components(self) -> int | None:
        """The length of the field's leading `component` axis, if it has one. All share the quadratic part."""
        return None

    def coupling(self) -> Array | None:
        """A Hermitian matrix H, the same at every point, that mixes the components: i∂ₜu = Hu + …"""
        return None

    def hbar(self) -> float:
        """The ħ of iħ∂ₜψ = Hψ. Symbol and remainder are those of H/ħ; energies are reported as those of H."""
        return 1.0

    def observables(self) -> dict[str, Callable[[State], Any]]:
        """Observables beyond those that every equation of its kind gets."""
        return {}
