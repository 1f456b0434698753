"""Take the best trials to full precision on the user's grid, or say why that fails."""

import math
from dataclasses import replace

import numpy as np

from splitcore.errors import InputError
from splitcore.progress import Progress
from splitcore.stationary.artefacts import artefact_in
from splitcore.stationary.descent import Minimum, descend, evaluated
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.motions import centred
from splitcore.stationary.starts import StartingField
from splitcore.stationary.trials import SearchTrial, by_rank, is_below, lowest

DEFAULT_RESIDUAL = 1e-10
"""The residual that is aimed at, against the energy scale. The energy is then right to round-off."""

RESIDUAL_ROUND_OFF = 2e-15
"""Applying H leaves an error of about ten roundings of its largest eigenvalue, so no residual is below that."""

BELOW_ASYMMETRY, NEAR_ASYMMETRY = 0.1, 10
PLATEAU_ITERATIONS = 15
"""A descent that keeps a symmetry cannot lower the asymmetric residual. It ends below the first multiple of that; or
below the second after so many iterations without progress, since the projection is no more exact than the grid."""

MOST_ITERATIONS = 30_000
"""Ends a descent that keeps gaining a little, and would for hours."""

STALL_ITERATIONS = 1000
MOST_STALLS = 4
"""A descent has stalled after that many iterations without progress, and is given up after so many stalls in a row."""

APPRECIABLE_GAIN = 1e-8
"""A fall of the energy per particle, against the energy scale, that is progress even if the residual stays."""

LEAST_GRID_ERROR, MOST_GRID_ERROR = 1e-7, 1e-4
"""The range of residuals, against the energy scale, that may be blamed on the grid at the last stall but one."""

SLIDING_CELLS, SLIDING_ITERATIONS = 0.01, 10
"""A droplet slides if it has moved so far since its residual last halved. That is checked every so many iterations."""

ARTEFACT_CHECK_INTERVAL = 500
"""Iterations between checks for a cloud that has collapsed or escaped, which is not worth converging."""

MOST_CONVERGED = 3
"""How many trials are converged at most, since each costs as much as many on the coarse grid."""

SAME_MINIMUM = 1e-7
SAME_WITHIN_GRID_ERROR = 0.05
"""Two trials found one minimum, turned or mirrored, if their energies differ by less than the first share of the
energy scale, or the second share of the coarse grid's error."""


def converge_best(
    landscape: Landscape, trials: list[SearchTrial], tol: float | None, report: Progress
) -> list[SearchTrial]:
    """The winner, converged on the grid of `landscape`, and then the other trials from the lowest up.

    The trials come from a coarse grid. Converging the best shows the error of that grid, and each rival that lies
    within this error is converged too.
    """
    ranked = by_rank(trials)
    coarse_energy = {trial.name: trial.energy for trial in trials}
    first, *rivals = ranked
    converged = {first.name: _refined(landscape, first, tol, report)}
    for rival in rivals:
        if len(converged) == MOST_CONVERGED or rival.artefact:
            break
        best = lowest(converged.values())
        grid_error = abs(best.energy - coarse_energy[best.name])
        cannot_win = rival.energy - coarse_energy[best.name] > grid_error
        if cannot_win and not best.artefact:
            break
        same_within = max(SAME_MINIMUM * rival.total_energy_scale, SAME_WITHIN_GRID_ERROR * grid_error)
        is_known = any(abs(rival.energy - coarse_energy[name]) < same_within for name in converged)
        if not is_known:
            converged[rival.name] = _refined(landscape, rival, tol, report)

    winner = lowest(converged.values())
    coarse_winner = next(trial for trial in trials if trial.name == winner.name)
    correction = winner.energy - coarse_winner.energy
    others = []
    for trial in ranked:
        if trial.name == winner.name:
            continue
        if trial.name in converged:
            others.append(converged[trial.name])
        elif trial.artefact or not is_below(trial, coarse_winner):  # else a twin of a rival that lost
            # With the winner's correction, the differences of energy stay those of one grid.
            others.append(replace(trial, minimum=replace(trial.minimum, energy=trial.energy + correction)))
    return [winner, *by_rank(others)]


def _refined(landscape: Landscape, trial: SearchTrial, tol: float | None, report: Progress) -> SearchTrial:
    u = trial.as_start_on(landscape).u
    if landscape.attraction.bindings:  # a droplet may have formed anywhere
        for j in landscape.uniform_axes:
            u = centred(u, j)
    return converge(landscape, StartingField(trial.name, u), tol, report)


