"""Read and check settings, with errors that say where the fault is."""

import difflib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from splitcore import InputError

Model = TypeVar("Model", bound=BaseModel)


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice, where YAML would drop the first."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        for key, count in Counter(str(key.value) for key, _ in node.value).items():
            if count > 1:
                raise yaml.MarkedYAMLError(problem=f"{key!r} is given twice; keep one", problem_mark=node.start_mark)
        return node


def read(path: Path, where: str) -> Any:
    try:
        return with_numbers(yaml.load(path.read_text(encoding="utf-8"), _Loader))
    except yaml.YAMLError as error:
        raise InputError(f"{where}: {error}") from None


def with_numbers(value: Any) -> Any:
    """YAML takes 1e-3 for text."""
    if isinstance(value, dict):
        return {key: with_numbers(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(with_numbers, value))
    if isinstance(value, str):
        for number in (int, float):
            with suppress(ValueError):
                return number(value)
    return value


def checked(model: type[Model], values: Any, where: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{where}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


def require_known(kind: str, names: Iterable[str], known: Iterable[str], where: str, hint: str = "") -> None:
    choices = sorted(known)
    for name in names:
        if name not in choices:
            close = difflib.get_close_matches(name, choices, n=1)
            remedy = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}{hint}"
            raise InputError(f"{where}: there is no {kind} {name!r}; {remedy}")


def require_name(kind: str, name: str, where: str) -> None:
    """Such a name becomes that of a file, of a rule and of a Python variable."""
    if not (name.isascii() and name.isidentifier()):
        raise InputError(f"{where}: the {kind} {name!r} needs a name of letters, digits and _, with no digit first")
