"""The warning that the grid does not hold the solution. Any warning that a test does not expect is an error."""

import numpy as np
import pytest
from oracle import blob, distance

import splitcore as sc


def warning_of(equation, grid, initial, **options):
    with pytest.warns(sc.ResolutionWarning) as caught:
        run = sc.solve(equation, grid, initial, **options)
    assert len(caught) == 1
    return str(caught[0].message), run


def packet(speed, start=0.0):
    return lambda x: np.exp(-((x - start) ** 2) / 8 + 1j * speed * x)


def test_the_warning_names_the_axis_the_time_the_size_and_the_remedy():
    equation, grid = sc.equation("gpe", beta=0), sc.Grid((64, 96), 9)
    text, run = warning_of(equation, grid, lambda x, y: np.exp(-(x**2 + y**2) / 2 + 6j * y), t_end=np.pi, dt=0.05)
    assert "along x2 the field reaches the edge of the box from t = 0.7" in text
    assert f"{run.edge_fraction.max().item():.1e}" in text
    assert "enlarge the radius" in text
    assert "x1" not in text


def test_a_packet_that_reaches_the_highest_mode_is_caught():
    text, run = warning_of(sc.equation("gpe", beta=0), sc.Grid((96,), 16), lambda x: np.exp(-((x - 7) ** 2) / 2),
                           t_end=1.5, dt=0.05)  # fmt: skip
    assert "highest modes" in text
    assert "more than 96 points" in text
    assert run.mode_fraction[0] < 1e-12 < 1e-3 < run.mode_fraction.max()


@pytest.mark.parametrize("method", ["esqm", "general", "strang", "bw", "esr"])
@pytest.mark.parametrize("steps", [1, 200])
def test_a_packet_that_wraps_round_and_is_back_in_the_middle_is_caught(method, steps):
    text, _ = warning_of(sc.equation("schrodinger"), sc.Grid((1024,), 30), packet(30), t_end=2, dt=2 / steps,
                         method=method, sample_every=2)  # fmt: skip
    assert "x1 the field reaches the edge" in text


@pytest.mark.parametrize("force", [0, lambda t: t])
def test_a_faint_fast_packet_that_leaps_the_edge_in_one_step_is_caught(force):
    text, _ = warning_of(sc.equation("schrodinger", force=force), sc.Grid((1024,), 30),
                         lambda x: packet(0)(x) + 1e-3 * packet(30)(x), t_end=2, dt=2)  # fmt: skip
    assert "edge" in text


@pytest.mark.parametrize("steps", [1, 100])
def test_a_drifting_density_that_wraps_round_is_caught(steps):
    equation = sc.equation("quadratic", Q=[[0, 0], [0, 0.01]], Y=[0, 40j])
    text, _ = warning_of(equation, sc.Grid((128,), 20), blob(1, True), t_end=1, dt=1 / steps, sample_every=1)
    assert "edge" in text


@pytest.mark.parametrize("method", ["esr", "nufft", "general"])
@pytest.mark.parametrize("steps", [1, 50])
def test_a_sheared_blob_that_leaves_the_box_is_caught(method, steps):
    equation, grid = sc.equation("transport", matrix=[[0, 1], [0, 0]]), sc.Grid((128, 64), (20, 8), (0, 100))
    text, _ = warning_of(equation, grid, lambda x, y: np.exp(-(x**2 + (y - 100) ** 2) / 2), t_end=0.4, dt=0.4 / steps,
                         method=method, sample_every=0.4)  # fmt: skip
    assert "x1 the field reaches the edge" in text


@pytest.mark.parametrize("method", ["nufft", "general"])
@pytest.mark.parametrize("steps", [1, 50])
def test_packets_that_a_dilation_loses_are_caught(method, steps):
    def three(x):
        return np.exp(-(x**2)) + 0.1 * np.exp(-((abs(x) - 170) ** 2))

    text, _ = warning_of(sc.equation("transport", matrix=[[-1]]), sc.Grid((1600,), 180), three, t_end=0.25,
                         dt=0.25 / steps, method=method, sample_every=1)  # fmt: skip
    assert "edge" in text


@pytest.mark.parametrize("method", ["esqm", "general"])
def test_a_long_step_that_stays_inside_gives_no_warning(method):
    run = sc.solve(sc.equation("schrodinger"), sc.Grid((1024,), 40), packet(20, -20), t_end=2, dt=2, method=method)
    assert run["center"].values[-1, 0] == pytest.approx(20)


def test_a_periodic_axis_gives_no_warning():
    def f0(x, v):
        return np.exp(-(v**2) / 2) * (1 + np.sin(x) * np.cos(np.pi * v / 7) / 2)

    run = sc.solve(sc.equation("fp"), sc.Grid((27, 181), (np.pi, 7)), f0, t_end=2, dt=0.1)
    assert run.edge_fraction[-1, 0] > 0.1
    run = sc.solve(sc.equation("schrodinger"), sc.Grid((1024,), 30, periodic=True), packet(30), t_end=2, dt=2)
    assert run["center"].values[-1, 0] == pytest.approx(0, abs=1e-9)


def test_a_datum_cut_off_by_the_box_is_not_taken_for_periodic():
    text, _ = warning_of(sc.equation("schrodinger"), sc.Grid((64,), 4), blob(1), t_end=0.1, dt=0.1)
    assert "edge of the box from t = 0 " in text


