"""What the user gives as numbers, made into finite arrays."""

import cmath
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError

ASYMMETRY = 1e-12
"""A matrix that differs from its adjoint by less than this share of its largest entry does so by round-off."""


class NotFiniteInput(InputError):
    """`where` marks the entries that are NaN or infinite."""

    def __init__(
        self, name: str, where: Array, remedy: str = "check the formula or the data that it came from"
    ) -> None:
        self.name, self.where = name, where
        self.first = tuple(np.argwhere(where)[0].tolist())
        place = f" at the index {list(self.first)}" if where.ndim else ""
        super().__init__(f"{name} holds NaN or infinity{place}; {remedy}")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args

    def on_mesh(self, mesh: tuple[Array, ...], remedy: str) -> InputError:
        """The same error, with the place as a point of the grid."""
        sizes = zip(self.where.shape, mesh, strict=False)
        if self.where.ndim != len(mesh) or any(size not in (1, axis.size) for size, axis in sizes):
            return NotFiniteInput(self.name, self.where, remedy)
        along = [j for j, size in enumerate(self.where.shape) if size > 1]
        place = ", ".join(f"x{j + 1} = {mesh[j].flat[self.first[j]]:.6g}" for j in along) or "every point"
        others = f" and {self.where.sum() - 1:,} more places" if self.where.sum() > 1 else ""
        return InputError(f"{self.name} holds NaN or infinity at {place}{others}; {remedy}")


def numeric(name: str, value: Any) -> Array:
    """A finite array of float64 or complex128; a copy only if it must be."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and value.mask.any():
        raise InputError(f"{name} has masked entries; give them a value, as with .filled(0)")
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; give a rectangular array") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {value!r:.60}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if not is_finite(array):
        raise NotFiniteInput(name, ~np.isfinite(array))
    return array


def is_finite(array: Array) -> bool:
    """A sum of squares is the quickest pass over an array. It can overflow, so only its word for yes is final."""
    return (array.flags.c_contiguous and cmath.isfinite(np.vdot(array, array))) or bool(np.isfinite(array).all())


def broadcast(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """Spread a number or a sparse array over a grid. A bare vector is refused, since its axis would be a guess."""
    if values.shape == shape:  # the usual case, quickly
        values = values.view()
        values.flags.writeable = False
        return values
    if values.ndim and (
        values.ndim != len(shape) or any(size not in (1, full) for size, full in zip(values.shape, shape, strict=True))
    ):
        raise InputError(f"{name} has shape {values.shape} but the grid has {shape}; build it from grid.mesh()")
    return np.broadcast_to(values, shape)


def is_hermitian(matrix: Array) -> bool:
    return bool(np.abs(matrix - matrix.conj().T).max() <= ASYMMETRY * np.abs(matrix).max())


def varying_axes(values: Array, ndim: int) -> Array:
    """For each of the last `ndim` axes, whether the values differ along it."""
    return np.array([np.diff(values, axis=axis).any() for axis in range(-ndim, 0)])


def without_repeats(values: Array) -> Array:
    """A view with one entry along each axis on which the values do not depend."""
    values = values[
        tuple(slice(None) if stride else slice(1) for stride in values.strides)
    ]  # those that were broadcast
    for axis in range(values.ndim):
        first = values[(slice(None),) * axis + (slice(1),)]
        if (values == first).all():
            values = first
    return values
