"""`Multiplier` and `Force`: against closed forms, and the fused kernel against the reference backend."""

import numpy as np
import pytest
from test_fused import random_factor, random_field, random_grid

import splitcore as sc
from splitcore.contracts.term_context import TermContext
from splitcore.execution.executor import Executor
from splitcore.plugin import Equation, Force, MeanField, Multiplier, Number

BACKENDS = ["fused", "reference"]
SIDES = [1, 2, 3, 5, 8, 9, 12, 16, 17, 24, 27, 32, 47]


def with_remainder(remainder, symbol=lambda x, xi: 0):
    class Own(Equation):
        def symbol(self, x, xi):
            return symbol(x, xi)

        def remainder(self, grid):
            return remainder(grid)

    return Own()


def checked(term, grid, components=None):
    return term.checked(TermContext("own", grid, components, depends_on_time=False))


def random_multiplier(grid, components, rng, real):
    fourier = rng.integers(2, size=grid.ndim).astype(bool)
    shape = [size if rng.random() < 0.75 else 1 for size in grid.shape]
    rate = random_field([components, *shape] if components and rng.integers(2) else shape, rng, real=rng.random() < 0.3)
    return Multiplier(rate, fourier.tolist())  # on a real field, only the part that keeps it real acts


def random_force(grid, components, rng, real):
    positions = rng.integers(1, grid.ndim)
    given = [rng.normal(size=grid.shape[:positions]) for _ in grid.shape[positions:]]

    def from_density(density):
        total = density.sum(axis=0) if components else density
        return [np.sin(total / 10 + j) for j in range(positions)]

    return Force(positions, given, from_density if real and 2 * positions <= grid.ndim and rng.random() < 0.7 else None)


@pytest.mark.parametrize("seed", range(100))
def test_fused_equals_reference(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.choice(SIDES, rng.integers(1, 5)).tolist())
    while np.prod(shape) > 30_000:
        shape = shape[1:]
    grid, components, real = random_grid(shape, rng), [None, None, 2][rng.integers(3)], bool(rng.integers(3))
    makers = [random_multiplier, random_force] if grid.ndim > 1 else [random_multiplier]
    terms = [checked(make(grid, components, rng, real), grid, components) for make in makers]
    pieces = []
    for _ in range(6):
        choice = rng.integers(len(terms) + 1)
        pieces.append(terms[choice].stages(0.1) if choice < len(terms) else [random_factor(grid.ndim, rng, real)])
    u = random_field(shape if components is None else (components, *shape), rng, real)

    reference, one_by_one = Executor(grid, components, "reference", 1), u.copy()
    for piece in pieces:
        reference.compile(piece, real)(one_by_one, one_by_one)
    stages, readings = [stage for piece in pieces for stage in piece], []
    for executor in (Executor(grid, components, "fused", 1), reference):
        out = np.empty_like(u)
        readings.append(np.array(executor.compile(stages, real, read=True)(u, out)))
        np.testing.assert_allclose(out, one_by_one, rtol=0, atol=1e-11 * np.abs(one_by_one).max())
    np.testing.assert_allclose(*readings, rtol=1e-9, atol=1e-20 * readings[1].max(initial=0))


@pytest.mark.parametrize("shape", [(32, 3), (12, 32, 3), (16, 32, 3, 2)])
def test_the_density_is_right_whichever_axis_lies_in_the_lanes(shape):
    grid, seen = sc.Grid(shape, 3), []
    positions = len(shape) // 2

    def from_density(density):
        seen.append(density)
        return [density] * positions

    f = np.random.default_rng(0).random(shape)
    for field in (f, f + 0j):
        sc.Propagator(with_remainder(lambda grid: Force(positions, None, from_density)), grid, 0.1).advance(field)
        expected = f.sum(axis=tuple(range(positions, len(shape)))) * np.prod(grid.spacing[positions:])
        np.testing.assert_allclose(seen.pop(), expected, rtol=1e-13)


class Fibre(Equation):
    third: Number = 0.05
    beta: Number = -1

    def symbol(self, x, xi):
        return 0.5j * (xi @ xi)

    def remainder(self, grid):
        return [MeanField(beta=self.beta), Multiplier(lambda xi: -1j * self.third * xi**3, fourier=True)]


def pulse(x):
    return np.exp(-((x - 1) ** 2) / 2 + 1j * x)


@pytest.mark.parametrize("backend", BACKENDS)
def test_third_order_dispersion_turns_each_mode_and_has_its_energy(backend):
    grid = sc.Grid((255,), radius=30, center=2)
    run = sc.solve(Fibre(beta=0), grid, pulse, t_end=1, dt=0.5, backend=backend)
    (xi,) = grid.wavenumbers
    expected = np.fft.ifft(np.exp(-1j * (xi**2 / 2 + 0.05 * xi**3)) * np.fft.fft(pulse(grid.axes[0])))
    np.testing.assert_allclose(run.u[-1], expected, atol=1e-13)
    # |û|² is a Gaussian of mean 1 and variance ½, so ⟨ξ²⟩ = 3/2 and ⟨ξ³⟩ = 5/2.
    np.testing.assert_allclose(run.energy, np.sqrt(np.pi) * (0.75 + 0.05 * 2.5), rtol=1e-12)


