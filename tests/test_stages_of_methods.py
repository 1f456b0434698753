"""Whatever a method hands to the engine is used, or refused with the reason."""

import numpy as np
import pytest
from oracle import blob, distance

import splitcore as sc
from splitcore.plugin import Method, Operation, Part, drift, general_factors, kick

LINE = sc.Grid((96,), 12, 0.2)
HEAT = [[0, 0], [0, 0.4]]


def method_of(factorise, vectorised):
    class Own(Method):
        def split(self, symbol):
            return [Part(symbol, factorise, vectorised=vectorised)]

    return Own()


def half_by_a_factor_and_half_by_an_operation(flow):
    form = flow.blocks()[1] / -4j
    (xi,) = flow.grid.wavenumbers

    def diffuse(u, threads):
        return np.fft.ifft(np.exp(-form[..., 1, 1] * xi**2) * np.fft.fft(u))

    return [drift(form), Operation(diffuse, "diffusion")]


@pytest.mark.parametrize("Q", [HEAT, lambda t: np.multiply(HEAT, 1 + t)], ids=["constant", "driven"])
def test_an_operation_of_a_vectorised_part_acts(Q):
    method = method_of(half_by_a_factor_and_half_by_an_operation, vectorised=True)
    u = sc.Propagator(sc.equation("quadratic", Q=Q), LINE, 0.25, method=method).advance(blob(1), 4, t=0)
    assert distance(u, blob(1).evolved(1, Q)(*LINE.mesh())) < 1e-11


def test_a_dilation_of_a_vectorised_part_acts():
    def of_the_first(flow):
        return general_factors(type(flow)(flow.excess[0], flow.duration[0], flow.grid))

    equation = sc.equation("transport", matrix=lambda t: [[t]])
    u = sc.Propagator(equation, LINE, 0.25, method=method_of(of_the_first, vectorised=True)).advance(blob(1), 3, t=0)
    assert distance(u, blob(1)(np.exp(0.75**2 / 2) * LINE.axes[0])) < 1e-11


def test_a_factor_without_a_leading_axis_serves_every_step():
    def factorise(flow):
        return [kick(np.diag([0.3, 0])), drift(flow.blocks()[1] / -2j), kick(np.diag([-0.3, 0]))]

    def Q(t):
        return np.multiply(HEAT, 1 + t)

    plan = sc.Propagator(sc.equation("quadratic", Q=Q), LINE, 0.25, method=method_of(factorise, vectorised=True))
    assert distance(plan.advance(blob(1), 4, t=0), blob(1).evolved(1, Q)(*LINE.mesh())) < 1e-11


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (method_of(general_factors, vectorised=True), "one flow at a time"),
        (method_of(lambda flow: [np.exp], vectorised=True), "as a stage"),
        (method_of(lambda flow: [None], vectorised=False), "None as a stage"),
        (method_of(lambda flow: [drift(np.eye(3))], vectorised=False), r"shape \(3, 3\), where \(2, 2\)"),
    ],
)
def test_what_cannot_be_run_is_refused(method, reason):
    with pytest.raises(sc.InputError, match=reason):
        sc.Propagator(sc.equation("quadratic", Q=HEAT), LINE, 0.25, method=method)
