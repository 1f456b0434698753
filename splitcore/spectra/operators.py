"""H, or its linearisation about a state, as a map of fields and as a matrix that acts on rows of numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.stationary.functional import Functional
from splitcore.stepping.problem import Problem

FieldMap = Callable[[Array], Array]

ROUNDINGS = 30
"""Applying H leaves an error of up to so many roundings of the largest energy in it."""

POINTS_PER_THREAD = 2**16


class Numbers(Enum):
    """How a field is written as a row, so that the operator is a symmetric or Hermitian matrix."""

    REAL = auto()  # H keeps a real field real
    COMPLEX = auto()
    PAIRS = auto()  # real and imaginary parts side by side, for a map that is linear over the reals only


@dataclass(frozen=True, eq=False)
class Operator:
    """In units of ħ. Fields have a leading axis of components, as in `Functional`."""

    functional: Functional
    on_field: FieldMap
    numbers: Numbers

    @property
    def dtype(self) -> type:
        return complex if self.numbers is Numbers.COMPLEX else float

    @property
    def size(self) -> int:
        """The length of a row."""
        return math.prod(self.functional.shape) * (2 if self.numbers is Numbers.PAIRS else 1)

    def field(self, row: Array) -> Array:
        values = np.ascontiguousarray(row).view(complex) if self.numbers is Numbers.PAIRS else row
        return np.ascontiguousarray(values, complex).reshape(self.functional.shape)

    def row(self, field: Array) -> Array:
        values = np.ascontiguousarray(field, complex).ravel()
        if self.numbers is Numbers.PAIRS:
            return values.view(float)
        return values.real if self.numbers is Numbers.REAL else values

    def __call__(self, rows: Array) -> Array:
        return self.each(self.on_field, rows)

    def each(self, function: FieldMap, rows: Array) -> Array:
        images: Array = np.empty(rows.shape, self.dtype)
        for row, image in zip(rows, images, strict=True):
            image[:] = self.row(function(self.field(row)))
        return images


def times_i(pairs: Array) -> Array:
    """The rows of iδψ, from those of δψ."""
    return (1j * np.ascontiguousarray(pairs).view(complex)).view(float)


def functional_for(caller: str, problem: Problem, mass: float, threads: int | None) -> Functional:
    """An equation has a spectrum if it has an energy, so the refusals are those of ground states."""
    try:
        return Functional.of(problem, np.array([mass]), threads)
    except InputError as error:
        raise InputError(str(error).replace("ground_state", caller, 1)) from None


def interaction_about(functional: Functional, u: Array) -> FieldMap:
    """The change of all that is not one-body in Hψ, about ψ = u."""
    shape = functional.executor.field_shape
    change = functional.interaction.linearised(u.reshape(shape))
    if change is None:
        raise InputError("a term of this equation cannot be linearised, as a spectrum needs; write it as a MeanField")
    return lambda field: change(field.reshape(shape)).reshape(functional.shape)


def linearised_about(functional: Functional, u: Array, chemical_potential: Array | float = 0.0) -> FieldMap:
    """The change of (H − μ)ψ about ψ = u. About the vacuum it is H − μ itself."""
    interaction = interaction_about(functional, u)
    potential = functional.potential - functional.per_component(np.asarray(chemical_potential))

    def change(field: Array) -> Array:
        result = functional.off_diagonal(field)
        result += potential * field
        result += interaction(field)
        return result

    return change


def threads_for(functional: Functional) -> int:
    """Of the libraries. On few points their threads would mostly wait for each other."""
    return min(functional.executor.threads, math.ceil(math.prod(functional.shape) / POINTS_PER_THREAD))


def round_off(functional: Functional, energy: float) -> float:
    """The least residual that can be reached at about that energy."""
    return ROUNDINGS * np.finfo(float).eps * float(functional.shortest_wave_energies.sum() + abs(energy))
