"""How much of this machine a run may use."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import scipy.fft
from threadpoolctl import ThreadpoolController

from splitcore.errors import whole_number


def usable_cores() -> int:
    """The cores that this process may run on, within the quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no such file, or no quota
        return cores


def thread_count(threads: int | None) -> int:
    """The threads asked for, else OMP_NUM_THREADS (which schedulers set), else all; never more than the cores."""
    if threads is not None:
        return min(whole_number("threads", threads, 1), usable_cores())
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(limit), usable_cores()) if limit.isdecimal() and int(limit) > 0 else usable_cores()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def library_threads(threads: int) -> Iterator[None]:
    """Hold BLAS and `scipy.fft` to this many threads."""
    with _thread_pools().limit(limits=threads, user_api="blas"), scipy.fft.set_workers(threads):
        yield
