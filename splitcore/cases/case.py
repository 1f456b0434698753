"""A case: the settings of a case file, read into the arguments of `solve`."""

import difflib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from splitcore.cases import document, values
from splitcore.cases.field_files import File
from splitcore.cases.initial import GroundState, Initial, read_initial
from splitcore.cases.spectrum import KINDS, Spectrum, read_spectrum, require_no_run
from splitcore.cases.sweep import Swept, read_sweep, with_changes
from splitcore.cases.values import each, flag, integer, number, within
from splitcore.contracts.base import parameters_of
from splitcore.contracts.equation import Equation
from splitcore.contracts.registry import EQUATIONS, METHODS
from splitcore.errors import InputError, finite_number, warn
from splitcore.grid import Grid
from splitcore.running.settings import Settings

VERSION = 1
MOST_AXES = 12
SHORTEST_LIKELY_AXIS = 8
CASE_ATTRIBUTE = "case"
"""The attribute of a result that holds the text of its case."""

GRID = {"shape": each(integer), "radius": each(number), "center": each(number), "periodic": each(flag)}
_BY_TYPE: dict[Any, Callable[[Any], Any]] = {
    float: number,
    float | None: number,
    int | None: integer,
    bool: flag,
    bool | None: flag,
    str | None: values.word,
}
_BY_NAME: dict[str, Callable[[Any], Any]] = {
    "method": lambda value: values.plugin(METHODS, value, 0, time=False),
    "save_at": each(number),
    "observe": each(values.text),
    "probes": each(number),
    "output": values.text,
}
OPTIONS = {option.name: _BY_NAME.get(option.name) or _BY_TYPE[option.type] for option in fields(Settings)}
"""How the text of each option of `solve` is read."""

KEYS = ["version", "equation", "grid", "initial", *OPTIONS, *KINDS, "sweep"]
OUTPUT_OPTIONS = ("output", "resume", "overwrite")
WITHOUT_TIME = {"t_start", "tol", "threads", "progress", *OUTPUT_OPTIONS}
"""The options that make sense for a ground state alone, or a spectrum."""

_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


@dataclass(frozen=True)
class Case:
    """With a sweep, `equation`, `grid`, `initial` and `options` are those of its first point."""

    text: str
    folder: Path  # paths in the case are relative to it
    settings: dict[str, Any]  # as written: mappings, lists and text
    equation: Equation
    grid: Grid
    initial: Initial | None  # None for eigenstates
    options: dict[str, Any]  # keyword arguments of `solve`
    sweep: tuple[Swept, ...] = ()
    origin: Path | None = None  # the result that the case was read from, if any
    spectrum: Spectrum | None = None

    @property
    def evolves(self) -> bool:
        """False for a ground state alone, and for a spectrum."""
        return "t_end" in self.options

    @property
    def run_settings(self) -> Settings:
        """Those of the run, apart from where it is written."""
        return Settings(**{key: value for key, value in self.options.items() if key not in OUTPUT_OPTIONS})


def is_result(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _NETCDF_MARKS


def read_case(path: Path) -> Case:
    """The case in a case file, or in a result that was made from one."""
    with within(path):
        try:
            if not path.is_file():
                raise InputError("it is not a file" if path.exists() else "there is no such file; check the path")
            if is_result(path):
                return parse_case(_recorded_text(path), path.absolute().parent, origin=path.absolute())
            with path.open("rb") as file:
                data = file.read(document.MOST_BYTES + 1)
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror or error}") from None
        document.require_size(data)
        return parse_case(document.decoded(data), path.absolute().parent)


def _recorded_text(path: Path) -> str:
    from splitcore.storage.netcdf import read_any

    attrs = read_any(path).attrs
    if CASE_ATTRIBUTE not in attrs:
        raise InputError("this result was not made from a case file, so it cannot be run again; give a case file")
    return str(attrs[CASE_ATTRIBUTE])


def parse_case(text: str, folder: Path, origin: Path | None = None) -> Case:
    """Read every setting. What needs the grid's points or the machine is left to `check_case`."""
    settings = document.load(text)
    with within("version"):
        if settings.get("version") is not None and integer(settings["version"]) != VERSION:
            raise InputError(f"this splitcore reads version {VERSION}, not {settings['version']}; upgrade splitcore")
    values.mapping(settings, KEYS)
    if settings.get("sweep") is None:
        return _stored_in(origin, _case(text, folder, settings))
    with within("sweep"):
        sweep = read_sweep(settings["sweep"])
        _require_settings(sweep, settings)
        first = {swept.path: swept.values[0] for swept in sweep}
    case = _case(text, folder, with_changes(settings, first))
    for swept in sweep:
        for value, label in zip(swept.values[1:], swept.labels[1:], strict=True):
            with within(f"sweep, with {swept.path} = {label}"):
                _case(text, folder, with_changes(settings, first | {swept.path: value}))
    return _stored_in(origin, replace(case, settings=settings, sweep=sweep))


