"""Condensates of several components in one trap, with a Rabi coupling if there are two."""

from typing import ClassVar

import numpy as np

from splitcore.plugin import Array, Grid, InputError, Matrix, MeanField, Number

from .gpe import GrossPitaevskii

ASYMMETRY = 1e-12  # relative; as much as round-off may leave in a matrix that was computed


class Mixture(GrossPitaevskii):
    """i∂ₜψₐ = (−½Δ + ½Σγⱼ²(xⱼ − cⱼ)² − F·x + W + Σ_b β_ab|ψ_b|² − ΩL₃)ψₐ + λψ_other

    `gpe` for each of several components in one trap. Fields have a leading `component` axis.

    Parameters
    ----------
    beta : symmetric matrix or function of t
        β, the strength of the interaction within and between the components. Its size is their number.
    rabi : float or function of t
        λ, the energy of the coupling that turns each of two components into the other.

    Examples
    --------
    The share of the second component is sin²(λt).

    >>> import numpy as np, splitcore as sc
    >>> mixture = sc.equation("mixture", beta=[[1, 1], [1, 1]], rabi=0.5)
    >>> first = [lambda x: np.exp(-(x**2) / 2) / np.pi**0.25, lambda x: 0 * x]
    >>> run = sc.solve(mixture, sc.Grid((96,), radius=9), first, t_end=np.pi / 3, dt=0.01)
    >>> run.mass[-1].values.round(6).tolist()
    [0.75, 0.25]
    """

    beta: Matrix
    rabi: Number = 0
    nonlinearity: ClassVar[None] = None  # no parameter here: one function cannot serve several densities

    def components(self) -> int:
        return len(self.beta)

    def coupling(self) -> Array | None:
        if len(self.beta) == 2:
            factor = 1 - 1j * self.damping if self.damping else 1
            return factor * self.rabi / self.hbar * np.array([[0.0, 1.0], [1.0, 0.0]])
        if self.rabi:
            raise InputError(f"mixture: rabi couples two components, but beta has {len(self.beta)}; set rabi=0")
        return None

    def remainder(self, grid: Grid) -> MeanField:
        if np.abs(self.beta - self.beta.T).max() > ASYMMETRY * np.abs(self.beta).max():
            raise InputError("mixture: beta must be symmetric, or there is no energy; set beta[a][b] = beta[b][a]")
        return self.local_term(self.potential, self.beta)
