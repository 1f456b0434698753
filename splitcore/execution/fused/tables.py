"""Read NumPy arrays where they lie, whatever their strides, and write sums or the density into one."""

from typing import Any

from splitcore.execution.fused.elementary import get, load, norm, put, spread, total
from splitcore.execution.fused.lanes import COMPLEX, REAL, WIDTH, compiled, doubles, integers, prefetch
from splitcore.execution.fused.moves import TILE, lanes_used, transpose


@compiled
def gather_table(strips: Any, strip: int, array: int, strides: int, line: int, size: int) -> None:
    """Fill one part of a buffer with the strip's first `size` values in a real array that has these `strides`."""
    index = integers(strips.indices + 8 * strips.ndim * strip)
    for j in range(strips.ndim):
        array += index[j] * integers(strides)[j]
    along, across = integers(strides)[strips.axis], integers(strides)[strips.lane_axis]
    used, done = lanes_used(strips, strip), 0
    if across == 0:
        done = size
        for k in range(size):
            put(line + k * COMPLEX, spread(doubles(array + k * along)[0]))
    elif across == 8 and used == WIDTH:
        done = size
        for k in range(size):
            put(line + k * COMPLEX, load(array + k * along))
            prefetch(array + k * along + 2 * REAL)  # the strips that follow lie alongside
    elif along == 8 and used == WIDTH:
        done = size - size % WIDTH
        for t in range(size // WIDTH):
            transpose(array + t * REAL, across, line + t * TILE, COMPLEX)
    for k in range(done, size):
        put(line + k * COMPLEX, spread(0.0))
        for lane in range(used):
            doubles(line + k * COMPLEX)[lane] = doubles(array + k * along + lane * across)[0]


@compiled
def multiply_by_table(
    op: Any, strips: Any, pair: tuple[int, int], lines: int, pitch: int, gap: int, spare: int
) -> None:
    """Its real part is `potential`, and its imaginary part, if it has one, `imaginary`."""
    are_two_strips = op.packed or op.first  # of a real field, or their half spectra; else the lines are components
    for i in range(2 if are_two_strips else op.lines):
        strip, component = (pair[i], 0) if are_two_strips else (pair[0], i * integers(op.strides)[strips.ndim])
        line = lines + i * (REAL if op.packed else gap)
        gather_table(strips, strip, op.potential + component, op.strides, spare, op.size)
        if op.imaginary:
            gather_table(strips, strip, op.imaginary + component, op.strides, spare + REAL, op.size)
        for k in range(op.size):
            element, entry = line + k * pitch, spare + k * COMPLEX
            if op.packed:
                put(element, load(element) * load(entry))
            elif op.imaginary:
                put(element, get(element) * get(entry))
            else:
                put(element, get(element) * load(entry))


@compiled
def sum_tiles(op: Any, strips: Any, strip: int, tiles: int) -> None:
    """Write the sum of each line in a row of tiles into the array `table`, which is complex if the field is."""
    index, strides, array = integers(strips.indices + 8 * strips.ndim * strip), integers(op.strides), op.table
    for j in range(strips.ndim):
        array += index[j] * strides[j]
    for component in range(op.lines):
        for r in range(lanes_used(strips, strip)):
            row = tiles + component * strips.component + r * strips.row
            target = doubles(array + component * strides[strips.ndim] + r * strides[strips.lane_axis])
            for part in range(strips.parts):
                lanes = spread(0.0)
                for t in range(-(-strips.size // WIDTH)):
                    lanes = lanes + load(row + t * strips.pitch + part * REAL)
                target[part] = total(lanes)


@compiled
def write_density(strips: Any, strip: int, array: int) -> None:
    """Write |u|² of a row of tiles into a C-ordered array."""
    index, strides = integers(strips.indices + 8 * strips.ndim * strip), integers(strips.array_strides)
    for j in range(strips.ndim):
        array += 8 * index[j] * strides[j]
    stride, used = 8 * strides[strips.axis], lanes_used(strips, strip)
    whole = strips.size // WIDTH if stride == 8 else 0  # tiles that are written at once
    for component in range(strips.components):
        for r in range(used):
            target = array + 8 * (component * strides[strips.ndim] + r * strides[strips.lane_axis])
            row = strips.data + component * strips.component + integers(strips.offsets)[strip] + r * strips.row
            for t in range(whole):
                put(target + t * REAL, norm(get(row + t * strips.pitch)))
            for k in range(whole * WIDTH, strips.size):
                lane = doubles(row + (k >> 3) * strips.pitch + 8 * (k & 7))
                doubles(target + k * stride)[0] = lane[0] * lane[0] + lane[WIDTH] * lane[WIDTH]
