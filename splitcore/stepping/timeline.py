"""The stretches of time on which an equation is smooth, and the steps within them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from splitcore.algebra.chebyshev import Break, Piece
from splitcore.algebra.flow import generator
from splitcore.algebra.symbol import Symbol, stacked
from splitcore.arrays import Array
from splitcore.errors import InputError, warn
from splitcore.stepping.exact import flows_of
from splitcore.stepping.jumps import EPSILON, TooRough, breaks
from splitcore.stepping.magnitudes import Magnitudes, rates
from splitcore.stepping.pieces import Rounding, smooth_pieces
from splitcore.stepping.problem import Problem
from splitcore.stepping.screening import is_plainly_smooth

COEFFICIENT_SAMPLES = 16
POTENTIAL_SAMPLES = 3
"""How often in a step these are sampled. A pulse that falls between two samples is missed."""

FEWEST_SAMPLES = 256
"""In a batch of steps, however few they are: an exact step may be as long as the run."""

STEPS_AT_ONCE = 256
"""Enough steps to share the cost of sampling the symbol, and few enough to stay far from MOST_PIECES."""

HARMLESS_SHARE = 1e-3
"""Noise up to this share of a coefficient hides no break worth a cut. Its effect is judged in the symbol."""

LEAST_RATE = 0.1
"""The entries of a symbol are sums of its terms, so even a small one may carry this share of the largest's rounding."""

HARMLESS_DRIFT = 1e-11
"""Noise in the symbol is smoothed over if it could move the field by at most this share of the grid in a batch."""

HARMLESS_PHASE = 1e-8
"""In radians. A potential that does less in a batch is the foot of a ramp, and its many jumps are round-off."""

WEIGHT_ROUND_OFF = 1e-12
"""The weights of a composition are published to 15 digits, so their sum misses 1 by less than this."""


