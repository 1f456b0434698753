"""Linear Fokker–Planck equations: exact for any drift and diffusion, at a cost that does not grow with the friction."""

import numpy as np
import pytest
import yaml
from oracle import Gaussian, blob, distance
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_continuous_lyapunov
from test_kinetic_symbols import Kinetic, phase_space, wave

import splitcore as sc
from splitcore.cli.main import main
from splitcore.plugin import Equation, Matrix, Number, PerAxis, Remainder


class Linear(Equation):
    """∂ₜf + ∇·((Ax + b)f) = ∇·(D∇f) + rf, with A and D times `pace`."""

    A: Matrix
    D: Matrix
    b: PerAxis = 0
    r: Number = 0
    pace: Number = 1

    def operator(self, x, d):
        return -d @ (self.pace * self.A @ x + self.b) + self.pace * d @ self.D @ d + self.r


def normal(grid, mean, covariance):
    precision = np.linalg.inv(covariance)
    offsets = [x - centre for x, centre in zip(grid.mesh(), mean, strict=True)]
    return Gaussian(precision, 0 * mean)(*offsets) * np.sqrt(np.linalg.det(precision))


def relaxed(A, D, t, mean, covariance):
    """The moments at the time t, from those of the steady state."""
    steady, flow = solve_continuous_lyapunov(A, -2 * D), expm(t * A)
    return flow @ mean, steady + flow @ (covariance - steady) @ flow.T


GRIDS = {
    1: sc.Grid((81,), 11, 0.4),
    2: sc.Grid((80, 75), (11, 10.5), (0.4, -0.2)),
    3: sc.Grid((60, 63, 64), (9.5, 10, 10), (0.3, -0.2, 0.1)),
    4: sc.Grid((28, 27, 30, 28), 6.4, (0.3, -0.2, 0.1, 0)),
}


def check_random_equation(n, rank, varies, method):
    rng = np.random.default_rng([n, rank])
    A = rng.uniform(-0.5, 0.5, (n, n)) * rng.choice([1, 1, 1, 0, 1e-9], (n, n)) / np.sqrt(n)
    b, root = rng.uniform(-0.5, 0.5, n), rng.uniform(-0.4, 0.4, (n, rank))
    D, zero, grid, f0 = root @ root.T, np.zeros((n, n)), GRIDS[n], blob(n, real=True)

    def pace(t):
        return 1 + np.sin(5 * t) / 2 if varies else 1

    Q = np.block([[zero, 0.5j * A.T], [0.5j * A, D]])
    exact = f0.evolved(0.5, lambda t: pace(t) * Q, np.r_[0 * b, 1j * b], lambda t: pace(t) * np.trace(A) / 2 - 0.3)
    plan = sc.Propagator(Linear(A=A, D=D, b=b, r=0.3, pace=pace if varies else 1), grid, 0.5, method=method)
    assert plan.factors.exact
    f = plan.advance(f0, t=0)
    assert f.dtype == np.float64
    assert distance(f, exact(*grid.mesh())) < (1e-11 if n < 4 else 1e-5)


@pytest.mark.parametrize(("n", "rank"), [(n, rank) for n in GRIDS for rank in sorted({0, 1, n})])
@pytest.mark.parametrize("varies", [False, True])
def test_the_default_is_exact_for_any_drift_and_any_diffusion(n, rank, varies):
    check_random_equation(n, rank, varies, None)


@pytest.mark.parametrize(("n", "rank"), [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (3, 2)])
@pytest.mark.parametrize("varies", [False, True])
def test_one_non_uniform_fft_is_exact_for_them_too(n, rank, varies):
    check_random_equation(n, rank, varies, "stiff")


@pytest.mark.slow
@pytest.mark.parametrize("coupling", [0, 0.2])
def test_four_axes_relax_in_one_step(coupling):
    grid, mean = sc.Grid((18, 17, 18, 19), 5.3), np.array([0.3, -0.2, 0.1, 0.2])
    A = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [-1, 0, -300, 300 * coupling], [0, -1, -300 * coupling, -300]])
    D = np.diag([0, 0, 300, 300])
    plan = sc.Propagator(Linear(A=A, D=D), grid, 200)
    assert (plan.factors.method, len(plan.factors.stages)) == ("stiff", 1)
    exact = normal(grid, *relaxed(A, D, 200, mean, np.eye(4)))
    assert distance(plan.advance(normal(grid, mean, np.eye(4))), exact) < 3e-5


