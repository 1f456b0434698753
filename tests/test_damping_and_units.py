"""iħ∂ₜψ = (1 − i·damping)(H − μ)ψ, in any units."""

import math

import numpy as np
import pytest
from oracle import blob, distance
from scipy.integrate import solve_ivp

import splitcore as sc

LINE = sc.Grid((96,), 10)
PLANE = sc.Grid((54, 48), (8, 7.5))
RING = sc.Grid((12, 10), np.pi, periodic=True)
HBAR, MASS, FREQUENCY, ATOMS = 1.054571817e-34, 1.443160648e-25, 2 * np.pi * 50, 1e5
LENGTH, ENERGY = math.sqrt(HBAR / (MASS * FREQUENCY)), HBAR * FREQUENCY


@pytest.mark.parametrize("backend", ["fused", "reference"])
@pytest.mark.parametrize("as_function", [False, True])
def test_a_uniform_gas_relaxes_along_the_logistic_curve(backend, as_function):
    """With μ given as a potential, the local flow is the whole equation, and is exact for any step."""
    cubic = {"nonlinearity": lambda n: 2 * n} if as_function else {"beta": 2}
    equation = sc.equation("schrodinger", damping=0.3, potential=lambda x, y: -5 + 0 * x, **cubic)
    u = sc.Propagator(equation, RING, 0.5, backend=backend).advance(np.full(RING.shape, 0.5), 2)
    density = 2.5 / (1 + 9 * np.exp(-3))
    assert u == pytest.approx(np.sqrt(density) * np.exp(1j * np.log(density / 0.25) / 0.6), rel=1e-9)


def damped_by_lines(grid, u, t_end, damping, rest):
    """`rest(t, u)` is (H − μ)u without the kinetic term."""
    k = grid.wavenumbers[0]

    def slope(t, flat):
        field = flat.reshape(u.shape)
        return (-(1j + damping(t)) * (np.fft.ifft(k**2 / 2 * np.fft.fft(field)) + rest(t, field))).ravel()

    return solve_ivp(slope, (0, t_end), u.ravel(), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1].reshape(u.shape)


X = LINE.axes[0]
BETAS = np.array([[2, 1.2], [1.2, 3]])


@pytest.mark.parametrize(
    ("name", "parameters", "rest"),
    [
        ("gpe", {"beta": 3}, lambda t, u: 3 * abs(u) ** 2 * u),
        (
            "gpe",
            {"beta": 3, "potential": lambda x, t: np.cos(x - t) - 0.2j, "nonlinearity": lambda n: (1 - 1j) * n**2},
            lambda t, u: (np.cos(X - t) - 0.2j + 3 * abs(u) ** 2 + (1 - 1j) * abs(u) ** 4) * u,
        ),
        ("mixture", {"beta": BETAS, "rabi": 0.7}, lambda t, u: BETAS @ abs(u) ** 2 * u + 0.7 * u[::-1]),
    ],
    ids=["cubic", "all at once", "mixture"],
)
@pytest.mark.parametrize("damping", [0.2, lambda t: 0.4 * t], ids=["constant", "ramped"])
def test_damping_keeps_order_2(name, parameters, rest, damping):
    u = blob(1)(X) if name == "gpe" else np.stack([blob(1)(X), 0.5 * blob(1)(-X)])
    rate = damping if callable(damping) else lambda t: damping
    exact = damped_by_lines(LINE, u, 0.5, rate, lambda t, u: (X**2 / 2 - 2) * u + rest(t, u))
    equation = sc.equation(name, damping=damping, chemical_potential=2, **parameters)
    coarse, fine = (distance(sc.Propagator(equation, LINE, 0.5 / n).advance(u, n, t=0), exact) for n in (20, 40))
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_damping_drains_the_grand_energy_and_ends_in_the_ground_state():
    shared = {"beta": 5, "omega": 0.3, "gamma": (1, 1.2)}
    equation, grid = sc.equation("gpe", damping=0.5, chemical_potential=2, **shared), sc.Grid((64, 60), (8, 7.5))
    run = sc.solve(equation, grid, blob(2), t_end=20, dt=0.01, sample_every=0.1)
    assert run.energy[0] == sc.measure(sc.equation("gpe", **shared), grid, blob(2)).energy
    assert np.diff(run.energy - 2 * run.mass).max() < 1e-7
    state = sc.ground_state(equation, grid, mass=run.mass[-1].item())
    assert state.chemical_potential == pytest.approx(2, abs=1e-3)


def test_a_chemical_potential_alone_only_turns_the_phase():
    runs = [
        sc.solve(sc.equation("gpe", beta=1, chemical_potential=mu), LINE, blob(1), t_end=1, dt=0.05, order=4)
        for mu in (0, 3)
    ]
    assert distance(runs[1].u[-1], np.exp(3j) * runs[0].u[-1]) < 1e-13
    np.testing.assert_allclose(runs[1].energy, runs[0].energy, rtol=1e-13)


