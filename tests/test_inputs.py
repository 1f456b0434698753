"""Grids, the fields and potentials that users hand in, and the errors for bad ones."""

import copy
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from oracle import blob, distance, rotating_trap

import splitcore as sc
from splitcore.plugin import Equation

GRID = sc.Grid((48, 45), (8.5, 8), center=(0.3, -0.2))
TRAP = sc.equation("gpe", beta=0)


def solve(equation=TRAP, grid=GRID, initial=blob(2), **options):  # noqa: B008
    return sc.solve(equation, grid, initial, **{"t_end": 0.2, "dt": 0.1} | options)


def test_a_grid_has_the_stated_points_and_comes_back_from_a_result():
    grid = sc.Grid((4, 5), (2, 1), center=(1, 0))
    np.testing.assert_allclose(np.concatenate(grid.axes), [-1, 0, 1, 2, -1, -0.6, -0.2, 0.2, 0.6], atol=1e-15)
    assert [each.shape for each in grid.mesh()] == [(4, 1), (1, 5)]
    assert grid.cell_volume == pytest.approx(0.4)
    run = solve()
    assert sc.Grid.from_dataset(run) == GRID
    np.testing.assert_allclose(sc.Grid.from_dataset(run.isel(x1=slice(4, 20, 2))).axes[0], GRID.axes[0][4:20:2])


@pytest.mark.parametrize("dt", [0.3, 1 / 49, 5])
def test_a_run_ends_and_saves_at_exactly_the_times_asked(dt):
    run = solve(t_end=1, dt=dt, save_at=[0.123])
    assert run.time.values.tolist() == [0, 0.123, 1]
    for t in (0.123, 1):
        assert distance(run.u.sel(time=t), blob(2).evolved(t, rotating_trap(0, (1, 1)))(*GRID.mesh())) < 1e-8


@pytest.mark.parametrize(
    "convert",
    [lambda u: u.astype(int), lambda u: u.astype(np.float32), np.asfortranarray, lambda u: u.astype(">c16"),
     lambda u: np.broadcast_to(u, u.shape), lambda u: u[::-1].copy()[::-1]],
)  # fmt: skip
@pytest.mark.parametrize("equation", [TRAP, sc.equation("kfp")], ids=["complex", "real"])
def test_any_array_works_and_is_left_unchanged(equation, convert):
    plain = np.rint(1000 * blob(2, real=True)(*GRID.mesh()))
    given, plan = convert(plain.copy()), sc.Propagator(equation, GRID, 0.1)
    result = plan.advance(given, 2)
    assert distance(result, plan.advance(plain.astype(result.dtype), 2)) < 1e-14
    assert (given == plain).all()


def test_advance_writes_to_out_which_may_be_the_field_itself():
    plan, u = sc.Propagator(TRAP, GRID, 0.1), blob(2)(*GRID.mesh())
    expected, strided = plan.advance(u, 300), np.empty(GRID.shape, complex, order="F")
    assert plan.advance(u, 0) is not u
    assert plan.advance(u, 300, out=strided) is strided
    assert plan.advance(u, 300, out=u) is u
    assert (u == expected).all()
    assert (strided == expected).all()


@pytest.mark.parametrize("potential", [lambda x, y: 0, lambda x, y: 2.5, lambda x, y: np.cos(y), lambda x, y, t: x])
def test_a_potential_is_broadcast(potential):
    values = potential(*GRID.mesh(), *[0] * (potential.__code__.co_argcount - 2)) + np.zeros(GRID.shape)
    first, second = (sc.Propagator(sc.equation("gpe", beta=1, potential=w), GRID, 0.1) for w in (potential, values))
    assert distance(first.advance(blob(2), 3, t=0), second.advance(blob(2), 3)) < 1e-14


def advance(u=blob(2), equation=TRAP, **options):  # noqa: B008
    return sc.Propagator(equation, GRID, 0.1).advance(u, **options)


def own(definition):
    class Own(Equation):
        def operator(self, x, d):
            return definition(x, d)

    return Own()


