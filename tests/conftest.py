import sys

import pytest

import splitcore_plugins.equations
import splitcore_plugins.methods
from splitcore.contracts.registry import EQUATIONS, METHODS


@pytest.fixture
def plugin_folder(tmp_path, monkeypatch):
    """An empty extension of `plugins/`, which is also on the path. The registries read it when next asked."""

    def forget():
        for registry in (EQUATIONS, METHODS):
            vars(registry).pop("sources", None)

    for kind in ("equations", "methods"):
        (tmp_path / kind).mkdir()
        package = getattr(splitcore_plugins, kind)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path / kind)])
    monkeypatch.syspath_prepend(tmp_path)
    forget()
    yield tmp_path
    forget()
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
