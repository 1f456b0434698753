"""Components that differ, against Gaussians, dense matrix exponentials and the method of lines."""

from functools import reduce

import numpy as np
import pytest
import xarray as xr
from oracle import blob, distance, hamiltonian
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import splitcore as sc
from splitcore.cli.main import main
from splitcore.plugin import Equation, Number, SpinInteraction

BACKENDS = pytest.mark.parametrize("backend", ["fused", "reference"])
LINE = sc.Grid((90,), radius=10, center=0.3)
PLANE = sc.Grid((72, 80), radius=(9.5, 10.5), center=(0.3, -0.2))
FREE = np.zeros((2, 2))
RABI = np.array([[0.2, 0.7 - 0.4j, 0.3j], [0.7 + 0.4j, 0, 0.5], [-0.3j, 0.5, -0.1]])
THREE = {"particle_mass": [1, 1.6, 0.8], "gamma": [[1], [0.7], [1.3]], "detuning": [0.3, -0.5, 0], "rabi": RABI}


def mixture(count=2, **parameters):
    return sc.equation("mixture", **{"beta": np.zeros((count, count))} | parameters)


def packets(grid, count=2):
    return np.array([(1 - 0.2 * k) * blob(grid.ndim, center=0.3 * k)(*grid.mesh()) for k in range(count)])


def at(value, t):
    return (
        np.array([at(each, t) for each in value]) if isinstance(value, list) else value(t) if callable(value) else value
    )


def trap(mass, gamma, omega):
    return hamiltonian([[0, omega], [-omega, 0]], mass * np.diag(np.square(gamma)) / 2, 1 / mass)


def matrix_of_h(grid, particle_mass, gamma, detuning, rabi, omega=0, potential=None, hbar=1):
    """The linear part of H as it is printed, with the matrices of the spectral derivatives."""

    def along(j, matrix):
        return reduce(
            sparse.kron, [sparse.csr_matrix(matrix) if i == j else sparse.eye(n) for i, n in enumerate(grid.shape)]
        ).tocsr()

    def multiplier(j, values):
        return along(j, np.fft.ifft(values[:, None] * np.fft.fft(np.eye(len(values)), axis=0), axis=0))

    k = [hbar * 2 * np.pi * np.fft.fftfreq(len(a), a[1] - a[0]) for a in grid.axes]
    x = [along(j, sparse.diags(a)) for j, a in enumerate(grid.axes)]
    p_squared = sum(multiplier(j, each**2) for j, each in enumerate(k))
    rotation = omega and omega * (x[0] @ multiplier(1, k[1]) - x[1] @ multiplier(0, k[0]))
    blocks = []
    for m, row, w in zip(particle_mass, gamma, potential or [None] * len(gamma), strict=True):
        block = p_squared / (2 * m) + m / 2 * sum(g**2 * each @ each for g, each in zip(row, x, strict=True)) - rotation
        blocks.append(block if w is None else block + sparse.diags(np.ravel(w(*grid.mesh()) if callable(w) else w)))
    return (sparse.block_diag(blocks) + sparse.kron(rabi + np.diag(detuning), sparse.eye(p_squared.shape[0]))).tocsr()


def by_exponential(u, t, factor=1, shift=0, **parameters):
    h = matrix_of_h(LINE, **parameters).toarray() - shift * np.eye(u.size)
    return (expm(-1j * factor * t / parameters.get("hbar", 1) * h) @ u.ravel()).reshape(u.shape)


def by_lines(u, t_end, h):
    run = solve_ivp(
        lambda t, v: -1j * h(t, v.reshape(u.shape)).ravel(), (0, t_end), u.ravel(), "DOP853", rtol=1e-13, atol=1e-14
    )
    return run.y[:, -1].reshape(u.shape)


def assert_orders_hold(equation, grid, u, exact, t_end, steps=((2, 16), (4, 8), (6, 4)), **options):
    for order, count in steps:
        coarse, fine = (
            distance(sc.Propagator(equation, grid, t_end / n, order=order, **options).advance(u, n, t=0), exact)
            for n in (count, 2 * count)
        )
        assert order - 0.25 < np.log2(coarse / fine) < order + 0.7, (order, coarse, fine)


