"""Flows of generators that depend on time: Ṫ = A(t)T, integrated to round-off."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from splitcore.algebra.chebyshev import DEGREE, Piece
from splitcore.algebra.flow import compose, fastest_rate, invert, real_if_possible
from splitcore.arrays import Array

# Gauss collocation of order 16: its error is below 1e-18 while no mode turns by more than a radian.
NODES, WEIGHTS = legendre.leggauss(8)
INTEGRALS = legendre.legval(NODES, legendre.legint(np.linalg.inv(legendre.legvander(NODES, 7)), lbnd=-1)).T


class TimeDependentGenerator:
    """A matrix A(t), known at the Chebyshev points of consecutive pieces of time."""

    def __init__(self, pieces: Sequence[Piece], samples: Array) -> None:
        self.pieces = pieces
        self.samples = real_if_possible(samples).reshape(len(pieces), DEGREE + 1, *samples.shape[-2:])
        # A(t) may have no fast mode at any one time and still turn fast. This bound holds for all its products.
        self.rate = fastest_rate(np.abs(self.samples).max(axis=(0, 1)))

    def flows(self, starts: Array, durations: Array) -> Array:
        """T − I over each interval. A duration may be negative."""
        length = np.abs(durations)
        first = np.minimum(starts, starts + durations)
        excess = np.zeros((len(starts), *self.samples.shape[-2:]), complex)
        for k, (piece, samples) in enumerate(zip(self.pieces, self.samples, strict=True)):
            # Offsets within each interval, so that the lengths add up to its duration whatever t is.
            low = np.clip(piece.start - first, 0, length) if k else 0 * length
            high = np.clip(self.pieces[k + 1].start - first, 0, length) if k + 1 < len(self.pieces) else length
            inside = high > low
            if not inside.any():
                continue
            count = max(1, math.ceil(self.rate * (high - low).max()))
            h = (high - low)[inside] / count
            for i in range(count):
                times = (first + low)[inside, None] + h[:, None] * (i + (NODES + 1) / 2)
                generators = piece.interpolate(samples, times) * (h / 2)[:, None, None, None]
                excess[inside] = compose(_collocation(generators), excess[inside])
        excess[durations < 0] = invert(excess[durations < 0])
        return excess


def _collocation(generators: Array) -> Array:
    """Solve Gauss's equations by Picard iteration; `generators` are A·h/2 at the nodes of each interval."""
    count, nodes, size, _ = generators.shape
    slopes = generators
    for _ in range(30):
        excess = (INTEGRALS @ slopes.reshape(count, nodes, -1)).reshape(generators.shape)
        previous, slopes = slopes, generators + generators @ excess
        # Entry by entry, since their sizes depend on the units; the last node is the slowest to settle.
        change, entry = (np.abs(each).max(axis=0) for each in (slopes[:, -1] - previous[:, -1], slopes[:, -1]))
        if (change <= 1e-15 * entry).all():
            break
    return (WEIGHTS @ slopes.reshape(count, nodes, -1)).reshape(count, size, size)
