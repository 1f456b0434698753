"""Whether a symbol can be solved on a grid, and whether a factorisation of its flow can be used there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from splitcore.algebra.amplification import amplification
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow, partial_flows, real_if_possible
from splitcore.algebra.round_off import NEGLIGIBLE, ROUND_OFF
from splitcore.algebra.symbol import Symbol, phase_space_indices, sliced
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.grid import Grid

DIRECTION_ERROR = 1e-8
"""How far round-off may tilt an eigenvector whose eigenvalue is small: the square root of the precision."""

SIGNS = "check the signs, in ∂ₜu = −pʷu"
UNBOUNDED_ENERGY = (
    "damping lowers the energy, whose quadratic part has no least value, as when the rotation is faster than the trap. "
    "If a potential holds the field, give the trap at least the frequency of the rotation, and subtract what that "
    "adds from the potential"
)


class Certificate(NamedTuple):
    """How good a factorisation is.

    `residual` is the largest difference between the product of the factors' flows and T, relative to the largest
    entry met on the way. `overshoot` is how far the ball that fills the grid is stretched along any coordinate
    between two factors, relative to its extent at the ends of the step. Damping moves nothing, and is left out.
    `amplification` bounds the logarithm of the most by which the factors can magnify noise on the grid, beyond what
    they do to a field at its centre. It is 0 if each factor is largest there.
    `imbalance` says how well the factors make up for each other where a field wraps round the grid: see `_imbalance`.
    Infinity stands for no bound.
    """

    residual: float
    overshoot: float = math.inf
    amplification: float = math.inf
    imbalance: float = math.inf


def grid_units(grid: Grid) -> Array:
    """The largest value of each variable X on the grid: the radii of the box, and its highest wavenumbers.

    x₀ is 1, and its partner ξ₀ is a phase, which gets the largest value of any xⱼξⱼ.
    """
    radius, highest = np.array(grid.radius), np.pi / np.array(grid.spacing)
    return np.concatenate([[1], radius, [(radius * highest).max()], highest])


def in_grid_units(excess: Array, grid: Grid) -> Array:
    """A flow or a generator, for variables that are measured in `grid_units`."""
    units = grid_units(grid)
    return excess * units / units[:, None]


def require_well_posed(symbol: Symbol, grid: Grid) -> None:
    """Refuse a symbol whose real part is not bounded below. Only a real term linear in x may grow.

    Terms are compared by their size on the grid, so that the answer does not depend on the units.
    """
    if symbol.is_hamiltonian:
        return
    units, phase_space = grid_units(grid), phase_space_indices(symbol.ndim)
    momenta = slice(symbol.ndim, None)  # among the variables of phase space
    rows = (symbol.matrix * np.outer(units, units))[..., phase_space, :]
    quadratic, linear = rows.real[..., phase_space], rows.real[..., :1]
    tolerance = ROUND_OFF * np.abs(rows[..., phase_space]).max()
    if (least := np.linalg.eigvalsh(quadratic).min(axis=-1)).min() < -tolerance:
        worst = sliced(symbol, int(least.argmin())) if least.ndim == 1 else symbol
        backward = np.linalg.eigvalsh(quadratic[..., momenta, momenta]).min() < -tolerance
        cause = "backward diffusion amplifies the finest modes" if backward else "the field grows"
        remedy = UNBOUNDED_ENERGY if _is_damped_hamiltonian(rows[..., phase_space]) and not backward else SIGNS
        raise InputError(
            f"the equation is ill-posed: the real part of its symbol is not positive semi-definite, so {cause} "
            f"without bound (real part: {worst.damping}); {remedy}"
        )
    diffusions, directions = np.linalg.eigh(quadratic[..., momenta, momenta])
    undamped = np.where((diffusions <= tolerance)[..., None, :], directions, 0)
    undamped_linear = undamped @ undamped.mT @ linear[..., momenta, :]
    if np.abs(undamped_linear).max() > DIRECTION_ERROR * np.abs(linear).max() + tolerance:
        raise InputError(
            "the equation is ill-posed: a real term linear in ξ, with no diffusion to hold it, amplifies the finest "
            "modes without bound; a drift has an imaginary coefficient, as in 1j * velocity * ξ"
        )


def _is_damped_hamiltonian(forms: Array) -> bool:
    """Whether each form is (i + γ)H, with a real H and a real γ."""
    energy, damping = (part.reshape(*forms.shape[:-2], -1) for part in (forms.imag, forms.real))
    overlap = np.abs((energy * damping).sum(axis=-1))
    parallel = np.linalg.norm(energy, axis=-1) * np.linalg.norm(damping, axis=-1)
    return bool(energy.any() and np.allclose(overlap, parallel, rtol=DIRECTION_ERROR, atol=0))


def amplification_rate(symbol: Symbol, grid: Grid) -> float:
    """How fast the damping's terms other than squares would amplify the corners of the grid, each by itself."""
    units = grid_units(grid)
    cross_terms = np.abs(symbol.matrix.real) * np.outer(units, units) * (1 - np.eye(len(units)))
    return float(cross_terms.sum(axis=(-2, -1)).max())


def certify(factors: Sequence[Factor | Dilation], flow: Flow, may_amplify: bool) -> Certificate:
    """Multiply the flows of the factors up, and compare them with `flow` and with the grid.

    The amplification and the imbalance are worked out only for factors that `may_amplify`.
    """
    target = in_grid_units(flow.excess, flow.grid)
    excesses = [np.zeros(target.shape), *(real_if_possible(factor.excess) for factor in factors)]
    path = in_grid_units(np.stack(partial_flows(excesses)), flow.grid)
    size = max(np.abs(path).max(), np.abs(target).max(), np.finfo(float).tiny)
    residual = float(np.abs(path[-1] - target).max() / size)

    if np.iscomplexobj(path):  # the real part of a factor's flow is the motion, and the imaginary part the damping
        path = in_grid_units(np.stack(partial_flows(excess.real for excess in excesses)), flow.grid)
    phase_space = phase_space_indices(flow.grid.ndim)
    # A flow takes the unit ball as far along a coordinate as the norm of that row.
    extent = np.linalg.norm(np.eye(len(phase_space)) + path[..., phase_space[:, None], phase_space], axis=-1)
    overshoot = float((extent / np.maximum(extent[0], extent[-1])).max())
    if not (may_amplify and np.isfinite(residual)):
        return Certificate(residual, overshoot)
    multipliers = [factor for factor in factors if isinstance(factor, Factor)]
    largest_gain = amplification(multipliers, flow.grid)
    return Certificate(residual, overshoot, largest_gain, _imbalance(multipliers, flow.grid) if largest_gain else 0.0)


def _imbalance(factors: Sequence[Factor], grid: Grid) -> float:
    """The greatest gain of all the factors at one point of phase space, as a share of their greatest damping.

    Inside the grid a point moves between two factors just so that their gains cancel. One that wraps round the edge
    does not, and its noise then grows or decays with the plain sum of the exponents.
    """
    units, phase_space = grid_units(grid), phase_space_indices(grid.ndim)
    forms = [(factor.matrix * np.outer(units, units))[..., phase_space[:, None], phase_space] for factor in factors]
    rates = np.linalg.eigvalsh(np.real(sum(forms)))
    noise = NEGLIGIBLE * np.max(sum(map(np.abs, forms)), axis=(-2, -1))
    gain, damping = -rates[..., 0], np.abs(rates).max(axis=-1)
    return float(np.divide(gain, damping, out=np.zeros(gain.shape), where=gain > noise).max())