@BACKENDS
@pytest.mark.parametrize("steps", [1, 7])
def test_each_rotating_component_is_exact_for_any_step(backend, steps):
    masses, traps, detuning = [1, 1.7, 0.8], [[1, 1.2], [0.6, 0.7], [1.5, 1.3]], [0.4, 0, -1.1]
    equation = mixture(3, particle_mass=masses, gamma=traps, detuning=detuning, omega=0.4)
    propagator = sc.Propagator(equation, PLANE, 2.1 / steps, backend=backend)
    u = propagator.advance([blob(2)] * 3, steps)
    for field, m, gamma, shift in zip(u, masses, traps, detuning, strict=True):
        assert distance(field, blob(2).evolved(2.1, trap(m, gamma, 0.4), c=1j * shift)(*PLANE.mesh())) < 1e-8
    assert propagator.factors.exact
    dearest = sc.Propagator(
        sc.equation("gpe", beta=0, particle_mass=0.8, gamma=traps[2], omega=0.4), PLANE, 2.1 / steps
    )
    assert propagator.fft_count == dearest.fft_count


def test_masses_traps_and_detunings_that_depend_on_time_stay_exact():
    masses, detuning = [1, lambda t: 1.5 + 0.3 * np.sin(2 * t)], [np.cos, 0]
    traps = [[1, lambda t: 1.2 if t < 0.37 else 0.9], [0.8, 0.7]]
    run = sc.solve(
        mixture(particle_mass=masses, gamma=traps, detuning=detuning, omega=0.3), PLANE, [blob(2)] * 2, t_end=1, dt=0.25
    )
    for k, field in enumerate(run.u[-1].values):
        exact = blob(2)
        for start, end in ((0, 0.37), (0.37, 1)):
            gamma = at(traps[k], start)
            exact = exact.evolved(
                end,
                lambda t, k=k, g=gamma: trap(at(masses[k], t), g, 0.3),
                c=lambda t, k=k: 1j * at(detuning[k], t),
                t_start=start,
            )
        assert distance(field, exact(*PLANE.mesh())) < 1e-9
    assert run.error_estimate == 0


@BACKENDS
def test_damping_and_hbar_act_on_each_component(backend):
    parameters = THREE | {"hbar": 0.8, "rabi": 0 * RABI}
    equation, u = mixture(3, damping=0.1, chemical_potential=0.7, **parameters), packets(LINE, 3)
    exact = by_exponential(u, 0.8, factor=1 - 0.1j, shift=0.7, **parameters)
    assert distance(sc.Propagator(equation, LINE, 0.4, backend=backend).advance(u, 2), exact) < 1e-9
    equation = mixture(3, damping=0.1, chemical_potential=0.7, **parameters | {"rabi": RABI})
    exact = by_exponential(u, 0.8, factor=1 - 0.1j, shift=0.7, **parameters | {"rabi": RABI})
    assert_orders_hold(equation, LINE, u, exact, 0.8, steps=[(2, 16)], backend=backend)


@pytest.mark.parametrize(
    "changes",
    [
        {"particle_mass": [1.2] * 3, "gamma": [[0.9]] * 3},
        {"rabi": np.diag([0.3, 0, 1.0])},
        {"particle_mass": [1, 1.6, 1], "gamma": [[1], [0.7], [1]], "rabi": RABI * [[1, 0, 1], [0, 1, 0], [1, 0, 1]]},
    ],
    ids=["equal symbols", "diagonal", "among equals"],
)
@pytest.mark.parametrize("method", [None, "general"])
def test_a_coupling_that_commutes_leaves_the_step_exact(changes, method):
    u, parameters = packets(LINE, 3), THREE | changes
    run = sc.solve(mixture(3, **parameters), LINE, u, t_end=1.5, dt=0.75, method=method)
    assert distance(run.u[-1], by_exponential(u, 1.5, **parameters)) < 1e-8
    assert run.error_estimate == 0
    assert sc.Propagator(mixture(3, **parameters), LINE, 0.75).factors.exact


@pytest.mark.parametrize(
    ("backend", "method"), [("fused", None), ("reference", None), ("fused", "strang"), ("fused", "bw")]
)
def test_every_order_holds_with_a_coupling_that_does_not_commute(backend, method):
    u = packets(LINE, 3)
    assert_orders_hold(mixture(3, **THREE), LINE, u, by_exponential(u, 1, **THREE), 1, backend=backend, method=method)


