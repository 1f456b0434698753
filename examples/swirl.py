"""A vortex winds a drop of dye into a spiral, whose thin arms diffusion then wipes out long before it would the drop.

Run `python swirl.py`. It takes some seconds and writes swirl.png.
Without diffusion each circle just turns, which gives a closed form to compare with.
"""

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

diffusion = 0.008
grid = sc.Grid((128, 128), radius=5.5)


def turning(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 2 * np.exp(-(x**2 + y**2) / 6)


def vortex(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return -turning(x, y) * y, turning(x, y) * x


def drop(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.exp(-2 * ((x - 1.6) ** 2 + y**2))


carried = sc.solve(sc.equation("drift_diffusion", drift=vortex), grid, drop, t_end=2, dt=2)
x, y = grid.mesh()
back = (x + 1j * y) * np.exp(-2j * turning(x, y))
print(f"without diffusion, one step to t = 2 errs by {abs(carried.u[-1] - drop(back.real, back.imag)).max():.0e}")

stirred = sc.equation("drift_diffusion", drift=vortex, diffusion=diffusion)
run = sc.solve(stirred, grid, drop, t_end=10, dt=0.1, save_at=[2, 5])
print(f"with it, the mass changed by {abs(run.mass / run.mass[0] - 1).max():.0e}")

figure, panels = plt.subplots(1, 4, figsize=(13, 3.3), layout="constrained")
for panel, t in zip(panels, run.time.values, strict=True):
    image = run.u.sel(time=t).plot(ax=panel, x="x1", vmin=0, vmax=1, cmap="magma", add_colorbar=False)
    panel.set(xlim=(-4, 4), ylim=(-4, 4), xlabel="x", ylabel="y", title=f"t = {t:g}", aspect="equal")
figure.colorbar(image, label="concentration f")
figure.savefig("swirl.png", dpi=130)
