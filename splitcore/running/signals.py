"""Hold Ctrl-C and SIGTERM back until the run has written a checkpoint."""

import signal
import threading
import time
from types import FrameType
from typing import Any, Self

ECHO = 1.0  # seconds: a signal repeated sooner is the same one, sent to a process and again to its group


class HeldSignals:
    """A held signal is later handed to the handler that was there before. A second Ctrl-C is not held."""

    def __init__(self, active: bool) -> None:
        self._active = active and threading.current_thread() is threading.main_thread()
        self._handlers: dict[int, Any] = {}
        self.pending: int | None = None
        self._since = 0.0

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM) if self._active else ():
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._handlers[number] = signal.signal(number, self._hold)
        return self

    def __exit__(self, *exception: object) -> None:
        while self._handlers:
            signal.signal(*self._handlers.popitem())
        number, self.pending = self.pending, None
        if number is not None:
            signal.raise_signal(number)

    def deliver(self) -> None:
        """Returns only if no signal is pending, or its handler lets the program go on."""
        if self.pending is not None:
            self.__exit__()
            self.__enter__()

    def _hold(self, number: int, frame: FrameType | None) -> None:
        if self.pending is None:
            self.pending, self._since = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._since > ECHO:
            self.deliver()
