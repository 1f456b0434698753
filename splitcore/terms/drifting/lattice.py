"""Where the particles start, and how a field gets onto them and back from their Fourier modes.

The particles lie closer than the grid's points. Their sum is then the exact integral of the moved field against each
mode of the grid, so nothing is aliased, and a flow that keeps the L² norm cannot make it grow.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy.fft
from scipy.special import erfc

from splitcore.arrays import Array
from splitcore.grid import mode_numbers
from splitcore.terms.drifting.motion import OUTSIDE

FINER = 1.25
"""Particles per cell. With these the sum is exact as long as no cell is stretched to more than 2·FINER − 1."""

FEWEST_EXTRA = 8  # particles along an axis; the harmonics of the drift need room on a short one too
MARGIN = OUTSIDE // 2  # cells on each side of an axis through whose edge the field is leaving

READ_BACK, READ_BACK_IF_GRAZED = 4, 2
"""The field is continued from so many points; fewer leave more ripples in the box. But where the drift runs out and
in again along one face, a bold continuation feeds back and makes ripples grow."""


def fading(cells: Array, length: float) -> Array:
    """From 1 to 0 over this length, with ends about as flat as its highest modes are small."""
    width = math.sqrt(length / math.pi)
    return np.where(cells <= 0, 1, np.where(cells > length, 0, erfc((cells - length / 2) / width) / 2))


@dataclass(frozen=True)
class Lattice:
    """An axis without any drift along it keeps its points. One that is `padded` gets a margin on each side.

    Fields have one leading axis, of components.
    """

    points: tuple[int, ...]  # the shape of the grid
    moves: tuple[bool, ...]
    padded: tuple[bool, ...]

    @cached_property
    def cells(self) -> tuple[int, ...]:
        """The length of each axis, margins included."""
        sizes = zip(self.points, self.padded, strict=True)
        return tuple(scipy.fft.next_fast_len(size + 2 * MARGIN) if padded else size for size, padded in sizes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of particles along each axis."""
        finer = (scipy.fft.next_fast_len(max(math.ceil(FINER * size), size + FEWEST_EXTRA)) for size in self.cells)
        return tuple(many if moves else size for many, size, moves in zip(finer, self.cells, self.moves, strict=True))

    @cached_property
    def _margins(self) -> list[int]:
        return [MARGIN if padded else 0 for padded in self.padded]

    def starts(self) -> Array:
        """A column for each particle, in cells from the grid's first point."""
        axes = zip(self.shape, self.cells, self._margins, strict=True)
        mesh = np.meshgrid(*(np.arange(count) * cells / count - margin for count, cells, margin in axes), indexing="ij")
        return np.reshape(mesh, (len(mesh), -1))

    def angles(self, places: Array) -> list[Array]:
        """These places as FINUFFT wants them."""
        axes = zip(places, self.cells, self._margins, strict=True)
        return [2 * np.pi / cells * ((x + margin + cells / 2) % cells - cells / 2) for x, cells, margin in axes]

    def continued(self, u: Array, flows_out: list[Array]) -> Array:
        """The field with its margins. `flows_out` says for each axis where it does, on the first and the last plane.

        There it goes on smoothly and fades, since a cut would ring through the box. Where the drift comes in, it is 0.
        """
        for j in np.flatnonzero(self.padded).tolist():
            added = [(0, 0) if i >= j else self._added(i) for i in range(len(self.points))]
            is_out = np.moveaxis(np.pad(flows_out[j], added, mode="edge"), j, -1)
            lines, (before, after) = np.moveaxis(u, j + 1, -1), self._added(j)
            left = _beyond(lines[..., ::-1], before, is_out[..., :1])[..., ::-1]
            right = _beyond(lines, after, is_out[..., 1:])
            u = np.moveaxis(np.concatenate([left, lines, right], axis=-1), -1, j + 1)
        return u

    def _added(self, axis: int) -> tuple[int, int]:
        return self._margins[axis], self.cells[axis] - self.points[axis] - self._margins[axis]

    @cached_property
    def _band(self) -> tuple[Array, ...]:
        """The modes that the field keeps, as an index into a spectrum of any size.

        The highest of an even axis stands for +ξ and −ξ at once, and so cannot move.
        """
        numbers = zip(map(mode_numbers, self.cells), self.moves, strict=True)
        return np.ix_(*(each[2 * np.abs(each) < len(each)] if moves else each for each, moves in numbers))

    def _in_band(self, modes: Array, shape: tuple[int, ...]) -> Array:
        result = np.zeros((len(modes), *shape), complex)
        band: tuple[Any, ...] = (slice(None), *self._band)
        result[band] = modes[band]
        return result

    def values(self, modes: Array) -> Array:
        """The field with this spectrum at the particles, in a row for each component."""
        return field_of(self._in_band(modes, self.shape)).reshape(len(modes), -1)

    def blurred(self, modes: Array, variance: float) -> Array:
        """The particles' spectrum under a Gaussian blur of this variance, in cells²."""
        axes = zip(self.shape, self.cells, self.moves, strict=True)
        xi = [2 * np.pi / cells * mode_numbers(count) if moves else np.zeros(1) for count, cells, moves in axes]
        return modes * np.exp(-variance / 2 * sum(each**2 for each in np.ix_(*xi)))

    def field(self, modes: Array) -> Array:
        """The field on the grid, from a spectrum with as many modes as there are particles."""
        box = (slice(margin, margin + size) for margin, size in zip(self._margins, self.points, strict=True))
        return field_of(self._in_band(modes, self.cells))[:, *box]


def _beyond(lines: Array, count: int, is_out: Array) -> Array:
    """So many values beyond the end of the last axis."""
    known = lines[..., -(READ_BACK if is_out.all() else READ_BACK_IF_GRAZED) :]
    return np.where(is_out, known @ np.pad(_continuation(known.shape[-1]), ((0, 0), (0, count - MARGIN))), 0)


@cache
def _continuation(known: int) -> Array:
    """Takes so many values to the MARGIN after them, by the polynomial through them and as many zeros further on."""
    nodes = np.r_[np.arange(-known, 0), MARGIN + np.arange(known)]
    margin = np.arange(MARGIN)[:, None]
    others = [np.delete(nodes, k) for k in range(known)]
    return np.array(
        [np.prod((margin - rest) / (node - rest), axis=1) for node, rest in zip(nodes, others, strict=False)]
    )


def modes_of(u: Array) -> Array:
    return scipy.fft.fftn(u, axes=range(1, u.ndim), norm="forward")


def field_of(modes: Array) -> Array:
    return scipy.fft.ifftn(modes, axes=range(1, modes.ndim), norm="forward", overwrite_x=True)
