"""In a round trap, a cloud of dipoles stretches along their direction.

Run with `python dipolar_cloud.py`; it takes a few seconds.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

grid = sc.Grid((60, 54, 64), radius=(7.5, 6.5, 8))
direction = np.array([1, 0, 2]) / np.sqrt(5)

figure, panels = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")
for axes, strength in zip(panels, (0, 90), strict=True):
    state = sc.ground_state(sc.equation("dipolar_gpe", beta=100, dipolar=strength, direction=direction), grid)
    print(f"g = {strength}: E = {float(state.energy):.9f}, μ = {float(state.chemical_potential):.9f}")
    column = (abs(state.u) ** 2).integrate("x2")
    image = column.plot.contourf(ax=axes, x="x1", levels=np.linspace(0, 0.13, 14), add_colorbar=False)
    axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_3$", xlim=(-5, 5), ylim=(-5, 5))
    axes.set_title(f"β = 100, g = {strength}")
panels[1].arrow(-4.3, 2.4, *1.5 * direction[::2], color="white", width=0.06)
panels[1].text(-3.7, 2.6, "dipoles", color="white")
figure.colorbar(image, ax=panels, label="column density")
figure.savefig("dipolar_cloud.png", dpi=150)
