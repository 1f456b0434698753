"""Brownian particles in one half of a double well hop over its barrier, at about the rate that Kramers found.

Run `python escape_from_a_well.py`. It takes a few seconds and writes escape_from_a_well.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

friction, temperature, barrier = 1.0, 0.25, 1.0
kramers = sc.equation("kramers", friction=friction, temperature=temperature, frequency=0,
                      acceleration=lambda x: 4 * barrier * (x - x**3))  # fmt: skip


def in_the_right_well(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.exp(-(barrier * (x**2 - 1) ** 2 + v**2 / 2) / temperature) * (1 + np.tanh(5 * x))


grid = sc.Grid((96, 72), radius=(2.3, 4.5))
run = sc.solve(kramers, grid, in_the_right_well, t_end=100, dt=0.025, sample_every=1, save_at=[10], observe="center")
t, imbalance = run.sample_time, run["center"].sel(axis="x1")
rate = np.log(imbalance[-21] / imbalance[-1]).item() / 20

# Kramers' rate holds for a high barrier. The particles hop both ways, so the imbalance decays twice as fast.
in_well, on_top = np.sqrt(8 * barrier), np.sqrt(4 * barrier)
crossing = (np.hypot(friction / 2, on_top) - friction / 2) / on_top
estimate = 2 * crossing * in_well / (2 * np.pi) * np.exp(-barrier / temperature)
print(f"the imbalance decays at the rate {rate:.4f}; Kramers' formula gives {estimate:.4f}")

figure, (*panels, decay) = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
for panel, time in zip(panels, (10, 100), strict=True):
    run.u.sel(time=time).plot(ax=panel, x="x1", vmin=0, cmap="viridis", cbar_kwargs={"label": "density f"})
    panel.set(ylim=(-2.3, 2.3), title=f"t = {time}")
decay.plot(t, imbalance, label=f"computed, rate {rate:.4f}")
decay.plot(t, imbalance[0] * np.exp(-estimate * t), "k--", linewidth=0.8, label=f"Kramers, rate {estimate:.4f}")
decay.set(xlabel="t", ylabel="mean position")
decay.legend()
figure.savefig("escape_from_a_well.png", dpi=130)
