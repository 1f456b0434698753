"""How much of this machine a run may use."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil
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


def available_memory() -> int:
    """The bytes that this process can still take, within the limits of its container, its cluster job and `ulimit`."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, *(limit - used.rss for limit in _group_limits())]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - used.vms)
    return max(0, min(room))


def _group_limits() -> Iterator[int]:
    """The memory limits of this process's control group and of those above it, in both of Linux's layouts."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
                for folder in (Path(group), *Path(group).parents):
                    with suppress(OSError, ValueError):  # no such file, or no limit
                        yield int(Path(f"/sys/fs/cgroup/{controller}{folder}", name).read_text())


def readable_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def library_threads(threads: int) -> Iterator[None]:
    """Hold BLAS and `scipy.fft` to this many threads."""
    with _thread_pools().limit(limits=threads, user_api="blas"), scipy.fft.set_workers(threads):
        yield