def _require_settings(sweep: tuple[Swept, ...], settings: dict[str, Any]) -> None:
    """A parameter is often swept by its bare name."""
    for path in (swept.path for swept in sweep if swept.path.split(".")[0] not in KEYS):
        known = [f"grid.{key}" for key in GRID]
        with suppress(InputError):
            equation = values.plugin_class(EQUATIONS, settings.get("equation"))
            known += [f"equation.{key}" for key in parameters_of(equation)]
        by_last_part = {each.rpartition(".")[2]: each for each in (*known, *KEYS)}
        close = difflib.get_close_matches(path.rpartition(".")[2], by_last_part, n=1)
        hint = f"did you mean {by_last_part[close[0]]}?" if close else f"choose from {', '.join((*known, *OPTIONS))}"
        raise InputError(f"unknown key {path!r:.60}; {hint}")


def replaced(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case without its sweep, and with some dotted keys replaced. Its `text` is a case file of its own."""
    settings = with_changes(case.settings, changes)
    return _stored_in(case.origin, _case(document.dump(settings), case.folder, settings), has_field=False)


def _stored_in(origin: Path | None, case: Case, has_field: bool = True) -> Case:
    """A case from a result never decides what is written. The result's first field stands in for an initial file."""
    if origin is None:
        return case
    options = {key: entry for key, entry in case.options.items() if key not in OUTPUT_OPTIONS}
    if has_field and case.evolves and not case.sweep and isinstance(case.initial, File):
        case = replace(case, initial=File(origin, options.get("t_start", 0)))
    return replace(case, options=options, origin=origin)


def _case(text: str, folder: Path, settings: dict[str, Any]) -> Case:
    spectrum = read_spectrum(settings)
    given = values.mapping(settings, KEYS, required=["equation", "grid", *([] if spectrum else ["initial"])])
    with within("grid"):
        arguments = _read(values.mapping(given["grid"], GRID, required=["shape", "radius"]), GRID)
        if not isinstance(arguments["shape"], list):
            raise InputError("shape must be a list with a size for each axis, such as [128] or [64, 96]")
        if len(arguments["shape"]) > MOST_AXES:
            raise InputError(f"shape lists the size of each axis, of which there may be at most {MOST_AXES}")
        grid = Grid(**arguments)
        _warn_of_a_product(given["grid"]["shape"])
    with within("equation"):
        equation = values.plugin(EQUATIONS, given["equation"], grid.ndim)
    options = _read(given, OPTIONS)
    t_start = finite_number("t_start", options.get("t_start", 0))
    initial = None
    if "initial" in given:
        with within("initial"):
            initial = read_initial(given["initial"], given["equation"], grid.ndim, t_start, folder)
    if spectrum:
        require_no_run(spectrum, given, options.keys() - WITHOUT_TIME)
    elif "t_end" not in options and (not isinstance(initial, GroundState) or options.keys() - WITHOUT_TIME):
        raise InputError(
            "the key 't_end' is missing; only a ground state with no settings of a run goes without it, as do "
            "eigenstates and excitations"
        )
    if "output" in options:
        options["output"] = values.path(options["output"], folder)
    return Case(text, folder, settings, equation, grid, initial, options, spectrum=spectrum)


def _warn_of_a_product(shape: list[str]) -> None:
    """People write 64×64 for a square grid. 2*64 is more likely meant as the product that it is."""
    sizes = [size.strip() for size in re.split("[×*·⋅]", shape[0])]
    if len(shape) > 1 or len(sizes) < 2 or not all(size.isdecimal() for size in sizes):
        return
    if "×" in shape[0] or min(map(int, sizes)) >= SHORTEST_LIKELY_AXIS:
        warn(
            f"shape: [{shape[0]}] is a product, and so one axis of {integer(shape[0])} points; "
            f"for {len(sizes)} axes write [{', '.join(sizes)}]"
        )


def _read(given: dict[str, Any], readers: Mapping[str, Callable[[Any], Any]]) -> dict[str, Any]:
    result = {}
    for key in given:
        if key in readers:
            with within(key):
                result[key] = readers[key](given[key])
    return result
