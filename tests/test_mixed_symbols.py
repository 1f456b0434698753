"""Symbols that mix oscillation and damping are exact by default, for any step, and noise does not grow."""

import numpy as np
import pytest
from oracle import Gaussian, blob, distance, hamiltonian, rotating_trap

import splitcore as sc
from splitcore.algebra.amplification import amplification
from splitcore.execution.executor import Executor
from splitcore.plugin import Factor

GRIDS = {
    1: sc.Grid((160,), 15, center=0.3),
    2: sc.Grid((96, 108), (12, 13), center=(0.3, -0.2)),
    3: sc.Grid((48, 50, 54), (8.6, 8.8, 9), center=(0.3, -0.2, 0)),
}
COARSE = sc.Grid((32, 32), (7, 8))


def damped_trap(damping, omega, frequencies):
    """Q, Y and c of (i + damping)(H − μ), for a trap that is off the centre and a force."""
    n = len(frequencies)
    Y = np.r_[-np.square(frequencies) * [0.3, -0.2, 0.1, 0.2][:n] - 0.1, np.zeros(n)]
    return (1 - 1j * damping) * rotating_trap(omega, frequencies), (1j + damping) * Y, -(1j + damping) * 1.3


def caldeira_leggett(friction, decoherence, frequency=1):
    """The Q of an oscillator's density matrix ρ(x, y)."""
    apart, relative_momentum = np.array([1, -1, 0, 0]), np.array([0, 0, 1, -1])
    unitary = 0.5j * np.diag([frequency**2, -(frequency**2), 1, -1])
    return unitary + decoherence * np.outer(apart, apart) + 1j * friction * np.outer(apart, relative_momentum)


def caldeira_leggett_about_the_diagonal(friction, decoherence):
    """The same in the variables (x + y)/2 and x − y, where it has no term ξⱼ²."""
    Q = np.zeros((4, 4), complex)
    Q[0, 1], Q[2, 3], Q[1, 3], Q[1, 1] = 1j, 1j, 2j * friction, decoherence
    return Q


def random_mixed(seed, n):
    """The damping has any rank and strength. For odd seeds many terms are missing."""
    rng = np.random.default_rng(seed)

    def entries(*shape):
        return rng.uniform(-1, 1, shape) * (rng.integers(2, size=shape) if seed % 2 else 1)

    root = entries(2 * n, rng.integers(1, 2 * n + 1)) * 10 ** rng.uniform(-2.5, -0.3)
    H = entries(2 * n, 2 * n) / 2
    return root @ root.T + 0.5j * (H + H.T), 1j * entries(2 * n) + root @ entries(root.shape[1]), complex(*entries(2))


def propagator(grid, dt, Q, Y=0, c=0, **options):
    return sc.Propagator(sc.equation("quadratic", Q=Q, Y=Y, c=c), grid, dt, **options)


def error(plan, grid, dt, steps, *symbol):
    start = blob(grid.ndim)
    return distance(plan.advance(start(*grid.mesh()), steps, t=0), start.evolved(steps * dt, *symbol)(*grid.mesh()))


def noise(grid):
    real, imaginary = np.random.default_rng(0).normal(size=(2, *grid.shape))
    return real + 1j * imaginary


EVERYDAY = {
    "barely damped": damped_trap(1e-6, 0.7, [1, 1.2]),
    "damped": damped_trap(0.03, 0.7, [1, 1.2]),
    "damped, nearly as fast as the trap": damped_trap(0.3, 0.95, [1, 1.2]),
    "overdamped": damped_trap(4, 0.5, [1, 1.2]),
    "damped on a line": damped_trap(0.1, 0, [1.1]),
    "Landau levels": ((1 - 0.1j) * rotating_trap(1, [1, 1]), [0.03 + 0.3j, 0, 0, 0]),
    "imaginary time": (-1j * rotating_trap(0.7, [1, 1.2]),),
    "gain and parabolic loss": (rotating_trap(0.4, [1, 1.2]) + np.diag([0.1, 0.2, 0, 0]), 0, -0.5),
    "Caldeira–Leggett": (caldeira_leggett(0.1, 0.3),),
    "free": (np.diag([0, 0.25 + 0.25j]),),
    "free, with a force": (np.diag([0, 0.05 + 0.5j]), [0.03 + 0.3j, 0]),
}


