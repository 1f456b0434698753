"""The check of a plugin's parameters.

Each plugin class has a pydantic model of its own, its *checker*, made from the same class body. So annotations, `Field`
and validators mean what they mean to pydantic, while the plugin inherits nothing from it and its help is its own.
"""

import inspect
from typing import Any, ClassVar, Generic

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from splitcore.errors import InputError, suggestion


class Checker(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, validate_default=True, allow_inf_nan=False
    )

    checked_class: ClassVar[Any]

    @model_validator(mode="after")
    def _as_plugin(self) -> Any:
        """This is the first of the validators, so that those of a plugin are given the plugin itself."""
        plugin = object.__new__(self.checked_class)
        vars(plugin).update(vars(self) | (self.__pydantic_private__ or {}))
        if hasattr(plugin, "model_post_init"):
            plugin.model_post_init(None)
        return plugin


def new_checker(plugin: type, body: dict[str, Any], config: dict[str, Any], scope: dict[str, Any]) -> type[Checker]:
    """The checker of a class with this `body`. Annotations that are text may use the names of `scope`."""
    bases = [vars(base).get("_checker", base) for base in plugin.__bases__ if base not in (object, Generic)]
    declared = {key: value for key, value in body.items() if not key.startswith("__") and key != "model_post_init"}
    declared |= {
        "__module__": plugin.__module__,
        "__qualname__": plugin.__qualname__,
        "__annotations__": inspect.get_annotations(plugin),
        "checked_class": plugin,
    }
    metaclass: Any = type(Checker)
    checker: type[Checker] = metaclass(plugin.__name__, tuple(bases) or (Checker,), declared, **config)
    checker.model_rebuild(raise_errors=False, _types_namespace=scope)
    return checker


def checked(checker: type[Checker], parameters: dict[str, Any]) -> Any:
    """A plugin with these parameters, or an `InputError` about the first that is wrong."""
    try:
        return checker.model_validate(parameters)
    except ValidationError as error:
        # A misspelt name comes first: it is often why another parameter is missing.
        misspelt = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"]
        raise InputError(_explain(checker, (misspelt or error.errors())[0])) from None


def _explain(checker: type[Checker], fault: Any) -> str:
    name = checker.checked_class.name
    key = fault["loc"][0] if fault["loc"] else None
    if fault["type"] == "extra_forbidden":
        return f"{name} has no parameter {key!r}; {suggestion(key, checker.model_fields)}"
    if fault["type"] == "missing":
        return f"{name} needs the parameter {key!r}"
    cause = fault.get("ctx", {}).get("error") or f"{fault['msg'].lower()}, not {fault['input']!r}"
    return f"{name}: {cause}" if key is None else f"{name}, parameter {key!r}: {cause}"
