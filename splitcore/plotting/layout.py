"""Panels on a page, and the page in a file."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from splitcore.errors import InputError

Panel = Callable[[Axes], None]

PANEL_INCHES = (3.9, 3.1)
# Names and labels are the user's text, in which a $ is no formula.
STYLE = {"text.parse_math": False, "text.usetex": False, "font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8}


def page(groups: Sequence[Sequence[Panel]], title: str) -> Figure:
    """Each group starts a new row."""
    groups = [group for group in groups if group]
    columns = max(map(_columns, groups))
    rows = [group[k : k + columns] for group in groups for k in range(0, len(group), columns)]
    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * max(columns, 1.3), height * len(rows) + 0.3), layout="constrained")
    figure.suptitle(title, fontsize=11)
    for row, part in zip(rows, figure.subfigures(len(rows), 1, squeeze=False)[:, 0], strict=True):
        places = part.add_gridspec(1, columns)
        for column, panel in enumerate(row):
            panel(part.add_subplot(places[column]))
    return figure


def _columns(group: Sequence[Panel]) -> int:
    """As few as fill the same number of rows as four would."""
    return math.ceil(len(group) / math.ceil(len(group) / 4))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, so that a failure spoils no earlier picture."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"cannot write {path}; give the name of a file in a folder that exists")
    temporary = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