def problem_in(name, length, energy, hbar, atoms):
    """One problem in the units in which the scaled length, energy, ħ and mass ∫|ψ|² have these values."""
    ndim = 3 if name == "dipolar_gpe" else 2
    frequency, density = energy / hbar, atoms / length**ndim
    grid = sc.Grid((40, 36, 32)[:ndim], np.array([6.5, 6, 5.5][:ndim]) * length, center=0.2 * length)
    parameters = {
        "particle_mass": hbar**2 / (energy * length**2),
        "hbar": hbar,
        "damping": 0.05,
        "chemical_potential": 2 * energy,
        "beta": 2 * energy / density,
        "center": 0.1 * length,
        "force": lambda t: 0.3 * np.cos(frequency * t) * energy / length,
        "potential": lambda *x: 0.2 * energy * np.cos(x[0] / length),
        "nonlinearity": lambda n: (0.3 - 0.1j) * energy * (n / density) ** 2,
    }
    if name == "schrodinger":
        parameters |= {"trap": 0.5 * energy / length**2, "rotation": np.array([[0, 0.3], [-0.3, 0]]) * frequency}
    else:
        parameters |= {"gamma": np.array([1, 1.1, 1.2][:ndim]) * frequency, "omega": 0.3 * frequency}
    u = np.sqrt(density) * blob(ndim)(*(x / length for x in grid.mesh()))
    if name == "dipolar_gpe":
        parameters["dipolar"] = energy / density
    if name == "mixture":
        del parameters["nonlinearity"]
        parameters |= {"beta": BETAS * energy / density, "rabi": 0.4 * energy}
        u = np.stack([u, 0.5 * u])
    return sc.equation(name, **parameters), grid, u


@pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
@pytest.mark.parametrize("name", ["schrodinger", "gpe", "mixture", pytest.param("dipolar_gpe", marks=pytest.mark.slow)])
def test_a_run_in_si_is_the_scaled_one(name):
    scaled = sc.solve(*problem_in(name, 1, 1, 1, 1), t_end=0.04, dt=0.01)
    si = sc.solve(*problem_in(name, LENGTH, ENERGY, HBAR, ATOMS), t_end=0.04 / FREQUENCY, dt=0.01 / FREQUENCY)
    amplitude = math.sqrt(ATOMS / LENGTH ** len(scaled.axis))
    units = {"u": amplitude, "mass": ATOMS, "energy": ATOMS * ENERGY, "angular_momentum": ATOMS * HBAR, "width": LENGTH}
    for key, unit in units.items():
        assert distance(si[key].values / unit, scaled[key].values) < 1e-12, key
    assert si.error_estimate == pytest.approx(scaled.error_estimate, rel=1e-4)
    assert si.aliasing_estimate == pytest.approx(scaled.aliasing_estimate, rel=1e-3)


def test_a_heavy_packet_moves_at_its_momentum_over_its_mass():
    equation = sc.equation("schrodinger", particle_mass=4, hbar=0.5, force=2)
    run = sc.solve(equation, sc.Grid((160,), 12), lambda x: np.exp(-(x**2) / 2 + 3j * x), t_end=1, dt=0.5)
    assert run.center[-1].item() == pytest.approx(0.5 * 3 / 4 + 2 / (2 * 4), abs=1e-12)
    assert equation.hbar() == 0.5


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"damping": -0.1}, "damping must not be negative"),
        ({"damping": lambda t: 0.5 - t}, "damping must not be negative"),
        ({"particle_mass": 0}, "particle_mass must be positive"),
        ({"particle_mass": -1}, "particle_mass must be positive"),
        ({"hbar": 0}, "'hbar'.*positive"),
        ({"hbar": np.cos}, "'hbar'.*constant"),
    ],
)
def test_bad_constants_are_refused_before_the_run(parameters, message, tmp_path):
    with pytest.raises(sc.InputError, match=message):
        sc.solve(sc.equation("gpe", beta=1, **parameters), LINE, blob(1), t_end=1, dt=0.1, output=tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())


def test_no_grid_is_suggested_for_a_seed_that_grows_to_an_unknown_size():
    equation = sc.equation("gpe", beta=10, damping=0.1, chemical_potential=10)
    grid = sc.Grid((160,), 10)
    with pytest.raises(sc.InputError, match="grows until"):
        sc.suggest_grid(equation, grid, lambda x: np.exp(-(x**2) / 2), t_end=20, tol=1e-8)
    grown = sc.ground_state(equation, grid, mass=6)  # by Thomas and Fermi, μ = 10 holds a mass of 5.96
    with pytest.warns(UserWarning, match="only an estimate"):
        assert sc.suggest_grid(equation, grid, grown, t_end=20, tol=1e-8).radius[0] > 7
