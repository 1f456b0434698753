"""A few orthonormal rows, on which a large operator is a small matrix."""

import numpy as np
import scipy.linalg

from splitcore.arrays import Array
from splitcore.spectra.operators import Numbers, Operator, times_i

DEPENDENT = 1e-13
"""A combination of unit rows whose squared length is below this is round-off, and no new direction."""

COLUMNS_AT_ONCE = 2**14  # in a change of basis, which so needs no second copy


class Subspace:
    """It stays orthogonal to the orthonormal rows `excluded`.

    With rows bᵢ and the operator K, `energy` is ⟨bᵢ, Kbⱼ⟩. If `is_symplectic`, then `form` is Re⟨bᵢ, ibⱼ⟩.
    """

    def __init__(self, operator: Operator, excluded: Array | None = None, is_symplectic: bool = False) -> None:
        assert operator.numbers is Numbers.PAIRS or not is_symplectic
        self.operator, self.is_symplectic = operator, is_symplectic
        self._basis: Array = np.empty((0, operator.size), operator.dtype)
        self._images = self._basis.copy()
        self.excluded = self._basis if excluded is None else excluded
        self.energy: Array = np.empty((0, 0), operator.dtype)
        self.form = self.energy.copy()

    def __len__(self) -> int:
        return len(self.energy)

    @property
    def basis(self) -> Array:
        return self._basis[: len(self)]

    @property
    def images(self) -> Array:
        return self._images[: len(self)]

    @property
    def capacity(self) -> int:
        return len(self._basis)

    @property
    def largest_dimension(self) -> int:
        return self.operator.size - len(self.excluded)

    def reserve(self, capacity: int) -> None:
        self._basis = _with_room(self.basis, capacity)
        self._images = _with_room(self.images, capacity)

    def exclude_from(self, rows: Array) -> None:
        _project_out(self.excluded, rows)

    def extend(self, rows: Array) -> int:
        """Add what is new in these rows, which are overwritten. Returns the number of new directions."""
        for _ in range(2):  # the second pass removes the round-off that the first has magnified
            rows /= np.maximum(lengths(rows), np.finfo(float).tiny)[:, np.newaxis]
            self.exclude_from(rows)
            _project_out(self.basis, rows)
            rows = _orthonormal(rows)
        old = len(self)
        rows = rows[: self.largest_dimension - old]
        new = old + len(rows)
        if new > self.capacity:
            self.reserve(new)
        self._basis[old:new], self._images[old:new] = rows, self.operator(rows)
        if self.is_symplectic:
            self.form = _bordered(self.form, products(self._basis[:new], times_i(rows)), sign=-1)
        self.energy = _bordered(self.energy, products(self._basis[:new], self._images[old:new]), sign=1)
        return new - old

    def shrink_to(self, coefficients: Array) -> Array:
        """Keep only the span of these combinations. Returns the matrix that takes old coefficients to new ones."""
        coefficients = coefficients[lengths(coefficients) > 0]
        change = scipy.linalg.orth((coefficients / lengths(coefficients)[:, np.newaxis]).T)
        for rows in (self.basis, self.images):
            for start in range(0, self.operator.size, COLUMNS_AT_ONCE):
                part = rows[:, start : start + COLUMNS_AT_ONCE]
                part[: change.shape[1]] = change.T @ part
        if self.is_symplectic:
            self.form = change.T @ self.form @ change
        self.energy = change.conj().T @ self.energy @ change
        return change.conj()


def lengths(rows: Array) -> Array:
    return np.sqrt(np.vecdot(rows, rows).real)


def products(many: Array, few: Array) -> Array:
    """⟨manyᵢ, fewⱼ⟩"""
    return (many @ few.conj().T).conj()


def _project_out(orthonormal: Array, rows: Array) -> None:
    if len(orthonormal):
        rows -= products(orthonormal, rows).T @ orthonormal


def _orthonormal(rows: Array) -> Array:
    """Rows of the same span, from rows of at most unit length."""
    squares, directions = np.linalg.eigh(products(rows, rows))
    is_new = squares > DEPENDENT
    return (directions[:, is_new] / np.sqrt(squares[is_new])).T[::-1].copy() @ rows


def _with_room(rows: Array, capacity: int) -> Array:
    larger = np.empty((capacity, rows.shape[1]), rows.dtype)
    larger[: len(rows)] = rows
    return larger


def _bordered(matrix: Array, columns: Array, sign: int) -> Array:
    """A Hermitian matrix (sign 1) or an antisymmetric one (−1), with further columns and the rows that follow."""
    side, corner = columns[: len(matrix)], columns[len(matrix) :]
    return np.block([[matrix, side], [sign * side.conj().T, (corner + sign * corner.conj().T) / 2]])
