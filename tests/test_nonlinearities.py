"""A nonlinearity that is given as a function gets its flow, its energy, every order that holds, and the checks."""

import math

import numpy as np
import pytest
from oracle import blob, distance, method_of_lines
from scipy.special import xlogy

import splitcore as sc
from splitcore.cli.main import main
from splitcore.plugin import Equation, MeanField, Remainder

LINE = sc.Grid((128,), 11)
PLANE = sc.Grid((54, 48), (8, 7.5))
RING = sc.Grid((12, 10), np.pi, periodic=True)
BACKENDS = ("fused", "reference")


def advance(equation, grid, u, t_end, steps, **options):
    return sc.Propagator(equation, grid, t_end / steps, **options).advance(u, steps, t=0)


def assert_has_order(order, equation, grid, u, exact, steps):
    coarse, fine = (
        distance(advance(equation, grid, u, 0.5, count, order=order), exact) for count in (steps, 2 * steps)
    )
    assert math.log2(coarse / fine) > order - 0.35


@pytest.mark.parametrize(("order", "steps"), [(2, 16), (4, 4), (6, 3)])
def test_a_function_of_the_density_the_place_and_the_time_has_every_order(order, steps):
    def f(n, x, t):
        return (1 + 0.5 * np.tanh(x / 2 - t)) * n / (2 + n)

    (x,), u = LINE.mesh(), blob(1)(*LINE.mesh())
    exact = method_of_lines(LINE, u, 0.5, lambda t, u: (x**2 / 2 + 0.5 * abs(u) ** 2 + f(abs(u) ** 2, x, t)) * u)
    assert_has_order(order, sc.equation("gpe", beta=0.5, nonlinearity=f), LINE, u, exact, steps)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_linear_function_is_the_cubic_term(backend):
    u, shared = blob(2)(*PLANE.mesh()), {"omega": 0.4, "potential": lambda x, y: np.cos(x - 2 * y)}
    cubic = advance(sc.equation("gpe", beta=3, **shared), PLANE, u, 0.2, 10)
    given = sc.equation("gpe", beta=1, nonlinearity=lambda n, g=2: g * n, **shared)
    assert distance(advance(given, PLANE, u, 0.2, 10, backend=backend), cubic) < 1e-13


@pytest.mark.parametrize(
    ("f", "primitive"),
    [
        (lambda n: 2.5 * n**1.5 - np.sqrt(n), lambda n: n**2.5 - n**1.5 / 1.5),
        (lambda n: n ** (2 / 3), lambda n: 0.6 * n ** (5 / 3)),
        (lambda n: -np.log(n), lambda n: n - xlogy(n, n)),
        (lambda n: 300 * n / (1 + 300 * n), lambda n: n - np.log1p(300 * n) / 300),
        (lambda n: n**2 - 1j * n, lambda n: n**3 / 3),
    ],
)
def test_the_energy_holds_the_integral_of_the_function(f, primitive):
    u = blob(2)(*PLANE.mesh()) * (PLANE.mesh()[0] < 7)  # with points that are exactly empty
    plain, given = (sc.measure(sc.equation("gpe", beta=1, nonlinearity=each), PLANE, u).energy for each in (None, f))
    assert given - plain == pytest.approx(primitive(abs(u) ** 2).sum() * PLANE.cell_volume, rel=1e-12)


def test_a_density_that_underflows_in_the_function_is_empty():
    grid, equation = sc.Grid((256,), 27.5), sc.equation("schrodinger", nonlinearity=lambda n: -np.log(n / 1e20))
    assert np.isfinite(sc.measure(equation, grid, lambda x: np.exp(-(x**2) / 2)).energy)


def test_a_gausson_travels_unchanged():
    """With f = −log n, exp(−x²) solves Hψ = ψ."""
    grid, equation = sc.Grid((160,), 12), sc.equation("schrodinger", nonlinearity=lambda n: -np.log(n))
    run = sc.solve(equation, grid, lambda x: np.exp(-((x + 1) ** 2) + 1j * x), t_end=2, dt=0.02, order=4)
    assert distance(run.u[-1], np.exp(-((run.x1 - 1) ** 2) + 1j * (run.x1 - 3))) < 1e-6
    assert np.ptp(run.energy.values) < 1e-9


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("steps", [1, 40])
def test_three_body_loss_follows_its_closed_form_for_any_step(steps, backend):
    equation = sc.equation("schrodinger", beta=3, nonlinearity=lambda n: -0.5j * n**2)
    grown = np.sqrt(1 + 2 * 16 * 2)  # n = 4/√(1 + 2·16t), and the phase is −3∫n dt
    exact = 2 / np.sqrt(grown) * np.exp(-3j * (grown - 1) / 4)
    assert (
        distance(
            advance(equation, RING, np.full(RING.shape, 2.0), 2, steps, backend=backend),
            exact + 0 * RING.mesh()[0] * RING.mesh()[1],
        )
        < 1e-8
    )


