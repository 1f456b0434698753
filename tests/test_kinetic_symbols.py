"""The default method on the symbols of kinetic equations and of linear drifts, against solutions in closed form."""

import numpy as np
import pytest
from oracle import Gaussian, blob, distance
from scipy.integrate import solve_ivp

import splitcore as sc
from splitcore.plugin import Equation, Number


class Kinetic(Equation):
    """∂ₜf + v·∇ₓf + (a + v × b)·∇ᵥf = ν∇ᵥ·(vf + T∇ᵥf), with a along v₁ and b along v₃."""

    space: int = 1
    field: Number = 0
    friction: Number = 0
    temperature: Number = 1
    acceleration: Number = 0

    def operator(self, x, d):
        v, dx, dv = x[self.space :], d[: self.space], d[self.space :]
        turn = self.field * (v[1] * dv[0] - v[0] * dv[1]) if len(v) > 1 else 0
        collisions = self.friction * (dv @ (v + self.temperature * dv))
        return -v[: self.space] @ dx - turn - self.acceleration * dv[0] + collisions


def at(value, t):
    return value(t) if callable(value) else value


def wave(grid, t_end, space=1, field=0, friction=0, temperature=1, acceleration=0):
    """A beam with a ripple in x at t_end, from the mean and the covariance of the particles that start at x = 0."""
    n, m = grid.ndim, grid.ndim - space

    def slope(t, state):
        mean, covariance = state[:n], state[n:].reshape(n, n)
        A = np.zeros((n, n))
        A[:space, space : 2 * space], A[space:, space:] = np.eye(space), -at(friction, t) * np.eye(m)
        if m > 1:
            A[space, space + 1], A[space + 1, space] = at(field, t), -at(field, t)
        noise = np.diag([0] * space + [2 * at(friction, t) * at(temperature, t)] * m)
        return np.r_[
            A @ mean + at(acceleration, t) * np.eye(n)[space], (A @ covariance + covariance @ A.T + noise).flat
        ]

    start = np.r_[np.zeros(space), [0.5, -0.3, 0.2][:m], np.diag([0] * space + [0.8, 1, 0.9][:m]).flat]
    end = solve_ivp(slope, (0, t_end), start, "DOP853", rtol=3e-14, atol=1e-16).y[:, -1] if t_end else start
    mean, covariance = end[:n], end[n:].reshape(n, n)
    precision, x, v = np.linalg.inv(covariance[space:, space:]), grid.mesh()[:space], grid.mesh()[space:]
    v = [each - centre for each, centre in zip(v, mean[space:], strict=True)]
    beam = Gaussian(precision, np.zeros(m))(*v) * np.sqrt(np.linalg.det(precision))
    k = np.pi / np.array(grid.radius[:space])
    slopes = k @ covariance[:space, space:] @ precision  # given v, the phase k·x is Gaussian too
    variance = k @ covariance[:space, :space] @ k - slopes @ covariance[space:, :space] @ k
    phase = sum(k[j] * (x[j] - mean[j]) for j in range(space)) - sum(slopes[j] * v[j] for j in range(m))
    return beam * (1 + 0.5 * np.exp(-variance / 2) * np.cos(phase + 0.3))


def phase_space(space, velocities, centred=False):
    n = space + velocities
    centre = 0 if centred else [3.0, -7.0][:space] + [0.3, -0.2, 0.1][:velocities]
    shape, radius = [4, 5][:space] + [56, 54, 50][:velocities], [7.0, 9.0][:space] + [9.5, 9.5, 9][:velocities]
    return sc.Grid(shape, radius, centre, periodic=[j < space for j in range(n)])


SPACES = [(1, 1), (1, 2), (2, 2)]
TERMS = {
    "free": {},
    "pushed": {"acceleration": 0.4},
    "turning": {"field": 1.7},
    "colliding": {"friction": 0.2, "temperature": 0.9},
    "all": {"field": -2.3, "friction": 0.2, "temperature": 0.9, "acceleration": 0.4},
    "turning in time": {"field": lambda t: 3 * np.cos(4 * t)},
    "all in time": {"field": lambda t: 1 + t, "friction": lambda t: 0.2 * t, "temperature": lambda t: 1 - t / 4},
}


