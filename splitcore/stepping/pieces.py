"""Cut a function of time into pieces on which it is a polynomial to round-off.

The columns of a signal may have different units, so each is judged by its own size and its own noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from splitcore.algebra.chebyshev import DEGREE, TO_SERIES, Piece
from splitcore.arrays import Array
from splitcore.stepping.jumps import EPSILON, Signal, TooRough, difference_noise, find_jump, find_kink, jitter

MOST_PIECES = 5000
"""A signal that needs more is refused, within seconds."""

MIDDLE_TERMS, LAST_TERMS = TO_SERIES[6:9], TO_SERIES[-3:]
"""Each gives three neighbouring coefficients of the series, since symmetry can make every other one vanish."""

SMOOTH_DECAY = 1e-3
"""From the middle terms to the last, only the series of a smooth signal falls by this much."""

NOISE_DECAY = 0.03
"""That of noise does not fall, except by chance, and then hardly by this much."""

ROUNDING_MARGIN = 16
"""How many roundings the last terms of a converged series may amount to."""

BETWEEN_NODES = 8
"""The error between the nodes may be this many times the last terms."""

NOISE_WINDOWS = 2048
"""Noise is measured in windows this many times shorter than the span. Sparser jumps are few enough to be cut at."""

WINDOW_GAPS = 64
"""The windows lie apart by the piece's length over this, so that no single jump or pulse is in all of them."""


class Rounding(NamedTuple):
    """What is known of a signal's rounding error.

    `precision` is its relative error, and that of t within it. `operands()` gives for each column the size of the
    numbers whose rounding it may carry. `harmless(sizes)` gives the most noise that columns of these sizes may have.
    """

    precision: float
    operands: Callable[[], Array]
    harmless: Callable[[Array], Array | float]


class _Misfit(NamedTuple):
    """Samples that the series of a piece does not fit, and the error that each column was allowed."""

    times: Array
    values: Array
    allowed: Array
    is_smooth: bool


def smooth_pieces(signal: Signal, cover: list[Piece], span: float, spacing: float, rounding: Rounding) -> list[Piece]:
    """The pieces of `cover`, divided until they are good for integrals over a time `span`.

    A piece is kept if its Chebyshev series has converged, to round-off or to the signal's noise, and also meets the
    signal at points `spacing` apart, so that no pulse that long is missed. Otherwise it is cut at a jump or a kink, or
    else halved.
    """
    search = _Search(signal, span, spacing, rounding)
    done: list[Piece] = []
    todo = cover[::-1]
    while todo:
        piece = todo.pop()
        replacements = search.divide(piece)
        if not replacements:
            done.append(piece)
        elif len(done) + len(todo) >= MOST_PIECES + len(cover):
            raise TooRough
        todo += reversed(replacements)
    return done


class _Search:
    """Judges one piece after another, and learns on the way how large and how noisy each column of the signal is."""

    def __init__(self, signal: Signal, span: float, spacing: float, rounding: Rounding) -> None:
        self.signal, self.span, self.spacing, self.rounding = signal, span, spacing, rounding
        self.size, self.noise = np.zeros(()), np.zeros(())

    def divide(self, piece: Piece) -> list[Piece]:
        """The pieces to try in place of this one; none if it is good."""
        misfit = self._misfit(piece)
        if misfit is None:
            return []
        if misfit.is_smooth:
            return piece.halves()
        if self._learn(EPSILON * self.rounding.operands(), misfit) or self._learn(self._noise(piece, misfit), misfit):
            return [piece]
        return self._at_a_break(piece, misfit)

    def _sample(self, times: Array) -> Array:
        values = self.signal(times.tolist())
        self.size = np.maximum(self.size, np.abs(values).max(axis=0))
        return values

    def _misfit(self, piece: Piece) -> _Misfit | None:
        if piece.length <= 4 * EPSILON * max(abs(piece.end), self.span):  # a few floats long
            return None
        nodes = piece.times
        samples = self._sample(nodes)
        allowed = self._allowed_error(piece, nodes, samples)
        last_terms = _size_of(LAST_TERMS, samples)
        if not (last_terms <= allowed).all():
            is_smooth = (last_terms <= allowed + SMOOTH_DECAY * _size_of(MIDDLE_TERMS, samples)).all()
            return _Misfit(nodes, samples, allowed, bool(is_smooth))

        if piece.length <= self.spacing * DEGREE / 2:  # the nodes themselves are close enough together
            return None
        times = piece.even_times(self.spacing)
        values = self._sample(times)
        if (np.abs(piece.interpolate(samples, times) - values) <= BETWEEN_NODES * allowed).all():
            return None
        return _Misfit(times, values, allowed, is_smooth=False)

    def _allowed_error(self, piece: Piece, nodes: Array, samples: Array) -> Array:
        """For each column, the size below which the last terms of the series are rounding."""
        shaking = jitter(nodes, samples)
        # A short piece adds little to an integral over the span, so it may be less accurate.
        in_double_precision = ROUNDING_MARGIN * (EPSILON * self.size * self.span / piece.length + shaking + self.noise)
        in_own_precision = 2 * self.rounding.precision * (self.size + shaking / EPSILON)
        return np.maximum(in_double_precision, in_own_precision)

    def _learn(self, noise: Array, misfit: _Misfit) -> bool:
        """Take note of the noise in the columns where it at least doubles the allowed error. Says if there are any."""
        matters = ROUNDING_MARGIN * noise > 2 * misfit.allowed
        self.noise = np.where(matters, noise, self.noise)
        return bool(matters.any())

    def _noise(self, piece: Piece, misfit: _Misfit) -> Array:
        """The harmless noise of each column: roughness that shows in each of three short windows.

        They lie where the signal is steepest, since the stairs of a rounded ramp are closest together there.
        """
        changes = np.abs(np.diff(misfit.values, axis=0)) / self._resolution()
        steepest = float(misfit.times[changes.max(axis=1).argmax()])
        gap = piece.length / WINDOW_GAPS
        length = min(self.span / NOISE_WINDOWS, gap / 2)
        middle = min(max(steepest, piece.start + 2 * gap), piece.end - 2 * gap)
        roughness = []
        for start in (middle - gap, middle, middle + gap):
            samples = self._sample(Piece(start, start + length).times)
            last_terms = _size_of(LAST_TERMS, samples)
            roughness.append(np.where(last_terms > NOISE_DECAY * _size_of(MIDDLE_TERMS, samples), last_terms, 0))
        noise = np.median(roughness, axis=0)
        return np.where(np.all(roughness, axis=0) & (noise <= self.rounding.harmless(self.size)), noise, 0)

    def _resolution(self) -> Array:
        """For each column, the smallest change that means something."""
        resolution = np.maximum(self.rounding.precision * self.size, self.noise)
        return np.where(resolution > np.finfo(float).tiny, resolution, np.inf)  # nothing is known of an empty column

    def _at_a_break(self, piece: Piece, misfit: _Misfit) -> list[Piece]:
        """The piece cut at a jump or a kink, or else its halves."""
        resolution = self._resolution()

        def scaled(times: list[float]) -> Array:
            return self.signal(times) / resolution

        jump = find_jump(scaled, misfit.times, misfit.values / resolution)
        found = jump or find_kink(scaled, piece, floor=difference_noise(1))
        return piece.cut(found) if found else piece.halves()


def _size_of(terms: Array, samples: Array) -> Array:
    """For each column, the largest of some coefficients of its series."""
    return np.abs(terms @ (samples - samples[0])).max(axis=0)
