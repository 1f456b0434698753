"""A claim of the paper, the findings that bear on it, and the verdict that follows from them.

Every finding is a comparison that NaN fails, and its text shows both the value and the bar.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

ROUND_OFF = 1e-11
"""The bar for "machine precision": the level that the paper itself calls so in its first figure."""

ABOUT = 10
"""A level read off a logarithmic plot is met within this factor."""


class Verdict(StrEnum):
    """From best to worst."""

    REPRODUCED = "reproduced"
    CORRECTED = "reproduced with a stated correction"
    NOT_REPRODUCED = "not reproduced"

    def is_worse_than(self, other: Verdict) -> bool:
        return list(Verdict).index(self) > list(Verdict).index(other)


@dataclass(frozen=True)
class Finding:
    text: str
    holds: bool

    def __and__(self, other: Finding) -> Finding:
        return Finding(f"{self.text}; {other.text}", self.holds and other.holds)


@dataclass(frozen=True)
class Claim:
    """`printed` is found on the paper's set-up and `corrected` on ours, which differs by `correction`.

    `why` explains a claim that is known to fail. `key` names the claim under `expected` in the settings.
    """

    key: str
    figure: int
    text: str
    paper: str
    printed: Finding
    corrected: Finding | None = None
    correction: str = ""
    why: str = ""
    note: str = ""
    timing: bool = False

    @property
    def verdict(self) -> Verdict:
        if self.printed.holds:
            return Verdict.REPRODUCED
        return Verdict.CORRECTED if self.corrected and self.corrected.holds else Verdict.NOT_REPRODUCED

    @property
    def measured(self) -> str:
        if self.corrected is None:
            return self.printed.text
        return f"As printed: {self.printed.text}. Corrected: {self.corrected.text}"

    @property
    def remarks(self) -> str:
        failed = self.verdict is Verdict.NOT_REPRODUCED
        parts = [
            (self.why or "The measured value misses the bar.") * failed,
            self.correction and f"Correction: {self.correction}",
            self.note,
            "A timing: it depends on the machine." * self.timing,
        ]
        return " ".join(filter(None, parts))

    def regressed(self, expected: Verdict) -> bool:
        return not self.timing and self.verdict.is_worse_than(expected)


def _number(value: float) -> str:
    if value == 0 or 0.01 <= abs(value) < 1000:
        return f"{value:.3g}"
    return f"{value:.1e}".replace(".0e", "e").replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def _finding(what: str, value: float, bar: str, holds: bool) -> Finding:
    return Finding(f"{what} {_number(value)} ({'' if holds else 'misses '}{bar})", holds)


def at_most(what: str, value: Any, limit: float) -> Finding:
    return _finding(what, float(value), f"≤ {_number(limit)}", float(value) <= limit)


def at_least(what: str, value: Any, limit: float) -> Finding:
    return _finding(what, float(value), f"≥ {_number(limit)}", float(value) >= limit)


def between(what: str, value: Any, low: float, high: float) -> Finding:
    return _finding(what, float(value), f"{_number(low)} to {_number(high)}", low <= float(value) <= high)


def near(what: str, value: Any, target: float, slack: float) -> Finding:
    holds = abs(float(value) - target) <= slack
    return Finding(f"{what} {float(value):.4g} ({'' if holds else 'misses '}{target:.4g} ± {slack:g})", holds)


def exactly(what: str, value: Any, count: int) -> Finding:
    holds = float(value) == count
    return Finding(f"{what} {float(value):g}" + f" (not {count})" * (not holds), holds)


def of_order(what: str, value: Any, order: int) -> Finding:
    return near(what, value, order, 0.2)
