"""A laser spot is drawn through a damped condensate, which sheds vortices and then heals.

Run `python stirred_condensate.py`. It takes about ten seconds and writes stirred_condensate.png.
Once the spot is off, damping can only lower E − μN, which checks the run.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

SPOT_OFF = 5.0


def spot(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
    """It circles the centre at two thirds of the speed of sound, and fades in and out."""
    height = 40 * np.sin(np.pi * min(t / SPOT_OFF, 1)) ** 2
    return height * np.exp(-((x - 2.5 * np.cos(t)) ** 2 + (y - 2.5 * np.sin(t)) ** 2) / 0.4)


grid = sc.Grid((240, 240), radius=12)
at_rest = sc.ground_state(sc.equation("gpe", beta=1000), grid)
mu = at_rest.chemical_potential.item()
stirred = sc.equation("gpe", beta=1000, potential=spot, damping=0.03, chemical_potential=mu)
run = sc.solve(stirred, grid, at_rest, t_end=8, dt=0.0025, save_at=[2.5, 5], sample_every=0.05)

grand_energy = run.energy - mu * run.mass
rise = np.diff(grand_energy.sel(sample_time=slice(SPOT_OFF, None))).max()
print(f"with the spot off, E − μN changes by at most {rise:+.1e} from one sample to the next")

figure = plt.figure(figsize=(9, 5.4), layout="constrained")
panels = figure.subplot_mosaic("abc;ddd", height_ratios=(3, 2))
for key, t in zip("abc", run.time.values[1:], strict=True):
    u = run.u.sel(time=t)
    found = sc.vortices(grid, u, threshold=0.05)
    panels[key].pcolormesh(run.x1, run.x2, abs(u.T) ** 2, vmin=0, vmax=0.025)
    for charge, colour in ((1, "red"), (-1, "white")):
        own = found.where(found.charge == charge, drop=True)
        panels[key].plot(own.x1, own.x2, "o", color=colour, fillstyle="none", markersize=9)
    panels[key].set(title=f"t = {t:g}: {found.charge.size} vortices", aspect="equal", xlim=(-7, 7), ylim=(-7, 7))
    panels[key].set(xlabel="x", ylabel="y")
panels["d"].plot(run.sample_time, grand_energy)
panels["d"].axvspan(0, SPOT_OFF, color="0.9", label="the spot is on")
panels["d"].set(xlabel="t", ylabel="E − μN", xlim=(0, 8))
panels["d"].legend()
figure.savefig("stirred_condensate.png", dpi=130)
