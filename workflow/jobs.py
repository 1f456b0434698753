"""What the rules run. Each job imports only what it needs, because most are shorter than Python's start."""

import importlib
import sys
from pathlib import Path

import splitcore as sc


def simulate(run: str, output: str, start: str | None = None) -> None:
    from splitcore_workflow.runs import Run, execute

    sc.save(execute(Run.model_validate_json(run), None if start is None else sc.load(start)), output)


def draw(experiment: str, output: str, *data: str) -> None:
    """The figure's module is named like its picture, and its `draw` takes one dataset per run, by the run's name."""
    from splitcore_workflow import style

    module = importlib.import_module(f"splitcore_workflow.experiments.{experiment}.{Path(output).stem}")
    style.render(lambda: module.draw(**{Path(path).stem: sc.load(path) for path in data}), Path(output))


def judge(outline: str, page: str, table: str, regressions: str, *data: str) -> None:
    from splitcore_workflow import tables

    chapters = tables.judged(tables.Outline.model_validate_json(outline), list(map(Path, data)))
    for path, text in ((page, tables.page), (table, tables.csv_text), (regressions, tables.regressions)):
        Path(path).write_text(text(chapters), encoding="utf-8", newline="")


def hold(regressions: str, page: str) -> None:
    if worse := Path(regressions).read_text(encoding="utf-8"):
        sys.exit(f"These verdicts are worse than expected; {page} has the whole table.\n{worse}")


def main(job: str, *arguments: str) -> None:
    globals()[job](*arguments)
