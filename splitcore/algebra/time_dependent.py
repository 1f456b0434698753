"""Flows of generators that depend on time: Ṫ = A(t)T, integrated to round-off."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from splitcore.algebra.chebyshev import DEGREE, Piece
from splitcore.algebra.flow import compose, fastest_rate, invert, real_if_possible
from splitcore.arrays import Array

GAUSS_POINTS = 8
"""Collocation of order 16: its error is below 1e-18 while no mode advances by more than a radian."""

NODES, WEIGHTS = legendre.leggauss(GAUSS_POINTS)
_TO_SERIES = np.linalg.inv(legendre.legvander(NODES, GAUSS_POINTS - 1))
INTEGRALS = legendre.legval(NODES, legendre.legint(_TO_SERIES, lbnd=-1)).T
"""Takes a function's values at the nodes to its integrals from −1 up to each node."""

MOST_ITERATIONS = 30
"""Over a radian, iteration k of Picard's gains a factor of about k, so this many are never needed."""

SETTLED = 1e-15
"""A relative change of a few units in the last place."""


class TimeDependentGenerator:
    """A matrix A(t), known at the Chebyshev points of consecutive pieces of time."""

    def __init__(self, pieces: Sequence[Piece], samples: Array) -> None:
        self.pieces = pieces
        self.samples = real_if_possible(samples).reshape(len(pieces), DEGREE + 1, *samples.shape[-2:])
        # A(t) may have no fast mode at any one time, and its flow still be fast. This bound holds for all its products.
        self.rate = fastest_rate(np.abs(self.samples).max(axis=(0, 1)))

    def flows(self, starts: Array, durations: Array) -> Array:
        """T − I over each interval. A duration may be negative."""
        lengths = np.abs(durations)
        earliest = np.minimum(starts, starts + durations)
        excess = np.zeros((len(starts), *self.samples.shape[-2:]), complex)
        borders = [-math.inf, *(piece.start for piece in self.pieces[1:]), math.inf]
        for k, (piece, samples) in enumerate(zip(self.pieces, self.samples, strict=True)):
            # Offsets within each interval, so that its shares of the pieces add up to its length whatever t is.
            enters = np.clip(borders[k] - earliest, 0, lengths)
            leaves = np.clip(borders[k + 1] - earliest, 0, lengths)
            inside = leaves > enters
            if not inside.any():
                continue
            count = max(1, math.ceil(self.rate * (leaves - enters).max()))  # of substeps of a radian at most
            h = (leaves - enters)[inside] / count
            for i in range(count):
                times = (earliest + enters)[inside, None] + h[:, None] * (i + (NODES + 1) / 2)
                generators = piece.interpolate(samples, times) * (h / 2)[:, None, None, None]
                excess[inside] = compose(_collocation(generators), excess[inside])
        backward = durations < 0
        if backward.any():
            excess[backward] = invert(excess[backward])
        return excess


def _collocation(generators: Array) -> Array:
    """Solve Gauss's equations by Picard iteration; `generators` are A·h/2 at the nodes of each interval."""
    count, nodes, size, _ = generators.shape
    slopes = generators
    for _ in range(MOST_ITERATIONS):
        excess = (INTEGRALS @ slopes.reshape(count, nodes, -1)).reshape(generators.shape)
        previous, slopes = slopes, generators + generators @ excess
        # Entry by entry, since their sizes depend on the units; the last node is the slowest to settle.
        change = np.abs(slopes[:, -1] - previous[:, -1]).max(axis=0)
        if (change <= SETTLED * np.abs(slopes[:, -1]).max(axis=0)).all():
            break
    return (WEIGHTS @ slopes.reshape(count, nodes, -1)).reshape(count, size, size)
