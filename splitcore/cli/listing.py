"""`splitcore list`: every plugin, with its real error if it has one."""

import inspect
import textwrap
from argparse import Namespace
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from splitcore.contracts.registry import EQUATIONS, METHODS, Registry, register_file
from splitcore.errors import InputError


def execute(arguments: Namespace) -> None:
    refused = []
    for path in arguments.plugin:
        try:
            register_file(path)
        except InputError as error:
            refused.append(str(error))
    for heading, registry in (("Equations", EQUATIONS), ("\nMethods", METHODS)):
        print(heading)
        for name in registry.names():
            for k, line in enumerate(_describe(registry, name)):
                print(f"  {'' if k else name:<21} {line}")
    if refused:
        print("\nRefused plugin files", *refused, sep="\n  ")


def _describe(registry: Registry[Any], name: str) -> list[str]:
    try:
        plugin = registry.get(name)
    except InputError as error:
        return [f"UNUSABLE: {error}"]
    lines = textwrap.wrap(inspect.cleandoc(plugin.__doc__ or "").split("\n\n")[0], 96) or ["(no description)"]
    if plugin.model_fields:
        lines.append("parameters: " + ", ".join(_parameter(key, field) for key, field in plugin.model_fields.items()))
    if not (source := registry.sources[name][0]).bundled:
        lines.append(f"from {source.origin}")
    if clash := registry.clash(name):
        lines.append(f"CLASH: {clash}")
    return lines


def _parameter(name: str, field: FieldInfo) -> str:
    if field.is_required():
        return name
    default = field.get_default(call_default_factory=True, validated_data={})
    return f"{name}={default.tolist() if isinstance(default, np.ndarray) else default}"
