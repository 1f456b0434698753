"""Exact methods against the Gaussian oracle and against f₀(expm(tM)x)."""

import numpy as np
import pytest
from oracle import Gaussian, blob, distance, hamiltonian, random_symbol, rotating_trap, transported

import splitcore as sc

PLANE = sc.Grid((96, 81), (12, 11), center=(0.5, -0.3))
GRIDS = {1: sc.Grid((251,), 20, 0.3), 2: sc.Grid((126, 125), (14.5, 14), (0.3, -0.2)), 3: sc.Grid((64, 63, 60), 9.7)}
KFP = np.diag([0, 1, 0, 1]) + 1j * np.outer([0, 1, 0, 0], [0, 0, 1, 0])
FP = np.diag([0, 0, 0, 1]) + 1j * np.outer([0, 1, 0, 0], [0, 0, 1, -1])


def advanced(equation, grid, initial, t_end, steps=1, **options):
    return sc.Propagator(equation, grid, t_end / steps, **options).advance(initial, steps)


@pytest.mark.parametrize("method", ["esqm", "general"])
@pytest.mark.parametrize("steps", [1, 20])
def test_a_rotating_trap_is_exact_for_any_step(method, steps):
    equation = sc.equation("gpe", beta=0, omega=0.9, gamma=(1.1, 1))
    exact = blob(2).evolved(2, rotating_trap(0.9, (1.1, 1)))(*PLANE.mesh())
    assert distance(advanced(equation, PLANE, blob(2), 2, steps, method=method), exact) < 1e-12


@pytest.mark.parametrize(("name", "Q", "c"), [("kfp", KFP, 0), ("fp", FP, -0.5)])
@pytest.mark.parametrize("method", ["kinetic", "general"])
@pytest.mark.parametrize("steps", [1, 10])
def test_the_kinetic_equations_are_exact(name, Q, c, method, steps):
    grid, f0 = sc.Grid((112, 81), (18, 11)), blob(2, real=True)
    f = advanced(sc.equation(name), grid, f0, 1.5, steps, method=method)
    assert f.dtype == np.float64
    assert distance(f, f0.evolved(1.5, Q, c=c)(*grid.mesh())) < 1e-11


@pytest.mark.parametrize("killing", [False, True])
def test_kinetic_serves_other_coefficients_and_either_order_of_axes(killing):
    Q = np.zeros((4, 4), complex)  # on (v, x)
    Q[2, 2], Q[0, 3] = 0.7, -1.3j
    Q[0, 0], Q[0, 2] = (0.4, 0) if killing else (0, -0.6j)
    grid, f0 = sc.Grid((81, 112), (11, 18)), blob(2, real=True)
    plan = sc.Propagator(sc.equation("quadratic", Q=Q, c=0.2), grid, 1.0, method="kinetic")
    assert distance(plan.advance(f0), f0.evolved(1, Q, c=0.2)(*grid.mesh())) < 1e-11


def test_a_magnetic_field_is_exact_in_three_dimensions():
    b, epsilon, grid = np.array([0.4, -0.3, 0.9]), 0.7, GRIDS[3]
    half_cross = np.cross(b, np.eye(3)).T / 2
    Q = hamiltonian(-half_cross, half_cross.T @ half_cross / (2 * epsilon), epsilon)
    equation = sc.equation("magnetic_schrodinger", field=b, epsilon=epsilon)
    assert distance(advanced(equation, grid, blob(3), 0.5), blob(3).evolved(0.5, Q)(*grid.mesh())) < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hamiltonian", "schrodinger", "real"])
