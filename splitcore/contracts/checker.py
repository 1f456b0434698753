"""The check of a plugin's parameters.

Each plugin class has a pydantic model of its own, its *checker*, made from the same class body. So annotations, `Field`
and validators mean what they mean to pydantic, while the plugin inherits nothing from it and its help is its own.
"""

import dataclasses
import functools
import inspect
from collections.abc import Collection
from typing import Any, ClassVar, Generic

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from splitcore.errors import InputError, suggestion


class Checker(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, validate_default=True, allow_inf_nan=False
    )

    __plugin_class__: ClassVar[Any]  # no parameter can have such a name

    @model_validator(mode="after")
    def _as_plugin(self) -> Any:
        """This is the first of the validators, so that those of a plugin are given the plugin itself."""
        plugin, extras = object.__new__(self.__plugin_class__), self.model_extra or {}
        vars(plugin).update(vars(self) | extras | (self.__pydantic_private__ or {}))
        vars(plugin).update(_given_names=frozenset(self.model_fields_set), _extra_names=tuple(extras))
        plugin._refuse_hidden_methods()
        plugin.model_post_init(None)
        vars(self)["__plugin__"] = plugin
        return plugin


def new_checker(
    plugin: type, bases: tuple[type, ...], body: dict[str, Any], config: dict[str, Any], scope: dict[str, Any]
) -> type[Checker]:
    """The checker of a class with these `bases` and this `body`. Annotations in quotes may use the names of `scope`."""
    parents = [vars(base).get("_checker", base) for base in bases if base not in (object, Generic)]
    declared = {key: _with_plugin_as_cls(value) for key, value in body.items() if not key.startswith("__")}
    declared |= {
        "__module__": plugin.__module__,
        "__qualname__": plugin.__qualname__,
        "__annotations__": inspect.get_annotations(plugin),
    }
    metaclass: Any = type(Checker)
    checker: type[Checker] = metaclass(plugin.__name__, tuple(parents) or (Checker,), declared, **config)
    checker.__plugin_class__ = plugin
    checker.model_rebuild(raise_errors=False, _types_namespace=scope)
    return checker


def is_decorated(value: Any) -> bool:
    """Whether one of pydantic's decorators made this. The function is then its attribute `wrapped`."""
    return type(value).__module__.startswith("pydantic") and hasattr(value, "decorator_info")


def _with_plugin_as_cls(value: Any) -> Any:
    """A class method is given the plugin's class in place of the checker, as its `super()` needs."""
    if is_decorated(value):
        return dataclasses.replace(value, wrapped=_with_plugin_as_cls(value.wrapped))
    if not isinstance(value, classmethod):
        return value

    @functools.wraps(value.__func__)
    def method(checker: type[Checker], /, *arguments: Any, **keywords: Any) -> Any:
        return value.__func__(checker.__plugin_class__, *arguments, **keywords)

    return classmethod(method)


def without_model(base: type, left_out: Collection[str]) -> type:
    """A mixin that is a pydantic model gives its fields to the checker, and to the plugin a class with its methods."""
    if not issubclass(base, BaseModel):
        return base
    members: dict[str, Any] = {"__module__": base.__module__}
    for parent in reversed(base.__mro__):
        if parent not in BaseModel.__mro__:
            members |= {key: value for key, value in vars(parent).items() if not key.startswith(("__", "_abc_"))}
    return type(base.__name__, (), {key: value for key, value in members.items() if key not in left_out})


def checked(checker: type[Checker], parameters: dict[str, Any]) -> Any:
    """A plugin with these parameters, or an `InputError` about the first that is wrong."""
    model = checker.__new__(checker)
    try:
        returned = checker.__pydantic_validator__.validate_python(parameters, self_instance=model)
    except ValidationError as error:
        # A misspelt name comes first: it is often why another parameter is missing.
        misspelt = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"]
        raise InputError(_explain(checker, (misspelt or error.errors())[0])) from None
    # A validator that only raises may well return nothing.
    return returned if isinstance(returned, checker.__plugin_class__) else vars(model)["__plugin__"]


def _explain(checker: type[Checker], fault: Any) -> str:
    name = checker.__plugin_class__.name
    key = fault["loc"][0] if fault["loc"] else None
    if fault["type"] == "extra_forbidden":
        return f"{name} has no parameter {key!r}; {suggestion(key, checker.model_fields)}"
    if fault["type"] == "missing":
        return f"{name} needs the parameter {key!r}"
    cause = fault.get("ctx", {}).get("error") or f"{fault['msg'].lower()}, not {fault['input']!r}"
    return f"{name}: {cause}" if key is None else f"{name}, parameter {key!r}: {cause}"