@pytest.mark.parametrize("name", EVERYDAY)
@pytest.mark.parametrize(("dt", "steps"), [(1e-9, 1), (0.01, 20), (1.3, 1)])
def test_the_everyday_symbols_are_exact_in_2n_transforms_a_substep(name, dt, steps):
    symbol = EVERYDAY[name]
    grid = GRIDS[len(symbol[0]) // 2]
    plan = propagator(grid, dt, *symbol)
    assert (plan.factors.method, plan.factors.exact) == ("esqm", True)
    assert plan.fft_count == 2 * grid.ndim * plan.factors.substeps
    assert error(plan, grid, dt, steps, *symbol) < 1e-10


@pytest.mark.parametrize("backend", ["fused", "reference"])
def test_a_damped_rotating_trap_is_exact_in_three_dimensions(backend):
    symbol = damped_trap(0.1, 0.6, [1, 1.1, 0.9])
    plan = propagator(GRIDS[3], 0.25, *symbol, backend=backend)
    assert plan.fft_count == 6 * plan.factors.substeps
    assert error(plan, GRIDS[3], 0.25, 2, *symbol) < 1e-10


@pytest.mark.slow
def test_a_damped_rotating_trap_is_exact_in_four_dimensions():
    grid, symbol = sc.Grid((40, 40, 40, 40), 7.9), damped_trap(0.1, 0.6, [1, 1.1, 0.9, 1])
    assert error(propagator(grid, 0.2, *symbol), grid, 0.2, 1, *symbol) < 1e-10


def test_one_long_step_relaxes_a_damped_trap_to_its_ground_state():
    grid, Q = GRIDS[2], (1 - 0.5j) * rotating_trap(0.5, [1, 1])
    x, y = grid.mesh()
    ground, start = np.exp(-(x**2 + y**2) / 2), blob(2)(x, y)
    relaxed = propagator(grid, 150, Q, c=-(1j + 0.5)).advance(start)
    assert distance(relaxed, ground * np.vdot(ground, start) / np.vdot(ground, ground)) < 1e-10


@pytest.mark.parametrize(
    "Q",
    [
        (1 - 0.03j) * rotating_trap(0.9, [1, 1]),
        (1 - 3j) * rotating_trap(0.7, [1, 1]),
        caldeira_leggett(0.05, 10),
    ],
)
def test_an_ordinary_step_on_a_large_grid_is_not_divided(Q):
    assert propagator(sc.Grid((256, 256), 12), 0.01, Q, backend="reference").factors.substeps == 1


def test_a_damping_of_many_variables_at_once_is_not_taken_for_a_gain():
    Q = np.kron(np.diag([0, 1]), 1 + 0.5j * np.eye(3))  # the damping is (ξ₁ + ξ₂ + ξ₃)²
    assert propagator(GRIDS[3], 1, Q, backend="reference").factors.substeps == 1


@pytest.mark.parametrize(
    "Q",
    [
        [[0.5 + 0.5j, 0.5], [0.5, 0.5 + 0.5j]],  # the damping is ½(x + ξ)²
        [[0.3, 0.03], [0.03, 0.003 + 0.5j]],  # only a drift is gentle
        [[0.003 + 0.5j, 0.03], [0.03, 0.3]],  # only a kick is
        [[0.2, 0.2j], [0.2j, 0.5j]],  # a squeeze with a loss
        [[0.3 + 0.5j, 0], [0, 0]],  # a multiplier
        (1 - 1e-6j) * hamiltonian([[0.6]], [[0.5]]),
        caldeira_leggett(0.8, 0.5),
        caldeira_leggett_about_the_diagonal(0.2, 0.3),
        np.diag([0.1, 0.5j, 0.05 + 0.5j, 0]),  # no kinetic term along x₂
    ],
)
@pytest.mark.parametrize(("dt", "steps"), [(1e-9, 1), (0.02, 5), (0.5, 1)])
def test_terms_x_xi_and_missing_kinetic_terms_are_exact_too(Q, dt, steps):
    grid = GRIDS[len(Q) // 2]
    plan = propagator(grid, dt, Q)
    assert plan.factors.exact
    assert error(plan, grid, dt, steps, Q) < 1e-10


@pytest.mark.parametrize("backend", ["fused", "reference"])
@pytest.mark.parametrize(("n", "seed"), [(n, seed) for n in (1, 2) for seed in range(12)])
def test_random_symbols_agree_with_the_oracle(n, seed, backend):
    symbol, (dt, steps) = random_mixed(seed, n), [(0.4, 1), (0.05, 4), (0.001, 3)][seed % 3]
    plan = propagator(GRIDS[n], dt, *symbol, backend=backend)
    assert plan.factors.exact
    assert error(plan, GRIDS[n], dt, steps, *symbol) < 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_random_symbols_agree_with_the_oracle_in_three_dimensions(seed):
    grid, symbol = sc.Grid((64, 70, 72), (10, 10.4, 10.6)), random_mixed(seed, 3)
    assert error(propagator(grid, 0.1, *symbol), grid, 0.1, 1, *symbol) < 1e-10


def assert_noise_does_not_grow(Q, dt, substeps):
    plan, u = propagator(COARSE, dt, Q), noise(COARSE)
    for _ in range(4):
        u = plan.advance(u / np.linalg.norm(u), max(1, substeps // plan.factors.substeps // 4))
        assert np.linalg.norm(u) <= 1 + 1e-10


@pytest.mark.parametrize("name", [name for name, symbol in EVERYDAY.items() if len(symbol[0]) == 4])
@pytest.mark.parametrize("dt", [0.02, 1])
def test_noise_does_not_grow_under_the_everyday_symbols(name, dt):
    assert_noise_does_not_grow(EVERYDAY[name][0], dt, 2000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_noise_does_not_grow_under_random_symbols(seed):
    assert_noise_does_not_grow(random_mixed(seed, 2)[0], [0.03, 0.2, 1][seed % 3], 2000)


@pytest.mark.parametrize("seed", [34, 148, 220])
def test_noise_does_not_grow_where_a_small_amplification_alone_would_let_it(seed):
    assert_noise_does_not_grow(random_mixed(seed, 2)[0], 0.03, 2000)


def test_noise_does_not_grow_where_substeps_of_half_a_radian_would_let_it():
    root = np.array([0.26, 0, 0, 0.23])
    Q = np.outer(root, root) + hamiltonian(np.zeros((2, 2)), [[0.556, -0.071], [-0.071, 0.5]])
    assert_noise_does_not_grow(Q, 1, 2000)


@pytest.mark.parametrize("seed", range(6))
def test_the_amplification_bounds_what_the_factors_do_on_the_grid(seed):
    plan = propagator(COARSE, 0.3, *random_mixed(seed, 2))
    substep = plan.factors.stages[: len(plan.factors.stages) // plan.factors.substeps]
    factors, measured = [stage for stage in substep if isinstance(stage, Factor)], 0
    for factor in factors:
        axes = [COARSE.wavenumbers[j] if is_xi else COARSE.axes[j] for j, is_xi in enumerate(factor.fourier)]
        z = np.array(np.broadcast_arrays(1, *np.meshgrid(*axes)))
        measured += np.einsum("i...,ij,j...", z, factor.exponent.real, z).max() - factor.exponent.real[0, 0]
    assert measured - 1e-12 <= amplification(factors, COARSE) <= 2


@pytest.mark.parametrize(
    "damping",
    [
        lambda t: 0.1 * (t > 0.33),
        lambda t: 0.1 * (t < 0.33),
        lambda t: 0.3 * max(0, t - 0.33),
        lambda t: 0.2 * np.sin(4 * t) ** 2,
        lambda t: 0.1 * (1 + np.tanh(60 * (t - 0.6))),
    ],
    ids=["on", "off", "ramp", "touching zero", "out of round-off"],
)
@pytest.mark.parametrize(("dt", "steps"), [(0.05, 16), (0.8, 1)])
def test_a_damping_may_change_with_time_and_be_switched(damping, dt, steps):
    def Q(t):
        return (1 - 1j * damping(t)) * rotating_trap(0.5 + 0.3 * t, [1, 1.2 + 0.1 * np.sin(t)])

    grid, exact = GRIDS[2], blob(2).evolved(0.33, Q).evolved(0.8, Q, t_start=0.33 + 1e-16)
    assert distance(propagator(grid, dt, Q).advance(blob(2)(*grid.mesh()), steps, t=0), exact(*grid.mesh())) < 1e-10


def test_a_damping_that_ties_x_to_xi_may_change_with_time():
    def Q(t):
        return 0.5j * np.eye(2) + 0.2 * np.outer([np.cos(2 * t), np.sin(2 * t)], [np.cos(2 * t), np.sin(2 * t)])

    assert error(propagator(GRIDS[1], 0.1, Q), GRIDS[1], 0.1, 10, Q) < 1e-10


@pytest.mark.parametrize(
    "symbol", [EVERYDAY["damped"], EVERYDAY["overdamped"], *(random_mixed(seed, 2) for seed in range(6))]
)
@pytest.mark.parametrize(("length", "time"), [((1e-6, 3e-6), 1e-3), ((1e20, 1e-20), 1e20)])
def test_the_method_and_the_field_are_the_same_in_any_units(symbol, length, time):
    (Q, Y, c), grid, units = symbol, GRIDS[2], np.r_[length, np.reciprocal(length)]
    scaled_grid = sc.Grid(grid.shape, np.multiply(grid.radius, length), np.multiply(grid.center, length))
    plain = propagator(grid, 0.3, Q, Y, c)
    scaled = propagator(scaled_grid, 0.3 * time, Q / np.outer(units, units) / time, Y / units / time, c / time)
    assert (scaled.factors.method, scaled.fft_count) == (plain.factors.method, plain.fft_count)
    start = blob(2)(*grid.mesh())
    assert distance(scaled.advance(start), plain.advance(start)) < 1e-12


def test_a_named_esqm_takes_the_steps_of_the_default():
    symbol, start = EVERYDAY["damped, nearly as fast as the trap"], blob(2)(*GRIDS[2].mesh())
    default, named = (propagator(GRIDS[2], 1.3, *symbol, method=method) for method in (None, "esqm"))
    assert np.array_equal(named.advance(start), default.advance(start))


def test_a_named_esqm_refuses_a_kick_that_would_amplify():
    with pytest.raises(sc.InputError, match=r"esqm does not apply.*amplify noise.*general"):
        propagator(GRIDS[1], 0.1, [[0.5, 0.05], [0.05, 0.05 + 0.5j]], method="esqm")


def test_imaginary_time_without_rotation_keeps_a_real_field_real():
    plan = propagator(GRIDS[1], 0.1, np.eye(2) / 2)
    assert plan.factors.method == "general"
    assert plan.advance(blob(1, real=True)(*GRIDS[1].mesh())).dtype == float


def test_a_damped_trap_that_rotates_too_fast_is_refused_and_the_remedy_works():
    grid, options = sc.Grid((64, 64), 6), {"beta": 0, "omega": 1.2, "damping": 0.1}
    with pytest.raises(sc.InputError, match=r"ill-posed.*rotation is faster than the trap.*subtract"):
        sc.Propagator(sc.equation("gpe", potential=lambda x, y: (x**2 + y**2) ** 2 / 8, **options), grid, 0.01)

    def with_trap(frequency):
        def rest(x, y):
            return (x**2 + y**2) ** 2 / 8 - (frequency**2 - 1) * (x**2 + y**2) / 2

        equation = sc.equation("gpe", gamma=frequency, potential=rest, **options)
        return sc.Propagator(equation, grid, 0.001).advance(blob(2)(*grid.mesh()), 200)

    assert distance(with_trap(1.2), with_trap(1.5)) < 1e-5


@pytest.mark.parametrize("name", ["damped", "overdamped", "imaginary time", "Caldeira–Leggett", "tied"])
@pytest.mark.parametrize("dt", [0.05, 1])
def test_a_suggested_grid_holds_the_run_and_sets_off_no_warning(name, dt):
    symbol = EVERYDAY.get(name, ([[0.2 + 0.5j, 0.2], [0.2, 0.2 + 0.5j]],))
    equation, n = sc.equation("quadratic", **dict(zip("QYc", symbol, strict=False))), len(symbol[0]) // 2
    grid = sc.suggest_grid(equation, GRIDS[n], blob(n)(*GRIDS[n].mesh()), t_end=1, tol=1e-8)
    run = sc.solve(equation, grid, blob(n)(*grid.mesh()), t_end=1, dt=dt)
    assert np.prod(grid.shape) < np.prod(GRIDS[n].shape)
    assert distance(run.u[-1], blob(n).evolved(1, *symbol)(*grid.mesh())) < 1e-7


def test_a_damped_packet_that_leaves_the_box_is_reported():
    equation, grid = sc.equation("quadratic", Q=np.diag([0, 0.005 + 0.5j])), sc.Grid((128,), 10)
    with pytest.warns(sc.ResolutionWarning, match="edge"):
        sc.solve(equation, grid, Gaussian(np.eye(1), np.array([4j]))(*grid.mesh()), t_end=3, dt=0.1)


@pytest.mark.parametrize("method", [None, "strang"])
def test_a_resumed_run_keeps_its_method(tmp_path, method):
    equation, grid = sc.equation("quadratic", Q=np.diag([0.1 + 0.5j, 0.5j])), GRIDS[1]
    options = {"initial": blob(1)(*grid.mesh()), "dt": 0.1, "method": method}
    sc.solve(equation, grid, t_end=0.5, output=tmp_path / "run.nc", **options).close()
    resumed = sc.solve(equation, grid, t_end=1, output=tmp_path / "run.nc", resume=True, **options)
    assert resumed.attrs["method"] == (method or "esqm")
    assert distance(resumed.u[-1], sc.solve(equation, grid, t_end=1, **options).u[-1].values) < 1e-13


@pytest.mark.parametrize("strength", [1e-3, 0.3, 1.2, 30])
@pytest.mark.parametrize("fourier", [(False, False), (True, False), (True, True)])
def test_the_kernel_takes_a_complex_factor_however_large_its_separate_terms(strength, fourier):
    root = np.array([0.5, 1, -1])
    factor = Factor(-strength * np.outer(root, root) + 0.1j * (1 + np.eye(3)), fourier)
    fused, reference = noise(COARSE), noise(COARSE)
    for backend, u in (("fused", fused), ("reference", reference)):
        Executor(COARSE, None, backend, 1).compile([factor])(u, u)
    assert distance(fused, reference) < 1e-12
