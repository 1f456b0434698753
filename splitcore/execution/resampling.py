"""Band-limited interpolation along one axis: for dilations, probes and changes of grid."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy.fft

from splitcore.algebra.factor import Dilation
from splitcore.arrays import Array
from splitcore.grid import Grid, mode_numbers

DENSE_LIMIT = 1024  # up to this size a matrix product beats the non-uniform FFT


def interpolation_matrix(size: int, positions: Array) -> Array:
    """Weights that give the trigonometric interpolant at `positions`, counted in cells from the first point."""
    nearest = np.rint(positions)
    fraction = (positions - nearest)[:, None]  # exact, so the sine below loses nothing far from the origin
    cells = (nearest[:, None] - np.arange(size) + size // 2) % size - size // 2
    angle = np.pi * (cells + fraction) / size
    denominator = size * (np.sin(angle) if size % 2 else np.tan(angle))
    numerator = np.sin(np.pi * fraction) * (1 - 2 * (cells % 2))
    return np.divide(numerator, denominator, out=np.ones(angle.shape), where=angle != 0)


def resampler(size: int, positions: Array) -> Callable[[Array, int], Array]:
    """`resample(u, axis)`: the field at `positions` (in cells) along that axis, and zero outside the box."""
    inside = (positions >= -0.5) & (positions <= size - 0.5)
    if min(size, positions.size) > DENSE_LIMIT:
        return lambda u, axis: np.moveaxis(_by_nufft(np.moveaxis(u, axis, -1), positions) * inside, -1, axis)
    return _along_axis(interpolation_matrix(size, positions) * inside[:, None])


def _along_axis(matrix: Array) -> Callable[[Array, int], Array]:
    def resample(u: Array, axis: int) -> Array:
        axis %= u.ndim
        if axis == u.ndim - 1:
            return u.real @ matrix.T + 1j * (u.imag @ matrix.T) if np.iscomplexobj(u) else u @ matrix.T
        lines = np.ascontiguousarray(u).reshape(*u.shape[: axis + 1], -1).view(float)
        return (matrix @ lines).view(u.dtype).reshape(*u.shape[:axis], -1, *u.shape[axis + 1 :])

    return resample


def _by_nufft(lines: Array, positions: Array, band: float = 1) -> Array:
    """`band` is the share of the modes that is kept."""
    import finufft

    size = lines.shape[-1]
    modes = np.ascontiguousarray(scipy.fft.fft(lines.reshape(-1, size), norm="forward"))
    modes[:, np.abs(mode_numbers(size)) > band * size / 2] = 0
    angles = 2 * np.pi / size * (positions % size)
    values = finufft.nufft1d2(angles, modes, eps=max(1e-14, 3e-16 * size), isign=1, modeord=1, nthreads=1)
    return (values if np.iscomplexobj(lines) else values.real).reshape(*lines.shape[:-1], -1)


@lru_cache(maxsize=32)
def dilate(dilation: Dilation, grid: Grid) -> Callable[[Array], Array]:
    """It must never increase the norm, or round-off would grow from step to step.

    So the field is interpolated as on the whole line, not periodically, and a squeeze drops the modes that it takes
    beyond the grid: it is the transpose of the opposite stretch.
    """
    size, scale, axis = grid.shape[dilation.axis], dilation.scale, dilation.axis - grid.ndim
    index = np.arange(size)
    if size > DENSE_LIMIT:
        positions = index + dilation.stretch * (index - size / 2)
        weights = np.sqrt(scale) * (np.abs(positions - size / 2) < size)

        def padded(u: Array) -> Array:
            lines = np.moveaxis(u, axis, -1)
            lines = np.concatenate([lines, np.zeros_like(lines)], axis=-1)
            return np.moveaxis(_by_nufft(lines, positions, band=1 / scale) * weights, -1, axis)

        return padded
    stretch = dilation.stretch if scale < 1 else -dilation.stretch / scale
    shift = stretch * (index - size / 2)
    nearest, fraction = index + np.rint(shift), shift - np.rint(shift)
    distance = nearest[:, None] - index + fraction[:, None]
    sines = np.outer(np.sin(np.pi * fraction) / np.pi * (-1) ** nearest, (-1.0) ** index)
    sinc = np.sqrt(1 + stretch) * np.divide(sines, distance, out=np.ones(distance.shape), where=distance != 0)
    resample = _along_axis(sinc if scale < 1 else sinc.T)
    return lambda u: resample(u, axis)


def to_grid(u: Array, source: Grid, target: Grid) -> Array:
    """A field resampled spectrally onto another grid; zero where that reaches beyond the first box."""
    for j, points in enumerate(target.axes):
        if (source.shape[j], source.radius[j], source.center[j]) != (points.size, target.radius[j], target.center[j]):
            positions = (points - source.axes[j][0]) / source.spacing[j]
            if (source.radius[j], source.center[j]) == (target.radius[j], target.center[j]):
                positions = (positions + 0.5) % source.shape[j] - 0.5  # the same box: its last cell wraps round
            u = resampler(source.shape[j], positions)(u, j - source.ndim)
    return u
