"""What takes a fresh process to measure: compiling, starting, peak memory, and another instruction set."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, seconds

FIRST_STEP = """
import numpy as np, splitcore as sc
sc.Propagator(sc.equation("gpe", beta=1, omega=0.5), sc.Grid((256, 256), 8), 0.01).advance(np.ones((256, 256)))
"""
PEAK_MEMORY = """
import psutil, splitcore as sc
from benchmarks.problems import DT, cloud, gpe
small, grid = sc.Grid((16,) * 3, 8), sc.Grid((256,) * 3, 8)
sc.Propagator(gpe(), small, DT).advance(cloud(small))
u = cloud(grid)
before = psutil.Process().memory_info().rss
sc.Propagator(gpe(), grid, DT).advance(u, 3)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print((1024 * int(peak.split()[1]) - before) / u.nbytes)
"""
BESIDE_NUMPY = """
from benchmarks.peers import beside_numpy
print(*beside_numpy("", 1).values)
"""


def python(code: str, **environment: str) -> list[float]:
    """The numbers that a program prints."""
    root, env = Path(__file__).parents[1], os.environ | environment
    done = subprocess.run([sys.executable, "-c", code], cwd=root, env=env, check=True, stdout=subprocess.PIPE)
    return [float(word) for word in done.stdout.split()]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as empty:
        start = partial(python, FIRST_STEP, NUMBA_CACHE_DIR=empty)
        yield Row("seconds to the first step on a new install", seconds(start), most=15)
        yield Row("seconds to the first step in later processes", [seconds(start) for _ in range(7)], most=2)
    if sys.platform == "linux":
        yield Row("fields held beside the input when stepping 256³", python(PEAK_MEMORY), most=3)
    if os.uname().machine == "x86_64":
        times = python(BESIDE_NUMPY, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
        yield Row("NumPy's time over ours, compiled for AVX2, 256²", times, least=1, note="answers agree")