BAD = {
    "shape must be a tuple": lambda: sc.Grid(64, 8),
    "whole number": lambda: sc.Grid((64.5,), 8),
    "at least 1": lambda: sc.Grid((0, 4), 8),
    "radius must be positive": lambda: sc.Grid((8,), -1),
    "radius has 3 values": lambda: sc.Grid((8, 8), (1, 2, 3)),
    "center must be a finite": lambda: sc.Grid((8,), 1, np.nan),
    "True or False": lambda: sc.Grid((8,), 1, periodic="yes"),
    "no axes": lambda: sc.Grid.from_dataset(np.zeros(3)),
    "did you mean 'gpe'": lambda: sc.equation("gpee"),
    "did you mean 'omega'": lambda: sc.equation("gpe", beta=1, omgea=1),
    "needs the parameter 'beta'": lambda: sc.equation("gpe"),
    "'beta'.*NaN": lambda: sc.equation("gpe", beta=np.nan),
    "'beta'.*numbers": lambda: sc.equation("gpe", beta="1"),
    "'omega'.*real": lambda: sc.equation("gpe", beta=1, omega=1j),
    "t alone": lambda: sc.equation("gpe", beta=lambda x, y: x),
    "square matrix": lambda: sc.equation("transport", matrix=[[0, 1, 2], [1, 0, 2]]),
    "different lengths": lambda: sc.equation("transport", matrix=[[0, 1], [1]]),
    "'epsilon'.*greater than 0": lambda: sc.equation("magnetic_schrodinger", field=1, epsilon=0),
    "did you mean 'esqm'": lambda: solve(method="esmq"),
    "did you mean 'pivot'": lambda: sc.method("esr", pivto=1),
    "'tolerance'": lambda: sc.method("nufft", tolerance=2),
    "below 2": lambda: solve(method=sc.method("esr", pivot=2)),
    "kinetic does not apply to gpe.*Methods that do: bw, esqm, esr, general, strang": lambda: solve(method="kinetic"),
    "method must be a name": lambda: solve(method=3),
    "equation must come from": lambda: solve("gpe"),
    "grid must be a Grid": lambda: solve(grid=(8, 8)),
    "3 axes, but this one has 2": lambda: solve(sc.equation("periodic3d")),
    "no dimension fits": lambda: solve(sc.equation("gpe", beta=0, gamma=(1, 1), center=(0, 0, 0))),
    "nothing rotates": lambda: solve(sc.equation("gpe", beta=0, omega=1), sc.Grid((32,), 8), blob(1)),
    "2n × 2n": lambda: solve(sc.equation("quadratic", Q=np.eye(4), Y=[1, 2])),
    "symbol of gpe is not finite": lambda: solve(sc.equation("gpe", beta=0, gamma=1e200)),
    "initial has shape": lambda: solve(initial=np.zeros((45, 48))),
    "initial works on single numbers": lambda: solve(initial=lambda x, y: math.exp(-x * x - y * y)),
    "potential works on single": lambda: solve(sc.equation("gpe", beta=0, potential=lambda x, y: 1 if x > 0 else 0)),
    "initial has masked entries": lambda: solve(initial=np.ma.masked_less(np.eye(*GRID.shape), 1)),
    "rotation is at or past": lambda: sc.ground_state(sc.equation("gpe", beta=1, gamma=(1, 2), omega=1.2), GRID),
    "initial holds NaN": lambda: solve(initial=np.full(GRID.shape, np.nan)),
    r"initial must be a function of \(x1, x2\)": lambda: solve(initial=lambda x: x),
    "initial must be a function of 2": lambda: solve(initial=np.cos),
    "use Grid.from_dataset": lambda: solve(grid=sc.Grid(GRID.shape, 8), initial=solve()),
    "potential has shape": lambda: solve(sc.equation("gpe", beta=0, potential=np.ones(45))),
    "potential holds NaN": lambda: solve(sc.equation("gpe", beta=0, potential=lambda x, y: x * np.inf)),
    "at x1 = 0.3, x2 = -8.2; .*soften": lambda: solve(
        sc.equation("gpe", beta=0, potential=lambda x, y: 1 / np.hypot(x - 0.3, y + 8.2))
    ),
    "at x1 = -8.2 and 3 more places; for a wall": lambda: solve(
        sc.equation("gpe", beta=0, potential=lambda x, y: np.where(x < -7, np.inf, 0))
    ),
    r"at the index \[0, 1\]; for a wall": lambda: sc.equation("gpe", beta=0, potential=np.array([[0, np.inf]])),
    r"line \d+ of .*test_inputs.py.*remainder": lambda: solve(own(lambda x, d: np.sin(x[0]) * d[1])),
    "not a polynomial.*Only": lambda: solve(own(lambda x, d: d[0] / x[1])),
    "not a polynomial.*abs": lambda: solve(own(lambda x, d: abs(x[1]))),
    "must return one expression": lambda: solve(own(lambda x, d: [d[0], d[1]])),
    "add its terms up": lambda: solve(own(lambda x, d: d * d)),
    "imaginary time.*ground_state": lambda: solve(dt=-0.1j),
    "dt must be positive": lambda: sc.Propagator(TRAP, GRID, 0),
    "dt must be a finite": lambda: sc.Propagator(TRAP, GRID, np.inf),
    "dt is too long": lambda: sc.Propagator(TRAP, GRID, 1e9),
    "order must be 2, 4 or 6": lambda: solve(order=3),
    "at least 1e-14": lambda: solve(dt=None, tol=1e-20),
    "did you mean 'fused'": lambda: solve(backend="fuse"),
    "steps must be a whole number": lambda: advance(steps=-1),
    "pass the starting time": lambda: advance(equation=sc.equation("gpe", beta=np.cos)),
    "out must be a writable": lambda: advance(out=np.zeros(3, complex)),
    "out is float64": lambda: advance(out=np.zeros(GRID.shape)),
    "did you mean 'energy'": lambda: solve(observe=["enregy"]),
    "cannot name an observable": lambda: solve(observe={"time": np.sum}),
    "must return a number": lambda: solve(observe={"word": lambda u: "text"}),
    "outside the box": lambda: solve(probes=[(20, 0)]),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(sc.InputError, match=message):
        BAD[message]()


@pytest.mark.slow
def test_a_first_propagator_imports_nothing_heavy():
    script = (
        "import sys, splitcore as sc;"
        "sc.Propagator(sc.equation('gpe', beta=1), sc.Grid((8, 8), 3), 0.1, backend='reference');"
        "print({'xarray', 'matplotlib', 'finufft', 'numba', 'scipy.sparse', 'scipy.linalg'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "set()"


SQUARE = sc.Grid((48, 48), 8)


def labelled(function):
    return xr.DataArray(function(*SQUARE.mesh()), dict(zip(["x1", "x2"], SQUARE.axes, strict=True)), ["x1", "x2"])


def unit_blob(x, y):
    return np.exp(-((x - 1) ** 2 + (y + 0.5) ** 2) / 2) / np.sqrt(np.pi)


def test_labelled_potentials_and_components_go_by_the_names_of_their_axes():
    slope = labelled(lambda x, y: 3 * y + 0 * x)
    for potential in (slope, slope.T, 3 * slope.x2, lambda x, y: slope.T):
        run = solve(sc.equation("gpe", beta=0, potential=potential), SQUARE, unit_blob, t_end=0.001)
        assert run.energy[0] == pytest.approx(1 + 1.25 / 2 - 1.5)
    pair = sc.measure(sc.equation("mixture", beta=np.eye(2)), SQUARE, [labelled(unit_blob).T, labelled(unit_blob)])
    np.testing.assert_allclose(pair.center, [[1, -0.5]] * 2)
    with pytest.raises(sc.InputError, match="potential has 48 points from -8"):
        solve(sc.equation("gpe", beta=0, potential=slope), sc.Grid((48, 48), 9))


@pytest.mark.parametrize(
    "potential",
    [lambda t, x, y: t * y, lambda x, y, t, /: t * y, lambda *x, t: t * x[1], np.vectorize(lambda x, y, t: t * y)],
)
def test_a_potential_gets_the_time_wherever_it_names_it(potential):
    energy = sc.measure(sc.equation("gpe", beta=0, potential=potential), SQUARE, unit_blob, t=3).energy
    assert energy == pytest.approx(1 + 1.25 / 2 - 1.5)


def test_equations_and_plans_can_be_compared_copied_and_pickled():
    equation = sc.equation("gpe", beta=np.cos, gamma=(1, 1.2), potential=np.ones(GRID.shape))
    plan = sc.Propagator(equation, GRID, 0.1, order=4)
    for clone in (copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))):
        assert clone(equation) in {equation}
        assert (clone(plan).advance(blob(2), t=1) == plan.advance(blob(2), t=1)).all()
    assert equation != sc.equation("gpe", beta=np.cos, gamma=(1, 1.3), potential=np.ones(GRID.shape))
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).name)"
    assert subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(equation)).strip() == b"gpe"


@pytest.mark.parametrize("start", [0, 50])
def test_a_coefficient_in_single_precision_gives_an_answer_as_precise(start):
    def run(rate):
        equation = sc.equation("gpe", beta=0, gamma=lambda t: [1 + np.sin(rate * t) / 8, 1.0])
        return solve(equation, t_start=start, t_end=start + 2).u[-1]

    assert distance(run(np.float32(1.5)), run(1.5)) < 1e-5


@pytest.mark.slow
def test_tol_says_that_it_cannot_beat_a_coefficient_in_single_precision():
    equation = sc.equation("gpe", beta=1, gamma=lambda t: 1 + np.float32(0.3) * t)
    with pytest.warns(UserWarning, match="raised to 1.2e-07"):
        solve(equation, sc.Grid((96,), 10), blob(1), dt=None, tol=1e-12)


def test_measuring_a_later_field_with_the_equation_of_time_zero_is_pointed_out():
    equation = sc.equation("gpe", beta=0, gamma=lambda t: 1 + t)
    run = solve(equation)
    assert sc.measure(equation, GRID, run, t=0.2).energy == pytest.approx(run.energy[-1].item())
    with pytest.warns(UserWarning, match="pass t=0.2"):
        sc.measure(equation, GRID, run)
