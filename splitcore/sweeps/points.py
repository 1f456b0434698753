"""The points of a sweep. Each is a case of its own, whose files are named after all that decides its result."""

import hashlib
import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from splitcore.cases.case import Case, replaced
from splitcore.cases.initial import File, GroundState
from splitcore.errors import InputError
from splitcore.running.estimate import Estimate, estimate, estimate_search

INCIDENTAL = {"version", "threads", "progress", "output", "resume", "overwrite"}
"""Settings that do not change a result."""


@dataclass(frozen=True)
class Point:
    label: str  # such as "beta = 10, omega = 0.5"
    stem: Path  # of its files
    case: Case | None  # None if it is refused
    refusal: str = ""

    @property
    def result(self) -> Path:
        return self.stem.with_suffix(".nc")


def points_of(case: Case, folder: Path, plugins: Sequence[Path]) -> list[Point]:
    """In C order. Only a digest goes into a file name, so no value ever reaches a shell."""
    digest = cache(_file_digest)
    points = []
    for choice in itertools.product(*(zip(each.values, each.labels, strict=True) for each in case.sweep)):
        label = ", ".join(f"{each.name} = {label}" for each, (_, label) in zip(case.sweep, choice, strict=True))
        changes = {each.path: value for each, (value, _) in zip(case.sweep, choice, strict=True)}
        try:
            own = replaced(case, changes)
            files = [*plugins, *([own.initial.path] if isinstance(own.initial, File) else [])]
            settings = {key: value for key, value in own.settings.items() if key not in INCIDENTAL}
            points.append(Point(label, folder / _name([settings, sorted(map(digest, files))]), own))
        except InputError as error:
            points.append(Point(label, folder / _name(label), None, str(error)))
    return points


def needs(case: Case) -> Estimate:
    """Of one point: its search for a ground state, if it has one, and then its run."""
    options: dict[str, Any] = case.options | {"output": True}
    stages = [estimate(case.equation, case.grid, **options)] if case.evolves else []
    if isinstance(case.initial, GroundState):
        stages.append(estimate_search(case.initial.equation, case.grid, case.options.get("t_start", 0)))
    memory, disk, seconds, threads = zip(*stages, strict=True)
    return Estimate(max(memory), max(disk), sum(seconds), max(threads))


def _name(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}; paths are relative to the case file") from None
