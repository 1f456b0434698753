"""The code that each job runs, found by following its imports through the workflow, the engine and the plugins."""

import ast
import importlib.util
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import splitcore
from splitcore_workflow.catalogue import HERE, Experiment, Figure
from splitcore_workflow.runs import Simulation

FOLDERS = {
    name: Path(importlib.import_module(name).__path__[0])
    for name in ("splitcore", "splitcore_plugins", "splitcore_workflow")
}
PLUGINS = FOLDERS["splitcore_plugins"]
ENTRY = [HERE / "launch.py", HERE / "jobs.py"]  # not followed, since they lead to every kind of job


def of_run(run: Simulation) -> list[Path]:
    """Plugins are loaded by name. Any method may be tried as the default; an equation counts if the run names it."""
    own = _with_imports(HERE / "experiments" / run.experiment / "simulation.py", HERE / "runs.py")
    words = {word for file in own if file.is_relative_to(HERE) for word in _strings(file)}
    spec = run.model_dump_json()
    equations = [path for path in PLUGINS.glob("equations/*.py") if path.stem in words or f'"{path.stem}"' in spec]
    return ENTRY + _with_imports(*own, *equations, *PLUGINS.glob("methods/*.py"))


def of_figure(figure: Figure) -> list[Path]:
    return ENTRY + _with_imports(HERE / "experiments" / figure.experiment / f"{figure.name}.py", HERE / "style.py")


def of_claims(experiments: list[Experiment]) -> list[Path]:
    claims = (HERE / "experiments" / each.name / "claims.py" for each in experiments)
    return ENTRY + _with_imports(HERE / "tables.py", *claims)


def _with_imports(*files: Path) -> list[Path]:
    """The files, and every module of ours that they import, however indirectly."""
    found, waiting = set(), list(files)
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imports(file)
    return sorted(found)


@cache
def _nodes(file: Path) -> list[ast.AST]:
    return list(ast.walk(ast.parse(file.read_text(encoding="utf-8"), file)))


def _strings(file: Path) -> set[str]:
    return {node.value for node in _nodes(file) if isinstance(node, ast.Constant) and isinstance(node.value, str)}


@cache
def _imports(file: Path) -> list[Path]:
    """`splitcore` itself imports on first use, so it leads only to the modules of the names that are used."""
    if file == FOLDERS["splitcore"] / "__init__.py":
        return _files("splitcore.version")
    return [path for name in {*_dotted_names(file), _package(file)} for path in _files(_home(name))]


def _dotted_names(file: Path) -> Iterator[str]:
    """All that the file imports, and the attributes of imported modules that it uses."""
    modules: dict[str, str] = {}
    for node in _nodes(file):
        if isinstance(node, ast.Import):
            modules |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), _package(file))
            yield from (f"{base}.{alias.name}" for alias in node.names)
    yield from modules.values()
    for node in _nodes(file):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in modules:
            yield f"{modules[node.value.id]}.{node.attr}"


def _package(file: Path) -> str:
    name = next(name for name, folder in FOLDERS.items() if file.is_relative_to(folder))
    return ".".join([name, *file.parent.relative_to(FOLDERS[name]).parts])


def _home(name: str) -> str:
    """For a public name of `splitcore`, the module that defines it."""
    package, _, attribute = name.partition(".")
    if package == "splitcore" and attribute in splitcore.__all__:
        return getattr(getattr(splitcore, attribute), "__module__", package)
    return name


@cache
def _files(name: str) -> list[Path]:
    """The files that importing a dotted name runs: those of its packages, and of its module."""
    package, *parts = name.split(".")
    if package not in FOLDERS:
        return []
    stems = [FOLDERS[package].joinpath(*parts[:depth]) for depth in range(len(parts) + 1)]
    return [path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()]
