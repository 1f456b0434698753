"""A claim of the paper, the findings that bear on it, and the verdict that follows from them.

Every finding is a comparison that NaN fails, and its text shows both the value and the bar.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

# The bars. A word of the paper has one meaning in all claims, and the page of claims lists them.

MACHINE_PRECISION = 1e-11
"""The bar for "machine precision": the level that the paper itself calls so in its first figure."""
ROUND_OFF = MACHINE_PRECISION  # an experiment may call it by either name

ABOUT = 10
"""A level quoted as a power of ten is met within this factor."""

FAR = ABOUT**2
"""One error is "much larger" than another if no level is about both."""

VISIBLE, INVISIBLE = 0.1, 0.01
"""Of a plot's height: the spacing of ten contours, and the width of a line. Between the two, neither is claimed."""

GROWING = 5**0.5
"""`analysis.growth` is 1 for a bounded error and 5 for one that grows linearly; this is their geometric mean."""

ORDER_SLACK = 0.2
RATIO_SLACK = 0.1
"""For a ratio or a count that theory gives only to leading order."""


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

    `further` is found on a problem that the paper does not pose, so it is shown but does not count.
    `why` explains a claim that is known to fail. `key` names the claim under `expected` in the settings.
    """

    key: str
    figure: int
    text: str
    paper: str
    printed: Finding
    corrected: Finding | None = None
    correction: str = ""
    further: Finding | None = None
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
        others = {"Corrected": self.corrected, "Further": self.further}
        texts = [f"{label}: {finding.text}" for label, finding in others.items() if finding]
        return ". ".join([f"As printed: {self.printed.text}", *texts]) if texts else self.printed.text

    @property
    def remarks(self) -> str:
        failed = self.verdict is Verdict.NOT_REPRODUCED
        parts = [
            (self.why or "The measured value misses the bar.") if failed else "",
            self.correction and f"Correction: {self.correction}",
            self.note,
            "A timing of this implementation: it depends on the machine." if self.timing else "",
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
    return Finding(f"{what} {float(value):.4g} ({'' if holds else 'misses '}{target:.4g} ± {slack:.2g})", holds)


def exactly(what: str, value: Any, count: int) -> Finding:
    holds = float(value) == count
    return Finding(f"{what} {float(value):g}{'' if holds else f' (not {count})'}", holds)


def of_order(what: str, value: Any, order: int) -> Finding:
    return near(what, value, order, ORDER_SLACK)


def as_predicted(what: str, value: Any, prediction: float) -> Finding:
    return near(what, value, prediction, RATIO_SLACK * prediction)
