"""Time things side by side, and hold what was measured to its target."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Task = Callable[[], Any]
REPEATS = 9


class Row(NamedTuple):
    """`values` are repeated measurements; their median is held to `most` or to `least`."""

    what: str
    values: Any
    most: float | None = None
    least: float | None = None
    note: str = ""

    @property
    def median(self) -> float:
        return float(np.median(self.values))

    @property
    def met(self) -> bool:
        return (self.most is None or self.median <= self.most) and (self.least is None or self.median >= self.least)


def seconds(task: Task) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def interleaved(*tasks: Task, repeats: int = REPEATS) -> Any:
    """Seconds by task and repeat. The tasks take turns after a warm-up, so a drift of the machine hits all alike."""
    for task in tasks:
        task()
    return np.array([[seconds(task) for task in tasks] for _ in range(repeats)]).T


def distance(u: Any, reference: Any) -> float:
    return float(np.linalg.norm(u - reference) / np.linalg.norm(reference))


def require_agreement(what: str, ours: Any, theirs: Any, tolerance: float) -> str:
    difference = distance(ours, theirs)
    if not difference <= tolerance:
        raise SystemExit(f"{what}: the answers differ by {difference:.1e}, so comparing the times would mean nothing")
    return f"answers agree to {difference:.0e}"
