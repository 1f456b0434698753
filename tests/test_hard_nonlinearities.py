"""Ground states where f has several liquids, ends at some density, or depends on the place."""

import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import splitcore as sc

pytestmark = pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
LINE = sc.Grid((256,), radius=20, center=0.3)


def gpe(nonlinearity, beta=0, gamma=0, **parameters):
    return sc.equation("gpe", beta=beta, gamma=gamma, nonlinearity=nonlinearity, **parameters)


def soliton_mass(energy_per_particle, peak):
    """From the first integral ½ψ′² = n(e(n) − μ), where e = ∫₀ⁿf/n and μ = e(peak)."""

    def integrand(s):  # n = peak·(1 − s²) removes the root at the peak
        return 2 * peak * s / np.sqrt(2 * (energy_per_particle(peak * (1 - s**2)) - energy_per_particle(peak)))

    return quad(integrand, 0, 1)[0]


@pytest.mark.parametrize("gamma", [0, 0.1])
def test_the_denser_of_two_liquids_is_found_if_it_has_less_energy(gamma):
    two_liquids = gpe(lambda n: -3 * n + 4 * n**2 - 1.4 * n**3 + 0.12 * n**4, gamma=gamma)
    state = sc.ground_state(two_liquids, sc.Grid((512,), radius=15, center=0.3), mass=10)
    liquid = minimize_scalar(lambda n: -1.5 * n + 4 / 3 * n**2 - 0.35 * n**3 + 0.024 * n**4, bounds=(4, 10))
    assert [abs(state.u).max() ** 2, state.chemical_potential] == pytest.approx([liquid.x, liquid.fun], rel=2e-3)
    assert state.pattern_energy.sel(pattern="released from a trap") > state.energy + 50


@pytest.mark.parametrize("guess", [None, lambda x: np.exp(-8 * x**2)])
def test_a_soliton_is_found_though_its_nonlinearity_ends_at_a_higher_density(guess):
    state = sc.ground_state(gpe(lambda n: (1 - 1.5 * n) / np.sqrt(1 - n)), LINE, guess=guess)
    peak = brentq(lambda peak: soliton_mass(lambda n: np.sqrt(1 - n), peak) - 1, 0.1, 0.5)
    assert float(state.chemical_potential) == pytest.approx(np.sqrt(1 - peak), abs=1e-7)


def raises_above(n):
    if n.max() > 0.46:
        raise ValueError("beyond the table")
    return -np.sqrt(n)


@pytest.mark.parametrize("table", [raises_above, lambda n: np.where(n < 0.46, -np.sqrt(n), np.nan)])
def test_a_nonlinearity_may_end_just_above_the_density_of_its_liquid(table):
    state = sc.ground_state(gpe(table, beta=1), sc.Grid((256,), radius=60), mass=20)
    assert float(state.chemical_potential) == pytest.approx(-2 / 9, abs=1e-8)


def test_a_repulsion_that_diverges_keeps_a_trapped_cloud_below_that_density():
    state = sc.ground_state(gpe(lambda n: -np.log(1 - n), gamma=1), LINE, mass=5)
    n, x = abs(state.u.values) ** 2, LINE.axes[0]
    trap, pressure = (x**2 / 2 * n).sum(), (-np.log(1 - n) - n).sum()
    kinetic = float(state.energy) / LINE.cell_volume - trap - (n + (1 - n) * np.log(1 - n)).sum()
    assert 2 * kinetic + pressure == pytest.approx(2 * trap, rel=1e-4)  # the virial identity


def test_a_search_that_is_stopped_where_the_nonlinearity_ends_says_so_and_asks_for_a_guess():
    with pytest.raises(sc.InputError, match=r"search reached a peak density of 0\.2,.*give a guess"):
        sc.ground_state(gpe(lambda n: np.where(n < 0.2, 30 * n, np.nan), gamma=1), LINE)


@pytest.mark.slow
def test_a_droplet_that_is_pushed_to_the_edge_is_told_from_a_gas():
    grid = sc.Grid((64,), radius=12)
    liquid = gpe(lambda n: -np.sqrt(n), beta=1, potential=lambda x: 0.1 * np.exp(-((x - 1) ** 2)))
    with pytest.raises(sc.InputError, match="holds itself together, but is pushed to the edge along x1"):
        sc.ground_state(liquid, grid, mass=2)
    with pytest.raises(sc.InputError, match="spreads to the edge"):
        sc.ground_state(liquid, grid, mass=30)


@pytest.mark.parametrize(("points", "gamma"), [(256, 0.2), (300, 0.2), (256, 0.1), (400, 0.1)])
def test_a_poor_grid_does_not_hide_that_the_equation_lacks_the_symmetry_of_the_guess(points, gamma):
    equation = gpe(lambda n, x: -8 * np.exp(-((x - 6) ** 2)) * n, gamma=gamma)
    grid = sc.Grid((points,), radius=20)
    state = sc.ground_state(equation, grid, guess=lambda x: np.exp(-((x - 6) ** 2)))
    assert state.residual < 1e-8
    assert "even" not in state.attrs["meaning"]
    assert float(state.energy) == pytest.approx(float(sc.ground_state(equation, grid).energy), abs=1e-9)


@pytest.mark.parametrize("points", [40, 64])
def test_a_poor_grid_keeps_a_symmetry_that_the_equation_has(points):
    equation = gpe(lambda n, x: (40 + 5 * np.exp(-(x**2))) * n**1.5, gamma=1)
    state = sc.ground_state(equation, sc.Grid((points,), radius=7, center=0.37), guess=lambda x: x * np.exp(-(x**2)))
    assert "odd in x1" in state.attrs["meaning"]


@pytest.mark.parametrize(("points", "radius", "mass"), [(32, 100, 1), (64, 400, 3)])
def test_a_grid_that_is_too_coarse_for_a_droplet_is_refused_with_one_that_holds_it(points, radius, mass):
    liquid = gpe(lambda n: -np.sqrt(n), beta=1)
    with pytest.raises(sc.InputError, match="too coarse") as refusal:
        sc.ground_state(liquid, sc.Grid((points,), radius=radius), mass=mass)
    points, radius = re.search(r"shape \((\d+),\) with the radius \((.*)\)", str(refusal.value)).groups()
    state = sc.ground_state(liquid, sc.Grid((int(points),), radius=float(radius)), mass=mass)
    peak = brentq(lambda peak: soliton_mass(lambda n: n / 2 - 2 / 3 * np.sqrt(n), peak) - mass, 0.01, 0.43)
    assert float(state.chemical_potential) == pytest.approx(peak / 2 - 2 / 3 * np.sqrt(peak), rel=1e-3)
