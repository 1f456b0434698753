"""Kramers' equation in a potential that is not harmonic."""

import numpy as np
import pytest
import scipy.linalg

import splitcore as sc

pytestmark = pytest.mark.filterwarnings("error::splitcore.ResolutionWarning")

FRICTION, TEMPERATURE = 1.0, 0.25
GRID = sc.Grid((64, 56), radius=(3.2, 4))


def potential(x):
    return x**4 / 4 - x**2 / 2


def boltzmann(x, v):
    return np.exp(-(potential(x) + v**2 / 2) / TEMPERATURE)


def double_well(frequency=0):
    """The same equation for any frequency, whose force the acceleration takes back."""
    return sc.equation(
        "kramers",
        friction=FRICTION,
        temperature=TEMPERATURE,
        frequency=frequency,
        acceleration=lambda x: x - x**3 + frequency**2 * x,
    )


@pytest.mark.parametrize("frequency", [0, 1])
def test_boltzmanns_distribution_is_at_rest_to_second_order(frequency):
    f = boltzmann(*GRID.mesh())
    runs = [sc.solve(double_well(frequency), GRID, f, t_end=1, dt=dt) for dt in (0.05, 0.025)]
    coarse, fine = (np.linalg.norm(run.u[-1] - f) / np.linalg.norm(f) for run in runs)
    assert coarse < 3e-3
    assert coarse / fine == pytest.approx(4, rel=0.03)
    assert runs[0].u.dtype == float
    np.testing.assert_allclose(runs[0].mass, runs[0].mass[0].item(), rtol=1e-11)


def lowest_rate(points=32, functions=16):
    """Brinkman's hierarchy for f/√(equilibrium): Hermite functions in v, and Fourier collocation in x."""
    x = (np.arange(points + 1) - points / 2) * 5.2 / points
    xi = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])
    derivative = np.fft.ifft(1j * xi[:, None] * np.fft.fft(np.eye(len(x)), axis=0), axis=0).real
    gradient = np.sqrt(TEMPERATURE) * (derivative + np.diag(x**3 - x) / (2 * TEMPERATURE))
    raising = np.diag(np.sqrt(np.arange(1, functions)), -1)
    streaming = np.kron(raising, gradient)
    generator = streaming.T - streaming - FRICTION * np.kron(np.diag(np.arange(functions)), np.eye(len(x)))
    return np.sort(-scipy.linalg.eigvals(generator).real)[1]


@pytest.mark.slow
def test_the_escape_rate_is_the_lowest_eigenvalue_of_a_dense_solve():
    def in_one_well(x, v):
        return boltzmann(x, v) * (1 + np.tanh(2 * x))

    run = sc.solve(double_well(), GRID, in_one_well, t_end=30, dt=0.02, sample_every=5, observe="center")
    *_, earlier, later = run.center.sel(axis="x1").values
    assert np.log(earlier / later) / 5 == pytest.approx(lowest_rate(), rel=3e-4)


def test_a_force_that_depends_on_time_gives_the_momentum_of_its_impulse():
    equation = sc.equation("kramers", frequency=0, friction=0, acceleration=lambda x, t: np.cos(3 * t) + 0 * x)
    grid = sc.Grid((64, 64), (12, 7))
    run = sc.solve(equation, grid, lambda x, v: np.exp(-(x**2) / 2 - v**2), t_end=1, dt=0.1, order=6, observe="center")
    np.testing.assert_allclose(run.center[-1], [(1 - np.cos(3)) / 9, np.sin(3) / 3], atol=1e-9)


def test_without_an_acceleration_the_step_stays_exact():
    assert sc.Propagator(sc.equation("kramers", acceleration=lambda x: 0 * x), GRID, 0.1).factors.exact
