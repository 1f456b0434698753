"""A well from which the cloud can tunnel out, as an atom does in an electric field.

Its state is no minimum of the energy, so a descent drains it through the barrier. The potential beyond the barrier is
therefore raised to just above the chemical potential. That changes it only where the state has all but vanished, and
the residual in the true equation then measures how much it mattered.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.progress import Progress
from splitcore.stationary.convergence import converge_best
from splitcore.stationary.descent import evaluated
from splitcore.stationary.functional import total_density
from splitcore.stationary.landscape import EQUAL_BY_SYMMETRY, Landscape, first_largest, lowest_across
from splitcore.stationary.starts import StartingField
from splitcore.stationary.symmetric_descent import converge_guess
from splitcore.stationary.trials import SearchTrial, explore, lowest
from splitcore.stepping.problem import Problem

BINDING = 0.1
"""How far above μ the outside is raised, against the energy scale: little, but enough for the field to decay there."""

MOST_LEAKAGE = 1e-2
"""The largest residual r in the true equation, against the energy scale. A state lasts for a time of at least ħ/r, so
this one for many periods."""

CLEARLY_LOWER = 0.01
"""The share of a well's depth by which the outside must lie below its bottom. The wells of a lattice do not."""


class Well(NamedTuple):
    """Levels of the effective potential, and the points from which a particle at the top of the barrier is free."""

    bottom: float
    barrier: float
    outside: Array


def metastable_trials(
    problem: Problem, landscape: Landscape, guess: StartingField | None, tol: float | None, report: Progress
) -> list[SearchTrial] | None:
    """The states of the deepest well, or of the one that holds the guess, best first; None if no well holds one."""
    wells = {cloud: well for cloud in landscape.clouds if cloud.open_axes and (well := _well(cloud, guess))}
    if not wells:
        return None
    walled_in = _raised(landscape, wells, {cloud: 2 * well.barrier - well.bottom for cloud, well in wells.items()})
    trials = explore(problem, walled_in, report) if guess is None else [converge_guess(walled_in, guess, None, report)]
    rough = lowest(trials)
    mu = {cloud: cloud.highest_level(rough.minimum.chemical_potential) for cloud in wells}
    if rough.is_lost or not any(_has_way_out(cloud, well, mu[cloud]) for cloud, well in wells.items()):
        return None

    closed = _raised(landscape, wells, {cloud: mu[cloud] + BINDING * rough.minimum.energy_scale for cloud in wells})
    if guess is None:
        best, *others = converge_best(closed, trials, tol, report)
    else:
        best, others = converge_guess(closed, guess, tol, report), []
    true = replace(evaluated(landscape, best.minimum.u), iterations=best.minimum.iterations)
    if best.is_lost or true.residual > MOST_LEAKAGE * best.minimum.energy_scale:
        return None
    if tol is not None and true.residual > tol:
        raise InputError(
            f"the state is metastable, and its leak through the barrier leaves a residual of "
            f"{true.residual * landscape.functional.hbar:.1e}; raise tol above that, or leave it out"
        )
    return [replace(best, minimum=true, landscape=landscape, tunnels_out=True), *others]


def _well(landscape: Landscape, guess: StartingField | None) -> Well | None:
    potential = landscape.effective_potential
    spill = _spill_levels(landscape)
    depth = spill - potential
    in_a_well = depth > landscape.potential_round_off + landscape.functional.longest_wave_energy
    if not in_a_well.any():
        return None
    if guess is None:  # the most central of the deepest
        grid, mesh = landscape.functional.grid, landscape.functional.mesh
        centrality = 1 / (1 + sum((x / radius) ** 2 for x, radius in zip(mesh, grid.radius, strict=True)))
        preference = np.where(depth >= (1 - EQUAL_BY_SYMMETRY) * depth.max(), centrality, 0)
    else:
        preference = np.where(in_a_well, total_density(landscape.own(guess.u)), -1)
    point = np.unravel_index(first_largest(preference), potential.shape)
    barrier = spill[point]
    below_the_barrier = potential < barrier - landscape.potential_round_off
    inside = _connected_to(point, below_the_barrier, landscape)
    outside = below_the_barrier & ~inside
    return Well(potential[inside].min(), barrier, outside) if outside.any() else None


def _boundary_modes(landscape: Landscape) -> list[str]:
    return ["wrap" if periodic else "nearest" for periodic in landscape.periodic]


def _spill_levels(landscape: Landscape) -> Array:
    """For each point, the least energy with which a classical particle gets from there to the edge of the box."""
    potential = landscape.effective_potential
    levels = np.full(potential.shape, np.inf)
    for j in landscape.open_axes:
        np.moveaxis(levels, j, 0)[[0, -1]] = np.moveaxis(potential, j, 0)[[0, -1]]
    while True:
        lower = np.maximum(potential, ndimage.minimum_filter(levels, size=3, mode=_boundary_modes(landscape)))
        if np.array_equal(lower, levels):
            return levels
        levels = lower


def _connected_to(point: tuple[np.intp, ...], region: Array, landscape: Landscape) -> Array:
    reached = np.zeros(region.shape, bool)
    reached[point] = True
    while True:
        further = region & ndimage.maximum_filter(reached, size=3, mode=_boundary_modes(landscape))
        if np.array_equal(further, reached):
            return reached
        reached = further


def _has_way_out(landscape: Landscape, well: Well, mu: float) -> bool:
    """Whether the outside lies lower than the well, or falls below μ at an edge of the box.

    A trough of a lattice may lie at the edge too, but then the outer eighth of the box holds the next crest.
    """
    potential = landscape.effective_potential
    if potential[well.outside].min() < well.bottom - CLEARLY_LOWER * (well.barrier - well.bottom):
        return True
    for j in landscape.open_axes:
        floor = lowest_across(potential, j)
        eighth = len(floor) // 8 + 1
        for outer_eighth in (floor[:eighth], floor[::-1][:eighth]):
            if outer_eighth[0] < mu and outer_eighth.max() < min(well.barrier, (mu + well.barrier) / 2):
                return True
    return False


def _raised(landscape: Landscape, wells: dict[Landscape, Well], levels: dict[Landscape, float]) -> Landscape:
    """The same landscape with the outside of each cloud's well filled up to its level."""
    filling = np.zeros(landscape.functional.shape)
    for cloud, well in wells.items():
        cloud.own(filling)[:] = np.where(well.outside, np.maximum(levels[cloud] - cloud.effective_potential, 0), 0)
    return Landscape(replace(landscape.functional, filling=filling))
