"""`splitcore reproduce`: hand the installed workflow to Snakemake."""

import signal
import subprocess
import sys
from argparse import Namespace
from importlib.resources import files

from splitcore.machine import usable_cores
from splitcore.sweeps.profiles import resolve


def command(arguments: Namespace) -> list[str]:
    words = [sys.executable, "-m", "snakemake", "-s", str(files("splitcore_workflow") / "Snakefile")]
    if arguments.cores or not arguments.profile:  # on a cluster, this machine's cores would cap every job
        words += ["--cores", str(arguments.cores or usable_cores())]
    if arguments.profile:
        words += ["--profile", resolve(arguments.profile)]
    return [*words, "--rerun-incomplete", *(["--config", "quick=True"] if arguments.quick else [])]


def execute(arguments: Namespace) -> None:
    with subprocess.Popen(command(arguments)) as snakemake:
        try:
            status = snakemake.wait()
        except KeyboardInterrupt:
            snakemake.send_signal(signal.SIGINT)
            snakemake.wait()  # it removes half-written files, and unlocks the folder
            raise
    if status:
        raise RuntimeError("the workflow failed; Snakemake's messages above name the job and the cause")
