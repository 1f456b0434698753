"""Catch a packet that one long step carries right across the boundary of the grid, where no reading can see it.

That is a single event, which the few steps at which the errors are measured would miss. But the mass, the centre and
the spread of |u|² follow the classical flow exactly, unless something has wrapped round or been lost.

Results are shares of the norm, with a row for the edge and one for the highest modes, and a column for each axis.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import grid_units
from splitcore.algebra.flow import compose, expm1, generator
from splitcore.algebra.symbol import constant_momentum_index, phase_space_indices, position_indices
from splitcore.arrays import Array
from splitcore.contracts.term import Term
from splitcore.observing.snapshot import Snapshot
from splitcore.stepping.problem import Problem
from splitcore.stepping.timeline import symbol_flows

SMALLEST_LOSS = 1e-8  # a smaller share of the mass cannot be told from the round-off of a long run
EMPTY = 1e-290  # a mass below this is about to underflow


class Moments(NamedTuple):
    """Of |u|², in the variables X = (1, x, ξ₀, ξ)."""

    time: float
    dt: float  # of the steps that follow
    first: Array  # ∫X|u|², whose first entry is the mass
    spread: Array  # the root mean square of each variable


def root_mean_squares(moments: Array) -> Array:
    return np.sqrt(np.abs(moments.diagonal()) / moments[0, 0])


class WrapCheck:
    """For a problem with one symbol. `quadratic_is_exact` says whether the method takes the quadratic part exactly."""

    def __init__(
        self,
        problem: Problem,
        run: tuple[float, float],
        remainders: list[Term],
        periodic: Array,
        quadratic_is_exact: bool,
    ) -> None:
        self._problem, n, symbol = problem, problem.grid.ndim, problem.sampled_symbol(*run)
        self._variables = phase_space_indices(n)
        self._largest = grid_units(problem.grid)[self._variables]
        # On a periodic axis x jumps at the seam, and with it all that depends on x.
        depends_on_a_periodic_axis = symbol.matrix[..., position_indices(n), :][..., periodic, :].any()
        # Killing moves the centre, and diffusion removes high modes; an interaction moves nothing as a whole.
        positions = ~periodic & (not symbol.damping.potential)
        self._classical = np.r_[positions, np.full(n, symbol.is_hamiltonian)] & (not depends_on_a_periodic_axis)
        has_a_force = problem.time_dependent_potentials or not all(each.keeps_centre for each in remainders)
        if problem.component is not None:  # the others push it, or turn into it
            has_a_force = has_a_force or bool(remainders) or problem.exchanges(*run)
        self._centre_is_known = (
            quadratic_is_exact and symbol.is_hamiltonian and not (has_a_force or depends_on_a_periodic_axis)
        )
        self._spread_is_known = self._centre_is_known and not remainders and not problem.depends_on_time
        self._constant_flow = lru_cache(8)(lambda span: expm1(span * generator(symbol.matrix)))
        self._before: Moments | None = None

    def before_steps(self, state: Snapshot, dt: float) -> Array | None:
        """Note the moments. Unless `after_steps` will know better, say if the bulk will be outside after one step."""
        moments = state.moments_of(self._problem.component)
        if not moments[0, 0] > EMPTY:
            return None
        self._before = Moments(state.t, dt, moments[0], root_mean_squares(moments))
        if self._spread_is_known:
            return None
        hamiltonian = 1j * self._problem.symbol(state.t + dt / 2).matrix.imag
        with np.errstate(all="ignore"):
            flow = np.eye(len(hamiltonian)) + expm1(dt * generator(hamiltonian)).real
            is_outside = (self._least_spread(flow, self._before.spread) > self._largest) & self._classical
        return is_outside.reshape(2, -1) * np.sqrt(self._share_of(moments[0, 0], state))

    def after_steps(self, state: Snapshot) -> Array | None:
        """How much has wrapped round or been lost since `before_steps`."""
        before, self._before = self._before, None
        if before is None or not self._centre_is_known or state.t == before.time:
            return None
        with np.errstate(all="ignore"):
            flow = self._flow(before.time, state.t - before.time, before.dt)
            decay = flow[constant_momentum_index(state.grid.ndim), 0].imag  # from the constant of the symbol
            expected = flow.real @ before.first * np.exp(-decay)
        if not EMPTY < expected[0] < np.inf:
            return None
        moments = state.moments_of(self._problem.component)
        error = np.abs(moments[0] - expected) / expected[0]
        lost = error[0]
        wrapped = error[self._variables] / (2 * self._largest)  # what wraps round moves by the length of the box
        if self._spread_is_known and moments[0, 0] > EMPTY:  # two mirror images leave the centre alone
            missing = (
                self._least_spread(flow.real, before.spread) ** 2 - root_mean_squares(moments)[self._variables] ** 2
            )
            wrapped = np.maximum(wrapped, missing / self._largest**2)
        wrapped = np.where(self._classical, wrapped, 0)
        share_of_mass = min(max(wrapped.max(), lost), 1) * self._share_of(expected[0], state)
        if share_of_mass <= SMALLEST_LOSS:
            return None
        if wrapped.max() > lost / 100:
            culprit = wrapped.argmax()
        else:  # a loss on both sides leaves the centre alone, and is put down to the variable that spreads most
            spread = np.abs(flow.real[self._variables]) @ before.spread / self._largest
            culprit = np.where(self._classical, spread, 0).argmax()
        shares = np.zeros(len(wrapped))
        shares[culprit] = np.sqrt(share_of_mass)
        return shares.reshape(2, -1)

    def _share_of(self, mass: float, state: Snapshot) -> float:
        """The share of the whole mass that this check follows."""
        return 1.0 if self._problem.component is None else float(mass / max(mass, state.total_moments[0, 0]))

    def _flow(self, start: float, span: float, dt: float) -> Array:
        if self._problem.coefficients:
            count = max(1, round(span / dt))
            flows = (excess for _, excess in symbol_flows(self._problem, start, span / count, count))
            excess = reduce(lambda first, second: compose(second, first), flows)
        else:
            excess = self._constant_flow(float(f"{span:.13g}"))  # spans that differ by round-off share one
        return np.eye(len(excess)) + excess

    def _least_spread(self, flow: Array, spread: Array) -> Array:
        """Root mean squares obey the triangle inequality, so this lower bound on them raises no false alarm."""
        terms = np.abs(flow)[self._variables] * spread
        largest = terms.max(axis=1)
        return np.maximum(largest - (terms.sum(axis=1) - largest), 0)
