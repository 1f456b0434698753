"""Find the ground state of a rotating condensate with no guess, and mark its vortices.

Run with `python vortex_lattice.py`; it takes about ten seconds.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

grid = sc.Grid((144, 144), radius=9.5)
state = sc.ground_state(sc.equation("gpe", beta=250, omega=0.7), grid)
found = sc.vortices(grid, state)
print(f"E = {float(state.energy):.9f}, μ = {float(state.chemical_potential):.9f}, {found.charge.size} vortices")
print(state.pattern_energy.to_series().to_string())

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
(abs(state.u) ** 2).plot(ax=left, x="x1", cbar_kwargs={"label": "$|ψ|^2$"})
left.scatter(found.x1, found.x2, s=70, facecolors="none", edgecolors="white")
phase = state.u.copy(data=np.angle(state.u)).where(abs(state.u) > 0.02 * abs(state.u).max())
phase.plot(ax=right, x="x1", cmap="twilight", vmin=-np.pi, vmax=np.pi, cbar_kwargs={"label": "phase"})
for axes in (left, right):
    axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$", xlim=(-7, 7), ylim=(-7, 7))
figure.suptitle(f"β = 250, Ω = 0.7: {found.charge.size} vortices")
figure.savefig("vortex_lattice.png", dpi=150)
