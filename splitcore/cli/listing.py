"""`splitcore list`: every plugin or one, with its real error if it has one."""

import inspect
import textwrap
from argparse import Namespace
from typing import Any

from splitcore.contracts.base import Plugin
from splitcore.contracts.description import shown
from splitcore.contracts.docstrings import SUMMARY, Entry, entries, sections
from splitcore.contracts.registry import EQUATIONS, METHODS, Registry, register_file
from splitcore.errors import InputError, suggestion

NAME_WIDTH = 21
WIDTH, LABEL_WIDTH = 96, 19  # in characters, to the right of the names


def execute(arguments: Namespace) -> None:
    refused = []
    for path in arguments.plugin:
        try:
            register_file(path)
        except InputError as error:
            refused.append(str(error))
    blocks = []
    for heading, registry in (("Equations", EQUATIONS), ("Methods", METHODS)):
        if names := [name for name in registry.names() if arguments.name in (None, name)]:
            blocks.append([heading, *(line for name in names for line in _beside_name(registry, name))])
    if not blocks:
        hint = suggestion(arguments.name, [*EQUATIONS.names(), *METHODS.names()])
        raise InputError("\n".join([f"there is no equation or method {arguments.name!r}; {hint}", *refused]))
    if refused:
        blocks.append(["Refused plugin files", *refused])
    print("\n\n".join("\n  ".join(block) for block in blocks))


def _beside_name(registry: Registry[Any], name: str) -> list[str]:
    first, *rest = _describe(registry, name)
    return [f"{name:<{NAME_WIDTH}} {first}", *(f"{'':<{NAME_WIDTH}} {line}" for line in rest)]


def _describe(registry: Registry[Any], name: str) -> list[str]:
    try:
        plugin = registry.get(name)
    except InputError as error:
        return [f"UNUSABLE: {error}"]
    summary = sections(plugin.__doc__)[SUMMARY].split("\n\n")[0]
    lines = textwrap.wrap(summary, WIDTH) or ["(no description)"]
    lines += _parameters(plugin)
    if not (source := registry.sources[name][0]).bundled:
        lines.append(f"from {source.origin}")
    if clash := registry.clash(name):
        lines.append(f"CLASH: {clash}")
    return lines


def _parameters(plugin: type[Plugin]) -> list[str]:
    """Each with its default, and its meaning beside it."""
    described, lines = entries(plugin.__doc__), []
    for name, parameter in inspect.signature(plugin).parameters.items():
        label = name if parameter.default is parameter.empty else f"{name}={shown(parameter.default)}"
        first = f"  {label:<{LABEL_WIDTH}} "
        meaning = described.get(name, Entry()).meaning
        lines += textwrap.wrap(meaning, WIDTH, initial_indent=first, subsequent_indent=" " * len(first)) or [
            first.rstrip()
        ]
    return lines
