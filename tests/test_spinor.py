"""Spin 1, against the method of lines and closed forms."""

import numpy as np
import pytest
from oracle import distance
from scipy.integrate import solve_ivp

import splitcore as sc
from splitcore.cli.main import main
from splitcore.plugin import Equation, MeanField, SpinInteraction

M = np.array([1, 0, -1])
RAISE = np.sqrt(2) * np.eye(3, k=1)
SPIN = np.array([(RAISE + RAISE.T) / 2, (RAISE - RAISE.T) / 2j, np.diag(M)])
LINE = sc.Grid((96,), radius=9, center=0.3)
PLAIN = {"beta": 3.0, "beta_spin": -2.0}
ZEEMAN = {"linear_zeeman": 0.7, "quadratic_zeeman": 1.9}
unresolved_in_time = pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")


def packets(grid):
    x, *others = grid.mesh()
    across = np.exp(-sum((y - 0.2) ** 2 for y in others) / 2)
    shapes = [(0.7, 0.7, 0.5), (0.9j, -0.1, 0), (0.5, -0.4, -0.3)]
    return np.array([a * np.exp(-((x - c) ** 2) / 2 + 1j * k * x) * across for a, c, k in shapes])


def hamiltonian(grid, u, t, parameters):
    """Hψ and the energy, as they are printed, by NumPy's transforms."""
    given = {"hbar": 1, "particle_mass": 1, "potential": lambda *x, t: 0} | parameters

    def value(name):
        return given[name](t) if callable(given.get(name)) else given.get(name, 0)

    mesh, axes, mass = grid.mesh(), tuple(range(1, u.ndim)), value("particle_mass")
    xi = np.ix_(*(2 * np.pi * np.fft.fftfreq(n, 2 * r / n) for n, r in zip(grid.shape, grid.radius, strict=True)))
    p, modes, m = [given["hbar"] * k for k in xi], np.fft.fftn(u, axes=axes), M.reshape(3, *[1] * grid.ndim)
    one_body = np.fft.ifftn(sum(k**2 for k in p) / (2 * mass) * modes, axes=axes)
    one_body += (mass * sum(x**2 for x in mesh) / 2 + given["potential"](*mesh, t=t)) * u
    one_body += (value("quadratic_zeeman") * m**2 - value("linear_zeeman") * m) * u
    if value("omega"):
        p1, p2 = (np.fft.ifftn(k * modes, axes=axes) for k in p)
        one_body -= value("omega") * (mesh[0] * p2 - mesh[1] * p1)
    spun = np.tensordot(SPIN, u, 1)
    spin = (u.conj() * spun).real.sum(axis=1, keepdims=True)
    two_body = value("beta") * (abs(u) ** 2).sum(axis=0) * u + value("beta_spin") * (spin * spun).sum(axis=0)
    return one_body + two_body, np.vdot(u, one_body + two_body / 2).real * grid.cell_volume


