"""Read a run that has not finished. It lives in the folder `<output>.parts`, and `<output>` is left alone.

The folder holds `head.nc` and the segments `1.npz`, `2.npz`, …, one for each later save. A checkpoint between two
saves is written under the number of the next, which replaces it. So every change is one rename, and a kill at any
moment leaves a whole run up to some time. Nothing here changes a file; `checkpoints.py` writes the folder.
"""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from splitcore.errors import InputError, warn
from splitcore.storage.files import checksum
from splitcore.storage.lazy import stack
from splitcore.storage.netcdf import PIECE_BYTES, read
from splitcore.storage.segments import Segment, joined, read_field, read_segment, saved_times

HEAD = "head.nc"
MAY_REPLACE = "may-replace"  # the checksums of the files that the result may replace, one to a line
DISCARDED = "discarded"  # the head's name while the folder is being deleted
FINISHED, UNFINISHED = "finished", "unfinished"


class Gathered(NamedTuple):
    result: xr.Dataset
    segments: list[Segment]
    attrs_at_last_save: dict[str, Any]


def folder_of(path: Path) -> Path:
    return path.with_name(path.name + ".parts")


def numbered_segments(folder: Path) -> dict[int, Path]:
    return {int(path.stem): path for path in folder.glob("*.npz") if path.stem.isascii() and path.stem.isdecimal()}


def is_unfinished(path: Path) -> bool:
    return (folder_of(path) / HEAD).exists()


def require_head(path: Path) -> None:
    """Refuse checkpoints whose head is missing: it may only have been left out of a copy."""
    folder = folder_of(path)
    if numbered_segments(folder) and not (is_unfinished(path) or (folder / DISCARDED).exists()):
        raise InputError(
            f"{folder} holds checkpoints, but {folder / HEAD} is missing, and they cannot be used without it; put it "
            "back, choose another output, or start afresh with overwrite=True (--overwrite)"
        )


def so_far(path: Path) -> xr.Dataset | None:
    """The run at `path`, finished or not; None if there is none."""
    return open_run(path, unfinished=True) if is_unfinished(path) or path.exists() else None


def open_run(path: Path, unfinished: bool = False, eager: int = PIECE_BYTES) -> xr.Dataset:
    """As `load`. A variable of more than `eager` bytes is read on demand."""
    if not is_unfinished(path):
        if not path.exists():
            require_head(path)
        return read(path, eager)
    if unfinished:
        result = gather(folder_of(path)).result
        return result.load() if result["u"].nbytes <= eager else result
    if not path.exists():
        raise InputError(
            f"the run that writes {path} is unfinished; resume it, or read what it has saved with "
            "load(path, unfinished=True)"
        )
    warn(f"{path} is an earlier result: the run that extends or replaces it is unfinished", UserWarning)
    return read(path, eager)


def gather(folder: Path) -> Gathered:
    """The head and the segments up to the first gap."""
    head = read(folder / HEAD)
    segments: list[Segment] = []
    attrs = attrs_at_last_save = head.attrs
    for number in itertools.count(1):
        if not (path := folder / f"{number}.npz").exists():
            break
        segment, changes = read_segment(path)
        segments.append(segment)
        attrs = {key: value for key, value in (attrs | changes).items() if value is not None or key not in changes}
        if not segment.saved:
            break
        attrs_at_last_save = attrs
    first = head["u"].variable

    def field(k: int) -> Any:
        return first[k] if k < len(first) else read_field(folder / f"{k - len(first) + 1}.npz")

    fields = stack((len(first) + len(saved_times(segments)),), first.shape[1:], first.dtype, field)
    return Gathered(joined(head, segments, fields, attrs | {"status": UNFINISHED}), segments, attrs_at_last_save)


def replaceable(path: Path) -> list[str]:
    """The checksums of the files that the unfinished run was asked to replace, or wrote itself."""
    marker = folder_of(path) / MAY_REPLACE
    if not marker.exists():
        return []
    return marker.read_text(errors="replace").split() or _replaceable_in_format_1(path, marker)


def is_in_the_way(path: Path) -> bool:
    """Whether a file is at the output that the unfinished run was not asked to replace."""
    return path.exists() and checksum(path) not in replaceable(path)


def _replaceable_in_format_1(path: Path, marker: Path) -> list[str]:
    """A marker of format 1 is empty, and so does not say which file was meant.

    An extension meant the result of which its head is a copy. An overwrite meant a file that is older than the marker.
    """
    head = marker.with_name(HEAD)
    is_extension = read(head).attrs.get("status") == FINISHED
    if path.exists() and path.stat().st_mtime <= marker.stat().st_mtime and not is_extension:
        return [checksum(path)]
    return [checksum(head)]
