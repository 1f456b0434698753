"""Group visits into rounds. A round takes each block through all its visits, so it is fetched from memory once."""

from typing import NamedTuple

from splitcore.arrays import Array
from splitcore.execution.fused.layout import Tiled
from splitcore.execution.fused.records import Round, Strips, Visit, table

FEWEST_BLOCKS = 8


class Pending(NamedTuple):
    """A visit before it is known which round it is in."""

    visit: Visit
    source: Tiled
    target: Tiled
    axis: int


def in_rounds(pending: list[Pending], most_tasks: int) -> tuple[Array, Array, Array]:
    """The tables of rounds, visits and layouts.

    Visits share a round while the axes that none of them follows cut the field into enough blocks.
    """
    groups: list[list[Pending]] = []
    axes: list[frozenset[int]] = []
    for each in pending:
        if groups and each.source.blocks(axes[-1] | {each.axis}) >= FEWEST_BLOCKS:
            groups[-1].append(each)
            axes[-1] |= {each.axis}
        else:
            groups.append([each])
            axes.append(frozenset([each.axis]))

    rounds: list[Round] = []
    visits: list[Visit] = []
    layouts: dict[Strips, int] = {}
    for group, visited in zip(groups, axes, strict=True):
        for visit, source, target, axis in group:
            ends = (layouts.setdefault(field.strips(axis, visited), len(layouts)) for field in (source, target))
            visits.append(Visit(*visit[:5], *ends))
        blocks = group[0].source.blocks(visited)
        rounds.append(Round(len(visits) - len(group), len(visits), blocks, min(blocks, most_tasks)))
    return table(Round, rounds), table(Visit, visits), table(Strips, list(layouts))
