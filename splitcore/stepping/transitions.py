"""The steps of a linear Fokker–Planck equation as transitions, which are never divided."""

from collections.abc import Iterator, Sequence

import numpy as np

from splitcore.algebra.chebyshev import Piece
from splitcore.algebra.stiff_moments import varying_transitions
from splitcore.algebra.symbol import Symbol
from splitcore.algebra.transition import Coefficients, Transition, constant_transition, is_fokker_planck
from splitcore.arrays import Array
from splitcore.contracts.method import StiffPart
from splitcore.contracts.stages import Stage
from splitcore.errors import InputError, NotApplicable
from splitcore.grid import Grid
from splitcore.stepping.exact import PartStages
from splitcore.stepping.magnitudes import Magnitudes
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import stretches

HOPELESS = 1e100
"""A field that has spread over so many cells fits no grid, and products of such numbers would overflow."""


def transitions(
    symbol: Symbol, pieces: Sequence[Piece] | None, starts: Array, durations: Array, grid: Grid
) -> list[Transition]:
    """One for each interval. If the symbol holds samples, they are at the points of the pieces."""
    coefficients = Coefficients.of(symbol, grid)
    with np.errstate(all="ignore"):
        if symbol.matrix.ndim > 2 and pieces is not None and (symbol.matrix != symbol.matrix[0]).any():
            found = varying_transitions(coefficients, pieces, starts, durations, grid)
        else:
            if symbol.matrix.ndim > 2:
                coefficients = Coefficients(*(each[0] for each in coefficients))
            distinct = {each: constant_transition(coefficients, each, grid) for each in set(durations.tolist())}
            found = [distinct[each] for each in durations.tolist()]
    if not all(np.abs([*each.matrix, each.shift, *each.covariance]).max() < HOPELESS for each in found):
        raise InputError(
            "the drift spreads the field beyond what any grid can hold; check the signs of its coefficients, or "
            "shorten the run"
        )
    return found


def whole_steps(
    part: StiffPart, pieces: Sequence[Piece] | None, starts: Array, durations: Array, grid: Grid
) -> PartStages:
    """The stages of a part that takes each interval in one."""
    if not is_fokker_planck(part.symbol):
        raise NotApplicable("a StiffPart holds a drift, a diffusion and a real constant, and nothing else")
    if durations.min() < 0:
        raise NotApplicable("it takes no step backward in time, as orders 4 and 6 do")
    stages = [list(part.stages(each)) for each in transitions(part.symbol, pieces, starts, durations, grid)]
    if not all(isinstance(stage, Stage) for each in stages for stage in each):
        raise NotApplicable("its stages must be a list of Operation objects")
    return PartStages(stages, residual=None, substeps=1, real=True)


def symbol_transitions(
    problem: Problem, start: float, dt: float, count: int, magnitudes: Magnitudes
) -> Iterator[tuple[float, Transition]]:
    """The start of each step, cut at jumps, and the transition of the whole symbol over it."""
    for each in stretches(problem, start, dt, count, potentials=False, magnitudes=magnitudes):
        found = transitions(each.symbol, each.pieces, each.starts, each.durations, problem.grid)
        yield from zip(each.starts.tolist(), found, strict=True)