@pytest.mark.parametrize(("space", "velocities"), SPACES)
@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("steps", [1, 5])
def test_streaming_turning_and_collisions_are_exact_together_on_real_transforms(space, velocities, terms, steps):
    grid, parameters = phase_space(space, velocities), {"space": space, **TERMS[terms]}
    plan = sc.Propagator(Kinetic(**parameters), grid, 1.5 / steps)
    assert plan.factors.real
    assert plan.factors.residual < 1e-12
    assert not any(False in getattr(stage, "fourier", ())[:space] for stage in plan.factors.stages)
    assert distance(plan.advance(wave(grid, 0, **parameters), steps, t=0), wave(grid, 1.5, **parameters)) < 1e-11


def test_three_velocities_are_exact():
    grid, parameters = phase_space(1, 3), TERMS["all"]
    f = sc.Propagator(Kinetic(**parameters), grid, 0.5).advance(wave(grid, 0, **parameters))
    assert distance(f, wave(grid, 0.5, **parameters)) < 1e-11


@pytest.mark.parametrize(("space", "velocities"), SPACES)
@pytest.mark.parametrize("dt", [1e-9, 0.1, 1e3])
def test_free_streaming_is_one_shear_for_each_position(space, velocities, dt):
    factors = sc.Propagator(Kinetic(space=space), phase_space(space, velocities), dt).factors
    assert len(factors.stages) == space


@pytest.mark.parametrize("space", [1, 2])
@pytest.mark.parametrize("points", [4, 64])
@pytest.mark.parametrize("angle", [1e-8, 0.3, 0.99])
def test_a_turn_is_three_shears_in_v_and_one_along_each_position(space, points, angle):
    grid = sc.Grid([points] * space + [32, 32], [1] * space + [6, 6])
    assert len(sc.Propagator(Kinetic(space=space, field=2), grid, angle / 2).factors.stages) == 3 + space


@pytest.mark.parametrize("space", [1, 2])
@pytest.mark.parametrize("angle", [2.0, np.pi, 2 * np.pi, 10, 33.3, -1000])
def test_whole_turns_cost_nothing(space, angle):
    grid, field = phase_space(space, 2), angle / 0.5
    plan = sc.Propagator(Kinetic(space=space, field=field), grid, 0.5)
    assert len(plan.factors.stages) <= 40
    x, (v1, v2) = grid.mesh()[:space], grid.mesh()[space:]
    w1, w2 = np.cos(angle) * v1 - np.sin(angle) * v2, np.sin(angle) * v1 + np.cos(angle) * v2

    def f(x, v1, v2):
        return blob(2, real=True)(v1, v2) * (2 + np.cos(sum(np.pi * x[j] / grid.radius[j] for j in range(space))))

    feet = [x[0] + (v2 - w2) / field, x[-1] - (v1 - w1) / field]
    assert distance(plan.advance(f(x, v1, v2)), f(feet, w1, w2)) < 1e-11


@pytest.mark.parametrize(("space", "velocities"), SPACES)
@pytest.mark.parametrize("field", [1.3, lambda t: 1 + np.sin(3 * t)])
def test_the_backward_substeps_of_order_4_are_exact(space, velocities, field):
    class Growing(Kinetic):
        def remainder(self, grid):
            return Growth()

    class Growth(sc.plugin.Remainder):
        is_real = is_reversible = True

        def flow(self, u, duration):
            return u * np.exp(duration)

    grid, parameters = phase_space(space, velocities), {"space": space, "field": field}
    f = sc.Propagator(Growing(**parameters), grid, 1.0, order=4).advance(wave(grid, 0, **parameters), t=0)
    assert distance(f, np.e * wave(grid, 1, **parameters)) < 1e-11


@pytest.mark.parametrize(("space", "velocities"), SPACES)
@pytest.mark.parametrize(("field", "friction"), [(0, 0), (5.0, 0), (0, 0.2), (5.0, 0.2)])
def test_electrons_in_si_take_the_same_steps(space, velocities, field, friction):
    second, speed, grid = 1e-11, 4e5, phase_space(space, velocities)
    units = np.array([speed * second] * space + [speed] * velocities)
    in_si = sc.Grid(grid.shape, grid.radius * units, grid.center * units)
    plasma = Kinetic(space=space, field=field / second, friction=friction / second, temperature=speed**2)
    plan, parameters = sc.Propagator(plasma, in_si, second), {"space": space, "field": field, "friction": friction}
    assert len(plan.factors.stages) == len(sc.Propagator(Kinetic(**parameters), grid, 1).factors.stages)
    assert distance(plan.advance(wave(grid, 0, **parameters)), wave(grid, 1, **parameters)) < 1e-11
