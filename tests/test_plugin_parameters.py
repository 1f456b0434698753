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
from pydantic import BaseModel, ConfigDict, Field, PositiveInt, PrivateAttr, field_validator, model_validator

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


class Free(Equation):
    rate: Number = 1

    def operator(self, x, d):
        return 1j * self.rate * (d @ d)


def with_parameter(base, key):
    return type("Own", (base,), {"__annotations__": {key: int}, "__module__": __name__})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("key", ["components", "dimensions", "remainder", "observables", "operator"])
def test_a_parameter_that_hides_a_method_is_refused(key):
    with pytest.raises(sc.InputError, match=rf"own: its parameter '{key}' hides the method {key}\(\); rename it"):
        with_parameter(Free, key)(**{key: 2})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("key", ["hbar", "coupling", "symbol", "checked_class"])
def test_a_parameter_may_have_a_name_that_the_engine_does_not_call(key):
    own, grid = with_parameter(Free, key), sc.Grid((8,), radius=np.pi)
    u = sc.Propagator(own(**{key: 2}), grid, dt=0.5, backend="reference").advance(np.sin)
    assert u == pytest.approx(np.exp(-0.5j) * np.sin(grid.axes[0]))
    with pytest.raises(sc.InputError, match=f"needs the parameter '{key}'"):
        own()


def test_a_validator_may_return_nothing_and_ask_which_parameters_were_given():
    class Either(Free):
        time: float = 1

        @model_validator(mode="after")
        def only_one(self):
            if self.model_fields_set == {"rate", "time"}:
                raise ValueError("give only one")

    assert dict(Either(time=3)) == {"rate": 1, "time": 3}
    with pytest.raises(sc.InputError, match="give only one"):
        Either(rate=1, time=1)


def test_a_validator_and_model_post_init_may_call_those_of_the_parent():
    class Doubled(Equation):
        size: int = 1

        @field_validator("size")
        @classmethod
        def adjusted(cls, value):
            return 2 * value

    class Odd(Doubled):
        @field_validator("size")
        @classmethod
        def adjusted(cls, value, info):
            assert (cls, info.field_name) == (Odd, "size")
            return super().adjusted(value) + 1

        def model_post_init(self, context):
            super().model_post_init(context)
            self._square = self.size**2

    assert (Odd(size=2).size, Odd(size=2)._square, Doubled(size=2).size) == (5, 25, 4)


def test_extra_parameters_are_kept_if_allowed():
    class Open(Free):
        model_config = ConfigDict(extra="allow")

    assert (Open(tag=3).tag, dict(Open(tag=3))) == (3, {"rate": 1, "tag": 3})
    assert Open(tag=3) == Open().model_copy(update={"tag": 3})
    assert Open() != Open(tag=3) != Open(tag=4)


def test_a_parameter_that_is_an_equation_may_be_given_as_a_dictionary():
    class Outer(Equation):
        inner: Free = Free()

    assert Outer(inner={"rate": 3}).inner == Outer(inner=Free(rate=3)).inner == Free(rate=3)
    assert Outer().model_dump() == {"inner": {"rate": 1}}
    with pytest.raises(sc.InputError, match=r"outer, parameter 'inner': free has no parameter 'rat'"):
        Outer(inner={"rat": 3})


def test_a_pydantic_model_may_be_a_mixin():
    class Massive(BaseModel):
        mass: float = Field(1, gt=0)

        @property
        def weight(self):
            return 10 * self.mass

    class Before(Massive, Free):
        pass

    class After(Free, Massive):
        pass

    for own in (Before, After):
        assert (dict(own(mass=2)), own(mass=2).weight) == ({"mass": 2, "rate": 1}, 20)
        with pytest.raises(sc.InputError, match="greater than 0"):
            own(mass=0)


@pytest.mark.filterwarnings("error")
def test_a_plugin_can_be_copied_and_dumped_as_a_model():
    gpe = sc.equation("gpe", beta=1, gamma=(1, 2))
    stronger = gpe.model_copy(update={"beta": 2.0})
    assert (gpe.beta, stronger) == (1, sc.equation("gpe", beta=2, gamma=(1, 2)))
    assert sc.equation("gpe", **gpe.model_dump()) == gpe
    assert list(gpe.model_dump(exclude_unset=True)) == ["beta", "gamma"]
    assert list(type(gpe).model_fields) == list(gpe.model_fields) == list(dict(gpe))
    with pytest.raises(sc.InputError, match="did you mean 'omega'"):
        gpe.model_copy(update={"omgea": 1})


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
