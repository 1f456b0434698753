"""Cut a function of time into pieces on which it is a polynomial to round-off, and locate its jumps and kinks."""

from collections.abc import Callable

import numpy as np

from splitcore.algebra.chebyshev import DEGREE, TO_SERIES, Break, Piece
from splitcore.arrays import Array

MOST_PIECES = 5000
EPSILON = float(np.finfo(float).eps)

Signal = Callable[[list[float]], Array]
"""Gives one row of values for each time."""


class TooRough(Exception):
    """The signal needs more pieces than were allowed."""


def smooth_pieces(signal: Signal, whole: Piece, span: float, spacing: float, precision: float) -> list[Piece]:
    """Pieces that cover `whole`, in order, good for integrals over a time `span`.

    A piece is kept if its series has converged and also meets the signal at points `spacing` apart, so that no pulse
    that long is missed. `precision` is the relative rounding error of the signal, and of t within it.
    """
    done: list[Piece] = []
    todo, scale = [whole], np.zeros(())
    while todo:
        piece = todo.pop()
        length, times = piece.end - piece.start, piece.times
        if length <= 4 * EPSILON * max(abs(piece.end), span):
            done.append(piece)
            continue
        values = samples = signal(times.tolist())
        scale = np.maximum(scale, np.abs(samples).max(axis=0))
        # A short piece adds little to an integral over the whole.
        allowed = 16 * (EPSILON * np.maximum(scale, 1e-3 * scale.max()) * span / length + _noise(times, samples))
        allowed = np.maximum(allowed, 2 * precision * (scale + _noise(times, samples) / EPSILON))
        middle, tail = (np.abs(rows @ (samples - samples[0])).max(axis=0) for rows in (TO_SERIES[6:9], TO_SERIES[-3:]))
        resolved = (tail <= allowed).all()
        converging = not resolved and (tail <= allowed + 1e-3 * middle).all()  # too fast for a jump or a kink
        if resolved and length > spacing * DEGREE / 2:
            times = np.linspace(piece.start, piece.end, int(length / spacing) + 2)
            values = signal(times.tolist())
            resolved = (np.abs(piece.interpolate(samples, times) - values) <= 8 * allowed).all()
        if resolved:
            done.append(piece)
        elif len(done) + len(todo) >= MOST_PIECES:
            raise TooRough
        elif converging:
            todo += reversed(piece.halves())
        else:
            found = _jump(signal, times, values) or _kink(signal, piece, 64 * precision * scale.max())
            todo += reversed(piece.cut(found) if found else piece.halves())
    return done


def breaks(signal: Signal, whole: Piece, spacing: float, most: int) -> list[Break]:
    """The jumps and kinks alone, for a signal that is dear to evaluate, and perhaps known to six digits only.

    Only samples that break the trend are followed up. Raises `TooRough` if there are more than `most`.
    """
    times = np.linspace(whole.start, whole.end, max(9, int((whole.end - whole.start) / spacing) + 2))
    values = signal(times.tolist())
    change = np.diff(values, axis=0)
    floor = 2e-6 * np.abs(values).max()
    rough = _largest(np.diff(change, 3, axis=0)) > floor + 3e-3 * np.median(_largest(change))
    if not rough.any():
        return []
    suspect = np.convolve(rough, np.ones(4)) > 0  # the intervals within a rough stencil
    ends = np.flatnonzero(np.diff(suspect, prepend=False, append=False)).reshape(-1, 2)
    todo = [Piece(*times[pair].tolist()) for pair in ends]
    found: list[Break] = []
    while todo:
        piece = todo.pop()
        times = np.linspace(piece.start, piece.end, max(25, int((piece.end - piece.start) / spacing) + 2))
        values = signal(times.tolist())
        if _largest(np.diff(values, 4, axis=0)).max() > floor and (
            at := _jump(signal, times, values) or _kink(signal, piece, floor)
        ):
            found.append(at)
            todo += piece.cut(at)
        if len(found) > most:
            raise TooRough
    return sorted(found)


def _largest(rows: Array) -> Array:
    return np.abs(rows).max(axis=1)


def _noise(times: Array, samples: Array) -> Array:
    """How much rounding t itself shakes a steep signal."""
    typical_change = np.sort(np.abs(np.diff(samples, axis=0)), axis=0)[len(times) // 2]
    return EPSILON * abs(times[-1]) * typical_change * len(times) / (times[-1] - times[0])


def _jump(signal: Signal, times: Array, values: Array) -> Break | None:
    """Follow the largest difference by bisection. If it does not shrink with the interval, it is a jump."""
    differences = _largest(np.diff(values, axis=0))
    k = int(differences.argmax())
    left, right, before, after = float(times[k]), float(times[k + 1]), values[k], values[k + 1]
    floor = EPSILON * (times[-1] - times[0]) / 1024  # near t = 0 the floats never run out
    while left < (middle := (left + right) / 2) < right and right - left > floor:
        (value,) = signal([middle])
        first, second = np.abs(value - before).max(), np.abs(after - value).max()
        if max(first, second) <= 1e-3 * differences[k]:
            return None
        if first >= second:
            right, after = middle, value
        else:
            left, before = middle, value
    return left, right


def _kink(signal: Signal, piece: Piece, floor: float) -> Break | None:
    """Close in on the largest fourth difference, until it sinks below `floor`.

    At a quarter of the spacing it is 256 times smaller where the signal is smooth, but only 4, 16 or 64 times where
    the first, second or third derivative jumps. A small jump on a steep slope is found on the way.
    """
    start, end = piece.start, piece.end
    heights: list[float] = []
    for _ in range(32):
        times = np.linspace(start, end, 25)
        values = signal(times.tolist())
        differences = _largest(np.diff(values, 4, axis=0))
        k = int(differences.argmax())
        if differences[k] <= floor + 64 * _noise(times, values).max():
            break
        if heights and differences[k] > heights[-1] / 2 and (jump := _jump(signal, times, values)):
            return jump
        heights.append(differences[k])
        first = min(max(k - 1, 0), 18)
        start, end = float(times[first]), float(times[first + 6])
    if len(heights) < 3 or heights[-1] < heights[-3] / 128**2 or start == piece.start or end == piece.end:
        return None
    return (start + end) / 2, (start + end) / 2
