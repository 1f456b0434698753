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

WIDER_RADII = (1.5, 2.5, 4, 6)
"""A nodal line crosses all these circles, whereas a neighbouring vortex lies on one at most."""

ROUND_CORE = 0.2
"""A circle on which |u| keeps this share of its largest value crosses no nodal line, however faint the field is."""

SIGN_CHANGE = 0.75 * np.pi
"""A larger step of the phase between neighbours is a change of sign: a resolved flow has a smaller one."""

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


def beside_a_nodal_line(u: Array, dense: Array) -> Array:
    """The dense points from which the field changes sign on the way to a dense neighbour."""
    beside = np.zeros(u.shape, bool)
    for before, after in ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])):
        jump = np.abs(np.angle(u[after] * u[before].conj()))
        crosses = dense[before] & dense[after] & (jump > SIGN_CHANGE)
        beside[before] |= crosses
        beside[after] |= crosses
    return beside


def nearest_values(values: Array, positions: Array) -> Array:
    indices = np.clip(np.rint(positions).astype(int), 0, np.array(values.shape) - 1)
    return values[tuple(indices.T)]


class SplineField:
    """A field between its points, by splines, which unlike Fourier series do not need it to be periodic.

    `noise` is the modulus below which the field may be noise alone.
    """

    def __init__(self, u: Array, noise: float) -> None:
        self._u, self._noise = u, noise
        self._parts = [_spline(u.real), _spline(u.imag)]

    def zeros(self, turns: Array) -> tuple[Zeros, Array]:
        """The zeros in the cells whose `turns`, as from `windings`, are not 0; and whether each is isolated.

        One that is not lies on a nodal line. The phase jumps by π there, so the sign of its winding is an accident.
        """
        cell_centres = np.argwhere(turns) + 0.5
        zeros, extents = self._merged(Zeros(self._newton(cell_centres), turns[turns != 0]))
        for k in np.flatnonzero(np.abs(zeros.charges) > 1):
            zeros.positions[k] = self._multiple_zero(zeros.positions[k], order=abs(zeros.charges[k]))
        return zeros, self._are_isolated(zeros, extents)

    def _are_isolated(self, zeros: Zeros, extents: Array) -> Array:
        """Whether the field keeps away from zero on a circle round all the pieces of each."""
        radii = np.where(np.abs(zeros.charges) > 1, MULTIPLE_CORE_RADIUS, SIMPLE_CORE_RADIUS)
        radii = np.maximum(radii, extents + SIMPLE_CORE_RADIUS)
        close_by = self._on_circles(zeros, radii)
        # Newton's method can be thrown off a nodal line. The circle must then be wide enough to reach back.
        is_a_zero = self._modulus(*zeros.positions.T) < close_by.min(axis=1) / 2
        radii = np.where(is_a_zero, radii, np.maximum(radii, 2 * FARTHEST_ZERO))
        is_clear_close_by = close_by.min(axis=1) > ISOLATED * close_by.max(axis=1)
        # Noise breaks a nodal line into true zeros. But between them the field stays within the noise.
        is_clear_further_out = np.zeros(len(radii), bool)
        for radius in WIDER_RADII:
            moduli = self._on_circles(zeros, np.maximum(radii, radius))
            least, largest = moduli.min(axis=1), moduli.max(axis=1)
            is_clear_further_out |= least > np.clip(self._noise, ISOLATED * largest, ROUND_CORE * largest)
        return (extents < SPLIT_DISTANCE) & is_clear_close_by & is_clear_further_out

    def _on_circles(self, zeros: Zeros, radii: Array) -> Array:
        """|u| on a circle round each zero, in one row for each."""
        circles = np.outer(radii, np.exp(2j * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS))
        first, second = zeros.positions.T[..., np.newaxis]
        return self._modulus(first + circles.real, second + circles.imag)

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

    def _merged(self, zeros: Zeros) -> tuple[Zeros, Array]:
        """One entry for zeros that the grid cannot tell apart, and the distance from it to the farthest of them."""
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
        extents = np.zeros(len(centres))
        np.maximum.at(extents, group, np.hypot(*(positions - centres[group]).T))
        return Zeros(centres, charges).where(charges != 0), extents[charges != 0]

    def _multiple_zero(self, near: Array, order: int) -> Array:
        """The bottom of |u|^(2/order), which is a plain paraboloid there."""
        offsets = np.linspace(-FARTHEST_ZERO, FARTHEST_ZERO, 2 * FARTHEST_ZERO * STEPS_PER_CELL + 1)
        bowl = _spline(np.abs(self._u) ** (2 / order))(near[0] + offsets, near[1] + offsets)
        return near + offsets[list(np.unravel_index(np.argmin(bowl), bowl.shape))]


def _spline(values: Array) -> RectBivariateSpline:
    return RectBivariateSpline(*map(np.arange, values.shape), values, kx=SPLINE_DEGREE, ky=SPLINE_DEGREE)
