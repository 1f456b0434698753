"""The flow of a `SpinForm` on a strip, together with the kick next to it. `contracts/spin.py` has the formulas."""

from typing import Any

from splitcore.execution.fused.elementary import (
    conjugate,
    exponential_and_mean,
    get,
    load,
    norm,
    phase,
    put,
    root,
    times_i,
)
from splitcore.execution.fused.lanes import COMPLEX, REAL, Complex, Real, compiled, doubles, integers, traced
from splitcore.execution.fused.local_flows import gather_potential
from splitcore.execution.fused.multipliers import entry, restricted

NO_SPIN = 1e-290  # added to |F|², so that an empty or unmagnetised point does not divide by zero


@compiled
def spin_flow(op: Any, strips: Any, strip: int, lines: int, pitch: int, gap: int, spare: int) -> None:
    """`table` holds β and β_spin in cycles, and the duration; `scale` is the factor of W."""
    c0, c1, c2 = restricted(op, strips, strip, spare)
    pairs, numbers = doubles(integers(op.variables)[strips.axis]), doubles(op.table)
    beta, beta_spin, duration, scale = numbers[0], numbers[1], numbers[2], op.scale
    has_potential, absorbs = op.potential != 0, op.imaginary != 0
    potential, turns, factors = spare, spare + (op.size + 1) * COMPLEX, spare + 2 * (op.size + 1) * COMPLEX
    if has_potential:
        gather_potential(op, strips, strip, op.potential, 0, potential)
    if absorbs:
        gather_potential(op, strips, strip, op.imaginary, 0, potential + REAL)

    # Short loops, so that the processor works on several points at once while each waits for a root or a sine.
    for k in range(op.size):
        place = lines + k * pitch
        plus, zero, minus = get(place), get(place + gap), get(place + 2 * gap)
        spin_z, raised = norm(plus) - norm(minus), conjugate(plus) * zero + conjugate(zero) * minus
        put(turns + k * COMPLEX, root(spin_z * spin_z + norm(raised) * 2.0 + NO_SPIN))
        put(factors + k * COMPLEX, norm(plus) + norm(minus) + norm(zero))
    for k in range(op.size):
        z, length, total = pairs[entry(k)], load(turns + k * COMPLEX), load(factors + k * COMPLEX)
        angle, mean_length = c0 + (c1 + c2 * z) * z, length
        if has_potential:
            angle = angle + load(potential + k * COMPLEX) * scale
        if absorbs:  # W is replaced by the gain of the amplitude, and the mean gain of the density
            put(potential + k * COMPLEX, exponential_and_mean(load(potential + k * COMPLEX + REAL) * duration))
            mean = load(potential + k * COMPLEX + REAL)
            total, mean_length = total * mean, length * mean
        put(factors + k * COMPLEX, phase(angle + total * beta))
        put(turns + k * COMPLEX, per_length(phase(mean_length * beta_spin), length))
    for k in range(op.size):
        factor = get(factors + k * COMPLEX)
        if absorbs:
            factor = factor * load(potential + k * COMPLEX)
        turn(lines + k * pitch, gap, load(turns + k * COMPLEX), load(turns + k * COMPLEX + REAL), factor)


@traced
def per_length(turn: Complex, length: Real) -> Complex:
    return Complex(turn.re, turn.im / length)


@compiled
def turn(place: int, gap: int, cosine: Any, sine: Any, factor: Any) -> None:
    """ψ ↦ factor·(cosine + i·sine·F·f)ψ. `raised` is (F₁ + iF₂)/√2."""
    plus, zero, minus = get(place), get(place + gap), get(place + 2 * gap)
    spin_z, raised = (norm(plus) - norm(minus)) * sine, (conjugate(plus) * zero + conjugate(zero) * minus) * sine
    lowered = conjugate(raised)
    put(place, (plus * cosine + times_i(plus * spin_z + lowered * zero)) * factor)
    put(place + gap, (zero * cosine + times_i(raised * plus + lowered * minus)) * factor)
    put(place + 2 * gap, (minus * cosine + times_i(raised * zero - minus * spin_z)) * factor)
