"""Whether a symbol can be solved on a grid, and whether a factorisation of its flow can be used there."""

from collections.abc import Sequence

import numpy as np

from splitcore.algebra.coefficients import partial_flows
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow, real_if_possible
from splitcore.algebra.symbol import ROUND_OFF, Symbol, phase_space_indices
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.grid import Grid


def grid_units(grid: Grid) -> Array:
    """The largest value of each variable X on the grid: the radii of the box, and its highest wavenumbers."""
    radius, highest = np.array(grid.radius), np.pi / np.array(grid.spacing)
    return np.concatenate([[1], radius, [(radius * highest).max()], highest])


def in_grid_units(excess: Array, grid: Grid) -> Array:
    units = grid_units(grid)
    return excess * units / units[:, None]


def require_well_posed(symbol: Symbol, grid: Grid) -> None:
    """Refuse a symbol whose real part is not bounded below. Only a real term linear in x may grow.

    Terms are compared by their size on the grid, so that the answer does not depend on the units.
    """
    if symbol.is_hamiltonian:
        return
    n, units = symbol.ndim, grid_units(grid)
    moving = phase_space_indices(n)
    rows = (symbol.matrix * np.outer(units, units))[..., moving, :]
    square, linear = rows.real[..., moving], rows.real[..., :1]
    rates, directions = np.linalg.eigh(square)
    tolerance = ROUND_OFF * np.abs(rows[..., moving]).max()
    if rates.min() < -tolerance:
        backward = np.linalg.eigvalsh(square[..., n:, n:]).min() < -tolerance
        cause = "backward diffusion amplifies the finest modes" if backward else "the field grows"
        raise InputError(
            f"the equation is ill-posed: the real part of its symbol is not positive semi-definite, so {cause} "
            f"without bound (real part: {symbol.damping}); check the signs, in ∂ₜu = −pʷu"
        )
    undamped = directions * (rates <= tolerance)[..., None, :]
    if np.abs((undamped @ undamped.mT @ linear)[..., n:, :]).max() > 1e-8 * np.abs(linear).max() + tolerance:
        raise InputError(
            "the equation is ill-posed: a real term linear in ξ, with no diffusion to hold it, amplifies the finest "
            "modes without bound; a drift has an imaginary coefficient, as in 1j * velocity * ξ"
        )


def certify(factors: Sequence[Factor | Dilation], flow: Flow) -> tuple[float, float]:
    """The residual and the overshoot of a factorisation.

    The residual is the largest difference between the product of the factors' flows and T, relative to the largest
    entry met on the way. The overshoot is how far the ball that fills the grid is stretched along any coordinate
    between two factors, relative to its extent at the ends of the step. It is 1 for flows that damp.
    """
    n = flow.grid.ndim
    target = in_grid_units(flow.excess, flow.grid)
    excesses = [np.zeros(target.shape), *(real_if_possible(factor.excess) for factor in factors)]
    path = in_grid_units(np.stack(partial_flows(excesses)), flow.grid)
    size = max(np.abs(path).max(), np.abs(target).max(), np.finfo(float).tiny)
    residual = float(np.abs(path[-1] - target).max() / size)

    moving = phase_space_indices(n)
    path = path[..., moving[:, None], moving]
    if np.abs(path.imag).max() > 1e-12 * size:
        return residual, 1.0
    extent = np.linalg.norm(np.eye(2 * n) + path.real, axis=-1)
    return residual, float((extent / np.maximum(extent[0], extent[-1])).max())
