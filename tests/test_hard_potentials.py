"""Ground states in potentials with steep walls, with a way out, or with a singular point."""

import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal

import splitcore as sc

MORSE_ENERGY = np.sqrt(20) / 2 - 1 / 8


def particle(potential, **parameters):
    return sc.equation("schrodinger", potential=potential, **parameters)


def morse(x):
    return 10 * (1 - np.exp(-x)) ** 2


def soft_coulomb(x):
    return -1 / np.sqrt(x**2 + 2)


def between_walls(potential, left, right):
    """The lowest level by finite differences, extrapolated to a step of zero."""

    def level(cells):
        x, h = np.linspace(left, right, cells + 1, retstep=True)
        off_diagonal = np.full(cells - 2, -0.5 / h**2)
        return eigh_tridiagonal(1 / h**2 + potential(x[1:-1]), off_diagonal, select="i", select_range=(0, 0))[0][0]

    return (4 * level(4000) - level(2000)) / 3


@pytest.mark.parametrize(("points", "radius"), [(512, 14), (1024, 40)])
def test_the_morse_potential_has_its_level_however_high_its_wall_gets(points, radius):
    grid = sc.Grid((points,), radius)
    state = sc.ground_state(particle(morse), grid)
    assert float(state.energy) == pytest.approx(MORSE_ENERGY, abs=1e-11)
    assert float(sc.measure(particle(morse), grid, state).energy) == pytest.approx(MORSE_ENERGY, abs=1e-10)
    assert state.attrs["kind"] == "lowest found"


def test_a_steep_wall_along_one_axis_does_not_hide_a_trap_along_another():
    state = sc.ground_state(particle(lambda x, y: morse(x) + y**2 / 2), sc.Grid((192, 32), radius=(14, 7)))
    assert float(state.energy) == pytest.approx(MORSE_ENERGY + 0.5, abs=1e-9)


@pytest.mark.parametrize("radius", [30, 60, 100])
@pytest.mark.parametrize("guess", [None, lambda x: np.exp(-(x**2))], ids=["search", "guess"])
def test_an_atom_in_a_field_is_metastable_in_any_box(radius, guess):
    state = sc.ground_state(particle(soft_coulomb, force=0.01), sc.Grid((512,), radius), guess=guess)
    expected = between_walls(lambda x: soft_coulomb(x) - 0.01 * x, -30, 30)
    assert expected == pytest.approx(-0.500655, abs=1e-6)
    assert float(state.energy) == pytest.approx(expected, abs=1e-8)
    assert state.attrs["kind"] == "metastable"


def test_a_well_of_the_potential_alone_is_metastable_too():
    def cubic(x):
        return x**2 / 2 - 0.05 * x**3

    state = sc.ground_state(particle(cubic), sc.Grid((256,), radius=14, center=0.4))
    assert float(state.energy) == pytest.approx(between_walls(cubic, -8, 7), abs=1e-9)
    assert state.attrs["kind"] == "metastable"


def test_a_state_is_held_in_a_waveguide_though_its_energy_is_above_the_barrier():
    guide = particle(lambda x, y: soft_coulomb(x) + 2 * y**2, force=(-0.01, 0))
    state = sc.ground_state(guide, sc.Grid((320, 32), radius=(60, 4)))
    assert float(state.energy) == pytest.approx(1 - 0.500655, abs=1e-6)


def test_the_residual_of_a_leaking_state_bounds_its_decay_and_is_held_against_tol():
    atom, grid = particle(soft_coulomb, force=0.03), sc.Grid((256,), radius=50)
    state = sc.ground_state(atom, grid)
    u, x, xi = state.u.values, grid.axes[0], grid.wavenumbers[0]
    residual = np.fft.ifft(xi**2 / 2 * np.fft.fft(u)) + (soft_coulomb(x) - 0.03 * x - float(state.energy)) * u
    assert float(state.residual) == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(u))
    with pytest.raises(sc.InputError, match="leak through the barrier"):
        sc.ground_state(atom, grid, tol=1e-8)


@pytest.mark.parametrize("equation", [particle(soft_coulomb, force=0.1), particle(lambda x: 20 * np.cos(2 * x))])
def test_a_state_above_its_barrier_or_one_site_of_a_lattice_is_not_returned(equation):
    with pytest.raises(sc.InputError, match="no ground state exists"):
        sc.ground_state(equation, sc.Grid((256,), radius=15))


def coulomb(floor):
    return particle(lambda x, y, z: -1 / np.maximum(np.sqrt((x - 1) ** 2 + y**2 + (z + 0.5) ** 2), floor))


def test_a_singular_point_on_the_grid_is_named_with_the_remedy():
    grid = sc.Grid((32, 32, 32), radius=8)
    with pytest.raises(sc.InputError, match=r"singular at the grid point x1 = 1, x2 = 0, x3 = -0\.5.*half a cell"):
        sc.ground_state(coulomb(1e-6), grid)
    with pytest.warns(sc.ResolutionWarning, match=r"singular at the grid point x1 = 1, .*half a cell"):
        sc.ground_state(coulomb(0.1), grid)
    with pytest.warns(sc.ResolutionWarning, match="highest modes"):
        state = sc.ground_state(coulomb(1e-6), sc.Grid((32, 32, 32), radius=8, center=0.25))
    assert float(state.energy) == pytest.approx(-0.5, abs=0.05)  # cells of half a Bohr radius miss the cusp


def test_a_singular_line_is_named_too():
    wire = particle(lambda x, y: x**2 - 1 / np.maximum(abs(y), 1e-9))
    with pytest.raises(sc.InputError, match="singular at the grid point x1 = 0, x2 = 0"):
        sc.ground_state(wire, sc.Grid((32, 32), radius=6))


def test_a_round_hard_wall_is_no_singularity():
    disc = particle(lambda x, y: np.where(x**2 + y**2 <= 1, 0, 1e4))
    with pytest.warns(sc.ResolutionWarning, match="highest modes"):
        state = sc.ground_state(disc, sc.Grid((48, 48), radius=1.5))
    assert float(state.energy) == pytest.approx(2.404826**2 / 2, rel=0.05)
