import contextlib
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import splitcore as sc
from splitcore.cases import document
from splitcore.cases.case import parse_case, read_case, replaced
from splitcore.cases.run import check_case
from splitcore.cases.values import plugin
from splitcore.contracts.registry import Registry, Source
from splitcore.plugin import Equation, Number, Potential

CLEAN = """\
# Schrödinger
equation:
  name: gpe
  beta: 10
  omega: 0.5
grid: {shape: [24, 20], radius: 8}
initial: exp(-((x1 - 1)**2 + x2**2) / 2 + 2*i*x2)
t_end: 0.5
dt: 0.001
"""


def case_of(text, folder=Path()):
    return parse_case(text, folder)


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


SAVED_OR_TYPED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": changed("x2**2", "x2²").encode("cp1252"),
    "cyrillic code page": changed("Schrödinger", "Шрёдингер Ѓ").encode("cp1251"),
    "crlf": changed("\n", "\r\n").encode(),
    "cr": changed("\n", "\r").encode(),
    "tabs": changed("  ", "\t").replace(": ", ":\t").encode(),
    "hard spaces": changed(" ", "\xa0").encode(),
    "exponent": changed("0.001", "1e-3").encode(),
    "fortran's exponent": changed("0.001", "1.0d-3").encode(),
    "grouped digits": changed("0.001", "1/1_000").encode(),
    "tuple": changed("[24, 20]", "(24, 20)").replace("radius: 8", "radius: (8, (4 + 4))").encode(),
    "tuple on its own line": changed(
        "{shape: [24, 20], radius: 8}", "\n  shape: (24,20,) # (a)\n  radius: (8)"
    ).encode(),
    "fraction": changed("0.5", "1/2").encode(),
    "caret": changed("**", "^").encode(),
    "capitals": changed("gpe", "GPE").encode(),
    "letters": changed("x1", "x").replace("x2", "y").encode(),
    "python's unit": changed("2*i", "2j").encode(),
    "quotes": changed("0.001", "'0.001'").replace("gpe", "“gpe”").encode(),
    "leading zero": changed("10", "010").encode(),
    "tight list": changed("24, 20", "24,20").encode(),
    "version": ("---\nversion: 1\n" + CLEAN + "method:\n").encode(),
}


@pytest.mark.parametrize("data", SAVED_OR_TYPED.values(), ids=SAVED_OR_TYPED)
def test_a_case_means_the_same_however_it_was_saved_or_typed(data, tmp_path):
    (tmp_path / "case.yaml").write_bytes(data)
    case = read_case(tmp_path / "case.yaml")
    assert (case.equation.name, case.equation.beta, case.equation.omega) == ("gpe", 10, 0.5)
    assert (case.grid, case.options) == (sc.Grid((24, 20), 8), {"t_end": 0.5, "dt": 0.001})
    x, y = case.grid.mesh()
    np.testing.assert_allclose(case.initial(x, y), np.exp(-((x - 1) ** 2 + y**2) / 2 + 2j * y), rtol=1e-14)


