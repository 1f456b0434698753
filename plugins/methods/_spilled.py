"""What one step of the method `stiff` carries right across the boundary of the grid, where nothing would see it.

A packet that leaves the box comes back on the other side, and a ripple that becomes finer than the grid is dropped.
Both can leave a field that looks sound. So they are measured on the field before the step. Lengths are in cells.
"""

from collections.abc import Callable, Iterable

import numpy as np

from splitcore.plugin import Array, Transition

SLACK = 0.5  # of the spacing of the modes: each stands for the wavenumbers this close to it
NO_SLACK = 1e-3  # along an axis on which nothing depends, a mode keeps its wavenumber
SHARP = 1e-3  # cells; the least spread of a particle, which keeps a step without diffusion from dividing by zero
TINY = np.finfo(float).tiny


def dot(row: Array, variables: Iterable[Array]) -> Array:
    """Of sparse arrays; it is no larger than its terms make it."""
    return sum((c * each for c, each in zip(row, variables, strict=True) if c), np.zeros(()))


def points(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """The sparse mesh, counted from the point N // 2 of each axis."""
    return tuple(np.meshgrid(*(np.arange(size) - size // 2 for size in shape), indexing="ij", sparse=True))


def spill_gauge(transition: Transition, plain: list[int], still: list[int]) -> Callable[[Array], Array]:
    """A function for `Operation.spilled`. Nothing depends on the `plain` axes, and nothing moves along the `still`."""
    shape = transition.grid.shape
    chances = _chances_to_leave(transition)
    survival, too_fine = _fate_of_modes(transition, plain, still)

    def spilled(u: Array) -> Array:
        import scipy.fft

        fields = u.reshape(-1, *shape) / max(np.abs(u).max(), TINY)
        mass = np.abs(fields).sum(axis=0)
        shares = np.zeros((2, len(shape)))
        shares[0] = [(mass * chance).sum() / max(mass.sum(), TINY) for chance in chances]
        if any(each.any() for each in too_fine):
            power = (np.abs(scipy.fft.fftn(fields, shape)) ** 2).sum(axis=0) * survival
            shares[1] = [np.sqrt((power * each).sum() / max(power.sum(), TINY)) for each in too_fine]
        return shares

    return spilled


def _chances_to_leave(transition: Transition) -> list[Array]:
    """For each axis, the chance that a particle from each point ends beyond the box."""
    from scipy.special import ndtr

    x, chances = points(transition.grid.shape), []
    for j, own in enumerate(x):
        mean = dot(transition.matrix[j], x) + transition.shift[j]
        spread = np.sqrt(max(transition.covariance[j, j], SHARP**2))
        chances.append(ndtr((own.min() - 0.5 - mean) / spread) + ndtr((mean - own.max() - 0.5) / spread))
    return chances


def _fate_of_modes(transition: Transition, plain: list[int], still: list[int]) -> tuple[Array, list[Array]]:
    """The share of its power that each mode q keeps, and for each axis whether it ends beyond the grid's modes.

    It goes to the k with Φᵀk = q. Stiff friction leaves Φ without an inverse, so k is the likeliest wavenumber instead:
    the one that minimises kᵀΣk + |(Φᵀk − q)/slack|².
    """
    shape, matrix, covariance = transition.grid.shape, transition.matrix.copy(), transition.covariance
    matrix[:, still] = np.eye(len(shape))[:, still]  # they only shift the others, which drops no mode
    plain = plain + still
    slack = np.array([(NO_SLACK if j in plain else SLACK) * 2 * np.pi / size for j, size in enumerate(shape)])
    weighted = matrix / slack**2
    to_k = np.linalg.pinv(weighted @ matrix.T + covariance, hermitian=True) @ weighted
    miss = (matrix.T @ to_k - np.eye(len(shape))) / slack[:, None]
    form = miss.T @ miss + to_k.T @ covariance @ to_k
    q = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(size) for size in shape), indexing="ij", sparse=True)
    survival = np.exp(-np.maximum(0, sum(q[j] * dot(row, q) for j, row in enumerate(form))))
    highest = [np.inf if j in plain else np.pi for j in range(len(shape))]
    return survival, [(np.abs(dot(row, q)) > limit) & (survival > 0) for row, limit in zip(to_k, highest, strict=True)]
