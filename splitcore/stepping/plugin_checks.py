"""What a plugin hands to the engine is brought into one form here, or refused. Nothing is dropped."""

import math
import numbers
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.contracts.loss import loss_rates
from splitcore.contracts.method import REMAINDER, Part, Place
from splitcore.contracts.numbers import numeric
from splitcore.contracts.remainder import Interaction, Remainder, overrides
from splitcore.errors import InputError, NotApplicable, positive_number, whole_number
from splitcore.grid import Grid
from splitcore.stepping.checked_terms import CheckedConvolution, CheckedRemainder, ProbeSchedule

ASYMMETRY = 1e-12
"""A matrix that differs from its adjoint by less than this share of its largest entry does so by round-off."""

BEHAVIOURS = ("flow", "energy_density", "exposure", "is_real", "is_reversible", "vanishes")
"""A subclass of `Interaction` that overrides one of these is a term of its own."""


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


def checked_hbar(equation: Equation) -> float:
    hbar: Any = equation.hbar  # a parameter of that name takes the place of the method
    return positive_number(f"hbar() of {equation.name}", hbar() if callable(hbar) else hbar)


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
    if not _is_hermitian(matrix):
        raise InputError(
            f"{name} must be Hermitian; put the loss or gain of each component into the imaginary part of an "
            "Interaction's potential, and any other term into a Remainder"
        )
    return matrix


def _is_hermitian(matrix: Array) -> bool:
    return bool(np.abs(matrix - matrix.conj().T).max() <= ASYMMETRY * np.abs(matrix).max())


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


def has_energy(remainder: Remainder | None, field_shape: tuple[int, ...]) -> bool:
    """Whether a checked remainder derives from an energy that we know."""
    if remainder is None:
        return True
    if not isinstance(remainder, Interaction):
        return remainder.energy_density(np.zeros(field_shape)) is not None
    if isinstance(remainder.convolution, CheckedConvolution) and not remainder.convolution.is_symmetric(field_shape):
        return False
    return _is_hermitian(np.asarray(remainder.beta).real)


class RemainderCheck:
    """Checks the remainders of one equation on one grid. If it depends on time, that is one for each substep.

    The result is None, a plain `Interaction` whose potential has the shape of the grid or of the field, or a
    `CheckedRemainder`. So the engine never meets a subclass of `Interaction`.
    """

    def __init__(self, grid: Grid, components: int | None, potential_names: list[str], depends_on_time: bool) -> None:
        """`potential_names` are those of the parameters that the engine evaluates on the grid."""
        self._potential_names = potential_names
        self._grid, self._components, self._depends_on_time = grid, components, depends_on_time
        self._schedule = ProbeSchedule()
        self._last_given: Array | None = None
        self._last_copy: Array | None = None

    def __call__(self, equation: Equation) -> Remainder | None:
        """The remainder of an equation whose parameters have been evaluated; None if it vanishes."""
        term = equation.remainder(self._grid)
        if term is None:
            return None
        if not isinstance(term, Remainder):
            raise InputError(
                f"remainder() of {equation.name} must return one Interaction, one Remainder or None, not "
                f"{term!r:.60}; for a potential W return Interaction(potential=W)"
            )
        if not isinstance(term, Interaction) or overrides(term, "flow"):
            return CheckedRemainder(term, self._grid.shape)
        plain = self._plain(term, equation)  # the inherited flow needs sound parameters too
        if type(term) is not Interaction and any(overrides(term, name) for name in BEHAVIOURS):
            return CheckedRemainder(term, self._grid.shape)
        return None if plain.vanishes else plain

    def _plain(self, term: Interaction, equation: Equation) -> Interaction:
        potential = self._potential(term.potential, equation)
        if overrides(term, "mean_field"):  # it stands for β and the convolution together
            source = f"the mean_field of {type(term).__name__}"
            return Interaction(potential, 0.0, CheckedConvolution(term.mean_field, source, self._schedule))
        beta = self._beta(term.beta, f"beta in the Interaction of {equation.name}")
        if term.convolution is None:
            return Interaction(potential, beta)
        source = f"the convolution of {equation.name}"
        if not callable(term.convolution):
            raise InputError(f"{source} must be a function from the density to Φ, not {term.convolution!r:.60}")
        return Interaction(potential, beta, CheckedConvolution(term.convolution, source, self._schedule))

    def _beta(self, value: Any, name: str) -> complex | Array:
        if isinstance(value, float) and math.isfinite(value):  # the usual case, quickly
            return value
        beta = numeric(name, value)
        if not beta.imag.any():
            beta = beta.real
        if beta.ndim == 0 or (beta.size == 1 and self._components in (None, 1)):
            return beta.item()
        if beta.shape != (self._components, self._components):
            matrix = "" if self._components is None else f" or a {self._components} × {self._components} matrix"
            raise InputError(
                f"{name} has shape {beta.shape}, but must be a number{matrix}; for a β that varies in space, pass "
                "convolution=lambda density: beta * density"
            )
        loss_rates(beta)  # refuses now what the flow would refuse
        return beta.copy()

    def _potential(self, value: Any, equation: Equation) -> Array | None:
        if value is None:
            return None
        if any(value is getattr(equation, parameter) for parameter in self._potential_names):
            return value  # it was checked when it was evaluated
        name = f"the potential in the Interaction of {equation.name}"
        values = numeric(name, value)
        if self._depends_on_time:
            values = self._kept(values)
        per_component = values.ndim > self._grid.ndim and self._components is not None
        shape = (self._components or 1, *self._grid.shape) if per_component else self._grid.shape
        try:
            return values if values.shape == shape else np.broadcast_to(values, shape)
        except ValueError:
            raise InputError(
                f"{name} has shape {values.shape}, which does not fit {shape}; build it from grid.mesh(), with a "
                "leading axis only for components"
            ) from None

    def _kept(self, values: Array) -> Array:
        """The potentials of many substeps are held at once, so one array that is filled anew each time is copied."""
        may_be_reused = self._last_given is None or np.may_share_memory(values, self._last_given)
        self._last_given = values
        if not may_be_reused:
            return values
        if self._last_copy is None or not np.array_equal(values, self._last_copy):
            self._last_copy = values.copy()
        return self._last_copy
