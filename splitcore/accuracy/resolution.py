"""ResolutionCheck how much of the field reaches the edge of the box and the highest modes."""

from typing import Any, NamedTuple

import numpy as np

from splitcore.accuracy.leaps import Leaps
from splitcore.algebra.certificate import in_grid_units
from splitcore.algebra.flow import generator
from splitcore.algebra.symbol import Symbol, phase_space_indices
from splitcore.arrays import Array
from splitcore.contracts.remainder import Interaction, Remainder
from splitcore.execution.backend import Readings
from splitcore.execution.executor import Executor
from splitcore.observing.snapshot import Snapshot
from splitcore.stepping.problem import Problem
from splitcore.stepping.stepper import Stepper

RESOLVED = "resolved"

LIMIT = 2e-7
"""The share of the L² norm, at the edge or in the highest modes, that sets off the warning.

The error that follows is about as large as the share.
"""

LIMIT_AT_ORDER_2 = 1e-5
"""With a remainder split at order 2, the time error of any usual step hides a smaller share than this."""

NARROWEST = 16
"""No resolved packet is narrower than this many cells, so one that moves less between readings is seen at the edge."""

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
    first: Array  # when the limit was first passed; NaN if never


class ResolutionCheck:
    """The backend reads the rims at each forward transform, so it also sees the field between the factors of a step."""

    def __init__(self, problem: Problem, initial: Snapshot, end: float) -> None:
        self.problem, n = problem, problem.grid.ndim
        self.levels = Levels(np.zeros((2, n)), np.zeros((2, n)), np.full((2, n), np.nan))
        symbol, remainders = problem.sampled_symbol(initial.t, end), problem.remainders(initial.t, end)
        self.periodic = _periodic_axes(initial, symbol, remainders)
        self._start, self._initial_norm = initial.t, float(initial.survey.readings.total[0])
        self._absorbs = any(isinstance(each, Interaction) and not each.is_reversible for each in remainders)
        self._limit = LIMIT_AT_ORDER_2 if remainders else LIMIT
        self._unseen = np.ones(n, bool)
        self._leaps = Leaps(problem, symbol, remainders, self.periodic)
        self._surveyor: Executor | None = None

        # Cells per unit of time, in x and in ξ, at the fastest corner of the grid.
        rates = np.abs(in_grid_units(generator(symbol.matrix.imag), problem.grid)).sum(axis=-1)
        fastest = rates.reshape(-1, 2 * n + 2).max(axis=0)[phase_space_indices(n)]
        self._speed = fastest.reshape(2, n) * problem.grid.shape / 2
        self._speed[EDGE, list(self.periodic)] = 0

    def restore(self, levels: list[Any]) -> None:
        """Go on from the levels of a checkpoint."""
        self.levels = Levels(*map(np.array, levels))

    def batch_size(self, stepper: Stepper, dt: float, real: bool) -> int:
        """Call before the first step. Gives the stepper's batch, shortened if some axis is read only once in it."""
        if stepper.order > 2:
            self._limit = LIMIT
            self.levels.first[np.isnan(self.levels.first) & (self.levels.worst > LIMIT)] = self._start
        self._leaps.exact = stepper.one_step(self._start, dt, real).whole
        cells = dt * self._speed[:, stepper.lazy_axes(self._start, dt, real)].max(initial=0)
        self._surveyor = stepper.executor
        size = stepper.batch_size(dt, real)
        return size if cells * size <= NARROWEST else max(1, int(NARROWEST / cells))

    def read(self, readings: Readings, start: float, end: float, u: Array) -> None:
        """Take in the readings of a batch of steps that has left the field `u`."""
        self._read(readings, start, end, u)
        resampled = self._speed.any(axis=0)  # an axis that moves, in x or in ξ, and yet is never transformed
        resampled[readings.axis] = False
        if resampled.any() and self._surveyor:
            self._read(self._surveyor.survey(u).readings, end, end, u)

    def _read(self, readings: Readings, start: float, end: float, u: Array) -> None:
        axes = readings.axis
        times = start + (end - start) / max(len(axes), 1) * np.arange(1, len(axes) + 1)
        broken = ~np.isfinite(readings.total)
        if broken.any() or (not len(axes) and not np.isfinite(u.sum())):
            raise Overflow(float(times[broken.argmax()]) if broken.any() else end)
        shares = _shares(readings)
        if self._absorbs and self._initial_norm:  # what is left of an absorbed packet is judged against the packet
            shares *= min(1, np.sqrt(np.vdot(u, u).real / self._initial_norm))
        self._note(axes, shares, times)
        self._unseen[axes] = False

    def _note(self, axes: Array, shares: Array, times: Array) -> None:
        for axis, recent in enumerate(self.levels.recent.T):
            np.maximum(recent, shares[axes == axis].max(axis=0, initial=0), out=recent)
        if self.levels.recent.max() > self._limit:
            readings, kinds = np.nonzero(shares > self._limit)
            np.fmin.at(self.levels.first, (kinds, axes[readings]), times[readings])
        np.maximum(self.levels.worst, self.levels.recent, out=self.levels.worst)

    def sample(self, state: Snapshot, last: bool) -> dict[str, Array]:
        """The largest shares since the last sample. Axes that no transform has shown meanwhile are looked at now."""
        if last or self._unseen.any():
            self._read(state.survey.readings, state.t, state.t, state.u)
        self._note_leap(self._leaps.behind(state), state.t)
        edge, modes = self.levels.recent.copy()
        self.levels.recent[:], self._unseen[:] = 0, True
        return {"edge_fraction": edge, "mode_fraction": modes}

    def look_ahead(self, state: Snapshot, dt: float) -> None:
        """Call at each stop, before the steps of length `dt` that follow it."""
        self._note_leap(self._leaps.behind(state), state.t)
        if dt * self._speed.max() > NARROWEST:
            self._note_leap(self._leaps.ahead(state, dt), state.t + dt)

    def _note_leap(self, shares: Array | None, t: float) -> None:
        """A fault that the readings have shown sends the moments astray too; only a far larger one is news."""
        if shares is not None and shares.max() > 100 * self.levels.worst[self._faults()].max(initial=0):
            self._note(np.arange(len(shares.T)), shares.T, np.full(len(shares.T), t))

    def _faults(self) -> Array:
        faults = self.levels.worst > self._limit
        faults[EDGE, list(self.periodic)] = False
        return faults

    def verdict(self, dt: float) -> str | None:
        """What went wrong, where, when and by how much, and what to do; None for a sound run."""
        grid, faulty, faults = self.problem.grid, self._faults(), []
        for j, name in enumerate(f"x{j + 1}" for j in range(grid.ndim)):
            (edge, modes), (edge_time, mode_time) = self.levels.worst[:, j], self.levels.first[:, j]
            if faulty[EDGE, j]:
                faults.append((edge_time, (
                    f"along {name} the field reaches the edge of the box from t = {edge_time:.4g} on (up to {edge:.1e} "
                    f"of its norm): enlarge the radius beyond {grid.radius[j]:g} at the same spacing, or mark the axis "
                    "as periodic if it truly is"
                )))  # fmt: skip
            if faulty[MODES, j]:
                faults.append((mode_time, (
                    f"along {name} the field reaches the highest modes from t = {mode_time:.4g} on (up to {modes:.1e} "
                    f"of its norm): use more than {grid.shape[j]} points on the same box"
                )))  # fmt: skip
        if not faults:
            return None
        advice = "The result may be wrong by as much or more; suggest_grid proposes a grid."
        if faulty[MODES].any() and dt > (safe := resonant_step(self.problem)):
            advice += f" Steps longer than {safe:.2g} can also pump the highest modes by resonance: try a shorter dt."
        lines = [text for _, text in sorted(faults)]
        return "The grid does not hold the solution: " + "; ".join(lines) + ". " + advice


