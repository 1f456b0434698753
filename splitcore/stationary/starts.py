"""Fields to start a descent from: a first outline of the cloud, and other arrangements of it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.stationary.attraction import Squeezing
from splitcore.stationary.functional import Functional, total_density
from splitcore.stationary.landscape import EQUAL_BY_SYMMETRY, Landscape, first_largest
from splitcore.stationary.nonlinearity import UndefinedDensity
from splitcore.stationary.spin_starts import evenly_shared, occupations

UNEVEN = 0.7
"""The factor between the first and the last component of a start that is to have no symmetry among them."""

MOST_HALVINGS = 100
"""Of the outline's temperature: by then it is below the round-off of any energy on the grid."""

LEAST_AMPLITUDE = 0.01
"""Every component starts with at least this much, since one that is absent somewhere is slow to grow there."""

RIPPLE_WAVES = 8
"""Enough random plane waves to leave no symmetry."""

WEAK_RIPPLE, STRONG_RIPPLE = 0.1, 1.0
"""One component needs only a push off a saddle. The components of a mixture must be parted."""

GATHERED_WIDTHS = (1, 0.25)
"""Against the width of the outline: for a cloud that fills its well, and for a soliton."""


class StartingField(NamedTuple):
    name: str
    u: Array


def outline(landscape: Landscape) -> Array:
    """exp(−(U + W)/T), with the T at which the energy has its first minimum as the cloud narrows."""
    functional = landscape.functional
    if functional.only_total_is_fixed:
        height, spinor = _height(landscape)[np.newaxis], _lowest_spinor(functional)
        if landscape.components_differ:  # the lowest state may then lack a symmetry that the coupling has
            spinor = spinor * np.linspace(1, UNEVEN, len(spinor))
    else:
        height, spinor = np.array([_height(each) for each in landscape.by_component]), np.ones(1)

    def field(temperature: float) -> Array:
        return functional.normalised(functional.per_component(spinor) * np.exp(-height / temperature))

    temperatures = (height.max() or functional.longest_wave_energy) * 0.5 ** np.arange(MOST_HALVINGS)
    linear: list[float] = []
    total: list[float] = []
    for temperature in temperatures:
        try:
            energies = functional.energies(landscape.with_gauge_phase(field(temperature)))
        except UndefinedDensity:
            if not total:
                return field(temperature)  # the descent spreads it further
            break
        linear.append(energies.linear)
        total.append(energies.linear + energies.interaction)
        previous_was_a_minimum = len(total) > 2 and total[-3] > total[-2] <= total[-1]
        if previous_was_a_minimum:
            return field(2 * temperature)
        is_one_cell = np.count_nonzero(height < temperature) <= len(height) * 2**functional.grid.ndim
        if is_one_cell or not height.any():
            break
    # Where the energy falls all the way to a collapse, the cloud without its attraction is the safer start.
    attraction = landscape.attraction
    may_collapse = attraction.squeezing is Squeezing.COLLAPSES or (
        attraction.at_short_range and functional.grid.ndim > 1
    )
    return field(temperatures[np.argmin(linear if may_collapse else total)])


def _height(landscape: Landscape) -> Array:
    """The potential above its bottom. Along a level axis a parabola is added, to put a soliton in mid-box."""
    functional, potential = landscape.functional, landscape.effective_potential
    height = potential - potential.min()
    for j in landscape.open_axes:
        is_level = (np.ptp(potential, axis=j) <= landscape.potential_round_off.max(axis=j)).all()
        if is_level:
            at_the_edge = max(float(np.median(potential - potential.min())), functional.longest_wave_energy)
            height = height + at_the_edge * (functional.mesh[j] / functional.grid.radius[j]) ** 2
    return height


def _lowest_spinor(functional: Functional) -> Array:
    coupling = np.zeros((functional.component_count,) * 2) if functional.coupling is None else functional.coupling
    spinor = np.linalg.eigh(coupling).eigenvectors[:, 0]
    spinor = np.where(np.abs(spinor) < LEAST_AMPLITUDE, LEAST_AMPLITUDE, spinor)
    return spinor / spinor[0]


