import cmath
import contextlib
import inspect
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from splitcore import InputError
from splitcore.cases.formula import parse
from splitcore.cases.vocabulary import FUNCTIONS

quick = settings(max_examples=200, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1.E+2", 100),
        (".5", 0.5),
        ("010", 10),
        ("4*pi", 4 * math.pi),
        ("1/2", 0.5),
        ("3^2+1", 10),
        ("2*3^2", 18),
        ("-3^2", -9),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("8/4/2", 1),
        ("8-4-2", 2),
        ("2j + 3i + 1j*2 + i", 8j),
        ("−2 × π ÷ 4", -math.pi / 2),
        ("3² + 10⁻²", 9.01),
        ("Exp(1) - e + SQRT(4) + Pi", 2 + math.pi),
        ("step(0) + 2*step(-1e-300)", 1),
        ("(1 < 2) + (1 < 2) - (2 <= 1)", 2),
        ("3 > 2 > 1", 1),
        ("1 < 3 < 2", 0),
        ("where(1 > 2, 5, 7) + max(1, 2) + mod(-1, 3)", 11),
        ("+".join(["1"] * 4000), 4000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_constant_has_the_value_that_it_has_on_paper(text, value):
    assert parse(text).constant == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5", "decimal comma"),
        ("exp(-0,5*x)", "decimal comma"),
        ("x*0,5", "decimal comma"),
        ("2x", r"write \*"),
        ("2 pi", r"write \*"),
        ("(x+1)(x-1)", r"write \*"),
        ("exp(-x", "bracket left open"),
        ("exq(x)", "did you mean 'exp'"),
        ("z", "cannot depend on z"),
        ("t", "cannot depend on t"),
        ("exp(-x^2/T)", "'T' is unknown"),
        ("", "empty"),
        ("np.exp(x)", "not Python"),
        ("x.real", "cannot stand"),
        ("x[0]", "cannot stand"),
        ("x if x else y", "operator is missing"),
        ("open('f')", "no function 'open'"),
        ("1/0", "division by zero"),
        ("sqrt(-1)", "imaginary unit"),
        ("1e999", "finite"),
        ("9^9^9^9", "exponent"),
        ("999^999", "finite"),
        ("i < 1", "real numbers"),
        ("(" * 50 + "1" + ")" * 50, "nested"),
        ("-" * 5000 + "1", "nested"),
        ("x+" * 6000 + "1", "longer"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_arithmetic_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, 2)


def test_the_signature_has_t_only_if_the_formula_uses_it():
    assert str(inspect.signature(parse("x*t", 2, time=True))) == "(x1, x2, t)"
    assert str(inspect.signature(parse("x", 2, time=True))) == "(x1, x2)"
    assert str(inspect.signature(parse("t", 0, time=True))) == "(t)"
    assert parse("2*t", 0, time=0.0).constant == 0


def test_letters_name_the_same_axes_as_numbers():
    assert parse("x + 10*y + 100*z + 1000*x4 + t", 4, True)(1, 2, 3, 4, t=0.5) == 4321.5
    assert parse("x₁ + 10*v", 2)(1, 2) == 21


def test_where_hides_the_branch_not_taken_but_not_an_undefined_condition():
    x = np.array([-4.0, 4.0])
    assert parse("where(x > 0, sqrt(x), 7)", 1)(x).tolist() == [7, 2]
    np.testing.assert_equal(parse("where(sqrt(x) > 1, 5, 7)", 1)(x), [np.nan, 5])


# A tree is (text, precedence, value at x = 0.7, y = −1.3, t = 0.4), with only the brackets that paper needs.
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
leaves = st.sampled_from([("x", 0.7), ("x2", -1.3), ("t", 0.4), ("pi", math.pi), ("i", 1j), ("2", 2), ("15e-1", 1.5)])


def bracketed(tree, least):
    return tree[0] if tree[1] >= least else f"({tree[0]})"


@st.composite
def branches(draw, trees):
    a, b = draw(trees), draw(trees)
    kind = draw(st.sampled_from(["+", "-", "*", "/", "^", "**", "negative", "exp", "cos", "abs"]))
    assume(abs(a[2]) < 30 and 1e-2 < abs(b[2]) < 30)
    if kind in "+-":
        value = a[2] + b[2] if kind == "+" else a[2] - b[2]
        return f"{bracketed(a, SUM)} {kind} {bracketed(b, PRODUCT)}", SUM, value
    if kind in ("*", "/"):
        value = a[2] * b[2] if kind == "*" else a[2] / b[2]
        return f"{bracketed(a, PRODUCT)}{kind}{bracketed(b, SIGN)}", PRODUCT, value
    if kind in ("^", "**"):
        exponent = draw(st.integers(-2, 3))
        return f"{bracketed(b, ATOM)}{kind}{exponent}", POWER, b[2] ** exponent
    if kind == "negative":
        return f"-{bracketed(a, SIGN)}", SIGN, -a[2]
    return f"{kind}({a[0]})", ATOM, {"exp": cmath.exp, "cos": cmath.cos, "abs": abs}[kind](a[2])


@pytest.mark.slow
@quick
@given(st.recursive(leaves.map(lambda leaf: (leaf[0], ATOM, leaf[1])), branches, max_leaves=12))
def test_any_tree_written_out_reads_back_to_its_value_on_numbers_and_on_arrays(tree):
    text, _, value = tree
    formula = parse(text, 2, time=True)
    assert formula(0.7, -1.3, t=0.4) == pytest.approx(value, rel=1e-10, abs=1e-10)
    on_mesh = formula(np.full((2, 1), 0.7), np.full((1, 3), -1.3), t=0.4)
    np.testing.assert_allclose(on_mesh, value, rtol=1e-10, atol=1e-10)


words = st.sampled_from([*FUNCTIONS, *"xti01-+*/^<(()),._'[:²", ">=", "1e308"])


@pytest.mark.slow
@quick
@given(st.one_of(st.text(max_size=30), st.lists(words, max_size=12).map("".join)))
def test_any_text_gives_numbers_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert np.asarray(parse(text, 1, time=True)(np.linspace(-1, 1, 3), t=0.0)).dtype in (float, complex)
