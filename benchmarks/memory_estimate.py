"""Hold the engine's estimate of memory against the measured peak, each run in a process of its own.

    python benchmarks/memory_estimate.py [WORD]     # all runs, or those with WORD in their name; a few minutes, 2 GB

The word `small` selects those of at most 1024² or 128³ points.
Fails if a peak is above what a cluster job would ask for. The estimate of time is shown beside the CPU time.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import splitcore as sc
from splitcore.arrays import Array
from splitcore.running.cost import cost_of_run, cost_of_search
from splitcore.running.settings import Settings

GPE = {"name": "gpe", "beta": 1, "omega": 0.3}
STATIC = GPE | {"potential": lambda x, y: np.cos(x * y)}
DRIVEN = GPE | {"potential": lambda x, y, t: np.cos(x * y + t)}
MIXTURE = {"name": "mixture", "beta": [[1, 0.5], [0.5, 1]]}
ROTATION = {"name": "transport", "matrix": [[0, 1, 0], [-1, 0, 0.5], [0, -0.5, 0]]}

# The equation, the shape of the grid, and the options of `solve`; None for a ground state.
RUNS: dict[str, tuple[dict[str, Any], tuple[int, ...], dict[str, Any] | None]] = {
    "small gpe, tiny": (GPE, (64, 64), {}),
    "small gpe, 2 saves, output": (GPE, (1024, 1024), {"output": True}),
    "small gpe, 101 saves, output": (GPE, (1024, 1024), {"save_every": 0.0002, "output": True}),
    "small gpe, 21 saves": (GPE, (1024, 1024), {"save_every": 0.001}),
    "small gpe, 3-D, output": (GPE, (128, 128, 128), {"output": True}),
    "small gpe, potential": (STATIC, (1024, 1024), {}),
    "small gpe, time-dependent potential": (DRIVEN, (1024, 1024), {"order": 4}),
    "small gpe, nonlinearity": (GPE | {"nonlinearity": lambda n: n * np.sqrt(n)}, (1024, 1024), {}),
    "small gpe, loss": (GPE | {"nonlinearity": lambda n: -5j * n**2}, (1024, 1024), {}),
    "small gpe, tol": (GPE, (1024, 1024), {"dt": None, "tol": 1e-3}),
    "small gpe, reference": (GPE, (1024, 1024), {"backend": "reference"}),
    "small mixture": (MIXTURE, (1024, 1024), {}),
    "small dipolar_gpe": ({"name": "dipolar_gpe", "beta": 1, "dipolar": 0.5}, (128, 128, 128), {}),
    "small transport, nufft": (ROTATION, (128, 128, 128), {"method": "nufft"}),
    "small ground state, rotating": (GPE, (1024, 1024), None),
    "small ground state": ({"name": "gpe", "beta": 1}, (128, 128, 128), None),
    "large gpe": (GPE, (256, 256, 256), {}),
    "large gpe, output": (GPE, (256, 256, 256), {"output": True}),
    "large gpe, 21 saves": (GPE, (2048, 2048), {"save_every": 0.001}),
    "large gpe, potential": (STATIC, (3072, 3072), {}),
    "large gpe, time-dependent potential": (DRIVEN, (2048, 2048), {"order": 4}),
    "large gpe, tol": (GPE, (2048, 1024), {"dt": None, "tol": 1e-3}),
    "large gpe, reference": (GPE, (2048, 2048), {"backend": "reference"}),
    "large mixture": (MIXTURE, (2048, 2048), {}),
    "large transport": (ROTATION, (256, 256, 256), {}),
    "large kramers": ({"name": "kramers"}, (3072, 3072), {}),
}


def packet(*mesh: Array) -> Array:
    return np.exp(-sum((x - 0.5) ** 2 for x in mesh) / 2)


def measure(name: str) -> bool:
    parameters, shape, options = RUNS[name]
    equation, grid = sc.equation(**parameters), sc.Grid(shape, 8)
    warnings.simplefilter("ignore", sc.ResolutionWarning)
    with tempfile.TemporaryDirectory() as folder:
        if options is None:
            expected = cost_of_search(equation, grid)
            sc.ground_state(equation, grid, threads=1, progress=False)
        else:
            options = {"t_end": 0.02, "dt": 0.01} | options
            options["output"] = Path(folder, "out.nc") if "output" in options else None
            expected = cost_of_run(equation, grid, Settings(**options), streamed=options["output"] is not None)
            initial = [packet] * 2 if equation.components() else packet
            sc.solve(equation, grid, initial, **options, threads=1, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cells = [name, " × ".join(map(str, shape)), f"{expected.memory / 1e6:.0f}", f"{peak / 1e6:.0f}"]
    cells += [f"{expected.memory / peak:.2f}", f"{expected.seconds:.0f}", f"{time.process_time():.0f}"]
    print("|", " | ".join(cells), "|")
    return peak <= expected.resources()["mem_mb"] * 1e6


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        sys.exit(not measure(sys.argv[2]))
    print("| run | grid | estimate, MB | peak, MB | ratio | estimate, s | CPU, s |\n" + "|---" * 7 + "|", flush=True)
    chosen = [name for name in RUNS if "".join(sys.argv[1:2]) in name]
    failed = [name for name in chosen if subprocess.run([sys.executable, __file__, "--one", name]).returncode]
    sys.exit(f"failed, or above the estimate: {'; '.join(failed)}" if failed else 0)
