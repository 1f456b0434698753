"""Which axes of a run are periodic, and along which the grid matters at all."""

import numpy as np

from splitcore.algebra.symbol import Symbol, momentum_indices, position_indices
from splitcore.arrays import Array
from splitcore.contracts.axis_kinds import AxisKinds
from splitcore.contracts.state import State
from splitcore.contracts.term import Term

VANISHES = 2e-7  # a field with a smaller share of its norm at the edge needs no axis to be periodic
DIFFERENCES = 6  # the order of the differences that show a seam; a smooth field all but cancels in them
NEAR_THE_SEAM = 12  # cells
ROUGHER = 10  # times the field near it, for a seam to show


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
        periodic[j] = _runs_on(initial.u, j - grid.ndim)
    return periodic


def _appears(symbol: Symbol, variables: slice) -> Array:
    rows = symbol.matrix[..., variables, :]
    return np.asarray(rows.reshape(-1, *rows.shape[-2:]).any(axis=(0, 2)))


def _runs_on(u: Array, axis: int) -> bool:
    """Whether the field crosses the edge, as opposed to vanishing there or being cut off by it."""
    size = u.shape[axis]
    at_edge = np.linalg.norm(u.take([0, -1], axis))
    if at_edge <= VANISHES * np.linalg.norm(u):
        return False
    if size // 2 <= DIFFERENCES:  # too few points to tell a seam from the rest
        return True
    reach = min(NEAR_THE_SEAM, size // 2)
    lines = np.moveaxis(u.take(np.arange(-reach, reach), axis), axis, -1).reshape(-1, 2 * reach)
    roughness = np.linalg.norm(np.diff(lines, DIFFERENCES), axis=0)
    starts = np.arange(len(roughness)) - reach
    spans_the_seam = (starts < 0) & (starts + DIFFERENCES >= 0)
    seam = roughness[spans_the_seam].max()
    # A kink that would not change the edge value by half over the whole box is a tail on a background that runs on.
    is_slight = seam / DIFFERENCES * size < at_edge / 2
    return bool(is_slight or seam <= ROUGHER * roughness[~spans_the_seam].max())
