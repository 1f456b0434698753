"""Watch how much of the field reaches the edge of the box and the highest modes."""

from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import in_grid_units
from splitcore.algebra.flow import expm1, generator
from splitcore.arrays import Array
from splitcore.contracts.remainder import Interaction
from splitcore.running.state import State
from splitcore.stepping.problem import Problem

LIMIT = 1e-7
"""The share of the L² norm, at the edge or in the highest modes, beyond which a run is not to be trusted."""

EDGE, MODES = 0, 1


class Overflow(ArithmeticError):
    """The field holds NaN or infinity from about `time` on."""

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time


class Levels(NamedTuple):
    """Arrays of shape (2, n), for the edge and for the highest modes of each axis."""

    recent: Array  # the largest share since the last sample
    worst: Array  # the largest of the run
    first: Array  # when LIMIT was first passed; NaN if never


class Watch:
    """The backend reads the rims at every forward transform, so it also sees the field between the factors of a step."""

    def __init__(self, problem: Problem, initial: State, end: float) -> None:
        self.problem, n = problem, problem.grid.ndim
        self.levels = Levels(np.zeros((2, n)), np.zeros((2, n)), np.full((2, n), np.nan))
        self.periodic = _periodic_axes(problem, initial, end)
        self._initial_norm = float(initial.survey.readings[0, 2])
        remainder = problem.remainder(problem.t)
        self._absorbs = isinstance(remainder, Interaction) and not remainder.is_reversible
        self._unseen = np.ones(n, bool)
        self._flow: tuple[float, Array | None] = (0.0, None)

    def read(self, axes: Array, readings: Array, start: float, end: float, u: Array) -> None:
        """Take in the readings of a batch of steps that has left the field `u`."""
        times = np.linspace(start, end, len(axes) + 1)[1:]
        broken = ~np.isfinite(readings[:, 2])
        if broken.any() or (not len(axes) and not np.isfinite(u.sum())):
            raise Overflow(float(times[broken.argmax()]) if broken.any() else end)
        shares = _shares(readings)
        if self._absorbs and self._initial_norm:  # what is left of an absorbed packet is judged against the packet
            shares *= min(1, np.sqrt(np.sum(u.real**2 + u.imag**2) / self._initial_norm))
        self._note(axes, shares, times)
        self._unseen[axes] = False

    def _note(self, axes: Array, shares: Array, times: Array) -> None:
        for kind in (EDGE, MODES):
            np.maximum.at(self.levels.recent[kind], axes, shares[:, kind])
            if (over := shares[:, kind] > LIMIT).any():
                np.fmin.at(self.levels.first[kind], axes[over], times[over])
        np.maximum(self.levels.worst, self.levels.recent, out=self.levels.worst)

    def sample(self, state: State, last: bool) -> dict[str, Array]:
        """The largest shares since the last sample. Axes that no transform has shown meanwhile are looked at now."""
        if last or self._unseen.any():
            self.read(np.arange(state.grid.ndim), state.survey.readings, state.t, state.t, state.u)
        edge, modes = self.levels.recent.copy()
        self.levels.recent[:], self._unseen[:] = 0, True
        return {"edge_fraction": edge, "mode_fraction": modes}

    def look_ahead(self, state: State, dt: float) -> None:
        """Catch a packet that one long step would carry right across the edge, where no reading could see it.

        Root mean squares obey the triangle inequality, so this bound on those after the step raises no false alarm.
        """
        grid, n = state.grid, state.grid.ndim
        if self.problem.moving or self._flow[0] != dt:
            excess = expm1(dt * generator(1j * self.problem.symbol(state.t).matrix.imag)).real
            moves = np.abs(np.delete(in_grid_units(excess, grid), n + 1, axis=0)).sum(axis=1).max() > 0.5
            self._flow = dt, np.abs(np.eye(2 * n + 2) + excess) if moves else None
        if self._flow[1] is None or not self.problem.symbol(state.t).is_hamiltonian:
            return
        squares = np.diagonal(state.moments, axis1=-2, axis2=-1).reshape(-1, 2 * n + 2).sum(axis=0)
        terms = self._flow[1] * np.sqrt(np.abs(squares) / (squares[0] or 1))
        least = (2 * terms.max(axis=1) - terms.sum(axis=1)).reshape(2, n + 1)[:, 1:]
        outside = least > [grid.radius, np.pi / np.array(grid.spacing)]
        self._note(np.arange(n), outside.T.astype(float), np.full(n, state.t + dt))

    def verdict(self, dt: float) -> str | None:
        """What went wrong, where, when and by how much, and what to do; None for a sound run."""
        grid, faults = self.problem.grid, []
        for j, name in enumerate(f"x{j + 1}" for j in range(grid.ndim)):
            (edge, modes), (edge_time, mode_time) = self.levels.worst[:, j], self.levels.first[:, j]
            if edge > LIMIT and not self.periodic[j]:
                faults.append((edge_time, (
                    f"along {name} the field reaches the edge of the box from t = {edge_time:.4g} on (up to {edge:.1e} "
                    f"of its norm): enlarge the radius beyond {grid.radius[j]:g} at the same spacing, or mark the axis "
                    "as periodic if it truly is"
                )))  # fmt: skip
            if modes > LIMIT:
                faults.append((mode_time, (
                    f"along {name} the field reaches the highest modes from t = {mode_time:.4g} on (up to {modes:.1e} "
                    f"of its norm): use more than {grid.shape[j]} points on the same box"
                )))  # fmt: skip
        if not faults:
            return None
        advice = "The result may be wrong by as much or more; suggest_grid proposes a grid."
        if (self.levels.worst[MODES] > LIMIT).any() and dt > (safe := resonant_step(self.problem)):
            advice += f" Steps longer than {safe:.2g} can also pump the highest modes by resonance: try a shorter dt."
        lines = [text for _, text in sorted(faults)]
        return "The grid does not hold the solution: " + "; ".join(lines) + ". " + advice