def test_dispersion_with_an_interaction_is_of_order_4_and_keeps_the_energy():
    grid = sc.Grid((256,), radius=30)
    coarse, fine, exact = (sc.Propagator(Fibre(), grid, 1 / n, order=4).advance(pulse, n) for n in (48, 96, 400))
    assert np.log2(np.linalg.norm(coarse - exact) / np.linalg.norm(fine - exact)) == pytest.approx(4, abs=0.4)
    run = sc.solve(Fibre(), grid, pulse, t_end=1, dt=0.02, order=4)
    assert np.ptp(run.energy.values) < 1e-8
    assert run.attrs["resolution"] == "resolved"


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_growth_rate_keeps_a_field_real_and_bars_order_4(backend):
    grid, growth = sc.Grid((20, 33), (3, 4), center=(0.5, 0)), lambda x, y: np.sin(x) - y**2 / 4
    equation, f = with_remainder(lambda grid: Multiplier(growth)), np.random.default_rng(0).random((20, 33))
    later = sc.Propagator(equation, grid, 0.25, backend=backend).advance(f, 4)
    assert later.dtype == float
    np.testing.assert_allclose(later, f * np.exp(growth(*grid.mesh())), rtol=1e-13)
    with pytest.raises(sc.InputError, match="use order=2"):
        sc.Propagator(equation, grid, 0.25, order=4)


def test_a_growth_rate_that_the_grid_misrepresents_is_warned_of():
    heat = with_remainder(lambda grid: Multiplier(lambda x: 3 * np.cos(31 * x)), lambda x, xi: 0.1 * (xi @ xi))
    with pytest.warns(sc.ResolutionWarning, match="aliasing"):
        sc.solve(heat, sc.Grid((32,), np.pi, periodic=True), np.ones(32), t_end=1, dt=0.01)


@pytest.mark.parametrize(
    ("rate", "fourier", "real", "reversible", "keeps_integral"),
    [
        (lambda xi, v: 1j * xi**3 + 0 * v, (True, False), True, True, True),
        (lambda xi, v: 1j * xi * np.sin(v), (True, False), True, True, True),
        (lambda xi, eta: -np.abs(xi * eta) - xi * eta, True, True, False, True),
        (lambda xi, eta: 1j * xi**4, True, False, True, True),
        (lambda x, v: 1j * x, False, False, True, False),
        (lambda x, eta: np.cos(x) - eta**2, (False, True), True, False, False),
    ],
)
def test_a_multiplier_knows_what_it_keeps(rate, fourier, real, reversible, keeps_integral):
    term = checked(Multiplier(rate, fourier), sc.Grid((8, 12), 3))
    assert (term.is_real, term.is_reversible, term.keeps_integral) == (real, reversible, keeps_integral)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Multiplier(np.ones(8)), "its axis would be a guess"),
        (Multiplier(np.ones((8, 9))), "does not fit"),
        (Multiplier(lambda xi, v: 1 / xi, True), "NaN or infinity"),
        (Multiplier(1.0, fourier=[0]), "True or False"),
        (Force(2), "too few velocities"),
        (Force(1, np.ones(8)), "a list with an array for each"),
        (Force(1, [np.eye(8)]), "cannot depend on a velocity"),
        (Force(1, [1j]), "real"),
        (Force(1, from_density=lambda density: density), "a list with an array for each"),
        (Force(1, from_density=lambda density: [density[1:]]), "shape"),
    ],
)
def test_what_does_not_fit_is_refused(term, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Propagator(with_remainder(lambda grid: term), sc.Grid((8, 8), 3), 0.1).advance(np.ones((8, 8)))


def test_a_parameter_may_hide_the_kinds_of_axes_and_wrong_kinds_are_refused():
    class Older(Fibre):
        kinds_of_axes: int = 3

    class Wrong(Fibre):
        def kinds_of_axes(self, ndim):
            return ["speed"]

    assert sc.Propagator(Older(), sc.Grid((8,), 3), 0.1).fft_count == 2
    with pytest.raises(sc.InputError, match="kinds_of_axes"):
        sc.Propagator(Wrong(), sc.Grid((8,), 3), 0.1)


@pytest.mark.parametrize("shape", [(9, 16, 24), (16, 31, 8), (5, 12, 20), (6, 5, 16, 16), (300, 360)])
def test_real_shears_agree_on_both_backends_and_any_number_of_threads(shape):
    """With two velocities a shear and a force share one pass. Strips side by side stay in place, unless padded."""
    space = len(shape) // 2
    equation = sc.equation("vlasov", space=space, field=0.7 if len(shape) > 2 else 0)
    grid, f = sc.Grid(shape, 3, center=0.4), np.random.default_rng(0).random(shape)
    options = [{"backend": "reference"}, {"threads": 1}, {"threads": 2}]
    reference, one, two = (sc.Propagator(equation, grid, 0.02, **each).advance(f, 3) for each in options)
    np.testing.assert_allclose(one, reference, atol=1e-12)
    np.testing.assert_array_equal(one, two)
