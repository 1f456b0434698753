"""Grids, the fields and potentials that users hand in, and the errors for bad ones."""

import subprocess
import sys

import numpy as np
import pytest
from oracle import blob, distance, rotating_trap

import splitcore as sc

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
    "initial holds NaN": lambda: solve(initial=np.full(GRID.shape, np.nan)),
    r"initial must be a function of \(x1, x2\)": lambda: solve(initial=lambda x: x),
    "initial must be a function of 2": lambda: solve(initial=np.cos),
    "use Grid.from_dataset": lambda: solve(grid=sc.Grid(GRID.shape, 8), initial=solve()),
    "potential has shape": lambda: solve(sc.equation("gpe", beta=0, potential=np.ones(45))),
    "potential holds NaN": lambda: solve(sc.equation("gpe", beta=0, potential=lambda x, y: x * np.inf)),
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


def test_a_first_propagator_imports_nothing_heavy():
    script = (
        "import sys, splitcore as sc;"
        "sc.Propagator(sc.equation('gpe', beta=1), sc.Grid((8, 8), 3), 0.1, backend='reference');"
        "print({'xarray', 'matplotlib', 'finufft', 'numba', 'scipy.sparse', 'scipy.linalg'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "set()"
