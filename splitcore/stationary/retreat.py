"""Keeping a descent away from densities at which the nonlinearity has no value, as √(1 − n) has none above 1.

A step that would go there is cut short. If that happens again and again, the descent is jammed, though its minimum may
lie well below those densities. The cloud is then spread out, to come at it from the thin side.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.stationary.nonlinearity import UndefinedDensity

JAMMED_STEPS = 12
"""So many short steps in a row are a jam: each about halves the way that is left to the last density with a value."""

MOST_RETREATS = 3
"""A descent that jams once more than this is blocked: the energy does fall toward those densities."""

SPREADING_POWER = 0.7
MOST_SPREADINGS = 20
"""The amplitude is raised to this power, which widens a Gaussian by a fifth. After so many times it fills any box."""

HOW_TO_GET_ROUND = "give a guess that is close to the state, lower the mass, or define the nonlinearity there too"

Built = TypeVar("Built")


class Retreat:
    """Follows the steps of one descent."""

    def __init__(self, project: Callable[[Array], Array] | None) -> None:
        self._project = project
        self._short_steps = self._jams = 0

    def jams(self, step_was_cut_short: bool) -> bool:
        self._short_steps = self._short_steps + 1 if step_was_cut_short else 0
        if self._short_steps < JAMMED_STEPS:
            return False
        self._short_steps, self._jams = 0, self._jams + 1
        return True

    @property
    def is_blocked(self) -> bool:
        return self._jams > MOST_RETREATS

    def spread(self, u: Array) -> Array:
        """A wider and flatter field with the same phase and symmetries. It is not normalised."""
        u = np.abs(u) ** SPREADING_POWER * np.exp(1j * np.angle(u))
        return u if self._project is None else self._project(u)

    def until_defined(self, build: Callable[[Array], Built], u: Array) -> Built:
        """`build(u)`, with the field spread as far as it takes for f to have a value everywhere."""
        for _ in range(MOST_SPREADINGS):
            try:
                return build(u)
            except UndefinedDensity as error:
                complaint, u = str(error), self.spread(u)
        raise InputError(f"{complaint}. The search passed through those densities; {HOW_TO_GET_ROUND}")
