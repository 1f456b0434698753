"""`drift_diffusion`, and the term `Advection` behind it, against closed forms and dense solves."""

import pickle
import warnings

import numpy as np
import pytest
import scipy.linalg

import splitcore as sc
from splitcore.cli.main import main
from splitcore.plugin import Advection, Equation, InputError
from splitcore.running.cost import cost_of_run
from splitcore.running.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")

LINE = sc.Grid((128,), radius=8, center=0.3)
PLANE = sc.Grid((80, 90), radius=(7.5, 8), center=(0.4, -0.3))
RING = sc.Grid((96,), radius=np.pi, center=0.5)


def equation(**parameters):
    return sc.equation("drift_diffusion", **parameters)


def last(run):
    return run.u.values[-1]


def bump(x):
    return np.exp(-2 * (x - 1) ** 2)


def blob(x, y):
    return np.exp(-((x - 1.2) ** 2) - (y + 0.3) ** 2)


def turning(x, y):
    return 2 * np.exp(-(x**2 + y**2) / 8)


def swirl(x, y):
    return -turning(x, y) * y, turning(x, y) * x


def swirled(x, y, t):
    angle = turning(x, y) * t
    return blob(x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle))


def double_well(x):
    return x - x**3


def derivative(grid):
    """The dense matrix, for an odd number of points."""
    return np.fft.ifft(1j * grid.wavenumbers[0][:, None] * np.fft.fft(np.eye(grid.shape[0]), axis=0), axis=0).real


# Without a drift.


@pytest.mark.parametrize("backend", ["fused", "reference"])
def test_linear_drift_and_diffusion_are_exact(backend):
    a, b, d = np.array([[-0.5, 0.8], [-0.3, -0.2]]), np.array([0.4, -0.2]), np.array([[0.2, 0.05], [0.05, 0.1]])
    run = sc.solve(equation(matrix=a, velocity=b, diffusion=d), PLANE, blob, t_end=1, dt=0.5, backend=backend)

    flow, rest, settled = (
        scipy.linalg.expm(a),
        -np.linalg.solve(a, b),
        scipy.linalg.solve_continuous_lyapunov(a, -2 * d),
    )
    mean, covariance = rest + flow @ ([1.2, -0.3] - rest), settled + flow @ (np.eye(2) / 2 - settled) @ flow.T
    z = np.stack(np.broadcast_arrays(*PLANE.mesh()), axis=-1) - mean
    exact = np.exp(-np.sum(z @ np.linalg.inv(covariance) * z, axis=-1) / 2) / (2 * np.sqrt(np.linalg.det(covariance)))
    assert last(run).dtype == np.float64
    assert np.abs(last(run) - exact).max() < 1e-10
    assert run.error_estimate == 0


def test_growth_alone_is_exact_in_four_dimensions_where_a_drift_is_refused():
    grid = sc.Grid((4, 5, 6, 3), radius=1)
    x = grid.mesh()
    f = sc.Propagator(equation(growth=lambda a, b, c, d: a - c * d), grid, dt=0.5).advance(np.ones(grid.shape), 2)
    assert f.dtype == np.float64
    assert np.allclose(f, np.exp(x[0] - x[2] * x[3]), rtol=1e-13)
    with pytest.raises(InputError, match="at most 3 dimensions, but the grid has 4"):
        sc.Propagator(equation(drift=lambda *x: x), grid, dt=0.5)


# A drift alone.


@pytest.mark.parametrize(("dt", "backend"), [(0.1, "fused"), (0.6, "reference")])
def test_a_swirl_meets_its_closed_form_with_any_step(dt, backend):
    run = sc.solve(equation(drift=swirl), PLANE, blob, t_end=0.6, dt=dt, backend=backend)
    assert last(run).dtype == np.float64
    assert np.abs(last(run) - swirled(*PLANE.mesh(), 0.6)).max() < 1e-8
    assert np.abs(run.mass / np.pi - 1).max() < 1e-12
    assert run.error_estimate < 1e-8
    assert run.aliasing_estimate < 1e-8


