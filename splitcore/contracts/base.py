"""What equations and methods share: named, checked, frozen parameters, and help that shows them."""

import copy
import inspect
import sys
from abc import ABCMeta
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from splitcore.contracts.checker import Checker, checked, is_decorated, new_checker, without_model
from splitcore.contracts.coefficients import TimeDependent
from splitcore.contracts.description import shown
from splitcore.contracts.docstrings import Entry, entries, with_parameters
from splitcore.contracts.labelled import is_labelled
from splitcore.contracts.potentials import Spatial
from splitcore.errors import InputError, suggestion

if TYPE_CHECKING:
    ModelType = ABCMeta
else:
    ModelType = type(BaseModel)

MODEL_MEMBERS = ("model_post_init", "model_fields", "model_fields_set", "model_copy", "model_dump")
"""What a plugin has of a pydantic model, for validators and programs that take it for one."""


@dataclass_transform(kw_only_default=True)
class PluginType(ModelType):
    """Turns the annotated attributes of a class into its parameters.

    It derives from pydantic's metaclass only so that Python accepts a model as a mixin, and works as `ABCMeta` does.
    """

    __instancecheck__, __subclasscheck__ = ABCMeta.__instancecheck__, ABCMeta.__subclasscheck__

    name: str
    _checker: type[Checker]
    _entries: dict[str, Entry]  # what this class, or else its parents, say of each parameter

    def __new__(mcs, name: str, bases: tuple[type, ...], body: dict[str, Any], **config: Any) -> "PluginType":
        cls = ABCMeta.__new__(mcs, name, tuple(without_model(base, MODEL_MEMBERS) for base in bases), body)
        cls.name = name.lower()
        # The checker has its own model members, and must not take a method for the default of a parameter.
        left_out = {*MODEL_MEMBERS, *_methods_of_contract(cls)} - inspect.get_annotations(cls).keys()
        declared = {key: value for key, value in body.items() if key not in left_out} | {"name": cls.name}
        cls._checker = new_checker(cls, bases, declared, config, scope=dict(sys._getframe(1).f_locals))
        for key in body:
            if key in cls._checker.model_fields or key in cls._checker.__private_attributes__:
                delattr(cls, key)  # a default, of which each instance gets a checked copy
            elif is_decorated(body[key]):
                setattr(cls, key, body[key].wrapped)  # a validator, as the plain function that it is
        _document_parameters(cls)
        return cls

    @property
    def __signature__(cls) -> inspect.Signature:
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature(
            [inspect.Parameter(key, kind, default=_default(field)) for key, field in parameters_of(cls).items()]
        )

    @property
    def model_fields(cls) -> dict[str, FieldInfo]:
        return parameters_of(cls)

    def __dir__(cls) -> list[str]:
        """`help` lists these, so the machinery is left out."""
        return [key for key in super().__dir__() if not key.startswith(("_", "model_"))]


def _methods_of_contract(plugin: type) -> set[str]:
    """The public methods that `Equation` or `Method` declares."""
    contracts = [vars(base) for base in plugin.__mro__ if base.__module__.startswith(f"{__package__}.")]
    return {key for body in contracts for key in body if inspect.isfunction(body[key]) and not key.startswith("_")}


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
        return ((key, vars(self)[key]) for key in (*parameters_of(type(self)), *vars(self)["_extra_names"]))

    def _refuse_hidden_methods(self) -> None:
        """A plain function may stand in for a method. Any other value would fail when the engine calls it."""
        methods = _methods_of_contract(type(self))
        for key, value in self:
            is_function = callable(value) and not isinstance(value, TimeDependent | Spatial)
            if key in methods and not is_function and not self._may_hide(key):
                raise InputError(f"its parameter {key!r} hides the method {key}(); rename it")

    def _may_hide(self, method: str) -> bool:
        return False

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
        if type(other) is not type(self):
            return False
        ours, theirs = dict(self), dict(other)
        return ours.keys() == theirs.keys() and all(_same(ours[key], theirs[key]) for key in ours)

    def __hash__(self) -> int:
        return hash(type(self))  # arrays have none

    def __getstate__(self) -> dict[str, Any]:
        """With the name, since the process that unpickles it may never ask the registry."""
        return {"name": type(self).name, "values": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).name = state["name"]
        vars(self).update(state["values"])

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        """As the parameter of another plugin, it may be given by a dictionary of its own parameters."""
        return core_schema.no_info_before_validator_function(
            lambda value: cls(**value) if isinstance(value, dict) else value,
            core_schema.is_instance_schema(cls),
            serialization=core_schema.plain_serializer_function_ser_schema(lambda plugin: plugin.model_dump()),
        )

    def model_post_init(self, context: Any, /) -> None:
        """Called once the parameters are checked, before the validators of the whole plugin."""

    @property
    def model_fields(self) -> dict[str, FieldInfo]:
        return parameters_of(type(self))

    @property
    def model_fields_set(self) -> set[str]:
        """The parameters that were given, rather than left to their defaults."""
        return set(vars(self)["_given_names"])

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """As for pydantic, the new values are not checked. Their names are."""
        update, known = update or {}, dict(self)
        unknown = [key for key in update if key not in known and not key.startswith("_")]
        if unknown and type(self)._checker.model_config.get("extra") != "allow":
            raise InputError(f"{self.name} has no parameter {unknown[0]!r}; {suggestion(unknown[0], known)}")
        names = {
            "_given_names": frozenset({*self.model_fields_set, *update}),
            "_extra_names": (*vars(self)["_extra_names"], *unknown),
        }
        return with_values(copy.deepcopy(self) if deep else self, {**update, **names})

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """The parameters by name. The options are pydantic's."""
        model = type(self)._checker.model_construct(self.model_fields_set, **dict(self))
        return model.model_dump(**options)


P = TypeVar("P", bound=Plugin)


def with_values(plugin: P, values: Mapping[str, Any]) -> P:
    """A copy with some parameters replaced. They are not checked: this runs in every time-dependent step."""
    twin = object.__new__(type(plugin))
    vars(twin).update(vars(plugin), **values)
    return twin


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
