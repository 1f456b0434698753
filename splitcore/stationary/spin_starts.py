"""Starts for a cloud whose interaction turns its components into each other.

A descent never fills a component that a symmetry keeps empty. So each phase with empty components gets a start of its
own, and comes out exactly; and a state that may be a saddle for that reason is given a little of every component.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from splitcore.arrays import Array
from splitcore.stationary.functional import Functional, total_density

ADMIXTURE = 0.2
"""The amplitude of each component that is added, against that of the cloud. Much less would grow too slowly."""


def evenly_shared(functional: Functional, u: Array) -> Array:
    """The same density, with as much in each component."""
    return functional.normalised(np.sqrt(total_density(u)))


def occupations(functional: Functional, u: Array) -> Iterator[tuple[str, Array]]:
    """The density of `u` in each set of components, with a name. The smallest sets come first, and so win a tie."""
    even, components = evenly_shared(functional, u), range(functional.component_count)
    for count in components:
        for chosen in combinations(components, count + 1):
            name = f"components {', '.join(map(str, chosen))}" if count else f"component {chosen[0]} alone"
            yield name, even * functional.per_component(np.isin(components, chosen))


def with_every_component(functional: Functional, u: Array) -> Array:
    """`u` with a little added to each component, so that they may fill each other's vortices, if they are exchanged."""
    if functional.interaction.exchange is None:
        return u
    phases = np.exp(1j * np.arange(functional.component_count) ** 2)  # any that have no symmetry
    return u + ADMIXTURE * functional.per_component(phases) * np.sqrt(total_density(u))
