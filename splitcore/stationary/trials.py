"""Descend from many starts, on the coarsest grid that can rank them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from splitcore.progress import Progress
from splitcore.stationary.coarse import coarsened, needed_points, unresolved_axes
from splitcore.stationary.descent import Minimum, descend
from splitcore.stationary.existence import Fault, fault_of
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.patterns import Disc
from splitcore.stationary.starts import Start, arrangements, outline
from splitcore.stepping.problem import Problem

TOLERANCE = 2e-6
"""The residual at which a trial ends, relative to the energy per particle."""

MOST_ITERATIONS = 2000


class Trial(NamedTuple):
    """Where one start led."""

    name: str
    minimum: Minimum
    landscape: Landscape
    fault: Fault | None

    @property
    def rank(self) -> tuple[bool, float]:
        """Lowest first. A cloud that collapsed or escaped comes after those that held, which are then metastable."""
        return self.fault is not None and not self.fault.blames_grid, self.minimum.energy

    @property
    def unit(self) -> float:
        """The energy that differences are measured against."""
        return float(self.minimum.scale * self.landscape.functional.masses.sum())


def lowest(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.rank)


def explore(problem: Problem, fine: Landscape, report: Progress) -> list[Trial]:
    """Every start that is worth trying, with where it led."""
    functional, still = fine.functional, fine.without_rotation
    report.update(None, "the outline of the cloud")
    if functional.is_linear and functional.interaction.potential is None:  # the answer is a Gaussian
        return [_trial(fine, Start("smooth", fine.carried(outline(fine))), tolerance=1e-2)]
    first = _trial(still, Start("smooth", outline(still)), tolerance=1e-3)
    if not fine.rotates and fine.is_convex:
        return [_trial(fine, Start("smooth", fine.carried(first.minimum.u)), tolerance=1e-2)]
    points = needed_points(fine, first.minimum)
    while True:
        coarse = coarsened(problem, fine, points)
        trials = _try_all(coarse, fine, report)
        if not (axes := unresolved_axes(coarse, fine, lowest(trials).minimum.u)).any():
            return trials
        points = np.where(axes, 1.5, 1) * coarse.functional.grid.shape


def _try_all(landscape: Landscape, fine: Landscape, report: Progress) -> list[Trial]:
    """Arrangements, then vortex patterns, then variations of the best; but stop once the grid proves too coarse."""
    still = landscape.without_rotation
    shapes = _try_each(still, list(arrangements(still, outline(still))), [], report, "arrangement")
    if still is landscape:
        return shapes
    carried = [Start(each.name, landscape.carried(each.minimum.u)) for each in shapes]
    trials = _try_each(landscape, carried, [], report, "arrangement")
    shape = lowest(shapes)
    if not landscape.rotates or (shape.fault and landscape.can_collapse and lowest(trials).fault):
        return trials
    disc = Disc.of(landscape, outline(landscape) if shape.fault else shape.minimum.u)
    patterns = disc.patterns()
    trials = [*trials, _trial(landscape, disc.with_vortices(patterns[0]))]
    if (shape.fault and trials[-1].fault) or unresolved_axes(landscape, fine, lowest(trials).minimum.u).any():
        return trials
    trials = _try_each(landscape, map(disc.with_vortices, patterns[1:]), trials, report, "pattern", len(patterns) - 1)
    for _ in range(10 + int(disc.capacity)):
        parent = lowest(trials)
        varied = [Start(f"{parent.name}, {name}", u) for name, u in disc.variations(parent.minimum.u)]
        tried = _try_each(landscape, varied, trials, report, "variation")[len(trials) :]
        trials += [each for each in tried if abs(each.minimum.energy - parent.minimum.energy) > 1e-8 * parent.unit]
        if parent.minimum.energy - lowest(trials).minimum.energy < 1e-6 * parent.unit:
            break
    return trials


def _try_each(
    landscape: Landscape, starts: Iterable[Start], earlier: list[Trial], report: Progress, kind: str, count: int = 0
) -> list[Trial]:
    """The earlier trials and the new ones. `count` is the number of starts, if they are made one at a time."""
    trials, count = list(earlier), len(starts) if isinstance(starts, list) else count
    points = " × ".join(map(str, landscape.functional.grid.shape))
    for k, start in enumerate(starts):
        report.update(k / count, f"{kind} {k + 1} of {count} on {points} points")
        best = min((each.minimum.energy for each in trials if not each.fault), default=math.inf)
        trials.append(_trial(landscape, start, best))
    return trials


def _trial(landscape: Landscape, start: Start, best: float = math.inf, tolerance: float = TOLERANCE) -> Trial:
    """A descent far enough to rank its minimum. One that has settled well above the best so far stops early."""
    mass = landscape.functional.masses.sum()

    def finished(state: Minimum) -> bool:
        hopeless = state.residual < 1e-4 * state.scale and state.energy - best > 10 * mass * state.residual
        return hopeless or state.residual < tolerance * state.scale or state.iterations >= MOST_ITERATIONS

    minimum = descend(landscape, start.u, finished)
    return Trial(start.name, minimum, landscape, fault_of(landscape, minimum))
