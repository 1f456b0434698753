"""A step of a linear Fokker–Planck equation, however long, by one non-uniform FFT.

Lengths are counted in cells from the point N // 2 of each axis, so that wavenumbers run from −π to π.
"""

from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from splitcore.plugin import Array, Method, NotApplicable, Operation, StiffPart, Symbol, Transition

from ._spilled import dot, points, spill_gauge
from .nufft import BEST_PRECISION, ROUND_OFF_PER_POINT

DAMPED_AWAY = 40.0  # e-folds, after which a mode is below round-off and need not be evaluated
WORTH_THREADS = 2**16  # points; fewer are done before the threads have woken
MOST_AXES = 3  # of a transform by FINUFFT

WORTH = {0: 10, 1: 10, 2: 10, 3: 30}
"""The substeps that cost as much as this step, by the number of axes that are resampled together."""

WORTH_PER_AXIS = 10  # each further axis is summed point by point, and multiplies the cost by about this


class Stiff(Method):
    """One non-uniform FFT for a step of any length: exact for ∂ₜf + ∇·((Ax + b)f) = ∇·(D∇f) + rf.

    A particle at x goes to a Gaussian about Φx + c with the covariance Σ. So f̂(k) = f̂₀(Φᵀk)·exp(−ik·c − ½kᵀΣk), with
    f̂₀ = 0 beyond the modes of the grid. The cost does not grow with friction × time, and the mass is kept to round-off.
    The default takes this method where friction would divide a step into more substeps than it costs.

    Examples
    --------
    In one step, a million times longer than the velocity remembers, a heavily damped particle creeps to the trap.

    >>> import numpy as np, splitcore as sc
    >>> kramers, grid = sc.equation("kramers", friction=1000), sc.Grid((64, 48), radius=(10, 8))
    >>> x, v = grid.mesh()
    >>> plan = sc.Propagator(kramers, grid, dt=1000)
    >>> f = plan.advance(np.exp(-((x - 2) ** 2 + v**2) / 2))
    >>> plan.factors.method, round(float((x * f).sum() / f.sum() / np.exp(-1)), 5)
    ('stiff', 2.0)
    """

    priority = 5

    def split(self, symbol: Symbol) -> list[StiffPart]:
        if symbol.potential - symbol.constant or not symbol.is_real:
            raise NotApplicable("the symbol is not that of a drift and a diffusion")
        axes = _sorted_axes(symbol)
        if not axes.transformed:
            raise NotApplicable("the symbol has no drift and no diffusion")
        largest = max(map(len, axes.groups), default=0)
        worth = WORTH[min(largest, MOST_AXES)] * WORTH_PER_AXIS ** max(0, largest - MOST_AXES)
        return [StiffPart(symbol, stages=partial(_stages, axes, symbol.matrix.ndim == 2), worth=worth)]


class Axes(NamedTuple):
    groups: list[list[int]]  # the drift depends on these, and those of one group act on each other
    plain: list[int]  # nothing depends on these, so a plain FFT serves them, and they may be periodic
    still: list[int]  # nothing moves along these, so each of their points is solved for by itself

    @property
    def transformed(self) -> list[int]:
        return sorted(chain(self.plain, *self.groups))


def _sorted_axes(symbol: Symbol) -> Axes:
    n = symbol.ndim
    coupled = symbol.velocity.reshape(-1, n, n).any(axis=0)
    moves = np.array([bool(symbol.along(axis)) for axis in range(n)])
    resampled = moves & coupled.any(axis=0)
    within = coupled & np.outer(resampled, resampled)
    linked = np.linalg.matrix_power(within | within.T | np.eye(n, dtype=bool), n)
    groups = [np.flatnonzero(row).tolist() for row in dict.fromkeys(map(tuple, linked[resampled]))]
    return Axes(groups, plain=np.flatnonzero(moves & ~resampled).tolist(), still=np.flatnonzero(~moves).tolist())


def _stages(axes: Axes, is_repeated: bool, transition: Transition) -> list[Operation]:
    """The tables of a step are as large as the field, so they are kept only if it is taken again."""
    half_cell = np.array(transition.grid.shape) % 2 / 2  # from the point N // 2 to the centre of the box
    transition = replace(transition, shift=transition.shift + half_cell - transition.matrix @ half_cell)
    step, gauge = partial(_Step, transition, axes), partial(spill_gauge, transition, axes.plain, axes.still)
    if is_repeated:
        step, gauge = cache(step), cache(gauge)  # type: ignore[assignment]
    return [
        Operation(
            lambda u, threads: step()(u, threads),
            "drift and diffusion in one, by a non-uniform FFT",
            sweeps=2 * len(axes.transformed),
            spilled=lambda u: gauge()(u),
        )
    ]