@pytest.mark.slow
def test_every_order_holds_with_interactions_and_all_depending_on_time():
    beta, u, (x,) = np.array([[2, 1.5], [1.5, 1]]), packets(LINE), LINE.mesh()
    equation = mixture(
        beta=beta,
        particle_mass=[1, 1.5],
        gamma=[[1], [lambda t: 0.8 + 0.2 * t]],
        detuning=[0, np.sin],
        rabi=lambda t: [[0, np.exp(2j * t)], [np.exp(-2j * t), 0]],
        potential=[np.cos(x), lambda x, t: np.sin(x - t)],
    )
    steady = matrix_of_h(LINE, [1, 1.5], [[1], [0]], [0, 0], FREE).toarray()

    def h(t, v):
        local = (
            np.array([np.cos(x), np.sin(x - t) + np.sin(t) + 0.75 * (0.8 + 0.2 * t) ** 2 * x**2]) + beta @ abs(v) ** 2
        )
        return (steady @ v.ravel()).reshape(v.shape) + local * v + np.exp([[2j * t], [-2j * t]]) * v[::-1]

    assert_orders_hold(equation, LINE, u, by_lines(u, 0.6, h), 0.6)


@pytest.mark.slow
def test_coupled_components_rotate_and_keep_their_energy():
    grid = sc.Grid((48, 54), radius=(7.5, 8), center=(0.3, -0.2))
    parameters = {"particle_mass": [1, 1.4], "gamma": [[1, 1.2], [0.8, 0.7]], "detuning": [0.3, 0], "omega": 0.4}
    parameters |= {"rabi": RABI[:2, :2], "potential": [None, lambda x, y: 0.3 * np.sin(x + y / 2)]}
    u, h = packets(grid), matrix_of_h(grid, **parameters)
    run = sc.solve(mixture(**parameters), grid, u, t_end=0.3, dt=0.05, order=6)
    assert distance(run.u[-1], by_lines(u, 0.3, lambda t, v: h @ v.ravel())) < 1e-8
    np.testing.assert_allclose(run.energy, np.vdot(u, h @ u.ravel()).real * grid.cell_volume, rtol=1e-9)


def test_the_run_tells_the_time_error_of_a_coupling():
    u, equation = packets(LINE, 3), mixture(3, **THREE)
    exact = by_exponential(u, 1, **THREE)
    factors = sc.Propagator(equation, LINE, 0.02).factors
    assert not factors.exact
    assert "time error" in str(factors)
    run = sc.solve(equation, LINE, u, t_end=1, dt=0.02)
    assert 0.7 < run.error_estimate / (np.linalg.norm(run.u[-1] - exact) / np.linalg.norm(exact)) < 5
    run = sc.solve(equation, LINE, u, t_end=1, tol=1e-7)
    assert np.linalg.norm(run.u[-1] - exact) / np.linalg.norm(exact) < 1e-7
    assert run.error_estimate > 0
    with pytest.warns(sc.ResolutionWarning, match="time step is too long"):
        sc.solve(equation, LINE, u, t_end=2, dt=1)


