"""Equations that can be seen to have no ground state before any search."""

import numpy as np

from splitcore.errors import InputError
from splitcore.stationary.attraction import critical_mass_for
from splitcore.stationary.landscape import Landscape, PrincipalAxis, first_largest, lowest_across

ALIGNED = 1e-6
"""The angle, in radians, below which a principal axis of the trap counts as lying in the periodic directions."""

HOW_TO_CONFINE = "add a trap or, if the system truly is periodic, say so with Grid(..., periodic=...)"


def require_ground_state(landscape: Landscape) -> None:
    """Refuse an equation whose energy can be seen to have no minimum, not even behind a barrier."""
    if reason := _trap_is_open(landscape) or _past_critical_mass(landscape) or _mixture_collapses(landscape):
        raise InputError(f"no ground state exists: {reason}")


def _trap_is_open(landscape: Landscape) -> str | None:
    """Without a potential W, the quadratic part alone must confine the cloud along each of its principal axes."""
    if landscape.components_differ:
        return _a_trap_is_open(landscape)
    if landscape.has_external_potential:
        return None
    for axis in landscape.principal_axes:
        is_periodic = np.linalg.norm(axis.direction[~landscape.periodic]) < ALIGNED
        if axis.curvature > 0 or is_periodic:
            continue
        if reason := _open_along(landscape, axis):
            return reason
    return None


def _a_trap_is_open(landscape: Landscape) -> str | None:
    """Components that turn into each other may be held by the trap of one, unless another falls without bound."""
    reasons = {k: _trap_is_open(landscape.by_component[k]) for k in landscape.functional.occupied}
    for k, reason in reasons.items():
        is_on_its_own = not landscape.functional.only_total_is_fixed or all(reasons.values())
        if reason and (is_on_its_own or landscape.by_component[k].trap_falls_outward):
            return f"for component {k}, {reason}"
    return None


def _open_along(landscape: Landscape, axis: PrincipalAxis) -> str | None:
    """Why a cloud escapes along an axis on which the trap does not curve upward; None if it stays all the same."""
    name = f"x{first_largest(np.where(landscape.periodic, 0, np.abs(axis.direction))) + 1}"
    in_plane_of_rotation = (landscape.curl @ axis.direction).any()
    may_be_soliton = landscape.may_hold_itself
    is_landau_level = in_plane_of_rotation and landscape.functional.is_linear
    if axis.is_level and (may_be_soliton or is_landau_level):
        return None
    if in_plane_of_rotation and (axis.slope == 0 or axis.curvature < 0):
        return (
            f"the rotation is at or past the frequency of the trap along {name}, so nothing confines the cloud; "
            "rotate more slowly, or add a steeper potential such as a quartic one"
        )
    if axis.is_level:
        return f"nothing confines the cloud along {name}, so it would only fill the box; {HOW_TO_CONFINE}"
    return f"the potential falls without bound along {name}, so nothing confines the cloud; add a trap there"


def escape_at_the_edge(landscape: Landscape) -> str | None:
    """The complaint, if the potential is lowest at the edge of the box."""
    return next(filter(None, map(_escape_of_one_cloud, landscape.clouds)), None)


def _escape_of_one_cloud(landscape: Landscape) -> str | None:
    potential, round_off = landscape.effective_potential, landscape.potential_round_off
    # A level floor that reaches the edge can hold only a soliton or a Landau level. Any other cloud needs a rise.
    level_floor_will_do = landscape.may_hold_itself or not landscape.has_external_potential
    for j in landscape.open_axes:
        if potential.shape[j] <= 2:
            continue
        at_least, at_most = lowest_across(potential - round_off, j), lowest_across(potential + round_off, j)
        edge_is_lower = min(at_most[0], at_most[-1]) < at_least[1:-1].min()
        edge_is_higher = min(at_least[0], at_least[-1]) > at_most[1:-1].min()
        if edge_is_lower or not (edge_is_higher or level_floor_will_do):
            what = (
                "the potential" if landscape.component is None else f"the potential of component {landscape.component}"
            )
            what += ", less the centrifugal one," if landscape.rotates else ""
            return (
                f"no ground state exists: {what} is lowest at the edge of the box along x{j + 1}, so nothing in the "
                f"box confines the cloud. If a trap lies further out, move or enlarge the box; otherwise "
                f"{HOW_TO_CONFINE}"
            )
    return None


def _past_critical_mass(landscape: Landscape) -> str | None:
    """For an attraction that grows as the kinetic energy does: the cubic one in 2-D, the quintic one in 1-D."""
    mass, critical_mass = landscape.functional.total_mass, landscape.attraction.critical_mass
    if critical_mass is None or mass < critical_mass:
        return None
    return (
        f"the cloud collapses, since its mass of {mass:.6g} is past the threshold of {critical_mass:.6g} for this "
        f"attraction in {landscape.functional.grid.ndim}-D; weaken the attraction or lower the mass"
    )


def _mixture_collapses(landscape: Landscape) -> str | None:
    """In 2-D, whether contact attraction collapses one component, or all of them together."""
    functional = landscape.functional
    if functional.grid.ndim != 2 or functional.component_count == 1 or not functional.is_local:
        return None
    beta, masses, count = functional.contact, functional.masses, functional.component_count
    strengths, shares = np.broadcast_to(np.diag(beta) * masses, count).tolist(), list(np.eye(count))
    if len(masses) == len(beta) > 1:
        strengths.append(masses @ beta @ masses / masses.sum())
        shares.append(masses)
    thresholds = [-critical_mass_for(functional, 1, each) for each in shares]
    strength, threshold = max(zip(strengths, thresholds, strict=True), key=lambda pair: pair[0] / pair[1])
    if strength > threshold:
        return None
    return (
        f"the cloud collapses, since β·mass = {strength * functional.hbar:.6g} is past the threshold of "
        f"{threshold * functional.hbar:.6g} in two dimensions; weaken the attraction or lower the mass"
    )
