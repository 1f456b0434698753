"""Locate the jumps and kinks of a function of time."""

from collections.abc import Callable

import numpy as np

from splitcore.algebra.chebyshev import Break, Piece
from splitcore.arrays import Array

EPSILON = float(np.finfo(float).eps)
SMALLEST = float(np.finfo(float).tiny) / EPSILON  # the least number whose rounding error is still a normal float

Signal = Callable[[list[float]], Array]
"""Gives one row of values for each time."""

ORDER = 4
"""Of the differences that show a break. They show a jump in the signal or in any of its first three derivatives."""

SCAN_POINTS = 25
ZOOM = 4
"""A search samples its window at SCAN_POINTS times, and then a window that is ZOOM times shorter."""

MOST_ZOOMS = 32
"""After so many, a window is shorter than the precision of t."""

SINGLE_PRECISION_NOISE = 2e-6
"""The fourth difference, relative to the values, that rounding them to single precision can make."""

SMOOTH_SHARE = 3e-3
"""A fourth difference up to this share of a typical first difference is smooth: a sine sampled 40 times a period."""

VANISHED = 1e-3
"""A difference that bisection has reduced to this share was a slope, and no jump."""


class TooRough(Exception):
    """The signal has more breaks, or needs more pieces, than were allowed."""


def breaks(
    raw: Signal, functions: int, whole: Piece, spacing: float, most: int, operands: Callable[[], Array]
) -> list[Break]:
    """The jumps and kinks of a signal that is dear to evaluate, and perhaps known to six digits only.

    Its columns are the values of so many `functions`, one after another, each with its own units. It is sampled
    `spacing` apart, and only samples that break the trend are followed up. Raises `TooRough` if there are more breaks
    than `most`. `operands()` gives the sizes of the numbers whose rounding the columns may carry.
    """
    times = whole.even_times(spacing, at_least=2 * ORDER + 1)
    values = raw(times.tolist())
    units = _largest_of_each(values, functions)
    if not _suspect_pieces(times, values / units, SINGLE_PRECISION_NOISE):
        return []
    # In these units, the fourth differences of either kind of rounding stay below 1.
    rounding = difference_noise(EPSILON) * _largest_of_each(operands(), functions)
    units = np.maximum(SINGLE_PRECISION_NOISE * units, rounding)

    def signal(times: list[float]) -> Array:
        return raw(times) / units

    floor = 1.0
    todo = _suspect_pieces(times, values / units, floor)
    found: list[Break] = []
    while todo:
        piece = todo.pop()
        times = piece.even_times(spacing, at_least=SCAN_POINTS)
        values = signal(times.tolist())
        if _differences(values, ORDER).max() <= floor:
            continue
        if at := find_jump(signal, times, values) or find_kink(signal, piece, floor):
            found.append(at)
            todo += piece.cut(at)
        if len(found) > most:
            raise TooRough
    return sorted(found)


def _largest_of_each(values: Array, functions: int) -> Array:
    """For each column, the largest modulus of the function to which it belongs; never zero."""
    width = values.shape[-1] // functions
    return np.abs(values).reshape(-1, functions, width).max(axis=(0, 2), initial=SMALLEST).repeat(width)


def _suspect_pieces(times: Array, values: Array, floor: float) -> list[Piece]:
    """The stretches of time that are covered by fourth differences too large for a smooth signal."""
    changes = np.diff(values, axis=0)
    threshold = floor + SMOOTH_SHARE * np.median(np.abs(changes).max(axis=1))
    pieces: list[Piece] = []
    for k in np.flatnonzero(_differences(changes, ORDER - 1) > threshold):
        start, end = float(times[k]), float(times[k + ORDER])
        if pieces and start <= pieces[-1].end:
            start = pieces.pop().start
        pieces.append(Piece(start, end))
    return pieces


def _differences(values: Array, order: int) -> Array:
    """The largest difference of this order in any column, for each row at which one starts."""
    return np.abs(np.diff(values, order, axis=0)).max(axis=1)


def jitter(times: Array, values: Array) -> Array:
    """How much the rounding of t itself shakes each column: the precision of t, times a typical slope."""
    typical_change = np.sort(np.abs(np.diff(values, axis=0)), axis=0)[len(times) // 2]
    return EPSILON * abs(times[-1]) * typical_change * len(times) / (times[-1] - times[0])


def find_jump(signal: Signal, times: Array, values: Array) -> Break | None:
    """Follow the largest difference by bisection. If it does not shrink with the interval, it is a jump."""
    differences = _differences(values, 1)
    k = int(differences.argmax())
    left, right, before, after = float(times[k]), float(times[k + 1]), values[k], values[k + 1]
    shortest = EPSILON * (times[-1] - times[0]) / 1024  # far below round-off; near t = 0 the floats never run out
    while left < (middle := (left + right) / 2) < right and right - left > shortest:
        (value,) = signal([middle])
        in_left_half, in_right_half = np.abs(value - before).max(), np.abs(after - value).max()
        if max(in_left_half, in_right_half) <= VANISHED * differences[k]:
            return None
        if in_left_half >= in_right_half:
            right, after = middle, value
        else:
            left, before = middle, value
    return Break(left, right)


def find_kink(signal: Signal, piece: Piece, floor: float) -> Break | None:
    """Close in on the largest fourth difference, until it sinks below `floor` or into the rounding of t.

    At a quarter of the spacing it is 256 times smaller where the signal is smooth, but only 4, 16 or 64 times where
    the first, second or third derivative jumps. A small jump on a steep slope is found on the way.
    """
    start, end = piece.start, piece.end
    heights: list[float] = []
    for _ in range(MOST_ZOOMS):
        times = np.linspace(start, end, SCAN_POINTS)
        values = signal(times.tolist())
        differences = _differences(values, ORDER)
        k = int(differences.argmax())
        if differences[k] <= floor + difference_noise(jitter(times, values).max()):
            break
        hardly_shrinks = bool(heights) and differences[k] > heights[-1] / 2
        if hardly_shrinks and (jump := find_jump(signal, times, values)):
            return jump
        heights.append(differences[k])
        start, end = _window_around(times, k)

    if len(heights) < 3 or start == piece.start or end == piece.end:  # too faint, or not inside the piece
        return None
    smooth_shrinkage = ZOOM**ORDER / 2  # halfway, in ratio, between a smooth signal and the mildest kink
    if heights[-1] < heights[-3] / smooth_shrinkage**2:
        return None
    middle = (start + end) / 2
    return Break(middle, middle)


def difference_noise(noise: float) -> float:
    """A bound on the fourth differences of values with this much noise: their weights add up to 16, times a margin."""
    return 4 * 2**ORDER * noise


def _window_around(times: Array, k: int) -> tuple[float, float]:
    """The next window: the stencil of the difference that starts at sample k, and one more sample on each side."""
    intervals = (SCAN_POINTS - 1) // ZOOM
    last = min(max(k - 1, 0) + intervals, SCAN_POINTS - 1)
    return float(times[last - intervals]), float(times[last])
