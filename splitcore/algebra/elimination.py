"""Small linear systems whose unknowns have different units.

LAPACK takes the largest entry of a column as its pivot. Which one that is depends on the units, and in SI it may be
mere round-off. Here entries are compared by products round closed paths of indices, in which the units cancel.
"""

import numpy as np

from splitcore.arrays import Array


def solve(matrix: Array, right: Array) -> Array:
    """matrix⁻¹·right by Gauss–Jordan elimination, for a matrix that maps a space to itself, as a flow does."""
    size = matrix.shape[-1]
    # Entry (j, k) sums the products along all paths from k to j, and so has the inverse units of matrix[j, k].
    paths_back = np.linalg.matrix_power(np.eye(size) + np.abs(matrix), size - 1).mT
    work = np.concatenate([matrix, right], axis=-1).astype(np.result_type(matrix, right, float))
    shape = work.shape
    work, paths_back = work.reshape(-1, *shape[-2:]), paths_back.reshape(-1, size, size)
    for k in range(size):
        best = k + (np.abs(work[:, k:, k]) * paths_back[:, k:, k]).argmax(axis=-1)
        if (best != k).any():
            _swap_rows(work, k, best)
            _swap_rows(paths_back, k, best)
        if not work[:, k, k].all():
            raise np.linalg.LinAlgError("singular matrix")
        row = work[:, k] / work[:, k, k, None]
        work -= work[:, :, k, None] * row[:, None]
        work[:, k] = row
    return work.reshape(shape)[..., size:]


def _swap_rows(matrices: Array, row: int, others: Array) -> None:
    each = np.arange(len(matrices))
    matrices[each, row], matrices[each, others] = matrices[each, others], matrices[each, row]
