"""The region of phase space (x, ξ) that a field occupies, down to some level, and where flows take it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.fft

from splitcore.algebra.symbol import phase_space_indices
from splitcore.arrays import Array
from splitcore.grid import Grid

SHARES = np.sin(np.linspace(0.1, np.pi / 2, 12)) ** 2
"""The ways in which a point's depth is divided between its position and its momentum."""


@dataclass(frozen=True)
class Extent:
    """A point (x, ξ) counts as occupied if |u(x)|·|û(ξ)| is above the level, once the mean chirp is taken out of u.

    That is exact for Gaussians and generous for sums of them. `positions[k]` and `momenta[k]` are the corners of
    the two sets for the k-th way of dividing the depth; positions are absolute, and `momenta` lack `chirp` @ x.
    """

    positions: list[Array]
    momenta: list[Array]
    chirp: Array
    depth: float  # −log of the level

    @classmethod
    def of(cls, u: Array, grid: Grid, level: float, periodic: Array) -> Self:
        fields = u.reshape(-1, *grid.shape)
        chirp = _chirp(fields, grid) * np.outer(~periodic, ~periodic)
        x, axes = grid.mesh(), tuple(range(1, grid.ndim + 1))
        centred = [each - center for each, center in zip(x, grid.center, strict=True)]
        phase = sum(chirp[j, k] * centred[j] * centred[k] for j, k in np.ndindex(chirp.shape)) / 2
        modes = scipy.fft.fftshift(scipy.fft.fftn(fields * np.exp(-1j * phase), axes=axes), axes=axes)
        wavenumbers = [np.sort(each) - shift for each, shift in zip(grid.wavenumbers, chirp @ grid.center, strict=True)]
        depth = -np.log(level)
        positions = _level_sets(fields, list(grid.axes), depth, depth * SHARES, periodic)
        momenta = _level_sets(modes, wavenumbers, depth, depth * (1 + SHARES[0] - SHARES), np.zeros(grid.ndim, bool))
        return cls(positions, momenta, chirp, depth)

    def bounds(self, flows: Array, grid: Grid) -> tuple[Array, Array]:
        """The least and greatest x and ξ after each of some real flows T, about the centre of this grid."""
        n = grid.ndim
        rows = flows[:, phase_space_indices(n)]
        on_x, on_xi = rows[..., 1 : n + 1], rows[..., n + 2 :]
        offset = rows[..., 0] - on_x @ grid.center
        low, high = np.inf, -np.inf
        for positions, momenta in zip(self.positions, self.momenta, strict=True):
            first, second = (on_x + on_xi @ self.chirp) @ positions.T, on_xi @ momenta.T
            low = np.minimum(low, first.min(axis=-1) + second.min(axis=-1))
            high = np.maximum(high, first.max(axis=-1) + second.max(axis=-1))
        return offset + low, offset + high

    def farthest(self, flows: Array, grid: Grid) -> Array:
        """Those of many flows that may set a bound, picked with only three ways of dividing the depth."""
        low, high = replace(self, positions=self.positions[1::4], momenta=self.momenta[1::4]).bounds(flows, grid)
        return flows[np.unique([low.argsort(axis=0)[:16], high.argsort(axis=0)[-16:]])]

    def gaussians(self, grid: Grid) -> Array:
        """Forms A of two fields exp(−½xᵀAx), x = (1, x₁ … xₙ): one as wide as this field, one as fine."""
        (middle, wide), (momentum, fine) = _ellipsoid(self.positions[-1]), _ellipsoid(self.momenta[0])
        forms = np.zeros((2, grid.ndim + 1, grid.ndim + 1), complex)
        for form, width in zip(forms, (2 * self.depth * np.linalg.inv(wide), fine / (2 * self.depth)), strict=True):
            form[1:, 1:] = width - 1j * self.chirp
            form[0, 1:] = form[1:, 0] = -width @ (middle - grid.center) - 1j * (momentum + self.chirp @ grid.center)
        return forms


def carried(forms: Array, flow: Array) -> Array:
    """Gaussians after a flow that may be complex. Each is the plane ξ = iAx, which T maps to another."""
    m = forms.shape[-1]
    x, xi = (half[..., :m] + 1j * half[..., m:] @ forms for half in (flow[:m], flow[m:]))
    return -1j * xi @ np.linalg.inv(x)


