"""Find the experiments, check their settings, and say which files each job reads and writes."""

import ast
import inspect
import itertools
import os
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import BaseModel, ConfigDict, create_model

from splitcore import InputError
from splitcore_workflow.checking import checked, read, require_known, require_name, with_numbers
from splitcore_workflow.runs import Settings, Simulation, arguments, task_of
from splitcore_workflow.tables import Chapter, Outline
from splitcore_workflow.verdicts import Verdict

HERE = Path(__file__).parent
RESERVED = {"all", "paper", "claims", "verdicts"}  # the names of rules


class Options(BaseModel, extra="forbid"):
    """Snakemake's `config`. `experiments` changes settings without touching their files."""

    quick: bool = False
    experiments: dict[str, Settings] = {}


class Layer(BaseModel, extra="forbid"):
    setup: Settings = {}
    runs: dict[str, Settings] = {}
    expected: dict[str, Verdict] = {}


class SettingsFile(Layer):
    title: str
    quick: Layer = Layer()


class Wiring(BaseModel):
    """The keys of a run that are not settings."""

    task: str = "evolve"
    vary: dict[str, list[Any]] = {}
    start: str | None = None
    timed: bool = False


@dataclass(frozen=True)
class Figure:
    experiment: str
    name: str
    caption: str
    runs: tuple[Simulation, ...]

    @property
    def labels(self) -> dict[str, str]:
        return {"figure": self.name[3:5], "shows": self.name[6:].replace("_", " ")}


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    runs: dict[str, Simulation]
    figures: tuple[Figure, ...]
    expected: dict[str, Verdict]


@dataclass(frozen=True)
class Judgement:
    """The claims of some experiments: the rule that judges them, and the files that it reads and writes."""

    rule: str
    experiments: list[Experiment]
    outline: Outline
    data: list[str]
    pictures: list[str]
    page: str
    table: str
    regressions: str
    stamp: str

    @property
    def targets(self) -> list[str]:
        """The figures are in git, so only by asking for the data too does a fresh clone compute anything."""
        return [*self.data, self.stamp]


class Catalogue:
    """All experiments in the order of their figures, and the paths of their results."""

    def __init__(self, experiments: list[Experiment], quick: bool) -> None:
        self.experiments = {each.name: each for each in sorted(experiments, key=lambda each: each.figures[0].name)}
        self.runs = [run for each in self.experiments.values() for run in each.runs.values()]
        self.figures = [figure for each in self.experiments.values() for figure in each.figures]
        self.quick, self.root = quick, "results/quick" if quick else "results"
        self.whole = self._judgement("claims", list(self.experiments.values()), self.root, f"{self.root}/data")
        self.alone = {
            name: self._judgement(f"claims_{name}", [each], f"{self.root}/data/{name}", f"{self.root}/data/{name}")
            for name, each in self.experiments.items()
        }
        self.judgements = [self.whole, *self.alone.values()]

    def data(self, run: Simulation) -> str:
        return f"{self.root}/data/{run.experiment}/{run.name}.nc"

    def picture(self, figure: Figure) -> str:
        return f"{self.root}/figures/{figure.name}.png"

    def starts(self, run: Simulation) -> list[Simulation]:
        return [] if run.start is None else [self.experiments[run.experiment].runs[run.start]]

    def _judgement(self, rule: str, experiments: list[Experiment], shown: str, hidden: str) -> Judgement:
        """The page and the table go into the folder `shown`, and the rest into `hidden`."""
        chapters = [
            Chapter(name=e.name, title=e.title, captions={f.name: f.caption for f in e.figures}, expected=e.expected)
            for e in experiments
        ]
        figures = Path(os.path.relpath(f"{self.root}/figures", shown)).as_posix()
        return Judgement(
            rule,
            experiments,
            Outline(quick=self.quick, chapters=chapters, figures=figures),
            data=[self.data(run) for each in experiments for run in each.runs.values()],
            pictures=[self.picture(figure) for each in experiments for figure in each.figures],
            page=f"{shown}/claims.md",
            table=f"{shown}/claims.csv",
            regressions=f"{hidden}/regressions.txt",
            stamp=f"{hidden}/verdicts.ok",
        )


def load(config: Settings) -> Catalogue:
    options = checked(Options, with_numbers(config), "the configuration")
    folders = {path.parent.name: path.parent for path in HERE.glob("experiments/*/settings.yaml")}
    require_known("experiment", options.experiments, folders, "the configuration")
    found = [_experiment(folder, options.experiments.get(name, {}), options.quick) for name, folder in folders.items()]
    figures = sorted(figure.name for each in found for figure in each.figures)
    for first, second in itertools.pairwise(figures):
        if first.split("_")[0] == second.split("_")[0]:
            raise InputError(f"{first}.py and {second}.py have the same number; give one of them another")
    return Catalogue(found, options.quick)