def test_a_drift_that_is_stiff_in_a_wide_box_is_followed_to_round_off():
    grid, t = sc.Grid((2048,), radius=30, center=1), 0.03
    (x,) = grid.mesh()
    f = sc.Propagator(equation(drift=lambda x: -(x**3)), grid, dt=t).advance(lambda x: np.exp(-4 * x**2))
    squeezed = np.maximum(1 - 2 * t * x**2, 1e-9)
    assert np.abs(f - np.exp(-4 * x**2 / squeezed) / squeezed**1.5).max() < 1e-12


def test_growth_is_taken_along_the_characteristics():
    """Under d = −x/2 a particle that ends at x was at x·exp(s/2) a time s earlier."""
    grid = sc.Grid((192,), radius=8)
    run = sc.solve(equation(drift=lambda x: -x / 2, growth=lambda x: 1 - x**2), grid, bump, t_end=1, dt=0.5)
    (x,) = grid.mesh()
    assert np.abs(last(run) - bump(x * np.exp(0.5)) * np.exp(1.5 - x**2 * (np.e - 1))).max() < 1e-11


@pytest.mark.slow
def test_three_dimensions_with_an_axis_that_stands_still():
    grid = sc.Grid((48, 5, 54), radius=(6, 1, 6.5), center=(0.5, 0, 0))
    x, y, z = grid.mesh()
    f = sc.Propagator(equation(drift=lambda x, y, z: (y, 0, y * x / 4)), grid, dt=0.5).advance(blob(x, z) * (2 + y))
    foot = x - y / 2
    assert np.abs(f - blob(foot, z - y * (foot / 2 + y / 8) / 4) * (2 + y)).max() < 1e-8


@pytest.mark.parametrize(("order", "least"), [(2, 1.9), (4, 3.7), (6, 5.3)])
def test_a_drift_that_depends_on_time_has_the_order_asked(order, least):
    """x′ = cos(t)·sin x keeps tan(x/2)·exp(−sin t)."""
    grid = sc.Grid((128,), radius=np.pi, periodic=True)
    (x,), s = grid.mesh(), np.sin(2)
    exact, errors = 1 / (np.cosh(s) + np.sinh(s) * np.cos(x)), []
    for steps in (4, 8):
        drifting = equation(drift=lambda x, t: np.cos(t) * np.sin(x))
        f = sc.Propagator(drifting, grid, dt=2 / steps, order=order).advance(np.ones(128), steps, t=0)
        errors.append(np.abs(f - exact).max())
    assert np.log2(errors[0] / errors[1]) > least


@pytest.mark.slow
def test_tol_is_met_where_a_linear_and_a_general_drift_are_split():
    run = sc.solve(equation(velocity=2, drift=np.sin), RING, lambda x: 1 / (2 + np.sin(x)), t_end=2, tol=1e-8)
    assert np.abs(last(run) * (2 + np.sin(RING.axes[0])) - 1).max() < 3e-8


def test_a_step_is_cut_where_the_drift_jumps():
    run = sc.solve(equation(drift=lambda x, t: 1.0 * (t < 0.37)), LINE, bump, t_end=1, dt=0.25)
    assert np.abs(last(run) - bump(LINE.axes[0] - 0.37)).max() < 1e-11


# With diffusion.


