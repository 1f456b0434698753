"""One writer for each file, across processes and hosts.

The system's lock is released when its holder dies, however it dies. But some network file systems have none, or one
that holds on a single host only. So the lock file also names its owner, who touches it every few seconds: an owner
on another host is taken for dead only after a silence. An owner who was merely asleep finds that it has lost the
lock before it next writes.
"""

import errno
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from splitcore.errors import InputError

HEARTBEAT = 2.0  # seconds
SILENCE = 20.0  # seconds

_OWNER = re.compile(r"(?P<host>\S*) (?P<process>[0-9]{1,9}) \w+")


class Busy(InputError):
    """Another run holds the lock."""


class Sign(NamedTuple):
    """What a lock file shows."""

    owner: str  # host, process and a random word; empty if there is none
    touched: int


class Lock(NamedTuple):
    path: Path
    owner: str
    descriptor: int

    def is_ours(self) -> bool:
        return _look(self.path, self.descriptor).owner == self.owner

    def confirm(self) -> None:
        if not self.is_ours():
            raise OSError(errno.EBUSY, f"the lock {self.path} was removed, or taken over by another run")


@contextmanager
def locked(target: Path) -> Iterator[Lock]:
    lock = _acquire(target)
    released = threading.Event()
    heart = threading.Thread(target=_beat, args=(lock.path, released), daemon=True)
    try:
        heart.start()
        yield lock
    finally:
        released.set()
        _release(lock)


def require_free(target: Path) -> None:
    """Raise `Busy` if a run is writing `target`. Nothing on disk is changed."""
    path = _lock_of(target)
    with suppress(OSError), path.open("rb") as file:
        _require_no_owner(target, file.fileno(), _system_lock(file.fileno()))


def _lock_of(target: Path) -> Path:
    return target.with_name(target.name + ".lock")


def _acquire(target: Path) -> Lock:
    path, owner = _lock_of(target), f"{socket.gethostname()} {os.getpid()} {secrets.token_hex(8)}"
    _require_a_lock_or_nothing(path)
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _require_no_owner(target, descriptor, _system_lock(descriptor))
            if _is_at(descriptor, path):  # else its owner has just finished and removed it
                os.ftruncate(descriptor, 0)
                os.lseek(descriptor, 0, os.SEEK_SET)
                os.write(descriptor, owner.encode())
                os.fsync(descriptor)
                return Lock(path, owner, descriptor)
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _require_a_lock_or_nothing(path: Path) -> None:
    if not (path.is_symlink() or path.is_dir()):
        owner = _look(path).owner
        if not owner.strip("\0") or _OWNER.fullmatch(owner):  # a loss of power can leave zeros
            return
    raise InputError(f"{path} is not a lock of splitcore's, and is in the way of one; move it or choose another output")


def _require_no_owner(target: Path, descriptor: int, have_system_lock: bool | None) -> None:
    path = _lock_of(target)
    seen = _look(path, descriptor)
    owner = _OWNER.fullmatch(seen.owner)
    if have_system_lock is not False:
        if owner is None:
            return
        is_local = owner["host"] == socket.gethostname()
        if is_local and (have_system_lock or not psutil.pid_exists(int(owner["process"]))):
            return
        if not _stirs(path, descriptor, seen):
            return
    who = f" (process {owner['process']} on {owner['host']})" if owner else ""
    raise Busy(f"another run{who} is writing {target}; wait for it, stop it, or choose another output")


def _release(lock: Lock) -> None:
    """The file goes while we still hold it, so that nobody else can have taken it. Windows only deletes it closed."""
    delete_when_closed = False
    try:
        if lock.is_ours():
            lock.path.unlink()
    except OSError as error:
        delete_when_closed = isinstance(error, PermissionError)
    finally:
        os.close(lock.descriptor)
    with suppress(OSError):
        if delete_when_closed and _look(lock.path).owner == lock.owner:
            lock.path.unlink()


def _system_lock(descriptor: int) -> bool | None:
    """Whether we got the lock; None if the system has none to give."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return None
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _look(path: Path, descriptor: int | None = None) -> Sign:
    """Opening the file anew makes a network client ask its server, not its cache.

    On SMB a locked file can be read only through the `descriptor` that locked it.
    """
    try:
        with path.open("rb") as file:
            return _sign(file.fileno())
    except FileNotFoundError:
        return Sign("", 0)
    except PermissionError:
        with suppress(PermissionError):
            if descriptor is not None:
                return _sign(descriptor)
        return Sign("", 0)


def _sign(descriptor: int) -> Sign:
    os.lseek(descriptor, 0, os.SEEK_SET)
    return Sign(os.read(descriptor, 400).decode(errors="replace"), os.fstat(descriptor).st_mtime_ns)


def _stirs(path: Path, descriptor: int, seen: Sign) -> bool:
    """We wait for a change instead of reading the age of the last touch, since the clocks of two hosts may differ."""
    deadline = time.monotonic() + SILENCE
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT / 4)
        if _look(path, descriptor) != seen:
            return True
    return False


def _beat(path: Path, released: threading.Event) -> None:
    while not released.wait(HEARTBEAT):
        with suppress(OSError):
            os.utime(path)
