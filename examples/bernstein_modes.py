"""Bernstein modes: across a magnetic field a wave is not damped, but rings near each multiple of the gyrofrequency.

Run `python bernstein_modes.py`. It takes a few seconds and writes bernstein_modes.png.
The gyration is exact, so the step has only to follow the plasma oscillation.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq
from scipy.special import ive

import splitcore as sc

k, b = 0.5, 1.0


def ripple(x: np.ndarray, v1: np.ndarray, v2: np.ndarray) -> np.ndarray:
    return (1 + 1e-5 * np.cos(k * x)) * np.exp(-(v1**2 + v2**2) / 2) / (2 * np.pi)


def amplitude(f: np.ndarray) -> float:
    """That of the wave in the density."""
    return 2 * np.mean(np.cos(k * grid.axes[0]) * f.sum(axis=(1, 2))) * np.prod(grid.spacing[1:])


def dielectric(omega: float) -> float:
    n = np.arange(1, 20)
    return 1 - 2 / k**2 * np.sum((n * b) ** 2 * ive(n, (k / b) ** 2) / (omega**2 - (n * b) ** 2))


grid = sc.Grid((8, 48, 48), radius=(np.pi / k, 8, 8))
run = sc.solve(sc.equation("vlasov", field=b), grid, ripple, t_end=200, dt=0.25, order=4, sample_every=0.25,
               observe=[amplitude])  # fmt: skip
roots = [brentq(dielectric, n * b + 1e-9, (n + 1) * b - 1e-9) for n in (1, 2, 3, 4)]

figure, (wave, lines) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
wave.plot(run.sample_time, run.amplitude)
wave.set(xlabel="t", ylabel="amplitude of the density", xlim=(0, 60))
spectrum = np.abs(np.fft.rfft(run.amplitude * np.kaiser(run.amplitude.size, 14), 8192))
lines.semilogy(2 * np.pi * np.fft.rfftfreq(8192, 0.25), spectrum / spectrum.max(), label="computed")
lines.vlines(roots, 1e-6, 3, "k", "--", linewidth=0.8, label="dispersion relation")
lines.set(xlabel="ω", ylabel="spectrum", xlim=(0, 4.8), ylim=(1e-6, 3))
lines.legend(loc="upper right", framealpha=1)
figure.savefig("bernstein_modes.png", dpi=130)
