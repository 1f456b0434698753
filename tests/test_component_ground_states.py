"""Ground states and spectra of components that differ, against closed forms and dense matrices."""

import numpy as np
import pytest
from test_components import LINE, THREE, matrix_of_h, mixture

import splitcore as sc


def lowest_levels(grid, count=1, **parameters):
    return np.linalg.eigvalsh(matrix_of_h(grid, **parameters).toarray())[:count]


def test_each_rotating_component_has_the_level_of_its_own_trap():
    grid = sc.Grid((48, 54), radius=(7.5, 8), center=(0.3, -0.2))
    equation = mixture(particle_mass=[1, 2.5], gamma=[[1, 1], [0.7, 0.7]], detuning=[0, 40], omega=0.4, hbar=0.9)
    state = sc.ground_state(equation, grid, mass=[0.3, 0.5])
    np.testing.assert_allclose(state.chemical_potential, [0.9, 40.63], rtol=1e-10)
    assert state.energy == pytest.approx(0.3 * 0.9 + 0.5 * 40.63, rel=1e-10)
    assert sc.measure(equation, grid, state).energy == pytest.approx(float(state.energy), rel=1e-10)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"potential": [None, np.cos, lambda x: x]},
        {"gamma": [[1], [0], [0.1]], "detuning": [-2, 0, 1]},
        {"particle_mass": [1, 1, 1], "gamma": [[1], [9], [1]], "detuning": [0, -3, 0], "rabi": 1 - np.eye(3)},
    ],
    ids=["traps", "potentials", "one trap holds all", "odd under exchange"],
)
def test_coupled_components_have_the_lowest_level_of_the_matrix(changes):
    grid, parameters = sc.Grid((160,), radius=16, center=0.3), THREE | changes
    state = sc.ground_state(mixture(3, **parameters), grid)
    assert state.energy == pytest.approx(lowest_levels(grid, **parameters)[0], abs=1e-9)


def test_the_levels_of_coupled_components_are_those_of_the_matrix():
    levels = sc.eigenstates(mixture(3, **THREE), LINE, count=5).energy
    np.testing.assert_allclose(levels, lowest_levels(LINE, 5, **THREE), atol=1e-9)


def test_species_in_traps_of_one_frequency_have_the_kohn_mode():
    equation, grid = mixture(beta=[[8, 3], [3, 5]], particle_mass=[1, 2.2], gamma=1.1), sc.Grid((128,), radius=9)
    modes = sc.excitations(equation, grid, sc.ground_state(equation, grid, mass=[0.6, 0.4]), count=3)
    assert np.abs(modes.frequency - 1.1).min() < 1e-7


@pytest.mark.slow
def test_interacting_species_obey_the_virial_identity_and_stay_at_rest():
    grid, beta = sc.Grid((96, 108), radius=(7, 7.5), center=(0.2, -0.1)), np.array([[20, 25], [25, 15]])
    masses, traps = np.array([1, 1.8]), np.array([[1, 1.2], [0.9, 0.8]])
    equation = mixture(beta=beta, particle_mass=masses, gamma=traps, potential=[None, lambda x, y: 0.1 * y**2])
    state = sc.ground_state(equation, grid, mass=[0.6, 0.4])
    density, (x, y) = abs(state.u.values) ** 2, grid.mesh()
    traps = [m / 2 * (a**2 * x**2 + b**2 * y**2) for m, (a, b) in zip(masses, traps, strict=True)]
    potential_energy = (np.sum(traps * density) + np.sum(0.1 * y**2 * density[1])) * grid.cell_volume
    assert state.energy == pytest.approx(2 * potential_energy, rel=1e-8)
    run = sc.solve(equation, grid, state, t_end=0.1, dt=0.005, order=4)
    turned = state.u * np.exp(-0.1j * state.chemical_potential)
    assert abs(run.u[-1] - turned).max() < 1e-7


def test_a_component_that_nothing_holds_is_named():
    with pytest.raises(sc.InputError, match="component 1, nothing confines"):
        sc.ground_state(mixture(gamma=[[1], [0]]), LINE)
    with pytest.raises(sc.InputError, match="component 0, the rotation is at or past"):
        sc.ground_state(mixture(gamma=[[0.4, 1], [1, 1]], omega=0.5, rabi=1), sc.Grid((32, 32), radius=6))
    with pytest.raises(sc.InputError, match="component 1 is lowest at the edge"):
        sc.ground_state(mixture(gamma=0, potential=[lambda x: x**2 - 50, lambda x: np.exp(-(x**2))]), LINE)
    assert sc.ground_state(mixture(gamma=[[1], [0]]), LINE, mass=[1, 0]).energy == pytest.approx(0.5)


def test_an_impurity_without_a_trap_is_held_by_the_cloud_that_attracts_it():
    grid = sc.Grid((160,), radius=12)
    state = sc.ground_state(
        mixture(beta=[[10, -4], [-4, 5]], gamma=[[1], [0]], particle_mass=[1, 3]), grid, mass=[1, 0.01]
    )
    well = -4 * abs(state.u.values[0]) ** 2 + 5 * abs(state.u.values[1]) ** 2
    (level,) = lowest_levels(
        grid, particle_mass=[3], gamma=[[0]], detuning=[0], rabi=np.zeros((1, 1)), potential=[well]
    )
    assert state.chemical_potential[1] == pytest.approx(level, abs=1e-8)


def test_the_heavier_component_collapses_first():
    with pytest.raises(sc.InputError, match=r"-4 is past the threshold of -2\.925"):
        sc.ground_state(mixture(beta=-4 * np.eye(2), particle_mass=[1, 2]), sc.Grid((32, 32), radius=6), mass=[1, 1])


def test_one_component_may_be_metastable_beside_one_that_is_trapped():
    def tilted(x):
        return -12 * np.exp(-(x**2) / 2) + 0.6 * x

    grid = sc.Grid((256,), radius=25)
    alone = sc.ground_state(sc.equation("gpe", beta=0, gamma=0, potential=tilted), grid)
    both = sc.ground_state(mixture(gamma=[[1], [0]], potential=[None, tilted], detuning=[0, 30]), grid, mass=[1, 1])
    assert alone.kind == both.kind == "metastable"
    np.testing.assert_allclose(both.chemical_potential, [0.5, 30 + alone.chemical_potential], atol=1e-8)
