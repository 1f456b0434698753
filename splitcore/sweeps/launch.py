"""Hand the pending points to Snakemake, and wait for them."""

import hashlib
import json
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import platformdirs
import psutil

from splitcore.machine import available_memory, thread_count
from splitcore.progress import Progress
from splitcore.running.cost import Cost
from splitcore.storage.files import atomic
from splitcore.sweeps.points import Point

RETRIES = 2
LOG = "snakemake.log"


def run_jobs(
    pending: Sequence[Point],
    needs: Mapping[Path, Cost],
    plugins: Sequence[Path],
    cores: int | None,
    profile: str | None,
    progress: bool | None,
) -> None:
    """`needs` is keyed by stem. With a profile, `cores` is the number of jobs at once."""
    folder = pending[0].stem.parent
    if profile is None:
        cores, memory = thread_count(cores), available_memory() // 10**6
        limits = [f"--cores={cores}", f"--retries={RETRIES}", "--executor=local", "--resources", f"mem_mb={memory}"]
        spare = max(1, cores // len(pending))
    else:
        limits, memory, spare = [f"--profile={profile}"], sys.maxsize, None
        if cores is not None:
            limits.append(f"--jobs={cores}")
    for point in pending:
        _write_order(point, plugins)
    place = _workplace(folder)
    _furnish(place, folder, {point.stem.name: _request(point, needs[point.stem], spare, memory) for point in pending})

    # We hold the sweep's lock; Snakemake's own would outlive a kill.
    options = ["--nolock", "--keep-going", "--rerun-incomplete", "--scheduler=greedy"]
    command = [sys.executable, "-m", "snakemake", *options, *limits]
    with (folder / LOG).open("wb") as log, Progress("sweep", progress) as line:
        process = subprocess.Popen(command, cwd=place, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while not _has_ended(process, 0.5):
                done = sum(1 for _ in folder.glob("*.done"))
                line.update(min(1, done / len(pending)), f"{done} of {len(pending)} points")
            line.update(1.0, f"{len(pending)} points")
        except BaseException as error:
            _stop(process)
            error.add_note(f"The points are kept in {folder}; the same command goes on from there.")
            raise


def remove_old_link(folder: Path) -> None:
    """Version 1 of the folder has a link to itself, which an archiver that follows links never gets out of."""
    for link in {folder / "workflow" / "points", _workplace(folder) / "points"}:
        if link.is_symlink():
            link.unlink()


def _write_order(point: Point, plugins: Sequence[Path]) -> None:
    order = {
        "point": point.label,
        "case": point.case.text,
        "folder": str(point.case.folder),
        "plugins": [str(plugin.resolve()) for plugin in plugins],
    }
    with atomic(point.stem.with_suffix(".json")) as temporary:
        temporary.write_text(json.dumps(order, indent=1))


def _request(point: Point, needs: Cost, threads: int | None, most_mem_mb: int) -> dict[str, int]:
    """What the job asks for on its first try, and the memory that no later try may exceed."""
    resources = needs.resources()
    return {
        "threads": point.case.options.get("threads") or threads or needs.threads,
        "mem_mb": resources["mem_mb"],
        "most_mem_mb": most_mem_mb,
        "minutes": resources["runtime"],
    }


def _workplace(folder: Path) -> Path:
    """Where Snakemake runs.

    Executors paste the path of this folder into shell commands, so it must be plain. If that of the points is not,
    we use the user's cache, which on a cluster is in the shared home.
    """
    if re.fullmatch(r"[\w/.+-]+", str(folder), re.ASCII):
        return folder / "workflow"
    return platformdirs.user_cache_path("splitcore") / "sweeps" / hashlib.sha256(bytes(folder)).hexdigest()[:16]


def _furnish(place: Path, folder: Path, jobs: dict[str, dict[str, int]]) -> None:
    place.mkdir(parents=True, exist_ok=True)
    for marker in place.glob("*.ended"):
        marker.unlink()
    with atomic(place / "Snakefile") as temporary:
        shutil.copyfile(Path(__file__).with_name("Snakefile"), temporary)
    with atomic(place / "jobs.json") as temporary:
        temporary.write_text(json.dumps({"folder": str(folder), "jobs": jobs}, indent=1))


def _has_ended(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _stop(process: subprocess.Popen[bytes]) -> None:
    """A terminal's Ctrl-C has reached Snakemake and its jobs already; a signal sent to us alone has not."""
    family = _descendants(process)
    if not _has_ended(process, 2):
        family += _descendants(process)
        try:
            process.send_signal(signal.SIGINT)  # on which Snakemake cancels the jobs that it has on a cluster
        except ValueError:  # Windows cannot send it. A job may be killed at any moment, and loses no checkpoint.
            process.terminate()
    jobs = []
    for member in family:
        with suppress(psutil.Error):
            if "splitcore.sweeps.job" in member.cmdline():
                member.terminate()
                jobs.append(member)
    process.wait()
    psutil.wait_procs(jobs, timeout=10)


def _descendants(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.Error:
        return []
