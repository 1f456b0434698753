"""The lowest eigenvectors of a Hermitian operator, within a subspace."""

import numpy as np
import scipy.linalg

from splitcore.spectra.iteration import Block
from splitcore.spectra.subspace import Subspace

SIGN_ACCURACY = 1e-4
"""The residual, against the eigenvalue, at which the sign is sure and a lower eigenvalue would have shown itself."""


def lowest(space: Subspace, spare: int, count: int) -> Block:
    values, vectors = scipy.linalg.eigh(space.energy)
    values, rows = values[: count + spare], vectors.T[: count + spare]
    return Block(
        rows=rows,
        partners=values[:, np.newaxis] * rows,
        accuracies=np.zeros(len(rows)),
        is_wanted=np.arange(len(rows)) < count,
        missing=count + spare - len(rows),
        floor=float(values[0]),
    )


def up_to_the_first_positive(space: Subspace, spare: int) -> Block:
    """Only as accurately as it takes to tell each from zero."""
    values = scipy.linalg.eigvalsh(space.energy)
    block = lowest(space, spare, count=int(np.count_nonzero(values <= 0)) + 1)
    return block._replace(accuracies=SIGN_ACCURACY * np.abs(values[: len(block.rows)]), floor=0.0)
