"""Patterns of vortices to start from, for a cloud that rotates or feels a magnetic field."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.stationary.functional import density
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.starts import Start

TRIANGULAR = np.exp(1j * np.pi / 3)
LATTICE_CENTRES = {"a vortex": 0, "a triangle": (1 + TRIANGULAR) / 3, "a pair": 0.5}
RINGS = {0: range(1, 8), 1: range(6, 11), 2: range(9, 12), 3: range(11, 15), 4: range(13, 17)}
"""For each number of vortices inside a ring, the totals that it suits."""


class Pattern(NamedTuple):
    name: str
    places: Array


@dataclass(frozen=True, eq=False)
class Disc:
    """A rotating cloud seen along its axis, stretched into a disc of the same area.

    `z` is the complex position of each grid point, oriented so that the rotation favours the vortex z. `capacity` is
    Feynman's count, the flux through the disc over 2π; a real cloud holds fewer vortices, as its rim is free of them.
    """

    landscape: Landscape
    u: Array
    z: Array
    axes: tuple[complex, complex]
    flux: float
    capacity: float

    @classmethod
    def of(cls, landscape: Landscape, u: Array) -> "Disc":
        strengths, vectors = np.linalg.eigh(1j * landscape.curl)
        normal = np.sqrt(2) * vectors[:, -1].conj()
        normal *= np.exp(-1j * np.angle(normal[np.argmax(np.abs(normal) > 0.5)]))
        terms = zip(normal, landscape.functional.mesh, landscape.centre(u), strict=True)
        z = np.asarray(sum(w * (x - c) for w, x, c in terms))
        rho = density(u).sum(axis=0)
        skew = (rho * z**2).sum() / (rho * np.abs(z) ** 2).sum()
        turn = np.exp(0.5j * np.angle(skew)) if abs(skew) > 1e-3 else 1
        stretch = ((1 + abs(skew)) / max(1 - abs(skew), 1e-6)) ** 0.25
        square = ((z / turn).real / stretch) ** 2 + ((z / turn).imag * stretch) ** 2
        flux = float(strengths[-1])
        capacity = flux * float(square[rho > 0.05 * rho.max()].max()) / 2
        return cls(landscape, landscape.carried(u), z, (turn * stretch, 1j * turn / stretch), flux, capacity)

    def with_vortices(self, pattern: Pattern) -> Start:
        """The outline with these vortices, each nudged so that no symmetry holds the descent on a saddle."""
        name, places = pattern
        random = np.random.default_rng(len(places))
        u = self.u.copy()
        spacing = np.sqrt(2 * np.pi / self.flux)
        for component in u:
            nudge = spacing * (0.02 if len(u) == 1 else 0.15) * (random.normal(size=(len(places), 2)) @ [1, 1j])
            factor = np.ones(self.z.shape, complex)
            for place in places + nudge:
                factor *= vortex(self.z - place, 0.2 * spacing)
            component *= factor
        return Start(name, u)

    def _stretched(self, points: Array) -> Array:
        return points.real * self.axes[0] + points.imag * self.axes[1]

    def ring(self, count: int, inside: int) -> Pattern:
        """A ring of vortices round `inside` others, at the density of a lattice."""
        points = [
            np.sqrt((n - 1 + 2 * within) / self.flux * 1.3) * np.exp(2j * np.pi * np.arange(n) / n)
            for n, within in ((inside, 0), (count - inside, inside))
            if n
        ]
        name = f"ring of {count - inside}" + f" round {inside}" * (inside > 0)
        return Pattern(name, self._stretched(np.concatenate(points)))

    def lattice(self, count: int, centre: str) -> Pattern:
        """The `count` innermost sites of a triangular lattice."""
        reach = int(np.sqrt(count) * abs(self.axes[0])) + 2
        steps = np.arange(-reach, reach + 1)
        sites = (steps[:, None] + TRIANGULAR * steps).ravel() - LATTICE_CENTRES[centre]
        stretch = abs(self.axes[0])
        inner = np.argsort(np.round(np.hypot(sites.real / stretch, sites.imag * stretch), 9), kind="stable")[:count]
        spacing = (
            np.sqrt(4 * np.pi / np.sqrt(3) / self.flux) * 1.03
        )  # a trapped lattice is a little looser than Feynman's
        places = sites[inner] * spacing * self.axes[0] / stretch
        return Pattern(f"lattice of {count} round {centre}", places)

    def scattered(self, count: int, seed: int) -> Pattern:
        area, angle = np.random.default_rng(seed).random((2, count))
        points = np.sqrt(2 * count * area / self.flux) * np.exp(2j * np.pi * angle)
        return Pattern(f"{count} at random", self._stretched(points))

    def patterns(self) -> list[Pattern]:
        """Rings and lattices of about the likely number of vortices, the likeliest first."""
        likely = max(1.0, self.capacity - 1.9 * np.sqrt(self.capacity))  # less a rim about one spacing wide
        offsets = np.array([0, 1, -1, 2, -2, 3]) if likely < 25 else np.array([0, 1, -1]) * 0.12 * likely
        found = []
        for offset in offsets:
            count = int(np.rint(likely + offset))
            if not 0 < count <= self.capacity + 1:
                continue
            found += [self.ring(count, inside) for inside, counts in RINGS.items() if count in counts]
            # A lattice sheds or gains a vortex at its rim with ease, so every other count will do.
            if (count > 9 and (likely >= 25 or offset % 2 == 0)) or (2 < count <= 9 and abs(self.axes[0]) > 1.05):
                found += [self.lattice(count, centre) for centre in LATTICE_CENTRES]
            if 3 < count < 25:
                found.append(self.scattered(count, count))
        return found

    def variations(self, u: Array) -> Iterator[Start]:
        """A state with one vortex more or one fewer, which no descent gives since the rim is a barrier."""
        spacing = np.sqrt(2 * np.pi / self.flux)
        rim = self._stretched(np.sqrt(2 * self.capacity / self.flux) * np.exp(0.7j))
        for where, place in (("near the centre", 0.1 * spacing * np.exp(1j)), ("near the rim", 0.65 * rim)):
            factor = vortex(self.z - place, 0.2 * spacing)
            yield Start(f"one more {where}", u * factor)
            yield Start(f"one fewer {where}", u * factor.conj())


def vortex(z: Array, core: float) -> Array:
    return z / np.sqrt(z.real**2 + z.imag**2 + core**2)
