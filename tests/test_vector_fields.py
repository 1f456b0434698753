"""A parameter of the type `VectorField`, as a plugin and the engine see it."""

import math
import pickle

import numpy as np
import pytest

import splitcore as sc
from splitcore.cases.values import _declared_types, _reader
from splitcore.plugin import Equation, InputError, MeanField, VectorField
from splitcore.running.footprint import miniature
from splitcore.stepping.problem import Problem

GRID = sc.Grid((6, 8, 4), radius=(1, 2, 3), center=(0.3, 0, 1))
X, Y, Z = GRID.mesh()


class Pushed(Equation):
    """i∂ₜu = (a₁ + 2a₂)u, with a force a that depends on the first coordinate."""

    force: VectorField = None

    def symbol(self, x, xi):
        return 0

    def remainder(self, grid):
        first, second = self.force.at(grid.mesh()[:1], components=2)
        return MeanField(first + 2 * second)


def seen(force, t=0.5):
    return Problem(Pushed(force=force), GRID).frozen(t).force


def from_a_case(text):
    return _reader(_declared_types(Pushed, "force"), GRID.ndim, True)(text)


@pytest.mark.parametrize(
    "force",
    [
        lambda x, y, t: (-y, x * t),
        lambda t, x, y: np.array([-y, x * t]),
        lambda x, y, rate=0.5: [-y, x * rate],
        lambda *x: (-x[1], x[0] / 2),
        [lambda x, y: -y, lambda x, y, t: x * t],
        from_a_case(["-y", "x*t"]),
    ],
)
def test_every_way_of_writing_a_field_gives_its_components(force):
    first, second = seen(force).at((X, Y), components=2)
    assert first.shape == second.shape == (6, 8, 1)
    assert np.allclose(first, -Y)
    assert np.allclose(second, X / 2)


@pytest.mark.parametrize("force", [np.sin, [np.sin], lambda x: [np.sin(x)], from_a_case("sin(x)")])
def test_a_single_component_needs_no_list(force):
    (values,) = seen(force).at([np.array([0.1, 7.0])], components=1)
    assert np.allclose(values, np.sin([0.1, 7.0]))


@pytest.mark.parametrize("force", [(1, -2), np.array([1, -2]), lambda x: np.array([1, -2]), from_a_case(["1", "-2"])])
def test_components_may_be_constants(force):
    assert np.array_equal(seen(force).at([np.arange(3)], components=2), [[1] * 3, [-2] * 3])


@pytest.mark.parametrize(
    ("force", "message"),
    [
        (np.sin, "must have 2 components here, but has 1"),
        (lambda x: (x, x, x), "must have 2 components here, but has 3"),
        (lambda x, v: (x, v), r"must be a function of \(x1\) here"),
        (from_a_case(["x", "z"]), "may depend on x1 only, but 'z' uses x3"),
        (lambda x: (x, np.ones(5)), r"has shape \(5,\)"),
        (lambda x: (x, 1j * x), "must be real"),
        (lambda x: (x, np.sqrt(x)), "NaN or infinity at x1 = -0.7"),
        (lambda x: (math.sin(x), 0), "works on single numbers"),
        (np.ones((6, 8, 4)), "must be a function of the coordinates"),
    ],
)
def test_a_field_that_does_not_fit_is_refused(force, message):
    with pytest.raises(InputError, match=message):
        sc.Propagator(Pushed(force=force), GRID, dt=0.1).advance(np.ones(GRID.shape))


@pytest.mark.parametrize("force", [lambda x, t: (0, x * (t > 0.337)), from_a_case(["0", "x*(t > 0.337)"])])
def test_a_jump_in_one_component_cuts_the_step(force):
    u = sc.Propagator(Pushed(force=force), GRID, dt=0.25).advance(np.ones(GRID.shape), steps=4, t=0)
    assert np.allclose(u, np.exp(-2j * X * (1 - 0.337)), rtol=0, atol=1e-12)


def test_the_miniature_has_as_many_components_as_the_plugin_asks_for():
    assert miniature(Problem(Pushed(force=lambda x, t: (x, t)), GRID)).remainder(0) is not None


def test_a_field_that_has_been_used_can_be_pickled():
    equation = Pushed(force=[np.sin, 2])
    Problem(equation, GRID).remainder(0)
    assert pickle.loads(pickle.dumps(equation)) == equation


def test_a_vector_field_may_be_a_function_of_time_alone():
    grid = sc.Grid((8, 48, 50), radius=(np.pi, 9, 9))
    driven = sc.equation("vlasov", acceleration=lambda t: (np.cos(t), 0.5))
    run = sc.solve(driven, grid, lambda x, v, w: np.exp(-(v**2 + w**2) / 2), t_end=1, dt=0.1, order=4)
    assert np.allclose(run.momentum[-1] / run.mass[-1], [np.sin(1), 0.5])

    line = sc.Grid((64,), radius=8)
    dye = sc.equation("drift_diffusion", drift=lambda t: 2 * t, growth=lambda t: -t)
    run = sc.solve(dye, line, lambda x: np.exp(-(x**2)), t_end=1, dt=0.5)
    assert np.allclose(run.u[-1], np.exp(-((line.axes[0] - 1) ** 2) - 0.5))


def test_values_on_the_grid_for_a_vector_field_are_refused_with_a_remedy_that_works():
    from scipy.interpolate import CubicSpline

    grid = sc.Grid((40, 32), radius=8)
    x, start = grid.axes[0], lambda x, v: np.exp(-((x - 1) ** 2 + v**2) / 2)
    with pytest.raises(sc.InputError, match=r"values on the grid.*CubicSpline"):
        sc.Propagator(sc.equation("kramers", acceleration=-x / 3), grid, dt=0.1)
    fields = [
        sc.Propagator(sc.equation("kramers", acceleration=a), grid, dt=0.1).advance(start)
        for a in (CubicSpline(x, -x / 3), lambda x: -x / 3)
    ]
    assert np.allclose(*fields)
