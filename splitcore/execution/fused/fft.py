"""The transform of one buffer of eight lines, in place, by the instructions that `fft_plan` chose."""

from splitcore.arrays import Array
from splitcore.execution.fused.butterflies import butterflies
from splitcore.execution.fused.elementary import constant, get, joined, put, times_i
from splitcore.execution.fused.lanes import COMPLEX, REAL, compiled, doubles, integers
from splitcore.execution.fused.records import NO_PREFETCH, FFTKind


@compiled
def dense(first: int, gap: int, size: int, table: int, spare: int) -> None:
    """A transform of odd size as a matrix product: three pairs of modes ±k at a time, to keep the registers busy."""
    half = size // 2
    put(spare, get(first))
    put(spare + COMPLEX, joined(0.0, 0.0))
    for j in range(1, half + 1):
        a, b = get(first + j * gap), get(first + (size - j) * gap)
        put(spare + 2 * j * COMPLEX, a + b)
        put(spare + (2 * j + 1) * COMPLEX, a - b)
    for k in range(0, half + 1, 3):
        even0 = even1 = even2 = odd0 = odd1 = odd2 = joined(0.0, 0.0)
        for j in range(half + 1):
            a, b, w = get(spare + 2 * j * COMPLEX), get(spare + (2 * j + 1) * COMPLEX), doubles(table)
            even0, even1, even2 = even0 + a * w[0], even1 + a * w[2], even2 + a * w[4]
            odd0, odd1, odd2 = odd0 + b * w[1], odd1 + b * w[3], odd2 + b * w[5]
            table += 48
        for i, even, odd in ((k, even0, odd0), (k + 1, even1, odd1), (k + 2, even2, odd2)):
            if i <= half:
                put(first + i * gap, even + times_i(odd))
                put(first + (size - i if i else 0) * gap, even - times_i(odd))


@compiled
def weigh(line: int, pitch: int, size: int, table: int) -> None:
    for j in range(size):
        put(line + j * pitch, get(line + j * pitch) * constant(table + 16 * j))


@compiled
def transform(line: int, line_pitch: int, spares: int, instructions: Array, begin: int, end: int, ahead: int) -> None:
    """`ahead` is the distance to the strip that comes next, which is fetched while this one is worked on."""
    for index in range(begin, end):
        each = instructions[index]
        if each.in_spare:
            base, pitch = spares, COMPLEX
        else:
            base, pitch = line, line_pitch
        start, spare, gap = base + each.start * pitch, spares + each.spare * COMPLEX, each.inner * pitch
        if each.kind == FFTKind.BUTTERFLIES:
            next_part = ahead + each.fetches * REAL if ahead and each.fetches != NO_PREFETCH else 0
            butterflies(each.size, start, pitch, each.blocks, each.inner, each.table, each.scale, next_part)
        elif each.kind == FFTKind.DENSE:
            for block in range(each.blocks):
                for k in range(each.inner):
                    dense(start + block * each.size * gap + k * pitch, gap, each.size, each.table, spare)
        elif each.kind == FFTKind.TWIDDLE:
            weigh(start, pitch, each.size, each.table)
        elif each.kind == FFTKind.RADER_IN:
            for j in range(each.size):
                put(spare + j * COMPLEX, get(start + integers(each.table)[j] * gap))
            for j in range(each.size, each.blocks):
                put(spare + j * COMPLEX, joined(0.0, 0.0))
        elif each.kind == FFTKind.RADER_PRODUCT:
            # The convolution leaves out x₀: it is added to X₀ here, and to all the others through the mean.
            origin = get(start)
            put(start, (origin + get(spare)) * each.scale)
            weigh(spare, COMPLEX, each.size, each.table)
            put(spare, get(spare) + origin * each.scale)
        else:
            for j in range(each.size):
                put(start + integers(each.table)[j] * gap, get(spare + j * COMPLEX))