@pytest.mark.slow
def test_a_double_well_relaxes_to_boltzmann_at_the_rate_of_a_dense_solve():
    grid = sc.Grid((91,), radius=4, center=0.1)
    (x,), d = grid.mesh(), derivative(grid)
    # The operator in its symmetric form, D∂² − (V′²/4D − V″/2).
    rates = np.linalg.eigvalsh(-0.5 * d @ d + np.diag(double_well(x) ** 2 / 2 + (1 - 3 * x**2) / 2))
    wells = equation(drift=double_well, diffusion=0.5)
    run = sc.solve(wells, grid, lambda x: bump(x) ** 2, t_end=40, dt=0.02, save_at=[6, 10])

    boltzmann = np.exp(x**2 - x**4 / 2)
    error = np.linalg.norm(last(run) / last(run).sum() * boltzmann.sum() - boltzmann) / np.linalg.norm(boltzmann)
    assert error < 1e-3
    assert error / 3 < run.error_estimate < 10 * error
    assert np.abs(run.mass / run.mass[0] - 1).max() < 1e-11
    early, late = (run.u.sel(time=t).values @ x for t in (6, 10))
    assert np.log(early / late) / 4 == pytest.approx(rates[1], rel=1e-3)


def test_drift_diffusion_and_growth_together_are_of_order_2():
    grid = sc.Grid((45,), radius=np.pi, periodic=True)
    (x,), d = grid.mesh(), derivative(grid)
    exact = scipy.linalg.expm(0.3 * d @ d - d * (0.5 + np.sin(x)) + np.diag(np.cos(2 * x))) @ (2 + np.cos(x))
    whole = equation(velocity=0.5, drift=np.sin, diffusion=0.3, growth=lambda x: np.cos(2 * x))
    coarse, fine = (np.abs(sc.Propagator(whole, grid, 1 / n).advance(2 + np.cos(x), n) - exact).max() for n in (16, 32))
    assert coarse / fine == pytest.approx(4, rel=0.02)


def test_the_answer_is_the_same_in_si():
    """Microns and milliseconds."""

    def run(length, time):
        grid = sc.Grid((96,), radius=4 * length, center=0.1 * length)
        scaled = equation(
            drift=lambda x: double_well(x / length) * length / time,
            diffusion=0.5 * length**2 / time,
            growth=lambda x: -x / length / time,
        )
        return sc.solve(scaled, grid, lambda x: bump(x / length) ** 2, t_end=0.2 * time, dt=0.01 * time)

    plain, si = run(1, 1), run(1e-6, 1e-3)
    assert np.abs(last(si) - last(plain)).max() < 1e-11
    assert si.error_estimate == pytest.approx(plain.error_estimate, rel=1e-3)


# The edges.


@pytest.mark.parametrize("dt", [0.02, 0.3, 6.6])
def test_what_drifts_out_does_not_come_in_at_the_other_side(dt):
    with pytest.warns(sc.ResolutionWarning, match="reaches the edge") as caught:
        run = sc.solve(equation(drift=1), LINE, bump, t_end=6.6, dt=dt, sample_every=6.6)
    error = np.abs(last(run) - bump(LINE.axes[0] - 6.6))
    assert error[:64].max() < 1e-4
    assert error.max() < 2e-3
    assert "aliasing" not in str(caught[0].message)


def test_a_packet_that_leaves_within_one_step_is_warned_of():
    with pytest.warns(sc.ResolutionWarning, match="reaches the edge"):
        run = sc.solve(equation(drift=-100, growth=0.1), LINE, bump, t_end=1, dt=1)
    assert np.abs(last(run)).max() < 1e-9


def test_a_drift_into_the_box_brings_nothing_in():
    grid = sc.Grid((512,), radius=8)
    f = sc.Propagator(equation(drift=lambda x: -x), grid, dt=1).advance(bump)
    assert np.abs(f - np.e * bump(np.e * grid.axes[0])).max() < 1e-11


@pytest.mark.parametrize("periodic", [True, None])
def test_a_periodic_drift_carries_a_field_that_runs_on_round_the_ring(periodic):
    """Under 2 + sin x each particle is back after 2π/√3."""
    ring, period = sc.Grid((256,), np.pi, 0.5, periodic), 2 * np.pi / np.sqrt(3)
    start, round_trip = np.exp(np.cos(ring.axes[0])), equation(drift=lambda x: 2 + np.sin(x))
    assert np.abs(last(sc.solve(round_trip, ring, start, t_end=period, dt=period / 3)) - start).max() < 2e-12
    assert np.abs(sc.Propagator(round_trip, ring, dt=period).advance(start) - start).max() < 2e-12


