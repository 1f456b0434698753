"""An interval of time on which a function is known by its values at the Chebyshev points."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from splitcore.arrays import Array

DEGREE = 16
NODES = chebyshev.chebpts2(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))

Break = tuple[float, float]
"""The last time before a jump and the first after it; at a kink, the same time twice."""


@dataclass(frozen=True)
class Piece:
    start: float
    end: float
    after_break: bool = False

    @property
    def times(self) -> Array:
        """The Chebyshev points of the piece."""
        return np.clip(self.start + (NODES + 1) / 2 * (self.end - self.start), self.start, self.end)

    def interpolate(self, samples: Array, times: Array) -> Array:
        """The polynomial through `samples`, which were taken at `self.times`."""
        basis = chebyshev.chebvander(2 * (times - self.start) / (self.end - self.start) - 1, DEGREE)
        return samples[0] + np.tensordot(basis @ TO_SERIES, samples - samples[0], axes=1)

    def cut(self, at: Break) -> list["Piece"]:
        return [Piece(self.start, at[0], self.after_break), Piece(at[1], self.end, after_break=True)]

    def halves(self) -> list["Piece"]:
        middle = self.start + (self.end - self.start) / 2
        return [Piece(self.start, middle, self.after_break), Piece(middle, self.end)]
