"""Write a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from splitcore.errors import InputError

TEMPORARY = ".splitcore-*.tmp"


def checked_path(name: str, path: Any) -> Path:
    """An absolute path without links, so that one file has one name whatever the working folder becomes."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"{name} must be the path of a file, not {path!r:.60}")
    resolved = Path(path).expanduser().resolve()
    if resolved.exists() and not resolved.is_file():
        raise InputError(f"{name}: {path} is a folder or a device; name a file")
    return resolved


def writable_path(name: str, path: Any) -> Path:
    resolved = checked_path(name, path)
    if not resolved.parent.is_dir():
        raise InputError(f"{name}: the folder {resolved.parent} does not exist; create it or choose another")
    if not os.access(resolved.parent, os.W_OK | os.X_OK):
        raise InputError(f"{name}: the folder {resolved.parent} cannot be written to; choose another")
    return resolved


@contextmanager
def atomic(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary name, in `scratch` or beside `path`, that becomes `path` if the block ends without an error."""
    temporary = (scratch or path.parent) / TEMPORARY.replace("*", secrets.token_hex(8))
    try:
        yield temporary
        _flush(temporary, os.O_RDWR)
        temporary.replace(path)
    except BaseException:
        with suppress(OSError):
            os.truncate(temporary, 0)  # HDF5 keeps a file open after a failed write, and with it the space
        temporary.unlink(missing_ok=True)
        raise
    with suppress(OSError):  # not every system can flush a folder
        _flush(path.parent, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