def test_a_packet_wraps_on_an_axis_that_is_marked_periodic():
    run = sc.solve(equation(drift=1), sc.Grid((128,), 8, periodic=True), bump, t_end=16, dt=4)
    assert np.abs(last(run) - run.u.values[0]).max() < 1e-11


def test_a_drift_need_not_be_defined_outside_the_box():
    """Under √x the root of x grows evenly."""
    grid = sc.Grid((256,), radius=12, center=12)
    f = sc.Propagator(equation(drift=np.sqrt), grid, dt=0.5).advance(lambda x: bump(x - 7))
    root = np.sqrt(grid.axes[0][1:])
    assert np.abs(f[1:] - bump((root - 0.25) ** 2 - 7) * (1 - 0.25 / root)).max() < 1e-11


# What the grid cannot hold.


def test_stripes_that_one_step_shears_far_beyond_the_grid_are_warned_of():
    grid = sc.Grid((16, 32), radius=np.pi, periodic=True)
    with pytest.warns(sc.ResolutionWarning, match="along x2 the field reaches the highest modes"):
        sc.solve(
            equation(drift=lambda x, y: (np.sin(y), np.sin(x) / 100)),
            grid,
            lambda x, y: 2 + np.cos(5 * x),
            t_end=5,
            dt=5,
        )


def test_a_drift_that_varies_between_the_points_is_warned_of():
    rough = equation(drift=lambda x: 0.2 * np.sin(60 * x), diffusion=0.01)
    with pytest.warns(sc.ResolutionWarning, match="too coarse"):
        sc.solve(rough, LINE, bump, t_end=0.3, dt=0.01)


@pytest.mark.slow
def test_a_drift_that_jumps_traps_particles_and_keeps_the_mass():
    f = sc.Propagator(equation(drift=lambda x: -np.sign(x), diffusion=1), LINE, dt=0.02).advance(bump, steps=300)
    assert f.sum() == pytest.approx(bump(LINE.axes[0]).sum(), rel=1e-11)
    assert np.abs(f / (f.sum() * LINE.cell_volume) - np.exp(-np.abs(LINE.axes[0])) / 2).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("drift", [swirl, lambda x, y: (-y, x), lambda x, y: (y, x)])
def test_noise_does_not_grow_in_a_flow_that_keeps_areas(drift):
    grid = sc.Grid((20, 24), radius=(4, 4.5), center=(0.2, 0), periodic=False)
    propagator, f = sc.Propagator(equation(drift=drift), grid, dt=0.1), np.random.default_rng(0).normal(size=(20, 24))
    norms = [np.linalg.norm(f := propagator.advance(f, steps=60)) for _ in range(4)]
    assert max(norms[1:]) < 1.001 * norms[0]


@pytest.mark.slow
def test_a_field_that_collapses_into_a_sink_stays_bounded_and_keeps_its_mass():
    propagator = sc.Propagator(equation(drift=double_well), sc.Grid((127,), radius=2, center=0.1), dt=0.02)
    f = start = np.exp(-10 * np.linspace(-2, 2, 127) ** 2)
    for _ in range(1500):
        f = propagator.advance(f)
    assert f.sum() == pytest.approx(start.sum(), rel=1e-11)
    assert np.abs(f).sum() < 1.5 * start.sum()


@pytest.mark.slow
def test_thousands_of_steps_leave_a_steady_state_alone():
    ring = sc.Grid((64,), radius=np.pi, periodic=True)
    propagator, steady = (
        sc.Propagator(equation(drift=lambda x: 2 + np.sin(x)), ring, 0.1),
        1 / (2 + np.sin(ring.axes[0])),
    )
    f = steady
    for _ in range(2000):
        f = propagator.advance(f)
    assert np.abs(f - steady).max() < 1e-9


