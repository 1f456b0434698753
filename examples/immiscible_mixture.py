"""Two condensates that repel each other separate; a Rabi coupling, switched on, then exchanges them.

Run with `python immiscible_mixture.py`; it takes a few seconds.
"""

import matplotlib.pyplot as plt

import splitcore as sc

grid = sc.Grid((160, 112), radius=(10, 7))
trap = {"beta": [[100, 130], [130, 100]], "gamma": (0.8, 1.3)}  # immiscible, as β₁₂² > β₁₁β₂₂
state = sc.ground_state(sc.equation("mixture", **trap), grid, mass=(0.7, 0.3))
print(state.pattern_energy.to_series().to_string())
run = sc.solve(sc.equation("mixture", rabi=1, **trap), grid, state, t_end=4, dt=0.002)

figure, panels = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
density = abs(state.u) ** 2
for a in (0, 1):
    image = density[a].plot(ax=panels[a], x="x1", vmin=0, vmax=float(density.max()), add_colorbar=False)
    panels[a].set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$", xlim=(-6, 6), ylim=(-4, 4))
    panels[a].set_title(f"ground state, component {a}")
    panels[2].plot(run.sample_time, run.mass[:, a], label=f"component {a}")
figure.colorbar(image, ax=panels[:2], label="$|ψ|^2$")
panels[2].set(xlabel="$t$", ylabel="population", ylim=(0, 1), title="with a Rabi coupling of 1")
panels[2].legend(ncols=2, fontsize="small", columnspacing=1)
figure.savefig("immiscible_mixture.png", dpi=150)
