"""Ground states: try several starts on a coarse grid, and take the lowest to convergence on the user's."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.condensates import existence
from splitcore.condensates.coarse import coarsened, needed_points
from splitcore.condensates.descent import Minimum, descend
from splitcore.condensates.functional import Functional
from splitcore.condensates.landscape import Landscape
from splitcore.condensates.patterns import Disc
from splitcore.condensates.starts import Start, arrangements, outline
from splitcore.contracts.equation import Equation
from splitcore.contracts.parameters import numeric
from splitcore.errors import InputError, ResolutionWarning, finite_number, positive_number
from splitcore.execution.resampling import to_grid
from splitcore.grid import Grid, axis_names, coordinates
from splitcore.machine import library_threads
from splitcore.progress import Progress
from splitcore.running.watch import EDGE, MODES
from splitcore.stepping.fields import as_field
from splitcore.stepping.problem import Problem

# Residuals, relative to the energy per particle.
FINAL, TRIAL = 1e-10, 2e-6
MOST_ITERATIONS, MOST_TRIAL_ITERATIONS = 20_000, 2000
COARSE_LIMIT = 1e-3
"""The share of the norm that a trial may have in the highest modes; its energy is then good to about the square."""


class Trial(NamedTuple):
    name: str
    minimum: Minimum
    landscape: Landscape
    fault: str | None


def ground_state(
    equation: Equation,
    grid: Grid,
    *,
    mass: Any = 1,
    guess: Any = None,
    tol: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    t: float = 0,
) -> xr.Dataset:
    """The state of lowest energy that can be found with ∫|ψ|² = `mass`, for the equation as it is at time `t`.

    `mass` is the total, or one per component. With a `guess`, the descent starts there and nothing else is tried.
    `tol` bounds the `residual` ‖Hψ − μψ‖/‖ψ‖; by default it is 1e-10 of the energy per particle.
    """
    problem = Problem(equation, grid, finite_number("t", t))
    hbar = problem.frozen(problem.t).hbar()
    tol = None if tol is None else positive_number("tol", tol) / hbar
    landscape = Landscape(Functional.of(problem, _masses(mass, problem), threads))
    start = None if guess is None else _guess(guess, problem, landscape.functional)
    with library_threads(landscape.functional.executor.threads), Progress("ground state", progress) as report:
        existence.require_ground_state(landscape)
        if start is None:
            trials = _finish(landscape, _search(problem, landscape, report), tol, report)
        else:
            trials = [_converge(landscape, Start("guess", start), tol, report)]
    if trials[0].fault:
        raise InputError(trials[0].fault)
    return _result(problem, trials, hbar, searched=guess is None)


def _masses(mass: Any, problem: Problem) -> Array:
    if problem.components is None:
        return np.array([positive_number("mass", mass)])
    masses, coupling = numeric("mass", mass), problem.coupling(problem.t)
    exchanged = coupling is not None and (coupling - np.diag(np.diag(coupling))).any()
    if masses.ndim == 0:
        shares = 1 if exchanged else problem.components
        return np.full(shares, positive_number("mass", mass) / shares)
    if exchanged:
        raise InputError("mass: the Rabi coupling exchanges the components, so only their total is fixed; give that")
    if masses.shape != (problem.components,) or np.iscomplexobj(masses) or masses.min() < 0 or not masses.any():
        raise InputError(f"mass must be a positive total, or {problem.components} populations ≥ 0, not {mass!r:.60}")
    return masses


def _guess(guess: Any, problem: Problem, functional: Functional) -> Array:
    """Anything that can start a run, or a result on another grid."""
    if isinstance(guess, xr.Dataset | xr.DataArray) and "x1" in guess.coords:
        source = Grid.from_dataset(guess)
        field = guess.get("u") if isinstance(guess, xr.Dataset) else guess
        if field is not None and source.ndim == problem.grid.ndim and source != problem.grid:
            field = field.isel(time=-1, missing_dims="ignore").transpose(..., *axis_names(source))
            guess = to_grid(numeric("guess", field.values), source, problem.grid)
    u = as_field("guess", guess, problem).reshape(functional.shape)
    u = functional.normalised(u / (np.abs(u).max() or 1))
    if (functional.inner(u, u) < functional.masses / 2).any():
        raise InputError("guess is zero, wholly or in a component that has mass; give a field that is not, or none")
    return u


def _fault(landscape: Landscape, u: Array) -> str | None:
    return existence.collapse(landscape, u) or existence.escape(landscape, u)


def _rough(landscape: Landscape, start: Start, best: float = math.inf, tol: float = TRIAL) -> Trial:
    """A descent far enough to rank its minimum. One that has settled well above the best so far stops early."""
    mass = landscape.functional.masses.sum()

    def finished(state: Minimum) -> bool:
        hopeless = state.residual < 1e-4 * state.scale and state.energy - best > 10 * mass * state.residual
        return hopeless or state.residual < tol * state.scale or state.iterations >= MOST_TRIAL_ITERATIONS

    minimum = descend(landscape, start.u, finished)
    return Trial(start.name, minimum, landscape, _fault(landscape, minimum.u))


def _rank(trial: Trial) -> tuple[bool, float]:
    return trial.fault is not None, trial.minimum.energy


def _search(problem: Problem, fine: Landscape, report: Progress) -> list[Trial]:
    """Every start, descended on the coarsest grid that resolves the best of them."""
    report.update(None, "the outline of the cloud")
    functional = fine.functional
    if functional.is_linear and functional.interaction.potential is None:  # a Gaussian
        return [_rough(fine, Start("smooth", fine.carried(outline(fine))), tol=1e-2)]
    still = _still(fine)
    first = _rough(still, Start("smooth", outline(still)), tol=1e-3)
    if not (fine.rotates or fine.attracts or functional.shape[0] > 1):
        return (
            [first._replace(minimum=first.minimum._replace(u=fine.carried(first.minimum.u)), landscape=fine)]
            if still is fine
            else [_rough(fine, Start("smooth", fine.carried(first.minimum.u)))]
        )
    points = needed_points(fine, first.minimum)
    while True:
        landscape = coarsened(problem, fine, points)
        trials = _try_all(landscape, fine, report)
        if landscape is fine:
            return trials
        best = min(trials, key=_rank)
        shares = landscape.functional.rim_shares(best.minimum.u)
        # A cloud that is cut off by the box has high modes on every grid.
        unresolved = shares[MODES] > COARSE_LIMIT + 0.3 * shares[EDGE] * ~fine.periodic
        unresolved &= np.less(landscape.functional.grid.shape, functional.grid.shape)
        if not unresolved.any():
            return trials
        points = np.where(unresolved, 1.5, 1) * landscape.functional.grid.shape


def _still(landscape: Landscape) -> Landscape:
    return Landscape(landscape.without_rotation) if landscape.gauge.any() else landscape


def _try_all(landscape: Landscape, fine: Landscape, report: Progress) -> list[Trial]:
    trials: list[Trial] = []

    def attempt(where: Landscape, starts: Iterable[Start], into: list[Trial]) -> Trial:
        for start in starts:
            best = min((each.minimum.energy for each in into if not each.fault), default=math.inf)
            report.update(None, f"start {len(into) + 1} on {' × '.join(map(str, where.functional.grid.shape))} points")
            into.append(_rough(where, start, best))
        return min(into, key=_rank)

    still = _still(landscape)
    shapes = trials if still is landscape else []
    shape = attempt(still, arrangements(still, outline(still)), shapes)
    if still is landscape:
        return trials
    attempt(landscape, [Start(each.name, landscape.carried(each.minimum.u)) for each in shapes], trials)
    if landscape.rotates:
        held = shape.minimum.u if shape.fault is None else outline(landscape)
        disc = Disc.of(landscape, held)
        best = attempt(landscape, disc.patterns(), trials)
        for _ in range(10 + int(disc.capacity)):
            parent = best
            varied = (Start(f"{parent.name}, {name}", u) for name, u in disc.variations(parent.minimum.u))
            best = attempt(landscape, varied, trials)
            if (
                parent.minimum.energy - best.minimum.energy
                < 1e-6 * best.minimum.scale * landscape.functional.masses.sum()
            ):
                break
    return trials


def _finish(landscape: Landscape, trials: list[Trial], tol: float | None, report: Progress) -> list[Trial]:
    """Converge the lowest trial on the user's grid, and any other that then still seems lower. The winner is first."""
    waiting, done = sorted(trials, key=_rank), []
    grid, mass = landscape.functional.grid, landscape.functional.masses.sum()
    while waiting and not (done and _rank(min(done, key=_rank)) <= _rank(waiting[0])):
        trial = waiting.pop(0)
        u = to_grid(trial.minimum.u, trial.landscape.functional.grid, grid)
        done.append(_converge(landscape, Start(trial.name, u), tol, report))
        same = 1e-8 * mass * trial.minimum.scale
        waiting = [each for each in waiting if abs(each.minimum.energy - trial.minimum.energy) > same]
    return sorted(done + waiting, key=_rank)


