"""How a field is stored between passes: in tiles of 8 × 8 points, which two of its axes span.

A row of a tile is eight real parts, then eight imaginary parts. Along any axis but the one that the rows lie in,
eight neighbouring lines are therefore read as they are; along that one, each tile is transposed.
"""

import math
from itertools import combinations

import numpy as np

from splitcore.execution.fused.lanes import REAL, WIDTH
from splitcore.execution.fused.records import Strips, Tables, address, aligned_zeros


def tiles(size: int) -> int:
    return -(-size // WIDTH)


def tile_axes(shape: tuple[int, ...]) -> tuple[int, int]:
    """The last two axes, unless others leave far fewer lanes empty."""

    def cost(axes: tuple[int, int]) -> float:
        padding = math.prod(WIDTH * tiles(shape[j]) / shape[j] for j in axes)
        return padding * (1 if axes[1] == len(shape) - 1 else 1.15)

    return min(reversed(list(combinations(range(len(shape)), 2))), key=cost)


class Tiled:
    """The storage of a real field (one part), a complex one, or the half spectrum of a real one along an axis.

    Points beyond its shape hold zeros.
    """

    def __init__(self, full: tuple[int, ...], components: int, parts: int, half_axis: int | None = None) -> None:
        shape, axes = tuple(n // 2 + 1 if j == half_axis else n for j, n in enumerate(full)), tile_axes(full)
        self.shape, self.axes, self.components, self.parts, self.half_axis = shape, axes, components, parts, half_axis
        self._tables = Tables()
        a, b = axes
        self._row = parts * REAL
        # Per axis, the bytes to the next point and to the next tile. Odd multiples keep a line from falling into
        # a few sets of the cache.
        self._point = {a: self._row, b: 0}
        self._tile = {b: WIDTH * self._row, a: (tiles(shape[b]) | 1) * WIDTH * self._row}
        rows = tiles(shape[a]) * self._tile[a] // self._row
        self._outer = [j for j in range(len(shape)) if j not in axes]
        for j in reversed(self._outer):
            self._point[j] = (rows | 1) * self._row
            self._tile[j] = WIDTH * self._point[j]
            rows = (rows | 1) * shape[j]
        self._component = (rows | 1) * self._row
        self.planes = math.prod(shape[j] for j in self._outer)
        self._data = aligned_zeros(components * self._component)
        self._strips: dict[int, Strips] = {}

    def strips(self, axis: int) -> Strips:
        """The strips along an axis, in the order of memory, and so plane by plane."""
        if axis not in self._strips:
            self._strips[axis] = self._find_strips(axis)
        return self._strips[axis]

    def _find_strips(self, axis: int) -> Strips:
        (a, b), ndim = self.axes, len(self.shape)
        lane_axis = a if axis == b else b
        firsts = [np.arange(0, 1 if j == axis else n, WIDTH if j == lane_axis else 1) for j, n in enumerate(self.shape)]
        indices = np.stack(np.meshgrid(*firsts, indexing="ij"), axis=-1).reshape(-1, ndim)
        offsets = indices // WIDTH @ [self._tile[j] for j in range(ndim)]
        offsets += indices % WIDTH @ [self._point[j] for j in range(ndim)]
        order = np.argsort(offsets)
        strides = [math.prod(self.shape[j + 1 :]) for j in range(ndim)]
        return Strips(
            data=address(self._data),
            total=len(order),
            offsets=self._tables.address(offsets[order], int),
            indices=self._tables.address(indices[order], int),
            ndim=ndim,
            axis=axis,
            lane_axis=lane_axis,
            size=self.shape[axis],
            lane_size=self.shape[lane_axis],
            transposed=axis == b,
            row=self._row if axis == b else self._point[axis],
            tile=self._tile[axis],
            component=self._component,
            parts=self.parts,
            array_strides=self._tables.address([*strides, math.prod(self.shape)], int),
            components=self.components,
        )