def converge(landscape: Landscape, start: StartingField, tol: float | None, report: Progress) -> SearchTrial:
    """`tol` bounds the residual. Without it the aim is `DEFAULT_RESIDUAL`, or what round-off and the grid allow."""
    rule = StoppingRule(landscape, tol, report)
    may_slide = tol is None and bool(landscape.attraction.bindings) and landscape.is_free_space
    watch = SlidingWatch(landscape)
    minimum = descend(landscape, start.u, lambda state: (may_slide and watch.slides(state)) or rule.is_finished(state))
    minimum = watch.before_it_slid or minimum
    artefact = artefact_in(landscape, minimum)
    if not artefact and not watch.before_it_slid:
        rule.require_convergence(minimum)
    return SearchTrial(start.name, minimum, landscape, artefact)


class SlidingWatch:
    """A free droplet is pushed by the errors of a grid that does not hold it: between two points, or to the edge.

    That takes hundreds of iterations, and makes it no more accurate. So it is kept as it was in the middle of the box,
    if its residual there was within those errors.
    """

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._best: Minimum | None = None
        self.before_it_slid: Minimum | None = None

    def slides(self, state: Minimum) -> bool:
        landscape, best = self._landscape, self._best
        if self.before_it_slid:
            return True
        if best is None or state.residual < best.residual / 2:
            self._best = replace(state, u=state.u.copy())
        elif (state.iterations - best.iterations) % SLIDING_ITERATIONS == 0:
            moved = landscape.centre_of_mass(state.u) - landscape.centre_of_mass(best.u)
            has_moved = np.abs(moved / landscape.functional.grid.spacing).max() > SLIDING_CELLS
            if has_moved and best.residual < landscape.unresolved_fraction(best.u) * best.energy_scale:
                self.before_it_slid = replace(evaluated(landscape, best.u), iterations=best.iterations)
        return self.before_it_slid is not None


class StoppingRule:
    """Follows one descent, and ends it when it has converged, stalled, collapsed or escaped."""

    def __init__(self, landscape: Landscape, tol: float | None, report: Progress) -> None:
        self._landscape, self._tol, self._report = landscape, tol, report
        self._highest_kinetic_energy = landscape.functional.shortest_wave_energies.sum()
        self._blamed_on_the_grid = 0.0
        # Where the descent last made progress:
        self._residual, self._energy, self._iteration = math.inf, math.inf, 0

    def target(self, state: Minimum) -> float:
        """The residual to reach."""
        on_a_plateau = state.iterations - self._iteration >= PLATEAU_ITERATIONS
        out_of_reach = (NEAR_ASYMMETRY if on_a_plateau else BELOW_ASYMMETRY) * state.asymmetry
        if self._tol is not None:
            return max(self._tol, out_of_reach)
        round_off = RESIDUAL_ROUND_OFF * (self._highest_kinetic_energy + np.abs(state.chemical_potential).max())
        return max(DEFAULT_RESIDUAL * state.energy_scale, round_off, self._blamed_on_the_grid, out_of_reach)

    def require_convergence(self, state: Minimum) -> None:
        if not state.residual <= self.target(state):
            hbar = self._landscape.functional.hbar
            raise InputError(
                f"the ground state did not converge: after {state.iterations} iterations the residual is "
                f"{state.residual * hbar:.1e}, against {self.target(state) * hbar:.1e}. Raise tol; or, "
                "if the cloud nears the edge or is barely resolved, use a larger or finer grid"
            )

    def is_finished(self, state: Minimum) -> bool:
        residual = state.residual * self._landscape.functional.hbar
        self._report.update(None, f"iteration {state.iterations}, residual {residual:.1e}")
        stalls, remainder = divmod(self._iterations_without_progress(state), STALL_ITERATIONS)
        if stalls > 0 and remainder == 0:
            self._blamed_on_the_grid = self._grid_error(state, stalls)
        if state.residual <= self.target(state) or stalls >= MOST_STALLS or state.iterations >= MOST_ITERATIONS:
            return True
        check_is_due = (state.iterations + 1) % ARTEFACT_CHECK_INTERVAL == 0
        return check_is_due and artefact_in(self._landscape, state) is not None

    def _iterations_without_progress(self, state: Minimum) -> int:
        gain = APPRECIABLE_GAIN * state.energy_scale * self._landscape.functional.total_mass
        if state.residual < self._residual / 2 or state.energy < self._energy - gain:
            self._residual, self._energy, self._iteration = state.residual, state.energy, state.iterations
        return state.iterations - self._iteration

    def _grid_error(self, state: Minimum, stalls: int) -> float:
        """The residual to put up with after this many stalls: ten times more after each.

        A pattern that is free to turn or slide is pushed by the grid's own errors alone, and creeps for ever.
        """
        error = np.clip(self._landscape.unresolved_fraction(state.u), LEAST_GRID_ERROR, MOST_GRID_ERROR)
        return float(state.energy_scale * error * 10.0 ** (stalls - (MOST_STALLS - 1)))
