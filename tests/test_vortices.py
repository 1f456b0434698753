"""Vortices are found where they were put, and nowhere else."""

import numpy as np
import pytest
import xarray as xr
from scipy.special import eval_genlaguerre

import splitcore as sc

GRID = sc.Grid((71, 96), radius=(8, 9), center=(0.4, -0.3))
PLACES, CHARGES = np.array([-1.53 + 0.41j, 0.37 - 1.22j, 1.9 + 1.07j]), [1, -1, 1]


def field(grid, places=PLACES, charges=CHARGES):
    x, y = grid.mesh()[:2]
    u = np.exp(-(x**2 + y**2) / 8 + 0.7j * x)
    for place, charge in zip(places, charges, strict=True):
        z = x + 1j * y - place
        u = u * ((z if charge > 0 else z.conj()) / np.sqrt(abs(z) ** 2 + 0.2)) ** abs(charge)
    return u


def assert_found(found, places, charges, cells=0.1):
    found = found.sortby("x1")
    assert found.charge.values.tolist() == list(charges)
    assert abs(found.x1.values + 1j * found.x2.values - places).max() < cells * min(GRID.spacing)


@pytest.mark.parametrize("size", [1, 1e-30, 1e20])
def test_positions_are_right_to_a_hundredth_of_a_cell_at_any_amplitude(size):
    assert_found(sc.vortices(GRID, size * field(GRID)), PLACES, CHARGES, cells=0.01)


@pytest.mark.parametrize("charge", [1, -1, 2, -2, 3, 4, 5])
@pytest.mark.parametrize("offset", [0, 0.5, 0.5j, 0.5 + 0.5j, 0.31 + 0.12j])
def test_a_vortex_on_a_point_or_a_side_of_a_cell_is_found_once_with_its_whole_charge(charge, offset):
    h1, h2 = GRID.spacing
    place = GRID.axes[0][34] + h1 * np.real(offset) + 1j * (GRID.axes[1][50] + h2 * np.imag(offset))
    assert_found(sc.vortices(GRID, field(GRID, [place], [charge])), place, [charge])


@pytest.mark.parametrize("noise", [1e-12, 1e-5, 1e-3, 2e-2])
def test_noise_outside_the_cloud_gives_no_vortices(noise):
    speckle = noise * np.random.default_rng(0).normal(size=(*GRID.shape, 2)) @ [1, 1j]
    assert_found(sc.vortices(GRID, field(GRID) + speckle), PLACES, CHARGES, cells=max(0.1, 25 * noise))
    assert sc.vortices(GRID, field(GRID, [], []) + speckle).sizes["vortex"] == 0


@pytest.mark.parametrize("charges", [[1, 1], [1, -1]])
def test_two_vortices_two_cells_apart_are_told_apart(charges):
    places = np.array([0.1 + 0.2j, 0.5 + 0.35j])
    assert_found(sc.vortices(GRID, field(GRID, places, charges)), places, charges)


def test_the_empty_hole_of_a_ring_counts_as_one_vortex():
    x, y = GRID.mesh()
    speckle = 1e-4 * np.random.default_rng(1).normal(size=(*GRID.shape, 2)) @ [1, 1j]
    ring = np.exp(-2 * (np.hypot(x, y) - 4.5) ** 2 + 6j * np.arctan2(y, x))
    assert_found(sc.vortices(GRID, ring + speckle), 0, [6])


@pytest.mark.parametrize("slope", [0, 0.3, 1])
def test_a_nodal_line_is_no_vortex(slope):
    x, y = GRID.mesh()
    dark = np.tanh(3 * (x - slope * y)) * field(GRID, [], [])
    for u in (dark, abs(dark) * np.sign(x - slope * y) + 0j, dark.real, 0 * dark):
        assert sc.vortices(GRID, u).sizes["vortex"] == 0


