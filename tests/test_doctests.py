"""The examples in docstrings run as printed. Each starts with no names, so that it works when pasted."""

import doctest
import importlib
from pathlib import Path

import pytest

from splitcore import plugin


def modules_with_examples():
    """Only these are imported, from wherever the packages are installed."""
    for package in ("splitcore", "splitcore_plugins"):
        folder = Path(importlib.import_module(package).__file__).parent
        for file in sorted(folder.rglob("*.py")):
            if ">>> " in file.read_text(encoding="utf-8"):
                name = ".".join([package, *file.relative_to(folder).with_suffix("").parts])
                yield importlib.import_module(name.removesuffix(".__init__"))


def examples():
    for module in modules_with_examples():
        yield from doctest.DocTestFinder().find(module, globs={})
    for name in ("Number", "PerAxis", "Matrix", "Potential"):  # neither functions nor classes, so they are not found
        yield doctest.DocTestParser().get_doctest(
            getattr(plugin, name).__doc__, {"__name__": "__main__"}, name, None, 0
        )


@pytest.mark.parametrize("example", [each for each in examples() if each.examples], ids=lambda each: each.name)
def test_an_example_prints_what_it_says(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
    assert not list(tmp_path.iterdir()), "the example leaves a file behind"
