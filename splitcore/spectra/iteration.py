"""The block Davidson iteration, restarted as LOBPCG is: from the present approximations and the previous ones.

SciPy solves the problem on a small subspace, and the preconditioned residuals enlarge that subspace. The block starts
from random fields and is wider than what is wanted, so no member of a degenerate level can be missed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.progress import Progress
from splitcore.spectra.cost import CAPACITY, SPARE, require_memory
from splitcore.spectra.operators import Operator, round_off, times_i
from splitcore.spectra.preconditioner import Preconditioner
from splitcore.spectra.subspace import Subspace, lengths

DEFAULT_TOLERANCE = 1e-9
"""Of the kinetic energy of the modes. The error of an eigenvalue is of second order in it."""

REFITS = (2, 5, 12, 30, 80)
"""The iterations at which the preconditioner is fitted anew to the approximations."""

PATIENCE, LEAST_GAIN = 20, 10
"""If so many iterations lower the residual by less than this factor, the block may end within a cluster of
eigenvalues, and is widened."""

MOST_SPARE = 160
MOST_ITERATIONS = 600


class Block(NamedTuple):
    """Approximations, as coefficients in the subspace: each row r should solve K·r = p, or K·r = i·p if symplectic."""

    rows: Array
    partners: Array  # p
    accuracies: Array  # the residual that will do for each row, if it is above the tolerance
    is_wanted: Array  # the others only keep the wanted ones apart from the rest of the spectrum
    missing: int  # rows that the subspace is too small to give
    floor: float  # the energy from which the preconditioner counts
    also_kept: Array | None = None  # at a restart


class Iteration:
    """`tol` is the user's, in units of ħ. `offset` is an energy that has been subtracted from the operator."""

    def __init__(self, operator: Operator, tol: float | None, progress: Progress, offset: float = 0.0) -> None:
        self._operator, self._tol, self._progress, self._offset = operator, tol, progress, offset
        self._random = np.random.default_rng(0)
        self._preconditioner = Preconditioner(operator)
        self._floor = 0.0
        self.count = 0

    @property
    def energy_scale(self) -> float:
        return self._preconditioner.energy_scale

    @property
    def default_tolerance(self) -> float:
        least = round_off(self._operator.functional, abs(self._offset) + abs(self._floor))
        return max(DEFAULT_TOLERANCE * self.energy_scale, least)

    def converge(self, space: Subspace, choose: Callable[[Subspace, int], Block], task: str, is_final: bool) -> Block:
        """`choose` gives the block, with so many spare modes. Only the final task is held to the user's `tol`."""
        spare, previous, earlier_worst = SPARE, np.empty((0, 0)), math.inf
        for step in range(MOST_ITERATIONS):
            block = self._filled(space, choose, spare)
            self._floor = block.floor
            if step in REFITS:
                self._preconditioner = Preconditioner(space.operator, block.rows @ space.basis, block.floor)
            residuals = _residuals(space, block)
            sizes = lengths(residuals)
            tolerance = self._tol if is_final and self._tol is not None else self.default_tolerance
            goals = np.maximum(block.accuracies, tolerance)
            worst = float((sizes / goals)[block.is_wanted].max(initial=0))
            self._progress.update(None, f"{task}, residual {worst:.0e} times the goal")
            if worst <= 1:
                return block
            if step % PATIENCE == 0:
                if worst > earlier_worst / LEAST_GAIN:
                    if tolerance < sizes[block.is_wanted].max() < round_off(space.operator.functional, block.floor):
                        break
                    spare = min(2 * spare, MOST_SPARE)
                earlier_worst = worst
            is_active = sizes > goals
            directions = space.operator.each(self._preconditioner, residuals[is_active] / sizes[is_active, np.newaxis])
            del residuals
            previous = _make_room(space, block, previous, len(directions))
            self.count += 1
            if not space.extend(directions) and not space.extend(self._random_rows(space, len(directions))):
                break
        raise InputError(
            f"the search for {task} did not converge: after {step + 1} iterations the residual is {worst:.1e} times "
            "its goal. Give a larger tol; or, if the potential has sharp walls, soften them or use fewer points"
        )

    def _filled(self, space: Subspace, choose: Callable[[Subspace, int], Block], spare: int) -> Block:
        """The block, once the subspace is large enough for it, or is everything."""
        missing = 0 if len(space) else spare
        while True:
            if missing:
                require_memory(space.operator, missing, held=0)
                rows = self._random_rows(space, missing)
                if not space.extend(space.operator.each(self._preconditioner, rows)):
                    space.extend(rows)
            block = choose(space, spare)
            missing = min(block.missing, space.largest_dimension - len(space))
            if not missing:
                return block

    def _random_rows(self, space: Subspace, count: int) -> Array:
        size = space.operator.size * (2 if space.operator.dtype is complex else 1)
        return (self._random.standard_normal((count, size)) / math.sqrt(size)).view(space.operator.dtype)


def _residuals(space: Subspace, block: Block) -> Array:
    residuals, partners = block.rows @ space.images, block.partners @ space.basis
    residuals -= times_i(partners) if space.is_symplectic else partners
    space.exclude_from(residuals)
    return residuals


def _make_room(space: Subspace, block: Block, previous: Array, count: int) -> Array:
    """For `count` new rows. Returns the coefficients of the block afterwards, which are the next `previous`."""
    capacity = min(CAPACITY * len(block.rows), space.largest_dimension)
    if capacity > space.capacity:
        require_memory(space.operator, len(block.rows), held=space.capacity)
        space.reserve(capacity)
    if len(space) + count <= space.capacity or space.capacity >= space.largest_dimension:
        return block.rows
    kept = [block.rows, np.pad(previous, [(0, 0), (0, len(space) - previous.shape[1])])]
    return block.rows @ space.shrink_to(np.vstack(kept if block.also_kept is None else [*kept, block.also_kept]))
