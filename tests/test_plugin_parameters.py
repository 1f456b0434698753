"""The annotated attributes of a plugin are checked, frozen parameters, with all that pydantic offers for that."""

import copy
import pickle
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
import pytest
from pydantic import Field, PositiveInt, PrivateAttr, field_validator, model_validator

import splitcore as sc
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
