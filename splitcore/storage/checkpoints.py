"""A run on disk. Until it is finished it lives in the folder `<output>.parts`, and `<output>` is left alone.

The folder holds `head.nc` and the parts `1.npz`, `2.npz`, …, one for each later save. A checkpoint between two saves
is written under the number of the next, which replaces it. So every change is one rename, and a kill at any moment
leaves a whole run up to some time.
"""

import errno
import itertools
import math
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.errors import InputError, warn
from splitcore.storage.encoding import SLAB, read, write
from splitcore.storage.files import TEMPORARY, atomic
from splitcore.storage.lazy import stack
from splitcore.storage.lock import Lock, locked
from splitcore.storage.parts import Part, joined, read_field, read_part, write_part

INTERVAL = 10.0  # the least seconds between two checkpoints by the clock
RESPITE = 30  # and the least multiple of the time that the last one took to write
HEAD, MAY_REPLACE = "head.nc", "may-replace"
FINISHED, UNFINISHED = "finished", "unfinished"


def folder_of(path: Path) -> Path:
    return path.with_name(path.name + ".parts")


def is_unfinished(path: Path) -> bool:
    return (folder_of(path) / HEAD).exists()


def so_far(path: Path) -> xr.Dataset | None:
    """The run at `path`, finished or not; None if there is none."""
    return open_run(path, unfinished=True) if is_unfinished(path) or path.exists() else None


def open_run(path: Path, unfinished: bool = False, eager: int = SLAB) -> xr.Dataset:
    """As `load`. A variable of more than `eager` bytes is read on demand."""
    if not is_unfinished(path):
        return read(path, eager)
    if unfinished:
        result = _gather(folder_of(path)).result
        return result.load() if result["u"].nbytes <= eager else result
    if not path.exists():
        raise InputError(
            f"the run that writes {path} is unfinished; resume it, or read what it has saved with "
            "load(path, unfinished=True)"
        )
    warn(f"{path} is an earlier result: the run that extends or replaces it is unfinished", UserWarning)
    return read(path, eager)


class _Gathered(NamedTuple):
    result: xr.Dataset
    parts: list[Part]


def _gather(folder: Path) -> _Gathered:
    head = read(folder / HEAD)
    parts, attrs = [], head.attrs
    for number in itertools.count(1):
        if not (path := folder / f"{number}.npz").exists():
            break
        part, attrs = read_part(path)
        parts.append(part)
        if not part.saved:
            break
    first = head["u"].variable

    def field(k: int) -> Any:
        return first[k] if k < len(first) else read_field(folder / f"{k - len(first) + 1}.npz")

    fields = stack((len(first) + sum(part.saved for part in parts),), first.shape[1:], first.dtype, field)
    return _Gathered(joined(head, parts, fields, attrs | {"status": UNFINISHED}), parts)


class Checkpoints:
    """The writer of one run. Get it from `claim`."""

    def __init__(self, path: Path, lock: Lock) -> None:
        self.path, self.folder, self._lock = path, folder_of(path), lock
        self.reached: float | None = None  # the time of the last checkpoint
        self._number, self._due = 1, math.inf
        self._found_file = path.exists()

    def is_in_the_way(self) -> bool:
        """Whether a file has appeared at the output that the run was not asked to replace."""
        return self.path.exists() and not (self.folder / MAY_REPLACE).exists()

    def begin(self, head: xr.Dataset) -> None:
        """Start afresh. An earlier unfinished run goes only once the new head is safely written."""
        with self._new_folder() as target:
            write(head, target)
        self._note(float(head["time"][-1]), 0.0)

    def reopen(self) -> tuple[float, Array, dict[str, Array]]:
        """Go on from what is there: its time, its field, and the samples that it took since its last save."""
        if not is_unfinished(self.path):
            with self._new_folder() as target:
                shutil.copyfile(self.path, target)
        result, parts = _gather(self.folder)
        self._number = 1 + sum(part.saved for part in parts)
        t = parts[-1].time if parts else float(result["time"][-1])
        self._note(t, 0.0)
        if parts and not parts[-1].saved:
            return t, read_field(self.folder / f"{self._number}.npz"), parts[-1].samples
        return t, np.array(result["u"][-1]), {}

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def add(self, part: Part, u: Array, attrs: dict[str, Any]) -> None:
        began = time.monotonic()
        with atomic(self.folder / f"{self._number}.npz") as temporary:
            write_part(temporary, part, u, attrs)
            self._lock.confirm()
        self._number += part.saved
        self._note(part.time, time.monotonic() - began)

    def finish(self, attrs: dict[str, Any]) -> xr.Dataset:
        """Put the result together, a field at a time, and only then give it its name."""
        with atomic(self.path, scratch=self.folder) as temporary:
            write(_gather(self.folder).result.assign_attrs(attrs), temporary)
            self._lock.confirm()
            if self.is_in_the_way():
                raise FileExistsError(errno.EEXIST, f"{self.path} was made by something else meanwhile; move it away")
            (self.folder / MAY_REPLACE).touch()  # a kill just after the rename leaves the folder beside our own result
        self.reached = None
        _remove(self.folder)
        return read(self.path)

    @contextmanager
    def _new_folder(self) -> Iterator[Path]:
        self.folder.mkdir(exist_ok=True)
        with atomic(self.folder / HEAD) as temporary:
            yield temporary
            self._lock.confirm()
            _empty(self.folder)
            if self._found_file:
                (self.folder / MAY_REPLACE).touch()

    def _note(self, t: float, cost: float) -> None:
        self.reached, self._due = t, time.monotonic() + max(INTERVAL, RESPITE * cost)


def _empty(folder: Path) -> None:
    """The head goes first: without it the rest counts for nothing."""
    for path in [folder / HEAD, folder / MAY_REPLACE, *folder.glob("[0-9]*.npz")]:
        path.unlink(missing_ok=True)


def _remove(folder: Path) -> None:
    _empty(folder)
    with suppress(OSError):  # it may hold something that is not ours
        folder.rmdir()


@contextmanager
def claim(path: Path) -> Iterator[Checkpoints]:
    """Lock `path`. Whatever stops the block is told how to go on from the last checkpoint."""
    with locked(path) as lock:
        for leftover in folder_of(path).glob(TEMPORARY):
            leftover.unlink()
        if folder_of(path).is_dir() and not is_unfinished(path):
            _remove(folder_of(path))
        checkpoints = Checkpoints(path, lock)
        try:
            yield checkpoints
        except BaseException as error:
            if checkpoints.reached is not None:
                advice = "resume=True, or --resume, goes on from there"
                if isinstance(error, FloatingPointError):
                    advice = "load(path, unfinished=True) reads it"
                error.add_note(f"The run is kept up to t = {checkpoints.reached:g} in {checkpoints.folder}; {advice}.")
            raise