def resonant_step(problem: Problem) -> float:
    """The step at which the highest mode turns by π, from which on a split remainder can make it grow."""
    n = problem.grid.ndim
    highest = np.pi / np.array(problem.grid.spacing)
    frequency = highest @ np.abs(problem.symbol(problem.t).matrix.imag[n + 2 :, n + 2 :]) @ highest
    return float(np.pi / frequency) if frequency and problem.remainder(problem.t) is not None else np.inf


def _shares(readings: Array) -> Array:
    total = readings[:, 2:]
    return np.sqrt(np.divide(readings[:, :2], total, out=np.zeros((len(total), 2)), where=total > 1e-290))


def _periodic_axes(problem: Problem, initial: State, end: float) -> tuple[bool, ...]:
    """Unless the grid says: the axes along which the equation is invariant and the field does not vanish at the edges.

    A field that is merely small there has been cut off by the box, unless it also joins up smoothly.
    """
    grid = problem.grid
    if grid.periodic is not None:
        return grid.periodic
    matrix = problem.sampled_symbol(initial.t, end).matrix
    times = np.linspace(initial.t, end, 4).tolist() if problem.moving else [initial.t]
    remainders = [problem.remainder(t) for t in times]
    potentials = [each.potential for each in remainders if isinstance(each, Interaction) and each.potential is not None]
    free_space = any(isinstance(each, Interaction) and each.convolution is not None for each in remainders)
    result = []
    for j, (edge, modes) in enumerate(_shares(initial.survey.readings)):
        invariant = not (free_space or matrix[..., j + 1, :].any() or any(np.diff(w, axis=j).any() for w in potentials))
        fills = edge > 0.01 * np.sqrt(2 / grid.shape[j]) or (edge > LIMIT and modes < 1e-7 * edge)
        result.append(bool(invariant and fills))
    return tuple(result)
