"""Whether there is a ground state: what the equation shows beforehand, and what a minimum on the grid shows after."""

from typing import NamedTuple

import numpy as np

from splitcore.accuracy.resolution import EDGE, MODES
from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.execution.backend import boundary_indices
from splitcore.stationary.descent import Minimum
from splitcore.stationary.functional import density
from splitcore.stationary.landscape import Landscape

LIMIT = 1e-6
"""The share of the norm, at the edge or in the highest modes, up to which the energy is good to about 1e-9."""

TOWNES = 5.85044826228
"""The mass of the Townes soliton: in 2-D the energy has no lower bound once −β·mass exceeds this."""

SPIKE = 0.02
"""The amplitude of the highest modes, against that of a flat spectrum, from which on the grid holds a cloud up."""

CONFINE = "add a trap or, if the system truly is periodic, say so with Grid(..., periodic=...)"


class Fault(NamedTuple):
    """Why a minimum on the grid is no state of the equation. If the grid is to blame, a finer one would hold it."""

    message: str
    blames_grid: bool = False


def require_ground_state(landscape: Landscape) -> None:
    """Refuse an equation whose energy can be seen to have no minimum."""
    if reason := _unconfined(landscape) or _downhill_at_the_edge(landscape) or _past_townes(landscape):
        raise InputError(f"no ground state exists: {reason}")


def _unconfined(landscape: Landscape) -> str | None:
    functional = landscape.functional
    if np.ptp(functional.external) > 0:
        return None
    for curvature, slope, direction in zip(*landscape.stiffness[:2], landscape.stiffness[2].T, strict=True):
        if curvature > 0 or np.linalg.norm(direction[~landscape.periodic]) < 1e-6:
            continue
        axis, turns = f"x{np.abs(direction * ~landscape.periodic).argmax() + 1}", (landscape.curl @ direction).any()
        level = curvature == 0 and slope == 0
        if level and (landscape.attracts or (turns and functional.is_linear)):  # a soliton, or a Landau level
            continue
        if turns and (slope == 0 or curvature < 0):
            return (
                f"the rotation is at or past the frequency of the trap along {axis}, so nothing confines the cloud; "
                "rotate more slowly, or add a steeper potential such as a quartic one"
            )
        if level:
            return f"nothing confines the cloud along {axis}, so it would only fill the box; {CONFINE}"
        return f"the potential falls without bound along {axis}, so nothing confines the cloud; add a trap there"
    return None


def _downhill_at_the_edge(landscape: Landscape) -> str | None:
    potential = landscape.effective
    # A level floor that reaches the edge can hold only a cloud that holds itself.
    slack = (-1e-9 if landscape.attracts or not np.ptp(landscape.functional.external) else 1e-12) * np.ptp(potential)
    for j in np.flatnonzero(~landscape.periodic):
        lows = np.moveaxis(potential, j, 0).reshape(potential.shape[j], -1).min(axis=1)
        if lows.size > 2 and min(lows[0], lows[-1]) < lows[1:-1].min() + slack:
            what = "the potential, less the centrifugal one," if landscape.rotates else "the potential"
            return (
                f"{what} is lowest at the edge of the box along x{j + 1}, so nothing in the box confines the cloud. "
                f"If a trap lies further out, move or enlarge the box; otherwise {CONFINE}"
            )
    return None


def _past_townes(landscape: Landscape) -> str | None:
    functional = landscape.functional
    if functional.grid.ndim != 2 or functional.interaction.convolution is not None:
        return None
    beta, masses = np.atleast_2d(functional.interaction.beta), functional.masses
    together = masses @ beta @ masses / masses.sum() if len(masses) == len(beta) > 1 else 0
    strength = min((np.diag(beta) * masses).min(), together)
    limit = -TOWNES * np.sqrt(np.linalg.det(landscape.inverse_mass))
    if strength > limit:
        return None
    return (
        f"the cloud collapses, since β·mass = {strength:.6g} is past the threshold of {limit:.6g} in two dimensions; "
        "weaken the attraction or lower the mass"
    )


def fault_of(landscape: Landscape, state: Minimum) -> Fault | None:
    if spike := _collapse(landscape, state.u):
        return spike
    axis = _spread_axis(landscape, state.u) or _unbound_axis(landscape, state)
    if axis is None:
        return None
    return Fault(
        f"no ground state exists in this box: nothing confines the cloud along {axis}, and it spreads to the edge. "
        f"If it is only loosely bound, enlarge the box; otherwise {CONFINE}"
    )


def _collapse(landscape: Landscape, u: Array) -> Fault | None:
    """A spike, which only the spacing of the grid keeps from shrinking further."""
    if not landscape.can_collapse:
        return None
    functional, grid = landscape.functional, landscape.functional.grid
    flat = np.sqrt([boundary_indices(size, True).size / size for size in grid.shape])
    level = functional.rim_shares(u)[MODES] / np.maximum(flat, 1e-300)
    if level.max() < SPIKE:
        return None
    axis = f"x{level.argmax() + 1}"
    known = grid.ndim == 1 or (grid.ndim == 2 and functional.shape[0] == 1 and not functional.interaction.convolution)
    if known:
        return Fault(
            f"the grid is too coarse for this ground state: the attraction narrows the cloud to a few cells along "
            f"{axis}; use more points or a smaller box",
            blames_grid=True,
        )
    return Fault(
        f"no ground state exists on this grid: the cloud collapses to a few cells along {axis}; weaken the attraction "
        "or lower the mass. If you expect a state that narrow, use more points or a smaller box"
    )