def by_lines(grid, initial, t_end, parameters):
    factor = -(1j + parameters.get("damping", 0)) / parameters.get("hbar", 1)

    def rate(t, flat):
        u = flat.reshape(initial.shape)
        return factor * (hamiltonian(grid, u, t, parameters)[0] - parameters.get("chemical_potential", 0) * u).ravel()

    flat = solve_ivp(rate, (0, t_end), initial.ravel(), "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return flat.reshape(initial.shape)


def measured_order(parameters, exact, order, steps):
    spinor = sc.equation("spinor", **parameters)

    def error(count):
        return distance(sc.Propagator(spinor, LINE, 0.5 / count, order=order).advance(packets(LINE), count, t=0), exact)

    return np.log2(error(steps) / error(2 * steps))


def moving(x, t):
    return 2 * np.exp(-((x - np.sin(2 * t)) ** 2))


def absorbing(x, t):
    return (1 - 0.8j) * np.exp(-((x - 0.5) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        ZEEMAN | {"beta_spin": 2.5, "hbar": 0.8, "particle_mass": 0.9, "chemical_potential": 1.1},
        {"beta_spin": lambda t: 8 * t - 2, "linear_zeeman": np.cos, "quadratic_zeeman": lambda t: 2 * np.sin(5 * t)},
        {"potential": moving},
    ],
    ids=["no field", "in units", "driven", "moving potential"],
)
def test_every_order_holds(changes):
    exact = by_lines(LINE, packets(LINE), 0.5, PLAIN | changes)
    for order, steps in ((2, 32), (4, 12), (6, 12)):  # in longer steps, the weights for phases pass too
        assert measured_order(PLAIN | changes, exact, order, steps) > order - 0.25


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{"damping": 0.2, "chemical_potential": 2}, {"damping": 0.1, "potential": absorbing, "hbar": 0.8}, {}],
    ids=["damped", "both", "absorbing"],
)
def test_losses_keep_order_two_and_bar_the_others(changes):
    parameters = PLAIN | ZEEMAN | (changes or {"potential": absorbing})
    exact = by_lines(LINE, packets(LINE), 0.5, parameters)
    assert measured_order(parameters, exact, 2, 32) == pytest.approx(2, abs=0.05)
    with pytest.raises(sc.InputError, match="use order=2"):
        measured_order(parameters, exact, 4, 8)


@pytest.mark.slow
def test_a_rotating_cloud_follows_the_equation_and_keeps_what_it_should():
    grid, parameters = sc.Grid((64, 72), radius=(7.5, 8), center=(0.2, -0.1)), PLAIN | ZEEMAN | {"omega": 0.4}
    initial = packets(grid)
    run = sc.solve(sc.equation("spinor", **parameters), grid, initial, t_end=0.1, dt=0.02, order=6)
    assert distance(run.u[-1].values, by_lines(grid, initial, 0.1, parameters)) < 1e-8
    np.testing.assert_allclose(run.energy, hamiltonian(grid, initial, 0, parameters)[1], rtol=1e-9)
    np.testing.assert_allclose(run.magnetization, np.pi * (0.7**2 - 0.5**2), rtol=1e-13)


@unresolved_in_time
@pytest.mark.parametrize("backend", ["fused", "reference"])
def test_mass_and_magnetisation_are_kept_to_round_off_however_long_the_step(backend):
    spinor = sc.equation("spinor", beta=10, beta_spin=-30, **ZEEMAN)
    run = sc.solve(spinor, LINE, packets(LINE), t_end=25, dt=0.05, backend=backend)
    assert np.ptp(run.mass[:, 1].values) > 0.1
    assert np.ptp(run.magnetization.values) < 1e-12
    assert np.ptp(run.mass.sum("component").values) < 1e-12


@pytest.mark.parametrize("shape", [(37,), (20, 27), (9, 12, 10)])
@pytest.mark.parametrize("strength", [None, 1, 1 - 0.7j])
def test_the_backends_agree_also_where_there_is_no_spin_or_no_field(shape, strength):
    grid, random = sc.Grid(shape, radius=4, center=0.3), np.random.default_rng(1)
    potential = None if strength is None else strength * random.random(shape)
    u = random.normal(size=(3, *shape)) + 1j * random.normal(size=(3, *shape))
    u[:, :2], u[::2, 2:4] = 0, 0
    spinor = sc.equation("spinor", **PLAIN, **ZEEMAN, potential=potential)
    ends = [sc.Propagator(spinor, grid, 0.05, backend=name).advance(u, 3) for name in ("fused", "reference")]
    assert distance(*ends) < 1e-13


@pytest.mark.parametrize(("spinor", "beta"), [((0, 1, 0), 3), ((0.5, 0.5**0.5, 0.5), 3 - 2)], ids=["polar", "ferro"])
def test_a_polar_or_a_polarised_cloud_is_one_component(spinor, beta):
    cloud = packets(LINE)[0]
    one = sc.Propagator(sc.equation("gpe", beta=beta), LINE, 0.01).advance(cloud, 50)
    three = sc.Propagator(sc.equation("spinor", **PLAIN), LINE, 0.01).advance(np.outer(spinor, cloud), 50)
    np.testing.assert_allclose(three, np.outer(spinor, one), atol=1e-13)


