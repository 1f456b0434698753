"""The filaments of a faint ripple in phase space, which the norm of the whole field hides.

The ripple is what a field has beyond its mean over the periodic positions. However faint, it alone makes the electric
field, and once its filaments have outrun the grid in v, that field comes back as if from nowhere.
"""

import math

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.axis_kinds import AxisKinds

LARGEST_SHARE = 1e-2  # of the ripple; more than this in the highest modes of v is the front of its filaments
ROUND_OFF = 1e-13  # of the norm of the field; a long run leaves so much in any mode
GROWTH = 10  # a ripple that starts as noise has no filaments until its highest modes hold so many times more
LEAST_PLANNED = 1e-3  # of the norm; a grid is planned for a ripple at least this strong, so that it holds its filaments


def with_a_plain_ripple(kinds: AxisKinds, u: Array) -> Array:
    """The field, with a faint ripple magnified."""
    if not kinds.has_ripples:
        return u
    mean = u.mean(tuple((np.flatnonzero(kinds.is_periodic) - len(kinds.kinds)).tolist()), keepdims=True)
    share = np.linalg.norm(u - mean) / np.linalg.norm(u)
    return mean + (u - mean) * (LEAST_PLANNED / share) if ROUND_OFF / LARGEST_SHARE < share < LEAST_PLANNED else u


class FilamentCheck:
    """For a field with velocities and periodic positions."""

    def __init__(self, kinds: AxisKinds, initial: Array) -> None:
        n = len(kinds.kinds)
        self._positions = tuple((np.flatnonzero(kinds.is_periodic) - n).tolist())  # counted from the end
        self._velocities = (np.flatnonzero(kinds.is_velocity) - n).tolist()
        self._ndim = n
        self._first_ripple, self._first_highest = self._ripple(initial), self._in_highest_modes(initial)

    def outrun(self, u: Array) -> Array:
        """For each axis, whether the filaments have reached its highest modes."""
        highest = self._in_highest_modes(u)
        # The first ripple is known, so most samples need no further pass over the field.
        is_suspect = highest > np.maximum(LARGEST_SHARE * self._first_ripple, GROWTH * self._first_highest)
        if not is_suspect.any():
            return is_suspect
        return is_suspect & (highest > max(LARGEST_SHARE * self._ripple(u), ROUND_OFF * float(np.linalg.norm(u))))

    def _ripple(self, u: Array) -> float:
        """Its norm, slab by slab, so that no second field is held."""
        slabs = np.moveaxis(u, self._positions[0], 0)
        mean = np.moveaxis(u.mean(self._positions, keepdims=True), self._positions[0], 0)[0]
        return math.hypot(*(float(np.linalg.norm(slab - mean)) for slab in slabs))

    def _in_highest_modes(self, u: Array) -> Array:
        """For each velocity, the norm of the ripple in the highest mode and its mirror image; 0 for the other axes."""
        norms = np.zeros(self._ndim)
        for axis in self._velocities:
            size = u.shape[axis]
            angles = 2 * np.pi * ((size - 1) // 2) * np.arange(size) / size
            waves = np.array([np.cos(angles), np.sin(angles)]) * math.sqrt(2 / size)
            modes = np.moveaxis(np.moveaxis(u, axis, -1) @ waves.T, -1, axis)
            norms[axis] = np.linalg.norm(modes - modes.mean(self._positions, keepdims=True))
        return norms
