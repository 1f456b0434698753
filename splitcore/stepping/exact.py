"""The exact flow of one part of a symbol as certified stages, in as many substeps as it takes."""

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import Certificate, certify, in_grid_units
from splitcore.algebra.chebyshev import Piece
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow, expm1, fastest_rate
from splitcore.algebra.symbol import position_indices
from splitcore.algebra.time_dependent import TimeDependentGenerator
from splitcore.arrays import Array
from splitcore.contracts.method import Part
from splitcore.contracts.stages import Stage
from splitcore.errors import InputError, NotApplicable
from splitcore.grid import Grid

LARGEST_RESIDUAL = 1e-12
"""Sound factors miss their flow by a few roundings. Beyond this they are wrong, or a small pivot has cost digits."""

LARGEST_OVERSHOOT = 1.15
"""The margin that a grid needs beyond the solution, for what the factors do to the field within a step."""

MOST_SUBSTEPS = 100_000
"""The stages of a step are all held in memory."""

MOST_DIVISION = 16
"""Factors that still fail in this many times the substeps that the flow's speed asks for will not mend."""

GROWTH = 1.25
"""From one number of substeps to the next that is tried, so that at most a quarter is wasted."""

COUNT_ROUND_OFF = 1e-9
"""A step that exceeds a whole number of substeps by less than this gets no further one."""


class Flows(NamedTuple):
    """`over(starts, durations)` gives T − I for each interval; `rate` is that of the fastest mode."""

    over: Callable[[Array, Array], Array]
    rate: float


def flows_of(generators: Array, pieces: Sequence[Piece] | None) -> Flows:
    """`generators` is one matrix, or samples at the points of the pieces."""
    if generators.ndim > 2 and pieces is not None and (generators != generators[0]).any():
        time_dependent = TimeDependentGenerator(pieces, generators)
        return Flows(time_dependent.flows, time_dependent.rate)
    matrix = generators.reshape(-1, *generators.shape[-2:])[0]

    def over(starts: Array, durations: Array) -> Array:
        distinct, which = np.unique(durations, return_inverse=True)
        return expm1(distinct[:, None, None] * matrix)[which]

    return Flows(over, fastest_rate(matrix))


class Exact(NamedTuple):
    """The flow of one part over some intervals."""

    stages: list[list[Stage]]  # for each interval
    residual: float | None  # None if some stage is not a factor
    substeps: int  # in each interval
    real: bool  # whether every stage keeps a real field real


class _Factored(NamedTuple):
    stages: list[list[Stage]]  # for each flow
    certificate: Certificate | None  # the worst; None if some stage is not a factor
    real: bool


def exact_stages(part: Part, generators: Array, flows: Flows, starts: Array, durations: Array, grid: Grid) -> Exact:
    """Divide the intervals into equal substeps until each factorisation is certified and stays on the grid."""
    longest = float(np.abs(durations).max())
    count = max(1, math.ceil(flows.rate * longest / part.reach - COUNT_ROUND_OFF))
    if count > MOST_SUBSTEPS:
        raise InputError(f"dt is too long: one step would need {count:.3g} exact substeps; shorten it")
    # A pure shear has no fast mode, and may need dividing all the same.
    positions = position_indices(grid.ndim)
    shear_rate = np.abs(in_grid_units(generators, grid)[..., positions, positions]).max()
    most = min(MOST_SUBSTEPS, MOST_DIVISION * max(count, math.ceil(shear_rate * longest)))
    is_constant = generators.ndim == 2
    while True:
        factored = _in_substeps(part, flows, starts, durations, count, grid, is_constant)
        if factored.certificate is None:
            return Exact(factored.stages, None, count, factored.real)
        residual, overshoot = factored.certificate
        if residual <= LARGEST_RESIDUAL and overshoot <= LARGEST_OVERSHOOT:
            return Exact(factored.stages, residual, count, factored.real)
        if count >= most:
            fault = "would push the field off the grid" if residual <= LARGEST_RESIDUAL else "miss the flow"
            raise NotApplicable(f"its factors {fault} even in {count} substeps (residual {residual:.1e})")
        count = math.ceil(GROWTH * count)


def _in_substeps(
    part: Part, flows: Flows, starts: Array, durations: Array, count: int, grid: Grid, is_constant: bool
) -> _Factored:
    """The stages of each interval, taken in `count` substeps."""
    lengths = durations / count
    if not is_constant:
        starts, lengths = (starts[:, None] + lengths[:, None] * np.arange(count)).ravel(), lengths.repeat(count)
    try:
        with np.errstate(all="ignore"):
            factored = _factorise(part, Flow(flows.over(starts, lengths), lengths, grid))
    except np.linalg.LinAlgError:
        return _Factored([], Certificate(residual=math.inf, overshoot=math.inf), real=False)
    substeps = factored.stages
    if is_constant:  # the first substep of an interval stands for all of them
        return factored._replace(stages=[stages * count for stages in substeps])
    return factored._replace(stages=[list(chain(*substeps[i : i + count])) for i in range(0, len(substeps), count)])


def _factorise(part: Part, flows: Flow) -> _Factored:
    """Ask the part for the stages of each of the flows along the leading axis, and certify them."""
    if part.vectorised:
        together = _factorise_once(part, flows)
        factors = [stage for stage in together.stages[0] if isinstance(stage, Factor)]
        stages: list[list[Stage]] = [
            [Factor(factor.exponent[i], factor.fourier) for factor in factors] for i in range(len(flows.excess))
        ]
        return together._replace(stages=stages)
    durations = np.asarray(flows.duration).tolist()
    each = [_factorise_once(part, Flow(*one, flows.grid)) for one in zip(flows.excess, durations, strict=True)]
    certificates = [one.certificate for one in each if one.certificate is not None]
    worst = Certificate(*np.max(certificates, axis=0).tolist()) if len(certificates) == len(each) else None
    return _Factored([one.stages[0] for one in each], worst, all(one.real for one in each))


def _factorise_once(part: Part, flow: Flow) -> _Factored:
    stages = [stage for stage in part.factorise(flow) if not _is_identity(stage)]
    factors = [stage for stage in stages if isinstance(stage, Factor | Dilation)]
    certificate = certify(factors, flow) if len(factors) == len(stages) else None
    return _Factored([stages], certificate, all(factor.is_real for factor in factors if isinstance(factor, Factor)))


def _is_identity(stage: Stage) -> bool:
    return isinstance(stage, Factor) and set(stage.fourier) == {None} and not stage.exponent.any()
