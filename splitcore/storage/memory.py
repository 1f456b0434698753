"""A run without `output`: the counterpart of `Checkpoints` that keeps everything in memory."""

from typing import Any

import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.storage.segments import Segment, joined


class Memory:
    """The saved fields go straight into the array that the result will hold."""

    def __init__(self, saves: int) -> None:
        self._saves = saves

    def begin(self, head: xr.Dataset) -> None:
        self._kept = 1
        self._segments: list[Segment] = []
        self._head = head  # its field is the run's own, and moves on
        self._fields = np.empty((self._saves, *head["u"].shape[1:]), head["u"].dtype)
        self._fields[0] = head["u"].values[0]

    def is_due(self) -> bool:
        return False

    def add(self, segment: Segment, u: Array, attrs: dict[str, Any]) -> None:
        self._segments.append(segment)
        if segment.saved:
            self._fields[self._kept] = u
            self._kept += 1

    def finish(self, attrs: dict[str, Any]) -> xr.Dataset:
        return joined(self._head, self._segments, self._fields[: self._kept], attrs)
