"""The Bogoliubov modes of a round cloud in two dimensions, from the ideal gas to the Thomas–Fermi limit.

The sloshing at ω = 1 and the breathing at ω = 2 do not depend on β. The surface mode of angular momentum m falls from
m to √m. Run with `python modes_of_a_trapped_cloud.py`; it takes about five seconds.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

grid, betas = sc.Grid((48, 48), radius=8), [0.3, 3, 10, 30, 100, 300]
frequencies = []
for beta in betas:
    gpe = sc.equation("gpe", beta=beta)
    frequencies.append(sc.excitations(gpe, grid, sc.ground_state(gpe, grid), count=7).frequency.values)

figure, panel = plt.subplots(figsize=(6, 4), layout="constrained")
panel.semilogx(betas, frequencies, "o", color="C0")
for m in (2, 3):
    panel.axhline(np.sqrt(m), color="C1", linestyle=":", label="Thomas–Fermi limit, $\\sqrt{m}$" if m == 2 else None)
panel.set(xlabel="$β$", ylabel="$ω$", title="The seven lowest modes of a cloud in the unit trap")
panel.legend(frameon=False)
figure.savefig("modes_of_a_trapped_cloud.png", dpi=150)
