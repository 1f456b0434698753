"""Take the best trials to full precision on the user's grid, or say why that fails."""

import math
from dataclasses import dataclass

import numpy as np

from splitcore.accuracy.resolution import EDGE
from splitcore.errors import InputError
from splitcore.execution.resampling import to_grid
from splitcore.progress import Progress
from splitcore.stationary.descent import Minimum, descend
from splitcore.stationary.existence import fault_of
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.starts import Start
from splitcore.stationary.trials import Trial, lowest

DEFAULT = 1e-10
"""The residual that is aimed at, relative to the energy per particle."""

MOST_ITERATIONS = 30_000
PATIENCE = 1000
"""Iterations without progress after which a descent has stalled. Four times as many are spent before giving up."""


def finish(landscape: Landscape, trials: list[Trial], tol: float | None, report: Progress) -> list[Trial]:
    """The winner, converged, and then all the other trials.

    A rival is converged too if it is closer to the winner than the coarse grid proved able to tell. The energies of
    the rest are moved by what convergence did to the winner's, so that their differences stay those of one grid.
    """
    waiting = sorted(trials, key=lambda trial: trial.rank)
    done: dict[str, Trial] = {}
    rough = {trial.name: trial.minimum.energy for trial in trials}
    for trial in waiting:
        if done:
            best = lowest(done.values())
            gap, doubt = rough[trial.name] - rough[best.name], abs(best.minimum.energy - rough[best.name])
            if len(done) == 3 or trial.fault or (gap > doubt and not best.fault):
                break
            if any(abs(rough[trial.name] - rough[name]) < max(1e-7 * trial.unit, doubt / 20) for name in done):
                continue
        u = to_grid(trial.minimum.u, trial.landscape.functional.grid, landscape.functional.grid)
        done[trial.name] = converge(landscape, Start(trial.name, u), tol, report)
    best = lowest(done.values())
    shift = best.minimum.energy - rough[best.name]
    others = [
        done.get(each.name) or each._replace(minimum=each.minimum._replace(energy=each.minimum.energy + shift))
        for each in waiting
        if each.name != best.name and (each.name in done or each.fault or rough[each.name] >= rough[best.name])
    ]
    return [best, *sorted(others, key=lambda trial: trial.rank)]


@dataclass
class Advance:
    """When a descent last halved its residual or lowered its energy appreciably."""

    residual: float = math.inf
    energy: float = math.inf
    iteration: int = 0

    def idle(self, state: Minimum, mass: float) -> int:
        if state.residual < self.residual / 2 or state.energy < self.energy - 1e-8 * state.scale * mass:
            self.residual, self.energy, self.iteration = state.residual, state.energy, state.iterations
        return state.iterations - self.iteration


def converge(landscape: Landscape, start: Start, tol: float | None, report: Progress) -> Trial:
    """`tol` bounds the residual. Without it the aim is `DEFAULT`, or what round-off and the grid allow."""
    functional, advance = landscape.functional, Advance()
    highest = np.pi / np.array(functional.grid.spacing)
    stiffest = highest @ np.abs(landscape.inverse_mass) @ highest / 2
    pinned = 0.0

    def aim(state: Minimum) -> float:
        round_off = 2e-15 * (stiffest + np.abs(state.chemical_potential).max())
        return tol or max(DEFAULT * state.scale, round_off, pinned)

    def finished(state: Minimum) -> bool:
        nonlocal pinned
        report.update(None, f"iteration {state.iterations}, residual {state.residual:.1e}")
        idle = advance.idle(state, functional.masses.sum())
        if idle and idle % PATIENCE == 0:
            # A pattern that is free to turn or slide is pushed by the grid's own errors alone, and creeps for ever.
            # The longer that lasts, the more of those errors is accepted as the residual.
            shares = functional.rim_shares(state.u)
            shares[EDGE, landscape.periodic] = 0
            pinned = state.scale * min(max(1e-7, shares.max()), 1e-4) * 10 ** (idle / PATIENCE - 3)
        doomed = state.iterations % 500 == 499 and fault_of(landscape, state) is not None
        return state.residual <= aim(state) or doomed or idle >= 4 * PATIENCE or state.iterations >= MOST_ITERATIONS

    minimum = descend(landscape, start.u, finished)
    fault = fault_of(landscape, minimum)
    if not fault and not minimum.residual <= aim(minimum):
        raise InputError(
            f"the ground state did not converge: after {minimum.iterations} iterations the residual is "
            f"{minimum.residual * functional.hbar:.1e}, against {aim(minimum) * functional.hbar:.1e}. Raise tol; or, "
            "if the cloud nears the edge or is barely resolved, use a larger or finer grid"
        )
    return Trial(start.name, minimum, landscape, fault)