def _experiment(folder: Path, changes: Settings, quick: bool) -> Experiment:
    where = f"{folder.name}/settings.yaml"
    require_name("experiment", folder.name, where)
    if folder.name in RESERVED:
        raise InputError(f"{folder.name} is the name of a rule; give the experiment's folder another")
    for needed in ("simulation.py", "claims.py"):
        if not (folder / needed).is_file():
            raise InputError(f"the experiment {folder.name} has no {needed}; add that file")
    file = checked(SettingsFile, read(folder / "settings.yaml", where), where)
    changed = checked(Layer, changes, f"the configuration of {folder.name}")
    layers = [file, file.quick, changed] if quick else [file, changed]
    for layer in layers:
        require_known("run", layer.runs, file.runs, where)
    setup = reduce(_merged, (layer.setup for layer in layers))
    runs = {
        name: _run(folder.name, name, setup, reduce(_merged, (layer.runs.get(name, {}) for layer in layers)))
        for name in file.runs
    }
    require_known("setting", setup, {key for run in runs.values() for key in _takes(folder.name, run.task)}, where)
    require_known("run", [run.start for run in runs.values() if run.start], runs, where)
    figures = tuple(_figure(path, runs) for path in sorted(folder.glob("fig[0-9][0-9]_*.py")))
    if not figures:
        raise InputError(f"the experiment {folder.name} has no figure; add a file figNN_<what>.py")
    expected = {key: verdict for layer in layers for key, verdict in layer.expected.items()}
    return Experiment(folder.name, file.title, runs, figures, expected)


def _run(experiment: str, name: str, setup: Settings, own: Settings) -> Simulation:
    """A run gets only the settings that its task takes, so that no other setting can make it rerun."""
    where = f"the run {experiment}/{name}"
    require_name("run", name, where)
    wiring = checked(Wiring, own, where)
    own = {key: value for key, value in own.items() if key not in Wiring.model_fields}
    takes = _takes(experiment, wiring.task)
    require_known("setting", own, takes, where)
    hint = ", or write equation.<name> for a parameter of the equation"
    require_known("setting", [key.partition(".")[0] for key in wiring.vary], takes, f"{where}, vary", hint)
    settings = {key: value for key, value in _merged(setup, own).items() if key in takes and key not in wiring.vary}
    run = Simulation(experiment=experiment, name=name, settings=settings, **wiring.model_dump())
    for key in wiring.vary:
        if "." in key and key.partition(".")[0] not in ("equation", "grid"):
            raise InputError(f"{where}: cannot vary {key}; only equation and grid have parts that can vary")
    if not run.cases():
        raise InputError(f"{where}: a list under `vary` is empty; give it at least one value")
    model = _parameters(experiment, wiring.task)
    for case in run.cases():
        try:
            given = arguments(case) | ({"start": xr.Dataset()} if run.start else {})
        except (TypeError, InputError) as error:
            raise InputError(f"{where}: {error}") from None
        checked(model, given, where)
    return run


@cache
def _parameters(experiment: str, task: str) -> type[BaseModel]:
    """The signature of a task is the schema of its settings."""
    fields: Settings = {
        name: (
            Any if each.annotation is each.empty else each.annotation,
            ... if each.default is each.empty else each.default,
        )
        for name, each in inspect.signature(task_of(experiment, task), eval_str=True).parameters.items()
    }
    return create_model(task, __config__=ConfigDict(arbitrary_types_allowed=True, extra="forbid"), **fields)


def _takes(experiment: str, task: str) -> list[str]:
    return list(_parameters(experiment, task).model_fields)


def _figure(path: Path, runs: dict[str, Simulation]) -> Figure:
    """The docstring is the caption, and the parameters of `draw` name the runs. Parsing spares importing Matplotlib."""
    module = ast.parse(path.read_text(encoding="utf-8"))
    draws = [node for node in module.body if isinstance(node, ast.FunctionDef) and node.name == "draw"]
    caption = ast.get_docstring(module)
    if not draws or not caption:
        raise InputError(f"{path.name} needs a docstring, which is its caption, and a function `draw`")
    names = [parameter.arg for parameter in draws[0].args.args]
    require_known("run", names, runs, f"draw in {path.name}")
    return Figure(path.parent.name, path.stem, " ".join(caption.split()), tuple(runs[name] for name in names))


def _merged(base: Settings, changes: Settings) -> Settings:
    both = [key for key in changes if isinstance(changes[key], dict) and isinstance(base.get(key), dict)]
    return base | changes | {key: _merged(base[key], changes[key]) for key in both}