def test_losses_keep_order_2_and_bar_the_others():
    (x,), u = LINE.mesh(), blob(1)(*LINE.mesh())
    w = 0.5 * np.cos(x) - 0.3j * np.tanh(x) ** 2
    equation = sc.equation("gpe", beta=2, potential=w, nonlinearity=lambda n: (1 - 2j) * n**2)
    exact = method_of_lines(LINE, u, 0.5, lambda t, u: (x**2 / 2 + w + 2 * abs(u) ** 2 + (1 - 2j) * abs(u) ** 4) * u)
    assert_has_order(2, equation, LINE, u, exact, 16)
    with pytest.raises(sc.InputError, match="use order=2"):
        sc.Propagator(sc.equation("gpe", beta=2, nonlinearity=lambda n: -1j * n**2), LINE, 0.1, order=4)


def test_a_loss_that_sets_in_at_a_threshold_stops_there():
    equation = sc.equation("schrodinger", nonlinearity=lambda n: -1j * np.maximum(n - 1, 0))
    u = advance(equation, RING, np.full(RING.shape, 2.0), 1, 2)
    assert abs(u) ** 2 == pytest.approx(1 / (1 - 0.75 * np.exp(-2)), rel=1e-9)


@pytest.mark.slow
def test_a_jump_of_the_function_in_time_is_found():
    equation = sc.equation("schrodinger", nonlinearity=lambda n, t: n**2 * (t < 0.37))
    run = sc.solve(equation, RING, np.full(RING.shape, 1.1), t_end=1, dt=0.25)
    assert run.u[-1].values == pytest.approx(1.1 * np.exp(-0.37j * 1.1**4), abs=1e-12)


def test_the_estimates_see_the_function():
    equation = sc.equation("gpe", beta=0, nonlinearity=lambda n: 3 * n**2)
    run = sc.solve(equation, LINE, blob(1), t_end=1, dt=0.02)
    truth = distance(run.u[-1], advance(equation, LINE, blob(1), 1, 100, order=6))
    assert truth / 3 < run.error_estimate < 30 * truth
    lattice = sc.equation("schrodinger", nonlinearity=lambda n, x: 100 * np.cos(4 * x) ** 2 * n)
    with pytest.warns(sc.ResolutionWarning, match="nonlinearity"):
        sc.solve(lattice, sc.Grid((512,), 40), lambda x: np.exp(-(x**2) / 50), t_end=0.1, dt=0.001)


@pytest.mark.slow
def test_a_function_that_holds_a_table_raises_no_false_alarm():
    strength = 5 * (1 + np.tanh(LINE.axes[0]))
    runs = [
        sc.solve(sc.equation("gpe", beta=0, nonlinearity=f), sc.Grid((128,), 11), blob(1), t_end=0.1, dt=0.002)
        for f in (lambda n, t: strength * n * np.cos(t), lambda n, x, t: 5 * (1 + np.tanh(x)) * n * np.cos(t))
    ]
    assert distance(runs[0].u, runs[1].u) < 1e-13
    assert [run.resolution for run in runs] == ["resolved"] * 2


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda n: np.sqrt(n - 0.1), "NaN or infinity at .* densities from"),
        (lambda n: n[:-1], r"one value for each point.*\(53, 48\)"),
        (lambda n: n.sum(), "one value for each point"),
        (lambda n: None, "array of numbers"),
        (lambda n, t: math.sqrt(n * t), "write it with NumPy"),
        (math.sqrt, "write it with NumPy"),
        (lambda n, x: n, r"\(n, x1, x2\)"),
        (2.5, "function of the density"),
    ],
)
def test_a_faulty_function_is_refused_before_the_run(f, message, tmp_path):
    def run(**options):
        sc.solve(sc.equation("gpe", beta=1, nonlinearity=f), PLANE, blob(2), t_end=1, dt=0.1, **options)

    with pytest.raises(sc.InputError, match=message):
        run(output=tmp_path / "out.nc", observe=[])
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_case_file_takes_a_formula_in_n_and_a_resumed_run_notices_another(tmp_path, capsys):
    def run(formula, t_end, *flags):
        (tmp_path / "case.yaml").write_text(
            f"equation: {{name: gpe, beta: 1, nonlinearity: {formula}}}\ngrid: {{shape: [128], radius: 11}}\n"
            f"initial: exp(-(x - 1)^2 / 2)\nt_end: {t_end}\ndt: 0.01\n"
        )
        return main(["run", str(tmp_path / "case.yaml"), "-o", str(tmp_path / "out.nc"), *flags])

    assert run("n^2 * cos(x - t)", 0.1) == 0
    assert run("n^2 * cos(x - t) * 1.001", 0.2, "--resume") != 0
    assert "nonlinearity" in capsys.readouterr().err
    assert run("n^2 * cos(x - t)", 0.2, "--resume") == 0
    equation = sc.equation("gpe", beta=1, nonlinearity=lambda n, x, t: n**2 * np.cos(x - t))
    expected = advance(equation, LINE, lambda x: np.exp(-((x - 1) ** 2) / 2), 0.2, 20)
    assert distance(sc.load(tmp_path / "out.nc").u[-1], expected) < 1e-13


