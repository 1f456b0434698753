"""No threshold has units: a run in other units of length, time and amplitude gives the same answers and warnings."""

import re
import warnings

import numpy as np
import pytest

import splitcore as sc
from splitcore.plugin import Equation, Interaction, Number, Potential


class Particle(Equation):
    """iħ∂ₜψ = (−ħ²Δ/2m + ½mω²x² + W + g|ψ|²)ψ"""

    mass: Number
    planck: Number
    frequency: Number
    strength: Number
    potential: Potential

    def symbol(self, x, xi):
        return 0.5j * (self.planck / self.mass * (xi @ xi) + self.mass * self.frequency**2 / self.planck * (x @ x))

    def remainder(self, grid):
        return Interaction(self.potential / self.planck, self.strength / self.planck)

    def hbar(self):
        return self.planck


SOUND = {"size": 128, "radius": 11, "frequency": 1, "beta": 1, "speed": 1, "potential": lambda x, t: np.cos(x)}
CASES = {
    "sound": ({}, {"dt": 0.01}),
    "tol": ({}, {"tol": 1e-7}),
    "long step": ({"potential": lambda x, t: 9 * np.cos(x), "size": 256}, {"dt": 0.2}),
    "coarse": ({"potential": lambda x, t: 30 * np.cos(7 * x)}, {"dt": 0.004}),
    "fast packet": ({"speed": 33}, {"dt": 0.01}),
    "small box": ({"radius": 4.1, "frequency": 0}, {"dt": 0.01}),
    "absorber": ({"potential": lambda x, t: -2j * np.exp(-(x**2))}, {"dt": 0.01}),
    "pulse": ({"potential": lambda x, t: 90 * np.sin(x) * (0.431 < t < 0.439)}, {"dt": 0.047}),
}


def solved(name, length, time, amplitude, mass):
    """The result in the original units, and the numbers in the warning with what is left of its text."""
    changes, step = CASES[name]
    given, energy = SOUND | changes, mass * length**2 / time**2

    def potential(x, t):
        return energy * given["potential"](x / length, t / time)

    equation = Particle(
        mass=mass,
        planck=energy * time,
        frequency=given["frequency"] / time,
        strength=given["beta"] * energy / amplitude**2,
        potential=potential if name == "pulse" else lambda x: potential(x, 0),
    )

    def initial(x):
        return amplitude * np.exp(-((x / length - 0.7) ** 2) / 2 + 1j * given["speed"] * x / length)

    grid = sc.Grid((given["size"],), given["radius"] * length, 0.3 * length)
    step = {"dt": step["dt"] * time} if "dt" in step else step
    with warnings.catch_warnings(action="ignore", category=sc.ResolutionWarning):
        run = sc.solve(equation, grid, initial, t_end=time, **step)
    text = run.attrs["resolution"]
    advice = [float(each) / time for each in re.findall(r"such as dt = ([^,]+)", text)]
    advice += [float(each) / length for each in re.findall(r"to about ([^,]+)", text)]
    advice += map(float, re.findall(r"such as ([0-9]+)", text))
    return {
        "u": run.u.values[-1] / amplitude,
        "energy": run.energy.values[-1] / (energy * amplitude**2 * length),
        "dt": run.attrs["dt"] / time,
        "estimates": [run.attrs["error_estimate"], run.attrs["aliasing_estimate"]],
        "advice": advice,
        "words": re.sub(r"-?[0-9][0-9.e+-]*", "#", text),
    }


@pytest.mark.parametrize("name", CASES)
def test_a_run_is_the_same_in_any_units(name):
    expected = solved(name, 1, 1, 1, 1)
    assert (expected["words"] == "resolved") == (name in ("sound", "tol", "absorber", "pulse"))
    rng = np.random.default_rng(list(CASES).index(name))
    for units in (10.0 ** rng.choice([-20, 20], 4), 10 ** rng.uniform(-20, 20, 4)):
        found = solved(name, *units.tolist())
        assert found["words"] == expected["words"]
        for key in ("u", "energy", "dt"):
            np.testing.assert_allclose(found[key], expected[key], rtol=0, atol=1e-9 * np.abs(expected[key]).max())
        np.testing.assert_allclose(found["estimates"], expected["estimates"], rtol=0.01, atol=1e-10)
        np.testing.assert_allclose(found["advice"], expected["advice"], rtol=0.1)  # it is given to two digits