@pytest.mark.parametrize(("space", "velocities"), [(1, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize("friction", [20, lambda t: 20 + 10 * np.sin(t)])
def test_periodic_positions_take_one_step_too(space, velocities, friction):
    grid = phase_space(space, velocities)
    parameters = {"space": space, "friction": friction, "field": 7, "acceleration": 5, "temperature": 1.1}
    plan = sc.Propagator(Kinetic(**parameters), grid, 3)
    assert plan.factors.method == "stiff"
    assert distance(plan.advance(wave(grid, 0, **parameters), t=0), wave(grid, 3, **parameters)) < 1e-11


@pytest.mark.parametrize("name", ["kramers", "fp"])
def test_the_stages_of_a_step_are_few_for_any_length(name):
    grid = sc.Grid((48, 48), 8)
    steps = [sc.Propagator(sc.equation(name), grid, dt).factors for dt in 10.0 ** np.arange(-3, 13)]
    assert max(len(each.stages) for each in steps) <= 60
    assert [each.method == "stiff" for each in steps] == [False] * 4 + [True] * 12


MASS = 1.1e-14
BEAD = {
    "friction": 6 * np.pi * 1e-9 / MASS,
    "frequency": (1e-6 / MASS) ** 0.5,
    "temperature": 1.380649e-23 * 300 / MASS,
}
THERMAL = BEAD["temperature"] ** 0.5 * np.array([1 / BEAD["frequency"], 1])  # the spreads of x and v
WATER = sc.Grid((96, 63), THERMAL * (12, 9), THERMAL * (1, -0.2))


def bead(grid, mean=(3, 0), covariance=((0.6, 0), (0, 1))):
    """The moments are in thermal units."""
    return normal(sc.Grid(grid.shape, grid.radius / THERMAL, grid.center / THERMAL), np.array(mean), covariance)


def bead_at_the_end(grid):
    """Only the slow root of s² + γs + ω² is left, with the mode (x, v) = (1, s/ω)."""
    gamma, omega = BEAD["friction"], BEAD["frequency"]
    fast = -(gamma + np.sqrt(gamma**2 - 4 * omega**2)) / 2
    slow = omega**2 / fast
    mode = np.array([1, slow / omega]) * fast / (fast - slow) * np.exp(0.1 * slow)
    assert 0.1 * slow == pytest.approx(-5.305, abs=1e-3)
    return bead(grid, 3 * mode, np.eye(2) - 0.4 * np.outer(mode, mode))


@pytest.mark.parametrize("step", [{"dt": 0.1}, {"dt": 0.003}, {"tol": 1e-10}])
def test_a_bead_in_water_creeps_to_the_trap_and_keeps_its_mass(step):
    run = sc.solve(sc.equation("kramers", **BEAD), WATER, bead(WATER), t_end=0.1, **step)
    assert (run.attrs["method"], run.attrs["resolution"]) == ("stiff", "resolved")
    assert distance(run.u[-1], bead_at_the_end(WATER)) < 1e-11
    assert np.ptp(run.mass.values) < 3e-14 * run.mass[0]


def test_the_grid_that_is_suggested_for_the_bead_holds_it():
    kramers = sc.equation("kramers", **BEAD)
    grid = sc.suggest_grid(kramers, WATER, bead(WATER), t_end=0.1, tol=1e-9)
    assert np.prod(grid.shape) < np.prod(WATER.shape)
    run = sc.solve(kramers, grid, bead(grid), t_end=0.1, dt=0.01)
    assert distance(run.u[-1], bead_at_the_end(grid)) < 1e-9


def test_explain_shows_the_one_stage_of_the_bead_and_a_grid(tmp_path, capsys):
    case = {
        "equation": {"name": "kramers", **BEAD},
        "grid": {"shape": [96, 64], "radius": list(WATER.radius)},
        "initial": "exp(-((x1 / {})**2 + (x2 / {})**2) / 2)".format(*THERMAL),
    }
    (tmp_path / "bead.yaml").write_text(yaml.safe_dump(case | {"t_end": 0.1, "dt": 0.01}))
    main(["explain", str(tmp_path / "bead.yaml")])
    shown = capsys.readouterr().out
    assert "stiff, exact in time" in shown
    assert "suggested grid" in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "friction", [lambda t: 3e3 * (1.2 + np.sin(t / 300)), lambda t: 1e4 * (1 - t / 2000) ** 2, lambda t: 5 * t]
)
def test_stiff_coefficients_may_depend_on_time(friction):
    grid, mean, covariance = GRIDS[2], np.array([1.5, 0.5]), np.diag([0.7, 1.2])

    def temperature(t):
        return 1 - t / 8000

    def slope(t, state):
        A, S = np.array([[0, 1], [-1, -friction(t)]]), state[2:].reshape(2, 2)
        return np.r_[A @ state[:2], (A @ S + S @ A.T + np.diag([0, 2 * friction(t) * temperature(t)])).flat]

    end = solve_ivp(slope, (0, 1900), np.r_[mean, covariance.flat], "LSODA", rtol=1e-12, atol=1e-13).y[:, -1]
    kramers = sc.equation("kramers", friction=friction, temperature=temperature)
    for steps in (1, 7):
        f = sc.Propagator(kramers, grid, 1900 / steps).advance(normal(grid, mean, covariance), steps, t=0)
        assert distance(f, normal(grid, end[:2], end[2:].reshape(2, 2))) < 1e-10


def test_an_undamped_turn_survives_beside_stiff_friction_that_varies():
    grid, mean, covariance = sc.Grid((48, 50, 40), 8), np.array([1, 0, 0.5]), np.diag([0.8, 1, 0.9])
    A, D = np.array([[0, 60, 0], [-60, 0, 0], [0, 0, -1e6]]), np.diag([0, 0, 1e6])
    f = sc.Propagator(Linear(A=A, D=D, pace=lambda t: 1 + t), grid, 1).advance(normal(grid, mean, covariance), t=0)
    flow = expm(1.5 * A)
    assert distance(f, normal(grid, flow @ mean, flow @ covariance @ flow.T + np.diag([0, 0, 1]))) < 1e-10


def test_the_quadratic_part_beside_a_remainder_takes_one_step():
    class Decay(Remainder):
        is_real = True

        def flow(self, u, duration):
            return u * np.exp(-duration)

    class Decaying(Linear):
        def remainder(self, grid):
            return Decay()

    grid, mean, A, D = GRIDS[2], np.array([2, 0.5]), np.array([[0, 1e3], [-1e3, -1e6]]), np.diag([0, 1e6])
    run = sc.solve(Decaying(A=A, D=D), grid, normal(grid, mean, np.eye(2)), t_end=1, dt=0.25)
    assert distance(run.u[-1], normal(grid, *relaxed(A, D, 1, mean, np.eye(2))) / np.e) < 1e-9


def test_a_complex_field_with_components_is_taken_part_by_part():
    class Two(Linear):
        def components(self):
            return 2

    grid, A, D = GRIDS[1], np.array([[-50.0]]), np.array([[40.0]])
    starts = [(np.array([1.0]), np.eye(1)), (np.array([-2.0]), 0.7 * np.eye(1))]
    weights = np.array([[1, 2j], [1 - 1j, 3]])
    f = sc.Propagator(Two(A=A, D=D), grid, 0.04).advance(weights @ [normal(grid, *each) for each in starts])
    assert distance(f, weights @ [normal(grid, *relaxed(A, D, 0.04, *each)) for each in starts]) < 1e-12


def test_an_axis_along_which_nothing_moves_is_solved_for_point_by_point():
    grid, A = sc.Grid((80, 7), (12, 2)), np.array([[-1e3, 1e3], [0, 0]])
    x, y = grid.mesh()
    run = sc.solve(Linear(A=A, D=np.diag([1e3, 0])), grid, np.exp(-((x - 1) ** 2) / 2) * (3 + y), t_end=1, dt=1)
    assert run.attrs["method"] == "stiff"
    assert distance(run.u[-1], np.exp(-((x - y) ** 2) / 2) * (3 + y)) < 1e-12


def in_one_step(f0, grid, **parameters):
    return sc.solve(Linear(**parameters), grid, f0, t_end=1, dt=1, method="stiff")


LINE = sc.Grid((256,), 10)


@pytest.mark.parametrize(
    "parameters",
    [
        {"A": [[-1e3]], "D": [[2e4]]},  # it ends wider than the box
        {"A": [[-1e3]], "D": [[1e3]], "b": 2e4},  # it ends one length of the box away, where it would look at home
        {"A": [[3]], "D": [[0.1]]},
        {"A": [[60]], "D": [[0.1]]},
    ],
)
def test_a_field_that_leaves_the_box_in_one_step_is_warned_of(parameters):
    with pytest.warns(sc.ResolutionWarning, match="along x1 the field reaches the edge"):
        in_one_step(lambda x: np.exp(-(x**2) / 2), LINE, **parameters)


@pytest.mark.parametrize(
    ("ripple", "parameters"),
    [
        (0, {"A": [[-1e3]], "D": [[1]]}),
        (0, {"A": [[-1e3]], "D": [[0]]}),
        (25, {"A": [[-1]], "D": [[1e-4]]}),  # the ripple leaps over the highest modes, and the rest is resolved
    ],
)
def test_a_field_that_gets_finer_than_the_grid_in_one_step_is_warned_of(ripple, parameters):
    with pytest.warns(sc.ResolutionWarning, match="along x1 the field reaches the highest modes"):
        in_one_step(lambda x: np.exp(-(x**2) / 2) * (2 + np.cos(ripple * x)), LINE, **parameters)


def test_filaments_that_leap_beyond_the_grid_are_warned_of_unless_diffusion_erases_them():
    grid = sc.Grid((8, 96), (np.pi, 9))

    def f0(x, v):
        return (2 + np.cos(x)) * np.exp(-(v**2) / 2)

    with pytest.warns(sc.ResolutionWarning, match="along x2 the field reaches the highest modes"):
        sc.solve(Kinetic(friction=1e-5), grid, f0, t_end=40, dt=40, method="stiff")
    assert sc.solve(Kinetic(friction=1e-2), grid, f0, t_end=40, dt=40, method="stiff").resolution == "resolved"


@pytest.mark.parametrize("dt", [0.1, 1, 3])
def test_a_bath_that_is_too_hot_for_the_box_is_blamed_on_the_box(dt):
    grid = sc.Grid((8, 64), (2 * np.pi, 7))
    with pytest.warns(sc.ResolutionWarning, match="solution: along x2 the field reaches the edge"):
        sc.solve(Kinetic(friction=1, temperature=4), grid, wave(grid, 0), t_end=3, dt=dt)


def test_a_drift_that_overflows_is_refused():
    with pytest.raises(sc.InputError, match="beyond what any grid can hold"):
        in_one_step(lambda x: np.exp(-(x**2) / 2), LINE, A=[[1e4]], D=[[1]])


def test_without_friction_the_default_keeps_its_substeps():
    assert sc.Propagator(Linear(A=[[1]], D=[[1]]), LINE, 3).factors.method == "general"


@pytest.mark.parametrize("points", [32, 1100])
@pytest.mark.parametrize("friction", [1e-3, 1, 100])
def test_collisions_keep_the_mass_even_on_a_tight_box(points, friction):
    grid = sc.Grid((4, points), (2 * np.pi, 5))
    f0 = wave(grid, 0)
    assert sc.Propagator(Kinetic(friction=friction), grid, 0.1).advance(f0, 30).sum() == pytest.approx(f0.sum(), 3e-14)


@pytest.mark.parametrize("method", ["stiff", "streaming"])
@pytest.mark.parametrize("dt", [1e-3, 0.1])
def test_no_mode_of_a_step_grows(method, dt):
    grid = sc.Grid((3, 24), (1, 5))
    plan = sc.Propagator(Kinetic(friction=1, temperature=0.3), grid, dt, method=method)
    step = np.array([plan.advance(each).ravel() for each in np.eye(72).reshape(-1, 3, 24)])
    assert np.abs(np.linalg.eigvals(step)).max() < 1 + 1e-12


@pytest.mark.parametrize(("name", "stored"), [("fp", "kinetic"), ("kramers", "general")])
def test_a_resumed_run_keeps_its_method_where_the_default_is_another(tmp_path, name, stored):
    grid, path = sc.Grid((96, 96), (24 if name == "fp" else 11, 10)), tmp_path / "run.nc"
    case = sc.equation(name), grid, normal(grid, np.array([0.5, 0]), np.diag([1.5, 1]))
    assert sc.Propagator(*case[:2], 1.5).factors.method == "stiff"
    sc.solve(*case, t_end=1.5, dt=1.5, output=path, method=stored)
    extended = sc.solve(*case, t_end=3, dt=1.5, output=path, resume=True)
    assert extended.attrs["method"] == stored
    assert distance(extended.u[-1], sc.solve(*case, t_end=3, dt=1.5).u[-1].values) < 1e-8
