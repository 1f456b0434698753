"""Ground states, their errors and warnings, and vortices are the same in any units."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pytest

import splitcore as sc
from splitcore.plugin import Equation, Interaction, Potential


class Units(NamedTuple):
    length: float = 1.0
    time: float = 1.0
    amplitude: float = 1.0
    hbar: float = 1.0


class Gas(Equation):
    """iħ∂ₜψ = −ħ²Δψ/2m + ½mω²x²ψ − F·x₁ψ − ΩL₃ψ + (W + g|ψ|²)ψ, with W given as W/ħ."""

    planck: float
    particle_mass: float
    frequency: float
    rotation: float
    force: float
    strength: Any
    potential: Potential = None

    def symbol(self, x, xi):
        m, p = self.particle_mass, self.planck * xi
        energy = p @ p / (2 * m) + m * self.frequency**2 * (x @ x) / 2 - self.force * x[0]
        if self.rotation:
            energy -= self.rotation * (x[0] * p[1] - x[1] * p[0])
        return 1j * energy / self.planck

    def remainder(self, grid):
        return Interaction(self.potential, self.strength / self.planck)

    def components(self):
        return len(self.strength) if np.ndim(self.strength) else None

    def hbar(self):
        return self.planck


def outcome(units, shape, radius, *, periodic=None, potential=None, guess=None, tol=None, **numbers):
    """What a problem, stated with ħ = m = 1, gives in these units; converted back."""
    length, time, amplitude, hbar = units
    energy, mass = hbar / time, amplitude**2 * length ** len(shape)
    grid = sc.Grid(shape, radius * length, numbers.get("center", 0) * length, periodic)
    mesh = [x / length for x in grid.mesh()]
    gas = Gas(
        planck=hbar,
        particle_mass=hbar * time / length**2,
        frequency=numbers.get("frequency", 1) / time,
        rotation=numbers.get("rotation", 0) / time,
        force=numbers.get("force", 0) * energy / length,
        strength=np.multiply(numbers.get("beta", 0), energy / amplitude**2),
        potential=None if potential is None else potential(*mesh) / time,
    )
    options = {"guess": None if guess is None else amplitude * guess(*mesh), "tol": tol and tol * energy}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            state = sc.ground_state(gas, grid, mass=mass, **options)
        except sc.InputError as error:
            return {"words": [without_numbers(error)]}
    words = [state.attrs["kind"], state.attrs["meaning"], *(without_numbers(each.message) for each in caught)]
    found = {"words": words, "energy": state.energy / (energy * mass), "mu": state.chemical_potential / energy}
    if len(shape) == 2:
        found["charges"] = sc.vortices(grid, state).charge
    if state.attrs["kind"] != "degenerate":
        found["modulus"] = abs(state.u) / amplitude
    return found


def without_numbers(message):
    return re.sub(r"(?<![\w.])-?\d[\d.]*(e[-+]\d+)?", "#", str(message))


def case(expected, *grid, slow=False, **problem):
    return pytest.param(expected, grid, problem, marks=[pytest.mark.slow] if slow else [], id=expected)


def random_units(seed, count):
    """The extremes, in a random combination, and then anything between."""
    random = np.random.default_rng(seed)
    exponents = [random.choice([-20.0, 20.0], 4), *random.uniform(-20, 20, (count - 1, 4))]
    return [Units(*(10**each).tolist()) for each in exponents]


@pytest.mark.parametrize(
    ("expected", "grid", "problem"),
    [
        case("lowest found", (96,), 10, beta=20, center=0.3),
        case("lowest found", (96,), 10, beta=20, tol=1e-9),
        case("lowest found", (128,), 20, beta=-2, frequency=0),
        case("lowest found", (48,), 8, beta=-1, frequency=0, periodic=True, slow=True),
        case("lowest found", (96,), 7, beta=-2, frequency=0, potential=lambda x: (x**2 - 4) ** 2 / 4),
        case("lowest found", (96,), 7, beta=-2, frequency=0, potential=lambda x: (x**2 - 9) ** 2 / 4 + x / 9),
        case("lowest found", (128,), 10, beta=[[50, 80], [80, 50]]),
        case("lowest found", (192,), 14, frequency=0, potential=lambda x: 10 * (1 - np.exp(-x)) ** 2),
        case("lowest found", (40, 40), 6, beta=60, rotation=0.6, slow=True),
        case("lowest found", (16, 16, 16), 5, beta=5),
        case("degenerate", (40, 40), 7, rotation=1),
        case("metastable", (256,), 60, frequency=0, force=0.01, potential=lambda x: -1 / np.sqrt(x**2 + 2)),
        case("odd in x1", (128,), 10, beta=10, center=0.3, guess=np.tanh),
        case(
            "winding 2",
            (40, 42),
            7,
            center=0.1,
            guess=lambda x, y: (x + 1j * y) ** 2 / np.cosh(x * x + y * y),
            slow=True,
        ),
        case("touches the edge", (64,), 5, beta=100),
        case("highest modes", (24,), 8, beta=100),
        case("rotation is at or past", (16, 16), 6, beta=10, rotation=1),
        case("fill the box", (32,), 6, beta=1, frequency=0),
        case("without bound", (32,), 6, frequency=0, force=1),
        case("lowest at the edge", (32,), 6, potential=lambda x: -(x**2)),
        case("spreads to the edge", (64,), 6, beta=50, frequency=0, potential=lambda x: -np.exp(-(x**2))),
        case("past the threshold", (16, 16), 6, beta=-5.86),
        case("collapses to a few cells", (16, 16, 16), 4, beta=-12),
        case("too coarse", (32,), 20, beta=-20, frequency=0),
        case("singular at", (32,), 8, potential=lambda x: -1 / np.maximum(abs(x), 1e-6)),
    ],
)
def test_the_search_has_the_same_outcome_in_any_units(expected, grid, problem):
    reference = outcome(Units(), *grid, **problem)
    assert expected in " ".join(reference["words"])
    for units in random_units(seed=[*grid[0], len(expected)], count=3):
        rescaled = outcome(units, *grid, **problem)
        assert rescaled["words"] == reference["words"], units
        for name in reference.keys() - {"words"}:
            tolerance = 1e-6 if name == "modulus" else 1e-8
            np.testing.assert_allclose(rescaled[name], reference[name], atol=tolerance, err_msg=f"{name} in {units}")


@pytest.mark.parametrize("units", random_units(seed=0, count=6))
def test_vortices_are_the_same_in_any_units(units):
    grid = sc.Grid((60, 71), np.multiply((6, 7), units.length), np.multiply((0.3, -0.2), units.length))
    x, y = (each / units.length for each in grid.mesh())
    z = x + 1j * y
    u = (z + 1) * (z - 0.5 - 0.7j).conj() ** 2 * (7 - abs(z) ** 2) * np.exp(-(abs(z) ** 2) / 2)
    found = sc.vortices(grid, units.amplitude * u).sortby("x1")
    assert found.charge.values.tolist() == [1, -2]
    np.testing.assert_allclose((found.x1 + 1j * found.x2) / units.length, [-1, 0.5 + 0.7j], atol=0.01)
