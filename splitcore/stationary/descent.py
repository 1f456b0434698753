"""Preconditioned conjugate gradients at fixed mass, after Antoine, Levitt and Tang (2017)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from splitcore.algebra.symbol import Symbol
from splitcore.arrays import Array
from splitcore.execution.operators import weight
from splitcore.stationary.functional import Functional, density
from splitcore.stationary.landscape import Landscape

REFRESH = 100
"""Hψ and the mean field follow by recurrence, and are computed anew after at most this many iterations."""

TRIALS = 2.0 ** (np.arange(-24, 25) / 4)


class Minimum(NamedTuple):
    """Where a descent ended. `residual` is ‖Hψ − μψ‖/‖ψ‖, and `scale` the energy per particle to compare it with."""

    u: Array
    energy: float
    chemical_potential: Array
    residual: float
    scale: float
    iterations: int


class Preconditioner:
    """s(α + kinetic)⁻¹s with s = (α + potential + mean field)^(−½), in the gauge in which A vanishes at the cloud."""

    def __init__(self, landscape: Landscape, u: Array, mean_field: Array) -> None:
        functional = landscape.functional
        x, xi = Symbol.variables(functional.grid.ndim)
        drift = landscape.vector_potential(landscape.centre(u))
        kinetic = landscape.kinetic(xi - drift)
        potential = functional.polynomial(landscape.trap + landscape.kinetic(landscape.vector_potential(x) - drift))
        potential = potential + functional.external
        potential -= potential.min()
        # The kinetic energy of one wave across the box keeps α positive for a uniform field.
        least = (np.diag(landscape.inverse_mass) / np.square(functional.grid.radius)).min()
        moved = np.empty_like(u)
        functional.executor.compile([weight(kinetic)])(u, moved)
        energy = functional.inner(u, moved) + functional.inner(density(u), potential + np.abs(mean_field))
        self.scale = float(max(energy.sum() / functional.masses.sum(), least))
        alpha = self.scale
        self._outer = ((alpha + potential + np.maximum(mean_field, 0)) ** -0.5).astype(complex)
        self._inner = functional.executor.compile([weight(kinetic + alpha, divide=True)])

    def __call__(self, residual: Array) -> Array:
        result = residual * self._outer
        self._inner(result, result)
        result *= self._outer
        return result


def descend(landscape: Landscape, start: Array, finished: Callable[[Minimum], bool]) -> Minimum:
    """Go downhill from `start` until `finished` says so. It is asked at every iteration, and once more to confirm."""
    functional = landscape.functional
    inner, add, per_mass = functional.inner, functional.add, functional.per_mass
    widest = 0.1 if landscape.can_collapse else 1.0  # a long step could leap the barrier round a metastable state
    u = start
    direction, previous, scratch = (np.zeros(functional.shape, complex) for _ in range(3))
    previous_product, iteration, refresh_at = np.inf, 0, 0
    while True:
        if fresh := iteration >= refresh_at:
            u = functional.normalised(u)
            rho, derived = density(u), functional.off_diagonal(u)
            mean_field = functional.mean_field(rho)
            potential = functional.potential + mean_field
            energy = float((inner(u, derived) + inner(rho, potential - mean_field / 2)).sum())
            precondition = Preconditioner(landscape, u, mean_field)
            refresh_at = iteration + min(REFRESH, 5 + 2 * iteration)

        residual = u * potential
        residual += derived
        mu = per_mass(inner(u, residual))
        add(residual, -mu, u)
        size = float(np.sqrt(inner(residual, residual).sum() / functional.masses.sum()))
        state = Minimum(u, energy, mu, size, precondition.scale, iteration)
        if finished(state) or not 0 < size < np.inf:
            if fresh:
                return state
            refresh_at = iteration
            continue

        # Polak and Ribière's direction, made tangent to the sphere of each mass.
        gradient = precondition(residual)
        product = inner(residual, gradient).sum()
        memory = max(0.0, (product - inner(previous, gradient).sum()) / previous_product)
        functional.scale(direction, np.full_like(mu, memory))
        direction -= gradient
        if inner(residual, direction).sum() >= 0:
            direction = -gradient
        add(direction, -per_mass(inner(u, direction)), u)
        previous, previous_product = residual, product

        # Along (u + t·direction)/√(1 + qt²) the density changes by (t·first + t²·second)/(1 + qt²).
        derived_direction = functional.off_diagonal(direction)
        q = per_mass(inner(direction, direction))
        np.conjugate(direction, out=scratch)
        first, second = 2 * (scratch * u).real, np.ascontiguousarray((scratch * direction).real)
        curvature = inner(direction, derived_direction) + inner(second, potential) - mu * q * functional.masses
        add(second, -q, rho)
        fields, gram = _responses(functional, first, second)
        t, gain = _line_search(2 * inner(residual, direction), curvature, gram, q, widest)

        shrink = 1 / (1 + q * t**2)
        for value, change in ((u, direction), (derived, derived_direction)):
            add(value, np.full_like(q, t), change)
            functional.scale(value, np.sqrt(shrink))
        add(rho, t * shrink, first)
        add(rho, t**2 * shrink, second)
        for factor, field in zip(np.outer([t, t**2], shrink).flat, fields, strict=False):
            add(potential, np.full_like(q, factor), field)
        energy += gain
        iteration += 1


def _responses(functional: Functional, first: Array, second: Array) -> tuple[list[Array], Array]:
    """The mean field of each change of density, one mass at a time, and the matrix of their interaction energies."""
    count = len(functional.masses)
    if functional.is_linear:
        return [], np.zeros((2 * count, 2 * count))
    changes = [first, second]
    if count > 1:
        changes = [change * functional.spread(only) for change in changes for only in np.eye(count)]
    fields = [functional.mean_field(change) for change in changes]
    gram = [[functional.inner(first, each), functional.inner(second, each)] for each in fields]
    return fields, np.reshape(gram, (2 * count, -1))


def _line_search(slope: Array, curvature: Array, gram: Array, q: Array, widest: float) -> tuple[float, float]:
    """The first minimum along the line, and the change of energy there.

    The change is a closed formula in these few numbers, and no difference of energies, so it keeps its digits when
    it is far below the round-off of the energy itself.
    """
    longest = widest / np.sqrt(q.max())
    bend = 2 * curvature.sum() + gram[: len(q), : len(q)].sum()
    newton = -slope.sum() / bend if bend > 0 else longest
    t = np.minimum(min(newton, longest) * TRIALS, longest)[:, None]
    weights = np.hstack([t / (1 + q * t**2), t**2 / (1 + q * t**2)])
    change = weights @ np.concatenate([slope, curvature]) + np.vecdot(weights @ gram, weights) / 2
    best = int(np.argmax(np.append(np.diff(change) >= 0, True)))
    return float(t[best, 0]), float(change[best])
