"""Which axes of a run are periodic, and along which the grid matters at all."""

import numpy as np

from splitcore.algebra.symbol import Symbol, momentum_indices, position_indices
from splitcore.arrays import Array
from splitcore.contracts.axis_kinds import AxisKinds
from splitcore.contracts.seams import runs_on
from splitcore.contracts.state import State
from splitcore.contracts.term import Term


def transformed_axes(symbol: Symbol, remainders: list[Term]) -> Array:
    """Along any other axis the equation has no derivative. Each of its points is solved for by itself, exactly."""
    by_the_terms = [each.coupled_axes(symbol.ndim) for each in remainders]
    return np.any([_appears(symbol, momentum_indices(symbol.ndim)), *by_the_terms], axis=0)


def periodic_axes(initial: State, symbol: Symbol, remainders: list[Term], kinds: AxisKinds) -> Array:
    """What the equation declares holds, whatever the grid says."""
    return (_given_or_guessed(initial, symbol, remainders) | kinds.is_periodic) & ~kinds.is_velocity


def _given_or_guessed(initial: State, symbol: Symbol, remainders: list[Term]) -> Array:
    """Unless the grid says: those along which the equation is the same everywhere, and the field runs on smoothly."""
    grid = initial.grid
    if grid.periodic is not None:
        return np.array(grid.periodic)
    by_the_terms = [each.confined_axes(grid.ndim) for each in remainders]
    periodic = ~np.any([_appears(symbol, position_indices(grid.ndim)), *by_the_terms], axis=0)
    for j in np.flatnonzero(periodic).tolist():
        periodic[j] = runs_on(initial.u, j - grid.ndim)
    return periodic


def _appears(symbol: Symbol, variables: slice) -> Array:
    rows = symbol.matrix[..., variables, :]
    return np.asarray(rows.reshape(-1, *rows.shape[-2:]).any(axis=(0, 2)))
