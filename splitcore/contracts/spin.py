"""Spin 1 at each point. The leading axis of a field holds the components m = +1, 0, −1.

The spin density is F = ψ†fψ, for the three spin matrices f. Along its own F a spinor has no component m = 0. So F·f
has on it only the eigenvalues ±|F|, which belong to the densities (n ± |F|)/2.
"""

import math
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array, squared_modulus
from splitcore.contracts.closed_form import mean_gain

ROOT_TWO = math.sqrt(2)


def spin_density(u: Array, other: Array | None = None) -> Array:
    """F, with its three components along the leading axis; or Re u†f·other."""
    plus, zero, minus = u.conj()
    v = u if other is None else other
    raised = plus * v[1] + zero * v[2]
    if other is not None:
        raised = (raised + (zero * v[0] + minus * v[1]).conj()) / 2
    return np.stack([ROOT_TWO * raised.real, ROOT_TWO * raised.imag, (plus * v[0]).real - (minus * v[2]).real])


def spin_along(vector: Array, u: Array) -> Array:
    """(vector·f)u."""
    plus, zero, minus = u
    up, z = (vector[0] + 1j * vector[1]) / ROOT_TWO, vector[2]
    down = up.conj()
    return np.stack([z * plus + down * zero, up * plus + down * minus, up * zero - z * minus])


def turned(u: Array, spin: Array, along: Array, against: Array) -> Array:
    """The field with its parts along and against its own `spin` density multiplied by these factors."""
    length = np.linalg.norm(spin, axis=0)
    direction = spin / np.where(length > 0, length, np.inf)
    return (along + against) / 2 * u + (along - against) / 2 * spin_along(direction, u)


class SpinForm(NamedTuple):
    """i∂ₜψ = (W + βn + β_spin·F·f)ψ, with n the total density: a local flow that the backends run.

    It has a closed form, since n and F change only by the common factor that a complex W gives them.
    """

    potential: Array | None  # of the shape of the grid
    beta: float
    beta_spin: float

    @property
    def is_phase(self) -> bool:
        return False

    def flow(self, u: Array, duration: float) -> Array:
        spin, potential = spin_density(u), 0.0 if self.potential is None else self.potential
        gain = mean_gain(np.asarray(potential), duration)
        common = potential + self.beta * gain * squared_modulus(u).sum(axis=0)
        splitting = self.beta_spin * gain * np.linalg.norm(spin, axis=0)
        # As a product, so that the round-off of a large common angle does not upset the small difference.
        turn = np.exp(-1j * duration * splitting)
        return np.exp(-1j * duration * common) * turned(u, spin, along=turn, against=turn.conj())
