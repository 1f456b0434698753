"""Read the text of a setting as the type that it must have."""

import os
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path, PurePath
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import PlainValidator

from splitcore.cases.formula import parse
from splitcore.contracts.base import Plugin, parameters_of
from splitcore.contracts.component_potentials import Potentials
from splitcore.contracts.nonlinearities import Nonlinearity
from splitcore.contracts.potentials import Potential
from splitcore.contracts.registry import Registry
from splitcore.contracts.vector_fields import VectorField
from splitcore.errors import InputError, suggestion

P = TypeVar("P", bound=Plugin)

LARGEST_WHOLE = 1e15  # formulas are computed in floats, which skip whole numbers a little beyond
FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@contextmanager
def within(place: object) -> Iterator[None]:
    """Say in any refusal which file or key it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def mapping(value: Any, keys: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"it must be a mapping with keys among {', '.join(keys)}, not {value!r:.60}")
    for key, entry in value.items():
        if key not in keys:
            raise InputError(f"unknown key {key!r:.60}; {suggestion(key, keys)}")
        if entry is None and key in required:
            raise InputError(f"the key {key!r} has no value; give it one")
    for key in required:
        if key not in value:
            raise InputError(f"the key {key!r} is missing; add it")
    return {key: entry for key, entry in value.items() if entry is not None}


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("a value is missing" if value is None else f"it must be a single value, not {value!r:.60}")
    return value


def path(value: Any, folder: Path) -> Path:
    """A path relative to the folder of the case file, perhaps as written on Windows."""
    name = text(value)
    given, with_slashes = (folder / os.path.expanduser(each) for each in (name, name.replace("\\", "/")))  # noqa: PTH111
    # Unlike pathlib, os.path takes any text, and leaves an unknown ~name alone.
    is_literal = os.path.exists(given) or not os.path.isdir(with_slashes.parent)  # noqa: PTH110, PTH112
    return given if is_literal else with_slashes


def word(value: Any) -> str:
    """A name as people type it: GPE, Schrödinger, magnetic-schrodinger."""
    letters = unicodedata.normalize("NFKD", text(value).lower().replace("-", "_").replace(" ", "_"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def number(value: Any) -> Any:
    return parse(text(value)).constant


def integer(value: Any) -> int:
    result = number(value)
    if isinstance(result, complex) or result != round(result):
        raise InputError(f"it must be a whole number, not {value}")
    if abs(result) > LARGEST_WHOLE:
        raise InputError(f"it may be at most {LARGEST_WHOLE:g}, not {value}")
    return round(result)


def flag(value: Any) -> bool:
    if word(value) not in FLAGS:
        raise InputError(f"it must be true or false, not {value!r:.60}")
    return FLAGS[word(value)]


def each(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The reader of a value, or of lists of them to any depth."""

    def read_all(value: Any) -> Any:
        return [read_all(entry) for entry in value] if isinstance(value, list) else read(value)

    return read_all


def named(value: Any) -> dict[str, Any]:
    """`gpe` is short for `{name: gpe}`."""
    return value if isinstance(value, dict) else {"name": text(value)}


def plugin_class(registry: Registry[P], value: Any) -> type[P]:
    if named(value).get("name") is None:
        raise InputError(f"the key 'name' is missing; {suggestion('', registry.sources)}")
    name = text(named(value)["name"])
    alike = [known for known in registry.sources if word(known) == word(name)]
    return registry.get(alike[0] if len(alike) == 1 else name)


def plugin(registry: Registry[P], value: Any, ndim: int, time: bool | float = True) -> P:
    """An equation or a method. A number for `time` holds its formulas at that instant."""
    chosen = plugin_class(registry, value)
    parameters = {}
    for key, entry in named(value).items():
        if key in parameters_of(chosen) and entry is not None:
            with within(key):
                parameters[key] = _reader(_declared_types(chosen, key), ndim, time)(entry)
        elif key != "name":
            parameters[key] = entry
    return chosen(**parameters)


def _declared_types(owner: type[Plugin], parameter: str) -> list[Any]:
    """All that the annotation of a parameter mentions, through unions, containers and `Annotated`."""

    def parts(annotation: Any) -> list[Any]:
        if get_origin(annotation) is Literal:
            return [type(choice) for choice in get_args(annotation)]
        return [annotation, *(part for argument in get_args(annotation) for part in parts(argument))]

    field = parameters_of(owner)[parameter]
    return [*parts(field.annotation), *field.metadata]


def _reader(types: list[Any], ndim: int, time: bool | float) -> Callable[[Any], Any]:
    def constant_or_function(value: Any, coordinates: int = 0) -> Any:
        formula = parse(text(value), coordinates, time)
        return formula if formula.constant is None else formula.constant

    def potential(entry: Any) -> Any:
        return None if entry is None else constant_or_function(entry, ndim)

    if any(each is get_args(Potential)[1] for each in types):
        return lambda value: constant_or_function(value, ndim)
    if any(each is get_args(Potentials)[1] for each in types):
        return lambda value: (
            [potential(entry) for entry in value] if isinstance(value, list) else constant_or_function(value, ndim)
        )
    if any(each is get_args(Nonlinearity)[1] for each in types):
        return lambda value: parse(text(value), ndim, time, of_density=True)
    if any(each is get_args(VectorField)[1] for each in types):
        return each(lambda value: constant_or_function(value, ndim))
    if any(isinstance(each, PlainValidator) for each in types):  # a coefficient
        return each(constant_or_function)
    classes = [each for each in types if isinstance(each, type)]
    readers: list[Callable[[Any], Any]] = [
        read for kind, read in ((bool, flag), (int, integer), (float, number), (complex, number)) if kind in classes
    ]
    if any(issubclass(kind, str | Enum | PurePath) for kind in classes):
        readers.append(text)
    return lambda value: _first_that_fits(readers or [number], value)


def _first_that_fits(readers: list[Callable[[Any], Any]], value: Any) -> Any:
    if isinstance(value, list):
        return [_first_that_fits(readers, entry) for entry in value]
    if isinstance(value, dict):
        return {key: _first_that_fits(readers, entry) for key, entry in value.items()}
    for read in readers[:-1]:
        try:
            return read(value)
        except InputError:
            continue
    return readers[-1](value)
