"""Landau damping: a wave in a plasma dies without any collisions, beside the root of its dispersion relation.

Run `python landau_damping.py`. It takes a few seconds and writes landau_damping.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import newton
from scipy.special import wofz

import splitcore as sc

k = 0.5


def maxwellian(v: np.ndarray) -> np.ndarray:
    return np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)


def dielectric(omega: complex) -> complex:
    z = omega / (np.sqrt(2) * k)
    return 1 + (1 + 1j * np.sqrt(np.pi) * z * wofz(z)) / k**2


# The filaments reach the wavenumber k·t in v, which the grid must hold to the end.
grid = sc.Grid((16, 256), radius=(np.pi / k, 8))
run = sc.solve(sc.equation("vlasov"), grid, lambda x, v: (1 + 1e-4 * np.cos(k * x)) * maxwellian(v),
               t_end=40, dt=0.1, order=4, sample_every=0.1, save_at=[10])  # fmt: skip
omega = newton(dielectric, 1.4 - 0.15j)
print(f"theory: ω = {omega:.6f}; the energy changed by {np.ptp(run.energy.values):.0e}")

figure, (filaments, decay) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
(run.u.sel(time=10) - maxwellian(run.x2)).plot(ax=filaments, x="x1", cbar_kwargs={"label": "f − Maxwellian"})
filaments.set(ylim=(-5, 5), title="t = 10")
t, energy = run.sample_time, run.electric_energy
envelope = np.exp(2 * omega.imag * t)
decay.semilogy(t, energy, label="computed")
decay.semilogy(t, envelope * (energy / envelope)[t > 20].max(), "k--", linewidth=0.8, label=f"Im ω = {omega.imag:.5f}")
decay.set(xlabel="t", ylabel="electric energy", ylim=(1e-15, None))
decay.legend()
figure.savefig("landau_damping.png", dpi=130)
