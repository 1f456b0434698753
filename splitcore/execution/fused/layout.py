"""How a field is stored between passes.

One axis lies in the lanes: its points are taken eight at a time, as eight real parts and then eight imaginary parts.
Along any other axis, eight neighbouring lines are therefore worked on where they lie. For lines along the lane axis
itself, tiles of 8 × 8 points, which it spans with a second axis, are transposed into a buffer and back.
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
        # Bytes to the next point of each axis; for the lane axis, to the next eight. Odd multiples keep a line from
        # falling into a few sets of the cache.
        self._pitch, rows = {a: self._row}, WIDTH * tiles(shape[a])
        for j in [*(j for j in reversed(range(len(shape))) if j not in axes), b]:
            rows = (rows // WIDTH + 1 | 1) * WIDTH if j == b else rows | 1
            self._pitch[j] = rows * self._row
            rows *= tiles(shape[j]) if j == b else shape[j]
        self._component = (rows | 1) * self._row
        self.data = aligned_zeros(components * self._component)
        self._strips: dict[tuple[int, frozenset[int]], Strips] = {}
        self._blocks: dict[frozenset[int], int] = {}

    def _grains(self, visited: frozenset[int]) -> dict[int, int]:
        """For each axis that is not visited, how many of its points the strips of the others tie together."""
        a, b = self.axes
        free = [j for j in range(len(self.shape)) if j not in visited]
        return {j: WIDTH if j == b or (j == a and b in visited) else 1 for j in free}

    def blocks(self, visited: frozenset[int]) -> int:
        """Into how many independent blocks the field falls, for work along these axes.

        Along a single axis a block is two strips, which a real field needs to share a transform.
        """
        if visited not in self._blocks:
            count = math.prod(-(-self.shape[j] // grain) for j, grain in self._grains(visited).items())
            self._blocks[visited] = count if len(visited) > 1 else -(-count // 2)
        return self._blocks[visited]

    def strips(self, axis: int, visited: frozenset[int]) -> Strips:
        """The strips along an axis, block by block, and within a block in the order of memory."""
        if (axis, visited) not in self._strips:
            self._strips[axis, visited] = self._find_strips(axis, visited)
        return self._strips[axis, visited]

    def _find_strips(self, axis: int, visited: frozenset[int]) -> Strips:
        (a, b), ndim = self.axes, len(self.shape)
        lane_axis = a if axis == b else b
        firsts = [np.arange(0, 1 if j == axis else n, WIDTH if j == lane_axis else 1) for j, n in enumerate(self.shape)]
        indices = np.stack(np.meshgrid(*firsts, indexing="ij"), axis=-1).reshape(-1, ndim)
        per_point = np.array([self._pitch[j] // (WIDTH if j == b else 1) for j in range(ndim)])
        grains = np.array([self._grains(visited).get(j, size) for j, size in enumerate(self.shape)])
        offsets, blocks = indices @ per_point, (indices - indices % grains) @ per_point
        order = np.lexsort([offsets, blocks])
        bounds = np.unique(blocks[order], return_index=True)[1][:: 1 if len(visited) > 1 else 2]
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
            transposed=axis == b,
            row=self._row,
            pitch=self._pitch[axis],
            component=self._component,
            parts=self.parts,
            array_strides=self._tables.address([*strides, math.prod(self.shape)], int),
            components=self.components,
        )
