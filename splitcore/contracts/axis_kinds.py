"""What an equation in phase space declares of its axes."""

from dataclasses import dataclass

import numpy as np

from splitcore.arrays import Array

KINDS = POSITION, PERIODIC_POSITION, VELOCITY = "position", "periodic position", "velocity"


@dataclass(frozen=True)
class AxisKinds:
    kinds: tuple[str, ...]

    @property
    def is_periodic(self) -> Array:
        """Whether each axis surely is. A plain position may be so too."""
        return np.array(self.kinds) == PERIODIC_POSITION

    @property
    def is_velocity(self) -> Array:
        return np.array(self.kinds) == VELOCITY

    @property
    def has_ripples(self) -> bool:
        """Whether a field is a uniform distribution of velocities, plus waves along periodic positions."""
        return bool(self.is_periodic.any() and self.is_velocity.any())

    @property
    def long_names(self) -> list[str]:
        """x and v, numbered where there are several; none if no axis is a velocity."""
        letters = ["v" if kind == VELOCITY else "x" for kind in self.kinds]
        names = [
            f"{letter}{letters[: j + 1].count(letter)}" if letters.count(letter) > 1 else letter
            for j, letter in enumerate(letters)
        ]
        return names if VELOCITY in self.kinds else []