@pytest.mark.parametrize(("order", "steps"), [(2, 16), (4, 4), (6, 6)])
def test_a_list_of_terms_that_do_not_commute_has_every_order(order, steps):
    class Pump(Remainder):
        is_reversible = True

        def flow(self, u, duration):
            return u - 1j * duration * np.exp(-(LINE.axes[0] ** 2))

    class Pumped(Equation):
        def symbol(self, x, xi):
            return 0.5j * (xi @ xi + x @ x)

        def remainder(self, grid):
            return [MeanField(nonlinearity=lambda n: 0.5 * n**2), None, Pump()]

    (x,), u = LINE.mesh(), blob(1)(*LINE.mesh())
    exact = method_of_lines(LINE, u, 0.5, lambda t, u: (x**2 / 2 + 0.5 * abs(u) ** 4) * u + np.exp(-(x**2)))
    assert_has_order(order, Pumped(), LINE, u, exact, steps)


@pytest.mark.parametrize("order", [2, 4])
def test_a_moving_potential_is_taken_alike_with_and_without_other_drives(order):
    """Alone, it is asked for while one program runs; beside a coefficient of t, each batch is planned anew."""

    def spot(x, y, t):
        return 3 * np.exp(-((x - np.cos(t)) ** 2) - y**2) * (1 + (t > 1.503))

    alone, beside = (sc.equation("gpe", beta=beta, omega=0.3, potential=spot) for beta in (2, lambda t: 2))
    fields = [advance(each, PLANE, blob(2), 2, 200, order=order) for each in (alone, beside)]
    assert distance(*fields) < 1e-12


def test_an_absorber_that_comes_on_later_is_refused_at_order_4():
    equation = sc.equation("gpe", beta=1, potential=lambda x, t: -1j * max(t - 1, 0) ** 8 + 0 * x)
    with pytest.raises(sc.InputError, match="use order=2"):
        advance(equation, LINE, blob(1), 2, 200, order=4)


def test_coordinates_reach_parameters_that_have_defaults():
    plain, defaulted = lambda n, x: np.tanh(x) * n, lambda n, x=0, t=0, a=1: a * np.tanh(x) * n
    fields = [advance(sc.equation("gpe", beta=0, nonlinearity=f), LINE, blob(1), 0.2, 4) for f in (plain, defaulted)]
    assert distance(*fields) < 1e-14


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x, n: n, "x will be the density .* n will be a coordinate"),
        (lambda psi: abs(psi) ** 2, "psi will be the density"),
        (lambda n, time: n * time, "time will be a coordinate"),
    ],
)
def test_names_that_suggest_other_arguments_are_warned_of(f, message):
    with pytest.warns(UserWarning, match=message):
        sc.equation("gpe", beta=0, nonlinearity=f)


def test_a_function_that_is_not_local_is_warned_of():
    equation = sc.equation("gpe", beta=0, nonlinearity=lambda n: n / n.max())
    with pytest.warns(UserWarning, match="density at other points"):
        sc.solve(equation, LINE, blob(1), t_end=0.01, dt=0.01)


def test_a_function_that_fails_late_is_refused_at_once_with_its_time_and_place(tmp_path):
    equation = sc.equation("gpe", beta=0, nonlinearity=lambda n, t: n * np.sqrt(1.8 - t))
    with pytest.raises(sc.InputError, match=r"at t = 1\.8.*NaN.* at x1 = 0\.5"):
        sc.solve(equation, LINE, blob(1), t_end=2, dt=0.01, output=tmp_path / "out.nc")
    assert not list(tmp_path.iterdir())


def test_explain_refuses_a_formula_that_gives_nan(tmp_path, capsys):
    (tmp_path / "case.yaml").write_text(
        "equation: {name: gpe, beta: 1, nonlinearity: sqrt(n - 1)}\ngrid: {shape: [64], radius: 8}\n"
        "initial: exp(-x^2)\nt_end: 1\ndt: 0.01\n"
    )
    assert main(["explain", str(tmp_path / "case.yaml")]) != 0
    assert "NaN" in capsys.readouterr().err


@pytest.mark.slow
def test_samples_between_the_steps_do_not_multiply_the_calls_of_a_moving_potential():
    def calls(sample_every):
        times = []
        equation = sc.equation("gpe", beta=1, potential=lambda x, t: times.append(t) or np.cos(x - t))
        sc.solve(equation, LINE, blob(1), t_end=2, dt=0.01, sample_every=sample_every, observe=["mass"])
        return len(times)

    assert calls(0.0471) - calls(2) < 50 * 2 / 0.0471


@pytest.mark.parametrize("beta", [1, lambda t: 1], ids=["alone", "beside a drive"])
def test_a_potential_may_fill_one_array_anew_each_time(beta):
    buffer = np.empty(LINE.shape)
    fresh, reused = lambda x, t: np.cos(x - 5 * t), lambda x, t: np.cos(x - 5 * t, out=buffer)
    fields = [advance(sc.equation("gpe", beta=beta, potential=w), LINE, blob(1), 0.5, 50) for w in (fresh, reused)]
    assert distance(*fields) < 1e-14
