"""The zeros of a complex field in a plane round which its phase winds. Lengths are in cells."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from splitcore.arrays import Array

SPLINE_DEGREE = 5

NEWTON_ITERATIONS = 20  # a multiple zero converges only linearly
LONGEST_NEWTON_STEP = 0.5
FARTHEST_ZERO = 2  # from the cell round which the phase winds
SINGULAR_JACOBIAN = 1e-6  # the ratio of its singular values, at a multiple zero or on a nodal line

UNRESOLVED_DISTANCE = 0.7
"""Zeros that are closer are one."""

SPLIT_DISTANCE = 3
FLAT_BETWEEN = 0.05
"""The grid splits a multiple zero into simple ones up to that far apart. They are known by the field between them,
which stays below this share of the largest value within two cells."""

SIMPLE_CORE_RADIUS = UNRESOLVED_DISTANCE / 2
MULTIPLE_CORE_RADIUS = 2.5
"""Circles that enclose one zero, or all the pieces of a multiple one."""

CIRCLE_POINTS = 256
ISOLATED = 0.03
"""Round a vortex, the least |u| on a circle is above this share of the largest. Where a nodal line crosses, the
nearest of the points has at most π/256 of it."""

STEPS_PER_CELL = 40
"""In the search for the centre of a multiple zero."""


class Zeros(NamedTuple):
    positions: Array  # one row of two coordinates for each
    charges: Array

    @classmethod
    def none(cls) -> "Zeros":
        return cls(np.zeros((0, 2)), np.zeros(0, int))

    def where(self, keep: Array) -> "Zeros":
        return Zeros(self.positions[keep], self.charges[keep])

    def joined(self, other: "Zeros") -> "Zeros":
        return Zeros(np.vstack([self.positions, other.positions]), np.append(self.charges, other.charges))


def windings(u: Array) -> Array:
    """The turns of the phase round each cell. A side counts alike for both its cells, so no charge is lost."""
    along_first, along_second = ((np.diff(np.angle(u), axis=j) + np.pi) % (2 * np.pi) - np.pi for j in (0, 1))
    return np.rint((np.diff(along_second, axis=0) - np.diff(along_first, axis=1)) / (2 * np.pi)).astype(int)


def nearest_values(values: Array, positions: Array) -> Array:
    indices = np.clip(np.rint(positions).astype(int), 0, np.array(values.shape) - 1)
    return values[tuple(indices.T)]


class SplineField:
    """A field between its points, by splines, which unlike Fourier series do not need it to be periodic."""

    def __init__(self, u: Array) -> None:
        self._u = u
        self._parts = [_spline(u.real), _spline(u.imag)]

    def zeros(self, turns: Array) -> Zeros:
        """The zeros in the cells whose `turns`, as from `windings`, are not 0."""
        cell_centres = np.argwhere(turns) + 0.5
        zeros = self._merged(Zeros(self._newton(cell_centres), turns[turns != 0]))
        for k in np.flatnonzero(np.abs(zeros.charges) > 1):
            zeros.positions[k] = self._multiple_zero(zeros.positions[k], order=abs(zeros.charges[k]))
        return zeros

    def are_isolated(self, zeros: Zeros) -> Array:
        """Whether the field keeps away from zero on a circle round each, as it cannot on a nodal line."""
        radii = np.where(np.abs(zeros.charges) > 1, MULTIPLE_CORE_RADIUS, SIMPLE_CORE_RADIUS)
        circles = np.outer(radii, np.exp(2j * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS))
        first, second = zeros.positions.T[..., np.newaxis]
        moduli = self._modulus(first + circles.real, second + circles.imag)
        return moduli.min(axis=1) > ISOLATED * moduli.max(axis=1)

    def _modulus(self, first: Array, second: Array) -> Array:
        return np.hypot(*(part.ev(first, second) for part in self._parts))

    def _newton(self, starts: Array) -> Array:
        positions = starts
        for _ in range(NEWTON_ITERATIONS):
            values = np.array([part.ev(*positions.T) for part in self._parts]).T
            slopes = np.array([[part.ev(*positions.T, dx=1), part.ev(*positions.T, dy=1)] for part in self._parts])
            jacobians = np.moveaxis(slopes, -1, 0)
            step = np.einsum("nij,nj->ni", np.linalg.pinv(jacobians, rcond=SINGULAR_JACOBIAN), values)
            step = np.clip(step, -LONGEST_NEWTON_STEP, LONGEST_NEWTON_STEP)
            positions = np.clip(positions - step, starts - FARTHEST_ZERO, starts + FARTHEST_ZERO)
        return positions

    def _merged(self, zeros: Zeros) -> Zeros:
        """One entry for zeros that the grid cannot tell apart, such as those into which it splits a multiple one."""
        positions = zeros.positions
        first, second = KDTree(positions).query_pairs(SPLIT_DISTANCE, output_type="ndarray").T
        between = (positions[first] + positions[second]) / 2
        largest_nearby = nearest_values(ndimage.maximum_filter(np.abs(self._u), size=5), between)
        flat_between = self._modulus(*between.T) < FLAT_BETWEEN * largest_nearby
        too_close = np.hypot(*(positions[first] - positions[second]).T) < UNRESOLVED_DISTANCE
        linked = np.flatnonzero(flat_between | too_close)
        links = coo_array((np.ones(linked.size), (first[linked], second[linked])), shape=(len(positions),) * 2)
        _, group = connected_components(links, directed=False)
        centres = np.column_stack([np.bincount(group, each) / np.bincount(group) for each in positions.T])
        charges = np.bincount(group, zeros.charges).astype(int)
        return Zeros(centres, charges).where(charges != 0)

    def _multiple_zero(self, near: Array, order: int) -> Array:
        """The bottom of |u|^(2/order), which is a plain paraboloid there."""
        offsets = np.linspace(-FARTHEST_ZERO, FARTHEST_ZERO, 2 * FARTHEST_ZERO * STEPS_PER_CELL + 1)
        bowl = _spline(np.abs(self._u) ** (2 / order))(near[0] + offsets, near[1] + offsets)
        return near + offsets[list(np.unravel_index(np.argmin(bowl), bowl.shape))]


def _spline(values: Array) -> RectBivariateSpline:
    return RectBivariateSpline(*map(np.arange, values.shape), values, kx=SPLINE_DEGREE, ky=SPLINE_DEGREE)
