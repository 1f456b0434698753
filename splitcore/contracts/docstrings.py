"""Read NumPy-style docstrings, and complete the list of parameters in that of a plugin."""

import inspect
import re
import textwrap
from typing import NamedTuple

SUMMARY = ""
"""The key of the text before the first heading."""


class Entry(NamedTuple):
    """What a docstring says of one parameter: `name : kind`, and the meaning below it."""

    kind: str = ""
    meaning: str = ""


def sections(docstring: str | None) -> dict[str, str]:
    """The text under each underlined heading, in order."""
    summary, *rest = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(docstring or ""))
    headings, texts = rest[::2], rest[1::2]
    return {key: text.strip("\n") for key, text in zip([SUMMARY, *headings], [summary, *texts], strict=True)}


def entries(docstring: str | None, heading: str = "Parameters") -> dict[str, Entry]:
    """Each name under this heading. Names may share an entry, as in `x, y : float`."""
    found = {}
    for text in re.split(r"\n(?=\S)", sections(docstring).get(heading, "")):
        header, _, meaning = text.partition("\n")
        names, _, kind = header.partition(":")
        for name in filter(None, map(str.strip, names.split(","))):
            found[name] = Entry(kind.strip(), textwrap.dedent(meaning).strip("\n"))
    return found


def with_parameters(docstring: str | None, parameters: dict[str, Entry]) -> str:
    """The docstring with these as its parameters, straight after the summary."""
    lines = []
    for name, entry in parameters.items():
        lines.append(f"{name} : {entry.kind}" if entry.kind else name)
        lines += textwrap.indent(entry.meaning, "    ").splitlines()
    others = sections(docstring)
    summary = others.pop(SUMMARY)
    others.pop("Parameters", None)
    headed = {"Parameters": "\n".join(lines)} | others
    blocks = [f"{heading}\n{'-' * len(heading)}\n{text}" for heading, text in headed.items()]
    return "\n\n".join([summary, *blocks]).lstrip("\n")
