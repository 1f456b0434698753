"""An interval of time on which a function is known by its values at the Chebyshev points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from splitcore.arrays import Array

DEGREE = 16
NODES = chebyshev.chebpts2(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
"""Takes the values at the nodes to the coefficients of the Chebyshev series."""


class Break(NamedTuple):
    """The last time before a jump and the first after it; at a kink, the same time twice."""

    before: float
    after: float


@dataclass(frozen=True)
class Piece:
    """An interval. `after_break` says that a jump or a kink parts it from the one before."""

    start: float
    end: float
    after_break: bool = False

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def times(self) -> Array:
        """The Chebyshev points of the piece."""
        return np.clip(self.start + (NODES + 1) / 2 * self.length, self.start, self.end)

    def even_times(self, spacing: float, at_least: int = 2) -> Array:
        """Evenly spaced times from end to end, closer together than `spacing`."""
        intervals = int(self.length / spacing) + 1
        return np.linspace(self.start, self.end, max(at_least, intervals + 1))

    def interpolate(self, samples: Array, times: Array) -> Array:
        """The polynomial through `samples`, which were taken at `self.times`."""
        basis = chebyshev.chebvander(2 * (times - self.start) / self.length - 1, DEGREE)
        return samples[0] + np.tensordot(basis @ TO_SERIES, samples - samples[0], axes=1)

    def cut(self, at: Break) -> list["Piece"]:
        return [Piece(self.start, at.before, self.after_break), Piece(at.after, self.end, after_break=True)]

    def halves(self) -> list["Piece"]:
        middle = self.start + self.length / 2
        return [Piece(self.start, middle, self.after_break), Piece(middle, self.end)]
