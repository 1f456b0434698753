"""The rule for files, which docs/long-runs.md states for users.

A file that the user has is never opened for writing. It is replaced only by a whole new one, in one rename, and only
if that very file was asked to be replaced. `atomic` keeps the first two parts, and whoever calls it the third.
"""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from splitcore.errors import InputError
from splitcore.machine import readable_bytes
from splitcore.storage.library import let_go

TEMPORARY = ".splitcore-*.tmp"
LONGEST_NAME = 248  # bytes: file systems allow 255, and the folders beside an output add up to 7

_LACK_OF_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your quota is full",
    errno.EFBIG: "the file has reached the full size that `ulimit -f` or the file system allows",
}


def checked_path(name: str, path: Any) -> Path:
    """An absolute path without links, so that one file has one name whatever the working folder becomes."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"{name} must be the path of a file, not {path!r:.60}")
    try:
        resolved = Path(os.path.expanduser(path)).resolve()  # noqa: PTH111 (it leaves an unknown ~name alone)
        is_not_a_file = resolved.exists() and not resolved.is_file()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name}: {path} cannot be used ({getattr(error, 'strerror', error)}); check it") from None
    if is_not_a_file:
        raise InputError(f"{name}: {path} is a folder or a device; name a file")
    return resolved


def writable_path(name: str, path: Any) -> Path:
    resolved = checked_path(name, path)
    if not resolved.parent.is_dir():
        raise InputError(f"{name}: the folder {resolved.parent} does not exist; create it or choose another")
    if not os.access(resolved.parent, os.W_OK | os.X_OK):
        raise InputError(f"{name}: the folder {resolved.parent} cannot be written to; choose another")
    return resolved


def output_path(path: Any) -> Path:
    """The path of a result that will have a lock, and perhaps a folder, beside it."""
    resolved = writable_path("output", path)
    if len(os.fsencode(resolved.name)) > LONGEST_NAME:
        raise InputError(f"output: the name {resolved.name:.40}… is longer than {LONGEST_NAME} bytes; shorten it")
    return resolved


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def atomic(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary name, in `scratch` or beside `path`, that becomes `path` if the block ends without an error."""
    temporary = (scratch or path.parent) / TEMPORARY.replace("*", secrets.token_hex(8))
    try:
        yield temporary
        _flush(temporary, os.O_RDWR)
        with suppress(OSError):  # there may be no file yet, or no modes
            shutil.copymode(path, temporary)
        rename(temporary, path)
    except BaseException as error:
        try:
            if isinstance(error, OSError) and error.errno in _LACK_OF_ROOM:
                raise _no_room(path, error.errno) from error
            raise
        finally:
            with suppress(OSError):
                temporary.unlink()
    with suppress(OSError):  # not every system can flush a folder
        _flush(path.parent, os.O_RDONLY)


def rename(source: Path, target: Path) -> None:
    _even_if_open(lambda: source.replace(target), source, target)


def remove(path: Path) -> None:
    _even_if_open(lambda: path.unlink(missing_ok=True), path)


def remove_temporaries(folder: Path) -> None:
    """What a kill left of `atomic`, in a folder that only the caller writes to."""
    for leftover in folder.glob(TEMPORARY):
        remove(leftover)


def _even_if_open(change: Callable[[], object], *paths: Path) -> None:
    try:
        change()
    except PermissionError:
        for path in paths:
            let_go(path)
        try:
            change()
        except PermissionError as error:
            error.add_note(f"If another program has {paths[-1]} open, close it there.")
            raise


def _no_room(path: Path, number: int) -> OSError:
    free = readable_bytes(shutil.disk_usage(path.parent).free)
    return OSError(number, f"{path} could not be written: {_LACK_OF_ROOM[number]} ({free} is free); make room for it")


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