LAUGHS = "a0: &a0 [1, 1, 1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 6}]\n" for k in range(12))
FORMULA = "exp(-((x1 - 1)**2 + x2**2) / 2 + 2*i*x2)"
REFUSED = [
    (changed("0.001", "0,001"), "dt: .*decimal comma"),
    (changed("radius: 8", "radius: 8,5"), "line 6: .*decimal comma"),
    (changed("radius: 8", "radius: [8,5, 7,5]"), "decimal comma"),
    (CLEAN + "save_at: [0,05]", "decimal comma"),
    (CLEAN + "dt: 0.1", "line 10: the key 'dt' is given twice, first on line 9"),
    (changed("radius: 8", "radius: 8, radius: 9"), "given twice"),
    (changed("t_end", "tend"), "unknown key 'tend'; did you mean 't_end'"),
    (changed("radius", "raduis"), "grid: .*did you mean 'radius'"),
    (changed("omega", "omgea"), "did you mean 'omega'"),
    (changed("gpe", "gpee"), "did you mean 'gpe'"),
    (changed("radius: 8", "radius:8"), "a colon and a space"),
    (changed("radius: 8", "radius: max(1, 8)"), "in quotes"),
    (changed("t_end: 0.5", "t_end:0.5"), "line 8 .*not valid YAML"),
    (changed("  beta", "\tbeta"), "tabs and spaces"),
    (changed("t_end: 0.5\n", ""), "'t_end' is missing"),
    (changed(FORMULA, "ground_state").replace("t_end: 0.5\n", ""), "'t_end' is missing"),
    (changed("[24, 20]", "24"), "shape must be a list"),
    (changed("[24, 20]", "[24.5, 20]"), "whole number"),
    (changed("beta: 10", "beta: 10*x"), "beta: .*cannot depend on x"),
    (changed("beta: 10", "beta: 10*i"), "must be real"),
    (changed("beta: 10", "beta: yes"), "'yes' is unknown"),
    (changed("0.001", "0.001*t"), "cannot depend on t"),
    (changed("0.001", "0.1 s"), "dt: .*no units"),
    (changed("radius: 8", "radius: 8µm"), "radius: .*no units"),
    (changed("0.001", "-0.001*i"), "imaginary time.*ground_state"),
    (changed("beta: 10", "beta: 10\n  potential: 1/sqrt(x^2 + y^2)"), "at x1 = 0, x2 = 0; .*soften"),
    (changed("beta: 10", "beta: 10\n  potential: where(x > 1, inf, 0)"), "for a wall"),
    (CLEAN + "sweep: {beta: [1, 2]}", r"did you mean equation\.beta\?"),
    (CLEAN + "sweep: {radius: [1, 2]}", r"did you mean grid\.radius\?"),
    (changed("0.001", "-1"), "dt must be positive"),
    (changed(FORMULA, "1/x1"), "NaN or infinity"),
    (changed(FORMULA, "[1, 1]"), "one formula, not a list"),
    (changed(FORMULA, "{ground_state: {gama: 2}}"), "did you mean 'gamma'"),
    (changed(FORMULA, "{ground_state: {gamma: [1, 1, 1]}}"), "ground_state: .*axes"),
    (changed(FORMULA, "{ground_state: {mass: -1}}"), "mass must be positive"),
    (changed(FORMULA, "{ground_state: {guess: 1/x}}"), "guess holds NaN"),
    (changed(FORMULA, "{file: absent.nc}"), "no such file"),
    (CLEAN + "observe: [mas]", "did you mean 'mass'"),
    (CLEAN + "method: kinetic", "does not apply"),
    (CLEAN + "save_at: [7]", "save_at"),
    (CLEAN + "plugin: mine.py", "unknown key 'plugin'"),
    (CLEAN + "version: 2\nnew_key: 1", "upgrade"),
    (CLEAN + "---\n" + CLEAN, "several documents"),
    (CLEAN + "order: !!python/name:math.pi", "tags"),
    (CLEAN + "sweep: {equation.bta: [1, 2]}", "did you mean 'beta'"),
    (CLEAN + "sweep: {equation.beta: 1}", "list of values"),
    (CLEAN + "sweep: {equation.beta: [0.5, 1/2]}", "given twice"),
    (CLEAN + "sweep: {method: [bw, esqn]}", "method = esqn.*did you mean 'esqm'"),
    (CLEAN + "sweep: {dt.x: [1]}", "no parts"),
    (changed("[24, 20]", "[1e6, 1e6]"), "memory"),
    (changed("[24, 20]", "[1e200, 1e200]"), "at most"),
    (CLEAN + "save_every: 1e-12", "save_every"),
    (CLEAN + "#" * 200_000, "at most 100,000 bytes"),
    (CLEAN + "probes: " + "[" * 5000, "nested"),
    (CLEAN + "probes: &a [*a]", "aliases"),
    (LAUGHS, "aliases"),
    ("", "key: value"),
    ("\x00\x01", "not text"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_faulty_case_is_refused_with_its_cause(text, cause):
    with pytest.raises(sc.InputError, match=cause):
        check_case(case_of(text))


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("[]{}:,-&*!#?|>'\"\\\n 1e.x~", max_size=5))
def test_any_slip_of_the_keyboard_gives_a_case_or_an_input_error(place, lost, typed):
    with contextlib.suppress(sc.InputError):
        case = case_of(CLEAN[:place] + typed + CLEAN[place + lost :])
        assert document.load(document.dump(case.settings)) == case.settings


def test_a_product_as_the_shape_stays_one_with_a_warning():
    with pytest.warns(UserWarning, match=r"write \[64, 64\]"):
        assert case_of(changed("[24, 20]", "[64×64]").replace(FORMULA, "1")).grid.shape == (4096,)


def test_tuples_may_be_nested():
    assert document.load("a: ((0, 1), (-1, (0)))\nb: [(1, 2), (3)]\nc: (1 + t) * max(1, t)\nd: '(1, 2)'") == {
        "a": [["0", "1"], ["-1", "(0)"]],
        "b": [["1", "2"], "(3)"],
        "c": "(1 + t) * max(1, t)",
        "d": "(1, 2)",
    }


def test_the_declared_type_of_a_parameter_decides_how_its_text_is_read():
    class Mine(Equation):
        potential: Number
        wall: Potential
        late: Number | None = None
        count: int
        label: str
        side: Literal["no", "pi"]
        damped: bool
        weights: tuple[float, ...]

    registry = Registry("equation", Equation)
    registry.add("mine", Source("here", lambda: Mine))
    written = {"potential": "2*t", "wall": "i*x*t", "late": "t^2", "count": "2^3", "label": "1/2", "side": "pi"}
    written |= {"name": "mine", "damped": "no", "weights": ["1/2", "1e-3"]}
    mine = plugin(registry, written, 1)
    assert (mine.potential.at(3), mine.late.at(3), mine.wall.on((np.array([2.0]),), 3).tolist()) == (6, 9, [6j])
    assert (mine.count, mine.label, mine.side, mine.damped, mine.weights) == (8, "1/2", "pi", False, (0.5, 0.001))
    with pytest.raises(sc.InputError, match="cannot depend on t"):
        plugin(registry, written | {"weights": ["t"]}, 1)


def test_a_sweep_names_its_dimensions_by_their_last_part_unless_that_is_taken():
    sweep = "sweep: {equation.beta: [0, 10], initial.ground_state.beta: [1/2], grid.shape: [[8, 8], [9, 9]], "
    case = case_of(changed(FORMULA, "ground_state") + sweep + "grid.center: [1], method: [bw, esqm]}")
    assert {swept.name: swept.labels for swept in case.sweep} == {
        "equation.beta": (0, 10),
        "initial.ground_state.beta": (0.5,),
        "shape": ("[8, 8]", "[9, 9]"),
        "grid.center": (1,),
        "method": ("bw", "esqm"),
    }
    point = case_of(replaced(case, {swept.path: swept.values[-1] for swept in case.sweep} | {"dt": 1 / 3}).text)
    assert (point.equation.beta, point.initial.equation.beta, point.grid.shape) == (10, 0.5, (9, 9))
    assert (point.options["method"].name, point.options["dt"], point.sweep) == ("esqm", 1 / 3, ())


def blob(grid):
    x, y = grid.mesh()
    return np.exp(-((x - 1) ** 2) / 2 - y**2 + 1j * x)


def from_file(folder, name, grid):
    return check_case(case_of(changed(FORMULA, name).replace("shape: [24, 20], radius: 8", grid), folder)).initial


@pytest.fixture
def folder(tmp_path):
    grid = sc.Grid((64, 75), (10, 8))
    np.save(tmp_path / "blob.npy", blob(grid))
    sc.solve(sc.equation("gpe", beta=0), grid, blob(grid), t_end=0.01, dt=0.01, output=tmp_path / "blob.nc")
    return tmp_path


def test_a_field_from_a_file_is_resampled_spectrally(folder):
    finer = from_file(folder, "blob.npy", "shape: [81, 96], radius: [10, 8]")
    np.testing.assert_allclose(finer, blob(sc.Grid((81, 96), (10, 8))), atol=1e-12)
    moved = from_file(folder, "{file: blob.nc, time: 0}", "shape: [90, 70], radius: [12, 7], center: [1, 0.3]")
    np.testing.assert_allclose(moved, blob(sc.Grid((90, 70), (12, 7), (1, 0.3))), atol=1e-12)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("shape: [64, 75], radius: [10, 2]", "along x2 the box cuts off"),
        ("shape: [64, 75], radius: [10, 8], center: [50, 0]", r"along x1 the box cuts off 1.0e\+00"),
        ("shape: [20, 75], radius: [10, 8]", "along x1 .* modes that the grid lacks"),
    ],
)
def test_a_grid_that_loses_part_of_the_file_is_not_silent(folder, grid, cause):
    with pytest.warns(sc.ResolutionWarning, match=cause):
        from_file(folder, "blob.nc", grid)


def test_a_file_that_holds_no_fitting_field_is_refused(folder):
    np.save(folder / "objects.npy", np.array([[{}]]))
    np.save(folder / "line.npy", np.ones(5))
    (folder / "text.npy").write_text("1 2 3")
    causes = {"objects.npy": "not an array of numbers", "text.npy": "not an array of numbers", "line.npy": "shape"}
    for name, cause in (causes | {"blob.npy": "transpose", "{file: blob.nc, time: 5}": "nearest is at 0.01"}).items():
        with pytest.raises(sc.InputError, match=cause):
            from_file(folder, name, "shape: [75, 64], radius: 8")
