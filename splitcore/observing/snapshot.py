"""One field at one time, with the integrals that observables are made of."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from splitcore.algebra.symbol import Symbol, from_matrix
from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.contracts.state import State
from splitcore.execution.backend import Survey
from splitcore.execution.executor import Executor
from splitcore.execution.operators import weyl_operator
from splitcore.stepping.problem import Problem


@cache
def _layout(ndim: int) -> tuple[Array, Array]:
    """Where each of `State.moments` is in a flattened survey, and its weight: 0 for ξ₀, NaN if it is not there."""
    m = ndim + 1
    index = np.arange(m**3).reshape(m, m, m)
    source = np.full((2 * m, 2 * m), -1)
    source[:m, :m] = index[0]
    for j in range(1, m):
        source[m + j, :m] = source[:m, m + j] = index[j, :, j]
        source[m + j, j] = source[j, m + j] = -1
        source[m + j, m + j] = index[j, j, j]
    weights = np.where(source < 0, np.nan, 1)
    weights[m] = weights[:, m] = 0
    return source, weights


class Snapshot(State):
    """A `State`, with the moments and the energy that the engine's own observables need."""

    def __init__(self, problem: Problem, executor: Executor, u: Array, t: float) -> None:
        super().__init__(problem.grid, u, t)
        self._problem, self._executor = problem, executor

    @cached_property
    def survey(self) -> Survey:
        return self._executor.survey(self.u)

    @cached_property
    def moments(self) -> Array:
        """⟨XᵢXⱼ⟩ about the centre of the box. NaN marks ⟨xⱼξⱼ⟩ and ⟨ξⱼξₖ⟩, which one transform does not give."""
        seen = self.survey.moments
        source, weights = _layout(self.grid.ndim)
        moments = seen.swapaxes(0, 1).reshape(seen.shape[1], -1)[:, source] * (weights * self.grid.cell_volume)
        return moments if self._problem.components else moments[0]

    @property
    def total_moments(self) -> Array:
        """`moments`, summed over the components."""
        return self.moments.sum(axis=0) if self._problem.components else self.moments

    def _expectation(self, matrix: Array) -> Any:
        """⟨u, pʷu⟩ for the real symbol with this matrix, written about the centre of the box."""
        unknown = np.isnan(_layout(self.grid.ndim)[1])
        value = self.moments[..., ~unknown] @ matrix[~unknown]
        rest = matrix * unknown
        if rest.any():
            u = np.ascontiguousarray(self.u, complex)
            value = value + self.integral((u.conj() * weyl_operator(self._executor, from_matrix(rest))(u)).real)
        return value

    def expectation(self, symbol: Symbol) -> Any:
        return self._expectation(symbol.matrix.real)

    @cached_property
    def equation(self) -> Equation:
        return self._problem.frozen(self.t)

    def energy(self) -> float:
        energy = self._expectation(self._problem.symbol(self.t).matrix.imag).sum()
        if (remainder := self._problem.remainder(self.t)) is not None:
            share = remainder.energy_density(self.density)
            energy += np.nan if share is None else share.sum() * self.grid.cell_volume
        if (coupling := self._problem.coupling(self.t)) is not None and coupling.any():
            energy += np.sum(self.integral((self.u.conj() * np.tensordot(coupling, self.u, axes=1)).real))
        return float(energy) * self.equation.hbar()