def _spread_axis(landscape: Landscape, u: Array) -> str | None:
    """An axis along which `u` has spread out to an edge at which no potential rises to hold it."""
    rho = density(u).sum(axis=0)
    for j in np.flatnonzero(~landscape.periodic):
        size = rho.shape[j]
        lines, potential = (np.moveaxis(each, j, 0).reshape(size, -1) for each in (rho, landscape.effective))
        profile = lines.sum(axis=1)
        for edge, inner in ((0, size // 4), (size - 1, size - 1 - size // 4)):
            spread = profile[edge] > max(0.3 * profile[inner], 1e-4 * profile.max())
            # The lowest ground in the outer eighth, against that in the next: ripples of a lattice are no wall.
            band = potential[min(edge, inner) : max(edge, inner) + 1][:: 1 if edge == 0 else -1].min(axis=1)
            rise = band[: len(band) // 2 or 1].min() - band[len(band) // 2 :].min()
            if spread and rise <= 0.02 * (band[0] - potential.min()) + 1e-12 * np.abs(potential).max():
                return f"x{j + 1}"
    return None


def _unbound_axis(landscape: Landscape, state: Minimum) -> str | None:
    """An axis at whose end W has levelled off so low that a particle would gain by leaving the cloud.

    In a magnetic field such a cloud need not reach the edge, since the box's seam repels it.
    """
    curvatures, slopes, directions = landscape.stiffness
    if not landscape.rotates or (curvatures < 0).any() or slopes[curvatures == 0].any():
        return None
    external, occupied = landscape.functional.external.min(axis=0), landscape.functional.masses > 0
    for j in np.flatnonzero(~landscape.periodic & (np.linalg.norm(directions[:, curvatures == 0], axis=1) > 0.999)):
        for face in np.moveaxis(external, j, 0)[[0, -1]]:
            excess = state.chemical_potential[occupied].max() - landscape.zero_point - face.max()
            if excess > 1e-3 * state.scale and np.ptp(face) <= 1e-2 * np.ptp(external):
                return f"x{j + 1}"
    return None


def character(landscape: Landscape, searched: bool, undercut: bool) -> tuple[str, str]:
    """What kind of minimum was found, in a word and in a sentence. `undercut`: a start that did not hold went lower."""
    if landscape.can_collapse and landscape.functional.grid.ndim > 2:
        return "metastable", "a local minimum: the energy has no lower bound, as a narrow enough cloud would collapse"
    if undercut:
        return "metastable", "a local minimum: other starts reach lower energies, by collapsing or by spreading out"
    if _falls_outward(landscape):
        return "metastable", "a local minimum: beyond a barrier the potential falls, and the cloud could leak out"
    if not searched:
        return "from guess", "the stationary state downhill from the guess; a search without a guess may find a lower"
    if landscape.functional.is_linear and landscape.rotates and not landscape.effective.any():
        return "degenerate", "one of the many states of the lowest Landau level"
    return "lowest found", "the lowest of the states that were tried; no search can prove a minimum to be global"


def _falls_outward(landscape: Landscape) -> bool:
    """Whether the quadratic part has no lower bound, and W does not make up for it at the edge of the box."""
    curvatures, slopes, _ = landscape.stiffness
    if not ((curvatures < 0) | ((curvatures == 0) & (slopes != 0))).any():
        return False
    faces = [np.moveaxis(landscape.effective, j, 0) for j in np.flatnonzero(~landscape.periodic)]
    return any(len(face) > 3 and (face[0].min() < face[1].min() or face[-1].min() < face[-2].min()) for face in faces)


def resolution_verdict(landscape: Landscape, shares: Array) -> str | None:
    """Where the grid does not hold the state, by the measure that a run is watched with."""
    grid, faults = landscape.functional.grid, []
    for j, periodic in enumerate(grid.periodic or [False] * grid.ndim):
        if shares[EDGE, j] > LIMIT and not periodic:
            faults.append(
                f"along x{j + 1} the cloud touches the edge of the box ({shares[EDGE, j]:.1e} of its norm): enlarge "
                f"the radius beyond {grid.radius[j]:g} at the same spacing"
            )
        if shares[MODES, j] > LIMIT:
            faults.append(
                f"along x{j + 1} it reaches the highest modes ({shares[MODES, j]:.1e} of its norm): use more than "
                f"{grid.shape[j]} points on the same box"
            )
    advice = "The field may be wrong by as much or more."
    return f"The grid does not hold the ground state: {'; '.join(faults)}. {advice}" if faults else None
