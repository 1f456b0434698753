"""Take away what diffusion has spread across the seam, from an edge where the drift leaves to one where it enters.

Diffusion acts through Fourier series, for which the two edges are neighbours. The drift would carry that mass through
the box again.
"""

import numpy as np

from splitcore.arrays import Array

LEAST_WIDTH = 1.5  # cells; a Fourier series spreads a cut so far however weak the diffusion is
MOST_LEAKED = 2  # times the value at the other edge, beyond which the field is surely the box's own
REACH = 6  # widths, after which a Gaussian is below 2e-8


def without_leak(u: Array, axis: int, at_edges: Array, width: float) -> Array:
    """`axis` counts from the end. `at_edges` has the drift along it on its first and last plane.

    Diffusion has spread each point over `width` cells. No more is taken than can have come from the other edge, so a
    field that vanishes there is left as it is.
    """
    first, last = np.split(np.moveaxis(at_edges, axis, -1), 2, -1)
    width, u = max(width, LEAST_WIDTH), u.copy()
    cells = np.arange(min(int(REACH * width), u.shape[axis] // 2))
    profile = MOST_LEAKED * np.exp(-((cells / width) ** 2) / 2)
    lines = np.moveaxis(u, axis, -1)
    for downstream, runs_through in ((lines, (first >= 0) & (last > 0)), (lines[..., ::-1], (last <= 0) & (first < 0))):
        near = downstream[..., : len(cells)]
        most = np.where(runs_through, np.abs(downstream[..., -1:]) * profile, 0)
        near -= np.sign(near) * np.minimum(np.abs(near), most)
    return u
