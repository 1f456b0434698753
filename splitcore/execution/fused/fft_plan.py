"""Choose the steps of an FFT of any size: butterflies, a matrix product for a small prime, Rader's for a large one."""

import math
from functools import cache, lru_cache

import numpy as np
import scipy.fft

from splitcore.arrays import Array
from splitcore.execution.fused.butterflies import RADICES, VARIANTS, roots
from splitcore.execution.fused.records import FFTStep, Step, Tables

IN_CACHE = 128  # elements that stay in the first-level cache beside the tables

# Rough cycles per element of one stage, without and with twiddles. Only their ratios matter.
COST = {2: (4, 5), 3: (4.5, 5.5), 4: (4.5, 6), 5: (6, 8), 6: (6, 8), 7: (7.5, 10), 8: (6.5, 8.5), 9: (8.5, 11)}
COST |= {10: (8, 11)}
LARGEST_DENSE = 127


def _prime_factors(n: int) -> list[int]:
    p = next((p for p in range(2, math.isqrt(n) + 1) if n % p == 0), n)
    return [] if n == 1 else [p, *_prime_factors(n // p)]


@cache
def _radices(n: int, leaf: bool = True) -> tuple[float, tuple[int, ...]]:
    """The cheapest factors of n, outermost first, and their cost. Primes without a butterfly go last."""
    if n == 1:
        return 0, ()
    if (p := max(_prime_factors(n))) not in RADICES:
        options = [(p, _prime_plan(p)[0] + (0 if leaf else 6))]
    else:
        options = [(r, COST[r][not leaf]) for r in RADICES if n % r == 0]
    return min((cost + _radices(n // r, False)[0], (*_radices(n // r, False)[1], r)) for r, cost in options)


@cache
def _prime_plan(p: int) -> tuple[float, int]:
    """The cost, and the length of Rader's convolution, or 0 for the matrix product."""
    lengths = [m for m in range(2 * p - 3, scipy.fft.next_fast_len(int(2.2 * p), True) + 1) if _is_smooth(m)]
    if all(q in RADICES or _prime_plan(q)[1] == 0 for q in _prime_factors(p - 1)):
        lengths.append(p - 1)
    options = [((2 * _radices(m)[0] + 6) * m / p + 10, m) for m in lengths]
    return min([*options, (p + 9, 0)] if p <= LARGEST_DENSE else options)


def _is_smooth(n: int) -> bool:
    return pow(2 * 3 * 5 * 7, n.bit_length(), n) == 0


def mode_order(n: int) -> Array:
    """Which mode, counted as by `numpy.fft`, each element holds after the forward transform."""
    radices = _radices(n)[1]
    return np.arange(n).reshape(radices[::-1]).T.ravel()


class FFTPlan:
    """`forward` and `inverse` are lists of steps. They need spare `room` for so many elements."""

    def __init__(self, n: int) -> None:
        self._tables = Tables()
        self._twiddles, self._dense, self._rader = cache(self._twiddle_table), cache(self._matrix), cache(self._kernel)
        self.room = 0
        self.forward = self._steps(0, 1, _radices(n)[1], True, 1.0, 0)
        self.inverse = self._steps(0, 1, _radices(n)[1], False, 1 / n, 0)

    def _steps(
        self, start: int, blocks: int, radices: tuple[int, ...], forward: bool, scale: float, spare: int
    ) -> list[FFTStep]:
        """Transform `blocks` runs of elements. Runs are finished a cacheful at a time."""
        if not radices:
            return []
        size = math.prod(radices)
        if blocks > (most := max(1, IN_CACHE // size)):
            groups = [(start + first * size, min(most, blocks - first)) for first in range(0, blocks, most)]
            return [step for group in groups for step in self._steps(*group, radices, forward, scale, spare)]
        radix, inner = radices[0], size // radices[0]
        stage = self._stage(start, blocks, radix, inner, forward, scale if inner == 1 else 1.0, spare)
        # Spare room is in use only within Rader's convolution. Elsewhere the two innermost stages prefetch.
        depth = 2 if spare else len(radices) - 1
        stage = [step if step.in_spare else step._replace(in_spare=spare > 0, fetches=depth) for step in stage]
        rest = self._steps(start, blocks * radix, radices[1:], forward, scale, spare)
        return stage + rest if forward else rest + stage

    def _stage(
        self, start: int, blocks: int, radix: int, inner: int, forward: bool, scale: float, spare: int
    ) -> list[FFTStep]:
        if radix in RADICES:
            variant = VARIANTS.index((radix, forward, inner > 1))
            table = self._twiddles(radix, inner, None)
            return [FFTStep(Step.BUTTERFLIES, start, variant, blocks, inner, table, scale=scale)]
        firsts = [start + block * radix * inner for block in range(blocks)]
        if length := _prime_plan(radix)[1]:
            columns = [first + k for first in firsts for k in range(inner)]
            steps = [s for first in columns for s in self._convolve(first, radix, inner, length, forward, scale, spare)]
        else:
            self.room = max(self.room, spare + radix + 1)
            matrix = self._dense(radix, forward, scale)
            steps = [FFTStep(Step.DENSE, start, radix, blocks, inner, matrix, spare)]
        if inner == 1:
            return steps
        table = self._twiddles(radix, inner, forward)
        twiddle = [FFTStep(Step.TWIDDLE, first, radix * inner, table=table) for first in firsts]
        return steps + twiddle if forward else twiddle + steps

    def _convolve(
        self, first: int, p: int, inner: int, length: int, forward: bool, scale: float, spare: int
    ) -> list[FFTStep]:
        """Rader: taken in the order of the powers of a primitive root, a transform of prime size is a convolution."""
        self.room = max(self.room, spare + length)
        into, kernel, back = self._rader(p, length, forward, scale)
        at, radices = FFTStep(0, first, p - 1, length, inner, spare=spare), _radices(length)[1]
        return [
            at._replace(kind=Step.RADER_IN, table=into),
            *self._steps(spare, 1, radices, True, 1.0, spare + length),
            at._replace(kind=Step.RADER_PRODUCT, size=length, table=kernel, scale=scale),
            *self._steps(spare, 1, radices, False, 1.0, spare + length),
            at._replace(kind=Step.RADER_OUT, table=back),
        ]

    def _twiddle_table(self, radix: int, inner: int, forward: bool | None) -> int:
        """In the order of the elements; or, if `forward` is None, in the order in which butterflies read them."""
        table = roots(np.outer(np.arange(radix), np.arange(inner)), radix * inner)
        return self._tables.address(table[1:].T if forward is None else table if forward else table.conj(), complex)

    def _matrix(self, p: int, forward: bool, scale: float) -> int:
        half = p // 2 + 1
        modes = np.arange(-(-half // 3) * 3).reshape(-1, 1, 3)
        return self._tables.address(
            scale * roots((1 if forward else -1) * modes * np.arange(half)[:, None], p), complex
        )

    def _kernel(self, p: int, length: int, forward: bool, scale: float) -> tuple[int, int, int]:
        factors = set(_prime_factors(p - 1))
        root = next(g for g in range(2, p) if all(pow(g, (p - 1) // q, p) != 1 for q in factors))
        powers = np.array([pow(root, k, p) for k in range(p - 1)])
        inverses = powers[-np.arange(p - 1)]
        lags = np.arange(2 - p, p - 1)
        kernel = np.zeros(length, np.clongdouble)
        kernel[lags] = roots((1 if forward else -1) * inverses[lags], p)
        spectrum = scipy.fft.fft(kernel)[mode_order(length)] * scale / length
        address = self._tables.address
        return address(powers, int), address(spectrum, complex), address(inverses, int)


fft_plan = lru_cache(64)(FFTPlan)
