"""Condensates of several components in one trap, with a Rabi coupling if there are two."""

import numpy as np

from splitcore.plugin import Array, Grid, InputError, Interaction, Matrix, Number

from .gpe import GrossPitaevskii


class Mixture(GrossPitaevskii):
    """i∂ₜψₐ = (−½Δ + ½Σγⱼ²xⱼ² + W + Σ_b β_ab|ψ_b|² − ΩL₃)ψₐ + λψ_other

    `beta` is a symmetric matrix, and `rabi` is λ. Fields have a leading `component` axis.
    """

    beta: Matrix
    rabi: Number = 0

    def components(self) -> int:
        return len(self.beta)

    def coupling(self) -> Array | None:
        if len(self.beta) == 2:
            return self.rabi * np.array([[0.0, 1.0], [1.0, 0.0]])
        if self.rabi:
            raise InputError(f"mixture: rabi couples two components, but beta has {len(self.beta)}; set rabi=0")
        return None

    def remainder(self, grid: Grid) -> Interaction:
        if np.abs(self.beta - self.beta.T).max() > 1e-12 * np.abs(self.beta).max():
            raise InputError("mixture: beta must be symmetric, or there is no energy; set beta[a][b] = beta[b][a]")
        return Interaction(self.potential, self.beta)
