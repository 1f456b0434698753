"""Group visits into rounds. A round takes each block through all its visits, so it is fetched from memory once."""

from dataclasses import dataclass
from typing import NamedTuple

from splitcore.arrays import Array
from splitcore.execution.fused.layout import Tiled
from splitcore.execution.fused.records import Round, Strips, Visit, table

FEWEST_BLOCKS = 8
"""A round with fewer could not be shared evenly among threads."""


class Pending(NamedTuple):
    """A visit before it is known which round it is in."""

    visit: Visit
    source: Tiled
    target: Tiled
    axis: int
    after_pause: bool = False


@dataclass
class _Group:
    """The visits of one round, and the axes that they follow."""

    members: list[Pending]
    axes: frozenset[int]


def _grouped(pending: list[Pending]) -> list[_Group]:
    """Visits share a round while the axes that none of them follows cut the field into enough blocks."""
    groups: list[_Group] = []
    for each in pending:
        if groups and not each.after_pause and each.source.blocks(groups[-1].axes | {each.axis}) >= FEWEST_BLOCKS:
            groups[-1].members.append(each)
            groups[-1].axes |= {each.axis}
        else:
            groups.append(_Group([each], frozenset([each.axis])))
    return groups


def in_rounds(pending: list[Pending], most_tasks: int) -> tuple[Array, Array, Array, list[int]]:
    """The tables of rounds, visits and layouts, and the rounds that come after a pause."""
    after_pauses: list[int] = []
    rounds: list[Round] = []
    visits: list[Visit] = []
    layouts: dict[Strips, int] = {}  # with the number of each
    for group in _grouped(pending):
        begin = len(visits)
        if group.members[0].after_pause:
            after_pauses.append(len(rounds))
        for each in group.members:
            source = layouts.setdefault(each.source.strips(each.axis, group.axes), len(layouts))
            target = layouts.setdefault(each.target.strips(each.axis, group.axes), len(layouts))
            visit = each.visit
            visits.append(Visit(visit.fetch, visit.store, visit.begin, visit.end, visit.together, source, target))
        blocks = group.members[0].source.blocks(group.axes)
        rounds.append(Round(begin, len(visits), blocks, tasks=min(blocks, most_tasks)))
    return table(Round, rounds), table(Visit, visits), table(Strips, list(layouts)), after_pauses
