"""The Fokker–Planck equation of the paper's section 4, on the axes (x, v)."""

from collections.abc import Callable

import numpy as np

from splitcore.plugin import Array, Equation, State, Symbol


class FokkerPlanck(Equation):
    """∂ₜf = ∂ᵥ²f + ∂ᵥ(vf) − v∂ₓf"""

    def dimensions(self) -> set[int]:
        return {2}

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
    # Where μ is below round-off, dividing by it would only magnify noise.
    weight = (maxwellian > 1e-16) / np.maximum(maxwellian, 1e-16)
    return float(state.integral(np.abs(state.u - mean_density * maxwellian) ** 2 * weight))
