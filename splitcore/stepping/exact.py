"""The exact flow of one part of a symbol as certified stages, in as many substeps as it takes."""

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import Certificate, amplification_rate, in_grid_units
from splitcore.algebra.chebyshev import Piece
from splitcore.algebra.coefficients import general_factors
from splitcore.algebra.factor import one_factor
from splitcore.algebra.flow import Flow, expm1, fastest_rate
from splitcore.algebra.symbol import is_mixed, phase_space_indices, position_indices
from splitcore.algebra.time_dependent import TimeDependentGenerator
from splitcore.arrays import Array
from splitcore.contracts.method import Part
from splitcore.contracts.stages import Stage
from splitcore.errors import InputError, NotApplicable
from splitcore.grid import Grid
from splitcore.stepping.factoring import Factored, factorise

LARGEST_RESIDUAL = 1e-12
"""Sound factors miss their flow by a few roundings. Beyond this they are wrong, or a small pivot has cost digits."""

LARGEST_OVERSHOOT = 1.15
"""The margin that a grid needs beyond the solution, for what the factors do to the field within a step."""

LARGEST_TIED_OVERSHOOT = math.sqrt(2) * LARGEST_OVERSHOOT
"""For `mixed_factors`: a damping such as (xⱼ + ξⱼ)² is a multiplier only after a shear by 45°, whatever the step."""

LARGEST_AMPLIFICATION = 2.0
"""Of a substep, as a logarithm. Round-off, and what the grid cuts off the field, then grow less than tenfold."""

LARGEST_IMBALANCE = 0.03
"""A margin below the imbalance at which noise begins to grow at the edge of the grid, for random symbols."""

MOST_SUBSTEPS = 100_000
"""The stages of a step are all held in memory."""

MOST_DIVISION = 16
"""Factors that still fail in this many times the substeps that the flow's speed asks for will not mend."""

MOST_DIVISION_OF_CHIRPS = 4
"""Chirps shrink only as the root of the step. Divided further than this, they cost more than a resampling."""

GROWTH = 1.25
"""From one number of substeps to the next that is tried, so that at most a quarter is wasted."""

MOST_GROWTH = 4
"""The same, for factors that amplify far too much."""

COUNT_ROUND_OFF = 1e-9
"""A step that exceeds a whole number of substeps by less than this gets no further one."""


class PartFlow(NamedTuple):
    """`over(starts, durations)` gives T − I for each interval; `rate` is that of the fastest mode."""

    over: Callable[[Array, Array], Array]
    rate: float


def flows_of(generators: Array, pieces: Sequence[Piece] | None) -> PartFlow:
    """`generators` is one matrix, or samples at the points of the pieces."""
    if generators.ndim > 2 and pieces is not None and (generators != generators[0]).any():
        time_dependent = TimeDependentGenerator(pieces, generators)
        return PartFlow(time_dependent.flows, time_dependent.rate)
    matrix = generators.reshape(-1, *generators.shape[-2:])[0]

    def over(starts: Array, durations: Array) -> Array:
        distinct, which = np.unique(durations, return_inverse=True)
        return expm1(distinct[:, None, None] * matrix)[which]

    return PartFlow(over, fastest_rate(matrix))


class PartStages(NamedTuple):
    """The flow of one part over some intervals."""

    stages: list[list[Stage]]  # for each interval
    residual: float | None  # None if some stage is not a factor
    substeps: int  # in each interval
    real: bool  # whether every stage keeps a real field real


def exact_stages(
    part: Part, generators: Array, flows: PartFlow, starts: Array, durations: Array, grid: Grid, by_default: bool
) -> PartStages:
    """Divide the intervals into equal substeps until each factorisation is certified and stays on the grid."""
    longest = float(np.abs(durations).max())
    reaches = flows.rate * longest / part.reach
    count = _whole_substeps(reaches)
    if count > MOST_SUBSTEPS:
        raise InputError(f"dt is too long: one step would need {count:.3g} exact substeps; shorten it")
    limits = _limits(part, by_default)
    rate = _distortion_rate(part, generators, grid, limits)
    most = min(MOST_SUBSTEPS, MOST_DIVISION * max(count, _whole_substeps(rate * longest)))
    is_constant = generators.ndim == 2
    while True:
        factored = _in_substeps(part, flows, starts, durations, count, grid, is_constant)
        found = factored.certificate
        if found is None:
            return PartStages(factored.stages, None, count, factored.real)
        fault = _fault(found, limits)
        if fault is None:
            return PartStages(factored.stages, found.residual, count, factored.real)
        has_chirps = not part.symbol.is_hamiltonian and part.symbol.is_real and not factored.real
        if has_chirps and found.residual <= limits.residual:
            most = _whole_substeps(MOST_DIVISION_OF_CHIRPS * reaches)
        if count >= most:
            remedy = "; a shorter dt may do" if most == MOST_SUBSTEPS else ""
            raise NotApplicable(f"its factors {fault} even in {count} substeps (residual {found.residual:.1e}){remedy}")
        count = math.ceil(_growth(found, limits) * count)