def test_a_coupling_that_is_on_only_briefly_still_has_its_error_told():
    u, parameters = packets(LINE), {"particle_mass": [1, 1.6], "gamma": [[1], [0.7]], "detuning": [0, 0]}
    run = sc.solve(mixture(rabi=lambda t: 3.0 if 0.503 < t < 0.603 else 0.0, **parameters), LINE, u, t_end=1, dt=0.02)
    for duration, rabi in ((0.503, 0), (0.1, 3), (0.397, 0)):
        u = by_exponential(u, duration, rabi=rabi * (1 - np.eye(2)), **parameters)
    assert 0.3 < run.error_estimate / (np.linalg.norm(run.u[-1] - u) / np.linalg.norm(u)) < 10


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ([None, np.cos], [None, np.cos]),
        ((np.sin(LINE.axes[0]), np.cos), [np.sin, np.cos]),
        ([np.sin(LINE.axes[0]), np.cos(LINE.axes[0])], [np.sin, np.cos]),
        (xr.DataArray(np.outer(np.cos(LINE.axes[0]), [0, 1]), dims=("x1", "component")), [None, np.cos]),
        ([0, 1], [None, np.ones(90)]),
        ([1, np.cos(LINE.axes[0])], [np.ones(90), np.cos]),
        (np.cos(LINE.axes[0]).tolist(), [np.cos, np.cos]),
        ([None, None], None),
    ],
)
def test_a_list_of_potentials_has_one_for_each_component_unless_it_fits_the_grid(given, meant):
    u = packets(LINE)
    exact = by_exponential(
        u, 0.2, particle_mass=[1, 1], gamma=[[1], [1]], detuning=[0, 0], rabi=1 - np.eye(2), potential=meant
    )
    assert distance(sc.Propagator(mixture(rabi=1, potential=given), LINE, 0.05, order=6).advance(u, 4), exact) < 1e-9


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"particle_mass": [1, 2, 3]}, "particle_mass has 3 entries, but beta has 2"),
        ({"particle_mass": [1, -2]}, "must be positive"),
        ({"gamma": [[1]]}, "gamma has 1 rows"),
        ({"gamma": [[1, 1], [2, 2]]}, "needs a grid with 2 axes"),
        ({"gamma": [1, 2]}, "needs a grid with 2 axes"),
        ({"detuning": [1]}, "detuning has 1 entries"),
        ({"potential": [None, np.cos, None]}, "potential has 3 entries"),
        ({"potential": [None, np.ones(7)]}, r"potential\[1\] has shape"),
        ({"rabi": [[0, 1j], [1j, 0]]}, "must be Hermitian"),
        ({"rabi": [[0, 1j], [1j, 0]], "damping": 0.1}, "must be Hermitian"),
        ({"rabi": 1j}, "must be real"),
        ({"rabi": RABI}, "rabi is 3 × 3"),
        ({"rabi": 1, "count": 3}, "3 × 3 matrix"),
    ],
)
def test_parameters_that_do_not_fit_the_components_are_refused(parameters, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Propagator(mixture(**parameters), LINE, 0.1)


def test_the_edge_is_seen_by_whichever_component_reaches_it():
    for masses in ([0.2, 5], [5, 0.2]):
        equation, start = mixture(particle_mass=masses, gamma=0), [blob(1)] * 2
        with pytest.warns(sc.ResolutionWarning, match="edge of the box"):
            sc.solve(equation, LINE, start, t_end=1.5, dt=0.1)
        grid = sc.suggest_grid(equation, LINE, start, t_end=1.5, tol=1e-9)
        run = sc.solve(equation, grid, start, t_end=1.5, dt=0.1)
        for field, m in zip(run.u[-1].values, masses, strict=True):
            assert distance(field, blob(1).evolved(1.5, hamiltonian([[0]], [[0]], 1 / m))(*grid.mesh())) < 1e-8


def test_a_light_component_that_one_step_carries_round_the_box_is_caught():
    grid = sc.Grid((1024,), radius=10)
    start = [lambda x: np.exp(-(x**2) + 100j * x)] * 2
    with pytest.warns(sc.ResolutionWarning, match="edge of the box"):
        sc.solve(mixture(particle_mass=[1000, 5], gamma=0), grid, start, t_end=1, dt=1)
    assert sc.solve(mixture(particle_mass=[1000, 50], gamma=0), grid, start, t_end=1, dt=1).resolution == "resolved"


def test_a_grid_for_coupled_components_is_called_an_estimate():
    equation, start = mixture(particle_mass=[5, 0.5], gamma=0, rabi=1), [blob(1), 0]
    with pytest.warns(UserWarning, match="only an estimate"):
        grid = sc.suggest_grid(equation, LINE, start, t_end=1.5, tol=1e-8)
    assert sc.solve(equation, grid, start, t_end=1.5, dt=0.02).resolution == "resolved"


class Species(Equation):
    """One is trapped and diffuses, one is carried along, and one only decays."""

    friction: Number = 0.8

    def components(self):
        return 3

    def operator(self, x, d):
        return [d @ (self.friction * x + 0.5 * d), 0.4 * (x[1] * d[0] - x[0] * d[1]) + 0.1 * d @ d, -0.3]


@BACKENDS
def test_a_plugin_gives_each_component_any_operator(backend):
    start, one, turn = blob(2, real=True), np.eye(2), np.array([[0, 0.4], [-0.4, 0]])
    symbols = [
        (np.block([[0 * one, -0.4j * one], [-0.4j * one, 0.5 * one]]), 0, -0.8),
        (np.block([[0 * one, -0.5j * turn.T], [-0.5j * turn, 0.1 * one]]), 0, 0),
        (np.zeros((4, 4)), 0, 0.3),
    ]
    run = sc.solve(Species(), PLANE, [start] * 3, t_end=1, dt=0.5, backend=backend)
    assert run.u.dtype == float
    for field, symbol in zip(run.u[-1].values, symbols, strict=True):
        assert distance(field, start.evolved(1, *symbol)(*PLANE.mesh())) < 1e-9


def test_the_energy_of_a_plugin_counts_the_mixed_terms_of_each_component():
    class Tilted(Equation):
        def components(self):
            return 2

        def symbol(self, x, xi):
            return [0.5j * (xi @ xi + xi[0] * xi[1]), 1j * (xi @ xi + x[0] * xi[0])]

    u, (k1, k2) = packets(PLANE), np.ix_(*PLANE.wavenumbers)
    modes = np.fft.fft2(u)
    hu = np.fft.ifft2(np.array([(k1**2 + k2**2 + k1 * k2) / 2, k1**2 + k2**2]) * modes)
    hu[1] += PLANE.mesh()[0] * np.fft.ifft2(k1 * modes[1])
    assert sc.measure(Tilted(), PLANE, u).energy == pytest.approx(np.vdot(u, hu).real * PLANE.cell_volume, rel=1e-12)


def test_a_kick_for_each_component_does_not_pass_through_a_spin_interaction():
    class Gradient(Equation):
        def components(self):
            return 3

        def symbol(self, x, xi):
            return [1j * ((xi @ xi + x @ x) / 2 + 0.8 * m * x[0]) for m in (1, 0, -1)]

        def remainder(self, grid):
            return SpinInteraction(beta_spin=-0.5)

    raising = np.diag([np.sqrt(2)] * 2, 1)
    f = np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag([1, 0, -1])])
    grid = sc.Grid((128,), radius=9, center=0.3)  # the interaction makes harmonics
    u, steady = packets(grid, 3), matrix_of_h(grid, [1] * 3, [[1]] * 3, [0] * 3, 0 * RABI).toarray()

    def h(t, v):
        spin = np.einsum("ax,jab,bx->jx", v.conj(), f, v)
        local = 0.8 * grid.axes[0] * (f[2] @ v) - 0.5 * np.einsum("jx,jab,bx->ax", spin, f, v)
        return (steady @ v.ravel()).reshape(v.shape) + local

    assert_orders_hold(Gradient(), grid, u, by_lines(u, 0.5, h), 0.5, steps=[(2, 16), (4, 32)])