@pytest.mark.parametrize(("n", "draws", "t_end"), [(1, 8, 0.7), (2, 8, 0.5), (3, 2, 0.15)])
def test_random_symbols_meet_the_oracle(kind, n, draws, t_end):
    rng, grid = np.random.default_rng([n, len(kind)]), GRIDS[n]
    for _ in range(draws):
        Q, Y, c = random_symbol(rng, n, kind)
        u0 = blob(n, real=kind == "real")
        u = advanced(sc.equation("quadratic", Q=Q, Y=Y, c=c), grid, u0, t_end, rng.choice([1, 3]))
        assert distance(u, u0.evolved(t_end, Q, Y, c)(*grid.mesh())) < 1e-10, (Q, Y, c)
        assert np.iscomplexobj(u) == (kind != "real")


@pytest.mark.parametrize(
    ("Q", "Y"),
    [
        (hamiltonian([[0, 0], [-1, 0]], [[0.5, 0], [0, 0]]), 0),  # the Landau gauge
        (hamiltonian(np.zeros((2, 2)), np.zeros((2, 2))), [0.5j, -0.2j, 0, 0]),  # an electric field
        (hamiltonian([[0, 0.3], [0.1, 0]], [[0.5, 0.1], [0.1, 0.3]], [0.3, 1.5]), 0),  # unequal masses
        (hamiltonian(np.zeros((2, 2)), np.eye(2) / 2, [1, -1]), 0),  # a negative mass
    ],
)
def test_a_hamiltonian_with_a_kinetic_term_takes_2n_transforms(Q, Y):
    plan = sc.Propagator(sc.equation("quadratic", Q=Q, Y=Y), PLANE, 0.1)
    assert (plan.factors.method, plan.fft_count) == ("esqm", 4)
    assert distance(plan.advance(blob(2), 5), blob(2).evolved(0.5, Q, Y)(*PLANE.mesh())) < 1e-11


@pytest.mark.parametrize("method", ["esr", "nufft", "general"])
@pytest.mark.parametrize("turns", [0.25, 0.5, 1])
def test_one_step_turns_a_blob_about_the_origin(method, turns):
    grid, M = sc.Grid((96, 129), (11, 12), center=(0.7, -0.4)), [[0, 1], [-1, 0]]
    f0 = blob(2, real=True, center=1)
    f = advanced(sc.equation("transport", matrix=M), grid, f0, 2 * np.pi * turns, method=method)
    assert distance(f, transported(f0, M, 2 * np.pi * turns, grid)) < 1e-12


@pytest.mark.parametrize(
    "M",
    [
        [[0.3]],
        [[0, 0], [0, 0]],
        [[0, 0.5], [0, 0]],
        [[0.3, 0], [0, -0.3]],
        [[0, 0.4], [0.4, 0]],
        [[0.2, 1], [-1, 0.1]],
        [[1e-13, 1], [-1, 0]],
        [[0, 0.5], [1e-300, 0]],
        [[0, 0, 0], [0, 0, 1], [0, -1, 0]],
        [[0, 0.3, 0], [0, 0, 0.3], [0.3, 0, 0]],
        [[0, 0.3, 0], [0, 0, 0.3], [0, 0, 0]],
        [[0, -1, 1e-9], [1, 0, 1e-9], [-1e-9, -1e-9, 0]],
        [[0, 0.3, 1e-7], [1e-7, 0, 0.3], [0.3, 1e-7, 0]],
    ],
    ids=str,
)
def test_transport_takes_any_matrix(M):
    grid, f0 = GRIDS[len(M)], blob(len(M), real=True)
    f = advanced(sc.equation("transport", matrix=M), grid, f0, 0.5)
    assert distance(f, transported(f0, M, 0.5, grid)) < 1e-11


def test_transport_is_exact_in_four_dimensions():
    M = [[0, 1, -1.5, -3], [-1, 0, 2, 1], [1.5, -2, 0, 0], [3, -1, 0, 0]]
    grid, f0 = sc.Grid((35, 36, 32, 33), 7), blob(4, real=True)
    f = advanced(sc.equation("transport", matrix=M), grid, f0, 0.1, 2)
    assert distance(f, transported(f0, M, 0.1, grid)) < 1e-7  # the limit of this grid