# The cost.


@pytest.mark.slow
def test_a_steady_drift_is_traced_once_however_long_the_run():
    def calls(t_end):
        seen = []
        drifting = equation(drift=lambda x: seen.append(x.size) or double_well(x), diffusion=0.5)
        sc.solve(drifting, sc.Grid((64,), 3.5), lambda x: np.exp(x**2 - x**4 / 2), t_end=t_end, dt=2**-8)
        return sum(seen)

    assert calls(2) == calls(0.5)


def test_the_estimates_of_memory_and_time_count_the_resampling():
    grid, settings = sc.Grid((256, 256, 256), radius=8), Settings(t_end=1, dt=0.01)
    plain = cost_of_run(equation(diffusion=1), grid, settings)
    drifting = cost_of_run(equation(diffusion=1, drift=lambda x, y, z: (y, z, x)), grid, settings)
    assert drifting.memory - plain.memory > 16 * 640**3  # FINUFFT's own grid
    assert drifting.seconds > 10 * plain.seconds


# Input.


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"diffusion": -1}, "diffusion must not be negative"),
        ({"diffusion": [1, -1e-20]}, "diffusion must not be negative"),
        ({"diffusion": [[1, 2], [2, 1]]}, "diffusion must not be negative"),
        ({"diffusion": [[1, 1e-9], [1e-9, 0]]}, "diffusion must not be negative"),
        ({"diffusion": lambda t: 0.5 - t}, "diffusion must not be negative"),
        ({"diffusion": [[1, 0.5], [0, 1]]}, "diffusion must be symmetric"),
        ({"diffusion": [1, 1, 1]}, "needs a grid with 3 axes"),
        ({"matrix": np.eye(2), "velocity": [1, 2, 3]}, "no dimension fits"),
        ({"drift": lambda x, y: x}, "drift must have 2 components"),
        ({"drift": np.sin}, r"drift must be a function of \(x1, x2\)"),
        ({"growth": lambda x, y: (x, y)}, "growth must have one component"),
        ({"drift": swirl, "growth": lambda x, y: 1j * x}, "growth must be real"),
        ({"drift": lambda x, y: (1e9 * y, 1e9 * x)}, "check its units"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        sc.solve(equation(**parameters), PLANE, blob, t_end=1, dt=0.5)


class Pair(Equation):
    """Two components that are carried by the same wind."""

    def components(self):
        return 2

    def symbol(self, x, xi):
        return 0

    def remainder(self, grid):
        return Advection(lambda x: 0.5, growth=lambda x: -1)


def test_a_plugin_may_give_plain_functions_and_have_complex_components():
    (x,), amplitudes = LINE.mesh(), np.array([[1], [2j]])
    propagator = pickle.loads(pickle.dumps(sc.Propagator(Pair(), LINE, dt=1)))
    assert np.abs(propagator.advance(amplitudes * bump(x)) - amplitudes * bump(x - 0.5) / np.e).max() < 1e-12


def test_a_run_is_resumed_only_with_the_same_drift(tmp_path):
    def run(drift, t_end, **options):
        wavy = equation(drift=drift, diffusion=0.1)
        return sc.solve(wavy, RING, lambda x: 2 + np.cos(x), t_end=t_end, dt=0.05, **options)

    output = tmp_path / "ring.nc"
    run(np.cos, 0.2, output=output)
    with pytest.raises(InputError, match="drift"):
        run(lambda x: 1.001 * np.cos(x), 0.4, output=output, resume=True)
    assert np.abs(last(run(np.cos, 0.4, output=output, resume=True)) - last(run(np.cos, 0.4))).max() < 1e-12


@pytest.mark.slow
def test_a_case_file_is_explained_run_and_plotted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swirl.yaml").write_text(
        "equation:\n  name: drift_diffusion\n  growth: -t\n"
        "  drift: [-2*y*exp(-(x^2 + y^2)/8), 2*x*exp(-(x^2 + y^2)/8)]\n"
        "grid: {shape: [80, 90], radius: [7.5, 8], center: [0.4, -0.3]}\n"
        "initial: exp(-(x - 1.2)^2 - (y + 0.3)^2)\nt_end: 0.2\ndt: 0.1\n",
        encoding="utf-8",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert [main(["explain", "swirl.yaml"]), main(["run", "swirl.yaml"]), main(["plot", "swirl.nc"])] == [0, 0, 0]
    assert "non-quadratic flow for 0.05" in capsys.readouterr().out
    assert np.abs(last(sc.load("swirl.nc")) - swirled(*PLANE.mesh(), 0.2) * np.exp(-0.02)).max() < 1e-9


@pytest.mark.slow
def test_the_step_that_is_advised_under_diffusion_will_do_and_is_not_far_too_short():
    wells = sc.equation("drift_diffusion", drift=lambda x: x - x**3, diffusion=0.5)
    case = wells, sc.Grid((72,), radius=3.5), lambda x: np.exp(-5 * (x - 1) ** 2)
    with pytest.warns(sc.ResolutionWarning, match="time step is too long"):
        text = sc.solve(*case, t_end=20, dt=0.1).attrs["resolution"]
    advised = float(text.split("such as dt = ")[1].split(",")[0])
    assert 1e-4 < sc.solve(*case, t_end=20, dt=advised).error_estimate < 0.015
    assert advised > 0.005


def test_a_periodic_growth_without_a_drift_leaves_its_axis_periodic():
    run = sc.solve(equation(growth=np.cos, diffusion=0.5), RING, np.ones(96), t_end=1, dt=0.1)
    assert run.attrs["taken_as_periodic"] == "x1"
    with pytest.warns(sc.ResolutionWarning, match="edge of the box"):
        sc.solve(equation(growth=lambda x: x / 10, diffusion=0.5), RING, np.ones(96), t_end=1, dt=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("speed", "diffusion", "dt"), [(3, 0.05, 0.1), (-3, 0.3, 0.05)])
def test_what_diffuses_past_the_edge_where_the_drift_leaves_does_not_come_back(speed, diffusion, dt):
    """Half has left at t = 2.7, and all at t = 6. The edge is to blame, and not the step."""
    grid = sc.Grid((127, 6), radius=(8, np.pi), center=(1, 0), periodic=(False, True))
    current = equation(drift=[speed, 0], diffusion=[diffusion, 0])
    with pytest.warns(sc.ResolutionWarning, match=r"^The grid does not hold.* edge of the box"):
        run = sc.solve(
            current, grid, lambda x, y: np.exp(-((x - 1) ** 2)) * (2 + np.cos(y)), t_end=6, dt=dt, save_at=[3]
        )
    (x, y), variance = grid.mesh(), 1 + 4 * diffusion * 3
    free = np.exp(-((x - 1 - 3 * speed) ** 2) / variance) / np.sqrt(variance) * (2 + np.cos(y))
    assert np.abs(run.u.values[1] - free)[(grid.axes[0] - 1) * np.sign(speed) < 6].max() < 2e-3
    assert abs(run.mass[-1] / run.mass[0]) < 1e-3


def test_a_complex_field_that_diffuses_out_of_the_box_is_not_blamed_on_the_step():
    with pytest.warns(sc.ResolutionWarning, match=r"^The grid does not hold"):
        run = sc.solve(equation(drift=4, diffusion=0.1), LINE, lambda x: 1j * np.exp(-(x**2)), t_end=4, dt=0.25)
    assert run.l2_norm[-1] < 1e-3 * run.l2_norm[0]
