"""Ground states and spectra of spin 1. The uniform gas is from Kawaguchi and Ueda, Phys. Rep. 520, 253 (2012)."""

import numpy as np
import pytest

import splitcore as sc
from splitcore.cli.main import main

RING = sc.Grid((16,), radius=2, periodic=True)  # with the mass 4, the density is 1
LINE = sc.Grid((160,), radius=16, center=0.4)


def spinor(beta, beta_spin, p=0, q=0, **others):
    return sc.equation("spinor", beta=beta, beta_spin=beta_spin, linear_zeeman=p, quadratic_zeeman=q, **others)


def populations(state):
    density = abs(state.u.values.reshape(3, -1)) ** 2
    return density.sum(axis=1) / density.sum()


def broken_axisymmetry(c, p, q):
    sides = (q**2 - p**2 + 2 * c * q) / (8 * c * q**3) * np.array([q + p, q - p]) ** 2
    return c, p, q, (q**2 - p**2 + 2 * c * q) ** 2 / (8 * c * q**2), [sides[0], 1 - sides.sum(), sides[1]]


@pytest.mark.parametrize(
    ("c", "p", "q", "energy", "shares"),
    [
        pytest.param(-1, 0.5, 0.3, -0.5 + 0.3 - 1 / 2, [1, 0, 0], id="ferromagnetic"),
        pytest.param(1, -2, 0.3, -2 + 0.3 + 1 / 2, [0, 0, 1], id="polarised by the field"),
        pytest.param(1, 0.5, 0.13, 0, [0, 1, 0], id="barely polar"),
        pytest.param(1, 0.5, 0.12, 0.12 - 0.5**2 / 2, [0.75, 0, 0.25], id="barely antiferromagnetic"),
        pytest.param(-1, 0, 2.05, 0, [0, 1, 0], id="polar by the field"),
        pytest.param(*broken_axisymmetry(-1, 0.3, 0.9), id="broken axisymmetry"),
        pytest.param(*broken_axisymmetry(-1, 0, 1.95), id="barely broken"),
        pytest.param(-1, 1e5, 40, -1e5 + 40 - 1 / 2, [1, 0, 0], id="a strong field"),
    ],
)
def test_the_uniform_gas_has_its_phases(c, p, q, energy, shares):
    state = sc.ground_state(spinor(5, c, p, q, gamma=0), RING, mass=4)
    assert float(state.energy) / 4 == pytest.approx(5 / 2 + energy, abs=1e-9)
    np.testing.assert_allclose(populations(state), shares, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("beta_spin", "beta", "component"), [(-4.1, 885 - 4.1, 0), (4.1, 885, 1)])
def test_without_a_field_the_trapped_cloud_is_that_of_one_component(beta_spin, beta, component):
    state, one = sc.ground_state(spinor(885, beta_spin), LINE), sc.ground_state(sc.equation("gpe", beta=beta), LINE)
    np.testing.assert_allclose(abs(state.u), np.outer(np.eye(3)[component], abs(one.u)), atol=1e-8)
    assert float(state.chemical_potential) == pytest.approx(float(one.chemical_potential), abs=1e-8)
    assert beta_spin > 0 or float(state.energy) == pytest.approx(36.13645824, abs=1e-8)


