"""A whole sweep: find the points that are missing, run them, and gather all."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from splitcore.accuracy.resolution import RESOLVED
from splitcore.cases.case import CASE_ATTRIBUTE, Case
from splitcore.errors import InputError, ResolutionWarning, warn, whole_number
from splitcore.machine import readable_bytes
from splitcore.running.cost import Cost
from splitcore.storage.checkpoints import discard
from splitcore.storage.files import atomic, output_path, remove, remove_temporaries
from splitcore.storage.lock import locked
from splitcore.storage.netcdf import read, write
from splitcore.sweeps import profiles
from splitcore.sweeps.earlier import EarlierSweep
from splitcore.sweeps.gather import Outcome, Summary, gathered, summarise, verdict
from splitcore.sweeps.launch import LOG, remove_old_link, run_jobs
from splitcore.sweeps.points import Point, checked_needs, points_of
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
    path = output_path(output)
    folder = path.with_name(path.name + ".points")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the points would be kept in {folder}, which is a file; move it, or choose another output")
    points = points_of(case, folder, plugins)
    pending = list({point.stem: point for point in points if not point.result.exists()}.values())
    estimates = checked_needs(pending, cluster=profile is not None, progress=progress)
    _require_disk(path, list(estimates.values()))
    earlier = EarlierSweep(path, points, overwrite)

    with locked(path) as lock:
        folder.mkdir(exist_ok=True)
        remove_old_link(folder)
        for marker in folder.glob("*.done"):
            remove(marker)
        if pending:
            run_jobs(pending, estimates, plugins, cores, profile, progress)
        outcomes = [_outcome(point) for point in points]
        if any(isinstance(each, Summary) for each in outcomes):
            result = _gathered(case, points, outcomes)
            with atomic(path, scratch=_scratch(folder)) as temporary:
                write(earlier.carried_into(result), temporary)
                lock.confirm()
                earlier.confirm()
            if overwrite:
                discard(path)
    _report(path, points, outcomes)
    return read(path)


def _require_disk(path: Path, estimates: list[Cost]) -> None:
    """A point needs its own file and its place in the gathered one."""
    free = shutil.disk_usage(path.parent).free
    if (needed := sum(each.disk for each in estimates)) > free:
        raise InputError(
            f"the {len(estimates):,} missing points need {readable_bytes(needed)} of disk, and {readable_bytes(free)} "
            f"is free in {path.parent}; save less often or make room"
        )


def _outcome(point: Point) -> Outcome:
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
    remove_temporaries(scratch)
    return scratch


def _gathered(case: Case, points: list[Point], outcomes: list[Outcome]) -> xr.Dataset:
    """The fields are left out already if they would be once the failed points have their results."""
    finished = {point.layout for point, each in zip(points, outcomes, strict=True) if isinstance(each, Summary)}
    result = gathered(case.sweep, outcomes, fields=all(point.layout in finished for point in points))
    return result.assign_attrs({CASE_ATTRIBUTE: case.text, "splitcore_version": __version__})


def _report(path: Path, points: list[Point], outcomes: list[Outcome]) -> None:
    pairs = list(zip(points, outcomes, strict=True))
    if unresolved := [(point, each) for point, each in pairs if verdict(each) not in ("", RESOLVED)]:
        point, outcome = unresolved[0]
        count = f"{len(unresolved)} of {len(points)} points are not resolved (see the variable `resolution`)"
        warn(f"{count}; the first is {point.label}. {verdict(outcome)}", ResolutionWarning)
    if failed := [f"  {point.label}: {each}" for point, each in pairs if isinstance(each, str)]:
        kept = f"; the others are in {path}" if len(failed) < len(points) else ""
        raise PointsFailed("\n".join([f"{len(failed)} of {len(points)} points failed{kept}:", *failed]))