class _Step:
    """Works on real fields, so the last axis that is transformed holds only its modes k ≥ 0."""

    def __init__(self, transition: Transition, axes: Axes) -> None:
        self._matrix, self._shape, self._axes = transition.matrix, transition.grid.shape, axes
        frequencies = [np.zeros(1) if j in axes.still else np.fft.fftfreq(size) for j, size in enumerate(self._shape)]
        frequencies[axes.transformed[-1]] = np.fft.rfftfreq(self._shape[axes.transformed[-1]])
        k = self._k = np.meshgrid(*(2 * np.pi * each for each in frequencies), indexing="ij", sparse=True)
        decay = sum(k[j] * dot(row, k) for j, row in enumerate(transition.covariance)) / 2
        self._kept = np.asarray(decay < DAMPED_AWAY)
        for axis in chain(*axes.groups):
            self._kept &= np.abs(dot(self._matrix[:, axis], k)) <= np.pi
        phase = dot(transition.shift, k) + self._phase_of_shear(axes.transformed, by=axes.still)
        self._factor = np.exp(transition.growth - decay - 1j * phase) * self._kept

    def _phase_of_shear(self, along: list[int], by: list[int]) -> Array:
        """The terms kᵢΦᵢⱼxⱼ, with i among the first axes and j among the second."""
        x = points(self._shape)
        terms = (self._k[i] * self._matrix[i, j] * x[j] for i in along for j in by if self._matrix[i, j])
        return sum(terms, np.zeros(()))

    def __call__(self, u: Array, threads: int) -> Array:
        if np.iscomplexobj(u):
            return self(u.real, threads) + 1j * self(u.imag, threads)
        threads = threads if u.size >= WORTH_THREADS else 1
        return np.reshape([self._advance(field, threads) for field in u.reshape(-1, *self._shape)], u.shape)

    def _advance(self, field: Array, threads: int) -> Array:
        from scipy import fft

        modes, (groups, plain, still), transformed = field, self._axes, self._axes.transformed
        for axis in plain:
            modes = fft.fft(fft.ifftshift(modes, axis), axis=axis, workers=threads)
            modes = modes.take(range(self._k[axis].size), axis)
        modes = modes * np.exp(-1j * self._phase_of_shear(plain, by=list(chain(*groups))))
        for group in groups:
            modes = self._resampled(modes, group, threads)
        # The mass is the mode 0. FINUFFT's error in it would add up over the steps.
        modes[tuple(slice(None) if j in still else 0 for j in range(field.ndim))] = field.sum(tuple(transformed))
        sizes = [self._shape[axis] for axis in transformed]
        return np.asarray(
            fft.fftshift(fft.irfftn(modes * self._factor, sizes, transformed, workers=threads), transformed)
        )

    def _resampled(self, values: Array, group: list[int], threads: int) -> Array:
        """From positions to the wavenumbers Φᵀk along these axes, for each line of the others."""
        others, last = tuple(set(range(values.ndim)) - set(group)), range(-len(group), 0)
        needed = np.asarray(self._kept.any(axis=others, keepdims=True))
        k = [np.broadcast_to(self._k[axis], needed.shape)[needed] for axis in group]
        lines = np.moveaxis(values, group, last)
        result = np.zeros((*lines.shape[: len(others)], *needed.squeeze(others).shape), complex)
        wavenumbers = self._matrix[np.ix_(group, group)].T @ k
        sums = _fourier_sums(lines.reshape(-1, *lines.shape[len(others) :]), wavenumbers, threads)
        result[..., needed.squeeze(others)] = sums.reshape(*lines.shape[: len(others)], -1)
        return np.moveaxis(result, last, group)


def _fourier_sums(fields: Array, wavenumbers: Array, threads: int) -> Array:
    """Σₓ f(x)·exp(−iq·x) for each of the fields, and for each column q of `wavenumbers`."""
    import finufft

    count, size, *shape = fields.shape
    if len(wavenumbers) > MOST_AXES:
        planes = (_fourier_sums(fields[:, i], wavenumbers[1:], threads) for i in range(size))
        return np.asarray(sum(np.exp(-1j * (i - size // 2) * wavenumbers[0]) * each for i, each in enumerate(planes)))
    precision = max(BEST_PRECISION, ROUND_OFF_PER_POINT * max([size, *shape]))
    plan = finufft.Plan(2, (size, *shape), n_trans=count, eps=precision, isign=-1, nthreads=threads)
    angles = np.ascontiguousarray(wavenumbers - 2 * np.pi * np.rint(wavenumbers / (2 * np.pi)))
    plan.setpts(*angles)
    return np.asarray(plan.execute(np.ascontiguousarray(fields, complex))).reshape(count, -1)
