"""One point of a sweep: `python -m splitcore.sweeps.job POINT THREADS`, in the folder that holds jobs.json.

The job ends by writing POINT.done, which holds its error if it had one. An error would only recur, so it counts as
done; Snakemake sees a failure, and tries again from the checkpoint, only when the job is killed.
"""

import gc
import json
import os
import socket
import sys
import time
import traceback
from pathlib import Path

from splitcore.cases.case import parse_case
from splitcore.cases.run import run_case
from splitcore.contracts.registry import register_file
from splitcore.errors import InputError
from splitcore.storage.files import atomic
from splitcore.storage.lock import HEARTBEAT, Busy


def main(order: Path, threads: int) -> None:
    message = ""
    try:
        _run(order, threads)
    except Exception as error:
        traceback.print_exc()
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    with atomic(order.with_suffix(".done")) as temporary:
        temporary.write_text(message, encoding="utf-8", errors="replace")


def _run(order: Path, threads: int) -> None:
    given = json.loads(order.read_text())
    for plugin in given["plugins"]:
        register_file(Path(plugin))
    case = parse_case(given["case"], Path(given["folder"]))
    while True:
        try:
            run_case(case, order.with_suffix(".nc"), resume=True, threads=threads)
            return
        except Busy:  # a job that outlived an earlier sweep is still at work on this point
            time.sleep(HEARTBEAT)


def _log_to(path: Path) -> None:
    """Each try adds to the log, and says where it runs. What the compiled libraries print goes there too."""
    with path.open("ab") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    print(f"{time.strftime('%Y-%m-%d %H:%M:%S')} started on {socket.gethostname()}", flush=True)


if __name__ == "__main__":
    stem = Path(json.loads(Path("jobs.json").read_text())["folder"], sys.argv[1])
    _log_to(stem.with_suffix(".log"))
    main(stem.with_suffix(".json"), int(sys.argv[2]))
    gc.freeze()  # else Python's last collection of the libraries' objects is a fifth of a short job
