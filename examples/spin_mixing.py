"""Spin mixing: collisions turn pairs of atoms with m = 0 into m = ±1 and back, most of all when q matches them.

If all components keep one shape φ, the share of m = 0 moves as a pendulum does (Zhang, Zhou, Chang, Chapman and You,
Phys. Rev. A 72, 013602, 2005). Run with `python spin_mixing.py`; it takes a few seconds.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import ellipj

import splitcore as sc

grid, beta, beta_spin = sc.Grid((128,), radius=9), 20, 0.5
shape = sc.ground_state(sc.equation("gpe", beta=beta + beta_spin / 2), grid).u.values
spin_energy = beta_spin * np.sum(abs(shape) ** 4) * grid.cell_volume
initial = np.outer([0.5, np.sqrt(0.5), 0.5], shape)  # polarised across the magnetic field


def single_mode(t: np.ndarray, q: float) -> np.ndarray:
    """The share of m = 0, for this start."""
    smaller, larger = sorted([q, spin_energy])
    sn, *_ = ellipj(larger * t, (smaller / larger) ** 2)
    return (1 - smaller / larger * sn**2) / 2


figure, panel = plt.subplots(figsize=(8, 3.8), layout="constrained")
for ratio in (0.4, 0.9, 1.6):
    q = ratio * spin_energy
    spinor = sc.equation("spinor", beta=beta, beta_spin=beta_spin, quadratic_zeeman=q)
    run = sc.solve(spinor, grid, initial, t_end=100, dt=0.005)
    t, share = run.sample_time.values, run.mass.sel(component=1).values
    print(f"q/c = {ratio}: within {abs(share - single_mode(t, q)).max():.3f} of the theory")
    panel.plot(t, share, label=f"$q/c$ = {ratio}")
    (theory,) = panel.plot(t, single_mode(t, q), "k:", linewidth=1)
theory.set_label("single-mode theory")
panel.set(xlabel="$t$", ylabel="share of $m = 0$", xlim=(0, 100), ylim=(0, 0.58))
panel.set_title(r"Spin mixing in a trap, with $c = β_\mathrm{spin}\int|φ|^4\,dx$")
panel.legend(ncols=4, loc="upper center", frameon=False)
figure.savefig("spin_mixing.png", dpi=150)