@pytest.mark.slow
def test_a_trapped_state_between_the_phases_is_stationary_and_the_same_in_si_units():
    grid, equation = sc.Grid((96,), radius=9, center=0.3), spinor(30, -4, p=0.2, q=0.7)
    state = sc.ground_state(equation, grid, mass=1.5)
    assert populations(state).min() > 0.03
    run = sc.solve(equation, grid, state, t_end=0.5, dt=0.005, order=4)
    np.testing.assert_allclose(run.u[-1], state.u * np.exp(-0.5j * state.chemical_potential), atol=1e-8)
    assert float(run.energy[0]) == pytest.approx(float(state.energy), abs=1e-11)

    hbar, mass, frequency, atoms = 1.05e-34, 1.4e-25, 300.0, 1e5
    length, energy = np.sqrt(hbar / (mass * frequency)), hbar * frequency
    strengths, zeeman = np.array([30, -4]) * energy * length / atoms, np.array([0.2, 0.7]) * energy
    equation = spinor(*strengths, *zeeman, hbar=hbar, particle_mass=mass, gamma=frequency)
    grid = sc.Grid((96,), radius=9 * length, center=0.3 * length)
    in_si = sc.ground_state(equation, grid, mass=1.5 * atoms)
    assert float(in_si.energy) / (energy * atoms) == pytest.approx(float(state.energy), abs=1e-10)
    later = sc.solve(equation, grid, in_si, t_end=0.5 / frequency, dt=0.005 / frequency, order=4)
    np.testing.assert_allclose(abs(later.u[-1].values) * np.sqrt(length / atoms), abs(state.u.values), atol=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
def test_a_rotating_ferromagnet_fills_the_core_of_its_vortex():
    grid = sc.Grid((40, 42), radius=(6, 6.2))
    state = sc.ground_state(spinor(60, -2, omega=0.6), grid, tol=1e-5)
    polarised = sc.ground_state(sc.equation("gpe", beta=58, omega=0.6), grid, tol=1e-5)
    assert state.energy < polarised.energy - 0.05
    density = (abs(state.u) ** 2).sum("component")
    assert density.sel(x1=slice(-1.5, 1.5), x2=slice(-1.5, 1.5)).min() > 0.3 * density.max()


def test_the_spin_interaction_alone_can_bind_a_soliton_or_collapse_a_cloud():
    state = sc.ground_state(spinor(1, -3, gamma=0), sc.Grid((192,), radius=20))
    assert float(state.energy) == pytest.approx(-((1 - 3) ** 2) / 24, abs=1e-9)
    with pytest.raises(sc.InputError, match="collapses"):
        sc.ground_state(spinor(1, -8), sc.Grid((32, 32), radius=6))


def test_populations_are_free_also_without_interactions():
    state = sc.ground_state(spinor(0, 0, p=0.3, q=1), LINE, mass=2)
    np.testing.assert_allclose(populations(state), [0, 1, 0], atol=1e-12)
    assert float(state.energy) == pytest.approx(1, abs=1e-12)
    with pytest.raises(sc.InputError, match="only their total"):
        sc.ground_state(spinor(5, 1), LINE, mass=(0.2, 0.3, 0.5))


@pytest.mark.parametrize("phase", ["polar", "ferromagnetic"])
def test_the_uniform_gas_has_its_three_branches(phase):
    kinetic = RING.wavenumbers[0] ** 2 / 2
    if phase == "polar":
        c, p, q = 1, 0.1, 0.4
        magnon = np.sqrt((kinetic + q) * (kinetic + q + 2 * c))
        branches = [np.sqrt(kinetic * (kinetic + 2 * 5)), magnon - p, magnon + p]
    else:
        c, p, q = -1, 0.5, 0.3
        branches = [np.sqrt(kinetic * (kinetic + 2 * (5 + c))), kinetic + p - q, kinetic + 2 * p - 2 * c]
    equation = spinor(5, c, p, q, gamma=0)
    modes = sc.excitations(equation, RING, sc.ground_state(equation, RING, mass=4), count=8)
    np.testing.assert_allclose(modes.frequency, np.sort(np.concatenate(branches))[1:9], atol=1e-7)


@pytest.mark.slow
def test_a_case_file_starts_from_the_ground_state_and_is_resumed(tmp_path):
    case, out = tmp_path / "case.yaml", str(tmp_path / "out.nc")
    for t_end, flags in ((0.2, []), (0.4, ["--resume"])):
        case.write_text(
            "equation: {name: spinor, beta: 10, beta_spin: -2, quadratic_zeeman: 0.3 + 5*t}\n"
            f"grid: {{shape: [96], radius: 9}}\ninitial: ground_state\nt_end: {t_end}\ndt: 0.01"
        )
        assert main(["run", str(case), "-o", out, *flags]) == 0
    grid, equation = sc.Grid((96,), radius=9), spinor(10, -2, q=lambda t: 0.3 + 5 * t)
    direct = sc.solve(equation, grid, sc.ground_state(equation, grid), t_end=0.4, dt=0.01)
    assert np.ptp(direct.mass[:, 1].values) > 1e-3
    np.testing.assert_allclose(sc.load(out).u[-1], direct.u[-1], atol=1e-11)
