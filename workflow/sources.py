"""The code that each job runs. Snakemake does not follow imports, so rules list it among their inputs."""

import ast
import importlib
from functools import cache
from pathlib import Path

from splitcore_workflow.catalogue import HERE, Figure, Plan
from splitcore_workflow.runs import Run

NOT_ENGINE = {"cli", "cases", "plotting", "sweeps"}


def of_run(run: Run) -> list[Path]:
    return [*_with_imports(HERE / "experiments" / run.experiment / "simulation.py", HERE / "runs.py"), *_engine()]


def of_figure(figure: Figure) -> list[Path]:
    return _with_imports(HERE / "experiments" / figure.experiment / f"{figure.name}.py", HERE / "style.py")


def of_claims(plan: Plan) -> list[Path]:
    return _with_imports(HERE / "tables.py", *(HERE / "experiments" / name / "claims.py" for name in plan.experiments))


@cache
def _engine() -> list[Path]:
    folders = [Path(importlib.import_module(name).__path__[0]) for name in ("splitcore", "splitcore_plugins")]
    return [
        path
        for folder in folders
        for path in sorted(folder.rglob("*.py"))
        if path.relative_to(folder).parts[0] not in NOT_ENGINE
    ]


def _with_imports(*files: Path) -> list[Path]:
    """The files, and every module of the workflow that they import, however indirectly."""
    found = list(files)
    for file in found:
        found += [path for path in _imports(file) if path not in found]
    return found


@cache
def _imports(file: Path) -> list[Path]:
    paths = set()
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), file)):
        if isinstance(node, ast.Import):
            paths |= {Path(*alias.name.split(".")) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = "splitcore_workflow" / file.parents[node.level - 1].relative_to(HERE) if node.level else Path()
            module = base.joinpath(*(node.module or "").split("."))
            paths |= {module, *(module / alias.name for alias in node.names)}
    ours = [HERE.joinpath(*path.parts[1:]) for path in paths if path.parent.is_relative_to("splitcore_workflow")]
    return sorted(path.with_suffix(".py") for path in ours if path.with_suffix(".py").is_file())
