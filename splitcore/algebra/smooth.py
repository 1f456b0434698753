"""Cut a function of time into pieces on which it is a polynomial to round-off, and locate its jumps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from splitcore.arrays import Array

DEGREE = 16
NODES = chebyshev.chebpts2(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
MOST_PIECES = 20_000
EPSILON = np.finfo(float).eps

Signal = Callable[[float], Array]


class TooRough(Exception):
    """The signal needs more pieces than were allowed."""


@dataclass(frozen=True)
class Piece:
    start: float
    end: float
    after_jump: bool = False

    @property
    def times(self) -> Array:
        """The Chebyshev points of the piece."""
        return np.clip(self.start + (NODES + 1) / 2 * (self.end - self.start), self.start, self.end)

    def interpolate(self, samples: Array, times: Array) -> Array:
        """The polynomial through `samples`, which were taken at `self.times`."""
        basis = chebyshev.chebvander(2 * (times - self.start) / (self.end - self.start) - 1, DEGREE)
        return samples[0] + np.tensordot(basis @ TO_SERIES, samples - samples[0], axes=1)


def smooth_pieces(signal: Signal, whole: Piece, span: float, spacing: float) -> list[Piece]:
    """Pieces that cover `whole`, in order, good for integrals over a time `span`.

    A piece is kept if its series has converged and also meets the signal at points `spacing` apart, so that no pulse
    that long is missed. A kink ends up in a piece too short to matter; a jump lies between two neighbouring floats.
    """
    done: list[Piece] = []
    todo, scale = [whole], np.zeros(())
    while todo:
        piece = todo.pop()
        length = piece.end - piece.start
        samples = np.array([signal(t) for t in piece.times.tolist()])
        scale = np.maximum(scale, np.abs(samples).max(axis=0))
        if length <= 0:
            done.append(piece)
            continue
        # Rounding t itself shakes a steep signal; and a short piece adds little to an integral over the whole.
        slope = np.sort(np.abs(np.diff(samples, axis=0)), axis=0)[DEGREE // 2] * DEGREE / length
        allowed = 16 * EPSILON * (np.maximum(scale, 1e-3 * scale.max()) * span / length + slope * abs(piece.end))
        times, values = piece.times, samples
        resolved = (np.abs(TO_SERIES[-3:] @ samples) <= allowed).all()
        if resolved and length > spacing * DEGREE / 2:
            times = np.linspace(piece.start, piece.end, int(length / spacing) + 2)
            values = np.array([signal(t) for t in times.tolist()])
            resolved = (np.abs(piece.interpolate(samples, times) - values) <= 8 * allowed).all()
        if resolved:
            done.append(piece)
        elif len(done) + len(todo) >= MOST_PIECES:
            raise TooRough
        elif jump := _jump(signal, times, values):
            todo += [Piece(jump[1], piece.end, after_jump=True), Piece(piece.start, jump[0], piece.after_jump)]
        else:
            middle = piece.start + length / 2
            todo += [Piece(middle, piece.end), Piece(piece.start, middle, piece.after_jump)]
    return done


def jumps(signal: Signal, whole: Piece, spacing: float) -> list[tuple[float, float]]:
    """The jumps alone, for a signal that is dear to evaluate: only samples that break the trend are followed up."""
    times = np.linspace(whole.start, whole.end, max(5, int((whole.end - whole.start) / spacing) + 2))
    values = np.array([signal(t) for t in times.tolist()])
    change = np.diff(values, axis=0)
    padded = np.concatenate([change[1:2], change, change[-2:-1]])
    sides = np.stack([padded[:-2], padded[2:]])
    surprise = np.abs(change - sides).max(axis=2)  # against the interval before, and the one after
    found = []
    for k in np.flatnonzero(surprise.min(axis=0) > 1e-9 * np.abs(values).max()):
        if surprise[:, k].min() >= 2 * np.abs(sides[0, k] - sides[1, k]).max() or k in (0, len(change) - 1):
            slope = sides[:, k].mean(axis=0) / (times[1] - times[0])

            def level(t: float, slope: Array = slope, start: float = times[k]) -> Array:
                return signal(t) - slope * (t - start)

            found.append(_jump(level, times[k : k + 2], np.array([level(t) for t in times[k : k + 2].tolist()])))
    return [jump for jump in found if jump]


def _jump(signal: Signal, times: Array, values: Array) -> tuple[float, float] | None:
    """Follow the largest difference by bisection. If it does not shrink with the interval, it is a jump."""
    differences = np.abs(np.diff(values, axis=0)).max(axis=1)
    k = int(differences.argmax())
    left, right, before, after = float(times[k]), float(times[k + 1]), values[k], values[k + 1]
    floor = EPSILON * (times[-1] - times[0]) / 1024  # near t = 0 the floats never run out
    while left < (middle := (left + right) / 2) < right and right - left > floor:
        value = signal(middle)
        first, second = np.abs(value - before).max(), np.abs(after - value).max()
        if max(first, second) < 1e-3 * differences[k]:
            return None
        if first >= second:
            right, after = middle, value
        else:
            left, before = middle, value
    return left, right