def _converge(landscape: Landscape, start: Start, tol: float | None, report: Progress) -> Trial:
    def finished(state: Minimum) -> bool:
        report.update(None, f"iteration {state.iterations}, residual {state.residual:.1e}")
        return state.residual <= (tol or FINAL * state.scale) or state.iterations >= MOST_ITERATIONS

    minimum = descend(landscape, start.u, finished)
    fault = _fault(landscape, minimum.u)
    if not fault and not minimum.residual <= (tol or FINAL * minimum.scale):
        raise InputError(f"the search for the ground state did not converge: residual {minimum.residual:.1e}")
    return Trial(start.name, minimum, landscape, fault)


def _result(problem: Problem, trials: list[Trial], hbar: float, searched: bool) -> xr.Dataset:
    (_, best, landscape, _), grid = trials[0], problem.grid
    shares = landscape.functional.rim_shares(best.u)
    if verdict := existence.resolution_verdict(landscape, shares):
        warnings.warn(verdict, ResolutionWarning, stacklevel=3)
    trials = [each for each in trials if not each.fault]
    components = () if problem.components is None else ("component",)
    mu = hbar * best.chemical_potential
    variables = {
        "u": ((*components, *axis_names(grid)), best.u.reshape(problem.field_shape)),
        "energy": hbar * best.energy,
        "chemical_potential": (components, mu) if len(mu) > 1 else mu[0],
        "residual": hbar * best.residual,
        "pattern_energy": ("pattern", [hbar * each.minimum.energy for each in trials]),
        "edge_fraction": ("axis", shares[EDGE]),
        "mode_fraction": ("axis", shares[MODES]),
    }
    coords = coordinates(grid) | {"pattern": [each.name for each in trials], "axis": list(axis_names(grid))}
    kind, meaning = existence.character(landscape, searched)
    attrs = {"equation": problem.equation.name, "kind": kind, "meaning": meaning, "iterations": best.iterations}
    return xr.Dataset(variables, coords, attrs)
