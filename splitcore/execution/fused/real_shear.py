"""A shear of two real strips that share a transform, in one pass over its modes.

If Z is the transform of a + ib, the half spectra are A = (Zₖ + Z̄₋ₖ)/2 and iB = (Zₖ − Z̄₋ₖ)/2. Each is turned by its
own phase exp(ick), and they are put together again at once. The mean and the highest mode stay as they are.
"""

from typing import Any

from splitcore.execution.fused.elementary import conjugate, get, joined, load, phase, put, spread
from splitcore.execution.fused.lanes import COMPLEX, compiled, doubles, integers
from splitcore.execution.fused.multipliers import entry
from splitcore.execution.fused.records import Kind, Op
from splitcore.execution.fused.tables import gather_table

RUNGS = 8
"""The phase of a mode is that of a multiple of this, times a rung below it. A power of 2."""


def with_shear_fused(ops: list[Op], unit: float) -> list[Op]:
    """The ops of a visit, in which those from the last SEPARATE to the final COMBINE are made one if they only shear.

    `unit` is the wavenumber of the first mode.
    """
    start = max((k for k, op in enumerate(ops) if op.kind == Kind.SEPARATE), default=None)
    phases = [] if start is None else ops[start + 1 : -1]
    if not phases or any(op.kind != Kind.PHASE or op.chirp or op.modulus for op in phases):
        return ops
    forms, shifts = [op.form for op in phases if op.form], [op for op in phases if not op.form]
    if len(forms) > 1 or len(shifts) > 1:
        return ops
    combine, shear = ops[-1], (shifts or phases)[0]
    shear = shear._replace(kind=Kind.REAL_SHEAR, form=forms[0] if forms else 0, unit=unit)
    return [*ops[:start], shear._replace(first=0, size=combine.size, table=combine.table)]


@compiled
def cycles_per_mode(op: Any, strips: Any, strip: int, spare: int) -> Any:
    """The c of each line: from the terms of the op's form that hold ξ, and from its table of speeds."""
    slope = spread(0.0)
    if op.potential:
        gather_table(strips, strip, op.potential, op.strides, spare, 1)
        slope = load(spare) * op.scale
    if op.form:
        index = integers(strips.indices + 8 * strips.ndim * strip)
        row = doubles(op.form + 8 * (strips.ndim + 1) * (strips.axis + 1))
        slope = slope + 2 * row[0]
        for j in range(strips.ndim):
            z = integers(op.variables)[j] + 8 * entry(index[j])
            if j == strips.lane_axis:
                slope = slope + load(z) * (2 * row[j + 1])
            elif j != strips.axis:
                slope = slope + doubles(z)[0] * (2 * row[j + 1])
    return slope * op.unit


@compiled
def real_shear(op: Any, strips: Any, pair: tuple[int, int], line: int, pitch: int, spare: int) -> None:
    """`table` says where the modes ±k lie in a buffer. The rungs of the two strips alternate in the spare room."""
    ca, cb = cycles_per_mode(op, strips, pair[0], spare), cycles_per_mode(op, strips, pair[1], spare)
    end, rung = (op.size + 1) // 2, 2 * COMPLEX
    put(spare, joined(0.5, 0.0))
    put(spare + COMPLEX, joined(0.5, 0.0))
    known = 1
    while known < RUNGS:  # each sine doubles the ladder
        a, b = phase(ca * float(known)), phase(cb * float(known))
        for k in range(known):
            put(spare + (known + k) * rung, get(spare + k * rung) * a)
            put(spare + (known + k) * rung + COMPLEX, get(spare + k * rung + COMPLEX) * b)
        known *= 2
    for k in range(1, min(RUNGS, end)):
        turn(line, pitch, op.table + 16 * k, get(spare + k * rung), get(spare + k * rung + COMPLEX))
    for high in range(RUNGS, end, RUNGS):
        a, b = phase(ca * float(high)), phase(cb * float(high))
        for k in range(high, min(high + RUNGS, end)):
            low = spare + (k - high) * rung
            turn(line, pitch, op.table + 16 * k, a * get(low), b * get(low + COMPLEX))


@compiled
def turn(line: int, pitch: int, places: int, half_of_a: Any, half_of_b: Any) -> None:
    """The two modes at these places, with half the phase of each strip."""
    plus = line + integers(places)[0] // COMPLEX * pitch
    minus = line + integers(places)[1] // COMPLEX * pitch
    z, opposite = get(plus), conjugate(get(minus))
    a, ib = (z + opposite) * half_of_a, (z - opposite) * half_of_b
    put(plus, a + ib)
    put(minus, conjugate(a - ib))
