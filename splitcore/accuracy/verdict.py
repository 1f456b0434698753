"""The text of a `ResolutionWarning`: what went wrong, by how much, and a value that would do."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from splitcore.accuracy.conservation import Drift
from splitcore.accuracy.resolution import Overrun
from splitcore.accuracy.suggest import fast_size
from splitcore.algebra.flow import expm1, generator
from splitcore.algebra.symbol import momentum_indices, position_indices
from splitcore.arrays import Array
from splitcore.grid import Grid
from splitcore.observing.snapshot import mean_and_deviation
from splitcore.stepping.problem import Problem

LEAST_GROWTH, MOST_GROWTH = 1.25, 2.0  # of a radius or a number of points, when it is judged from one share alone
DEVIATIONS = 6  # a Gaussian has fallen to 1e-4 of its amplitude this many standard deviations from its centre
PATH_POINTS = 64

ON_ZERO = (
    "The initial field is zero at every point of the grid, and stays so; it may lie outside the box or between the "
    "points. Check its formula, and the grid's center, radius and spacing."
)


def on_the_step(error: float, dt: float, advised: float, potential_phase: float) -> str:
    turn = f", and the potential turns the phase by up to W·dt = {potential_phase:.2g}" if potential_phase > 1 else ""
    return (
        f"The time step is too long: its error is estimated at {error:.2g}{turn}. "
        f"Use a shorter dt than {dt:.3g}, such as dt = {advised:.2g}, or give tol."
    )


def on_a_missed_step(dt: float, advised: float) -> str:
    return (
        "The time step is probably too long, at some moment that was not measured. "
        f"Use a shorter dt than {dt:.3g}, such as dt = {advised:.2g}, or give tol."
    )


def on_resonance(safe: float) -> str:
    return f"Steps longer than {safe:.2g} can also pump the highest modes by resonance: try a shorter dt."


def on_drifts(drifts: Sequence[Drift]) -> list[str]:
    return [f"The {name} should be conserved, but went from {first:.4g} to {last:.4g}." for name, first, last in drifts]


def on_aliasing(what: str, error: float, grid: Grid, points: Mapping[int, int]) -> str:
    """`points` has 0 for an axis on which no finer grid that was tried is enough."""
    remedies = [
        f"along x{j + 1} use more than {grid.shape[j]} points on the same box, such as {size}"
        if size
        else f"along x{j + 1} smooth any jump or cusp over a few cells, or use over {32 * grid.shape[j]} points"
        for j, size in sorted(points.items())
    ]
    return (
        f"The spacing of the grid is too coarse for {what}, whose error by aliasing is estimated at {error:.2g}: "
        f"{'; '.join(remedies)}."
    )


def on_overruns(overruns: Sequence[Overrun], problem: Problem, reach: Array, points: Mapping[int, int]) -> str:
    """`reach` is how far the field is expected to get along each axis, and `points` what aliasing calls for."""
    grid, kinds, faults = problem.grid, problem.axis_kinds, []
    for since, j, at_edge, share, limit in overruns:
        # Tails fall exponentially or faster, so the logarithm of the share grows at least like the size.
        growth = np.clip(math.log(limit) / math.log(min(share, 0.5)), LEAST_GROWTH, MOST_GROWTH)
        when = f"from t = {since:.4g} on (up to {share:.1e} of its norm)"
        if share <= limit:
            growth, when = MOST_GROWTH, when.removesuffix(")") + ", but much of its ripple along x)"
        if at_edge:
            radius = max(growth * grid.radius[j], reach[j])
            or_else = "" if kinds.is_velocity[j] else ", or mark the axis as periodic if it truly is"
            faults.append(
                f"along x{j + 1} the field reaches the edge of the box {when}: enlarge the radius beyond "
                f"{grid.radius[j]:g}, to about {radius:.3g}, at the same spacing{or_else}"
            )
        else:
            size = max(fast_size(growth * grid.shape[j]), points.get(j, 0))
            more = f"use more than {grid.shape[j]} points on the same box, such as {size}"
            if kinds.is_velocity[j] and since > problem.t:
                faults.append(
                    f"filaments outrun the grid in v, reaching the highest modes along x{j + 1} {when}: {more}, or "
                    "more friction"
                )
            else:
                early = ", even before filaments outrun the grid in v" if kinds.is_velocity[j] else ""
                if kinds.is_periodic[j]:  # no number of points mends a jump at the seam
                    period = 2 * grid.radius[j]
                    more += f", and see that the initial field and any force have the period of the box, {period:g}"
                faults.append(f"along x{j + 1} the field reaches the highest modes {when}{early}: {more}")
    return (
        f"The grid does not hold the solution: {'; '.join(faults)}. "
        "The result may be wrong by as much or more; suggest_grid proposes a grid."
    )


def classical_reach(problem: Problem, moments: Array, span: float) -> Array:
    """How far from the centre of the box the quadratic part carries a field with these moments, tails included."""
    symbol, positions = problem.symbol(problem.t), position_indices(problem.grid.ndim)
    if not symbol.is_hamiltonian or not moments[0, 0]:
        return np.zeros(problem.grid.ndim)
    mean, deviation = mean_and_deviation(moments)
    with np.errstate(all="ignore"):
        times = span * np.linspace(0, 1, PATH_POINTS) ** 2  # uneven, so as not to keep step with an orbit
        flows = np.eye(len(mean)) + expm1(times[:, None, None] * generator(symbol.matrix)).real
        reach = np.abs(flows @ mean) + DEVIATIONS * np.linalg.norm(flows * deviation, axis=-1)
    return np.nan_to_num(reach[:, positions].max(axis=0), posinf=0)


def resonant_step(problem: Problem) -> float:
    """The step at which the highest mode turns by π, from which on a split remainder can make it grow."""
    momenta, highest = momentum_indices(problem.grid.ndim), np.pi / np.array(problem.grid.spacing)
    frequency = np.max(highest @ np.abs(problem.symbol(problem.t).matrix.imag[..., momenta, momenta]) @ highest)
    return float(np.pi / frequency) if frequency and problem.remainder(problem.t) is not None else np.inf
