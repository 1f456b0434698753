"""Transitions whose coefficients depend on time: Φ̇ = AΦ, ċ = Ac + b and Σ̇ = AΣ + ΣAᵀ + 2D, however stiff A is.

They are integrated by Radau's collocation, which damps what a step does not follow (Hairer and Wanner, Solving Ordinary
Differential Equations II). The steps start at 1/friction and then grow, so their number goes as its logarithm.
SciPy's `Radau` is of order 5 and takes one interval at a time; here all the steps of a batch are integrated together.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from splitcore.algebra.chebyshev import DEGREE, Piece
from splitcore.algebra.flow import fastest_rate
from splitcore.algebra.transition import Coefficients, Transition
from splitcore.arrays import Array
from splitcore.grid import Grid

STAGES = 8
"""Collocation of order 15."""

NODES = np.append(legendre.legroots([0] * (STAGES - 1) + [-1, 1])[:-1], 1)
_TO_SERIES = np.linalg.inv(legendre.legvander(NODES, STAGES - 1))
INTEGRALS = legendre.legval(NODES, legendre.legint(_TO_SERIES, lbnd=-1)).T / 2
"""Takes a function's values at the nodes of a step of length 1 to its integrals up to each node."""

LARGEST_DIFFERENCE = 1e-11
"""Between a step and its two halves, in cells or relative to the moment. The halves are hundreds of times better."""

ROUNDING = 1e-15
"""For each e-fold of the fastest mode. No step can be more precise, since the coefficients are not."""

EASY = 1e-3
"""After a step with a smaller share of the allowed difference, the next may be much longer."""

SHORTER, LONGER, MUCH_LONGER = 0.4, 1.3, 3.0


class Moments(NamedTuple):
    """A leading axis runs over the intervals."""

    mean: Array  # Φ, with c as one more column
    covariance: Array
    growth: Array

    def of(self, intervals: Array) -> "Moments":
        return Moments(*(each[intervals] for each in self))


def varying_transitions(
    coefficients: Coefficients, pieces: Sequence[Piece], starts: Array, durations: Array, grid: Grid
) -> list[Transition]:
    """One for each interval, forward in time. `coefficients` are samples at the points of the pieces."""
    count, n = len(starts), grid.ndim
    moments = Moments(np.tile(np.eye(n, n + 1), (count, 1, 1)), np.zeros((count, n, n)), np.zeros(count))
    borders = [-math.inf, *(piece.start for piece in pieces[1:]), math.inf]
    for k, piece in enumerate(pieces):
        samples = Coefficients(*(each[k * (DEGREE + 1) : (k + 1) * (DEGREE + 1)] for each in coefficients))
        # Offsets within each interval, so that its shares of the pieces add up to its length whatever t is.
        enters, leaves = (np.clip(border - starts, 0, durations) for border in borders[k : k + 2])
        _integrate(moments, piece, samples, starts + enters, leaves - enters)
    return [
        Transition(mean[:, :n], mean[:, n], covariance, float(growth), grid)
        for mean, covariance, growth in zip(*moments, strict=True)
    ]


def _integrate(moments: Moments, piece: Piece, samples: Coefficients, starts: Array, lengths: Array) -> None:
    """Carry the moments, in place, over these parts of one piece. Each interval chooses its own steps."""
    fastest = fastest_rate(samples.matrix)
    done, step = np.zeros(len(starts)), lengths / np.maximum(1, fastest * lengths)
    while (going := np.flatnonzero(done < lengths)).size:
        left = (lengths - done)[going]
        h = np.minimum(step[going], left)
        t, before = (starts + done)[going], moments.of(going)
        whole = _radau_step(before, piece, samples, t, h)
        halves = _radau_step(_radau_step(before, piece, samples, t, h / 2), piece, samples, t + h / 2, h / 2)
        error = _difference(whole, halves) / (LARGEST_DIFFERENCE + ROUNDING * fastest * h)
        failed = error > 1  # an overflow passes, and is refused by whoever asked
        for kept, new in zip(moments, halves, strict=True):
            kept[going[~failed]] = new[~failed]
        done[going] = np.select([failed, h < left], [done[going], done[going] + h], lengths[going])
        step[going] = h * np.select([failed, error > EASY], [SHORTER, LONGER], MUCH_LONGER)


def _radau_step(moments: Moments, piece: Piece, samples: Coefficients, t: Array, h: Array) -> Moments:
    times = t[:, None] + h[:, None] * (NODES + 1) / 2
    A, b, D, r = (piece.interpolate(each, times) for each in samples)
    count, n = len(t), A.shape[-1]
    eye = np.eye(n)
    on_covariance = np.einsum("...ik,jl->...ijkl", A, eye) + np.einsum("ik,...jl->...ijkl", eye, A)
    flat = (count, STAGES, n * n, -1)
    mean = _collocation(moments.mean, A, b[..., None] * np.eye(n + 1)[n], h)
    covariance = _collocation(
        moments.covariance.reshape(count, -1, 1), on_covariance.reshape(flat), 2 * D.reshape(flat), h
    )
    return Moments(mean, covariance.reshape(count, n, n), moments.growth + h * (r @ INTEGRALS[-1]))


def _collocation(y: Array, matrices: Array, sources: Array, h: Array) -> Array:
    """One step of ẏ = matrix·y + source, given both at the nodes. The last node is the end of the step."""
    count, size = len(h), STAGES * y.shape[1]
    weights = h[:, None, None] * INTEGRALS
    system = np.eye(size) - np.einsum("mst,mtij->msitj", weights, matrices).reshape(count, size, size)
    known = y[:, None] + np.einsum("mst,mtik->msik", weights, sources)
    return np.linalg.solve(system, known.reshape(count, size, -1)).reshape(known.shape)[:, -1]


def _difference(one: Moments, other: Moments) -> Array:
    spread = np.sqrt(1 + np.abs(other.covariance.diagonal(axis1=1, axis2=2)))
    of_mean = np.abs(one.mean - other.mean) / (1 + np.abs(other.mean))
    of_covariance = np.abs(one.covariance - other.covariance) / (spread[:, :, None] * spread[:, None])
    return np.max([of_mean.max(axis=(1, 2)), of_covariance.max(axis=(1, 2)), np.abs(one.growth - other.growth)], axis=0)
