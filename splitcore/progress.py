"""One line that says how far long work has got, and how long it will still take."""

import sys
import threading
from contextlib import suppress
from types import TracebackType
from typing import Self, TextIO

import numpy as np
from tqdm import tqdm

from splitcore.errors import InputError

PATIENCE = 3.0  # seconds before work counts as long
REDRAW = 0.2  # seconds between two drawings in a terminal or a notebook
FIRST_LOG_GAP, LAST_LOG_GAP = 15.0, 900.0  # seconds between two lines of a log, which grow from one to the other

WITH_BAR = "{desc}: {percentage:3.0f}% |{bar:16}| {elapsed} so far, {remaining} left{postfix}"
WITH_SHARE = "{desc}: {percentage:.0f}%, {elapsed} so far, {remaining} left{postfix}"
WITH_TIME = "{desc}: {elapsed} so far{postfix}"


class _Bar(tqdm):
    """Without tqdm's own thread and its lock across processes, neither of which survives a fork."""

    monitor_interval = 0
    _lock = threading.RLock()


class _Stream:
    """A log gets whole lines, in place of one that is redrawn. A closed terminal or a full log ends no work."""

    def __init__(self, target: TextIO | None, redraws: bool) -> None:
        self._target, self._redraws = target, redraws
        self.encoding = getattr(target, "encoding", None)

    def write(self, text: str) -> None:
        if self._target is not None and (self._redraws or text.strip()):
            with suppress(OSError, ValueError):
                print(text if self._redraws else text.strip() + "\n", end="", file=self._target, flush=True)


class Progress:
    """`with Progress("solve", show) as progress: progress.update(0.25, "t = 2.5")`.

    `show` is the user's `progress`: True, False, or None to show only long work.
    """

    def __init__(self, label: str, show: bool | None = None) -> None:
        show = checked_progress(show)
        notebook = type(sys.stdout).__module__.startswith("ipykernel")
        target = sys.stdout if notebook else sys.stderr  # a notebook paints stderr as an error
        self._redraws = notebook or (target is not None and target.isatty())
        patience = PATIENCE if self._redraws else FIRST_LOG_GAP
        self._bar = _Bar(
            desc=label,
            total=1,
            file=_Stream(target, self._redraws),
            disable=show is False,
            delay=0 if show else patience,
            mininterval=REDRAW if self._redraws else FIRST_LOG_GAP,
            miniters=0,
            position=0,
            bar_format=WITH_TIME,
        )

    def update(self, fraction: float | None = None, note: str = "") -> None:
        """`fraction` is the share that is done, if known. If it falls, a new round has begun. A call costs little."""
        bar = self._bar
        if bar.disable:
            return
        bar.postfix = note
        if fraction is None:
            bar.bar_format = WITH_TIME
        else:
            if bar.bar_format == WITH_TIME or fraction < bar.n:  # the pace is taken from here on
                bar.last_print_n = fraction
            bar.bar_format, bar.n = WITH_BAR if self._redraws else WITH_SHARE, min(fraction, 1)
        if bar.update(0) and not self._redraws:
            bar.mininterval = min(max(FIRST_LOG_GAP, bar.format_dict["elapsed"] / 2), LAST_LOG_GAP)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._bar.bar_format = "{desc}: " + ("stopped after" if kind else "done in") + " {elapsed}{postfix}"
        self._bar.close()


def checked_progress(show: object) -> bool | None:
    if not (show is None or isinstance(show, bool | np.bool_)):
        raise InputError(f"progress must be True, False or None, not {show!r:.60}")
    return None if show is None else bool(show)


def readable_seconds(seconds: float) -> str:
    for limit, unit, length in ((100, "s", 1), (6000, "min", 60), (172_800, "h", 3600)):
        if seconds < limit:
            return f"{seconds / length:.{1 if seconds < 10 * length else 0}f} {unit}"
    return f"{seconds / 86_400:.3g} days"
