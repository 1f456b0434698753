"""Whether a field runs on across the seam of an axis, where its two ends would meet."""

import numpy as np

from splitcore.arrays import Array

VANISHES = 2e-7  # a field with a smaller share of its norm at the edge needs no axis to be periodic
DIFFERENCES = 6  # the order of the differences that show a seam; a smooth field all but cancels in them
NEAR_THE_SEAM = 12  # cells
ROUGHER = 10  # times the field near it, for a seam to show


def runs_on(u: Array, axis: int) -> bool:
    """Whether the field crosses the edge, as opposed to vanishing there or being cut off by it."""
    size = u.shape[axis]
    at_edge = np.linalg.norm(u.take([0, -1], axis))
    if at_edge <= VANISHES * np.linalg.norm(u):
        return False
    if size // 2 <= DIFFERENCES:  # too few points to tell a seam from the rest
        return True
    reach = min(NEAR_THE_SEAM, size // 2)
    lines = np.moveaxis(u.take(np.arange(-reach, reach), axis), axis, -1).reshape(-1, 2 * reach)
    roughness = np.linalg.norm(np.diff(lines, DIFFERENCES), axis=0)
    starts = np.arange(len(roughness)) - reach
    spans_the_seam = (starts < 0) & (starts + DIFFERENCES >= 0)
    seam = roughness[spans_the_seam].max()
    # A kink that would not change the edge value by half over the whole box is a tail on a background that runs on.
    is_slight = seam / DIFFERENCES * size < at_edge / 2
    return bool(is_slight or seam <= ROUGHER * roughness[~spans_the_seam].max())
