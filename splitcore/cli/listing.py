"""`splitcore list`: every plugin, with its real error if it has one."""

import inspect
import textwrap
from argparse import Namespace
from typing import Any

from splitcore.contracts.base import Plugin
from splitcore.contracts.description import shown
from splitcore.contracts.docstrings import SUMMARY, Entry, entries, sections
from splitcore.contracts.registry import EQUATIONS, METHODS, Registry, register_file
from splitcore.errors import InputError

WIDTH, LABEL_WIDTH = 96, 19  # in characters, to the right of the names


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
