"""`suggest_grid` for terms that carry the field where the flow of the symbol would not."""

import numpy as np
import pytest

import splitcore as sc
from splitcore.plugin import Equation, Multiplier

pytestmark = pytest.mark.slow


def suggested(*case, t_end, match="only an estimate; run"):
    with pytest.warns(UserWarning, match=match):
        return sc.suggest_grid(*case, t_end=t_end, tol=1e-7)


def test_a_suggested_grid_follows_a_drift_out_of_the_given_box():
    current = sc.equation("drift_diffusion", drift=2)
    grid = suggested(current, sc.Grid((95,), radius=8, center=1), lambda x: np.exp(-((x - 1) ** 2)), t_end=10)
    run = sc.solve(current, grid, lambda x: np.exp(-((x - 1) ** 2)), t_end=10, dt=5)
    assert np.allclose(run.u[-1], np.exp(-((grid.axes[0] - 21) ** 2)), atol=1e-6)
    assert grid.radius[0] < 20


def test_a_suggested_grid_knows_that_a_force_confines():
    """Boltzmann's distribution is below 1e-7 of its peak beyond |x| = 2.3. Free particles would get far beyond."""
    wells = sc.equation("kramers", frequency=0, temperature=0.25, acceleration=lambda x: x - x**3)
    grid = suggested(wells, sc.Grid((64, 48), (3.5, 4)), lambda x, v: np.exp(-5 * (x - 1) ** 2 - 2 * v**2), t_end=10)
    assert 2.3 < grid.radius[0] < 4


def test_a_suggested_grid_holds_what_dispersion_sends_ahead():
    class Airy(Equation):
        def symbol(self, x, xi):
            return 0

        def remainder(self, grid):
            return Multiplier(lambda xi: -0.1j * xi**3, fourier=True)

    grid = suggested(Airy(), sc.Grid((64,), radius=8), lambda x: np.exp(-(x**2) / 2), t_end=3)
    assert sc.solve(Airy(), grid, lambda x: np.exp(-(x**2) / 2), t_end=3, dt=0.5).attrs["resolution"] == "resolved"


def wave(amplitude):
    return lambda x, v: (1 + amplitude * np.cos(x / 2)) * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)


def test_a_suggested_grid_holds_the_filaments_of_a_faint_wave():
    grid = suggested(sc.equation("vlasov"), sc.Grid((8, 64), (2 * np.pi, 8)), wave(1e-8), t_end=40)
    assert np.pi / grid.spacing[1] > 40 / 2
    assert sc.solve(sc.equation("vlasov"), grid, wave(1e-8), t_end=40, dt=0.2).attrs["resolution"] == "resolved"


def test_a_grid_too_large_to_try_out_is_not_made_coarser():
    given = sc.Grid((512, 512), (2 * np.pi, 8))
    grid = suggested(sc.equation("vlasov"), given, wave(0.5), t_end=40, match="leaves out how that term moves")
    assert np.all(np.array(grid.spacing) < 1.01 * np.array(given.spacing))
