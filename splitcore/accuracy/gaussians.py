"""Gaussians that stand in for a field under a flow that damps, where points of phase space have no real orbits.

The Gaussian exp(−½xᵀAx), x = (1, x₁ … xₙ), is held as its complex form A. Leading axes run over several of them.
The units are those of `extent.py`.
"""

import numpy as np

from splitcore.accuracy.extent import Bounds, Extent
from splitcore.algebra.round_off import ROUND_OFF
from splitcore.algebra.transition import Transition
from splitcore.arrays import Array


def stand_ins(extent: Extent) -> Array:
    """Two Gaussians: one as wide as the field, and one as fine."""
    middle, widest = _ellipsoid(extent.positions[-1])
    momentum, finest = _ellipsoid(extent.momenta[0])
    widths = 2 * extent.depth * np.linalg.inv(widest), finest / (2 * extent.depth)
    forms = np.zeros((len(widths), extent.ndim + 1, extent.ndim + 1), complex)
    for form, width in zip(forms, widths, strict=True):
        form[1:, 1:] = width - 1j * extent.chirp
        form[0, 1:] = form[1:, 0] = -width @ middle - 1j * momentum
    return forms


def carried(forms: Array, flow: Array) -> Array:
    """The Gaussians after a flow T that may be complex. Each is the plane ξ = iAx, which T maps to another."""
    (a, b), (c, d) = (np.hsplit(rows, 2) for rows in np.vsplit(flow, 2))
    return -1j * (c + 1j * d @ forms) @ np.linalg.inv(a + 1j * b @ forms)


def relaxed(forms: Array, transition: Transition) -> Array:
    """The Gaussians after a step of a Fokker–Planck equation, which moves their means and adds to their covariances."""
    matrix, covariances = transition.matrix, np.linalg.inv(forms[..., 1:, 1:])
    means = transition.shift[:, None] - matrix @ covariances @ forms[..., 1:, :1]
    result = np.zeros_like(forms)
    result[..., 1:, 1:] = np.linalg.inv(matrix @ covariances @ matrix.T + transition.covariance)
    result[..., 1:, 0] = result[..., 0, 1:] = -(result[..., 1:, 1:] @ means)[..., 0]
    return result


def gaussian_bounds(forms: Array, depth: float) -> Bounds:
    """The x and ξ at which each Gaussian, or its transform, has fallen from its peak by the factor exp(depth)."""
    quadratic, linear = forms[..., 1:, 1:], -forms[..., 1:, :1]
    inverse = np.linalg.inv(quadratic)
    in_x = _bounds_of_modulus(quadratic.real, linear.real, depth)
    in_xi = _bounds_of_modulus(inverse.real, (inverse @ linear).imag, depth)
    return Bounds(np.concatenate([in_x.low, in_xi.low], axis=-1), np.concatenate([in_x.high, in_xi.high], axis=-1))


def _bounds_of_modulus(quadratic: Array, linear: Array, depth: float) -> Bounds:
    """The same for the real function exp(−½zᵀ·quadratic·z + linearᵀz)."""
    covariance = np.linalg.pinv(quadratic, rcond=ROUND_OFF)
    peak = (covariance @ linear)[..., 0]
    return Bounds(peak, peak).widened(np.sqrt(2 * depth * np.abs(np.diagonal(covariance, axis1=-2, axis2=-1))))


def _ellipsoid(points: Array) -> tuple[Array, Array]:
    """The middle m and the matrix S of an ellipsoid (z − m)ᵀS⁻¹(z − m) ≤ 1 that holds the points."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = points - middle
    shape = offsets.T @ offsets
    return middle, shape * np.einsum("ij,jk,ik->i", offsets, np.linalg.inv(shape), offsets).max()
