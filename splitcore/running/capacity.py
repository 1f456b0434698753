"""Refuse, before it starts, a run that the memory or the disk cannot hold."""

import shutil
from pathlib import Path

from splitcore.errors import InputError
from splitcore.machine import available_memory, readable_bytes
from splitcore.running.footprint import PER_SAMPLE, disk_needed, footprint
from splitcore.running.settings import Settings
from splitcore.stepping.problem import Problem


def require_memory(problem: Problem, settings: Settings, streamed: bool) -> None:
    """Refuse a run that this machine cannot hold."""
    schedule = settings.schedule
    needed, free = footprint(problem, settings, streamed).memory, available_memory()
    if needed <= free:
        return
    amounts = f"about {readable_bytes(needed)} of memory, and {readable_bytes(free)} is available"
    if footprint(problem, settings, streamed=True).memory <= free:
        raise InputError(
            f"keeping {schedule.save_count:,} fields needs {amounts}; save less often, or stream them to a file "
            "with output"
        )
    if schedule.sample_count * PER_SAMPLE > needed / 2:
        raise InputError(f"{schedule.sample_count:,} samples need {amounts}; lengthen sample_every")
    shape = " × ".join(map(str, problem.grid.shape))
    raise InputError(f"a grid of {shape} points needs {amounts}; use fewer points or a larger machine")


def require_disk(path: Path, field_bytes: int, saves: int, written: int) -> None:
    """Refuse a run whose checkpoints and result do not fit beside `path`, given that `written` saves are there."""
    needed, free = disk_needed(field_bytes, saves, written), shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"saving {saves:,} fields needs {readable_bytes(needed)} of disk (each is there twice while the result is "
            f"put together), and {readable_bytes(free)} is free in {path.parent}; save less often or make room"
        )