def arrangements(landscape: Landscape, u: Array) -> Iterator[StartingField]:
    """The outline as it is and, where the cloud may break its symmetry, in other shapes."""
    functional = landscape.functional
    if functional.interaction.exchange is None:
        yield StartingField("smooth", u)
    else:
        yield from map(StartingField._make, occupations(functional, u))
        u = evenly_shared(functional, u)
    if landscape.is_convex:
        return
    rho = total_density(u)
    rho /= rho.sum()
    centred = [x - centre for x, centre in zip(functional.mesh, landscape.centre_of_mass(u), strict=True)]
    in_widths = [y / (np.sqrt((rho * y**2).sum()) or 1) for y in centred]
    if landscape.attraction.attracts and (functional.has_potential or landscape.periodic.any()):
        yield from _gathered(landscape, u, in_widths)
    is_mixture = functional.component_count > 1
    if is_mixture:
        yield from _separated(functional, u, in_widths)
    strength = STRONG_RIPPLE if is_mixture else WEAK_RIPPLE
    for seed in range(functional.component_count):
        yield StartingField(f"rippled {seed + 1}", u * np.exp(strength * _ripple(functional, rho, seed)))


def _gathered(landscape: Landscape, u: Array, in_widths: list[Array]) -> Iterator[StartingField]:
    """The whole cloud in the most central of the deepest wells.

    `in_widths` are the coordinates from its centre, in units of its widths.
    """
    well = _most_central_of_the_deepest(landscape, landscape.effective_potential, in_widths)
    square_distance = sum((y - np.broadcast_to(y, u.shape[1:])[well]) ** 2 for y in in_widths)
    for width in GATHERED_WIDTHS:
        gathered = u * np.exp(-square_distance / (2 * width**2))
        yield StartingField(f"gathered in the deepest well, width {width}", gathered)


def _most_central_of_the_deepest(landscape: Landscape, potential: Array, coordinates: list[Array]) -> tuple[Any, ...]:
    round_off = landscape.potential_round_off + EQUAL_BY_SYMMETRY * landscape.functional.longest_wave_energy
    is_deepest = potential - potential.min() <= round_off
    centrality = 1 / (1 + sum(y**2 for y in coordinates))
    return np.unravel_index(first_largest(np.where(is_deepest, centrality, 0)), potential.shape)


def distances_from_the_best_place(landscape: Landscape, density: float) -> list[Array]:
    """The coordinates from the point at which a particle in a cloud of this density has the least energy."""
    functional, grid = landscape.functional, landscape.functional.grid
    potential = landscape.effective_potential
    if functional.local_field is not None:
        potential = potential + functional.local_field.at(density).reshape(grid.shape)
    in_radii = [x / radius for x, radius in zip(functional.mesh, grid.radius, strict=True)]
    place = _most_central_of_the_deepest(landscape, potential, in_radii)
    distances = []
    for j, (x, radius) in enumerate(zip(functional.mesh, grid.radius, strict=True)):
        is_level = not np.ptp(potential, axis=j).any()
        distance = x if is_level else x - x.flat[place[j]]
        distances.append((distance + radius) % (2 * radius) - radius if landscape.periodic[j] else distance)
    return distances


def _separated(functional: Functional, u: Array, in_widths: list[Array]) -> Iterator[StartingField]:
    """The components side by side along each axis, and each inside the others."""
    count = functional.component_count
    order_matters = functional.has_potential or functional.hamiltonian.matrix.ndim > 2 or count > 2
    for j, y in enumerate(in_widths):
        places = functional.per_component(np.linspace(-1, 1, count))
        yield StartingField(f"side by side along x{j + 1}", u * np.exp(-((y - places) ** 2)))
        if order_matters:
            places = np.roll(places, 1, axis=0)
            yield StartingField(f"side by side along x{j + 1}, in another order", u * np.exp(-((y - places) ** 2)))
    core = np.exp(-sum(y**2 for y in in_widths) / len(in_widths))
    shell = 1 + LEAST_AMPLITUDE - core
    for inside in range(count):
        is_inside = functional.per_component(np.arange(count) == inside)
        yield StartingField(f"component {inside} inside", u * np.where(is_inside, core, shell))


def _ripple(functional: Functional, rho: Array, seed: int) -> Array:
    """A smooth random function of size about 1 with about one wave across the density `rho`, whose sum is 1."""
    random, grid = np.random.default_rng(seed), functional.grid
    widths = [float(np.sqrt((rho * (x - (rho * x).sum()) ** 2).sum())) for x in functional.mesh]
    ripple = np.zeros(functional.shape)
    for component in ripple:
        for _ in range(RIPPLE_WAVES):
            wave = np.exp(2j * np.pi * random.random())
            for x, radius, width, spacing in zip(functional.mesh, grid.radius, widths, grid.spacing, strict=True):
                waves_in_the_box = np.rint(random.normal() * radius / max(width, 2 * spacing) / 2)
                wave = wave * np.exp(1j * np.pi / radius * waves_in_the_box * x)
            component += wave.real / np.sqrt(RIPPLE_WAVES / 2)
    return ripple
