"""Gather the claims of all experiments into claims.md, claims.csv and the list of regressions."""

import csv
import importlib
import io
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from pydantic import BaseModel

import splitcore as sc
from splitcore_workflow import verdicts
from splitcore_workflow.checking import require_known
from splitcore_workflow.verdicts import Claim, Verdict

MARKS = {Verdict.REPRODUCED: "✅", Verdict.CORRECTED: "🔧", Verdict.NOT_REPRODUCED: "❌"}

INTRODUCTION = f"""\
# The paper's claims, measured

Bernier, Crouseilles and Li, *Exact splitting methods for kinetic and Schrödinger equations*
([arXiv:1912.13221](https://arxiv.org/abs/1912.13221)), recomputed by splitcore. `snakemake --cores 8` writes this page,
and every verdict follows from the data.

Each experiment is run as printed. Where a misprint or a grid keeps it from giving the printed result, a corrected run
is shown beside it. What we find on another problem is marked "further", and changes no verdict. A measured value is
followed by its bar, in brackets. Errors of mass and energy are relative. The bars are ours, and the same throughout:

| the paper | the bar |
|---|---|
| machine precision, exact | {verdicts.MACHINE_PRECISION:g} or less, which the paper itself calls so |
| an error of about 10ⁿ | at most {verdicts.ABOUT} times that; for a method that it faults, at least a tenth too |
| a number with decimals | one unit of the last |
| an order or an exponent | within {verdicts.ORDER_SLACK} |
| printed coefficients | machine precision, or 10ε/Δt² where the paper's iteration magnifies round-off by that much |
| a ratio or a count that theory gives to leading order | within {verdicts.RATIO_SLACK:.0%} |
| much larger | by a factor of {verdicts.FAR} |
| two plots agree | within {verdicts.INVISIBLE:.0%} of their height, or {verdicts.INVISIBLE} radians: a line's width |
| they differ | by {verdicts.VISIBLE:.0%}, or {verdicts.VISIBLE} radians: the spacing of ten contours |
| an error grows | its last fifth is over √5 times its first, which is 1 if bounded and 5 if linear |
| mostly, almost, hidden | a half |
"""

QUICK = "> **Quick configuration.** On these small grids the verdicts say nothing about the paper.\n"


class Chapter(BaseModel):
    """What the page needs of an experiment's settings. Claims that `expected` leaves out are to be reproduced."""

    name: str
    title: str
    captions: dict[str, str]
    expected: dict[str, Verdict]


class Outline(BaseModel):
    quick: bool
    chapters: list[Chapter]
    figures: str  # their folder, as seen from the page


class Judged(NamedTuple):
    chapter: Chapter
    claims: list[Claim]
    unresolved: list[str]

    def expected(self, claim: Claim) -> Verdict:
        return self.chapter.expected.get(claim.key, Verdict.REPRODUCED)

    def remarks(self, claim: Claim) -> str:
        expected = self.expected(claim)
        return f"Worse than expected ({expected}). {claim.remarks}" if claim.regressed(expected) else claim.remarks


def judged(outline: Outline, files: list[Path]) -> list[Judged]:
    result = []
    for chapter in outline.chapters:
        data = {path.stem: sc.load(path) for path in files if path.parent.name == chapter.name}
        module = importlib.import_module(f"splitcore_workflow.experiments.{chapter.name}.claims")
        claims = sorted(module.claims(SimpleNamespace(**data)), key=lambda claim: claim.figure)
        _check(chapter, claims)
        unresolved = [
            f"`{name}` (edge {float(run.edge_fraction.max()):.0e}, modes {float(run.mode_fraction.max()):.0e})"
            if "edge_fraction" in run
            else f"`{name}`"
            for name, run in data.items()
            if run.attrs.get("resolution_warnings")
        ]
        result.append(Judged(chapter, claims, unresolved))
    return result


def _check(chapter: Chapter, claims: list[Claim]) -> None:
    keys = [claim.key for claim in claims]
    require_known("claim", chapter.expected, keys, f"{chapter.name}/settings.yaml, expected")
    if len(set(keys)) < len(keys):
        raise sc.InputError(f"{chapter.name}: two claims have the same key; rename one")
    if {claim.figure for claim in claims} != set(map(_number, chapter.captions)):
        raise sc.InputError(f"{chapter.name}: each figure needs a claim, and each claim one of its figures")


def _number(figure: str) -> int:
    return int(figure[3:5])


def csv_text(chapters: list[Judged]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["figure", "claim", "paper", "measured", "verdict", "note"])
    for each in chapters:
        writer.writerows([c.figure, c.text, c.paper, c.measured, c.verdict, each.remarks(c)] for c in each.claims)
    return text.getvalue()


def regressions(chapters: list[Judged]) -> str:
    return "".join(
        f"{each.chapter.name}.{claim.key} (figure {claim.figure}) is {claim.verdict}, not {each.expected(claim)}: "
        f"{claim.measured}\n"
        for each in chapters
        for claim in each.claims
        if claim.regressed(each.expected(claim))
    )


def page(outline: Outline, chapters: list[Judged]) -> str:
    lines = [f"{INTRODUCTION}\n{QUICK}" if outline.quick else INTRODUCTION, *_summary(chapters)]
    for each in chapters:
        lines += _section(each, outline.figures)
    return "\n".join(lines) + "\n"


def _summary(chapters: list[Judged]) -> Iterator[str]:
    def counts(claims: list[Claim]) -> list[int]:
        counted = Counter(claim.verdict for claim in claims)
        return [counted[verdict] for verdict in Verdict]

    yield _row("experiment", "figures", *(f"{MARKS[verdict]} {verdict}" for verdict in Verdict))
    yield "|---|---|--:|--:|--:|"
    for each in chapters:
        links = ", ".join(f"[{n}](#figure-{n})" for n in map(_number, each.chapter.captions))
        yield _row(each.chapter.title, links, *counts(each.claims))
    yield _row("**all**", "", *(f"**{n}**" for n in counts([claim for each in chapters for claim in each.claims])))


def _section(each: Judged, figures: str) -> Iterator[str]:
    yield f"\n## {each.chapter.title}"
    if each.unresolved:
        yield (
            "\nRuns in which the solver warned of the step or the grid, with the largest share of the "
            f"norm at the edge of the box and in the highest modes: {', '.join(each.unresolved)}."
        )
    for name, caption in each.chapter.captions.items():
        n = _number(name)
        yield f"\n### Figure {n}\n\n![Figure {n}]({figures}/{name}.png)\n\n{caption}\n"
        yield _row("claim", "paper", "measured", "verdict")
        yield "|---|---|---|---|"
        for claim in each.claims:
            if claim.figure == n:
                verdict = f"{MARKS[claim.verdict]} **{claim.verdict}**. {each.remarks(claim)}".strip()
                yield _row(claim.text, claim.paper, claim.measured, verdict)


def _row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|").replace("<", "&lt;") for cell in cells) + " |"
