"""The rotating Gross–Pitaevskii equation, in 1 to 3 dimensions."""

from splitcore.plugin import Grid, MeanField, Nonlinearity, Number

from ._wave import Condensate


class GrossPitaevskii(Condensate):
    """H = −ħ²Δ/2m + ½mΣγⱼ²(xⱼ − cⱼ)² − F·x − ΩL₃ + W + β|ψ|² + f(|ψ|²)

    The Gross–Pitaevskii equation iħ∂ₜψ = (1 − i·damping)(H − μ)ψ of a condensate in a rotating trap, in 1 to 3
    dimensions. L₃ = −iħ(x₁∂₂ − x₂∂₁).

    Parameters
    ----------
    beta : float or function of t
        β, the strength of the contact interaction. It repels if positive.
    nonlinearity : function of the density, or of it and all coordinates, and perhaps t
        f, any further local term. A negative imaginary part is a loss.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 5.4.1.

    Examples
    --------
    Whatever β is, the centre of mass swings at the frequency of the trap, here from 1 to −1.

    >>> import numpy as np, splitcore as sc
    >>> gpe, grid = sc.equation("gpe", beta=2), sc.Grid((128,), radius=10)
    >>> run = sc.solve(gpe, grid, lambda x: np.exp(-((x - 1) ** 2) / 2), t_end=np.pi, dt=0.01)
    >>> round(run.center[-1].item(), 6)
    -1.0
    """

    beta: Number
    nonlinearity: Nonlinearity = None

    def remainder(self, grid: Grid) -> MeanField:
        return self.local_term(self.potential, self.beta, self.nonlinearity)