def resonant_step(problem: Problem) -> float:
    """The step at which the highest mode turns by π, from which on a split remainder can make it grow."""
    n = problem.grid.ndim
    highest = np.pi / np.array(problem.grid.spacing)
    frequency = highest @ np.abs(problem.symbol(problem.t).matrix.imag[n + 2 :, n + 2 :]) @ highest
    return float(np.pi / frequency) if frequency and problem.remainder(problem.t) is not None else np.inf


def _shares(readings: Readings) -> Array:
    total, parts = readings.total[:, None], np.column_stack([readings.edge, readings.highest_modes])
    return np.sqrt(np.divide(parts, total, out=np.zeros((len(total), 2)), where=total > 1e-290))


def _periodic_axes(initial: Snapshot, symbol: Symbol, remainders: list[Remainder]) -> tuple[bool, ...]:
    """Unless the grid says: the axes along which the equation is invariant and the field does not vanish at the edges.

    A field that is merely small there has been cut off by the box, unless it also joins up smoothly.
    """
    grid = initial.grid
    if grid.periodic is not None:
        return grid.periodic
    interactions = [each for each in remainders if isinstance(each, Interaction)]
    potentials = [each.potential for each in interactions if each.potential is not None]
    free_space = any(each.convolution is not None for each in interactions)
    result = []
    for j, (edge, modes) in enumerate(_shares(initial.survey.readings)):
        varies = symbol.matrix[..., j + 1, :].any() or any(np.diff(w, axis=j - grid.ndim).any() for w in potentials)
        fills = edge > 0.01 * np.sqrt(2 / grid.shape[j]) or (edge > LIMIT and modes < 1e-7 * edge)
        result.append(bool(fills and not varies and not free_space))
    return tuple(result)
