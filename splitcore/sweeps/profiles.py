"""Snakemake profiles: the one for Slurm that is shipped, or the user's own."""

import importlib.util
import shutil
from importlib.resources import files
from pathlib import Path

from splitcore.errors import InputError


def resolve(profile: str | Path) -> str:
    """What to give Snakemake as `--profile`: a folder, the shipped "slurm", or a name that Snakemake looks up."""
    path = Path(profile).expanduser()
    if path.is_file() or (path.is_dir() and any(path.glob("*.yaml"))):
        return str(path.resolve())
    if len(path.parts) != 1:
        raise InputError(f"profile: {profile} is not a folder with a config.yaml; check the path")
    if profile != "slurm":
        return str(profile)
    if importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            "the profile slurm needs Snakemake's executor for Slurm; pip install snakemake-executor-plugin-slurm"
        )
    if shutil.which("sbatch") is None:
        raise InputError("the profile slurm needs the command sbatch; run this on a login node of the cluster")
    return str(files("splitcore_workflow") / "profiles" / "slurm")