@pytest.mark.slow
def test_the_error_is_estimated_and_a_tolerance_is_met():
    spinor, initial = sc.equation("spinor", **PLAIN, **ZEEMAN), packets(LINE)
    exact = by_lines(LINE, initial, 0.5, PLAIN | ZEEMAN)
    run = sc.solve(spinor, LINE, initial, t_end=0.5, dt=0.01)
    assert 0.5 < run.attrs["error_estimate"] / distance(run.u[-1].values, exact) < 10
    assert distance(sc.solve(spinor, LINE, initial, t_end=0.5, tol=1e-8).u[-1].values, exact) < 1e-8


def test_the_aliasing_of_the_spin_interaction_is_reported():
    grid = sc.Grid((40,), radius=7)
    with pytest.warns(sc.ResolutionWarning):
        run = sc.solve(sc.equation("spinor", beta=0, beta_spin=-20), grid, packets(grid), t_end=0.5, dt=0.002)
    assert run.attrs["aliasing_estimate"] > 1e-2


def test_the_linearisation_is_the_slope_of_the_interaction():
    u, change = packets(LINE), packets(LINE)[::-1] * np.exp(1j * LINE.axes[0])

    def interaction(v):
        return hamiltonian(LINE, v, 0, PLAIN)[0] - hamiltonian(LINE, v, 0, {})[0]

    slope = (interaction(u + 1e-5 * change) - interaction(u - 1e-5 * change)) / 2e-5
    assert distance(SpinInteraction(**PLAIN).linearised(u)(change), slope) < 1e-8


def own_equation(terms, components=3):
    class Own(Equation):
        def symbol(self, x, xi):
            return 0.5j * (xi @ xi + x @ x)

        def components(self):
            return components

        def remainder(self, grid):
            return terms

    return Own()


def test_the_term_can_be_added_to_another():
    zeeman = np.outer(1.9 * M**2 - 0.7 * M, np.ones(LINE.shape))
    equation, options = own_equation([SpinInteraction(**PLAIN), MeanField(zeeman)]), {"t_end": 0.1, "dt": 0.01}
    run = sc.solve(equation, LINE, packets(LINE), order=4, **options)
    assert distance(run.u[-1].values, by_lines(LINE, packets(LINE), 0.1, PLAIN | ZEEMAN)) < 1e-8
    np.testing.assert_allclose(run.energy, hamiltonian(LINE, packets(LINE), 0, PLAIN | ZEEMAN)[1], rtol=1e-8)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        (lambda: sc.equation("spinor", beta=1), "beta_spin"),
        (lambda: sc.equation("spinor", **PLAIN, nonlinearity=np.sqrt), "no parameter 'nonlinearity'"),
        (lambda: sc.equation("spinor", beta=1, beta_spin=1j), "beta_spin"),
        (lambda: sc.equation("spinor", **PLAIN, damping=-1), "must not be negative"),
        (lambda: own_equation(SpinInteraction(), components=2), "return 3"),
        (lambda: own_equation(SpinInteraction(np.ones((3, 96)))), "the same for all components"),
    ],
)
def test_bad_input_is_refused(equation, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Propagator(equation(), LINE, 0.01).advance(packets(LINE))


@pytest.mark.parametrize(("last", "says"), [("0", "1.253314137, conserved to"), ("exp(-x^2)", "0, conserved to")])
def test_the_summary_of_a_run_says_how_well_the_magnetisation_is_conserved(tmp_path, capsys, last, says):
    (tmp_path / "a.yaml").write_text(
        "equation: {name: spinor, beta: 3, beta_spin: -2}\ngrid: {shape: [96], radius: 8}\n"
        f"initial: [exp(-x^2), exp(-x^2), {last}]\nt_end: 0.1\ndt: 0.01"
    )
    assert main(["run", str(tmp_path / "a.yaml"), "-o", str(tmp_path / "a.nc")]) == 0
    assert f"magnetization       {says}" in capsys.readouterr().out