def test_a_vortex_on_the_seam_of_a_periodic_box_is_found():
    grid = sc.Grid((32, 40), radius=np.pi)
    found = sc.vortices(grid, lambda x, y: np.sin(x + 0.05) + 1j * np.sin(y + 0.07))
    entries = sorted(zip(found.x1.values.round(4), found.x2.values.round(4), found.charge.values, strict=True))
    assert entries == [(-0.05, -0.07, 1), (-0.05, 3.0716, -1), (3.0916, -0.07, -1), (3.0916, 3.0716, 1)]


def test_a_tilted_line_is_followed_through_the_slices_of_a_3d_field():
    grid = sc.Grid((40, 44, 16), radius=(6, 6, 4))
    x, y, z = grid.mesh()
    u = (x - 0.4 * z + 1j * (y - 0.3)) * np.exp(-(x**2 + y**2 + z**2) / 4)
    line = sc.vortices(grid, u)
    assert line.sizes["vortex"] > 8
    np.testing.assert_allclose([line.x1 - 0.4 * line.x3, line.x2 - 0.3, line.charge - 1], 0, atol=1e-3)
    assert_found(sc.vortices(grid, u[:, :, 10]), 0.4 + 0.3j, [1])
    labelled = xr.DataArray(u, dict(zip(("x1", "x2", "x3"), grid.axes, strict=True)))
    across = sc.vortices(grid, labelled.sel(x1=0.3, method="nearest"))
    np.testing.assert_allclose([across.x2, across.x3], [[0.3], [0.75]], atol=1e-2)


def test_each_component_of_a_mixture_has_its_own_vortices():
    found = sc.vortices(GRID, [field(GRID, PLACES[:1], [1]), 0.01 * field(GRID, PLACES[1:], [-1, 1])])
    assert_found(found, PLACES, CHARGES)
    assert found.component.values.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("grid", "psi", "message"),
    [(sc.Grid((8,), 1), np.ones(8), "2 or 3 axes"), (GRID, np.ones((8, 8)), "shape"), (GRID, np.nan, "NaN")],
)
def test_bad_input_is_refused(grid, psi, message):
    with pytest.raises(sc.InputError, match=message):
        sc.vortices(grid, psi)


def test_a_sharp_core_does_not_make_the_box_look_periodic():
    grid = sc.Grid((90, 77), (7, 6), center=(3, -2))
    found = sc.vortices(grid, lambda x, y: np.exp(1j * np.arctan2(y + 1.2, x - 3.33)))
    assert found.charge.values.tolist() == [1]


def test_a_nodal_ring_round_a_vortex_is_no_vortex():
    grid = sc.Grid((256, 256), radius=8)
    found = sc.vortices(grid, lambda x, y: (x + 1j * y) * (2 - x**2 - y**2) * np.exp(-(x**2 + y**2) / 2))
    assert_found(found, 0, [1])


@pytest.mark.parametrize("seed", [*range(8), 12, 20, 59, 124])
def test_laguerre_gauss_modes_have_one_vortex_however_they_are_stretched_moved_and_blurred(seed):
    random = np.random.default_rng(seed)
    grid = sc.Grid(random.integers(90, 200, 2).tolist(), radius=(7, 8), center=random.uniform(-1, 1, 2))
    x, y = grid.mesh()
    charge, rings, place = random.integers(0, 4), random.integers(1, 4), random.uniform(-0.5, 0.5, 2) @ [1, 1j]
    z = x - place.real + 1j * random.uniform(0.8, 1.2) * (y - place.imag)
    u = z**charge * eval_genlaguerre(rings, charge, abs(z) ** 2) * np.exp(-(abs(z) ** 2) / 2 + 1j * random.normal() * x)
    noise = random.choice([0, 1e-8, 1e-4]) * abs(u).max() * random.normal(size=(*grid.shape, 2)) @ [1, 1j]
    found = sc.vortices(grid, u + noise)
    assert found.charge.values.tolist() == ([charge] if charge else [])
    assert (abs(found.x1 + 1j * found.x2 - place) < 0.05).all()
