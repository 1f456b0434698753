"""Ground states: try several starts on a coarse grid, and take the lowest to convergence on the user's."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from scipy.fft import set_workers

from splitcore.accuracy.resolution import EDGE, MODES, RESOLVED
from splitcore.arrays import Array
from splitcore.contracts.description import described
from splitcore.contracts.equation import Equation
from splitcore.contracts.labelled import field_at, in_grid_order, is_labelled
from splitcore.contracts.numbers import numeric
from splitcore.errors import InputError, ResolutionWarning, finite_number, positive_number, warn
from splitcore.execution.resampling import to_grid
from splitcore.grid import Grid, axis_names, coordinates
from splitcore.machine import available_memory, library_threads, readable_bytes
from splitcore.progress import Progress
from splitcore.running.cost import cost_of_search
from splitcore.stationary import existence
from splitcore.stationary.convergence import converge, finish
from splitcore.stationary.functional import Functional
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.starts import Start
from splitcore.stationary.trials import Trial, explore
from splitcore.stepping.fields import as_field
from splitcore.stepping.problem import Problem
from splitcore.version import __version__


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
    _require_memory(problem)
    functional = Functional.of(problem, _masses(mass, problem), threads)
    landscape = Landscape(functional)
    settings = {"mass": mass, "tol": tol, "t": problem.t}
    tol = None if tol is None else positive_number("tol", tol) / functional.hbar
    start = None if guess is None else Start("guess", _guess(guess, problem, functional))
    # BLAS gains nothing from threads on these sums, and with one they do not depend on the machine's cores.
    with library_threads(1), set_workers(functional.executor.threads), Progress("ground state", progress) as report:
        existence.require_ground_state(landscape)
        if start is None:
            trials = finish(landscape, explore(problem, landscape, report), tol, report)
        else:
            trials = [converge(landscape, start, tol, report)]
        if trials[0].fault:
            raise InputError(trials[0].fault.message)
    return _result(problem, trials, settings, searched=guess is None)


def _require_memory(problem: Problem) -> None:
    needed, free = cost_of_search(problem.equation, problem.grid, problem.t).memory, available_memory()
    if needed > free:
        raise InputError(
            f"a ground state on {' × '.join(map(str, problem.grid.shape))} points needs about {readable_bytes(needed)} "
            f"of memory, and {readable_bytes(free)} is available; use fewer points or a larger machine"
        )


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
    if is_labelled(guess) and "x1" in guess.coords:
        source = Grid.from_dataset(guess)
        if source.ndim == problem.grid.ndim and source != problem.grid:
            values, _ = in_grid_order("guess", field_at("guess", guess), source.axes)
            guess = to_grid(numeric("guess", values), source, problem.grid)
    u = as_field("guess", guess, problem).reshape(functional.shape)
    u = functional.normalised(u / (np.abs(u).max() or 1))
    if (functional.inner(u, u) < functional.masses / 2).any():
        raise InputError("guess is zero, wholly or in a component that has mass; give a field that is not, or none")
    return u


def _result(problem: Problem, trials: list[Trial], settings: dict[str, Any], searched: bool) -> xr.Dataset:
    (_, best, landscape, _), grid = trials[0], problem.grid
    hbar = landscape.functional.hbar
    shares = landscape.functional.rim_shares(best.u)
    if verdict := existence.resolution_verdict(landscape, shares):
        warn(verdict, ResolutionWarning)
    undercut = any(each.fault and each.minimum.energy < best.energy for each in trials)
    trials = [each for each in trials if not each.fault]
    components = () if problem.components is None else ("component",)
    mu = np.where(landscape.functional.masses > 0, hbar * best.chemical_potential, np.nan)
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
    if problem.components is not None:
        coords["component"] = np.arange(problem.components)
    kind, meaning = existence.character(landscape, searched, undercut)
    given = {"equation": problem.equation.name, "parameters": dict(problem.equation), "grid": asdict(grid), **settings}
    attrs = {
        "equation": problem.equation.name,
        "kind": kind,
        "meaning": meaning,
        "resolution": verdict or RESOLVED,
        "iterations": best.iterations,
        "settings": json.dumps(described(given), ensure_ascii=False),
        "splitcore_version": __version__,
    }
    return xr.Dataset(variables, coords, attrs)
