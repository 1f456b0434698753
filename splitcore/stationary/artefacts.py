"""Minima that owe their existence to the grid: a cloud held up by its spacing, or held in by its box."""

from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.execution.backend import boundary_indices
from splitcore.stationary.attraction import Squeezing
from splitcore.stationary.coarse import grid_for_a_spike
from splitcore.stationary.descent import Minimum
from splitcore.stationary.existence import HOW_TO_CONFINE
from splitcore.stationary.functional import total_density
from splitcore.stationary.landscape import Landscape, first_largest, lowest_across
from splitcore.stationary.retreat import HOW_TO_GET_ROUND

SPIKE_AMPLITUDE = 0.02
"""The amplitude of the highest modes, against that of a flat spectrum, from which on a cloud is a few cells wide."""

SPIKE_CELLS = 3
"""A droplet that is wider than this is no spike, however sharp its surface is for the grid."""

SLOW_DECAY = 0.3
"""A bound cloud keeps less than this share of its density over the outer quarter of the box."""

EMPTY_EDGE = 1e-4
"""Below this share of the peak density the edge is empty, however slowly the tail decays."""

WALL_RISE = 0.02
"""A wall gains at least this share of its height over the outer eighth of the box. A plateau gains less."""

LEVEL_FACE = 1e-2
"""W has levelled off on a face of the box if it varies there by less than this share of its height."""

CLEAR_GAIN = 1e-3
"""The gain, against the energy scale, that a particle must have from leaving: more than the error of a trial."""

LOW_GROUND, DROPLET_SHARE = 0.1, 0.5
"""A gas spreads to where the potential is higher by less than the first share of the energy scale. It fills more than
the second share of that room: two thirds, if it is a standing wave between walls."""

PARALLEL = 0.999
"""The cosine above which an axis of the grid lies in the directions in which the trap is level."""


class Artefact(NamedTuple):
    """Why a minimum on the grid is no state of the equation."""

    message: str
    finer_grid_would_do: bool = False
    has_escaped: bool = False


def artefact_in(landscape: Landscape, state: Minimum, keeps_symmetry: bool = False) -> Artefact | None:
    if state.is_blocked:
        return Artefact(
            f"the search reached a peak density of {total_density(state.u).max():.3g}, beyond which the nonlinearity "
            f"has no finite real value, and the energy still fell. A state may exist all the same: {HOW_TO_GET_ROUND}"
        )
    if spike := _collapse(landscape, state.u):
        return spike
    return next(filter(None, (_way_out(each, state, keeps_symmetry) for each in landscape.clouds)), None)


def _way_out(landscape: Landscape, state: Minimum, keeps_symmetry: bool) -> Artefact | None:
    for j in landscape.open_axes:
        if _fills_the_box(landscape, landscape.own(state.u), j):
            return _pushed_out(j) if _is_pushed_out(landscape, state, j) else _escape(landscape, j)
    # A cloud that is not bound may still avoid the edge: A jumps there, which repels it, and an odd state has a node.
    # So may f jump there, or leave a lump that only the periodic images hold together.
    if landscape.rotates or keeps_symmetry or landscape.functional.local_field is not None:
        for j in landscape.open_axes:
            if _gains_by_leaving(landscape, state, j):
                return _escape(landscape, j)
    return None


def _escape(landscape: Landscape, axis: int) -> Artefact:
    too_light = "its attraction does not bind this mass: raise the mass, or " if landscape.attraction.attracts else ""
    cloud = "the cloud" if landscape.component is None else f"component {landscape.component}"
    return Artefact(
        f"no ground state exists in this box: nothing confines {cloud} along x{axis + 1}, and it spreads to the "
        f"edge. If it is only large or loosely bound, enlarge the box; otherwise {too_light}{HOW_TO_CONFINE}",
        has_escaped=True,
    )


def _pushed_out(axis: int) -> Artefact:
    return Artefact(
        f"no ground state exists in this box: the cloud holds itself together, but is pushed to the edge along "
        f"x{axis + 1}, since the potential or the nonlinearity gives it less energy there. Enlarge the box until the "
        "cloud has room clear of what repels it, or add a trap",
        has_escaped=True,
    )


def _is_pushed_out(landscape: Landscape, state: Minimum, axis: int) -> bool:
    """Whether a cloud at the edge is a droplet, which leaves most of the room that it has empty, and not a gas."""
    if landscape.functional.local_field is None or not landscape.attraction.attracts:
        return False
    if axis in landscape.uniform_axes or _gains_by_leaving(landscape, state, axis):
        return False
    for j in landscape.open_axes:
        profile, floor = _profile(state.u, j), lowest_across(landscape.effective_potential, j)
        room = np.count_nonzero(floor - floor[profile.argmax()] < LOW_GROUND * state.energy_scale)
        if _fills_the_box(landscape, state.u, j) and _width(profile) > DROPLET_SHARE * room:
            return False
    return True


