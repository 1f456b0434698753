"""One field at one time, with the integrals that observables are made of."""

from functools import cached_property
from typing import Any

import numpy as np

from splitcore.algebra.symbol import Symbol, from_matrix
from splitcore.arrays import Array
from splitcore.contracts.equation import Equation
from splitcore.execution.backend import Survey
from splitcore.execution.executor import Executor
from splitcore.execution.operators import weyl_operator
from splitcore.grid import Grid
from splitcore.stepping.problem import Problem


class State:
    """What an observable is given: the read-only field `u`, its `grid` and the time `t`.

    Integrals are taken over the grid, and so give one number per component if the field has components.
    """

    def __init__(self, problem: Problem, executor: Executor, u: Array, t: float) -> None:
        self._problem, self._executor = problem, executor
        self.grid: Grid = problem.grid
        self.u, self.t = u.view(), t
        self.u.flags.writeable = False

    @cached_property
    def density(self) -> Array:
        """|u|²."""
        return self.u.real**2 + self.u.imag**2 if np.iscomplexobj(self.u) else self.u**2

    def integral(self, values: Array) -> Any:
        """∫ values dx, for values that have the shape of the field."""
        return values.sum(axis=tuple(range(-self.grid.ndim, 0))) * self.grid.cell_volume

    @cached_property
    def survey(self) -> Survey:
        return self._executor.survey(self.u)

    @cached_property
    def moments(self) -> Array:
        """⟨XᵢXⱼ⟩ about the centre of the box. NaN marks ⟨xⱼξⱼ⟩ and ⟨ξⱼξₖ⟩, which one transform does not give."""
        m = self.grid.ndim + 1
        seen = self.survey.moments * self.grid.cell_volume
        moments = np.full((seen.shape[1], 2 * m, 2 * m), np.nan)
        moments[:, m, :] = moments[:, :, m] = 0
        moments[:, :m, :m] = seen[0]
        for j in range(1, m):
            row = seen[j, :, j]
            moments[:, m + j, :m] = moments[:, :m, m + j] = row
            moments[:, m + j, j] = moments[:, j, m + j] = np.nan
            moments[:, m + j, m + j] = row[:, j]
        return moments if self._problem.components else moments[0]

    def _expectation(self, matrix: Array) -> Any:
        """⟨u, pʷu⟩ for the real symbol with this matrix, written about the centre of the box."""
        unknown = np.isnan(self.moments)
        value = (np.where(unknown, 0, self.moments) * matrix).sum(axis=(-2, -1))
        rest = matrix * unknown.reshape(-1, *matrix.shape)[0]
        if rest.any():
            u = np.ascontiguousarray(self.u, complex)
            value = value + self.integral((u.conj() * weyl_operator(self._executor, from_matrix(rest))(u)).real)
        return value

    @cached_property
    def variables(self) -> tuple[Array, Array]:
        """The symbols x and ξ, for `expectation`."""
        x, xi = Symbol.variables(self.grid.ndim)
        return x + self.grid.center, xi

    def expectation(self, symbol: Symbol) -> Any:
        """∫ ū·pʷu dx for a real symbol p in `variables`."""
        return self._expectation(symbol.matrix.real)

    @cached_property
    def equation(self) -> Equation:
        return self._problem.frozen(self.t)

    def energy(self) -> float:
        energy = np.sum(self._expectation(self._problem.symbol(self.t).matrix.imag))
        if (remainder := self._problem.remainder(self.t)) is not None:
            share = remainder.energy_density(self.density)
            energy += np.nan if share is None else np.sum(self.integral(share))
        if (coupling := self._problem.coupling(self.t)) is not None and coupling.any():
            energy += np.sum(self.integral((self.u.conj() * np.tensordot(coupling, self.u, axes=1)).real))
        return float(energy) * self.equation.hbar()
