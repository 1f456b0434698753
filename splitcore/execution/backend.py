"""What a backend does, and the conventions that both share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.stages import Stage, Transform
from splitcore.grid import Grid, mode_numbers, offsets

Kernel = Callable[[Array, Array], Array]
"""`kernel(u, out)` writes its result to `out`, which may be `u`. Both are C-ordered, of shape (components, *grid).

It returns one *reading* per forward sweep, if it was asked to watch: the sums of |u|² over the outermost points of
the axis, over its highest modes, and over everything, all in one normalisation.
"""


class Survey(NamedTuple):
    """`moments[k, component]` is Σ|u|² z zᵀ, z = (1, z₁ … zₙ), with axis k − 1 in Fourier space, or none if k = 0."""

    moments: Array
    readings: Array  # one per axis


class Backend(Protocol):
    def compile(self, plan: Sequence[Stage | Transform], real: bool, watch: bool) -> Kernel:
        """A plan of sweeps, factors, weights, mixes, real parts and local interactions."""

    def survey(self, u: Array) -> Survey: ...


def variable(grid: Grid, axis: int, fourier: bool, real: bool) -> tuple[Array, Array]:
    """The values of z and of z² along an axis.

    On an even axis the highest mode stands for +ξ and −ξ at once. For a real field its ξ is therefore 0 and only its
    ξ² counts: the field stays real, its norm cannot grow, and merging two factors is still exact.
    """
    z = grid.wavenumbers[axis] if fourier else offsets(grid, axis)
    square = z**2
    if fourier and real and z.size % 2 == 0:
        z[z.size // 2] = 0
    return z, square


def rim(size: int, fourier: bool) -> Array:
    """The indices of the outermost points of an axis, or of its highest modes."""
    if fourier:  # two on each side, as symmetry can empty one of them; but never the lowest modes
        modes = np.abs(mode_numbers(size))
        return np.flatnonzero(modes >= max(1, size // 2 - (size >= 16)))
    return np.unique([0, size - 1])
