"""A whole sweep: find the points that are missing, run them, and gather all."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from splitcore.cases.case import CASE_ATTRIBUTE, Case
from splitcore.errors import InputError, ResolutionWarning, warn, whole_number
from splitcore.machine import readable_bytes
from splitcore.running.estimate import Estimate
from splitcore.running.labels import RESOLVED
from splitcore.storage.checkpoints import FINISHED, is_unfinished
from splitcore.storage.encoding import read, write
from splitcore.storage.files import TEMPORARY, atomic, writable_path
from splitcore.storage.lock import locked
from splitcore.sweeps import profiles
from splitcore.sweeps.gather import Summary, gather, summarise
from splitcore.sweeps.launch import LOG, run_jobs
from splitcore.sweeps.points import Point, needs, points_of
from splitcore.version import __version__


class PointsFailed(RuntimeError):
    """Some points have no result. The others have been gathered."""


def sweep(
    case: Case,
    output: str | os.PathLike[str],
    *,
    cores: int | None = None,
    profile: str | None = None,
    plugins: Sequence[Path] = (),
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """The points are kept in `<output>.points`, and those that are there already are not run again."""
    if not case.sweep:
        raise InputError("the case has no key 'sweep'; add one, as in sweep: {equation.beta: [0, 10]}, or use `run`")
    cores = None if cores is None else whole_number("cores", cores, 1)
    profile = None if profile is None else profiles.resolve(profile)
    path = writable_path("output", output)
    folder = path.with_name(path.name + ".points")
    with locked(path) as lock:
        if not overwrite:
            _require_nothing_lost(path)
        points = points_of(case, folder, plugins)
        estimates, errors = _estimates(points)
        _require_disk(path, [estimates[point.stem] for point in points if point.stem in estimates])
        folder.mkdir(exist_ok=True)
        for marker in folder.glob("*.done"):
            marker.unlink()
        if pending := list({point.stem: point for point in points if point.stem in estimates}.values()):
            run_jobs(pending, estimates, plugins, cores, profile, progress)

        outcomes = [errors.get(point.stem) or _outcome(point) for point in points]
        if any(isinstance(each, Summary) for each in outcomes):
            with atomic(path, scratch=_scratch(folder)) as temporary:
                write(_gathered(case, outcomes), temporary)
                lock.confirm()
    _report(path, points, outcomes)
    return read(path)


def _require_nothing_lost(path: Path) -> None:
    """An earlier sweep may be replaced as long as its points are there to gather it again."""
    try:
        names = list(read(path)["result_file"].values.flat) if path.exists() else []
        replaceable = all((path.parent / name).exists() for name in names) and not is_unfinished(path)
    except (InputError, KeyError):
        replaceable = False
    if not replaceable:
        raise InputError(f"{path} holds another result; choose another output, or replace it with --overwrite")


def _estimates(points: list[Point]) -> tuple[dict[Path, Estimate], dict[Path, str]]:
    """What each missing point needs, or why it cannot run."""
    estimates, errors = {}, {point.stem: point.refusal for point in points if point.case is None}
    for point in points:
        if point.case is not None and not point.result.exists():
            try:
                estimates[point.stem] = needs(point.case)
            except InputError as error:
                errors[point.stem] = str(error)
    if all(point.stem in errors for point in points):
        raise InputError(f"no point of the sweep can run; with {points[0].label}: {errors[points[0].stem]}")
    return estimates, errors


def _require_disk(path: Path, estimates: list[Estimate]) -> None:
    """A point needs its own file and its place in the gathered one. One that is too large by itself fails alone."""
    free = shutil.disk_usage(path.parent).free
    if (needed := sum(each.disk for each in estimates if each.disk <= free)) > free:
        raise InputError(
            f"the {len(estimates):,} missing points need {readable_bytes(needed)} of disk, and {readable_bytes(free)} "
            f"is free in {path.parent}; save less often or make room"
        )


def _outcome(point: Point) -> Summary | str:
    """The point's result, or why it has none."""
    marker, log = point.stem.with_suffix(".done"), point.stem.with_suffix(".log")
    if point.result.exists():
        try:
            return summarise(point.result)
        except InputError as error:
            return f"{error} (delete it, and the sweep does so)"
    if marker.exists():
        return marker.read_text(encoding="utf-8") or f"{point.result} is missing"
    if log.exists():
        return f"its job was killed or timed out (see {log.with_name(LOG)}); the same command resumes it"
    return f"its job never started; {log.with_name(LOG)} says why"


def _scratch(folder: Path) -> Path:
    """A folder for the file being gathered, cleared of what a killed sweep left."""
    scratch = folder / "gathering"
    scratch.mkdir(exist_ok=True)
    for leftover in scratch.glob(TEMPORARY):
        leftover.unlink()
    return scratch


def _gathered(case: Case, outcomes: list[Summary | str]) -> xr.Dataset:
    summaries = [None if isinstance(each, str) else each for each in outcomes]
    result = gather(case.sweep, summaries)
    columns = {
        "result_file": ["" if each is None else f"{each.path.parent.name}/{each.path.name}" for each in summaries],
        "error": [each if isinstance(each, str) else "" for each in outcomes],
        "resolution": list(map(_verdict, outcomes)),
    }
    dims = result.attrs["swept"].split()
    for name, texts in columns.items():
        result[name] = dims, np.reshape(texts, [result.sizes[dim] for dim in dims])
    status = "incomplete" if any(columns["error"]) else FINISHED
    return result.assign_attrs({"status": status, CASE_ATTRIBUTE: case.text, "splitcore_version": __version__})


def _verdict(outcome: Summary | str) -> str:
    return "" if isinstance(outcome, str) else outcome.small.attrs.get("resolution", "")


def _report(path: Path, points: list[Point], outcomes: list[Summary | str]) -> None:
    pairs = list(zip(points, outcomes, strict=True))
    if doubtful := [(point, each) for point, each in pairs if _verdict(each) not in ("", RESOLVED)]:
        point, outcome = doubtful[0]
        count = f"{len(doubtful)} of {len(points)} points are not resolved (see the variable `resolution`)"
        warn(f"{count}; the first is {point.label}. {_verdict(outcome)}", ResolutionWarning)
    if failed := [f"  {point.label}: {each}" for point, each in pairs if isinstance(each, str)]:
        kept = f"; the others are in {path}" if len(failed) < len(points) else ""
        raise PointsFailed("\n".join([f"{len(failed)} of {len(points)} points failed{kept}:", *failed]))
