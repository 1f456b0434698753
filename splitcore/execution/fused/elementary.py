"""Loads, stores and elementary functions on eight lanes at once."""

import math
from collections.abc import Sequence
from fractions import Fraction

from splitcore.execution.fused.lanes import WIDTH, Complex, Int, Real, traced

PI = Fraction(math.pi) + Fraction(math.sin(math.pi))  # the sine is what the float lacks of π
ROUNDER = 1.5 * 2**52  # adding it rounds to an integer, which is left in the low bits
EXPONENT_BIAS, MANTISSA_BITS = 1023, 52  # of a double
EXP_OVERFLOW = 709  # beyond it exp overflows
EXP_UNDERFLOW = -600  # far enough above underflow for products with the field to stay normal numbers


def _economised(series: list[Fraction], bound: Fraction, terms: int) -> list[float]:
    """Shorten a power series on [0, bound] by trading its highest powers for Chebyshev polynomials."""
    for n in range(len(series) - 1, terms - 1, -1):
        shifted = [
            (-1) ** (n - k) * Fraction(n, n + k) * math.comb(n + k, 2 * k) * (4 / bound) ** k for k in range(n + 1)
        ]
        series = [c - series[n] / shifted[n] * t for c, t in zip(series[:n], shifted, strict=False)]
    return [float(c) for c in series]


# cos(πr) and sin(πr)/r in powers of r², for |r| ≤ ½; and exp(r) for |r| ≤ ½ log 2.
COS, SIN = (
    _economised([(-1) ** k * PI ** (2 * k + odd) / math.factorial(2 * k + odd) for k in range(13)], Fraction(1, 4), 9)
    for odd in (0, 1)
)
EXP = [1 / math.factorial(k) for k in range(14)]


def _polynomial(coefficients: Sequence[float], z: Real) -> Real:
    """Estrin's scheme, whose chain of dependent operations is short; the leading terms come last, for accuracy."""
    terms, power = [z.like(c) for c in coefficients[1:]], z
    while len(terms) > 1:
        terms = [terms[i + 1] * power + terms[i] if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        power = power * power
    return terms[0] * z + coefficients[0]


@traced
def phase(cycles: Real) -> Complex:
    """exp(2πi·cycles), from the sine and cosine of half the angle."""
    r = cycles - ((cycles + ROUNDER) - ROUNDER)
    square = r * r
    c, s = _polynomial(COS, square), _polynomial(SIN, square) * r
    twice = s + s
    return Complex(r.like(1) - twice * s, twice * c)


@traced
def exponential(x: Real) -> Real:
    """exp(x), with zero in place of the subnormal numbers, which are slow."""
    rounded = x * (1 / math.log(2)) + (ROUNDER + EXPONENT_BIAS)
    r = x - (rounded - (ROUNDER + EXPONENT_BIAS)) * math.log(2)
    value = _polynomial(EXP, r) * rounded.shifted_bits(MANTISSA_BITS)
    return x.where("<", EXP_UNDERFLOW, 0, x.where(">", EXP_OVERFLOW, math.inf, value))


@traced
def load(address: Int) -> Real:
    return address.real()


@traced
def get(address: Int) -> Complex:
    return address.complex()


@traced
def put(address: Int, value: Real | Complex) -> None:
    address.store(value)


@traced
def spread(number: Real) -> Real:
    return number


@traced
def constant(address: Int) -> Complex:
    """The complex128 at this address, in every lane."""
    return Complex(address.number(), (address + 8).number())


@traced
def joined(re: Real, im: Real) -> Complex:
    return Complex(re, im)


@traced
def conjugate(z: Complex) -> Complex:
    return Complex(z.re, -z.im)


@traced
def times_i(z: Complex) -> Complex:
    return Complex(-z.im, z.re)


@traced
def norm(z: Complex) -> Real:
    """|z|²."""
    return z.re * z.re + z.im * z.im


@traced
def total(x: Real) -> float:
    """The sum of the lanes."""
    for bit in (4, 2, 1):
        x = x + x.shuffle(x, [lane ^ bit for lane in range(WIDTH)])
    return x  # type: ignore[return-value]  # `traced` takes the first lane
