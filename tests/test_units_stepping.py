"""Steps, the default method and suggested grids are the same in any units of length, time, action and amplitude."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from oracle import blob, distance, hamiltonian, random_symbol

import splitcore as sc
from splitcore.plugin import Equation, Interaction, Method, Number, Part, PerAxis, Potential, invert

METHODS = [None, "esqm", "esr", "kinetic", "streaming", "general", "nufft", "strang", "bw"]
PLANE = sc.Grid((80, 72), (11, 10), (0.3, 0))
KFP = np.diag([0, 1, 0, 1]) + 1j * np.outer([0, 1, 0, 0], [0, 0, 1, 0])


class Particle(Equation):
    """iħ∂ₜψ = Σ(−ħ²∂ⱼ²/2mⱼ + ½mⱼωⱼ²xⱼ² − Fⱼxⱼ)ψ + (W + ħδ + g|ψ|²)ψ"""

    planck: Number
    mass: PerAxis
    frequency: PerAxis
    force: PerAxis
    g: Number = 0
    potential: Potential = None
    detuning: Potential = None

    def symbol(self, x, xi):
        kinetic = (self.planck**2 / (2 * self.mass) * xi) @ xi
        return 1j / self.planck * (kinetic + (self.mass * self.frequency**2 / 2 * x) @ x - self.force @ x)

    def remainder(self, grid):
        if self.potential is None:
            return None
        return Interaction(self.potential / self.planck + self.detuning, self.g / self.planck)

    def hbar(self):
        return self.planck


class Units(NamedTuple):
    length: np.ndarray
    time: float
    action: float
    amplitude: float

    def grid(self, grid):
        return sc.Grid(grid.shape, grid.radius * self.length, grid.center * self.length)


NATURAL = Units(np.ones(2), 1.0, 1.0, 1.0)


def random_units(seed):
    """Up to 1e±20, and no powers of ten. In every other draw the two axes are as far apart as can be."""
    exponents = np.random.default_rng(seed).uniform(-20, 20, 5)
    if seed % 2:
        exponents[:2] = np.sign(exponents[0]) * np.array([19.7, -19.4])
    return Units(10 ** exponents[:2], *10 ** exponents[2:])


def particle(units, driven=False, nonlinear=False):
    length, time, energy = units.length, units.time, units.action / units.time
    parameters = {"frequency": np.array([1.1, 0.8]) / time, "force": np.array([0.4, 1e-9]) * energy / length}
    if driven:  # a kink in one coefficient and a jump in another, whose sizes have nothing in common
        parameters["frequency"] = lambda t: np.array([1 + min(t / time, 0.13), 0.8]) / time
        parameters["force"] = lambda t: np.array([0.4, 0.5 if t / time > 0.37 else 0]) * energy / length
    if nonlinear:
        parameters["g"] = energy / units.amplitude**2
        parameters["potential"] = lambda x, y: energy * np.exp(-((x / length[0]) ** 2) / 4)
        parameters["detuning"] = lambda x, y: np.cos(y / length[1]) / time
    if driven and nonlinear:
        parameters["g"] = lambda t: (1 if t / time > 0.29 else 0.2) * energy / units.amplitude**2
        parameters["potential"] = lambda x, y, t: (energy if t / time > 0.07 else 0) * np.cos(x / length[0])
        parameters["detuning"] = lambda x, y, t: (1 if t / time < 0.44 else 0) * np.cos(y / length[1]) / time
    return Particle(planck=units.action, mass=np.array([1, 1.3]) * units.action * time / length**2, **parameters)


def quadratic(Q, Y=0, c=0):
    def equation(units):
        scale = np.concatenate([1 / units.length, units.length])
        return sc.equation(
            "quadratic", Q=Q * np.outer(scale, scale) / units.time, Y=Y * scale / units.time, c=c / units.time
        )

    return equation


def transport(M, Y=0):
    return quadratic(hamiltonian(-np.array(M), np.zeros((2, 2)), 0), Y)


def kramers(frequency):
    """Its axes are x and v, so the unit of time follows from theirs."""

    def equation(units):
        (length, speed), temperature = units.length, 0.8
        rate = speed / length
        return sc.equation("kramers", friction=rate, frequency=frequency * rate, temperature=temperature * speed**2)

    return equation


def tied_damping():
    rng = np.random.default_rng(3)
    tied = rng.uniform(-0.3, 0.3, (4, 3))
    return quadratic(tied @ tied.T + 0.3j * np.eye(4), tied @ rng.uniform(-0.3, 0.3, 3))


EQUATIONS = {
    "particle": particle,
    "driven particle": lambda units: particle(units, driven=True),
    "condensate": lambda units: particle(units, nonlinear=True),
    "driven condensate": lambda units: particle(units, driven=True, nonlinear=True),
    "rotation": transport([[0, 1], [-1, 0]], np.array([0, 0, 1e-9j, 0.2j])),
    "weak coupling": transport([[0.3, 1e-12], [0.5, -0.2]]),
    "kfp": quadratic(KFP),
    "kramers": kramers(1.2),
    "free kramers": kramers(0),
    "tied damping": tied_damping(),
    **{
        f"random {kind}": quadratic(*random_symbol(np.random.default_rng(len(kind)), 2, kind))
        for kind in ("hamiltonian", "schrodinger", "real")
    },
}
NAMES = [pytest.param(name, marks=pytest.mark.slow) if "driven" in name else name for name in EQUATIONS]


def fitted(units, name):
    return units._replace(time=units.length[0] / units.length[1]) if "kramers" in name else units


def outcome(name, method, units):
    """The method taken and the field in natural units; or None if the method refuses."""
    units = fitted(units, name)
    try:
        plan = sc.Propagator(EQUATIONS[name](units), units.grid(PLANE), 0.25 * units.time, method=method)
    except sc.InputError:
        return None
    return plan.factors.method, plan.advance(units.amplitude * blob(2)(*PLANE.mesh()), 2, t=0) / units.amplitude


@pytest.mark.parametrize("name", NAMES)
def test_every_method_gives_the_same_field_in_any_units(name):
    naturals = {method: outcome(name, method, NATURAL) for method in METHODS}
    assert any(naturals.values())
    for seed, method in product((len(name), len(name) + 1), METHODS):
        natural, units = naturals[method], random_units(seed)
        rescaled = outcome(name, method, units)
        assert (rescaled and rescaled[0]) == (natural and natural[0]), (method, units)
        if natural:
            assert distance(rescaled[1], natural[1]) < 1e-11, (method, units)


def test_a_particle_in_si_meets_the_oracle():
    rubidium = Units(np.array([1.08e-6, 1.08e-6]), time=1.6e-3, action=1.054571817e-34, amplitude=3e8)
    Q = hamiltonian(np.zeros((2, 2)), np.diag([1.1**2, 1.3 * 0.8**2]) / 2, [1, 1 / 1.3])
    exact = blob(2).evolved(0.5, Q, [-0.4j, -1e-9j, 0, 0])(*PLANE.mesh())
    assert distance(outcome("particle", None, rubidium)[1], exact) < 1e-11


@pytest.mark.filterwarnings("ignore:.*only an estimate")
@pytest.mark.parametrize("name", NAMES)
def test_the_same_grid_is_suggested_in_any_units(name):
    def suggested(units):
        units = fitted(units, name)
        initial = units.amplitude * blob(2, center=np.array([2.5, 0]))(*PLANE.mesh())
        grid = sc.suggest_grid(EQUATIONS[name](units), units.grid(PLANE), initial, t_end=units.time, tol=1e-8)
        return np.concatenate([grid.shape, grid.radius / units.length, grid.center / units.length])

    natural = suggested(NATURAL)
    for seed in (len(name), len(name) + 1):
        np.testing.assert_allclose(suggested(random_units(seed)), natural, rtol=1e-12, atol=1e-12)


def test_a_method_may_not_leave_out_a_term_that_is_small_only_in_these_units():
    class Forgetful(Method):
        def split(self, symbol):
            return [Part(symbol.potential)]

    units = NATURAL._replace(length=np.array([1e-9, 1e-9]))
    with pytest.raises(sc.InputError, match="leave out the terms"):
        sc.Propagator(particle(units), units.grid(PLANE), 0.1, method=Forgetful())


@pytest.mark.parametrize("angle", [1e-9, 1, np.pi / 2, np.pi])
@pytest.mark.parametrize("seed", range(4))
def test_a_flow_is_inverted_to_round_off_in_any_units(angle, seed):
    cos, sin = np.cos(angle), np.sin(angle)
    flow = np.array([[1, 0, 0], [1e-9, cos, sin], [0.7, -sin, cos]])
    scale = np.r_[1, random_units(seed).length]
    to_units = np.outer(scale, 1 / scale)
    inverse = np.eye(3) + invert((flow - np.eye(3)) * to_units) / to_units
    assert distance(inverse @ flow, np.eye(3)) < 1e-15
