"""Cut a function of time into pieces on which it is a polynomial to round-off."""

import numpy as np

from splitcore.algebra.chebyshev import DEGREE, TO_SERIES, Piece
from splitcore.arrays import Array
from splitcore.stepping.jumps import EPSILON, Signal, TooRough, difference_noise, find_jump, find_kink, jitter

MOST_PIECES = 5000
"""A signal that needs more is taken for noise, and refused within seconds."""

MIDDLE_TERMS, LAST_TERMS = TO_SERIES[6:9], TO_SERIES[-3:]
"""Each gives three neighbouring coefficients of the series, since symmetry can make every other one vanish."""

SMOOTH_DECAY = 1e-3
"""From the middle terms to the last, only the series of a smooth signal falls by this much."""

ROUNDING_MARGIN = 16
"""How many roundings the last terms of a converged series may amount to."""

BETWEEN_NODES = 8
"""The error between the nodes may be this many times the last terms."""

LEAST_SCALE = 1e-3
"""A column smaller than this share of the largest is held to the absolute error of one that large."""


def smooth_pieces(signal: Signal, whole: Piece, span: float, spacing: float, precision: float) -> list[Piece]:
    """Pieces that cover `whole`, in order, good for integrals over a time `span`.

    A piece is kept if its Chebyshev series has converged and also meets the signal at points `spacing` apart, so that
    no pulse that long is missed. Otherwise it is cut at a jump or a kink, or else halved. `precision` is the relative
    rounding error of the signal, and of t within it.
    """
    search = _Search(signal, span, spacing, precision)
    done: list[Piece] = []
    todo = [whole]
    while todo:
        piece = todo.pop()
        smaller = search.divide(piece)
        if not smaller:
            done.append(piece)
        elif len(done) + len(todo) >= MOST_PIECES:
            raise TooRough
        todo += reversed(smaller)
    return done


class _Search:
    """Judges one piece after another, and learns on the way how large each column of the signal is."""

    def __init__(self, signal: Signal, span: float, spacing: float, precision: float) -> None:
        self.signal, self.span, self.spacing, self.precision = signal, span, spacing, precision
        self.scale = np.zeros(())

    def divide(self, piece: Piece) -> list[Piece]:
        """The pieces to try in place of this one; none if it is good."""
        if piece.length <= 4 * EPSILON * max(abs(piece.end), self.span):  # a few floats long
            return []
        nodes = piece.times
        samples = self.signal(nodes.tolist())
        self.scale = np.maximum(self.scale, np.abs(samples).max(axis=0))
        allowed = self._allowed_error(piece, nodes, samples)

        last_terms = _size_of(LAST_TERMS, samples)
        if not (last_terms <= allowed).all():
            if (last_terms <= allowed + SMOOTH_DECAY * _size_of(MIDDLE_TERMS, samples)).all():
                return piece.halves()
            return self._at_a_break(piece, nodes, samples)

        if piece.length <= self.spacing * DEGREE / 2:  # the nodes themselves are close enough together
            return []
        times = piece.even_times(self.spacing)
        values = self.signal(times.tolist())
        if (np.abs(piece.interpolate(samples, times) - values) <= BETWEEN_NODES * allowed).all():
            return []
        return self._at_a_break(piece, times, values)

    def _allowed_error(self, piece: Piece, nodes: Array, samples: Array) -> Array:
        """For each column, the size below which the last terms of the series are rounding."""
        shaking = jitter(nodes, samples)
        scale = np.maximum(self.scale, LEAST_SCALE * self.scale.max())
        # A short piece adds little to an integral over the span, so it may be less accurate.
        in_double_precision = ROUNDING_MARGIN * (EPSILON * scale * self.span / piece.length + shaking)
        in_own_precision = 2 * self.precision * (self.scale + shaking / EPSILON)
        return np.maximum(in_double_precision, in_own_precision)

    def _at_a_break(self, piece: Piece, times: Array, values: Array) -> list[Piece]:
        """The piece cut at a jump or a kink, or else its halves."""
        floor = difference_noise(self.precision * self.scale.max())
        found = find_jump(self.signal, times, values) or find_kink(self.signal, piece, floor)
        return piece.cut(found) if found else piece.halves()


def _size_of(terms: Array, samples: Array) -> Array:
    """For each column, the largest of some coefficients of its series."""
    return np.abs(terms @ (samples - samples[0])).max(axis=0)
