"""The compiled entry point: threads take tasks, and each task visits strips."""

from typing import Any

from numba import njit

from splitcore.arrays import Array
from splitcore.execution.fused.elementary import put, spread
from splitcore.execution.fused.fft import transform
from splitcore.execution.fused.lanes import COMPLEX, REAL, add_atomically, compiled, integers, yield_processor
from splitcore.execution.fused.moves import clear_padding, combine, convert, gather, scatter, separate
from splitcore.execution.fused.multipliers import interact, mix, moments, rescale, restricted, turn, watch
from splitcore.execution.fused.records import Kind, Move

TAKEN, FINISHED = 0, 16  # two counters of tasks, on cache lines of their own


@compiled
def move(how: int, strips: Any, strip: int, partner: int, buffers: int, gap: int, inward: bool) -> None:
    first, second = strips.data + integers(strips.offsets)[strip], strips.data + integers(strips.offsets)[partner]
    for i in range(2 if how == Move.HALVES else strips.components):
        re = second if how == Move.HALVES and i else first + i * strips.component
        im = second if how == Move.PACKED else re + REAL
        line = buffers + (i + (how == Move.HALVES)) * gap
        if inward:
            gather(strips, re, im, line)
        else:
            if how != Move.COMPLEX:
                clear_padding(strips, partner if i else strip, line)
                clear_padding(strips, partner if i or how == Move.PACKED else strip, line + REAL)
            scatter(strips, re, im, line)


@compiled
def apply(op: Any, strips: Any, pair: tuple[int, int], base: int, pitch: int, gap: int, spare: int, sums: int) -> None:
    """Any op but a transform. Its lines start `gap` bytes apart, and their elements lie `pitch` bytes apart."""
    kind, lines, strip = op.kind, base + op.first * gap, pair[0]
    if kind == Kind.SEPARATE:
        separate(base, base + gap, base + 2 * gap, op.size, op.table)
    elif kind == Kind.COMBINE:
        combine(base, base + gap, base + 2 * gap, op.size, op.table)
    elif kind == Kind.MIX:
        mix(op, lines, pitch, gap, spare)
    elif kind == Kind.INTERACT:
        interact(op, strips, strip, lines, pitch, gap, spare)
    elif kind == Kind.WATCH:
        for i in range(op.lines):
            watch(op, lines + i * gap, pitch, sums + 8 * op.slot)
    elif kind == Kind.MOMENTS:
        for i in range(op.lines):
            moments(op, strips, strip, lines + i * gap, pitch, spare, sums + 8 * (op.slot + i * (strips.ndim + 1) ** 2))
    elif kind == Kind.REAL_PART:
        for i in range(op.lines):
            for k in range(op.size):
                put(lines + i * gap + k * pitch + REAL, spread(0.0))
    elif kind == Kind.PHASE:
        sharing = op.lines if op.first == 0 else 1  # components share a phase; half spectra are of different strips
        for i in range(op.lines // sharing):
            c0, c1, _ = restricted(op, strips, pair[i], spare)
            turn(op, c0, c1, lines + i * gap, pitch, sharing, gap, spare)
    else:
        for i in range(2 if op.packed else op.lines):
            c0, c1, c2 = restricted(op, strips, pair[min(i, 1)], spare)
            rescale(op, strips.axis, c0, c1, c2, lines + i * (REAL if op.packed else gap), pitch, 2 - op.packed)


@njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
def work(
    rounds: Array,
    visits: Array,
    ops: Array,
    layouts: Array,
    fft_steps: Array,
    counters: Array,
    results: Array,
    source_array: int,
    source_item: int,
    target_array: int,
    target_item: int,
    buffers: int,
    room: int,
    spare: int,
) -> None:
    """Take tasks until none is left. Any number of threads may call this, and each returns when all is finished.

    A thread only ever waits for a task that another has begun, so one that starts late, or never, holds nobody up.
    """
    taken, finished = counters.ctypes.data + 8 * TAKEN, counters.ctypes.data + 8 * FINISHED
    ticket, before = add_atomically(taken, 1), 0
    for r in range(len(rounds)):
        this = rounds[r]
        while ticket < before + this.tasks:
            while add_atomically(finished, 0) < before:
                yield_processor()
            task = ticket - before
            sums = results.ctypes.data + task * results.strides[0]
            for block in range(task * this.blocks // this.tasks, (task + 1) * this.blocks // this.tasks):
                for v in range(this.begin, this.end):
                    visit = visits[v]
                    source, target = layouts[visit.source], layouts[visit.target]
                    end = integers(source.bounds)[block + 1]
                    for strip in range(integers(source.bounds)[block], end, visit.together):
                        if visit.fetch == Move.ARRAY:
                            convert(source, strip, source_array, source_item, visit.fetch == Move.ARRAY)
                            continue
                        if visit.store == Move.ARRAY:
                            convert(source, strip, target_array, target_item, visit.fetch == Move.ARRAY)
                            continue
                        partner = min(strip + visit.together, end) - 1
                        offsets, base, pitch, gap, ahead = integers(source.offsets), buffers, COMPLEX, room, 0
                        if visit.fetch == Move.IN_PLACE:
                            base, pitch, gap = source.data + offsets[strip], source.pitch, source.component
                            ahead = offsets[min(strip + 1, source.total - 1)] - offsets[strip]
                        else:
                            move(visit.fetch, source, strip, partner, buffers, room, visit.fetch != Move.NONE)
                        for o in range(visit.begin, visit.end):
                            op = ops[o]
                            if op.kind == Kind.TRANSFORM:
                                for i in range(op.lines):
                                    transform(base + i * gap, pitch, spare, fft_steps, op.begin, op.end, ahead)
                            else:
                                apply(op, source, (strip, partner), base, pitch, gap, spare, sums)
                        if visit.store != Move.NONE:
                            move(visit.store, target, strip, partner, buffers, room, visit.store == Move.NONE)
            add_atomically(finished, 1)
            ticket = add_atomically(taken, 1)
        before += this.tasks
    while add_atomically(finished, 0) < before:
        yield_processor()
