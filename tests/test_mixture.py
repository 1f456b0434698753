"""Mixtures, against closed forms and the method of lines."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import splitcore as sc

BETA = np.array([[5.0, 7.0], [7.0, 3.0]])
LINE = sc.Grid((96,), radius=9, center=0.3)


def packets(x):
    return np.array([np.exp(-((x - 0.7) ** 2) / 2 + 0.5j * x), 0.6 * np.exp(-((x + 0.4) ** 2) / 1.5)])


def by_lines(grid, initial, beta, rabi, t_end, omega=0.0):
    """The equation as it is printed, by NumPy's transforms and an adaptive Runge–Kutta method."""
    mesh = grid.mesh()
    xi = np.ix_(*(2 * np.pi * np.fft.fftfreq(n, 2 * r / n) for n, r in zip(grid.shape, grid.radius, strict=True)))
    axes = tuple(range(1, initial.ndim))

    def rate(t, flat):
        u = flat.reshape(initial.shape)
        modes = np.fft.fftn(u, axes=axes)
        h = np.fft.ifftn(sum(k**2 for k in xi) / 2 * modes, axes=axes) + rabi(t) * u[::-1]
        h += (sum(x**2 for x in mesh) / 2 + np.tensordot(beta, abs(u) ** 2, 1)) * u
        if omega:
            p1, p2 = (np.fft.ifftn(k * modes, axes=axes) for k in xi)
            h -= omega * (mesh[0] * p2 - mesh[1] * p1)
        return -1j * h.ravel()

    flat = solve_ivp(rate, (0, t_end), initial.ravel(), "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return flat.reshape(initial.shape)


@pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
@pytest.mark.parametrize("rabi", [0.0, 1.3, lambda t: 1 + np.sin(3 * t)], ids=["uncoupled", "coupled", "driven"])
@pytest.mark.slow
def test_every_order_holds(rabi):
    initial = packets(LINE.axes[0])
    exact = by_lines(LINE, initial, BETA, rabi if callable(rabi) else lambda t: rabi, 0.5)
    mixture = sc.equation("mixture", beta=BETA, rabi=rabi)
    for order, steps in ((2, 32), (4, 16), (6, 8)):
        runs = [sc.solve(mixture, LINE, initial, t_end=0.5, dt=0.5 / n, order=order) for n in (steps, 2 * steps)]
        coarse, fine = (abs(run.u[-1].values - exact).max() for run in runs)
        assert np.log2(coarse / fine) > order - 0.2


def test_three_rotating_components_follow_the_equation():
    grid = sc.Grid((56, 60), radius=(7.5, 8), center=(0.2, -0.1))
    x, y = grid.mesh()
    beta = np.array([[2, 1, -0.5], [1, 3, 0.2], [-0.5, 0.2, 1]])
    initial = np.array([0.6 * np.exp(-((x - a) ** 2 + (y + a / 2) ** 2) / 2 + 0j) for a in (-0.5, 0.1, 0.6)])
    run = sc.solve(sc.equation("mixture", beta=beta, omega=0.4), grid, initial, t_end=0.2, dt=0.02, order=6)
    assert abs(run.u[-1].values - by_lines(grid, initial, beta, lambda t: 0, 0.2, omega=0.4)).max() < 1e-8
    assert run.mass.dims == ("sample_time", "component")
    assert np.ptp(run.mass.values, axis=0).max() < 1e-12
    assert np.ptp(run.energy.values) < 1e-9


def test_populations_follow_rabis_formula_when_all_interactions_are_equal():
    mixture = sc.equation("mixture", beta=np.full((2, 2), 2.0), rabi=0.8)
    run = sc.solve(mixture, LINE, [lambda x: np.exp(-(x**2) / 2) / np.pi**0.25, 0], t_end=2, dt=0.01)
    np.testing.assert_allclose(run.mass[:, 1], np.sin(0.8 * run.sample_time) ** 2, atol=1e-12)


def test_a_miscible_ground_state_is_that_of_one_component():
    grid = sc.Grid((128,), radius=10)
    one = sc.ground_state(sc.equation("gpe", beta=20), grid)
    # These populations make both components feel the mean field 20|ψ|².
    two = sc.ground_state(sc.equation("mixture", beta=[[50, 10], [10, 70 / 3]]), grid, mass=(0.25, 0.75))
    np.testing.assert_allclose(two.u, np.sqrt([[0.25], [0.75]]) * one.u.values, atol=1e-9)
    np.testing.assert_allclose(two.chemical_potential, [one.chemical_potential] * 2, atol=1e-9)
    assert float(two.energy) == pytest.approx(float(one.energy), abs=1e-11)


@pytest.mark.parametrize("rabi", [0.7, -0.7])
def test_a_rabi_coupling_lowers_the_ground_state_by_its_strength(rabi):
    grid = sc.Grid((128,), radius=10)
    one = sc.ground_state(sc.equation("gpe", beta=20), grid, mass=2)
    two = sc.ground_state(sc.equation("mixture", beta=[[25, 15], [15, 25]], rabi=rabi), grid, mass=2)
    assert float(two.energy) == pytest.approx(float(one.energy) - 2 * 0.7, abs=1e-10)
    np.testing.assert_allclose(two.u[1], -np.sign(rabi) * two.u[0], atol=1e-9)


def test_an_immiscible_pair_breaks_the_symmetry_of_the_trap_and_stays_so():
    grid, mixture = sc.Grid((192,), radius=10), sc.equation("mixture", beta=[[50, 80], [80, 50]])
    state = sc.ground_state(mixture, grid, mass=(0.5, 0.5))
    run = sc.solve(mixture, grid, state, t_end=0.5, dt=0.005, order=4)
    assert float(run.center[0, 0, 0]) == pytest.approx(-float(run.center[0, 1, 0]), abs=1e-7)
    assert abs(run.center[0, 0, 0]) > 1
    assert float(run.energy[0]) == pytest.approx(float(state.energy), abs=1e-11)
    turned = state.u.values * np.exp(-0.5j * state.chemical_potential.values[:, None])
    np.testing.assert_allclose(run.u[-1], turned, atol=1e-7)


def test_an_empty_component_has_no_chemical_potential():
    state = sc.ground_state(sc.equation("mixture", beta=[[0, 1], [1, 5]]), LINE, mass=(1, 0))
    assert float(state.energy) == pytest.approx(0.5, abs=1e-12)
    assert not state.u[1].values.any()
    assert np.isnan(state.chemical_potential[1])


@pytest.mark.parametrize(
    ("parameters", "mass", "message"),
    [
        ({"beta": [[1, 2], [3, 1]]}, 1, "symmetric"),
        ({"beta": 3}, 1, "square matrix"),
        ({"beta": np.eye(3), "rabi": 1}, 1, "two components"),
        ({"beta": BETA, "rabi": 1}, (0.5, 0.5), "only their total"),
        ({"beta": BETA}, (1, 1, 1), "2 populations"),
        ({"beta": BETA}, (1, -1), "populations"),
    ],
)
def test_bad_input_is_refused(parameters, mass, message):
    with pytest.raises(sc.InputError, match=message):
        sc.ground_state(sc.equation("mixture", **parameters), LINE, mass=mass)
