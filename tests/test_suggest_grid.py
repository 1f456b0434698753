"""A suggested grid holds the solution to its tolerance, and is not much larger than it must be."""

import numpy as np
import pytest
from oracle import Gaussian, blob, distance, hamiltonian, rotating_trap, transported

import splitcore as sc

PLANE = sc.Grid((96, 96), 10)
CHIRPED = Gaussian(np.array([[1 + 2j, -0.5j], [-0.5j, 1.5]]), np.array([1, 2j]))
APART = [Gaussian(2 * np.eye(2), np.array([4, 2j]), -4), Gaussian(3 * np.eye(2), np.array([-3 - 1j, 2]), -3)]
KRAMERS = np.diag([0, 0, 0, 2.0]) + 1j * np.array([[0, 0, 0, -1], [0, 0, 1, -1], [0, 0, 0, 0], [0, 0, 0, 0]])

CASES = {
    "rotating": (rotating_trap(0.5, (0.7, 1.6)), 0, [blob(2)], 6),
    "chirped": (rotating_trap(0, (1, 1.3)), 0, [CHIRPED], 3),
    "two packets": (rotating_trap(0.5, (1, 1.3)), 0, APART, 4),
    "falling": (hamiltonian(np.zeros((2, 2)), np.diag([0, 0.5])), [-9j, 0, 0, 0], [blob(2)], 3),
    "driven": (lambda t: rotating_trap(0, (1 + np.cos(2 * t) / 5, 1)), 0, [blob(2)], 6),
    "kramers": (KRAMERS, 0, [blob(2, real=True, center=1)], 8),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_suggested_grid_meets_the_tolerance_with_little_to_spare(case):
    Q, Y, packets, t_end = CASES[case]
    equation = sc.equation("quadratic", Q=Q, Y=Y)

    def initial(*x):
        return sum(packet(*x) for packet in packets)

    grid = sc.suggest_grid(equation, sc.Grid((160, 128), 10), initial, t_end=t_end, tol=1e-9)
    exact = sum(packet.evolved(t_end, Q, Y)(*grid.mesh()) for packet in packets)
    for dt in (t_end, 0.1):
        run = sc.solve(equation, grid, initial, t_end=t_end, dt=dt, observe=[])
        assert distance(run.u[-1], exact) < 3e-9
    assert max(run.edge_fraction.max(), run.mode_fraction.max()) > 1e-12
    assert all(210**8 % size == 0 for size in grid.shape)


@pytest.mark.slow
def test_the_periodic_problem_gets_a_grid_of_about_the_papers_size():
    def psi0(x, y, z):
        return np.exp(-(x**2) - (z - 1) ** 2) * (np.exp(-(y**2)) + 1j * np.exp(-((y + 1) ** 2)))

    equation = sc.equation("periodic3d")
    grid = sc.suggest_grid(equation, sc.Grid((56,) * 3, 7), psi0, t_end=180, tol=1e-10)
    assert np.prod(grid.shape) <= 1.5 * 96**3
    run = sc.solve(equation, grid, psi0, t_end=6, dt=0.2, observe=[], sample_every=6)
    assert max(run.edge_fraction.max(), run.mode_fraction.max()) < 1e-10


def test_a_periodic_axis_keeps_its_length():
    def f0(x, v):
        return np.exp(-(v**2) / 2) * (1 + np.sin(x) / 2)

    grid = sc.suggest_grid(sc.equation("fp"), sc.Grid((64, 181), (np.pi, 9)), f0, t_end=5, tol=1e-9)
    assert grid.radius[0] == np.pi
    assert grid.shape[0] < 64
    assert sc.solve(sc.equation("fp"), grid, f0, t_end=5, dt=0.1).mode_fraction.max() < 1e-9


def test_a_nonlinear_suggestion_says_that_it_is_an_estimate():
    def psi0(x, y):
        return (x - 1 + 1j * y) * np.exp(-((x - 1) ** 2 + y**2) / 2) / np.sqrt(np.pi)

    equation = sc.equation("gpe", beta=10, omega=0.5)
    with pytest.warns(UserWarning, match="only an estimate"):
        grid = sc.suggest_grid(equation, PLANE, psi0, t_end=2, tol=1e-8)
    run = sc.solve(equation, grid, psi0, t_end=2, dt=0.01)
    assert 1e-11 < max(run.edge_fraction.max(), run.mode_fraction.max()) < 1e-7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": sc.Grid((12, 96), 10)}, "does not resolve initial along x1"),
        ({"grid": sc.Grid((96, 96), (10, 2), periodic=False)}, "cuts initial off along x2"),
        ({"initial": np.zeros((96, 96))}, "zero everywhere"),
        ({"t_end": 0}, "later than"),
        ({"tol": 0}, "tol must be positive"),
        ({"t_end": 40}, "shorten t_end"),
        ({"t_end": 4000}, "shorten t_end"),
    ],
)
def test_what_no_grid_can_be_suggested_for_is_refused(changes, message):
    arguments = {"grid": PLANE, "initial": blob(2), "t_end": 1, "tol": 1e-8} | changes
    with pytest.raises(sc.InputError, match=message):
        sc.suggest_grid(sc.equation("transport", matrix=[[0, 1], [1, 0]]), **arguments)


@pytest.mark.parametrize(
    ("M", "t_end"),
    [
        ([[0, 0.76], [-0.76, 0]], 7.2),
        ([[0, 1], [-1, 0]], 1.5),
        ([[0, 2], [-0.5, 0]], 2.5),
        ([[-0.67, 0], [-0.97, 0.66]], 1.62),
        ([[0.27, -0.05, -0.92], [-0.1, 0, 0.83], [0.21, 0.05, 0.09]], 0.96),
    ],
    ids=str,
)
def test_a_grid_suggested_for_transport_serves_any_step(M, t_end):
    def f0(*x):
        return np.exp(
            -sum(((each - c) / width) ** 2 for each, c, width in zip(x, (1, -0.5, 0), (0.6, 1.2, 1), strict=False)) / 2
        )

    equation = sc.equation("transport", matrix=M)
    grid = sc.suggest_grid(equation, sc.Grid((64,) * len(M), 9), f0, t_end=t_end, tol=1e-8)
    for steps in (1, 2, 3, 7):
        f = sc.Propagator(equation, grid, t_end / steps).advance(f0, steps)
        assert distance(f, transported(f0, M, t_end, grid)) < 3e-8


def test_a_grid_suggested_for_an_ion_in_si_holds_its_thermal_state():
    frequency, temperature = 2 * np.pi * 2e6, 1.38e-23 * 1e-3 / 6.6e-26
    speed = np.sqrt(temperature)
    length = speed / frequency
    equation = sc.equation("kramers", friction=frequency, frequency=frequency, temperature=temperature)

    def f0(x, v):
        return np.exp(-((x / length - 1) ** 2) - (v / speed) ** 2)

    t_end = 50 / frequency
    grid = sc.suggest_grid(equation, sc.Grid((64, 64), (8 * length, 8 * speed)), f0, t_end=t_end, tol=1e-8)
    x, v = grid.mesh()
    thermal = np.exp(-((x / length) ** 2 + (v / speed) ** 2) / 2) / 2
    assert distance(sc.Propagator(equation, grid, t_end).advance(f0), thermal) < 3e-8
