"""A ticket is a file that tells a job what to do, so that no setting passes through a shell.

It is named after its text, which includes a digest of the job's sources. A changed setting or source thus gives the
rule another input, which reruns it, and Snakemake has one file to list where there would be a hundred.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(".snakemake/tickets")


def write(job: str, sources: Sequence[Path], **arguments: Any) -> str:
    """The path of the ticket for the function `job` of jobs.py."""
    code = _digest("".join(sorted(map(_digest_of_file, sources))).encode())
    text = json.dumps({"job": job, "arguments": arguments, "sources": code}, indent=1).encode()
    path = FOLDER / f"{_digest(text)}.json"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = FOLDER / uuid.uuid4().hex  # jobs on a cluster read the Snakefile too, and may do so all at once
        draft.write_bytes(text)
        # As old as the newest source: if Snakemake's records are deleted, it has only the times to go by.
        newest = max(source.stat().st_mtime_ns for source in sources)
        os.utime(draft, ns=(newest, newest))
        draft.replace(path)
    return path.as_posix()


@cache
def _digest_of_file(path: Path) -> str:
    return _digest(path.read_bytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
