"""Running the paper's workflow in a test, and reading what it did."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from splitcore_workflow import catalogue

ROOT = Path(__file__).parents[1]
QUICK = Path("results/quick")


def copy_package(source, target):
    return Path(shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__")))


def installed_snakefile(folder):
    return copy_package(catalogue.HERE, folder / "splitcore_workflow") / "Snakefile"


def snakemake(snakefile, folder, *options, quick=True, **experiments):
    """The environment's programs are not on the PATH, and more cores are asked for than there are."""
    settings = folder / "settings.json"
    settings.write_text(json.dumps({"experiments": experiments}))
    command = [sys.executable, "-m", "snakemake", *options, "-s", snakefile, "--configfile", settings]
    command += ["--cores", str(4 * os.cpu_count()), "--config", f"quick={quick}"]
    environment = os.environ | {"PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )


def last_log(folder):
    return max((folder / ".snakemake/log").iterdir()).read_text(encoding="utf-8")


def scheduled(text):
    """The rules in Snakemake's table of jobs, which is in its log file and in the output of a dry run."""
    assert "Job stats" in text or "Nothing to be done" in text, text
    return set(re.findall(r"(?m)^(\w+) +1$", text))


def rows(folder):
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@contextmanager
def edited(path, old, new):
    text, before = path.read_bytes(), path.stat()
    assert old.encode() in text
    path.write_bytes(text.replace(old.encode(), new.encode(), 1))
    try:
        yield
    finally:
        path.write_bytes(text)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
