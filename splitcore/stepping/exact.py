"""The exact flow of one part of a symbol as certified stages, in as many substeps as it takes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import certify, in_grid_units
from splitcore.algebra.chebyshev import Piece
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow, expm1, fastest_rate
from splitcore.algebra.time_dependent import TimeDependentGenerator
from splitcore.arrays import Array
from splitcore.contracts.method import Part
from splitcore.contracts.stages import Stage
from splitcore.errors import InputError, NotApplicable
from splitcore.grid import Grid

LARGEST_RESIDUAL = 1e-12
LARGEST_OVERSHOOT = 1.15
MOST_SUBSTEPS = 100_000


class Flows(NamedTuple):
    """`over(starts, durations)` gives T − I for each interval; `rate` is that of the fastest mode."""

    over: Callable[[Array, Array], Array]
    rate: float


def flows_of(generators: Array, pieces: Sequence[Piece] | None) -> Flows:
    """`generators` is one matrix, or samples at the points of the pieces."""
    if generators.ndim > 2 and pieces is not None and (generators != generators[0]).any():
        moving = TimeDependentGenerator(pieces, generators)
        return Flows(moving.flows, moving.rate)
    matrix = generators.reshape(-1, *generators.shape[-2:])[0]

    def over(starts: Array, durations: Array) -> Array:
        distinct, which = np.unique(durations, return_inverse=True)
        return expm1(distinct[:, None, None] * matrix)[which]

    return Flows(over, fastest_rate(matrix))


class Exact(NamedTuple):
    stages: list[list[Stage]]  # for each interval
    residual: float | None  # None if some stage is not a factor
    substeps: int
    real: bool


def exact_stages(part: Part, generators: Array, flows: Flows, starts: Array, durations: Array, grid: Grid) -> Exact:
    """Divide the intervals into equal substeps until each factorisation is certified and stays on the grid."""
    longest = float(np.abs(durations).max())
    count = max(1, math.ceil(flows.rate * longest / part.reach - 1e-9))
    if count > MOST_SUBSTEPS:
        raise InputError(f"dt is too long: one step would need {count:.3g} exact substeps; shorten it")
    positions = slice(1, grid.ndim + 1)
    shearing = np.abs(in_grid_units(generators, grid)[..., positions, positions]).max()
    most = min(MOST_SUBSTEPS, 16 * max(count, math.ceil(shearing * longest)))
    while True:
        h = durations / count
        if generators.ndim == 2:  # all substeps of an interval are alike
            times, lengths, repeats = starts, h, count
        else:
            times, lengths, repeats = (starts[:, None] + h[:, None] * np.arange(count)).ravel(), h.repeat(count), 1
        with np.errstate(all="ignore"):
            stages, residual, overshoot, real = _factorise(part, Flow(flows.over(times, lengths), lengths, grid))
        certified = residual is None or residual <= LARGEST_RESIDUAL
        if certified and overshoot <= LARGEST_OVERSHOOT:
            per = count // repeats
            joined = [[s for each in stages[i : i + per] for s in each] * repeats for i in range(0, len(stages), per)]
            return Exact(joined, residual, count, real)
        if count >= most:
            fault = "would push the field off the grid" if certified else "miss the flow"
            raise NotApplicable(f"its factors {fault} even in {count} substeps (residual {residual:.1e})")
        count = math.ceil(1.25 * count)


def _factorise(part: Part, flows: Flow) -> tuple[list[list[Stage]], float | None, float, bool]:
    """The stages of each flow; the worst residual and overshoot; whether all stages keep a real field real."""
    each = [flows]
    if not part.vectorised:
        each = [Flow(e, float(h), flows.grid) for e, h in zip(flows.excess, np.asarray(flows.duration), strict=True)]
    stages: list[list[Stage]] = []
    certificates, real = [], True
    for flow in each:
        try:
            found = [stage for stage in part.factorise(flow) if not _is_identity(stage)]
        except np.linalg.LinAlgError:
            return [], math.inf, math.inf, False
        factors = [stage for stage in found if isinstance(stage, Factor | Dilation)]
        real = real and all(factor.is_real for factor in factors if isinstance(factor, Factor))
        if len(factors) == len(found):
            certificates.append(certify(factors, flow))
        if part.vectorised:
            batches = [factor for factor in factors if isinstance(factor, Factor)]
            stages += [[Factor(f.exponent[i], f.fourier) for f in batches] for i in range(len(flow.excess))]
        else:
            stages.append(found)
    if len(certificates) < len(each):
        return stages, None, 1.0, real
    residual, overshoot = np.max(certificates, axis=0).tolist()
    return stages, residual, overshoot, real


def _is_identity(stage: Stage) -> bool:
    return isinstance(stage, Factor) and set(stage.fourier) == {None} and not stage.exponent.any()
