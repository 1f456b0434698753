"""The stretches of time on which an equation is continuous, and the steps within them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from splitcore.algebra.smooth import EPSILON, Piece, TooRough, jumps, smooth_pieces
from splitcore.algebra.symbol import Symbol, stacked
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.stepping.problem import Problem


@dataclass(frozen=True)
class Stretch:
    """Steps with no jump among them. `symbol` and `coupling` hold samples at the points of `pieces`, if there are any."""

    starts: Array
    durations: Array
    symbol: Symbol
    coupling: Array | None
    pieces: list[Piece] | None = None

    def instants(self, fraction: float) -> list[float]:
        """The time that far into each step, on this side of any jump. A step ends at the very start of the next."""
        times = self.starts + fraction * self.durations
        if abs(fraction - 1) < 1e-12:
            times[:-1] = self.starts[1:]
        return (np.clip(times, self.pieces[0].start, self.pieces[-1].end) if self.pieces else times).tolist()


def stretches(problem: Problem, start: float, dt: float, count: int) -> list[Stretch]:
    """`count` steps from `start`. A step that holds a jump of a coefficient or a potential is cut there."""
    edges = start + dt * np.arange(count + 1)
    if not problem.moving:
        return [Stretch(edges[:-1], np.full(count, dt), problem.symbol(start), problem.coupling(start))]
    sliver = 8 * EPSILON * np.abs(edges).max()
    result = []
    try:
        for pieces in _continuous_runs(problem, Piece(start, float(edges[-1])), dt):
            first, last = pieces[0].start, pieces[-1].end
            if last - first > sliver:
                cuts = np.concatenate([[first], edges[(edges > first + sliver) & (edges < last - sliver)], [last]])
                durations = np.diff(cuts)
                durations[np.abs(durations - dt) <= sliver] = dt
                result.append(_sampled(problem, pieces, cuts[:-1], durations))
    except TooRough:
        raise InputError(
            f"a coefficient of {problem.equation.name} is too rough to integrate between t = {start:g} and "
            f"{edges[-1]:g}; it must be a piecewise smooth function of t alone, evaluated in double precision"
        ) from None
    return result


def _continuous_runs(problem: Problem, whole: Piece, dt: float) -> list[list[Piece]]:
    found = jumps(problem.potential_values, whole, dt / 2) if problem.moving_potentials else []
    runs: list[list[Piece]] = []
    for (_, first), (last, _) in pairwise([(whole.start, whole.start), *found, (whole.end, whole.end)]):
        pieces = [Piece(first, last)]
        if problem.coefficients:
            span = whole.end - whole.start
            pieces = smooth_pieces(problem.coefficient_values, pieces[0], span, spacing=min(dt / 8, span / 64))
        for i, piece in enumerate(pieces):
            if i == 0 or piece.after_jump:
                runs.append([])
            runs[-1].append(piece)
    return runs


def _sampled(problem: Problem, pieces: list[Piece], starts: Array, durations: Array) -> Stretch:
    """The symbol is a function of the coefficients, such as their square, and so may need finer pieces than they."""
    symbols: dict[float, Symbol] = {}

    def signal(t: float) -> Array:
        symbols[t] = problem.symbol(t)
        coupling = problem.coupling(t)
        return symbols[t].matrix.ravel() if coupling is None else np.append(symbols[t].matrix, coupling)

    span = pieces[-1].end - pieces[0].start
    fine = [each for piece in pieces for each in smooth_pieces(signal, piece, span, span) if each.end > each.start]
    times = [t for piece in fine for t in piece.times.tolist()]
    coupling = None if problem.coupling(times[0]) is None else np.array([problem.coupling(t) for t in times])
    return Stretch(starts, durations, stacked([symbols[t] for t in times]), coupling, fine)
