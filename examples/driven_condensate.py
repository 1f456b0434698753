"""A 2-D condensate in a trap that is modulated near twice its frequency, so that it breathes ever more deeply.

Run `python driven_condensate.py`. It takes about ten seconds and writes driven_condensate.png.
In two dimensions the cloud keeps its shape, and its scale b obeys b'' + γ(t)²b = 1/b³, which checks the run.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import splitcore as sc

grid = sc.Grid((192, 192), radius=12)
at_rest = sc.ground_state(sc.equation("gpe", beta=20), grid)

figure, (widths, errors) = plt.subplots(2, sharex=True, figsize=(7, 5), height_ratios=(2, 1), layout="constrained")
for drive in (2.0, 2.4):

    def gamma(t: float, drive: float = drive) -> float:
        return 1 + 0.05 * np.sin(drive * t)

    run = sc.solve(sc.equation("gpe", beta=20, gamma=gamma), grid, at_rest, t_end=15, dt=0.025, order=4)
    times, scale = run.sample_time.values, run.width.values[:, 0] / run.width.values[0, 0]
    law = solve_ivp(lambda t, b: [b[1], b[0] ** -3 - gamma(t) ** 2 * b[0]], (0, 15), [1, 0], "DOP853", times,
                    rtol=1e-13, atol=1e-13).y[0]  # fmt: skip
    print(f"driven at {drive}: the width follows the scaling law to {abs(scale - law).max():.1e}")
    widths.plot(times, scale, label=f"γ = 1 + 0.05 sin {drive}t")
    errors.semilogy(times[1:], abs(scale - law)[1:])

widths.set(ylabel="width / initial width")
widths.legend()
errors.set(xlabel="t", ylabel="error against\nthe scaling law")
figure.savefig("driven_condensate.png", dpi=130)
