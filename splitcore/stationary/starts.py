"""Fields to start a descent from: a first outline of the cloud, and other arrangements of it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.stationary.functional import Functional, density
from splitcore.stationary.landscape import Landscape


class Start(NamedTuple):
    name: str
    u: Array


def outline(landscape: Landscape) -> Array:
    """exp(−(U + W)/T), with the T at which the energy has its first minimum as the cloud narrows."""
    functional = landscape.functional
    height = landscape.effective - landscape.effective.min()
    for j, (x, radius) in enumerate(zip(functional.mesh, functional.grid.radius, strict=True)):
        flat = np.ptp(landscape.effective, axis=j).max() <= 1e-12 * np.abs(functional.potential).max()
        if flat and not landscape.periodic[j]:  # the cloud must hold itself together, and may as well sit mid-box
            height = height + (np.ptp(landscape.effective) or 1) * (x / radius) ** 2
    spinor = np.ones(1) if len(functional.masses) == functional.shape[0] else _lowest_spinor(functional)

    def field(temperature: float) -> Array:
        return functional.normalised(functional.spread(spinor) * np.exp(-height / temperature))

    temperatures = (height.max() or 1) * 0.5 ** np.arange(60)
    linear, total = [], []
    for temperature in temperatures:
        u = field(temperature)
        energies = functional.energies(landscape.carried(u))
        linear.append(energies[0])
        total.append(sum(energies))
        if len(total) > 2 and total[-3] > total[-2] <= total[-1]:
            return field(2 * temperature)
        if (height < temperature).sum() <= 2**functional.grid.ndim or not height.any():
            break
    shrinks = landscape.can_collapse and functional.grid.ndim > 1
    return field(temperatures[np.argmin(linear if shrinks else total)])


def _lowest_spinor(functional: Functional) -> Array:
    assert functional.coupling is not None
    spinor = np.linalg.eigh(functional.coupling).eigenvectors[:, 0]
    spinor = np.where(np.abs(spinor) < 0.01, 0.01, spinor)
    return spinor / spinor[0]


def ripple(functional: Functional, u: Array, seed: int) -> Array:
    """A smooth random function of size about 1 with about one wave across the cloud."""
    random, grid = np.random.default_rng(seed), functional.grid
    rho = density(u).sum(axis=0)
    total = np.zeros(functional.shape)
    rho /= rho.sum()
    widths = [float(np.sqrt((rho * (x - (rho * x).sum()) ** 2).sum())) for x in functional.mesh]
    for component, _ in itertools.product(total, range(8)):
        wave = np.exp(2j * np.pi * random.random())
        for x, radius, width, h in zip(functional.mesh, grid.radius, widths, grid.spacing, strict=True):
            wave = wave * np.exp(1j * np.pi / radius * np.rint(random.normal() * radius / max(width, 2 * h) / 2) * x)
        component += wave.real / 2
    return total


def arrangements(landscape: Landscape, u: Array) -> Iterator[Start]:
    """The outline as it is and, where the cloud may break its symmetry, in other shapes."""
    functional = landscape.functional
    count = functional.shape[0]
    yield Start("smooth", u)
    if landscape.is_convex:
        return
    rho = density(u).sum(axis=0)
    rho /= rho.sum()
    scaled = [x - c for x, c in zip(functional.mesh, landscape.centre(u), strict=True)]
    scaled = [y / (np.sqrt((rho * y**2).sum()) or 1) for y in scaled]
    if landscape.attracts and (functional.interaction.potential is not None or landscape.periodic.any()):
        wells = np.unravel_index(
            np.argmin(landscape.effective - 1e-9 * rho + 1e-12 * sum(y**2 for y in scaled)), rho.shape
        )
        distance = sum((y - np.broadcast_to(y, rho.shape)[wells]) ** 2 for y in scaled)
        for width in (1, 0.25):
            yield Start(f"gathered in the deepest well, width {width}", u * np.exp(-distance / (2 * width**2)))
    if count > 1:
        for j, y in enumerate(scaled):
            places = functional.spread(np.linspace(-1, 1, count))
            yield Start(f"side by side along x{j + 1}", u * np.exp(-((y - places) ** 2)))
            if functional.interaction.potential is not None or count > 2:
                places = np.roll(places, 1, axis=0)
                yield Start(f"side by side along x{j + 1}, in another order", u * np.exp(-((y - places) ** 2)))
        core = np.exp(-sum(y**2 for y in scaled) / len(scaled))
        for a, inside in enumerate(np.eye(count, dtype=bool)):
            yield Start(f"component {a} inside", u * np.where(functional.spread(inside), core, 1.01 - core))
    for seed in range(1 if count == 1 else count):
        yield Start(f"rippled {seed + 1}", u * np.exp((0.1 if count == 1 else 1) * ripple(functional, u, seed)))
