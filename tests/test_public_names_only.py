"""Plugins, examples and experiments are models for users, so they use nothing that a user may not."""

import ast
from pathlib import Path

import numpy as np
import pytest
from interface_facts import ATTRIBUTES, instances

import splitcore as sc
from splitcore import plugin

ROOT = Path(__file__).parents[1]
FILES = [file for folder in ("plugins", "examples", "workflow/experiments") for file in (ROOT / folder).rglob("*.py")]
PUBLIC = {"splitcore", "splitcore.plugin"} | {f"{m.__name__}.{name}" for m in (sc, plugin) for name in m.__all__}


@pytest.fixture(scope="module")
def private_attributes():
    """They are told by name alone, so those that arrays and results also have cannot count."""
    present = {name for each in instances().values() for name in dir(each) if not name.startswith("__")}
    return (
        present
        - {name for names in ATTRIBUTES.values() for name in names.split()}
        - {*dir(np.ndarray), "energy", "exact", "model_copy"}
    )


def private_uses(source, private_attributes):
    for node in ast.walk(ast.parse(source)):
        dotted = []
        if isinstance(node, ast.Import):
            dotted = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            dotted = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute):
            if isinstance(node.value, ast.Name) and node.value.id in ("sc", "splitcore"):
                dotted = [f"splitcore.{node.attr}"]
            elif node.attr in private_attributes:
                yield node.attr
        yield from (name for name in dotted if name.partition(".")[0] == "splitcore" and name not in PUBLIC)


def test_plugins_examples_and_experiments_use_only_public_names(private_attributes):
    uses = {str(file): list(private_uses(file.read_text(encoding="utf-8"), private_attributes)) for file in FILES}
    assert uses
    assert {file: names for file, names in uses.items() if names} == {}


@pytest.mark.parametrize(
    "source", ["import splitcore.grid", "from splitcore import running", "sc.errors.warn", "kick(form).exponent"]
)
def test_a_private_name_is_found(source, private_attributes):
    assert list(private_uses(source, private_attributes))
