"""The annotated attributes of a plugin are checked, frozen parameters, with all that pydantic offers for that."""

import copy
import math
import pickle
from functools import cached_property, partial
from typing import Annotated, ClassVar

import numpy as np
import pytest
import scipy.interpolate
import scipy.special
import scipy.stats
from pydantic import Field, PositiveInt, PrivateAttr, field_validator, model_validator

import splitcore as sc
from splitcore.cases.formula import parse
from splitcore.plugin import Equation, Method, Number
from splitcore_plugins.equations.dipolar_gpe import Dipolar


class Layered(Equation):
    count: PositiveInt = 2
    width: float = Field(1, gt=0)
    weights: list[float] = Field(default_factory=list)
    rate: "Number" = 0
    unit: "Unit | None" = None
    scale: ClassVar[float] = 3


class Unit:
    """Defined after the annotation that names it."""


def test_types_fields_and_annotations_in_quotes_are_checked():
    assert dict(Layered(count="3")) == {"count": 3, "width": 1, "weights": [], "rate": 0, "unit": None}
    assert Layered(unit=Unit()).scale == 3
    assert Layered().weights is not Layered().weights
    for key, value in {"count": 0, "width": -1, "weights": [np.nan], "rate": "fast", "unit": 1, "scale": 2}.items():
        with pytest.raises(sc.InputError, match=f"layered.* parameter '{key}'"):
            Layered(**{key: value})


def test_an_annotation_in_quotes_may_use_a_local_name_and_a_mixin_may_declare_parameters():
    Small = Annotated[int, Field(lt=3)]

    class Massive:
        mass: Number = 1

    class Local(Massive, Equation):
        size: "Small" = 1

    assert dict(Local(mass=2)) == {"mass": 2, "size": 1}
    with pytest.raises(sc.InputError, match="less than 3"):
        Local(size=3)


def test_validators_run_are_inherited_and_see_the_plugin_itself():
    class Stable(Dipolar):
        label: str = "a"

        @field_validator("label")
        @classmethod
        def upper(cls, value):
            return value.upper()

        @model_validator(mode="before")
        @classmethod
        def renamed(cls, given):
            return {key.replace("contact", "beta"): value for key, value in given.items()}

        @model_validator(mode="after")
        def is_stable(self):
            if self.dimensions() == {3} and self.dipolar > self.beta:  # its dimensions call super()
                raise ValueError("it would collapse")
            return self

    class Child(Stable):
        pass

    assert Child(contact=2, dipolar=1).label == "A"
    with pytest.raises(sc.InputError, match="child: it would collapse"):
        Child(beta=1, dipolar=2)


def test_a_plugin_may_keep_private_and_cached_values():
    class Cached(Equation):
        size: int = 2
        _seen: list = PrivateAttr(default_factory=list)
        _square: int

        def model_post_init(self, context):
            self._square = self.size**2

        @cached_property
        def cube(self):
            return self._square * self.size

    equation = Cached(size=3)
    assert (equation.cube, equation._seen, dict(equation)) == (27, [], {"size": 3})
    assert copy.deepcopy(equation)._square == 9
    assert equation == Cached(size=3)


def test_a_plugin_is_a_frozen_value():
    gpe = sc.equation("gpe", beta=np.cos, gamma=(1, 2), potential=np.ones((3, 3)))
    for twin in (copy.copy(gpe), copy.deepcopy(gpe), pickle.loads(pickle.dumps(gpe))):
        assert (twin, hash(twin), twin.name) == (gpe, hash(gpe), "gpe")
    assert gpe != sc.equation("gpe", beta=np.cos, gamma=(1, 3), potential=np.ones((3, 3)))
    for change in (lambda: setattr(gpe, "omega", 1), lambda: setattr(gpe, "omgea", 1), lambda: delattr(gpe, "omega")):
        with pytest.raises(sc.InputError, match="frozen"):
            change()


def test_a_method_must_define_split():
    class Empty(Method):
        pass

    with pytest.raises(TypeError, match=r"abstract.*split"):
        Empty()


def test_a_parameter_that_hides_a_method_is_warned_of():
    with pytest.warns(UserWarning, match=r"hbar.*shadows"):

        class Scaled(Equation):
            hbar: Number = 1


class Profile:
    def __call__(self, z):
        return z


@pytest.mark.parametrize(
    ("key", "value", "argument"),
    [
        ("beta", lambda x: 5 * (1 + np.tanh(x)), "x"),
        ("omega", lambda r: r, "r"),
        ("gamma", [1, lambda x2: x2], "x2"),
        ("force", lambda y, t=0: y, "y"),
        ("beta", np.vectorize(lambda X: X), "X"),
        ("beta", partial(lambda a, v: a * v, 2), "v"),
        ("beta", Profile(), "z"),
    ],
)
def test_a_coefficient_that_seems_to_vary_in_space_is_warned_of_at_the_users_line(key, value, argument):
    with pytest.warns(UserWarning, match=f"{key} .* {argument} will be the time.*name it t.*potential") as caught:
        sc.equation("gpe", **{"beta": 1, key: value})
    assert [warning.filename for warning in caught] == [__file__]


def test_functions_of_time_and_those_of_libraries_bring_no_warning(recwarn):
    own = [lambda t: t, lambda time: time, lambda s, x=2: s * x, lambda *times: 1, parse("t", 0, True)]
    spline = scipy.interpolate.CubicSpline([0, 1, 2], [0, 1, 4])
    borrowed = [np.sin, np.sinc, math.cos, abs, np.polynomial.Polynomial([0, 1]), scipy.special.erf, spline]
    wrapped = [partial(np.interp, xp=[0, 1], fp=[0, 1]), np.vectorize(math.cos), scipy.stats.norm(1).cdf]
    for function in own + borrowed + wrapped:
        sc.equation("gpe", beta=function, potential=lambda x: x)
    assert [str(warning.message) for warning in recwarn] == []
