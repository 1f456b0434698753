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
from splitcore.errors import suggestion
from splitcore_workflow.verdicts import ABOUT, ROUND_OFF, Claim, Verdict

MARKS = {Verdict.REPRODUCED: "✅", Verdict.CORRECTED: "🔧", Verdict.NOT_REPRODUCED: "❌"}

INTRODUCTION = f"""\
# The paper's claims, measured

Bernier, Crouseilles and Li, *Exact splitting methods for kinetic and Schrödinger equations*
([arXiv:1912.13221](https://arxiv.org/abs/1912.13221)), recomputed by splitcore. `snakemake --cores 8` writes this page,
and every verdict follows from the data.

Each experiment is run as printed. Where that cannot give the printed result, a corrected run is shown beside it. A
measured value is followed by its bar, in brackets. The bars are ours: "machine precision" is {ROUND_OFF:g} or less,
a level quoted as a power of ten is met within a factor of {ABOUT}, and an order within 0.2. Errors of mass and energy
are relative.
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


class Judged(NamedTuple):
    chapter: Chapter
    claims: list[Claim]
    unresolved: list[str]
    quick: bool

    def expected(self, claim: Claim) -> Verdict:
        return self.chapter.expected.get(claim.key, Verdict.REPRODUCED)

    def remarks(self, claim: Claim) -> str:
        return f"Worse than expected ({self.expected(claim)}). " * claim.regressed(self.expected(claim)) + claim.remarks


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
        result.append(Judged(chapter, claims, unresolved, outline.quick))
    return result


def _check(chapter: Chapter, claims: list[Claim]) -> None:
    keys = [claim.key for claim in claims]
    for key in chapter.expected.keys() - set(keys):
        raise sc.InputError(f"{chapter.name}: `expected` names no claim {key!r}; {suggestion(key, keys)}")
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


def page(chapters: list[Judged]) -> str:
    lines = [INTRODUCTION, *[QUICK] * chapters[0].quick, *_summary(chapters)]
    for each in chapters:
        lines += _section(each)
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


def _section(each: Judged) -> Iterator[str]:
    yield f"\n## {each.chapter.title}"
    if each.unresolved:
        yield (
            "\nRuns in which the solver warned that the grid does not hold the field, with the largest share of the "
            f"norm at the edge of the box and in the highest modes: {', '.join(each.unresolved)}."
        )
    for name, caption in each.chapter.captions.items():
        n = _number(name)
        yield f"\n### Figure {n}\n\n![Figure {n}](figures/{name}.png)\n\n{caption}\n"
        yield _row("claim", "paper", "measured", "verdict")
        yield "|---|---|---|---|"
        for claim in each.claims:
            if claim.figure == n:
                verdict = f"{MARKS[claim.verdict]} **{claim.verdict}**. {each.remarks(claim)}".strip()
                yield _row(claim.text, claim.paper, claim.measured, verdict)


def _row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|").replace("<", "&lt;") for cell in cells) + " |"