def _collapse(landscape: Landscape, u: Array) -> Artefact | None:
    """A spike, which only the spacing of the grid keeps from shrinking further."""
    if not landscape.attraction.at_short_range:
        return None
    functional, grid = landscape.functional, landscape.functional.grid
    flat_spectrum = np.sqrt([boundary_indices(size, fourier=True).size / size for size in grid.shape])
    found = functional.norm_fractions(u).highest_modes
    amplitude = np.divide(found, flat_spectrum, out=np.zeros(grid.ndim), where=flat_spectrum > 0)
    if amplitude.max() < SPIKE_AMPLITUDE:
        return None
    axis = f"x{first_largest(amplitude) + 1}"
    if landscape.attraction.squeezing is Squeezing.RESISTED:
        remedy = "use more points or a smaller box"
        if landscape.attraction.bindings:
            if _width(_profile(u, first_largest(amplitude))) > SPIKE_CELLS:
                return None
            finer = grid_for_a_spike(landscape, np.flatnonzero(amplitude >= SPIKE_AMPLITUDE).tolist())
            remedy += f": try the shape {finer.shape} with the radius ({', '.join(f'{r:.3g}' for r in finer.radius)})"
        return Artefact(
            f"the grid is too coarse for this ground state: the attraction narrows the cloud to a few cells along "
            f"{axis}; {remedy}",
            finer_grid_would_do=True,
        )
    return Artefact(
        f"no ground state exists on this grid: the cloud collapses to a few cells along {axis}; weaken the attraction "
        "or lower the mass. If you expect a state that narrow, use more points or a smaller box"
    )


def _fills_the_box(landscape: Landscape, u: Array, axis: int) -> bool:
    """Whether the cloud reaches an end of this axis at which no wall rises to hold it."""
    profile = _profile(u, axis)
    floor = lowest_across(landscape.effective_potential, axis)
    round_off = lowest_across(landscape.potential_round_off, axis)
    at_lower_end = _reaches_the_edge(profile) and not _has_wall(floor, round_off[0])
    at_upper_end = _reaches_the_edge(profile[::-1]) and not _has_wall(floor[::-1], round_off[-1])
    return at_lower_end or at_upper_end


def _profile(u: Array, axis: int) -> Array:
    """The density along one axis, summed over the others."""
    rho = total_density(u)
    return rho.sum(axis=tuple(j for j in range(rho.ndim) if j != axis))


def _width(profile: Array) -> float:
    """In cells: that of the flat profile with the same mass and the same mean density."""
    return float(profile.sum() ** 2 / (profile @ profile))


def _reaches_the_edge(profile: Array) -> bool:
    """Whether a density, listed from the edge inward, has failed to decay at the edge."""
    at_the_edge, a_quarter_in = profile[0], profile[len(profile) // 4]
    return bool(at_the_edge > SLOW_DECAY * a_quarter_in and at_the_edge > EMPTY_EDGE * profile.max())


def _has_wall(floor: Array, round_off: float) -> bool:
    """Whether a potential, listed from the edge inward, still rises at the edge.

    The lowest value in the outer eighth is compared with that in the next, so the ripples of a lattice are no wall.
    """
    outer_quarter = floor[: len(floor) // 4 + 1]
    middle = len(outer_quarter) // 2
    outer_eighth, next_eighth = outer_quarter[: max(middle, 1)], outer_quarter[middle:]
    height = floor[0] - floor.min()
    return bool(outer_eighth.min() - next_eighth.min() > WALL_RISE * height + round_off)


def _gains_by_leaving(landscape: Landscape, state: Minimum, axis: int) -> bool:
    """Whether a particle has less energy beyond an end of this axis than in the cloud."""
    chemical_potential = landscape.highest_level(state.chemical_potential)
    return bool(chemical_potential - energy_far_away(landscape, axis) > CLEAR_GAIN * state.energy_scale)


def energy_far_away(landscape: Landscape, axis: int) -> float:
    """The least energy of a particle beyond an end of this axis at which W levels off; infinite if it does at none."""
    if landscape.components_differ:  # far away they would blend in a way that is not known here
        return np.inf
    projections = [each.direction[axis] for each in landscape.principal_axes if each.is_level]
    if landscape.trap_falls_outward or np.linalg.norm(projections) <= PARALLEL:
        return np.inf
    functional, local_field = landscape.functional, landscape.functional.local_field
    external = landscape.own(functional.external)[0]
    floor, round_off = lowest_across(external, axis), lowest_across(landscape.potential_round_off, axis)
    energies = [np.inf]
    for end, inward in ((0, slice(None)), (-1, slice(None, None, -1))):
        face = external.take(end, axis)
        is_flat = np.ptp(face) <= LEVEL_FACE * (face.max() - external.min())
        if not is_flat or _has_wall(floor[inward], round_off[end]):
            continue
        if local_field is not None:
            if _repels_ever_more(lowest_across(local_field.in_a_full_box.reshape(external.shape), axis)[inward]):
                continue
            face = face + local_field.dilute_limit.reshape(external.shape).take(end, axis)
        energies.append(landscape.zero_point_energy + face.max())
    return float(min(energies))


def _repels_ever_more(floor: Array) -> bool:
    """Whether f, listed from the edge inward, is a repulsion that still grows there. That alone can hold a cloud."""
    eighth = len(floor) // 8 + 1
    rise = floor[:eighth].max() - floor[eighth : 2 * eighth].max(initial=-np.inf)
    return bool(floor[0] > 0 and rise > WALL_RISE * floor[0])
