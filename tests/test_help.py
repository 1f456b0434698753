"""Every public name and every plugin has help that says what it does, and shows nothing of the machinery."""

import inspect
import pydoc
import re
import subprocess
import sys
from functools import cached_property
from typing import Annotated

import numpy as np
import pytest
import xarray as xr
from interface_facts import ATTRIBUTES
from pydantic import Field, field_validator

import splitcore as sc
from splitcore import plugin
from splitcore.cases.formula import parse
from splitcore.cli.main import main
from splitcore.contracts.docstrings import SUMMARY, entries, sections
from splitcore.contracts.registry import EQUATIONS, METHODS

# Values and unions of types cannot carry a docstring. That of the module speaks for them.
PLAIN_VALUES = {"Array", "REMAINDER", "Stage"}
# Users are given these, and never make one.
GIVEN = {"Factor", "Place", "Symbol"}

PUBLIC = {name: getattr(module, name) for module in (sc, plugin) for name in module.__all__ if name != "__version__"}
DOCUMENTED = {name: value for name, value in PUBLIC.items() if name not in PLAIN_VALUES}
PLUGINS = {name: registry.get(name) for registry in (EQUATIONS, METHODS) for name in registry.names(bundled=True)}
MEMBERS = [
    (owner, name) for owner, names in ATTRIBUTES.items() if owner in PUBLIC for name in names.split() if name[0] != "_"
]


def undescribed(function, docstring):
    described = {name.lstrip("*\\") for name, entry in entries(docstring).items() if entry.meaning}
    return sorted(inspect.signature(function).parameters.keys() - described - {"self", "cls"})


def help_of(thing):
    return pydoc.render_doc(thing, renderer=pydoc.plaintext)


@pytest.mark.parametrize("name", DOCUMENTED | PLUGINS)
def test_a_public_name_has_a_summary_an_example_and_the_meaning_of_every_parameter(name):
    value = (DOCUMENTED | PLUGINS)[name]
    parts = sections(value.__doc__)
    assert parts[SUMMARY]
    assert re.search(r"(?m)^(>>>|\.\.\.) .*\n(?!>>>|\.\.\.)\S", parts.get("Examples", "")), "no example shows a result"
    is_made_by_users = inspect.isclass(value) and not issubclass(value, Exception) and name not in GIVEN
    if inspect.isfunction(value) or is_made_by_users:
        assert undescribed(value, value.__doc__) == []


@pytest.mark.parametrize(("owner", "name"), MEMBERS)
def test_a_public_attribute_is_described_by_itself_or_by_its_class(owner, name):
    cls = PUBLIC[owner]
    if entry := (entries(cls.__doc__) | entries(cls.__doc__, "Attributes")).get(name):
        assert entry.meaning
    else:
        member = getattr(cls, name)
        assert callable(member) or isinstance(member, property | cached_property)
        assert member.__doc__
        assert not callable(member) or undescribed(member, member.__doc__) == []


def test_the_module_describes_the_names_that_can_have_no_docstring():
    assert [name for name in PLAIN_VALUES if f"`{name}`" not in plugin.__doc__] == []


@pytest.mark.parametrize("name", EQUATIONS.names(bundled=True))
def test_an_equation_opens_with_its_formula(name):
    assert "=" in PLUGINS[name].__doc__.splitlines()[0]


@pytest.mark.parametrize("name", PLUGINS)
def test_the_help_of_a_plugin_has_nothing_of_pydantic(name):
    assert not re.search("pydantic|BaseModel|model_|Validator|FieldInfo|typing.Any, ", help_of(PLUGINS[name]))


