"""Two numbers that say whether a factorisation can be used: its residual, and the room it takes on the grid."""

from collections.abc import Sequence

import numpy as np

from splitcore.algebra.coefficients import partial_flows
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow
from splitcore.arrays import Array
from splitcore.grid import Grid


def in_grid_units(excess: Array, grid: Grid) -> Array:
    """A flow with positions in radii of the box and momenta in highest wavenumbers."""
    radius, highest = np.array(grid.radius), np.pi / np.array(grid.spacing)
    unit = np.concatenate([[1], radius, [(radius * highest).max()], highest])
    return excess * unit / unit[:, None]


def certify(factors: Sequence[Factor | Dilation], flow: Flow) -> tuple[float, float]:
    """The residual and the overshoot of a factorisation.

    The residual is the largest difference between the product of the factors' flows and T, relative to the largest
    entry met on the way. The overshoot is how far the ball that fills the grid is stretched along any coordinate
    between two factors, relative to its extent at the ends of the step. It is 1 for flows that damp.
    """
    n = flow.grid.ndim
    target = in_grid_units(flow.excess, flow.grid)
    excesses = [np.zeros_like(target), *(factor.excess for factor in factors)]
    path = in_grid_units(np.stack(partial_flows(excesses)), flow.grid)
    size = max(np.abs(path).max(), np.abs(target).max(), np.finfo(float).tiny)
    residual = float(np.abs(path[-1] - target).max() / size)

    moving = np.r_[1 : n + 1, n + 2 : 2 * n + 2]
    path = path[..., moving[:, None], moving]
    if np.abs(path.imag).max() > 1e-12 * size:
        return residual, 1.0
    extent = np.linalg.norm(np.eye(2 * n) + path.real, axis=-1)
    return residual, float((extent / np.maximum(extent[0], extent[-1])).max())