@dataclass(frozen=True)
class Stretch:
    """Steps with no jump or kink among them.

    If there are `pieces`, then `symbol` and `coupling` hold samples at their points. Components with a symbol each
    have a sample each at every point.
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

    def divided(self, share: float) -> "Stretch":
        """The same time with each step cut in two, of which the first has this share."""
        first = share * self.durations
        starts = np.column_stack([self.starts, self.starts + first]).ravel()
        return replace(self, starts=starts, durations=np.column_stack([first, self.durations - first]).ravel())


def sliver(start: float, end: float) -> float:
    """Times closer than this differ by round-off alone."""
    return 8 * EPSILON * max(abs(start), abs(end))


def span_of(start: float, dt: float, count: int) -> Piece:
    """Rounding must not carry the last step past the end of the run, where a table or a root may be undefined."""
    end = start + dt * count
    return Piece(start, max(end - sliver(start, end) / 2, math.nextafter(start, math.inf)))


def potentials_are_smooth(problem: Problem, start: float, dt: float, count: int, magnitudes: Magnitudes | None) -> bool:
    whole = span_of(start, dt, count)
    magnitudes = magnitudes or Magnitudes(problem, whole.start, whole.end)
    return not _potential_breaks(problem, whole, dt, count, magnitudes)


def symbol_flows(problem: Problem, start: float, dt: float, count: int) -> Iterator[tuple[float, Array]]:
    """The start of each step, cut at jumps, and T − I of the whole symbol over it."""
    magnitudes = Magnitudes(problem, start, start + count * dt)
    for done in range(0, count, STEPS_AT_ONCE):
        now = min(STEPS_AT_ONCE, count - done)
        for stretch in stretches(problem, start + done * dt, dt, now, potentials=False, magnitudes=magnitudes):
            flows = flows_of(generator(stretch.symbol.matrix), stretch.pieces)
            yield from zip(stretch.starts.tolist(), flows.over(stretch.starts, stretch.durations), strict=True)


def stretches(
    problem: Problem, start: float, dt: float, count: int, potentials: bool = True, magnitudes: Magnitudes | None = None
) -> list[Stretch]:
    """`count` steps from `start`. A step that holds a jump or a kink of a coefficient or a potential is cut there.

    `magnitudes` are those of the run that the steps belong to, if it is known.
    """
    edges = start + dt * np.arange(count + 1)
    if not problem.depends_on_time:
        return [Stretch(edges[:-1], np.full(count, dt), problem.symbol(start), problem.coupling(start))]
    whole = span_of(start, dt, count)
    magnitudes = magnitudes or Magnitudes(problem, whole.start, whole.end)
    potential_breaks = _potential_breaks(problem, whole, dt, count, magnitudes) if potentials else []
    try:
        groups = _unbroken_groups(problem, whole, dt, potential_breaks, magnitudes)
        lasting = [pieces for pieces in groups if pieces[-1].end - pieces[0].start > sliver(start, whole.end)]
        return [
            _stretch(problem, pieces, *_steps_within(pieces, whole, edges, dt), magnitudes)
            for pieces in lasting or groups[:1]
        ]
    except TooRough:
        raise InputError(
            f"a coefficient of {problem.equation.name} is too rough to integrate between t = {start:g} and "
            f"{whole.end:g}; it must be a piecewise smooth function of t alone, free of noise"
        ) from None


def _potential_breaks(problem: Problem, whole: Piece, dt: float, count: int, magnitudes: Magnitudes) -> list[Break]:
    if not problem.time_dependent_potentials:
        return []
    functions, spacing = len(problem.time_dependent_potentials), dt / POTENTIAL_SAMPLES
    if is_plainly_smooth(problem, whole, spacing):
        return []
    most = 2 * count + 8  # a pulse in every step, and a few to spare for a short batch
    try:
        return breaks(problem.potential_values, functions, whole, spacing, most, lambda: magnitudes.potentials)
    except TooRough:
        if _phase_of_potentials(problem, whole, dt) <= HARMLESS_PHASE:
            return []
        warn(
            f"the potential of {problem.equation.name} jumps more often than the steps can be cut, so the time error "
            "is of order 1; smooth it, in space too if it moves, or shorten dt"
        )
        return []


def _phase_of_potentials(problem: Problem, whole: Piece, dt: float) -> float:
    """The most that the changes of the potentials can turn the field by in this time; infinite if it is not known."""
    times = whole.even_times(dt / POTENTIAL_SAMPLES, at_least=FEWEST_SAMPLES).tolist()
    values = problem.potential_values(times)
    most_changed = times[np.abs(values - values[0]).max(axis=1).argmax()]
    potentials = []
    for remainder in map(problem.remainder, (whole.start, most_changed)):
        if remainder is None or not remainder.follows_the_mesh:  # it may change in other ways than by its potential
            return math.inf
        potentials.append(0 if remainder.potential is None else remainder.potential)
    return float(np.abs(potentials[1] - potentials[0]).max()) * whole.length


def _unbroken_groups(
    problem: Problem, whole: Piece, dt: float, potential_breaks: list[Break], magnitudes: Magnitudes
) -> list[list[Piece]]:
    """Pieces on which the coefficients are polynomials, in groups that no jump or kink divides."""
    borders = [Break(whole.start, whole.start), *potential_breaks, Break(whole.end, whole.end)]
    pieces = [Piece(earlier.after, later.before, after_break=True) for earlier, later in pairwise(borders)]
    if problem.coefficients:
        spacing = min(dt / COEFFICIENT_SAMPLES, whole.length / FEWEST_SAMPLES)
        rounding = Rounding(
            precision=problem.precision(whole.start, *(piece.end for piece in pieces)),
            operands=lambda: magnitudes.coefficients,
            harmless=lambda sizes: np.where(_is_in_an_array(problem), math.inf, HARMLESS_SHARE * sizes),
        )
        pieces = smooth_pieces(problem.coefficient_values, pieces, whole.length, spacing, rounding)
    groups: list[list[Piece]] = []
    for piece in pieces:
        if piece.after_break:
            groups.append([])
        groups[-1].append(piece)
    return groups


def _is_in_an_array(problem: Problem) -> list[bool]:
    """For each column of the coefficients. A zero of a matrix that was rotated, say, is nothing but noise."""
    widths = [coefficient.samples([problem.t]).size for coefficient in problem.coefficients.values()]
    return [width > 1 for width in widths for _ in range(width)]


def _steps_within(pieces: list[Piece], whole: Piece, edges: Array, dt: float) -> tuple[Array, Array]:
    """The starts and durations of the steps on these pieces. An edge within round-off of a break moves onto it."""
    first, last = pieces[0].start, pieces[-1].end
    margin = sliver(whole.start, whole.end)
    inner = edges[(edges > first + margin) & (edges < last - margin)]
    cuts = np.concatenate([[first], inner, [edges[-1] if last == whole.end else last]])
    durations = np.diff(cuts)
    durations[np.abs(durations - dt) <= margin] = dt
    return cuts[:-1], durations


def _stretch(problem: Problem, pieces: list[Piece], starts: Array, durations: Array, magnitudes: Magnitudes) -> Stretch:
    """The symbol is a function of the coefficients, such as their square, and so may need finer pieces than they."""
    symbols: dict[float, Symbol] = {}

    def signal(times: list[float]) -> Array:
        symbols.update((t, problem.symbol(t)) for t in times)
        return rates(problem, times, [symbols[t] for t in times])

    first, last = pieces[0].start, pieces[-1].end
    span = last - first
    rounding = Rounding(
        precision=2 * problem.precision(first, last),  # that of a square
        operands=lambda: np.maximum(magnitudes.rates, LEAST_RATE * magnitudes.rates.max()),
        harmless=lambda sizes: HARMLESS_DRIFT / span,
    )
    fine = [piece for piece in smooth_pieces(signal, pieces, span, span, rounding) if piece.length > 0]
    times = [t for piece in fine for t in piece.times.tolist()]
    coupling = None if problem.coupling(times[0]) is None else np.array([problem.coupling(t) for t in times])
    samples = stacked([symbols[t] if t in symbols else problem.symbol(t) for t in times])
    return Stretch(starts, durations, samples, coupling, fine)
