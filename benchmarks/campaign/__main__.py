"""python -m benchmarks.campaign [PROBLEMS [FIRST_SEED]]: print the table of docs/accuracy.md, and each failure."""

import sys

import numpy as np

from benchmarks.campaign.problems import KINDS
from benchmarks.campaign.runs import LARGE, SMALL, Outcome, outcomes

TINY = 1e-8  # a twentieth of the least share at the boundary that is warned of
HEADINGS = (
    "kind", "runs", f"error over {LARGE:g}", "missed", "cause not named", f"error under {SMALL:g}", "false alarms",
    "smooth", "estimate over truth: least, median, most",
)  # fmt: skip


def row(kind: str, runs: list[Outcome]) -> str:
    large = [run for run in runs if run.error > LARGE]
    ratios = [run.error_estimate / run.time_error for run in runs if run.is_smooth]
    counts = [
        len(runs),
        len(large),
        sum(run.is_missed for run in large),
        sum(not run.names_the_cause for run in large),
        sum(run.error < SMALL for run in runs),
        sum(run.is_false_alarm for run in runs),
        len(ratios),
    ]
    spread = ", ".join(f"{each:.3g}" for each in np.quantile(ratios, [0, 0.5, 1])) if ratios else ""
    return f"| {kind} | {' | '.join(map(str, counts))} | {spread} |"


def main(problems: int = 160, first: int = 400) -> None:
    runs = [run for seed in range(first, first + problems) for run in outcomes(seed)]
    print(f"| {' | '.join(HEADINGS)} |\n{'|---' * len(HEADINGS)}|")
    for kind in KINDS:
        print(row(kind, [run for run in runs if run.kind == kind]))
    print(row("all", runs))

    ratios = np.array([run.error_estimate / run.time_error for run in runs if run.is_smooth])
    advised = np.array([run.time_error_as_advised for run in runs if run.time_error_as_advised is not None])
    small = [run for run in runs if run.error < SMALL]
    print(f"\n{problems - len({run.seed for run in runs})} of {problems} problems had no settled reference.")
    print(f"{np.sum(ratios < 1 / 3)} estimates are under a third of the truth, {np.sum(ratios > 30)} over 30 times.")
    print(f"Of {len(advised)} advised steps tried, the worst left a time error of {advised.max(initial=0):.2g}.")
    print(f"{sum(bool(run.warning) for run in small)} runs with an error under {SMALL:g} had a warning of any kind.")
    print(f"{sum(bool(run.warning) and run.grid_error < TINY for run in small)} had a grid error under {TINY:g}.")
    for run in runs:
        if run.is_false_alarm or (run.error > LARGE and not run.names_the_cause) or run.is_missed:
            print(run)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
