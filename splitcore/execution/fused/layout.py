"""How a field is stored between passes.

One axis lies in the lanes: its points are taken eight at a time, as eight real parts and then eight imaginary parts.
Along any other axis, eight neighbouring lines are therefore worked on where they lie. For lines along the lane axis
itself, tiles of 8 × 8 points, which it spans with a second axis, are transposed into a buffer and back.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from splitcore.execution.fused.lanes import REAL, WIDTH
from splitcore.execution.fused.records import Strips, Tables, address, aligned_zeros

SCATTERED_LANES_COST = 1.15
"""Lanes along any axis but the last are filled point by point, which must save this factor of padding."""


class TileAxes(NamedTuple):
    """The axes of a tile of 8 × 8 points: one counts its rows, and the other lies in the lanes of each row."""

    row: int
    lane: int


def tiles(size: int) -> int:
    """How many tiles cover so many points."""
    return math.ceil(size / WIDTH)


def odd(count: int) -> int:
    """The count, rounded up to an odd number. Such strides keep a line from falling into a few sets of the cache."""
    return count | 1


def tile_axes(shape: tuple[int, ...]) -> TileAxes:
    """The last two axes, unless others leave far fewer lanes empty."""

    def cost(axes: TileAxes) -> float:
        padding = math.prod(WIDTH * tiles(shape[j]) / shape[j] for j in axes)
        return padding if axes.lane == len(shape) - 1 else padding * SCATTERED_LANES_COST

    candidates = [TileAxes(*pair) for pair in combinations(range(len(shape)), 2)]
    return min(reversed(candidates), key=cost)  # of equals, the last


class Tiled:
    """The storage of a real field (one part), a complex one, or the half spectrum of a real one along an axis.

    Points beyond its shape hold zeros.
    """

    def __init__(self, full: tuple[int, ...], components: int, parts: int, half_axis: int | None = None) -> None:
        shape, axes = tuple(n // 2 + 1 if j == half_axis else n for j, n in enumerate(full)), tile_axes(full)
        self.shape, self.axes, self.components, self.parts, self.half_axis = shape, axes, components, parts, half_axis
        self._tables = Tables()
        self._row = parts * REAL  # bytes in a row of a tile

        # From the innermost axis out, the bytes to its next point; for the lane axis, the outermost, to the next eight.
        self._pitch = {axes.row: self._row}
        rows = WIDTH * tiles(shape[axes.row])
        for j in reversed(range(len(shape))):
            if j not in axes:
                self._pitch[j] = odd(rows) * self._row
                rows = odd(rows) * shape[j]
        rows = odd(rows // WIDTH + 1) * WIDTH  # an odd number of whole tiles
        self._pitch[axes.lane] = rows * self._row
        self._component = odd(rows * tiles(shape[axes.lane])) * self._row
        self.data = aligned_zeros(components * self._component)
        self._strips: dict[tuple[int, frozenset[int]], Strips] = {}
        self._blocks: dict[frozenset[int], int] = {}

    def _grains(self, visited: frozenset[int]) -> dict[int, int]:
        """For each axis that is not visited, how many of its points the strips of the others tie together."""
        in_lanes = self.axes if self.axes.lane in visited else [self.axes.lane]
        return {j: WIDTH if j in in_lanes else 1 for j in range(len(self.shape)) if j not in visited}

    def blocks(self, visited: frozenset[int]) -> int:
        """Into how many independent blocks the field falls, for work along these axes.

        Along a single axis a block is two strips, which a real field needs to share a transform.
        """
        if visited not in self._blocks:
            count = math.prod(math.ceil(self.shape[j] / grain) for j, grain in self._grains(visited).items())
            self._blocks[visited] = count if len(visited) > 1 else math.ceil(count / 2)
        return self._blocks[visited]

    def strips(self, axis: int, visited: frozenset[int]) -> Strips:
        """The strips along an axis, block by block, and within a block in the order of memory."""
        if (axis, visited) not in self._strips:
            self._strips[axis, visited] = self._find_strips(axis, visited)
        return self._strips[axis, visited]

    def _find_strips(self, axis: int, visited: frozenset[int]) -> Strips:
        ndim, transposed = len(self.shape), axis == self.axes.lane
        lane_axis = self.axes.row if transposed else self.axes.lane

        # Each strip is known by the indices of its first point.
        firsts = [np.arange(size) for size in self.shape]
        firsts[axis], firsts[lane_axis] = firsts[axis][:1], firsts[lane_axis][::WIDTH]
        indices = np.stack(np.meshgrid(*firsts, indexing="ij"), axis=-1).reshape(-1, ndim)
        bytes_per_point = np.array([self._pitch[j] for j in range(ndim)])
        bytes_per_point[self.axes.lane] //= WIDTH
        offsets = indices @ bytes_per_point

        # Each block is known by the offset of its first point.
        grains = np.array([self._grains(visited).get(j, size) for j, size in enumerate(self.shape)])
        blocks = (indices - indices % grains) @ bytes_per_point
        order = np.lexsort([offsets, blocks])
        _, bounds = np.unique(blocks[order], return_index=True)
        if len(visited) == 1:
            bounds = bounds[::2]  # two strips to a block

        strides = [math.prod(self.shape[j + 1 :]) for j in range(ndim)]
        return Strips(
            data=address(self.data),
            total=len(order),
            bounds=self._tables.address([*bounds, len(order)], int),
            offsets=self._tables.address(offsets[order], int),
            indices=self._tables.address(indices[order], int),
            ndim=ndim,
            axis=axis,
            lane_axis=lane_axis,
            size=self.shape[axis],
            lane_size=self.shape[lane_axis],
            transposed=transposed,
            row=self._row,
            pitch=self._pitch[axis],
            component=self._component,
            parts=self.parts,
            array_strides=self._tables.address([*strides, math.prod(self.shape)], int),
            components=self.components,
        )
