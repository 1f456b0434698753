"""A Schrödinger cat in a warm bath loses its fringes long before it loses its energy.

Run `python cat_state.py`. It takes a few seconds and writes cat_state.png.
In a harmonic trap the Wigner function of the Caldeira–Leggett model obeys Kramers' equation, here with ħ = m = ω = 1.
Each step is exact.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

friction, temperature, apart = 0.002, 8.0, 8.0


def cat(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Two coherent states at rest, and the fringes of their interference."""
    packets = np.exp(-((x - apart / 2) ** 2)) + np.exp(-((x + apart / 2) ** 2))
    return (packets + 2 * np.exp(-(x**2)) * np.cos(apart * v)) * np.exp(-(v**2)) / (2 * np.pi)


def coherence(wigner: np.ndarray, t: float) -> float:
    """The strength of the fringes, which turn with the trap."""
    x, v = grid.mesh()
    return np.sum(wigner * np.cos(apart * (v * np.cos(t) + x * np.sin(t)))) * grid.cell_volume


grid, times = sc.Grid((160, 160), radius=11), (0, np.pi / 2, 2 * np.pi)
run = sc.solve(sc.equation("kramers", friction=friction, temperature=temperature), grid, cat, t_end=2 * np.pi,
               dt=np.pi / 20, save_at=[np.pi / 2], sample_every=np.pi / 20, observe=[coherence])  # fmt: skip

figure, (*panels, decay) = plt.subplots(1, 4, figsize=(13, 3.3), layout="constrained")
for panel, wigner, time in zip(panels, run.u, times, strict=True):
    is_last = panel is panels[-1]
    wigner.plot(ax=panel, x="x1", vmin=-0.32, vmax=0.32, cmap="RdBu_r", add_colorbar=is_last,
                cbar_kwargs={"label": "Wigner function"} if is_last else None)  # fmt: skip
    panel.set(xlim=(-7, 7), ylim=(-7, 7), title=f"t = {time:.3g}", aspect="equal")
# Only fringes across v diffuse, so the decay pauses whenever they lie across x.
t = run.sample_time
theory = np.exp(-friction * temperature * apart**2 * (t / 2 + np.sin(2 * t) / 4))
decay.semilogy(t, run.coherence / run.coherence[0], "o", markersize=3, label="computed")
decay.semilogy(t, theory, "k--", linewidth=0.8, label="weak friction")
decay.set(xlabel="t", ylabel="coherence")
decay.legend(loc="upper right")
figure.savefig("cat_state.png", dpi=130)