def test_a_list_of_symbols_needs_as_many_components():
    class Short(Species):
        def components(self):
            return 2

    with pytest.raises(sc.InputError, match="one for each of its 2 components"):
        sc.Propagator(Short(), PLANE, 0.1)


CASE = """
equation:
  name: mixture
  beta: [[0, 0], [0, 0]]
  particle_mass: [1, 1.6]
  gamma: [[1], [0.7]]
  detuning: [0.3, 0]
  rabi: [[0, 0.5 - 0.2*i], [0.5 + 0.2*i, 0]]
  potential: [null, cos(x)]
grid: {shape: [90], radius: [10], center: [0.3]}
initial: [exp(-(x - 0.5)^2/2), 0]
t_end: 0.5
dt: 0.05
order: 6
"""


@pytest.mark.slow
def test_a_case_file_is_explained_run_extended_and_drawn(tmp_path, capsys):
    case, output = tmp_path / "case.yaml", tmp_path / "case.nc"
    case.write_text(CASE.replace("[null, cos(x)]", "null"))
    assert not main(["explain", str(case)])
    assert "time error of order 6" in capsys.readouterr().out
    for text, resume in ((CASE, []), (CASE.replace("t_end: 0.5", "t_end: 1"), ["--resume"])):
        case.write_text(text)
        assert not main(["run", str(case), "-o", str(output), *resume])
    u, rabi = np.outer([1, 0], np.exp(-((LINE.axes[0] - 0.5) ** 2) / 2)), np.array([[0, 0.5 - 0.2j], [0.5 + 0.2j, 0]])
    parameters = {"particle_mass": [1, 1.6], "gamma": [[1], [0.7]], "detuning": [0.3, 0], "potential": [None, np.cos]}
    assert distance(sc.load(output).u[-1], by_exponential(u, 1, rabi=rabi, **parameters)) < 1e-9
    assert not main(["plot", str(output), "-o", str(tmp_path / "case.png")])
    case.write_text(CASE.replace("t_end: 0.5", "t_end: 2").replace("[null, cos(x)]", "[cos(x), null]"))
    assert main(["run", str(case), "-o", str(output), "--resume"])
    assert "potential" in capsys.readouterr().err
