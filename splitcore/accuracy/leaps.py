"""Catch a packet that one long step carries right across the rim of the grid, where no reading can see it.

Both checks hold the moments of |u|² against the classical flow. They return shares of the norm, in the watch's
layout: one row for the edge and one for the highest modes, one column per axis.
"""

from functools import lru_cache, reduce

import numpy as np

from splitcore.algebra.certificate import grid_units
from splitcore.algebra.flow import compose, expm1, generator
from splitcore.algebra.symbol import Symbol, phase_space_indices
from splitcore.arrays import Array
from splitcore.contracts.remainder import Interaction, Remainder
from splitcore.observing.snapshot import Snapshot
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import symbol_flows

SMALLEST_LEAP = 1e-8
"""A smaller share of the mass cannot be told from the round-off of a long run."""


def _spread(moments: Array) -> Array:
    return np.sqrt(np.abs(moments.diagonal()) / moments[0, 0])


class Leaps:
    """`exact` must be set if the method takes the quadratic part exactly."""

    def __init__(
        self, problem: Problem, symbol: Symbol, remainders: list[Remainder], periodic: tuple[bool, ...]
    ) -> None:
        self.problem, self.exact, n = problem, False, problem.grid.ndim
        self._moving = phase_space_indices(n)
        self._units = grid_units(problem.grid)[self._moving]
        # Diffusion removes high modes, and killing moves the centre; an interaction moves nothing as a whole.
        self._follows = np.repeat([not symbol.damping.potential, symbol.is_hamiltonian], n)
        self._follows[:n] &= ~np.array(periodic)
        wraps_freely = any(symbol.matrix[..., j + 1, :].any() for j in range(n) if periodic[j])
        no_force = all(isinstance(each, Interaction) and each.potential is None for each in remainders)
        self._follows &= not wraps_freely
        self._conserves = symbol.is_hamiltonian and no_force and not (wraps_freely or problem.time_dependent_potentials)
        self._linear = not remainders and not problem.depends_on_time
        self._constant_flow = lru_cache(8)(lambda span: expm1(span * generator(symbol.matrix)))
        self._last: tuple[float, float, Array, Array] | None = None  # time, step, first moments, root mean squares

    def _flow(self, start: float, span: float, dt: float) -> Array:
        if self.problem.coefficients:
            count = max(1, round(span / dt))
            flows = (excess for _, excess in symbol_flows(self.problem, start, span / count, count))
            excess = reduce(lambda first, second: compose(second, first), flows)
        else:
            excess = self._constant_flow(float(f"{span:.13g}"))
        return np.eye(len(excess)) + excess

    def _least_spread(self, flow: Array, spread: Array) -> Array:
        """Root mean squares obey the triangle inequality, so this lower bound on them raises no false alarm."""
        terms = np.abs(flow)[self._moving] * spread
        return np.maximum(2 * terms.max(axis=1) - terms.sum(axis=1), 0)

    def ahead(self, state: Snapshot, dt: float) -> Array | None:
        """Whether the bulk will be outside after one step."""
        moments = state.total_moments
        if not moments[0, 0] > 1e-290:
            return None
        spread = _spread(moments)
        self._last = state.t, dt, moments[0], spread
        if self.exact and self._conserves and self._linear:  # `behind` is sharper
            return None
        with np.errstate(all="ignore"):
            drift = expm1(dt * generator(1j * self.problem.symbol(state.t + dt / 2).matrix.imag)).real
            outside = (self._least_spread(np.eye(len(drift)) + drift, spread) > self._units) & self._follows
        return outside.reshape(2, -1).astype(float)

    def behind(self, state: Snapshot) -> Array | None:
        """How much has wrapped round or been lost since `ahead`: it shows in the centre, the spread or the mass."""
        last, self._last = self._last, None
        if last is None or not (self.exact and self._conserves) or state.t == last[0]:
            return None
        start, dt, before, spread = last
        with np.errstate(all="ignore"):
            flow = self._flow(start, state.t - start, dt)
            expected = flow.real @ before * np.exp(-flow[state.grid.ndim + 1, 0].imag)
        if not 1e-290 < expected[0] < np.inf:
            return None
        error = np.abs(state.total_moments[0] - expected) / expected[0]
        astray = error[self._moving] / (2 * self._units) * self._follows
        if self._linear and state.total_moments[0, 0] > 1e-290:  # mirror images wrap round and leave the centre alone
            missing = self._least_spread(flow.real, spread) ** 2 - _spread(state.total_moments)[self._moving] ** 2
            astray = np.maximum(astray, missing / self._units**2 * self._follows)
        # A loss on both sides leaves the centre alone: it is put down to the axis that spreads most.
        spreading = np.abs(flow.real[self._moving]) @ spread / self._units * self._follows
        worst = astray.argmax() if astray.max() > error[0] / 100 else spreading.argmax()
        mass = min(max(astray.max(), error[0]), 1)
        return (np.arange(len(astray)) == worst).reshape(2, -1) * np.sqrt(mass) if mass > SMALLEST_LEAP else None
