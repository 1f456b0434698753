"""The Fokker–Planck equation of the paper's section 4, on the axes (x, v)."""

from collections.abc import Callable

import numpy as np

from splitcore.plugin import Array, Equation, State, Symbol

NEGLIGIBLE_MAXWELLIAN = 1e-16  # below the round-off of its peak, dividing by it would only magnify noise


class FokkerPlanck(Equation):
    """∂ₜf = ∂ᵥ²f + ∂ᵥ(vf) − v∂ₓf

    The Fokker–Planck equation, on the axes (x, v). The observable `entropy` is the distance from equilibrium.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 4, equation (FP).

    Examples
    --------
    The Maxwellian is at rest.

    >>> import numpy as np, splitcore as sc
    >>> grid = sc.Grid((8, 96), radius=(np.pi, 12))
    >>> maxwellian = np.ones((8, 1)) * np.exp(-(grid.axes[1] ** 2) / 2)
    >>> np.allclose(sc.Propagator(sc.equation("fp"), grid, dt=0.1).advance(maxwellian, steps=10), maxwellian)
    True
    """

    def dimensions(self) -> set[int]:
        return {2}

    def kinds_of_axes(self, ndim: int) -> list[str]:
        return ["position", "velocity"]

    def operator(self, x: Array, d: Array) -> Symbol:
        (_, v), (dx, dv) = x, d
        return dv**2 + dv * v - v * dx

    def observables(self) -> dict[str, Callable[[State], float]]:
        return {"entropy": entropy}


def entropy(state: State) -> float:
    """∫(f − ρμ)²/μ, with μ the Maxwellian and ρ the mean density, which is 1 in the paper."""
    v = state.grid.mesh()[1]
    maxwellian = np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    mean_density = state.integral(state.u) / (2 * state.grid.radius[0])
    weight = np.divide(1, maxwellian, out=np.zeros_like(maxwellian), where=maxwellian > NEGLIGIBLE_MAXWELLIAN)
    return float(state.integral(np.abs(state.u - mean_density * maxwellian) ** 2 * weight))
