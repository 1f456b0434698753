"""The flow of any well-posed symbol that mixes oscillation and damping, as ESQM's factors and real dilations.

ESQM brings each pivot to 1 with a kick exp(−½iwxⱼ²). For a symbol with the terms sξⱼ² + rxⱼξⱼ that w is about r/s
however short the step, and unless it is real the kick amplifies the edge of the box without measure. But the pivot
only has to be real, since a dilation does the rest; and w = Re r/Re s makes it so.

That kick may throw the field beyond the highest mode. With the term qxⱼ², a drift by Re r/Re q serves as well, and
(Re r)² ≤ 4·Re s·Re q in a well-posed symbol: so one of the two shears the grid's phase space by 45° at most.
"""

from typing import NamedTuple

import numpy as np

from splitcore.algebra.amplification import balanced
from splitcore.algebra.certificate import grid_units, in_grid_units
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow, compose
from splitcore.algebra.round_off import NEGLIGIBLE
from splitcore.algebra.shears import between_kicks, shared_loss
from splitcore.algebra.symbol import constant_momentum_index, momentum_indices, phase_space_indices, position_indices
from splitcore.arrays import Array
from splitcore.grid import Grid

GENTLE = 0.25
"""A kick of this `cost` stretches phase space by 3% at most, which is not worth a dilation or a transform."""

KICK_AMPLIFICATION, KICK_IMBALANCE = 0.5, 0.01
"""What imaginary kicks of cost 1 on all the axes may add to a `Certificate`: a small part of what it is allowed."""


class _Pivot(NamedTuple):
    """A kick exp(−½i·weight·x²), in the units of the grid, and the excess over 1 at which it leaves the pivot."""

    weight: complex
    stretch: float
    cost: float  # 1 for a real kick that takes the edge of the box to the highest mode


def is_real_on_grid(flow: Flow, blocks: str) -> bool:
    """Whether the imaginary parts of these of the blocks "abcd" are round-off, in every step."""
    excess = _without_constant(flow)
    by_name = dict(zip("abcd", Flow(excess, flow.duration, flow.grid).blocks(), strict=True))
    noise = NEGLIGIBLE * np.abs(excess).max(axis=(-2, -1), keepdims=True)
    return all((np.abs(by_name[name].imag) <= noise).all() for name in blocks)


def mixed_factors(flow: Flow) -> list[Factor | Dilation]:
    """The stages of a single flow, in the order in which they act."""
    grid, n = flow.grid, flow.grid.ndim
    scaled = _without_constant(flow)
    noise = NEGLIGIBLE * np.abs(scaled).max()
    prices = _prices(scaled, grid)
    exchanged = [_is_better_exchanged(scaled, axis, prices[axis], noise) for axis in range(n)]
    exchange = _exchange(exchanged)

    _, b, _, d = Flow(exchange @ scaled @ exchange.T, flow.duration, grid).blocks()
    excess = exchange @ flow.excess @ exchange.T
    loss = shared_loss(Flow(excess, flow.duration, grid).blocks()[2])
    x_units, xi_units = np.split(np.abs(exchange) @ grid_units(grid), 2)
    to_grid_units = x_units / xi_units[:, None]
    pivots = _real_pivots((d + 2 * (loss * to_grid_units) @ b).mT, b.mT, prices, noise)
    last_kick = loss + np.diag([0, *(pivot.weight for pivot in pivots)]) / to_grid_units / 2

    # The dilations come last, so they are undone first; and the kick that is moved past them is rescaled.
    dilations = [Dilation(axis, float(pivot.stretch), n) for axis, pivot in enumerate(pivots) if pivot.stretch]
    for dilation in dilations:
        excess = compose(_inverse(dilation).excess, excess)
    scales = 1 + np.array([0, *(pivot.stretch for pivot in pivots)])
    factors = between_kicks(*Flow(excess, flow.duration, grid).blocks(), last_kick / np.outer(scales, scales))
    return [
        *balanced([_exchanged_back(factor, exchanged) for factor in factors], grid),
        *(_inverse(dilation) if exchanged[dilation.axis] else dilation for dilation in dilations),
    ]


