"""Files of the NetCDF library, opened so that its limits do not become the user's.

The library is not safe in threads, and does not say why it fails. It also cannot open every file by name: it turns
a backslash into a slash, on Windows it fails on accents, and it may want a lock that the file system does not have.
Such a file is handed to it as memory instead.
"""

import errno
import gc
import mmap
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

from splitcore.errors import InputError
from splitcore.machine import available_memory, readable_bytes


@contextmanager
def _without_hdf5_locks() -> Iterator[None]:
    """HDF5 reads this setting once, when it starts. We need no locks, since we write only to new files."""
    chosen_by_user = "HDF5_USE_FILE_LOCKING" in os.environ
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    try:
        yield
    finally:
        if not chosen_by_user:
            del os.environ["HDF5_USE_FILE_LOCKING"]


with _without_hdf5_locks():
    import netCDF4

    netCDF4.Dataset("start", "w", memory=0).close()

_LOCK = threading.RLock()
_dropped: list[netCDF4.Dataset] = []  # files that nothing reads any more, to be closed under the lock
_open_files: "weakref.WeakSet[OpenFile]" = weakref.WeakSet()


@contextmanager
def library() -> Iterator[None]:
    """Every call of the library, closing included, must be inside this block."""
    try:
        with _LOCK:
            yield
    finally:
        _close_dropped()


def _drop(file: netCDF4.Dataset) -> None:
    _dropped.append(file)
    _close_dropped()


def _close_dropped() -> None:
    """The garbage collector calls this in any thread, at any moment, so it must not wait for the lock."""
    while _dropped and _LOCK.acquire(blocking=False):
        try:
            with suppress(IndexError, OSError, RuntimeError):
                _dropped.pop().close()
        finally:
            _LOCK.release()


class OpenFile:
    """A NetCDF file, open for reading for as long as something refers to this object."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        try:
            with path.open("rb") as raw, library():
                self._hold(_by_name(self.path, "r") or _mapped(raw))
                _open_files.add(self)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"there is no file {path}; check the path") from None
        except IsADirectoryError:
            raise InputError(f"{path} is a folder; name a file") from None
        except PermissionError:
            raise InputError(f"{path} cannot be read: permission is denied; check its owner and mode") from None
        except (OSError, RuntimeError, ValueError) as error:
            if (getattr(error, "errno", None) or 0) > 0:  # the system's fault; the library's numbers are negative
                raise
            raise damaged(path, error) from None

    def _hold(self, file: netCDF4.Dataset) -> None:
        self.file = file
        self.close = weakref.finalize(self, _drop, file)
        self.close.atexit = False

    def _move_to_a_copy(self) -> None:
        with self.path.open("rb") as original, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            file = _mapped(copy)
        self.close()
        self._hold(file)
        _open_files.discard(self)


def let_go(path: Path) -> None:
    """Windows neither replaces nor deletes an open file. Whatever still reads this one goes on with a copy."""
    gc.collect()
    with library():
        for each in list(_open_files):
            if each.close.alive and each.path == path.resolve():
                each._move_to_a_copy()


def damaged(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(
        f"{path} cannot be read ({reason}): it is not a NetCDF file, or it was cut short or damaged; "
        "copy it or compute it again"
    )


def _by_name(path: Path, mode: Literal["r", "w"]) -> netCDF4.Dataset | None:
    """None if the library cannot open it so."""
    if "\\" in path.as_posix():
        return None
    try:
        return netCDF4.Dataset(path, mode)
    except (OSError, UnicodeError):
        return None


def _mapped(raw: IO[bytes]) -> netCDF4.Dataset:
    memory: Any = mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped", memory=memory)


@contextmanager
def new_file(path: Path, size: int) -> Iterator[netCDF4.Dataset]:
    """A file of about `size` bytes to write. `path` must be a temporary name."""
    with library():
        file = _by_name(path.absolute(), "w")
        in_memory = file is None
        if file is None:
            _require_memory(path, size)
            file = netCDF4.Dataset("unnamed", "w", memory=size)
        try:
            try:
                yield file
            except BaseException:
                with suppress(RuntimeError, OSError):
                    file.close()
                raise
            content = file.close()
        except RuntimeError as error:  # how the library reports any write that fails
            raise _real_cause(path, size, error) from error
    if in_memory:
        path.write_bytes(content)


def _require_memory(path: Path, size: int) -> None:
    if 2 * size > available_memory():
        _try_writing(path, 0)
        raise InputError(
            f"the NetCDF library cannot write in {path.parent}, and {readable_bytes(size)} is too much to pass through "
            "memory; choose a folder whose path has only plain letters, or, if its file system has no locks, set "
            "HDF5_USE_FILE_LOCKING=FALSE"
        )


def _real_cause(path: Path, size: int, error: RuntimeError) -> OSError:
    """The library only says "HDF error". A write of our own to the same file learns what the system objects to."""
    try:
        _try_writing(path, size)
    except OSError as cause:
        return cause
    finally:
        with suppress(OSError):
            os.truncate(path, 0)  # HDF5 keeps the file open after a failed write, and with it the space
    return OSError(errno.EIO, f"the NetCDF library failed to write in {path.parent} ({error}), though there is room")


def _try_writing(path: Path, size: int) -> None:
    with path.open("ab") as file:
        file.truncate(max(size, file.tell()))
        file.write(bytes(2**22))
        file.flush()
        os.fsync(file.fileno())
