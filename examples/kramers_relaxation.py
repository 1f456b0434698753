"""Kramers' equation: Brownian particles released off-centre spiral into thermal equilibrium in a harmonic trap.

Run `python kramers_relaxation.py`. It takes a few seconds and writes kramers_relaxation.png.
Each step is exact in time, so `dt` only says how often the density is looked at.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

friction, temperature = 0.4, 0.5
kramers = sc.equation("kramers", friction=friction, temperature=temperature)


def released(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.exp(-((x - 3) ** 2 + v**2) / 0.2) / (0.2 * np.pi)


grid = sc.suggest_grid(kramers, sc.Grid((128, 128), radius=6), released, t_end=80, tol=1e-10)
x, v = grid.mesh()
equilibrium = np.exp(-(x**2 + v**2) / (2 * temperature)) / (2 * np.pi * temperature)


def distance(f: np.ndarray) -> float:
    return np.abs(f - equilibrium).sum() * grid.cell_volume


run = sc.solve(kramers, grid, released, t_end=80, dt=0.25, save_at=[2, 6], sample_every=0.25,
               observe=["mass", "center", distance])  # fmt: skip
print(f"on {grid.shape} points the mass changed by {abs(run.mass - 1).max():.1e}")

figure, (*panels, decay) = plt.subplots(1, 4, figsize=(13, 3.3), layout="constrained")
for panel, t in zip(panels, (2, 6, 80), strict=True):
    run.u.sel(time=t).plot(ax=panel, x="x1", vmin=0, vmax=0.6, cmap="viridis", add_colorbar=t == 80,
                           cbar_kwargs={"label": "density f", "extend": "neither"} if t == 80 else None)  # fmt: skip
    panel.plot(*run["center"].sel(sample_time=slice(0, t)).values.T, color="white", linewidth=0.8)
    panel.set(xlim=(-4, 4), ylim=(-4, 4), xlabel="x", ylabel="v", title=f"t = {t}", aspect="equal")
times = run.sample_time
decay.semilogy(times, run.distance, label="computed")
decay.semilogy(times, 10 * np.exp(-friction * times / 2), "k--", linewidth=0.8, label="rate γ/2")
decay.set(xlabel="t", ylabel="L¹ distance from equilibrium")
decay.legend()
figure.savefig("kramers_relaxation.png", dpi=130)