def _may_amplify(part: Part) -> bool:
    """A part that is one multiplier, or is Hamiltonian or real, amplifies no more than its equation does."""
    return part.factorise is not one_factor and is_mixed(part.symbol)


def _limits(part: Part, by_default: bool) -> Certificate:
    """The worst certificate that will do.

    The overshoot is that of a field that fills the grid, which one that diffuses seldom does. So for a part that only
    damps it is bounded only if the method was chosen `by_default`; one that the user names keeps the paper's steps.
    """
    symbol = part.symbol
    if symbol.is_hamiltonian:
        return Certificate(LARGEST_RESIDUAL, LARGEST_OVERSHOOT)
    if not _may_amplify(part):
        return Certificate(LARGEST_RESIDUAL, LARGEST_OVERSHOOT if by_default else math.inf)
    overshoot = LARGEST_TIED_OVERSHOOT if part.factorise is general_factors else LARGEST_OVERSHOOT
    if not (by_default or (symbol - symbol.constant).matrix.imag.any()):
        overshoot = math.inf
    return Certificate(LARGEST_RESIDUAL, overshoot, LARGEST_AMPLIFICATION, LARGEST_IMBALANCE)


def _distortion_rate(part: Part, generators: Array, grid: Grid, limits: Certificate) -> float:
    """How fast the factors outgrow these limits. A pure shear has no fast mode, and may need dividing all the same."""
    scaled = np.abs(in_grid_units(generators, grid))
    if limits.amplification == math.inf:
        positions = position_indices(grid.ndim)
        return float(scaled[..., positions, positions].max())
    phase_space = phase_space_indices(grid.ndim)
    return max(scaled[..., phase_space, :].max(), amplification_rate(part.symbol, grid) / limits.amplification)


def _fault(found: Certificate, limits: Certificate) -> str | None:
    """What is wrong with the factors, if anything. NaN is never within a limit."""
    if not found.residual <= limits.residual:
        return "miss the flow"
    if not found.overshoot <= limits.overshoot:
        return "would push the field off the grid"
    if not found.amplification <= limits.amplification:
        return f"would amplify noise by exp({found.amplification:.3g})"
    if not found.imbalance <= limits.imbalance:
        return "would let noise grow at the edge of the grid"
    return None


def _growth(found: Certificate, limits: Certificate) -> float:
    """How many times more substeps to try. Amplification and imbalance seldom fall faster than a substep's cube."""
    if limits.amplification == math.inf or not found.residual <= limits.residual:
        return GROWTH
    too_much = max(found.amplification / limits.amplification, found.imbalance / limits.imbalance)
    return float(np.clip(np.cbrt(too_much), GROWTH, MOST_GROWTH))


def _whole_substeps(count: float) -> int:
    return max(1, math.ceil(count - COUNT_ROUND_OFF))


def _in_substeps(
    part: Part, flows: PartFlow, starts: Array, durations: Array, count: int, grid: Grid, is_constant: bool
) -> Factored:
    """The stages of each interval, taken in `count` substeps."""
    lengths = durations / count
    if not is_constant:
        starts, lengths = (starts[:, None] + lengths[:, None] * np.arange(count)).ravel(), lengths.repeat(count)
    try:
        with np.errstate(all="ignore"):
            factored = factorise(part, Flow(flows.over(starts, lengths), lengths, grid), _may_amplify(part))
    except np.linalg.LinAlgError:
        return Factored([], Certificate(residual=math.inf), real=False)
    substeps = factored.stages
    if is_constant:  # the first substep of an interval stands for all of them
        return factored._replace(stages=[stages * count for stages in substeps])
    return factored._replace(stages=[list(chain(*substeps[i : i + count])) for i in range(0, len(substeps), count)])