def test_the_help_of_an_equation_shows_the_formula_and_the_parameters_first():
    gpe = sc.equation("gpe", beta=1)
    for thing in (gpe, type(gpe)):
        # From Python 3.13 on, a long signature has a line for each parameter; it counts as one here.
        text = re.sub(r"(?s)\(\n.*?\n \|  \)", lambda found: re.sub(r"\n \| +", " ", found[0]), help_of(thing), count=1)
        first_screen = "\n".join(text.splitlines()[:24])
        assert re.search(
            r"(?s)beta, omega=0.*i∂ₜψ =.*β, the strength.*omega : .*default 0.*Ω, the angular", first_screen
        )


def test_a_plugin_of_ones_own_gets_the_same_help():
    class Damped(PLUGINS["gpe"]):
        """`gpe` with losses.

        Parameters
        ----------
        loss : float
            Γ, the rate of the losses.
        """

        omega: plugin.Number = 0.5
        loss: plugin.Number
        cutoff: Annotated[float, Field(gt=0, description="Where they end.")] = 3

        @field_validator("cutoff")
        @classmethod
        def rounded(cls, value):
            return round(value)

    text = help_of(Damped(beta=1, loss=1))
    assert re.search(r"(?s)with losses.*default 0.5\W+Ω, the angular.*Γ, the rate.*default 3\W+Where they end", text)
    assert not re.search("(?i)pydantic|model_", text)


def test_list_shows_the_formula_and_the_meaning_of_each_parameter(capsys):
    assert main(["list"]) == 0
    listed = capsys.readouterr().out
    assert re.search(r"\n  gpe +i∂ₜψ = .*\n +beta +β, the strength.*\n(.*\n)? +omega=0 +Ω, the angular", listed)


def test_list_shows_one_plugin_by_its_name(capsys):
    for name, heading in (("gpe", "Equations"), ("esr", "Methods")):
        assert main(["list", name]) == 0
        assert re.findall(r"(?m)^ {0,2}(\w+)", capsys.readouterr().out) == [heading, name]
    assert main(["list", "gpee"]) == 2
    assert "did you mean 'gpe'" in capsys.readouterr().err


def test_a_propagator_prints_as_the_call_that_makes_it():
    equation, grid = sc.equation("gpe", beta=1), sc.Grid((16,), radius=8)
    propagator = sc.Propagator(equation, grid, 0.1, method="strang", order=4, backend="reference")
    assert repr(propagator) == f"Propagator({equation!r}, {grid!r}, dt=0.1, method='strang', order=4)"


def test_the_help_of_equation_and_method_names_the_plugins_and_imports_none():
    code = "import sys, splitcore as sc; print(sc.equation.__doc__, sc.method.__doc__, *sys.modules)"
    text = subprocess.run([sys.executable, "-X", "utf8", "-c", code], capture_output=True, check=True).stdout.decode()
    assert not re.search(r"splitcore_plugins\.\w+\.", text)
    for registry in (EQUATIONS, METHODS):
        listed = re.search(rf"(?s)The {registry.kind}s are:\n\n(.*?)\n\n", text)[1]
        assert set(re.findall(r"\w+", listed)) >= set(registry.names(bundled=True))


def test_a_repr_shows_functions_by_name_formulas_by_text_and_big_arrays_by_shape():
    def ramp(t):
        return t

    for potential in (np.zeros((64, 48)), xr.DataArray(np.zeros((64, 48)))):
        gpe = sc.equation("gpe", beta=ramp, omega=parse("t / 2", 0, True), gamma=[np.cos, 1.5], potential=potential)
        assert repr(gpe) == (
            "gpe(beta=ramp, omega='t / 2', gamma=[cos, 1.5], center=0, force=0, potential=<array of shape (64, 48)>, "
            "nonlinearity=None, particle_mass=1, hbar=1, damping=0, chemical_potential=0)"
        )


@pytest.mark.parametrize(
    "text",
    ["Grid((64,), radius=8)", "Grid((4, 6), radius=(0.1, 1e-20), center=(0, -3), periodic=(True, False))"],
)
def test_a_grid_prints_as_the_call_that_makes_it(text):
    assert repr(eval(text, {"Grid": sc.Grid})) == text
