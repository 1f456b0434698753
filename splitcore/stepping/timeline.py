"""The stretches of time on which an equation is smooth, and the steps within them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from splitcore.algebra.certificate import grid_units
from splitcore.algebra.chebyshev import Break, Piece
from splitcore.algebra.flow import generator
from splitcore.algebra.symbol import Symbol, constant_momentum_index, stacked
from splitcore.arrays import Array
from splitcore.errors import InputError, warn
from splitcore.stepping.exact import flows_of
from splitcore.stepping.jumps import EPSILON, TooRough, breaks
from splitcore.stepping.pieces import smooth_pieces
from splitcore.stepping.problem import Problem

COEFFICIENT_SAMPLES = 16
POTENTIAL_SAMPLES = 3
"""How often in a step these are sampled. A pulse that falls between two samples is missed."""

FEWEST_COEFFICIENT_SAMPLES = 256
"""In a batch of steps, however few they are: an exact step may be as long as the run."""

STEPS_AT_ONCE = 256
"""Enough steps to share the cost of sampling the symbol, and few enough to stay far from MOST_PIECES."""

WEIGHT_ROUND_OFF = 1e-12
"""The weights of a composition are published to 15 digits, so their sum misses 1 by less than this."""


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
        if abs(fraction - 1) < WEIGHT_ROUND_OFF:
            times[:-1] = self.starts[1:]
        if self.pieces:
            times = np.clip(times, self.pieces[0].start, self.pieces[-1].end)
        return times.tolist()


def sliver(start: float, end: float) -> float:
    """Times closer than this differ by round-off alone."""
    return 8 * EPSILON * max(abs(start), abs(end))


def symbol_flows(problem: Problem, start: float, dt: float, count: int) -> Iterator[tuple[float, Array]]:
    """The start of each step, cut at jumps, and T − I of the whole symbol over it."""
    for done in range(0, count, STEPS_AT_ONCE):
        for stretch in stretches(problem, start + done * dt, dt, min(STEPS_AT_ONCE, count - done), potentials=False):
            flows = flows_of(generator(stretch.symbol.matrix), stretch.pieces)
            yield from zip(stretch.starts.tolist(), flows.over(stretch.starts, stretch.durations), strict=True)


def stretches(problem: Problem, start: float, dt: float, count: int, potentials: bool = True) -> list[Stretch]:
    """`count` steps from `start`. A step that holds a jump or a kink of a coefficient or a potential is cut there."""
    edges = start + dt * np.arange(count + 1)
    if not problem.depends_on_time:
        return [Stretch(edges[:-1], np.full(count, dt), problem.symbol(start), problem.coupling(start))]
    # Rounding must not carry the last step past the end of the run, where a table or a root may be undefined.
    just_before_the_end = float(edges[-1]) - sliver(start, edges[-1]) / 2
    whole = Piece(start, max(just_before_the_end, np.nextafter(start, np.inf).item()))
    potential_breaks = _potential_breaks(problem, whole, dt, count) if potentials else []
    try:
        groups = _unbroken_groups(problem, whole, dt, potential_breaks)
        lasting = [pieces for pieces in groups if pieces[-1].end - pieces[0].start > sliver(start, whole.end)]
        return [_stretch(problem, pieces, *_steps_within(pieces, whole, edges, dt)) for pieces in lasting or groups[:1]]
    except TooRough:
        raise InputError(
            f"a coefficient of {problem.equation.name} is too rough to integrate between t = {start:g} and "
            f"{whole.end:g}; it must be a piecewise smooth function of t alone, free of noise"
        ) from None


def _potential_breaks(problem: Problem, whole: Piece, dt: float, count: int) -> list[Break]:
    if not problem.time_dependent_potentials:
        return []
    most = 2 * count + 8  # a pulse in every step, and a few to spare for a short batch
    try:
        return breaks(problem.potential_values, whole, dt / POTENTIAL_SAMPLES, most)
    except TooRough:
        warn(
            f"the potential of {problem.equation.name} jumps more often than the steps can be cut, so the time error "
            "is of order 1; smooth it, in space too if it moves, or shorten dt"
        )
        return []


def _unbroken_groups(problem: Problem, whole: Piece, dt: float, potential_breaks: list[Break]) -> list[list[Piece]]:
    """Pieces on which the coefficients are polynomials, in groups that no jump or kink divides."""
    spacing = min(dt / COEFFICIENT_SAMPLES, whole.length / FEWEST_COEFFICIENT_SAMPLES)
    groups: list[list[Piece]] = []
    for earlier, later in pairwise([Break(whole.start, whole.start), *potential_breaks, Break(whole.end, whole.end)]):
        between = Piece(earlier.after, later.before, after_break=True)
        pieces = [between]
        if problem.coefficients:
            precision = problem.precision(between.start, between.end)
            pieces = smooth_pieces(problem.coefficient_values, between, whole.length, spacing, precision)
        for piece in pieces:
            if piece.after_break:
                groups.append([])
            groups[-1].append(piece)
    return groups


def _steps_within(pieces: list[Piece], whole: Piece, edges: Array, dt: float) -> tuple[Array, Array]:
    """The starts and durations of the steps on these pieces. An edge within round-off of a break moves onto it."""
    first, last = pieces[0].start, pieces[-1].end
    margin = sliver(whole.start, whole.end)
    inner = edges[(edges > first + margin) & (edges < last - margin)]
    cuts = np.concatenate([[first], inner, [edges[-1] if last == whole.end else last]])
    durations = np.diff(cuts)
    durations[np.abs(durations - dt) <= margin] = dt
    return cuts[:-1], durations


def _stretch(problem: Problem, pieces: list[Piece], starts: Array, durations: Array) -> Stretch:
    """The symbol is a function of the coefficients, such as their square, and so may need finer pieces than they."""
    symbols: dict[float, Symbol] = {}
    units = grid_units(problem.grid)
    to_rates = np.outer(units, units).ravel() / units[constant_momentum_index(problem.grid.ndim)]

    def rates(times: list[float]) -> Array:
        """The entries of the symbol, as the rates at which they move the field across the grid, and the coupling."""
        symbols.update((t, problem.symbol(t)) for t in times)
        values = stacked([symbols[t] for t in times]).matrix.reshape(len(times), -1) * to_rates
        if problem.coupling(times[0]) is None:
            return values
        return np.hstack([values, [np.ravel(np.asarray(problem.coupling(t))) for t in times]])

    first, last = pieces[0].start, pieces[-1].end
    span = last - first
    precision = 2 * problem.precision(first, last)  # that of a square
    fine = [each for piece in pieces for each in smooth_pieces(rates, piece, span, span, precision) if each.length > 0]
    times = [t for piece in fine for t in piece.times.tolist()]
    coupling = None if problem.coupling(times[0]) is None else np.array([problem.coupling(t) for t in times])
    samples = stacked([symbols[t] if t in symbols else problem.symbol(t) for t in times])
    return Stretch(starts, durations, samples, coupling, fine)
