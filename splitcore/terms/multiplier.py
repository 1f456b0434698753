"""The term that multiplies the field by a table, with some axes in Fourier space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft

from splitcore.algebra.factor import Spaces
from splitcore.arrays import Array
from splitcore.contracts.numbers import numeric, without_repeats
from splitcore.contracts.returned import ROUND_OFF_SHARE
from splitcore.contracts.stages import Stage
from splitcore.contracts.table_stages import Table
from splitcore.contracts.term import Term
from splitcore.contracts.term_context import TermContext
from splitcore.errors import InputError
from splitcore.grid import mode_numbers


@dataclass(frozen=True, eq=False)
class Multiplier(Term):
    """∂ₜu = r·u, where r depends on each axis through its coordinate x or through its wavenumber ξ = −i∂.

    Its flow is exact, and runs in the fused kernel. If r is imaginary, there are orders 4 and 6, and the energy gains
    ⟨u, ir·u⟩. A real field stays real if r(x, −ξ) is the conjugate of r(x, ξ).

    Parameters
    ----------
    rate : callable or ndarray
        r: a function of one variable for each axis, x or ξ; or its values, with ξ in the order of `Grid.wavenumbers`.
        They may have a leading axis, if each component has its own.
    fourier : bool or one per axis, default False
        Whether the variable of an axis is ξ.

    Examples
    --------
    Airy's equation ∂ₜu = −∂ₓ³u carries the wave cos 2x to cos(2x + 8t).

    >>> import numpy as np, splitcore as sc
    >>> from splitcore.plugin import Equation, Multiplier
    >>> class Airy(Equation):
    ...     def symbol(self, x, xi):
    ...         return 0
    ...
    ...     def remainder(self, grid):
    ...         return Multiplier(lambda xi: 1j * xi**3, fourier=True)
    >>> grid = sc.Grid((16,), radius=np.pi)
    >>> u = sc.Propagator(Airy(), grid, dt=1).advance(lambda x: np.cos(2 * x))
    >>> u.dtype, np.allclose(u, np.cos(2 * grid.axes[0] + 8))
    (dtype('float64'), True)
    """

    rate: Callable[..., Any] | Array | complex | None
    fourier: bool | Sequence[bool] = False

    def checked(self, context: TermContext) -> Term | None:
        if self.rate is None:
            return None
        grid, name = context.grid, f"the rate in the Multiplier of {context.equation_name}"
        flags = np.asarray(self.fourier)
        if flags.dtype != bool or flags.shape not in ((), (grid.ndim,)):
            raise InputError(
                f"fourier in the Multiplier of {context.equation_name} must be True or False, for all axes or for "
                f"each of the {grid.ndim}, not {self.fourier!r:.60}"
            )
        fourier = tuple(np.broadcast_to(flags, grid.ndim).tolist())
        values = self.rate
        if callable(values):
            variables = [(grid.wavenumbers if is_xi else grid.axes)[j] for j, is_xi in enumerate(fourier)]
            with np.errstate(all="ignore"):
                values = numeric(name, values(*np.meshgrid(*variables, indexing="ij", sparse=True)))
        if 0 < np.ndim(values) < grid.ndim:
            raise InputError(
                f"{name} has shape {np.shape(values)} but the grid has {grid.shape}, so its axis would be a guess; "
                "give a function of one variable for each axis"
            )
        term = CheckedMultiplier.of(context.table(name, values), fourier)
        return term if term.rate.any() else None

    def stages(self, duration: float) -> list[Stage]:
        raise TypeError("a Multiplier has a flow only once it has met a grid; return it from remainder()")


@dataclass(frozen=True, eq=False)
class CheckedMultiplier(Term):
    """`rate` has a leading axis of components, and one entry along each axis on which it does not depend."""

    rate: Array
    spaces: Spaces
    points: tuple[int, ...]  # the shape of the grid
    runs_on: tuple[bool, ...] | bool = False  # by axis: whether the rate is known to be the same at the two ends

    @classmethod
    def of(cls, values: Array, fourier: Sequence[bool]) -> "CheckedMultiplier":
        rate = without_repeats(values if values.ndim > len(fourier) else values[None])
        if np.iscomplexobj(rate) and not rate.imag.any():
            rate = rate.real
        spaces = tuple(flag if size > 1 else None for flag, size in zip(fourier, rate.shape[1:], strict=True))
        return cls(rate, spaces, values.shape[-len(fourier) :])

    def stages(self, duration: float) -> list[Stage]:
        return [Table(self, duration)]

    def factor(self, duration: float, real: bool) -> Array:
        with np.errstate(over="ignore"):  # reported by whoever checks the field
            return np.exp(duration * (self._keeping_real if real else self.rate))

    @cached_property
    def _fourier_axes(self) -> tuple[int, ...]:
        """Counted from the end."""
        return tuple(j - len(self.spaces) for j, space in enumerate(self.spaces) if space)

    @cached_property
    def _keeping_real(self) -> Array:
        """The highest mode of an even axis stands for +ξ and −ξ at once, and so gets the mean of their rates."""
        if not self._fourier_axes:
            return self.rate.real
        at_minus_xi = np.roll(np.flip(self.rate, self._fourier_axes), 1, self._fourier_axes)
        return (self.rate + at_minus_xi.conj()) / 2

    def _is_round_off(self, part: Array) -> bool:
        return bool(np.abs(part).max() <= ROUND_OFF_SHARE * np.abs(self.rate).max())

    @cached_property
    def is_real(self) -> bool:
        defect = self.rate - self._keeping_real
        for axis in self._fourier_axes:
            size = self.rate.shape[axis]
            defect = defect.compress(2 * np.abs(mode_numbers(size)) < size, axis)
        return self._is_round_off(defect)

    @cached_property
    def is_reversible(self) -> bool:
        return self._is_round_off(self.rate.real)

    @property
    def is_phase(self) -> bool:
        return self.is_reversible and not self._fourier_axes

    @property
    def moves_the_field(self) -> bool:
        return bool(self._fourier_axes)

    @property
    def keeps_integral(self) -> bool:
        of_the_mean = self.rate
        for axis in self._fourier_axes:
            of_the_mean = of_the_mean.take([0], axis)
        return not of_the_mean.any()

    @property
    def follows_the_mesh(self) -> bool:
        return not self._fourier_axes or False not in self.spaces

    @cached_property
    def potential(self) -> Array | None:  # type: ignore[override]
        if self._fourier_axes:
            return None
        values = np.broadcast_to(
            -self.rate.imag if self.is_reversible else 1j * self.rate, (len(self.rate), *self.points)
        )
        return values if len(values) > 1 else values[0]

    @property
    def has_energy(self) -> bool:
        return True

    def energy_of(self, u: Array, density: Array) -> Array:
        """Re(ū·Hu), with H = −Im r."""
        hamiltonian, axes = -self.rate.imag if len(self.rate) > 1 else -self.rate[0].imag, self._fourier_axes
        if not axes:
            return hamiltonian * density
        return (u.conj() * scipy.fft.ifftn(hamiltonian * scipy.fft.fftn(u, axes=axes), axes=axes)).real

    def frequency(self, density: Array) -> Array | None:
        return None if self.potential is None else np.broadcast_to(self.potential, density.shape)

    def coupled_axes(self, ndim: int) -> Array:
        return np.array([space is True for space in self.spaces])

    def confined_axes(self, ndim: int) -> Array:
        return np.array([space is False for space in self.spaces]) & ~np.array(self.runs_on)

    def moved_to(self, elsewhere: Term, potential: Array | None) -> Term:
        if self._fourier_axes:
            return elsewhere
        rate = np.zeros(self.points) if potential is None else -1j * potential
        return CheckedMultiplier.of(rate, [False] * len(self.spaces))