@pytest.mark.slow
@pytest.mark.parametrize("method", ["esqm", "general"])
def test_a_very_long_step_keeps_the_sign(method):
    grid = sc.Grid((80,), 11)
    psi = advanced(sc.equation("gpe", beta=0), grid, blob(1), 2 * np.pi * 51, method=method)
    assert distance(psi, -blob(1)(*grid.mesh())) < 1e-11


@pytest.mark.parametrize("dt", [1e-6, 1e-13, 1e-100])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("periodic3d", {}),
        ("transport", {"matrix": [[0, 1, 2], [-1, 0, 1], [3, 1, 0]]}),
        ("kramers", {}),
        ("kfp", {}),
        ("fp", {}),
    ],
)
def test_a_tiny_step_is_certified_by_the_same_method(name, parameters, dt):
    grid, equation = sc.Grid((16,) * (3 if name[0] in "pt" else 2), 6), sc.equation(name, **parameters)
    tiny, usual = (sc.Propagator(equation, grid, step).factors for step in (dt, 0.01))
    assert (tiny.method, tiny.substeps) == (usual.method, 1)
    assert tiny.residual < 1e-13


def test_many_small_steps_through_dilations_lose_no_digits():
    grid, M, f0 = sc.Grid((96,), 13, 0.2), [[-0.3]], blob(1, real=True)
    f = advanced(sc.equation("transport", matrix=M), grid, f0, 1, 4000)
    assert distance(f, transported(f0, M, 1, grid)) < 1e-11


def test_a_box_far_from_the_origin_is_as_good():
    far = np.array([1000.0, -300.0])
    grid, near = sc.Grid((64, 72), 10, far), sc.Grid((64, 72), 10)
    plan = sc.Propagator(sc.equation("gpe", beta=0, gamma=(1, 1.2), center=far), grid, 0.5)
    exact = blob(2).evolved(2, rotating_trap(0, (1, 1.2)))(*near.mesh())
    assert plan.fft_count == 4
    assert distance(plan.advance(blob(2)(*near.mesh()), 4), exact) < 1e-12


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("kind", ["schrodinger", "real"])
def test_the_units_do_not_matter(kind, moving):
    length, time, grid = np.array([1e-7, 1e5]), 1e-4, GRIDS[2]
    Q0, Y, c = random_symbol(np.random.default_rng(5), 2, kind)
    units = np.concatenate([1 / length, length])

    def Q(t):
        return Q0 * (1 + moving * np.sin(9 * t) / 2)

    def rescaled(t):
        return Q(t / time) * np.outer(units, units) / time

    equation = sc.equation("quadratic", Q=rescaled if moving else rescaled(0), Y=Y * units / time, c=c / time)
    plan = sc.Propagator(equation, sc.Grid(grid.shape, grid.radius * length, grid.center * length), 0.25 * time)
    u = plan.advance(blob(2)(*grid.mesh()), 2, t=0)
    assert distance(u, blob(2).evolved(0.5, Q, Y, c)(*grid.mesh())) < 1e-10


def test_a_tilted_trap_moves_the_centre_along_the_classical_orbit():
    equation = sc.equation("gpe", beta=2, gamma=1.5, center=0.5, force=0.9)
    run = sc.solve(equation, sc.Grid((128,), 11), lambda x: np.exp(-(x**2)), t_end=3, dt=0.02)
    orbit = (0.5 + 0.9 / 1.5**2) * (1 - np.cos(1.5 * run.sample_time.values))
    np.testing.assert_allclose(run["center"].values[:, 0], orbit, atol=1e-9)