def test_an_absorbed_packet_gives_no_warning():
    equation = sc.equation("schrodinger", potential=lambda x: -40j * np.exp(-((abs(x) - 32) ** 2) / 18))
    run = sc.solve(equation, sc.Grid((512,), 45), packet(8), t_end=8, dt=0.005)
    assert run.mass[-1] < 1e-12


@pytest.mark.parametrize(("size", "radius", "beta"), [(64, 8, 0), (64, 8, 1), (64, 10, 10), (128, 10, 10)])
def test_an_ordinary_run_gives_no_warning(size, radius, beta):
    run = sc.solve(sc.equation("gpe", beta=beta, omega=0.5), sc.Grid((size, size), radius),
                   lambda x, y: np.exp(-((x - 1) ** 2 + y**2) / 2) / np.sqrt(np.pi), t_end=3, dt=0.01)  # fmt: skip
    assert "does not hold" not in run.attrs["resolution"]


@pytest.mark.slow
def test_the_papers_magnetic_grid_warns_with_the_size_of_its_error_and_a_finer_one_does_not():
    def psi0(x, y):
        return np.exp(-20 * (x - 0.05) ** 2 - 20 * (y - 0.1) ** 2 + 32j * np.sin(x) * np.sin(y))

    equation, options = sc.equation("magnetic_schrodinger", field=1, epsilon=1 / 32), {"t_end": 2 * np.pi, "dt": 0.3}
    text, run = warning_of(equation, sc.Grid((256, 256), 3 * np.pi), psi0, **options)
    assert "highest modes" in text
    assert 0.1 < distance(run.u[-1], -run.u.values[0]) / run.mode_fraction.max() < 10
    run = sc.solve(equation, sc.Grid((512, 512), 3 * np.pi), psi0, observe=[], **options)
    assert distance(run.u[-1], -run.u.values[0]) < 1e-12


@pytest.mark.slow
def test_the_papers_periodic_box_warns_and_a_better_shaped_one_does_not():
    def psi0(x, y, z):
        return np.exp(-(x**2) - (z - 1) ** 2) * (np.exp(-(y**2)) + 1j * np.exp(-((y + 1) ** 2)))

    equation, options = sc.equation("periodic3d"), {"t_end": 7, "dt": 0.2, "observe": [], "sample_every": 7}
    assert "highest modes" in warning_of(equation, sc.Grid((96,) * 3, 8), psi0, **options)[0]
    assert sc.solve(equation, sc.Grid((96,) * 3, (8.3, 7.9, 6.1)), psi0, **options).mode_fraction.max() < 1e-10


@pytest.mark.slow
def test_the_papers_three_dimensional_magnetic_box_warns():
    def potential(*x):
        return sum(0.2 * np.cos(np.pi * (each + 5) / 5) for each in x)

    def psi0(x, y, z):
        return np.exp(-((x - 1) ** 2 + y**2 + z**2) / np.sqrt(2))

    equation = sc.equation("magnetic_schrodinger", field=(-2, -0.2, -4), potential=potential)
    assert "edge" in warning_of(equation, sc.Grid((64,) * 3, 5), psi0, t_end=1, dt=0.1)[0]


def test_a_cloud_the_size_of_the_papers_lattice_warns_on_its_box():
    def thomas_fermi(x, y):
        return np.sqrt(np.maximum(9.05**2 - x**2 - y**2, 0) * 2 / np.pi) / 9.05**2

    equation = sc.equation("gpe", beta=1000, omega=0.9, gamma=(1.05, 0.95))
    text, _ = warning_of(equation, sc.Grid((128, 128), 8), thomas_fermi, t_end=0.01, dt=1e-3)
    assert "x1 the field reaches the edge of the box from t = 0 " in text


def test_a_resonant_step_is_named_as_a_cause():
    grid = sc.Grid((64,), np.pi)
    text, _ = warning_of(sc.equation("schrodinger", beta=5), grid, lambda x: 1 + np.cos(x) / 2, t_end=30, dt=0.0131)
    assert "shorter dt" in text


@pytest.mark.parametrize("options", [{"dt": 40}, {"dt": 0.1, "sample_every": 40}])
def test_filaments_that_pass_the_highest_mode_between_two_samples_are_caught(options):
    streaming, grid = sc.equation("transport", matrix=[[0, -1], [0, 0]]), sc.Grid((16, 128), (np.pi, 8))

    def ripple(x, v):
        return (1 + 0.1 * np.cos(x)) * np.exp(-(v**2) / 2)

    sc.solve(streaming, grid, ripple, t_end=15, **options)
    with pytest.warns(sc.ResolutionWarning, match="along x2 the field reaches the highest modes"):
        sc.solve(streaming, grid, ripple, t_end=40, **options)


@pytest.mark.parametrize("parameters", [{}, {"beta": 0.01}, {"force": lambda t: t / 100}])
def test_two_packets_that_swap_sides_of_the_box_in_one_step_are_caught(parameters):
    equation, grid = sc.equation("schrodinger", **parameters), sc.Grid((2048,), 40)
    with pytest.warns(sc.ResolutionWarning, match="along x1 the field reaches the edge"):
        sc.solve(equation, grid, lambda x: np.exp(-(x**2) / 8) * np.cos(40 * x), t_end=2, dt=2)
