"""Panels on a page, and the page in a file."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

Panel = Callable[[Axes], None]

# In inches. The layout is fixed, so that the frames of a film do not jump.
CELL = (4.2, 3.3)
AXES = (0.85, 0.5, 3.15, 2.5)  # left, bottom, width and height within a cell
HEADING = 0.35
STYLE = {"text.usetex": False, "font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8}


def literal(text: object) -> str:
    """Names and labels are the user's text, in which a $ opens no formula."""
    return str(text).replace("$", r"\$")


def page(groups: Sequence[Sequence[Panel]], title: str) -> Figure:
    """Each group starts a new row."""
    groups = [group for group in groups if group]
    columns = max(map(_columns, groups))
    rows = [group[k : k + columns] for group in groups for k in range(0, len(group), columns)]
    width, height = CELL[0] * columns + 0.1, CELL[1] * len(rows) + HEADING
    figure = Figure(figsize=(width, height))
    figure.suptitle(literal(title), fontsize=11, y=1 - 0.1 / height)
    for row, panels in enumerate(rows):
        for column, panel in enumerate(panels):
            left, bottom = column * CELL[0] + AXES[0], (len(rows) - 1 - row) * CELL[1] + AXES[1]
            panel(figure.add_axes((left / width, bottom / height, AXES[2] / width, AXES[3] / height)))
    return figure


def colour_bar(axes: Axes, image: ScalarMappable, label: str) -> None:
    """The axes give up some of their width to it."""
    left, bottom, width, height = axes.get_position(original=True).bounds
    axes.set_position((left, bottom, 0.76 * width, height))
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=literal(label))


def _columns(group: Sequence[Panel]) -> int:
    """As few as fill the same number of rows as four would."""
    return math.ceil(len(group) / math.ceil(len(group) / 4))
