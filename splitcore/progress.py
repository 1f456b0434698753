"""One line that says how far long work has got, and how long it will still take."""

import sys
import time
from contextlib import suppress
from types import TracebackType
from typing import Self

import numpy as np

from splitcore.errors import InputError

PATIENCE = 3.0  # seconds before work counts as long
REDRAW = 0.2  # seconds between two drawings in a terminal or a notebook
LOG_GAPS = (15.0, 900.0)  # seconds between two lines of a log: they start at the first and grow to the second


class Progress:
    """`with Progress("solve", show) as progress: progress.update(0.25, "t = 2.5")`.

    `show` is the user's `progress`: True, False, or None to show only long work. A terminal or a notebook gets one
    line that is redrawn; a log file gets a new line at ever longer intervals.
    """

    def __init__(self, label: str, show: bool | None = None) -> None:
        show = checked_progress(show)
        notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._stream = sys.stdout if notebook else sys.stderr  # a notebook paints stderr as an error
        self._redraws = notebook or (self._stream is not None and self._stream.isatty())
        self._label, self._began = label, time.monotonic()
        wait = 0 if show else PATIENCE if self._redraws else LOG_GAPS[0]
        self._due = self._began + (wait if show or show is None else np.inf)
        self._origin: tuple[float, float] | None = None  # the clock and the fraction from which the pace is taken
        self._fraction: float | None = None
        self._note, self._width = "", 0

    def update(self, fraction: float | None = None, note: str = "") -> None:
        """`fraction` is the share that is done, if known. If it falls, a new round has begun. A call costs little."""
        now = time.monotonic()
        if fraction is not None and (self._fraction is None or fraction < self._fraction):
            self._origin = now, fraction
        self._fraction, self._note = fraction, note
        if now < self._due:
            return
        elapsed = now - self._began
        self._due = now + (REDRAW if self._redraws else min(max(LOG_GAPS[0], elapsed / 2), LOG_GAPS[1]))
        share, times = "", f"{readable_seconds(elapsed)} so far"
        if fraction is not None and self._origin is not None:
            share = ("█" * int(16 * fraction)).ljust(16, "·") + " " if self._redraws else ""
            share += f"{int(100 * fraction)}%"
            if fraction > self._origin[1]:
                left = (now - self._origin[0]) * (1 - fraction) / (fraction - self._origin[1])
                times = f"{readable_seconds(left)} left"
        self._write(share, note, times)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._width:
            spent = readable_seconds(time.monotonic() - self._began)
            self._write(self._note, f"stopped after {spent}" if kind else f"done in {spent}", last=True)

    def _write(self, *pieces: str, last: bool = False) -> None:
        line = f"{self._label}: " + ", ".join(filter(None, pieces))
        text = "\r" + line.ljust(self._width) + "\n" * last if self._redraws else line + "\n"
        self._width = len(line)
        with suppress(OSError, ValueError):  # a closed terminal or a full log must not end the work
            print(text, end="", file=self._stream, flush=True)


def checked_progress(show: object) -> bool | None:
    if not (show is None or isinstance(show, bool | np.bool_)):
        raise InputError(f"progress must be True, False or None, not {show!r:.60}")
    return None if show is None else bool(show)


def readable_seconds(seconds: float) -> str:
    for limit, unit, length in ((100, "s", 1), (6000, "min", 60), (172_800, "h", 3600)):
        if seconds < limit:
            return f"{seconds / length:.{1 if seconds < 10 * length else 0}f} {unit}"
    return f"{seconds / 86_400:.3g} days"
