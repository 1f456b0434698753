"""Define an equation of your own, the Ornstein–Uhlenbeck process, and check it against its closed form.

Run with `python own_equation.py`; it takes a few seconds.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc
from splitcore.plugin import Array, Equation, Number, Symbol


class OrnsteinUhlenbeck(Equation):
    """∂ₜf = ∇·(θxf) + DΔf"""

    rate: Number = 1
    diffusivity: Number = 1

    def operator(self, x: Array, d: Array) -> Symbol:
        return self.rate * (d @ x) + self.diffusivity * (d @ d)


grid = sc.Grid((256,), radius=10)
(x,) = grid.mesh()


def exact(t: float) -> Array:
    """A normal distribution, whose mean decays from 3 and whose variance relaxes from 0.1 to D/θ = 1."""
    mean, variance = 3 * np.exp(-t), 1 - 0.9 * np.exp(-2 * t)
    return np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


run = sc.solve(OrnsteinUhlenbeck(), grid, exact(0), t_end=4, dt=0.25, save_at=[0.25, 0.5, 1, 2])
error = max(np.abs(run.u.sel(time=t).values - exact(t)).max() for t in run.time.values)

figure, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
run.u.plot.line(x="x1", ax=axes)
axes.set(xlim=(-4, 5), title=f"largest error against the closed form: {error:.1e}")
figure.savefig("own_equation.png", dpi=130)
print(axes.get_title())
