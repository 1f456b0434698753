"""A guess keeps the symmetries that it shares with the equation, and no others."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import splitcore as sc

LINE = sc.Grid((320,), radius=12, center=0.37)
PLANE = sc.Grid((64, 70), radius=(7.5, 8), center=(0.23, -0.31))


def gpe(beta=0, **parameters):
    return sc.equation("gpe", beta=beta, **parameters)


def bell(*x):
    return np.exp(-sum(each**2 for each in x) / 2)


def chemical_potential_by_collocation(beta, ndim, power):
    """Of ψ = rᵖf(r) in the unit trap, with no other node: the odd state in 1-D, or a central vortex in 2-D."""
    surface = {1: 2, 2: 2 * np.pi}[ndim]

    def radial(r, y, mu):  # y = (f, f′, mass within r)
        rho = (r**power * y[0]) ** 2
        return [y[1], (r**2 + 2 * beta * rho - 2 * mu[0]) * y[0], surface * r ** (ndim - 1) * rho]

    r = np.linspace(0, 10, 300)
    f = bell(r)
    f /= np.sqrt(surface * np.trapezoid(r ** (ndim - 1 + 2 * power) * f**2, r))
    y, mu, singular = [f, -r * f, r / 10], [power + ndim / 2], np.diag([0, 1 - ndim - 2 * power, 0])
    for beta in np.linspace(0, beta, 12):  # noqa: B007, B020 (radial reads it)
        solution = solve_bvp(radial, lambda a, b, _: [a[1], a[2], b[0], b[2] - 1], r, y, mu, singular, tol=1e-7)
        y, mu = solution.sol(r), solution.p
    assert solution.success
    return mu[0]


@pytest.mark.parametrize("grid", [sc.Grid((256,), radius=12), LINE], ids=["centred", "off the centre"])
@pytest.mark.parametrize(("beta", "energy"), [(0, 1.5), (10, 2.765), (100, 9.242)])
def test_an_odd_guess_gives_the_lowest_odd_state(grid, beta, energy):
    state = sc.ground_state(gpe(beta), grid, guess=lambda x: x * np.exp(-(x**2)))
    assert float(state.energy) == pytest.approx(energy, abs=5e-4)
    assert float(state.chemical_potential) == pytest.approx(chemical_potential_by_collocation(beta, 1, 1), abs=1e-6)
    assert state.residual < 1e-7
    assert "odd in x1" in state.attrs["meaning"]


@pytest.mark.parametrize("odd", [lambda y: y, np.tanh, lambda y: np.sign(y) * bell(y)], ids=["line", "tanh", "jump"])
@pytest.mark.parametrize("trap", [gpe(center=-1.234), gpe(gamma=0, potential=lambda x: (x + 1.234) ** 2 / 2)])
def test_a_guess_need_not_decay_nor_be_smooth_and_the_trap_may_be_anywhere(odd, trap):
    assert float(sc.ground_state(trap, LINE, guess=lambda x: odd(x + 1.234)).energy) == pytest.approx(1.5, abs=1e-12)


def test_a_ring_keeps_a_parity_about_any_point():
    ring = sc.Grid((32,), radius=np.pi, periodic=True)
    state = sc.ground_state(gpe(gamma=0), ring, guess=lambda x: np.sin(x - 0.3) ** 3)
    assert float(state.energy) == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize(
    ("factor", "energy"),
    [
        (lambda x, y: y, 2),
        (lambda x, y: x + y, 2),
        pytest.param(lambda x, y: x * y, 3, marks=pytest.mark.slow),
        pytest.param(lambda x, y: x**2 - y**2, 3, marks=pytest.mark.slow),
        pytest.param(lambda x, y: x**3 - 3 * x * y**2, 4, marks=pytest.mark.slow),
        pytest.param(lambda x, y: (x - 1j * y) ** 4, 5, marks=pytest.mark.slow),
    ],
)
def test_each_symmetry_of_the_plane_selects_its_level_of_the_oscillator(factor, energy):
    state = sc.ground_state(gpe(), PLANE, guess=lambda x, y: factor(x, y) * bell(x, y) ** 1.5)
    assert float(state.energy) == pytest.approx(energy, abs=1e-10)


@pytest.mark.slow
def test_parities_are_kept_in_three_dimensions():
    grid = sc.Grid((36, 35, 38), radius=(6.5, 6, 5.5), center=(0.1, -0.2, 0.15))
    state = sc.ground_state(gpe(gamma=(1, 1.2, 1.5)), grid, guess=lambda x, y, z: x * z * bell(x, y, z))
    assert float(state.energy) == pytest.approx(1.85 + 1 + 1.5, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("winding", [1, -2, 3])
def test_a_central_vortex_stays_whole_and_solves_the_radial_equation(winding):
    state = sc.ground_state(gpe(15), PLANE, guess=lambda x, y: np.exp(1j * winding * np.arctan2(y, x)) * bell(x, y))
    expected = chemical_potential_by_collocation(15, 2, abs(winding))
    assert float(state.chemical_potential) == pytest.approx(expected, abs=1e-6)
    assert sc.vortices(PLANE, state).charge.values.tolist() == [winding]
    assert f"winding {winding} in" in state.attrs["meaning"]


def test_each_component_keeps_its_own_parity():
    mixture = sc.equation("mixture", beta=np.zeros((2, 2)))
    state = sc.ground_state(mixture, LINE, guess=[lambda x: bell(x) ** 2, lambda x: x * bell(x) ** 2])
    np.testing.assert_allclose(state.chemical_potential, [0.5, 1.5], atol=1e-10)


@pytest.mark.parametrize(
    ("force", "guess"),
    [
        (1e-3, lambda x: x * bell(x)),
        (0, lambda x: (x + 0.02) * bell(x)),
        (0, lambda x: (x - 1) * bell(x - 1)),
        (0, lambda x: bell(x) * (x + 0.02 * np.random.default_rng(0).normal(size=x.shape))),
    ],
    ids=["tilted trap", "spoilt guess", "other centre", "noise"],
)
def test_a_symmetry_that_the_equation_or_the_guess_lacks_is_neither_kept_nor_claimed(force, guess):
    state = sc.ground_state(gpe(force=force), LINE, guess=guess)
    assert float(state.energy) == pytest.approx(0.5 - force**2 / 2, abs=1e-12)
    assert "symmetry" not in state.attrs["meaning"]


def test_a_well_with_no_odd_state_blames_the_guess():
    with pytest.raises(sc.InputError, match=r"symmetry of the guess \(odd in x1"):
        sc.ground_state(gpe(gamma=0, potential=lambda x: -0.5 / np.cosh(x) ** 2), LINE, guess=lambda x: x * bell(x))


def test_a_tolerance_that_the_grid_does_not_allow_a_symmetric_state_is_an_error():
    with pytest.raises(sc.InputError, match="grid breaks the symmetry"):
        sc.ground_state(gpe(100), sc.Grid((128,), radius=12, center=0.33), guess=np.tanh, tol=1e-10)


@pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
def test_a_poor_grid_does_not_hide_that_the_potential_lacks_the_symmetry_of_the_guess():
    equation = sc.equation("gpe", beta=-8, gamma=0.2, potential=lambda x: -8 * np.exp(-((x - 6) ** 2)))
    state = sc.ground_state(equation, sc.Grid((256,), radius=20), guess=lambda x: np.exp(-((x - 6) ** 2)))
    assert state.residual < 1e-8
    assert "even" not in state.attrs["meaning"]
