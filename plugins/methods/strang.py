"""Strang's splitting into the terms of the symbol, with the transport taken one direction at a time."""

from functools import partial

import numpy as np

from splitcore.plugin import Array, Factor, Flow, Method, NotApplicable, Part, Symbol, drift, general_factors, kick


class Strang(Method):
    """Of order 2, for any well-posed symbol.

    The multiplication is outermost. A Schrödinger equation has its rotation in the centre, as in the paper's
    appendix, and a kinetic equation its diffusion. Among the directions x₁ is outermost.
    """

    def split(self, symbol: Symbol) -> list[Part]:
        if symbol.transport.damping:  # no term is well-posed by itself
            return [*_squares(symbol.damping), *self.split(symbol - symbol.damping)]
        directions = [_direction(symbol.transport, axis) for axis in range(symbol.ndim)]
        potential, kinetic = Part(symbol.potential, vectorised=True), Part(symbol.kinetic, vectorised=True)
        return [potential, kinetic, *directions] if symbol.is_hamiltonian else [potential, *directions, kinetic]


def _direction(transport: Symbol, axis: int) -> Part:
    if transport.velocity[..., axis, axis].any():
        return Part(transport.along(axis), general_factors, reach=0.25)
    return Part(transport.along(axis), vectorised=True)


def _squares(damping: Symbol) -> list[Part]:
    """A real symbol that ties x to ξ, as a sum of terms ℓ² + bℓ with ℓ linear, and a multiplication."""
    if damping.matrix.ndim > 2:
        raise NotApplicable("its damping ties x to ξ, which is supported for constant coefficients only")
    n = damping.ndim
    moving = np.r_[1 : n + 1, n + 2 : 2 * n + 2]
    variables = np.concatenate(Symbol.variables(n))
    rates, directions = np.linalg.eigh(damping.matrix.real[np.ix_(moving, moving)])
    linear = 2 * damping.matrix.real[0, moving] @ directions
    parts = []
    for rate, b, direction in zip(rates, linear, directions.T, strict=True):
        if rate > 1e-14 * rates.max():
            form = direction @ variables
            parts.append(Part(rate * form**2 + b * form, partial(_conjugated, rate, b, direction)))
    growth = (directions @ (linear * (rates <= 1e-14 * rates.max())))[:n]
    return [*parts, Part(growth @ variables[:n])]


def _conjugated(rate: float, b: float, direction: Array, flow: Flow) -> list[Factor]:
    """ℓ = α·x + β·ξ is β·ξ between two kicks, and α·x between two drifts. The gentler pair is taken."""
    alpha, beta = (np.r_[0, half] for half in np.split(direction, 2))
    by_kicks = beta @ beta >= alpha @ alpha
    kept, other = (beta, alpha) if by_kicks else (alpha, beta)
    unit = kept / (kept @ kept)
    slope = np.outer(other, unit) + np.outer(unit, other) - (other @ kept) * np.outer(unit, unit)  # takes kept to other
    form = flow.duration * np.outer(kept, rate * kept + b * np.eye(len(kept))[0])
    if by_kicks:
        return [kick(-0.5j * slope), drift(form), kick(0.5j * slope)]
    return [drift(0.5j * slope), kick(form), drift(-0.5j * slope)]
