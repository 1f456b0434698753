"""What the terminal shows of a run: a line for each job that ends, every warning and error, and the verdicts.

Snakemake has no setting for this (`--quiet rules` also hides errors), so its handler for the terminal is given a filter
and a format of ours. Its log file keeps everything. A dry run, `--verbose` and `--printshellcmds` are left as they are.
"""

import csv
import logging
import time
from collections import Counter
from pathlib import Path
from typing import Any

import snakemake.logging

from splitcore_workflow.catalogue import Judgement
from splitcore_workflow.verdicts import Verdict

ROUTINE_EVENTS = {"WORKFLOW_STARTED", "RESOURCES_INFO", "JOB_STARTED", "JOB_INFO", "JOB_FINISHED"}
ROUTINE_MESSAGES = (
    "Assuming unrestricted",
    "host:",
    "Building DAG",
    "Using shell",
    "Select jobs",
    "Touching output",
    "Elapsed time",
)
UP_TO_DATE, LOG_FILE = "Nothing to be done", "Complete log"


class Brief(logging.Formatter):
    """Both the filter and the format of the handler."""

    def __init__(self, workflow: Any, judgements: list[Judgement], usual: logging.Formatter) -> None:
        super().__init__()
        self.workflow, self.judgements, self.usual = workflow, judgements, usual
        self.started: dict[int, tuple[str, float]] = {}
        self.ended: list[str] = []

    def filter(self, record: Any) -> bool:
        if self.workflow.dryrun:
            return True
        event = _event(record)
        if event == "JOB_INFO":
            self.started[record.jobid] = record.rule_msg or record.rule_name, time.monotonic()
        elif event == "JOB_FINISHED" and record.job_id in self.started:
            what, begun = self.started[record.job_id]
            self.ended.append(f"{what} ({time.monotonic() - begun:.0f} s)")
        routine = event in ROUTINE_EVENTS or str(record.msg).startswith(ROUTINE_MESSAGES)
        return record.levelno > logging.INFO or not routine

    def format(self, record: Any) -> str:
        if self.workflow.dryrun:
            return self.usual.format(record)
        event, message = _event(record), str(record.msg)
        if event == "RUN_INFO" and message.startswith("Job stats"):
            return f"Jobs to run: {len(self.workflow.dag)}. Each is listed when it ends."
        if event == "PROGRESS":
            ended, self.ended = self.ended, []
            return f"[{record.done:{len(str(record.total))}}/{record.total}] {', '.join(ended)}"
        if message.startswith((UP_TO_DATE, LOG_FILE)):  # Snakemake's last words, in either case
            return "\n".join([message, *self._verdicts()])
        return self.usual.format(record)

    def _verdicts(self) -> list[str]:
        """Of each table that was asked for and is up to date."""
        dag = self.workflow.dag
        current = {job.rule.name for job in dag.jobs if dag.finished(job) or not dag.needrun(job)}
        return [summary(each) for each in self.judgements if each.rule in current]


def summary(judgement: Judgement) -> str:
    with Path(judgement.table).open(encoding="utf-8", newline="") as file:
        counts = Counter(row["verdict"] for row in csv.DictReader(file))
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict)
    return f"Claims: {verdicts}.\nFigures and claims: {Path(judgement.page).resolve()}"


def shorten(workflow: Any, judgements: list[Judgement]) -> None:
    if workflow.output_settings.verbose or workflow.output_settings.printshellcmds:
        return
    for handler in snakemake.logging.logger.handlers:
        if isinstance(handler, snakemake.logging.ColorizingTextHandler):
            brief = Brief(workflow, judgements, handler.formatter)
            handler.filters.insert(0, brief)  # first, so that it learns of the jobs that `--quiet` hides
            handler.setFormatter(brief)


def _event(record: logging.LogRecord) -> str:
    return getattr(getattr(record, "event", None), "name", "")
