"""The stages of time steps: a method's parts, each factored exactly, composed with the remainder."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from splitcore.algebra.certificate import require_well_posed
from splitcore.algebra.flow import generator
from splitcore.algebra.symbol import Symbol
from splitcore.contracts.method import REMAINDER, Method, Part
from splitcore.contracts.remainder import Interaction, Remainder
from splitcore.contracts.stages import Mix, Pointwise, RealPart, Stage
from splitcore.errors import InputError
from splitcore.stepping.choice import Split, choose, is_exact
from splitcore.stepping.composition import Turn, turns
from splitcore.stepping.exact import Exact, exact_stages, flows_of
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import Stretch, stretches


@dataclass(frozen=True)
class StepStages:
    """The stages of some steps, in the order in which they act, and what certifies them.

    `residual` is the largest relative difference between the flow of a part and the product of its factors' flows,
    or None if the method does not work by factors. `exact` says that there is no time error at all, and `whole` that
    there is none in the quadratic part.
    """

    by_step: list[list[Stage]]
    starts: list[float]
    method: str
    residual: float | None
    substeps: int
    exact: bool
    whole: bool
    real: bool

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(stage for step in self.by_step for stage in step)

    def __repr__(self) -> str:
        divided = f", in {self.substeps} exact substeps" if self.substeps > 1 else ""
        certificate = "no factors, so no residual" if self.residual is None else f"residual {self.residual:.1e}"
        shown = [f"  {i + 1:2}. {stage}" for i, stage in enumerate(self.stages[:60])]
        more = [f"  … and {len(self.stages) - 60} more"] * (len(self.stages) > 60)
        return "\n".join([f"{self.method}{divided}; {certificate}; x is measured from the box's centre", *shown, *more])


def damps(symbol: Symbol, remainder: Remainder | None) -> bool:
    return not symbol.is_hamiltonian or not (remainder is None or remainder.is_reversible)


def require_order(problem: Problem, order: int, symbol: Symbol, remainder: Remainder | None) -> None:
    if order > 2 and damps(symbol, remainder):
        raise InputError(
            f"order {order} takes substeps backward in time, which blow up when a term diffuses or absorbs, as one "
            f"of {problem.equation.name} does; use order=2"
        )


def _no_longer_real(t: float) -> InputError:
    return InputError(f"the equation stops being real after t = {t:g}; pass the field as a complex array")


def steps(problem: Problem, stretch: Stretch, method: Method | None, order: int, real_field: bool) -> StepStages:
    require_well_posed(stretch.symbol, problem.grid)
    if real_field and not stretch.symbol.is_real:
        raise _no_longer_real(stretch.starts[0])
    return choose(method, stretch.symbol, problem.equation.name, partial(_compose, problem, stretch, order, real_field))


def quadratic_step(problem: Problem, start: float, dt: float) -> Exact:
    """The default method's factors for the quadratic part alone, up to the first jump. Potentials are not evaluated."""
    stretch = stretches(problem, start, dt, 1, potentials=False)[0]

    def build(method: Method, parts: Split) -> Exact:
        part = [part for part in parts if isinstance(part, Part)][-1]  # any before it is a constant
        return _solve(problem, stretch, part, turns(1, 2), coupled=False)

    return choose(None, stretch.symbol, problem.equation.name, build)


def _compose(
    problem: Problem, stretch: Stretch, order: int, real_field: bool, method: Method, parts: Split
) -> StepStages:
    remainder_at = cache(problem.remainder)  # one object per instant, so that the planner can merge its flows
    instants = stretch.instants(0.5)[:1]
    if stretch.pieces and not problem.time_dependent_potentials:
        instants += [t for piece in stretch.pieces for t in piece.times[::4].tolist()]
    remainder = next(filter(None, map(remainder_at, instants)), None)
    require_order(problem, order, stretch.symbol, remainder)
    if remainder is None and not problem.time_dependent_potentials:
        parts = [part for part in parts if part is not REMAINDER]
    exact = is_exact(parts) and REMAINDER not in parts
    coupled = stretch.coupling is not None and bool(stretch.coupling.any())
    outer_is_phase = parts[0] is REMAINDER and isinstance(remainder, Interaction) and not coupled
    schedule = turns(len(parts), 2 if exact else order, outer_is_phase)

    # Each quadratic part keeps its own time. The remainder is frozen at that of the first, which carries the coupling.
    leader = next(k for k, part in enumerate(parts) if isinstance(part, Part))
    solved = {
        k: _solve(problem, stretch, part, [turn for turn in schedule if turn.part == k], coupled and k == leader)
        for k, part in enumerate(parts)
        if isinstance(part, Part)
    }
    pending = {k: iter(each.stages) for k, each in solved.items()}
    times = [[] if turn.part in solved else stretch.instants(turn.clocks[leader]) for turn in schedule]
    by_step: list[list[Stage]] = [[] for _ in stretch.starts]
    for i, (h, stages) in enumerate(zip(stretch.durations.tolist(), by_step, strict=True)):
        for turn, instant in zip(schedule, times, strict=True):
            if turn.part in solved:
                stages += next(pending[turn.part])
                stages += [RealPart()] * (real_field and not solved[turn.part].real)
            elif (now := remainder_at(instant[i])) is not None:
                if not now.is_reversible:
                    require_order(problem, order, stretch.symbol, now)
                if real_field and not now.is_real:
                    raise _no_longer_real(instant[i])
                stages.append(Pointwise(now, turn.weight * h))
    residuals = [each.residual for each in solved.values()]
    return StepStages(
        by_step=by_step,
        starts=stretch.starts.tolist(),
        method=method.name,
        residual=None if None in residuals else max(filter(None, residuals), default=0.0),
        substeps=max(each.substeps for each in solved.values()),
        exact=exact,
        whole=is_exact(parts),
        real=real_field and all(each.real for each in solved.values()),
    )


def _solve(problem: Problem, stretch: Stretch, part: Part, own: list[Turn], coupled: bool) -> Exact:
    """The stages of every turn of one part, step by step."""
    starts = (stretch.starts[:, None] + np.outer(stretch.durations, [turn.clocks[turn.part] for turn in own])).ravel()
    durations = np.outer(stretch.durations, [turn.weight for turn in own]).ravel()
    generators = generator(part.symbol.matrix)
    result = exact_stages(part, generators, flows_of(generators, stretch.pieces), starts, durations, problem.grid)
    if coupled and stretch.coupling is not None:
        mixes = flows_of(-1j * stretch.coupling, stretch.pieces).over(starts, durations)
        for stages, excess in zip(result.stages, mixes, strict=True):
            stages.insert(1, Mix(np.eye(len(excess)) + excess))  # inside, so the outer factors still merge
    return result