def gaussian_bounds(forms: Array, depth: float) -> tuple[Array, Array]:
    """The least and greatest x and ξ at which each Gaussian, or its transform, is within `depth` of its peak."""
    square, linear = forms[..., 1:, 1:], -forms[..., 1:, :1]
    inverse = np.linalg.inv(square)
    middles, halves = [], []
    for form, vector in ((square.real, linear.real), (inverse.real, (inverse @ linear).imag)):
        covariance = np.linalg.pinv(form, rcond=1e-14)
        middles.append((covariance @ vector)[..., 0])
        halves.append(np.sqrt(2 * depth * np.abs(np.diagonal(covariance, axis1=-2, axis2=-1))))
    middle, half = np.concatenate(middles, axis=-1), np.concatenate(halves, axis=-1)
    return middle - half, middle + half


def _chirp(fields: Array, grid: Grid) -> Array:
    """The symmetric matrix C for which C·x + a constant best fits the local momentum."""
    n, density = grid.ndim, (np.abs(fields) ** 2).sum(axis=0)
    if not np.iscomplexobj(fields):
        return np.zeros((n, n))
    x = [each - (each * density).sum() / density.sum() for each in grid.mesh()]
    spread, cross = np.zeros((2, n, n))
    for j, xi in enumerate(np.meshgrid(*grid.wavenumbers, indexing="ij", sparse=True)):
        current = (fields.conj() * scipy.fft.ifft(xi * scipy.fft.fft(fields, axis=j + 1), axis=j + 1)).real.sum(axis=0)
        spread[j], cross[j] = ([(each * weight).sum() for each in x] for weight in (x[j] * density, current))
    fit = cross @ np.linalg.pinv(spread)
    return (fit + fit.T) / 2


def _level_sets(fields: Array, axes: list[Array], deepest: float, depths: Array, periodic: Array) -> list[Array]:
    """For each depth, the corners of the set on which the field is that close to its peak.

    Below the level at which the field meets the rim of its grid, its tails are taken to be Gaussian.
    """
    size = np.abs(fields).max(axis=0)
    size /= size.max()
    rims = [size.take([0, -1], axis=j).max() for j in range(size.ndim) if not periodic[j] and size.shape[j] > 2]
    known = float(np.clip(-np.log(10 * max([*rims, 1e-16])), 1, deepest))
    cell = np.array([axis[1] - axis[0] if axis.size > 1 else 1 for axis in axes])
    corners = {depth: _corners(size >= np.exp(-depth), axes, cell) for depth in set(np.minimum(depths, known))}
    sets = []
    for depth in depths:
        points = corners[min(depth, known)]
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        sets.append(middle + (points - middle) * np.sqrt(max(1, depth / known)))
    return sets


def _corners(inside: Array, axes: list[Array], cell: Array) -> Array:
    """The outermost points of a set in some hundred directions, moved out towards the true boundary."""
    n = len(axes)
    ends = inside & np.diff(inside, axis=-1, prepend=False) | inside & np.diff(inside, axis=-1, append=False)
    points = np.stack([axis[index] for axis, index in zip(axes, np.nonzero(ends), strict=True)], axis=-1)
    directions = np.concatenate([np.eye(n), np.random.default_rng(0).normal(size=(24 * (n - 1) ** 2, n))])
    directions = np.concatenate([directions, -directions]) / (np.ptp(points, axis=0) + cell)
    outward = directions * cell / np.linalg.norm(directions * cell, axis=1, keepdims=True)
    chosen = [(points @ direction).argmax() for direction in directions]
    # In one dimension the boundary may be a whole cell away; in more, some point lies much closer to it.
    return points[chosen] + outward * cell / n**2


def _ellipsoid(points: Array) -> tuple[Array, Array]:
    """The middle m and the matrix S of an ellipsoid (z − m)ᵀS⁻¹(z − m) ≤ 1 that holds the points."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = points - middle
    shape = offsets.T @ offsets
    return middle, shape * np.einsum("ij,jk,ik->i", offsets, np.linalg.inv(shape), offsets).max()
