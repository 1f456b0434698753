"""Whatever a plugin hands to the engine is used or refused. The answers are closed forms for plane waves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import splitcore as sc
from splitcore.plugin import (
    REMAINDER,
    Equation,
    Interaction,
    Method,
    Number,
    Operation,
    Part,
    Remainder,
    drift,
    general_factors,
)

GRID = sc.Grid((12, 10), (np.pi, 2.0), center=(0.3, -0.2), periodic=True)
X, Y = GRID.mesh()
WAVE = np.exp(1j * X) + 0 * Y  # its kinetic energy is ½
PAIR = np.stack([WAVE, 2 * WAVE])
VOLUME = 8 * np.pi
LINE = sc.Grid((48,), 8)

both_backends = pytest.mark.parametrize("backend", ["fused", "reference"])


def equation(term=None, *, trap=0.0, clock=0.0, diffusive=False, **returns):
    """A free wave with the remainder `term`, or `term(self)`, whose other methods return `returns`."""

    class Custom(Equation):
        time: Number = 0

        def symbol(self, x, xi):
            return xi @ xi if diffusive else 0.5j * (xi @ xi + trap * (x @ x))

        def remainder(self, grid):
            return term(self) if callable(term) else term

    def method(value):
        return lambda self: value(self) if callable(value) else value

    methods = {name: method(value) for name, value in returns.items()}
    return type("Custom", (Custom,), {"__module__": __name__, **methods})(time=clock)


def evolved(problem, u, t, backend=None, steps=4, **options):
    """The field at time t, on which `solve` and `Propagator` agree. Neither changes `u`."""
    before, options = u.copy(), {"dt": t / steps, "backend": backend, **options}
    stepped = sc.Propagator(problem, GRID, **options).advance(u, steps, t=0)
    np.testing.assert_allclose(sc.solve(problem, GRID, u, t_end=t, **options).u[-1], stepped, atol=1e-12)
    np.testing.assert_array_equal(u, before)
    return stepped


def assert_refused(problem, message, u=WAVE, **options):
    for backend in ("fused", "reference"):
        with pytest.raises(sc.InputError, match=message):
            sc.solve(problem, GRID, u, t_end=1, dt=0.5, backend=backend, **options)
        with pytest.raises(sc.InputError, match=message):
            sc.Propagator(problem, GRID, 0.5, backend=backend, **options).advance(u, 2, t=0)


@both_backends
def test_a_complex_beta_is_two_body_loss(backend):
    u = evolved(equation(Interaction(beta=1 - 0.1j)), WAVE, 5, backend)
    np.testing.assert_allclose(u, np.sqrt(0.5) * np.exp(-2.5j - 5j * np.log(2)) * WAVE, atol=1e-13)


@pytest.mark.parametrize("beta", [0.7 - 0.3j, np.array([[1 - 0.2j, 0.4], [0.9, -0.5 + 0.01j]])])
def test_the_flow_with_every_kind_of_loss_solves_its_equation(beta):
    rng = np.random.default_rng(0)
    u, w = rng.normal(size=(2, 2, 5)) + 1j * rng.normal(size=(2, 2, 5))
    kernel = rng.normal(size=(5, 5))

    def derivative(t, values):
        psi = values.reshape(u.shape)
        density = np.abs(psi) ** 2
        return (-1j * (w + np.dot(beta, density) + density @ kernel) * psi).ravel()

    expected = solve_ivp(derivative, (0, 0.4), u.ravel(), method="DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    np.testing.assert_allclose(Interaction(w, beta, lambda n: n @ kernel).flow(u, 0.4).ravel(), expected, atol=1e-9)


@both_backends
def test_loss_and_pumping_balance_logistically(backend):
    u = evolved(equation(Interaction(potential=0.5j, beta=-0.25j)), WAVE, 3, backend)
    np.testing.assert_allclose(np.abs(u) ** 2, 2 / (1 + np.exp(-3)), atol=1e-13)


def test_two_body_loss_has_a_real_energy_but_no_high_order_and_no_ground_state():
    lossy = equation(Interaction(beta=1 - 0.1j))
    assert sc.measure(lossy, GRID, WAVE).energy == pytest.approx(VOLUME)
    for order in (4, 6):
        assert_refused(lossy, "backward in time", order=order)
    with pytest.raises(sc.InputError, match="no energy"):
        sc.ground_state(equation(Interaction(beta=1 - 0.1j), trap=1), LINE)
    u = evolved(equation(Interaction(beta=1 + 0j)), WAVE, 1, order=4)
    np.testing.assert_allclose(u, np.exp(-1.5j) * WAVE, atol=1e-13)


@both_backends
@pytest.mark.parametrize("levels", [[1.0, -2.0], [1 - 0.5j, 3.0]])
def test_each_component_may_have_its_own_potential(backend, levels):
    w = np.reshape(levels, (2, 1, 1))
    for potential in (w, w * np.ones(GRID.shape)):
        problem = equation(Interaction(potential), components=2)
        np.testing.assert_allclose(evolved(problem, PAIR, 1, backend), np.exp(-1j * (w + 0.5)) * PAIR, atol=1e-13)
    assert sc.measure(problem, GRID, PAIR).energy == pytest.approx(VOLUME * (np.real(levels) + 0.5) @ [1, 4])


def test_components_in_traps_of_their_own_have_their_own_ground_states():
    (x,) = LINE.mesh()
    problem = equation(Interaction(np.stack([x**2 / 2, (x - 1) ** 2])), components=2)
    assert sc.ground_state(problem, LINE, mass=[1, 1]).energy == pytest.approx(0.5 + np.sqrt(0.5))


@both_backends
@pytest.mark.parametrize("potential", [3, np.float32(3), [3] * 10, np.full((12, 1), 3, np.float32)])
def test_a_potential_of_any_numeric_type_acts_in_double_precision(backend, potential):
    u = evolved(equation(Interaction(potential)), WAVE, 0.7, backend)
    np.testing.assert_allclose(u, np.exp(-3.5j * 0.7) * WAVE, atol=1e-13)


@both_backends
def test_a_potential_may_be_written_into_one_array_again_and_again(backend):
    buffer = np.zeros(GRID.shape)

    def ramp(self):
        buffer[...] = self.time
        return Interaction(buffer)

    u = evolved(equation(ramp, clock=lambda t: t), WAVE, 2, backend)
    np.testing.assert_allclose(u, np.exp(-3j) * WAVE, atol=1e-12)


@both_backends
def test_a_beta_that_is_not_symmetric_acts_but_has_no_energy(backend):
    term = Interaction(beta=[[1, 2], [0, 1]])
    problem = equation(term, components=2)
    phases = np.exp(-1j * np.reshape([9.5, 4.5], (2, 1, 1)))
    np.testing.assert_allclose(evolved(problem, PAIR, 1, backend), phases * PAIR, atol=1e-12)
    assert "energy" not in sc.measure(problem, GRID, PAIR)
    with pytest.raises(sc.InputError, match="symmetric"):
        sc.ground_state(equation(term, trap=1, components=2), LINE, mass=[1, 1])


def test_a_convolution_that_is_not_symmetric_acts_but_has_no_energy():
    term = Interaction(convolution=lambda n: np.roll(n, 1, axis=0))
    np.testing.assert_allclose(evolved(equation(term), WAVE, 1), np.exp(-1.5j) * WAVE, atol=1e-13)
    assert "energy" not in sc.measure(equation(term), GRID, WAVE)
    with pytest.raises(sc.InputError, match="symmetric"):
        sc.ground_state(equation(term, trap=1), LINE)


def doubled_in_place(density):
    density *= 2
    return density


@pytest.mark.parametrize(
    ("convolution", "level"),
    [
        (doubled_in_place, 2),
        (np.mean, 1),
        (lambda n: np.fft.ifft2(2 * np.fft.fft2(n)), 2),
        (lambda n: np.fft.ifft2(np.fft.fft2(n)) - n.mean(), 0),
    ],
)
def test_a_linear_convolution_is_used_however_it_is_written(convolution, level):
    problem = equation(Interaction(convolution=convolution))
    np.testing.assert_allclose(evolved(problem, WAVE, 1), np.exp(-1j * (level + 0.5)) * WAVE, atol=1e-13)
    assert sc.measure(problem, GRID, WAVE).energy == pytest.approx(VOLUME * (1 + level) / 2)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_a_saturating_convolution_is_refused_in_any_units(scale):
    term = Interaction(convolution=lambda n: n / (scale**2 + n))
    assert_refused(equation(term), "not linear", u=scale * WAVE)
    with pytest.raises(sc.InputError, match="linear"):
        sc.ground_state(equation(term, trap=1), LINE, mass=scale**2)


class Quintic(Interaction):
    def flow(self, u, duration):
        u *= np.exp(-1j * duration * np.abs(u) ** 4)  # in place, against the rule
        return u


class Drive(Interaction):
    """∂ₜu = 1, which commutes with no phase."""

    def flow(self, u, duration):
        return u + duration


@both_backends
def test_a_subclass_of_interaction_has_its_own_flow_and_no_inherited_energy(backend):
    u = evolved(equation(Quintic()), 2 * WAVE, 0.1, backend)
    np.testing.assert_allclose(u, 2 * np.exp(-1.65j) * WAVE, atol=1e-13)
    assert not Quintic().vanishes
    assert "energy" not in sc.measure(equation(Quintic(beta=1)), GRID, WAVE)
    with pytest.raises(sc.InputError, match="overrides its flow"):
        sc.ground_state(equation(Quintic(), trap=1), LINE)


@both_backends
@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_subclass_of_interaction_is_not_taken_for_a_phase(backend, order):
    class Plain(Remainder):
        is_reversible = True
        flow = Drive.flow

    u = np.exp(-(LINE.axes[0] ** 2))
    derived, plain = (
        sc.Propagator(equation(term, trap=1), LINE, 0.3, order=order, backend=backend).advance(u, 3)
        for term in (Drive(beta=1), Plain())
    )
    np.testing.assert_array_equal(derived, plain)


def test_a_subclass_that_only_sets_parameters_or_a_linear_mean_field_keeps_its_ground_state():
    class Contact(Interaction):
        def __init__(self):
            super().__init__(beta=3)

    class Mean(Interaction):
        def mean_field(self, density):
            return 3 * density

    expected = sc.ground_state(sc.equation("gpe", beta=3), LINE).energy.item()
    for term in (Contact(), Mean()):
        assert sc.ground_state(equation(term, trap=1), LINE).energy == pytest.approx(expected)


def remainder(flow, **attributes):
    return type("Own", (Remainder,), {"flow": lambda self, u, duration: flow(u, duration), **attributes})()


def test_flags_that_are_methods_are_called():
    rotation = remainder(lambda u, t: u * np.exp(-1j * t), is_real=lambda self: False, is_reversible=lambda self: False)
    u = evolved(equation(rotation, diffusive=True), WAVE.real, 1)
    np.testing.assert_allclose(u, np.exp(-1 - 1j) * WAVE.real, atol=1e-13)
    assert_refused(equation(rotation), "backward in time", order=4)


@both_backends
def test_a_real_flow_may_leave_an_imaginary_part_of_round_off(backend):
    decay = remainder(lambda u, t: np.fft.ifft2(np.exp(-t) * np.fft.fft2(u)), is_real=True)
    u = evolved(equation(decay, diffusive=True), WAVE.real, 1, backend)
    assert u.dtype == float
    np.testing.assert_allclose(u, np.exp(-2) * WAVE.real, atol=1e-13)


@both_backends
def test_a_coupling_that_is_none_at_first_is_switched_on(backend):
    def coupling(self):
        return [[0, self.time], [self.time, 0]] if self.time else None

    problem = equation(clock=lambda t: max(0, t - 0.3), components=2, coupling=coupling)
    u, angle = evolved(problem, np.stack([WAVE, 0 * WAVE]), 1.3, backend), 0.5
    np.testing.assert_allclose(u, np.exp(-0.65j) * np.stack([np.cos(angle) * WAVE, -1j * np.sin(angle) * WAVE]))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (equation(Interaction(convolution=lambda n: n**2)), "not linear"),
        (equation(Interaction(convolution=lambda n: n + 1)), "not linear"),
        (equation(Interaction(convolution=lambda n: (1 - 1e-3j) * n)), "real values"),
        (equation(Interaction(convolution=lambda n: n[:3])), r"shape \(12, 10\)"),
        (equation(Interaction(convolution=lambda n: None)), "array of numbers"),
        (equation(Interaction(convolution=np.ones(GRID.shape))), "must be a function"),
        (equation(Interaction(beta=np.nan)), "beta in the Interaction"),
        (equation(Interaction(beta="1")), "must hold numbers"),
        (equation(Interaction(beta=np.ones(GRID.shape))), "varies in space"),
        (equation(Interaction(beta=np.eye(2))), "must be a number;"),
        (equation(Interaction(np.where(X > 0, np.inf, 0))), "potential in the Interaction"),
        (equation(Interaction(np.ones((10, 12)))), "does not fit"),
        (equation(Interaction(np.ones((2, 12, 10)))), "does not fit"),
        (equation(Interaction(np.sin)), "must hold numbers"),
        (equation(np.zeros(GRID.shape)), r"MeanField\(potential=W\)"),
        (equation([1]), "must return a term"),
        (equation(lambda self: Interaction), "must return a term"),
        (equation(remainder(lambda u, t: u[0])), r"shape \(12, 10\)"),
        (equation(remainder(lambda u, t: None)), "array of numbers"),
        (equation(coupling=np.eye(2)), "no components"),
        (equation(components=0), "at least 1"),
        (equation(components=2.5), "whole number"),
        (equation(dimensions=2), "a set such as"),
        *[(equation(hbar=value), "hbar") for value in (0, -1, np.nan, 1j, None)],
    ],
)
def test_what_cannot_be_used_is_refused(problem, message):
    assert_refused(problem, message)


@pytest.mark.parametrize(
    ("term", "coupling", "message"),
    [
        (Interaction(beta=[1, 2]), None, "2 × 2 matrix"),
        (Interaction(beta=np.eye(3)), None, "2 × 2 matrix"),
        (Interaction(beta=[[1, -1j], [-1j, 1]]), None, "only on its diagonal"),
        (Interaction(np.ones((3, 1, 1))), None, "does not fit"),
        (None, [[0, 1], [0, 0]], "Hermitian"),
        (None, [[-1j, 0], [0, 0]], "Hermitian"),
        (None, np.eye(3), "2 × 2 matrix"),
        (None, [[np.nan, 0], [0, 0]], "coupling"),
    ],
)
def test_what_does_not_fit_the_components_is_refused(term, coupling, message):
    problem = equation(term, components=2, coupling=coupling)
    assert_refused(problem, message, u=PAIR)
    with pytest.raises(sc.InputError, match=message):
        sc.measure(problem, GRID, PAIR)
    with pytest.raises(sc.InputError, match=message):
        sc.ground_state(equation(term, trap=1, components=2, coupling=coupling), GRID)


def test_a_flow_that_claims_to_be_real_and_is_not_is_refused():
    rotation = remainder(lambda u, t: u * np.exp(-1e-9j * t), is_real=True)
    assert_refused(equation(rotation, diffusive=True), "is_real to False", u=WAVE.real)


@pytest.mark.parametrize(("energy", "message"), [(np.sum, "shape"), (lambda n: 1j * n, "real values")])
def test_an_energy_density_that_is_none_such_is_refused(energy, message):
    term = remainder(lambda u, t: u, energy_density=lambda self, density: energy(density))
    with pytest.raises(sc.InputError, match=message):
        sc.measure(equation(term), GRID, WAVE)


@pytest.mark.parametrize("own", [{"u": len}, {"x2": len}, {"axis": len}, {"a b": len}, {"peak": 1.0}, [len], None])
def test_observables_that_a_result_cannot_hold_are_refused(own):
    for run in (sc.measure, lambda *problem: sc.solve(*problem, t_end=1, dt=1)):
        with pytest.raises(sc.InputError, match=r"observables\(\) of"):
            run(equation(observables=own), GRID, WAVE)


def test_an_observable_that_changes_the_density_spoils_no_other():
    own = {"first": lambda state: doubled_in_place(state.density).max(), "second": lambda state: state.density.max()}
    found = sc.measure(equation(observables=own), GRID, WAVE)
    np.testing.assert_allclose([found["first"], found["second"]], [2, 1])


def test_parameters_named_like_methods_are_used_or_refused():
    class Named(Equation):
        hbar: Number = 3
        coupling: Number = 2
        count: int | None = None

        def components(self):
            return self.count

        def symbol(self, x, xi):
            return 0.5j * (xi @ xi + self.coupling)

    assert sc.measure(Named(), GRID, WAVE).energy == pytest.approx(3 * 1.5 * VOLUME)
    assert_refused(Named(count=2), "rename it", u=PAIR)


def method(parts):
    class Custom(Method):
        def split(self, symbol):
            return parts(symbol)

    return Custom()


def with_stage(stage):
    """An exact method with one more stage in front."""
    return method(lambda symbol: [Part(symbol, lambda flow: [stage, *general_factors(flow)], reach=np.inf)])


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (with_stage(Operation(lambda u, threads: 1j * u, "rotation")), "real values"),
        (with_stage(Operation(lambda u, threads: u[0], "row")), "shape"),
        (with_stage(Operation(lambda u, threads: None, "nothing")), "array of numbers"),
        (with_stage(np.negative), "as a stage"),
        (method(lambda symbol: [REMAINDER, Part(symbol), REMAINDER]), "REMAINDER twice"),
        (method(lambda symbol: [symbol]), "list of Part"),
        (method(lambda symbol: [Part(symbol, reach=0)]), "reach"),
    ],
)
def test_a_faulty_method_is_refused(faulty, message):
    assert_refused(equation(diffusive=True), message, u=WAVE.real, method=faulty)


@both_backends
def test_an_operation_may_work_in_place(backend):
    doubling = with_stage(Operation(lambda u, threads: doubled_in_place(u), "doubling"))
    u = evolved(equation(diffusive=True), WAVE.real.copy(), 1, backend, steps=1, method=doubling)
    np.testing.assert_allclose(u, 2 / np.e * WAVE.real, atol=1e-13)


@both_backends
def test_an_operation_between_complex_factors_is_given_the_imaginary_part_too(backend):
    def factorise(flow):
        there = drift(np.diag([0, 1j, 0]))
        back = replace(there, exponent=-there.exponent)
        return [there, Operation(lambda u, threads: u.copy(), "identity"), back, *general_factors(flow)]

    detour = method(lambda symbol: [Part(symbol, factorise)])
    u = evolved(equation(diffusive=True), WAVE.real, 1, backend, method=detour)
    np.testing.assert_allclose(u, WAVE.real / np.e, atol=1e-13)
