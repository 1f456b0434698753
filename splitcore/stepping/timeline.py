"""The stretches of time on which an equation is smooth, and the steps within them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from splitcore.algebra.certificate import grid_units
from splitcore.algebra.chebyshev import Break, Piece
from splitcore.algebra.flow import generator
from splitcore.algebra.symbol import Symbol, stacked
from splitcore.arrays import Array
from splitcore.errors import InputError, warn
from splitcore.stepping.exact import flows_of
from splitcore.stepping.jumps import EPSILON, TooRough, breaks, smooth_pieces
from splitcore.stepping.problem import Problem

COEFFICIENT_LOOKS = 16
POTENTIAL_LOOKS = 3
"""How often in a step these are looked at. A pulse that falls between two looks is missed."""


@dataclass(frozen=True)
class Stretch:
    """Steps with no jump or kink among them.

    If there are `pieces`, then `symbol` and `coupling` hold samples at their points.
    """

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


def sliver(start: float, end: float) -> float:
    """Times closer than this differ by round-off alone."""
    return 8 * EPSILON * max(abs(start), abs(end))


def symbol_flows(problem: Problem, start: float, dt: float, count: int) -> Iterator[tuple[float, Array]]:
    """The start of each step, cut at jumps, and T − I of the whole symbol over it."""
    for done in range(0, count, 256):
        for stretch in stretches(problem, start + done * dt, dt, min(256, count - done), potentials=False):
            flows = flows_of(generator(stretch.symbol.matrix), stretch.pieces)
            yield from zip(stretch.starts.tolist(), flows.over(stretch.starts, stretch.durations), strict=True)


def stretches(problem: Problem, start: float, dt: float, count: int, potentials: bool = True) -> list[Stretch]:
    """`count` steps from `start`. A step that holds a jump or a kink of a coefficient or a potential is cut there."""
    edges = start + dt * np.arange(count + 1)
    if not problem.depends_on_time:
        return [Stretch(edges[:-1], np.full(count, dt), problem.symbol(start), problem.coupling(start))]
    # Rounding must not carry the last step past the end of the run, where a table or a root may be undefined.
    whole = Piece(start, max(float(edges[-1]) - sliver(start, edges[-1]) / 2, np.nextafter(start, np.inf).item()))
    margin = sliver(start, whole.end)
    try:
        runs = _smooth_runs(problem, whole, dt, _potential_breaks(problem, whole, dt, count) if potentials else [])
        result = []
        for pieces in [run for run in runs if run[-1].end - run[0].start > margin] or runs[:1]:
            first, last = pieces[0].start, pieces[-1].end
            cuts = np.concatenate([[first], edges[(edges > first + margin) & (edges < last - margin)], [last]])
            cuts[-1] = edges[-1] if last == whole.end else last
            durations = np.diff(cuts)
            durations[np.abs(durations - dt) <= margin] = dt
            result.append(_sampled(problem, pieces, cuts[:-1], durations))
    except TooRough:
        raise InputError(
            f"a coefficient of {problem.equation.name} is too rough to integrate between t = {start:g} and "
            f"{whole.end:g}; it must be a piecewise smooth function of t alone, free of noise"
        ) from None
    return result


def _smooth_runs(problem: Problem, whole: Piece, dt: float, found: list[Break]) -> list[list[Piece]]:
    span = whole.end - whole.start
    runs: list[list[Piece]] = []
    for (_, first), (last, _) in pairwise([(whole.start, whole.start), *found, (whole.end, whole.end)]):
        pieces = [Piece(first, last)]
        if problem.coefficients:
            spacing = min(dt / COEFFICIENT_LOOKS, span / 256)
            pieces = smooth_pieces(problem.coefficient_values, pieces[0], span, spacing, problem.precision(first, last))
        for i, piece in enumerate(pieces):
            if i == 0 or piece.after_break:
                runs.append([])
            runs[-1].append(piece)
    return runs


def _potential_breaks(problem: Problem, whole: Piece, dt: float, count: int) -> list[Break]:
    if not problem.time_dependent_potentials:
        return []
    try:
        return breaks(problem.potential_values, whole, dt / POTENTIAL_LOOKS, most=2 * count + 8)
    except TooRough:
        warn(
            f"the potential of {problem.equation.name} jumps more often than the steps can be cut, so the time error "
            "is of order 1; smooth it, in space too if it moves, or shorten dt"
        )
        return []


def _sampled(problem: Problem, pieces: list[Piece], starts: Array, durations: Array) -> Stretch:
    """The symbol is a function of the coefficients, such as their square, and so may need finer pieces than they."""
    symbols: dict[float, Symbol] = {}
    units = grid_units(problem.grid)
    weights = np.outer(units, units).ravel() / units[problem.grid.ndim + 1]

    def signal(times: list[float]) -> Array:
        symbols.update((t, problem.symbol(t)) for t in times)
        values = stacked([symbols[t] for t in times]).matrix.reshape(len(times), -1) * weights
        if problem.coupling(times[0]) is None:
            return values
        return np.hstack([values, [np.ravel(np.asarray(problem.coupling(t))) for t in times]])

    span = pieces[-1].end - pieces[0].start
    precision = 2 * problem.precision(pieces[0].start, pieces[-1].end)
    fine = [each for piece in pieces for each in smooth_pieces(signal, piece, span, span, precision)]
    fine = [each for each in fine if each.end > each.start]
    times = [t for piece in fine for t in piece.times.tolist()]
    coupling = None if problem.coupling(times[0]) is None else np.array([problem.coupling(t) for t in times])
    samples = stacked([symbols[t] if t in symbols else problem.symbol(t) for t in times])
    return Stretch(starts, durations, samples, coupling, fine)
