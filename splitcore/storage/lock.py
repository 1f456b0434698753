"""One writer for each file, across processes and hosts.

The system's lock is released when its holder dies, however it dies. But some network file systems have none, or one
that holds on a single host only. So the lock file also names its owner, who touches it every few seconds: an owner
on another host is taken for dead only after a silence. An owner who was merely asleep finds that it has lost the
lock before it next writes.
"""

import errno
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from splitcore.errors import InputError

HEARTBEAT = 2.0  # seconds
SILENCE = 20.0  # seconds


class Busy(InputError):
    """Another run holds the lock."""


class Lock(NamedTuple):
    path: Path
    owner: str  # host, process and a random word

    def is_ours(self) -> bool:
        return _look(self.path)[0] == self.owner

    def confirm(self) -> None:
        if not self.is_ours():
            raise OSError(errno.EBUSY, f"the lock {self.path} was removed, or taken over by another run")


@contextmanager
def locked(target: Path) -> Iterator[Lock]:
    path = target.with_name(target.name + ".lock")
    lock = Lock(path, f"{socket.gethostname()} {os.getpid()} {secrets.token_hex(8)}")
    descriptor = _acquire(lock, target)
    released = threading.Event()
    heart = threading.Thread(target=_beat, args=(path, released), daemon=True)
    try:
        heart.start()
        yield lock
    finally:
        released.set()
        heart.join()
        if lock.is_ours():
            with suppress(OSError):
                path.unlink()
        os.close(descriptor)


def _acquire(lock: Lock, target: Path) -> int:
    while True:
        descriptor = os.open(lock.path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            held = _system_lock(descriptor)
            if held is False:
                raise _busy(target, _look(lock.path)[0])
            if _is_at(descriptor, lock.path):  # else its owner has just finished and removed it
                owner, _ = seen = _look(lock.path)
                known_dead = held and owner.split()[:1] == lock.owner.split()[:1]
                if owner and not known_dead and _stirs(lock.path, seen):
                    raise _busy(target, owner)
                os.ftruncate(descriptor, 0)
                os.write(descriptor, lock.owner.encode())
                os.fsync(descriptor)
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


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


def _look(path: Path) -> tuple[str, int]:
    """The owner and the last touch. Opening the file makes a network client ask its server, not its cache."""
    try:
        with path.open(errors="replace") as file:
            return file.read(400), os.fstat(file.fileno()).st_mtime_ns
    except FileNotFoundError:
        return "", 0


def _stirs(path: Path, seen: tuple[str, int]) -> bool:
    """We wait for a change instead of reading the age of the last touch, since the clocks of two hosts may differ."""
    deadline = time.monotonic() + SILENCE
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT / 4)
        if _look(path) != seen:
            return True
    return False


def _beat(path: Path, released: threading.Event) -> None:
    while not released.wait(HEARTBEAT):
        with suppress(OSError):
            os.utime(path)


def _busy(target: Path, owner: str) -> Busy:
    words = owner.split()
    who = f" (process {words[1]} on {words[0]})" if len(words) == 3 else ""
    return Busy(f"another run{who} is writing {target}; wait for it, stop it, or choose another output")
