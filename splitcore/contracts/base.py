"""What equations and methods share: named, checked, frozen parameters."""

from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from splitcore.contracts.coefficients import TimeDependent
from splitcore.contracts.labelled import is_labelled
from splitcore.contracts.potentials import Spatial
from splitcore.errors import InputError, suggestion


class Plugin(BaseModel):
    """The annotated attributes of a subclass are its parameters."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, validate_default=True, allow_inf_nan=False
    )

    name: ClassVar[str]
    """The name of the plugin's file or entry point; until it is registered, that of its class."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = cls.__name__.lower()

    def __init__(self, /, **parameters: Any) -> None:
        try:
            super().__init__(**parameters)
        except ValidationError as error:
            # A misspelt name comes first: it is often why another parameter is missing.
            faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            raise InputError(_explain(type(self), faults[0])) from None

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and all(_same(value, getattr(other, name)) for name, value in self)

    def __hash__(self) -> int:
        return hash(type(self))  # arrays have none

    def __getstate__(self) -> dict[Any, Any]:
        """With the name, since the process that unpickles it may never ask the registry."""
        return super().__getstate__() | {"name": self.name}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        type(self).name = state["name"]
        super().__setstate__(state)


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


def _explain(plugin: type[Plugin], fault: Any) -> str:
    key = fault["loc"][0] if fault["loc"] else None
    if fault["type"] == "extra_forbidden":
        return f"{plugin.name} has no parameter {key!r}; {suggestion(key, plugin.model_fields)}"
    if fault["type"] == "missing":
        return f"{plugin.name} needs the parameter {key!r}"
    cause = fault.get("ctx", {}).get("error") or f"{fault['msg'].lower()}, not {fault['input']!r}"
    return f"{plugin.name}: {cause}" if key is None else f"{plugin.name}, parameter {key!r}: {cause}"
