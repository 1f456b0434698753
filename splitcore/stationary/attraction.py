"""Whether a cloud attracts itself, and whether it still does at short range."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from splitcore.arrays import Array
from splitcore.stationary.functional import Functional

SHORT_WAVES = 0.5
TRUSTED_WAVES = 0.8
"""Shares of the grid's highest wavenumber: where short range begins, and beyond which the grid distorts a kernel."""

FADING = 8
"""A kernel is faded by exp(−FADING) at the edge of the box, so that cutting it off there adds no ripples."""

FADING_ERROR = 1e-3
"""The share of the largest strength below which the faded kernel does not tell the sign."""

CANCELLATION = 1e-13
"""The share of the largest β below which attraction and repulsion cancel but for round-off."""

DESCENT_STEPS = 200
"""For a matrix of a few rows, of which only the sign of the least value matters."""


class LeastStrength(NamedTuple):
    """The least strength of the interaction over ripples of the density. A negative one attracts."""

    any_wavelength: float
    short_wavelength: float


def least_strength(functional: Functional) -> LeastStrength:
    contact = _least_contact(np.atleast_2d(functional.interaction.beta))
    if functional.interaction.convolution is None:
        return LeastStrength(contact, contact)
    # Both the distance from the middle of the box and the wavenumber, as shares of their largest values.
    shares = np.meshgrid(*(2 * scipy.fft.fftfreq(size) for size in functional.grid.shape), indexing="ij", sparse=True)
    square = sum(each**2 for each in shares)
    strength = contact + scipy.fft.fftn(_kernel(functional) * np.exp(-FADING * square)).real
    strength[np.abs(strength) < FADING_ERROR * np.abs(strength).max()] = 0
    trusted, short = square < TRUSTED_WAVES**2, square > SHORT_WAVES**2
    return LeastStrength(float(strength[trusted].min()), float(strength[trusted & short].min(initial=np.inf)))


def _kernel(functional: Functional) -> Array:
    """The non-local potential of a point mass in the middle of the box, in the order of the FFT."""
    assert functional.interaction.convolution is not None
    middle = tuple(size // 2 for size in functional.grid.shape)
    point = np.zeros(functional.shape)
    for component in point:
        component[middle] = 1
    response = functional.interaction.convolution(point.reshape(functional.executor.field_shape))
    return scipy.fft.ifftshift(response.reshape(functional.shape).mean(axis=0))


def _least_contact(beta: Array) -> float:
    """The least nᵀβn over unit vectors of densities n ≥ 0, by projected descent from each component and from all."""
    n = np.vstack([np.eye(len(beta)), np.ones(len(beta))])
    if len(beta) > 1 and beta.min() < 0:
        bound = np.abs(beta).sum(axis=1).max()  # no eigenvalue is larger
        for _ in range(DESCENT_STEPS):
            n = np.maximum(n - n @ beta / (2 * bound), 0)
            n /= np.linalg.norm(n, axis=1, keepdims=True)
    least = float((np.vecdot(n, n @ beta) / np.vecdot(n, n)).min())
    return least if abs(least) > CANCELLATION * np.abs(beta).max() else 0.0
