"""Check the arrays that a plugin's functions return, before NumPy broadcasts them or drops their imaginary parts."""

from collections.abc import Callable

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError

ROUND_OFF_SHARE = 1e-12
"""An imaginary part below this share of the largest value is what complex FFTs of real data leave behind."""

NEGLIGIBLE_EFFECT = 1e-6
"""So is one below this share of all that a function does, as when the highest mode has no opposite to cancel it."""


def returned_array(source: str, value: object, *shapes: tuple[int, ...]) -> Array:
    """`value` as an array of numbers that has one of these shapes. `source` names the function that returned it."""
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{source} must return an array of numbers, not {value!r:.60}")
    if array.shape not in shapes:
        raise InputError(f"{source} must return an array of shape {shapes[0]}, but returned one of shape {array.shape}")
    return array


def real_values(source: str, values: Array, remedy: str, effect: Callable[[], Array] | None = None) -> Array:
    """The real part of values that should be real. `effect()` is all that their function does."""
    if not np.iscomplexobj(values):
        return values
    imaginary = np.abs(values.imag).max()
    beyond_round_off = imaginary > ROUND_OFF_SHARE * np.abs(values.real).max()
    if beyond_round_off and (effect is None or imaginary > NEGLIGIBLE_EFFECT * np.abs(effect()).max()):
        raise InputError(f"{source} must return real values, but has imaginary parts up to {imaginary:.2g}; {remedy}")
    return values.real