def test_kramers_relaxes_to_the_maxwell_boltzmann_density_and_keeps_its_mass():
    grid, temperature, frequency = sc.Grid((75, 80), (9, 11)), 0.8, 1.3
    equation = sc.equation("kramers", friction=1.5, temperature=temperature, frequency=frequency)
    run = sc.solve(equation, grid, blob(2, real=True), t_end=60, dt=2)
    equilibrium = Gaussian(np.diag([frequency**2, 1]) / temperature, np.zeros(2))(*grid.mesh())
    mass = run.mass.values
    np.testing.assert_allclose(mass, mass[0], rtol=1e-11)
    assert distance(run.u[-1], equilibrium * mass[0] * frequency / (2 * np.pi * temperature)) < 1e-11


@pytest.mark.parametrize("method", ["esr", "strang", "general"])
def test_real_noise_stays_real_and_never_grows(method):
    f = np.random.default_rng(0).normal(size=(16, 12))
    name, parameters = ("kfp", {}) if method == "general" else ("transport", {"matrix": [[0, 1], [-1, 0]]})
    plan = sc.Propagator(sc.equation(name, **parameters), sc.Grid(f.shape, 3), 0.3, method=method)
    for _ in range(10):
        before, f = np.linalg.norm(f), plan.advance(f)
        assert f.dtype == np.float64
        assert np.linalg.norm(f) <= before * (1 + 1e-14)


@pytest.mark.parametrize(
    ("Q", "Y", "reason"),
    [
        ([[0, 0], [0, -1]], 0, "backward diffusion"),
        ([[1e14j, 0], [0, 1e-12j - 1e-16]], 0, "backward diffusion"),
        ([[-1, 0], [0, 1]], 0, "grows"),
        ([[0, 1], [1, 0]], 0, "not positive"),
        ([[1, 0], [0, 0]], [0, 1], "linear in ξ"),
    ],
)
def test_an_ill_posed_symbol_is_refused_with_the_reason(Q, Y, reason):
    grid = sc.Grid((32,), 1e-6 if abs(Q[0][0]) > 1e6 else 5)
    with pytest.raises(sc.InputError, match=f"ill-posed.*{reason}"):
        sc.Propagator(sc.equation("quadratic", Q=Q, Y=Y), grid, 0.1, method="strang")


@pytest.mark.parametrize(
    ("Q", "Y"),
    [
        ([[0.5j, 0], [0, 0.1 + 0.5j]], 0),
        ([[0.2 + 0.5j, 0], [0, 0.5j]], [0.1, 0.2j]),
        ([[0.2 + 0.5j, 0.1], [0.1, 0.1 + 0.5j]], [0.1, 0.1]),
        ([[0.05 + 0.5j, 0.1 + 0.1j], [0.1 + 0.1j, 0.2 + 0.5j]], [0.05, 0.1]),
    ],
)
def test_a_mixed_symbol_is_exact_by_default_and_runs_at_order_2_on_request(Q, Y):
    equation, grid = sc.equation("quadratic", Q=Q, Y=Y), GRIDS[1]
    exact = blob(1).evolved(1, Q, Y)(*grid.mesh())
    assert distance(advanced(equation, grid, blob(1), 1), exact) < 1e-10
    coarse, fine = (distance(advanced(equation, grid, blob(1), 1, k, method="strang"), exact) for k in (16, 32))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(("size", "width"), [(512, 0.2), (128, 0.25), (64, 0.6)])
@pytest.mark.parametrize("dt", [0.02, 0.1, 5])
def test_friction_on_a_narrow_beam_is_exact_for_any_step(size, width, dt):
    grid, temperature = sc.Grid((4, size), (np.pi, 7), periodic=(True, False)), 0.75
    v = np.broadcast_to(grid.mesh()[1], grid.shape)
    equation = sc.equation("kramers", frequency=0, temperature=temperature)
    f = advanced(equation, grid, np.exp(-((v - 1) ** 2) / (2 * width**2)), dt)
    variance = temperature + (width**2 - temperature) * np.exp(-2 * dt)
    assert distance(f, width / np.sqrt(variance) * np.exp(-((v - np.exp(-dt)) ** 2) / (2 * variance))) < 1e-10
