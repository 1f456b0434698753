"""What equations and methods share: named, checked, frozen parameters, and help that shows them."""

import inspect
import sys
from abc import ABCMeta
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, TypeVar, dataclass_transform

import numpy as np
from pydantic.fields import FieldInfo

from splitcore.contracts.checker import Checker, checked, new_checker
from splitcore.contracts.coefficients import TimeDependent
from splitcore.contracts.description import shown
from splitcore.contracts.docstrings import Entry, entries, with_parameters
from splitcore.contracts.labelled import is_labelled
from splitcore.contracts.potentials import Spatial
from splitcore.errors import InputError


@dataclass_transform(kw_only_default=True)
class PluginType(ABCMeta):
    """Turns the annotated attributes of a class into its parameters."""

    name: str
    _checker: type[Checker]
    _entries: dict[str, Entry]  # what this class, or else its parents, say of each parameter

    def __new__(mcs, name: str, bases: tuple[type, ...], body: dict[str, Any], **config: Any) -> "PluginType":
        cls = super().__new__(mcs, name, bases, body)
        cls.name = name.lower()
        cls._checker = new_checker(cls, body | {"name": cls.name}, config, scope=dict(sys._getframe(1).f_locals))
        for key in body:
            if key in cls._checker.model_fields or key in cls._checker.__private_attributes__:
                delattr(cls, key)  # a default, of which each instance gets a checked copy
            elif type(body[key]).__module__.startswith("pydantic"):
                setattr(cls, key, vars(cls._checker).get(key))  # a validator, as the plain function that it is
        _document_parameters(cls)
        return cls

    @property
    def __signature__(cls) -> inspect.Signature:
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature(
            [inspect.Parameter(key, kind, default=_default(field)) for key, field in parameters_of(cls).items()]
        )

    def __dir__(cls) -> list[str]:
        """`help` lists these, so the machinery is left out."""
        return [key for key in super().__dir__() if not key.startswith(("_", "model_"))]


def parameters_of(plugin: PluginType) -> dict[str, FieldInfo]:
    """The declaration of each parameter, those of the parents first."""
    plugin._checker.model_rebuild(raise_errors=False)  # an annotation may name a class that was defined later
    return plugin._checker.model_fields


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return inspect.Parameter.empty
    if field.default_factory is not None:
        return ...  # known only once the plugin is made
    return field.default.tolist() if isinstance(field.default, np.ndarray) else field.default


def _document_parameters(plugin: PluginType) -> None:
    """Put every parameter in the docstring, with its default. One that is inherited keeps its meaning."""
    fields, written = plugin._checker.model_fields, entries(plugin.__doc__)
    plugin._entries = {}
    for parent in reversed(plugin.__mro__[1:]):
        plugin._entries |= vars(parent).get("_entries", {})
    for key in inspect.get_annotations(plugin):
        if key in fields and (description := fields[key].description):
            plugin._entries[key] = Entry(meaning=description)
    plugin._entries |= written

    listed = {}
    for key, field in fields.items():
        kind, meaning = plugin._entries.get(key, Entry())
        if not field.is_required() and "default" not in kind:
            default = "optional" if field.default_factory else f"default {shown(field.default)}"
            kind = f"{kind}, {default}" if kind else default
        listed[key] = Entry(kind, meaning)
    others = {key: entry for key, entry in written.items() if key not in listed}
    if listed:
        plugin.__doc__ = with_parameters(plugin.__doc__, listed | others)


class Plugin(metaclass=PluginType):
    """The annotated attributes of a subclass are its parameters. Iteration gives their names and values."""

    name: ClassVar[str]
    """The name of the plugin's file or entry point; until it is registered, that of its class."""

    def __init__(self, /, **parameters: Any) -> None:
        vars(self).update(vars(checked(type(self)._checker, parameters)))

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return ((key, vars(self)[key]) for key in parameters_of(type(self)))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{key}={shown(value)}' for key, value in self)})"

    def __setattr__(self, key: str, value: Any) -> None:
        self._refuse_change(key)
        super().__setattr__(key, value)

    def __delattr__(self, key: str) -> None:
        self._refuse_change(key)
        super().__delattr__(key)

    def _refuse_change(self, key: str) -> None:
        if type(self)._checker.model_config.get("frozen") and not key.startswith("_"):
            raise InputError(f"{self.name} is frozen, so {key!r} cannot be changed; make a new one with that value")

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and all(_same(value, getattr(other, key)) for key, value in self)

    def __hash__(self) -> int:
        return hash(type(self))  # arrays have none

    def __getstate__(self) -> dict[str, Any]:
        """With the name, since the process that unpickles it may never ask the registry."""
        return {"name": type(self).name, "values": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).name = state["name"]
        vars(self).update(state["values"])


P = TypeVar("P", bound=Plugin)


def with_values(plugin: P, values: Mapping[str, Any]) -> P:
    """A copy with some parameters replaced. They are not checked: this runs in every time-dependent step."""
    copy = object.__new__(type(plugin))
    vars(copy).update(vars(plugin), **values)
    return copy


def _same(first: Any, second: Any) -> bool:
    if type(first) is not type(second):
        return False
    if isinstance(first, TimeDependent | Spatial):
        return _same(first.source, second.source)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if is_labelled(first):
        return bool(first.equals(second))
    return np.array_equal(first, second) if isinstance(first, np.ndarray) else bool(first == second)
