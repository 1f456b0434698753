"""What the rules run. Each job imports only what it needs, because most are shorter than Python's start."""

import importlib
import json
import sys
from pathlib import Path
from typing import Any

import splitcore as sc


def simulate(run: dict[str, Any], output: str, start: list[str]) -> None:
    from splitcore_workflow.runs import Simulation, execute

    execute(Simulation.model_validate(run), output, *start)


def draw(experiment: str, output: str, data: list[str]) -> None:
    """The figure's module is named like its picture, and its `draw` takes one dataset per run, by the run's name."""
    from splitcore_workflow import style

    module = importlib.import_module(f"splitcore_workflow.experiments.{experiment}.{Path(output).stem}")
    style.render(lambda: module.draw(**{Path(path).stem: sc.load(path) for path in data}), Path(output))


def judge(outline: dict[str, Any], data: list[str], page: str, table: str, regressions: str) -> None:
    from splitcore_workflow import tables

    checked = tables.Outline.model_validate(outline)
    chapters = tables.judged(checked, list(map(Path, data)))
    texts = {page: tables.page(checked, chapters), table: tables.csv_text(chapters)}
    for path, text in (texts | {regressions: tables.regressions(chapters)}).items():
        Path(path).write_text(text, encoding="utf-8", newline="")


def hold(regressions: str, page: str) -> None:
    if worse := Path(regressions).read_text(encoding="utf-8"):
        sys.exit(f"These verdicts are worse than expected; {page} has the whole table.\n{worse}")


def main(ticket: str) -> None:
    asked = json.loads(Path(ticket).read_text(encoding="utf-8"))
    globals()[asked["job"]](**asked["arguments"])
