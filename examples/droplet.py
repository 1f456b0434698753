"""Quantum droplets hold themselves together without a trap, and grow a flat top as they gain mass.

On a line, H = −½Δ + n − √n has droplets in closed form (Petrov and Astrakharchik).
In space, those of H = −½Δ − 3n + 2.5n√n are metastable below the mass 22.55, and do not exist below 18.65 (Petrov,
Phys. Rev. Lett. 115, 155302, 2015). Both are checked here. Run with `python droplet.py`; it takes a few seconds.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")

line = sc.Grid((512,), radius=60)
liquid = sc.equation("gpe", beta=1, gamma=0, nonlinearity=lambda n: -np.sqrt(n))
x = line.axes[0]
for mass in (0.3, 1, 3, 8):
    state = sc.ground_state(liquid, line, mass=mass)
    mu = float(state.chemical_potential)
    theory = -3 * mu / (1 + np.sqrt(1 + 4.5 * mu) * np.cosh(np.sqrt(-2 * mu) * x))
    error = float(abs(state.u - theory).max())
    print(f"1-D, mass {mass}: μ = {mu:.9f}, and the closed form is met to {error:.0e}")
    assert error < 1e-6
    left.plot(x, abs(state.u) ** 2, label=f"mass {mass}")
    (dots,) = left.plot(x[::4], theory[::4] ** 2, "k.", markersize=3)
dots.set_label("closed form")
left.set(title="On a line", xlabel="$x$", ylabel=r"$|\psi|^2$", xlim=(-18, 26))
left.legend()

# This small grid holds the tails only to a few parts in a thousand, which is enough for the energies shown.
warnings.simplefilter("ignore", sc.ResolutionWarning)
space = sc.Grid((40, 40, 40), radius=14)
liquid = sc.equation("gpe", beta=-3, gamma=0, nonlinearity=lambda n: 2.5 * n * np.sqrt(n))
found = {"metastable": {}, "lowest found": {}}
for mass in (18.5, 18.8, 20, 21, 22.4, 22.7, 24, 26, 28):
    try:
        state = sc.ground_state(liquid, space, mass=mass)
    except sc.InputError:
        print(f"3-D, mass {mass}: no droplet")
        continue
    print(f"3-D, mass {mass}: E = {float(state.energy):.4f}, {state.attrs['kind']}")
    found[state.attrs["kind"]][mass] = float(state.energy)
assert list(found["metastable"]) == [18.8, 20, 21, 22.4]
assert list(found["lowest found"]) == [22.7, 24, 26, 28]

right.axvspan(17, 18.65, color="0.9", label="no droplet (Petrov)")
right.axvline(22.55, color="0.5", linestyle="--", label="$E = 0$ (Petrov)")
right.axhline(0, color="0.5", linewidth=0.5)
for (kind, energies), marker in zip(found.items(), "so", strict=True):
    right.plot(list(energies), list(energies.values()), marker, label=kind)
right.set(title="In space", xlabel="mass", ylabel="$E$", xlim=(17, 29))
right.legend(loc="upper right")
figure.savefig("droplet.png", dpi=150)
