"""Propose a grid: carry the datum's extent in position and momentum along the classical flow."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from splitcore.accuracy.extent import Extent, carried, gaussian_bounds
from splitcore.accuracy.resolution import LIMIT, ResolutionCheck
from splitcore.accuracy.tolerance import checked_tol
from splitcore.algebra.coefficients import partial_flows
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import fastest_rate, generator
from splitcore.algebra.symbol import phase_space_indices
from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.contracts.remainder import Interaction
from splitcore.errors import InputError, finite_number, warn
from splitcore.execution.executor import Executor
from splitcore.grid import Grid
from splitcore.observing.snapshot import Snapshot
from splitcore.stepping import scheme
from splitcore.stepping.fields import as_field
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import symbol_flows

MOST_TIMES = 2000
LARGEST_SIZE = 2**24
UNRESOLVED = 1e-3


def suggest_grid(equation: Equation, grid: Grid, initial: Any, *, t_end: float, tol: float, t_start: float = 0) -> Grid:
    """A small, fast Grid that holds the solution from `t_start` to `t_end`, to a relative error of about `tol`.

    `grid` is any that resolves `initial`. The result suits the default method with any step. Periodic axes keep
    their length, and the centre moves only if that saves much.

    For a nonlinear equation, or one with a potential that is not quadratic, the result is only an estimate, and a
    warning says so: run on it and heed any `ResolutionWarning`.
    """
    t_start, t_end, tol = finite_number("t_start", t_start), finite_number("t_end", t_end), checked_tol(tol)
    if t_end <= t_start:
        raise InputError(f"t_end ({t_end:g}) must be later than t_start ({t_start:g})")
    problem = Problem(equation, grid, t_start)
    executor = Executor(grid, problem.components, "reference", None)
    state = Snapshot(problem, executor, as_field("initial", initial, problem), t_start)
    periodic = _checked_datum(problem, state, t_end)
    extent = Extent.of(state.u, grid, min(tol, LIMIT), periodic)  # a coarser grid would set off the watch
    push = _push(problem, state, t_end) * extent.depth

    # The factors of a step depend on the box, so a first proposal serves as the box for the second.
    proposal = grid
    for _ in range(2):
        low, high = _bounds(Problem(equation, proposal, t_start), extent, t_end, push)
        proposal = _holding(proposal, low, high, periodic, recentre=proposal is grid)
    if problem.remainders(t_start, t_end):
        warn(
            f"{equation.name} has a term that is not quadratic, so the suggested grid is only an estimate; "
            "run on it and heed any ResolutionWarning"
        )
    return Grid(proposal.shape, proposal.radius, proposal.center, grid.periodic)


def fast_size(least: float) -> int:
    """A size with no prime factor above 7: a multiple of 8, unless a merely even one is much smaller."""
    even, eightfold = (
        next(size for size in count(step * math.ceil(least / step), step) if 210**24 % size == 0) for step in (2, 8)
    )
    return even if least > 32 and even < 0.94 * eightfold else eightfold


def _checked_datum(problem: Problem, state: Snapshot, t_end: float) -> Array:
    """Which axes are periodic. A datum that its own grid does not hold has no extent to measure."""
    if not state.u.any():
        raise InputError("initial is zero everywhere on this grid; centre the grid on it")
    watch = ResolutionCheck(problem, state, t_end)
    shares = watch.sample(state, last=True)
    for j, periodic in enumerate(watch.periodic):
        edge, modes = shares["edge_fraction"][j] * (not periodic), shares["mode_fraction"][j]
        if edge > max(UNRESOLVED, modes):
            raise InputError(f"grid cuts initial off along x{j + 1}; enlarge its radius, or mark the axis as periodic")
        if modes > UNRESOLVED:
            raise InputError(f"grid does not resolve initial along x{j + 1}; give it more points there")
    return np.array(watch.periodic)


def _push(problem: Problem, state: Snapshot, t_end: float) -> Array:
    """The momentum that the remainder may add, for each factor e by which the field is below its peak.

    The tails that it makes are exponential. Their scale is taken between the datum's own momentum and the one that
    the remainder's energy could give; the constant was fitted to Gaussians in a trap, with β from 1 to 100.
    """
    n, density = problem.grid.ndim, state.density
    inverse_mass = np.abs(2 * problem.symbol(state.t).matrix.imag.diagonal()[n + 2 :])
    energy = 0.0
    for remainder in problem.remainders(state.t, t_end):
        if isinstance(remainder, Interaction):
            felt = remainder.mean_field(density) + (0 if remainder.potential is None else remainder.potential.real)
            energy = max(energy, float(np.ptp(felt[density > 1e-4 * density.max()])))
    given = np.sqrt(np.divide(2 * energy, inverse_mass, out=np.zeros(n), where=inverse_mass > 0))
    moments = state.total_moments / state.total_moments[0, 0]
    own = np.sqrt(np.abs(moments.diagonal() - moments[0] ** 2))[n + 2 :]
    return 0.42 * np.sqrt(given * own)


def _bounds(problem: Problem, extent: Extent, t_end: float, push: Array) -> tuple[Array, Array]:
    """The least and greatest x and ξ of the run, between the factors of its steps too."""
    grid, n, span = problem.grid, problem.grid.ndim, t_end - problem.t
    symbol = problem.sampled_symbol(problem.t, t_end)
    rate = fastest_rate(generator(symbol.matrix))
    damped = not symbol.is_hamiltonian
    # A flow that damps overflows unless it is taken in short steps; a periodic one must not be sampled in phase.
    steps = math.ceil(max(64, min(10 * rate * span, MOST_TIMES), damped * rate * span / 4)) | 1
    eye = np.eye(2 * n + 2)
    states = [extent.gaussians(grid) if damped else eye]
    times = []
    with np.errstate(all="ignore"):
        for t, excess in symbol_flows(problem, problem.t, span / steps, steps):
            times.append(t)
            states.append(carried(states[-1], eye + excess) if damped else (eye + excess.real) @ states[-1])
    path, starts = np.array(states), np.array([*times, t_end])
    if not np.abs(path).max() < 1e100:
        raise _too_large()

    def after(flow: Array, which: Array) -> tuple[Array, Array]:
        if damped:
            return gaussian_bounds(carried(path[which], flow), extent.depth)
        flows = flow.real @ path[which]
        flows = flows if push.any() else extent.farthest(flows, grid)
        low, high = extent.bounds(flows, grid)
        # The push is independent of the datum's own spread, so the two add in squares.
        pushed = np.linalg.norm(flows[:, phase_space_indices(n), n + 2 :] * push, axis=-1)
        more = np.hypot((high - low) / 2, pushed) - (high - low) / 2
        return low - more, high + more

    found = [after(eye, np.ones(len(starts), bool)), *(after(*each) for each in _within_steps(problem, starts, rate))]
    low, high = (np.concatenate([each[side].reshape(-1, 2 * n) for each in found]) for side in (0, 1))
    harmonics = np.concatenate([np.zeros(n), push / 2])  # these die out before they travel
    return low.min(axis=0) - harmonics, high.max(axis=0) + harmonics


def _within_steps(problem: Problem, starts: Array, rate: float) -> Iterator[tuple[Array, Array]]:
    """The flows up to each factor of the longest undivided step, with the starting times to which they apply."""
    span = float(starts[-1] - starts[0])
    dt = min(span, 1 / rate) if rate else span
    nodes = starts[0] + np.linspace(0, span - dt, 12 if problem.coefficients else 1)
    nearest = np.abs(starts[:, None] - nodes).argmin(axis=1)
    for k, t in enumerate(nodes.tolist()):
        which = (nearest == k) & (starts - starts[0] <= span - dt)
        if not which.any():
            continue
        try:
            step = scheme.quadratic_step(problem, t, dt)
        except InputError:  # no exact method: the user will take short steps of an inexact one
            return
        excesses = [stage.excess for stage in step.stages[0] if isinstance(stage, Factor | Dilation)]
        for excess in partial_flows(excesses[: math.ceil(len(excesses) / step.substeps)]):
            yield np.eye(len(excess)) + excess, which


def _holding(grid: Grid, low: Array, high: Array, periodic: Array, recentre: bool) -> Grid:
    n = grid.ndim
    reach = np.maximum(-low, high)
    shape, radii, centers = [], [], []
    for j in range(n):
        radius, center, highest = reach[j], grid.center[j], reach[n + j]
        if periodic[j]:
            radius = grid.radius[j]
        elif recentre and high[j] - low[j] < 1.5 * radius:
            shift = float(f"{(high[j] + low[j]) / 2:.2g}")
            center += shift
            radius = max(shift - low[j], high[j] - shift)
        least = 2 * radius * highest / np.pi + 4  # the watch reads two modes on each side
        if not least < LARGEST_SIZE:
            raise _too_large()
        shape.append(fast_size(least))
        # What rounding up the size has gained is shared between the box and the modes.
        radii.append(radius if periodic[j] else float(f"{radius * np.sqrt(shape[j] / least):.3g}"))
        centers.append(center)
    return Grid(shape, radii, centers)


def _too_large() -> InputError:
    return InputError("the solution spreads or sharpens beyond what any grid can hold; shorten t_end")
