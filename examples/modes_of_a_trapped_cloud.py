"""The Bogoliubov modes of a round cloud in two dimensions, from the ideal gas towards the Thomas–Fermi limit.

The sloshing at ω = 1 and the breathing at ω = 2 do not depend on β. The two surface modes of angular momentum ±m fall
from m to √m. Run with `python modes_of_a_trapped_cloud.py`; it takes under ten seconds.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

grid, betas = sc.Grid((48, 48), radius=8), [0.3, 1, 3, 10, 30, 100, 300]
breathing, surface = [], []
for beta in betas:
    gpe = sc.equation("gpe", beta=beta)
    modes = sc.excitations(gpe, grid, sc.ground_state(gpe, grid), count=7)
    round_one = abs(modes.u.sel(x1=0, x2=0)).values.argmax()  # the others vanish at the centre
    breathing.append(modes.frequency.values[round_one])
    surface.append(np.delete(modes.frequency.values, round_one)[::2])

figure, panel = plt.subplots(figsize=(6, 4), layout="constrained")
for m, frequencies in enumerate(np.transpose(surface), start=1):
    (curve,) = panel.semilogx(betas, frequencies, "o-", label=f"$m = ±{m}$")
    panel.axhline(np.sqrt(m), color=curve.get_color(), linestyle=":")
panel.semilogx(betas, breathing, "s-", label="breathing")
panel.set(xlabel="$β$", ylabel="$ω$", title=r"Modes of a cloud in the unit trap; dotted, $\sqrt{m}$")
panel.legend(frameon=False)
figure.savefig("modes_of_a_trapped_cloud.png", dpi=150)