def _without_constant(flow: Flow) -> Array:
    """T − I in the units of the grid, but for the entry that holds a uniform phase, gain or loss."""
    excess = in_grid_units(flow.excess, flow.grid)
    excess[..., constant_momentum_index(flow.grid.ndim), 0] = 0
    return excess


def _prices(excess: Array, grid: Grid) -> Array:
    """For each axis, how much more the imaginary part of a kick's weight costs than the real part.

    The weight i amplifies by RK/2 = πN/4. It also turns oscillation into gain, which the damping must outweigh.
    """
    phase_space = phase_space_indices(grid.ndim)
    quadratic = excess[np.ix_(phase_space, phase_space)]
    damping = np.abs(quadratic.imag).max()
    imbalance = np.abs(quadratic).max() / damping if damping else 0
    return np.maximum(np.pi * np.array(grid.shape) / 4 / KICK_AMPLIFICATION, imbalance / KICK_IMBALANCE) * grid.ndim


def _gentlest(excess: complex, spare: complex, price: float, noise: float) -> _Pivot:
    """The kick that makes excess + weight·spare zero, if it is gentle; or else the least that makes it real.

    The imaginary part of a weight, which amplifies, costs `price` times as much as the real part.
    """

    def cost(weight: complex) -> float:
        return float(np.hypot(weight.real, price * weight.imag))

    if abs(excess) <= noise:
        return _Pivot(0, 0, 0)
    if spare and cost(-excess / spare) <= GENTLE:
        return _Pivot(-excess / spare, 0, cost(-excess / spare))
    if abs(excess.imag) <= noise:
        return _Pivot(0, excess.real, 0)
    if not spare:
        return _Pivot(0, excess.real, np.inf)  # and the residual will refuse the factors
    direction = complex(spare.imag, spare.real / price**2)
    weight = -excess.imag * direction / (direction * spare).imag
    return _Pivot(weight, (excess + weight * spare).real, cost(weight))


def _real_pivots(excess: Array, spare: Array, prices: Array, noise: float) -> list[_Pivot]:
    """As `unit_pivot_weights`, for pivots that need only be real. Those of the axes follow that of the constant."""
    excess, spare, pivots = excess.copy(), spare.copy(), []
    for k, price in enumerate(prices.tolist(), start=1):
        pivot = _gentlest(excess[k, k], spare[k, k], price, noise)
        column = (excess[:, k] + pivot.weight * spare[:, k]) / (1 + pivot.stretch)
        excess -= np.outer(column, excess[k])
        spare -= np.outer(column, spare[k])
        pivots.append(pivot)
    return pivots


def _is_better_exchanged(excess: Array, axis: int, price: float, noise: float) -> bool:
    """Whether a drift serves this axis better than a kick: it is gentler, or is gentle and saves a dilation."""
    n = len(excess) // 2 - 1
    x, xi = position_indices(n).start + axis, momentum_indices(n).start + axis
    by_kick = _gentlest(excess[xi, xi], excess[x, xi], price, noise)
    by_drift = _gentlest(excess[x, x], -excess[xi, x], price, noise)
    if abs(by_kick.weight.real) > GENTLE or by_kick.cost > 1:
        return by_drift.cost < by_kick.cost
    return bool(by_kick.stretch) and not by_drift.stretch and by_drift.cost <= GENTLE


def _exchange(exchanged: list[bool]) -> Array:
    """The flow of a Fourier transform along these axes: (x, ξ) ↦ (ξ, −x)."""
    swapped = np.diag([False, *exchanged]).astype(float)
    kept = np.eye(len(swapped)) - swapped
    return np.block([[kept, swapped], [-swapped, kept]])


def _exchanged_back(factor: Factor, exchanged: list[bool]) -> Factor:
    """On an exchanged axis, the factor's x is ξ and its ξ is −x."""
    pairs = list(zip(factor.fourier, exchanged, strict=True))
    signs = np.array([1, *(-1 if space and is_exchanged else 1 for space, is_exchanged in pairs)])
    spaces = tuple(None if space is None else space != is_exchanged for space, is_exchanged in pairs)
    return Factor(factor.exponent * np.outer(signs, signs), spaces)


def _inverse(dilation: Dilation) -> Dilation:
    return Dilation(dilation.axis, -dilation.stretch / dilation.scale, dilation.ndim)
