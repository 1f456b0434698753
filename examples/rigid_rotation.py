"""Turn a blob through a full circle in a few steps: exact splitting has no time error, while Strang's has.

Run with `python rigid_rotation.py`; it takes a few seconds.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import splitcore as sc

grid = sc.Grid((160, 144), radius=(10, 9))
rotation = sc.equation("transport", matrix=[[0, 1], [-1, 0]])
x, y = grid.mesh()
blob = np.exp(-((x - 2) ** 2) - 3 * (y - 1) ** 2)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
run = sc.solve(rotation, grid, blob, t_end=1.5 * np.pi, dt=np.pi / 4, save_every=np.pi / 2)
run.u.sum("time").plot(x="x1", ax=left, vmin=0)
left.set(aspect="equal", title="the blob at each quarter turn")

warnings.simplefilter("ignore", sc.ResolutionWarning)  # Strang's long steps are rightly warned of
steps = [8, 16, 32, 64, 128]
for method in ("strang", "esr"):
    ends = [sc.solve(rotation, grid, blob, t_end=2 * np.pi, dt=2 * np.pi / n, method=method).u[-1] for n in steps]
    errors = [float(abs(end - blob).max()) for end in ends]
    right.loglog(steps, errors, "o-", label=method)
    print(f"{method}: error {errors[0]:.1e} with {steps[0]} steps, {errors[-1]:.1e} with {steps[-1]}")
right.set(xlabel="steps in a turn", ylabel="largest error after a turn")
right.legend()
figure.savefig("rigid_rotation.png", dpi=130)
