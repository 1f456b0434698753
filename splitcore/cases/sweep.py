"""The `sweep` key: which settings vary, over which values, and the settings of one point."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from splitcore.cases import values
from splitcore.cases.initial import spelt_out
from splitcore.errors import InputError
from splitcore.observing.observables import RESERVED

MOST_SWEEP_POINTS = 100_000

# A dimension cannot share its name with a variable of the result.
_TAKEN = {*RESERVED, "mass", "center", "width", "energy"}
_SHORT_FORMS = {"equation": values.named, "method": values.named, "initial": spelt_out}


@dataclass(frozen=True)
class Swept:
    """One dimension. `values` are as written, for `replaced`; `labels` are its coordinate: all numbers, or all text."""

    path: str
    name: str
    values: tuple[Any, ...]
    labels: tuple[int, ...] | tuple[float, ...] | tuple[str, ...]


def read_sweep(value: Any) -> tuple[Swept, ...]:
    if not isinstance(value, dict) or not value:
        raise InputError("it must map settings to lists of values, as in {equation.beta: [0, 10]}")
    lists = _flattened(value)
    last = [path.rpartition(".")[2] for path in lists]
    result = []
    for (path, entries), name in zip(lists.items(), last, strict=True):
        with values.within(path):
            if not isinstance(entries, list) or not entries:
                raise InputError(f"it needs a list of values, as in [0, 10], not {entries!r:.60}")
            if path.split(".")[0] in ("sweep", "version"):
                raise InputError("it cannot be swept; name a setting of the run")
            if outer := next((other for other in lists if path.startswith(other + ".")), None):
                raise InputError(f"it is part of {outer}, which is swept too; keep one of them")
            labels = _labels(entries)
            if len(set(labels)) < len(labels):
                raise InputError("a value is given twice; remove one")
        result.append(Swept(path, path if last.count(name) > 1 or name in _TAKEN else name, tuple(entries), labels))
    if (count := math.prod(len(each.values) for each in result)) > MOST_SWEEP_POINTS:
        raise InputError(f"it has {count:,} points, and may have at most {MOST_SWEEP_POINTS:,}; list fewer values")
    return tuple(result)


def _flattened(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """{equation: {beta: […]}} means {equation.beta: […]}."""
    flat: dict[str, Any] = {}
    for key, entry in tree.items():
        more = _flattened(entry, f"{prefix}{key}.") if isinstance(entry, dict) and entry else {prefix + key: entry}
        if twice := flat.keys() & more.keys():
            raise InputError(f"the key {min(twice)!r} is given twice; remove one")
        flat |= more
    return flat


def _labels(entries: list[Any]) -> tuple[Any, ...]:
    try:
        numbers = [values.number(entry) for entry in entries]
    except InputError:  # names, lists or formulas with variables
        numbers = []
    if not numbers or any(isinstance(each, complex) for each in numbers):
        return tuple(map(_as_text, entries))
    whole = all(entry.lstrip("+-").isdigit() and len(entry) < 10 for entry in entries)
    return tuple(map(int, numbers)) if whole else tuple(numbers)


def _as_text(entry: Any) -> str:
    if isinstance(entry, list):
        return f"[{', '.join(map(_as_text, entry))}]"
    if isinstance(entry, dict):
        return "{" + ", ".join(f"{key}: {_as_text(each)}" for key, each in entry.items()) + "}"
    return "null" if entry is None else entry


def with_changes(settings: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings without their sweep, and with these dotted keys set to values as written, or to plain numbers."""
    result = copy.deepcopy({key: entry for key, entry in settings.items() if key != "sweep"})
    for path, value in changes.items():
        *parents, last = path.split(".")
        place = result
        for key in parents:
            if place.get(key) is None:
                place[key] = {}
            elif place is result and key in _SHORT_FORMS:
                place[key] = _SHORT_FORMS[key](place[key])
            if not isinstance(place[key], dict):
                raise InputError(f"{path}: {key} has no parts; sweep it as a whole")
            place = place[key]
        place[last] = _as_written(value)
    return result


def _as_written(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_written(entry) for entry in value]
    if isinstance(value, dict):
        return {key: _as_written(entry) for key, entry in value.items()}
    return None if value is None else str(value)
