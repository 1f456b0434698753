"""The values of x or ξ along an axis, in the order in which the kernel holds them."""

import math
from functools import lru_cache

import numpy as np

from splitcore.execution.backend import boundary_indices, variable
from splitcore.execution.fused.fft_plan import mode_order
from splitcore.execution.fused.lanes import COMPLEX, WIDTH
from splitcore.execution.fused.records import Tables
from splitcore.grid import Grid

POSITION, FOURIER, HALF = range(3)
"""The spaces of an axis. HALF holds the modes 0 … N/2 of a real field, in their natural order."""


class Variable:
    """`pairs` is the address of (z, z²) in runs of eight; `ladder` that of the table for linear phases.

    A linear phase exp(icz) needs few sines, because z = origin + unit·(high·span + low) with small integers high and
    low. The ladder is origin, unit, the largest low and high, then for each element where its two factors lie.
    """

    def __init__(self, grid: Grid, axis: int, space: int, real: bool) -> None:
        size = grid.shape[axis]
        order = mode_order(size) if space == FOURIER else np.arange(size // 2 + 1 if space == HALF else size)
        z, square = (values[order] for values in variable(grid, axis, space != POSITION, real))
        self.size, self.square = len(z), square
        self._tables = Tables()
        padded = np.pad([z, square], [(0, 0), (0, -len(z) % WIDTH)], mode="edge")
        self.pairs = self._tables.address(padded.reshape(2, -1, WIDTH).transpose(1, 0, 2))

        unit = grid.spacing[axis] if space == POSITION else np.pi / grid.radius[axis]
        origin = z[size // 2] if space == POSITION else 0.0
        steps = np.rint((z - origin) / unit).astype(int)
        lows = max(1, round(math.sqrt(np.abs(steps).max() / 2)))
        high, low = np.divmod(steps + lows, 2 * lows + 1)
        highs = np.abs(high).max()
        places = np.stack([low, 2 * lows + 1 + highs + high], axis=-1).ravel() * COMPLEX
        self.ladder = self._tables.address([*np.array([origin, unit]).view(int), lows, highs, *places], int)

        on_rim = np.flatnonzero(np.isin(order, boundary_indices(size, space != POSITION)))
        self.rim, self.rim_size = self._tables.address(on_rim, int), len(on_rim)
        where = np.argsort(order) * COMPLEX
        self.opposites = self._tables.address(np.stack([where, where[-np.arange(len(z))]], axis=-1), int)


axis_variable = lru_cache(256)(Variable)
