"""Run by the script two-nodes beside this file, which makes the cluster. pytest does not collect it by itself."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

import splitcore as sc
from splitcore.sweeps.profiles import resolve

NODES = {"node1", "node2"}
PATIENCE = 600  # seconds for a job to reach the moment at which it is killed

CASE = """
equation: trap
grid: {shape: [64], radius: 9}
initial: exp(-(x - 1)^2 / 2)
t_end: 1
dt: 0.25
save_every: 0.5
sweep: {equation.gamma: [0.9, 1, 1.1, 1.2]}
"""

TRAP = """
import os, socket, time
from pathlib import Path
from splitcore.plugin import Equation, Number

HERE = Path(__file__).parent


class Trap(Equation):
    gamma: Number = 1

    def symbol(self, x, xi):
        return 0.5j * (xi @ xi + self.gamma**2 * (x @ x))

    def observables(self):
        return {"visit": lambda state: self.visit(state.t)}

    def visit(self, t):
        with (HERE / f"diary-{self.gamma:g}").open("a") as diary:
            print(socket.gethostname(), t, file=diary)
        if (self.gamma, t) == (1.1, 0.75) and not (HERE / "waiting").exists():
            (HERE / "waiting").touch()
            time.sleep(600)
        return 0
"""


def slurm(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def jobs():
    """The node and the state of each job since the cluster began, by its number."""
    rows = slurm("squeue", "--noheader", "--states=all", "--format=%i|%N|%T").splitlines()
    return {number: (node, state) for number, node, state in (row.split("|") for row in rows)}


@pytest.fixture
def profile(tmp_path):
    """The shipped profile, for a cluster without accounts, and with short waits."""
    assert (socket.gethostname(), "CLUSTER" in os.environ) == ("login", True), "run this through two-nodes"
    settings = yaml.safe_load(Path(resolve("slurm"), "config.yaml").read_text())
    settings |= {"slurm-status-command": "squeue", "slurm-init-seconds-before-status-checks": 5}
    (tmp_path / "profile").mkdir()
    (tmp_path / "profile" / "config.yaml").write_text(yaml.safe_dump(settings))
    return str(tmp_path / "profile")


def start(folder, *words):
    return subprocess.Popen([Path(sys.executable).with_name("splitcore"), *words], cwd=folder)


def wait_for(find, command):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert command.poll() is None and time.monotonic() < deadline
        time.sleep(0.1)
    return found


def working(name):
    """The process of a job whose command has this word or file. Only the cluster's processes can be seen from here."""
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if name in [Path(word).name for word in process.cmdline()] and "SLURM_JOB_ID" in process.environ():
                return process
    return None


@contextmanager
def killed(process):
    """Kill a job, and keep new jobs from its node meanwhile. Gives that node, and the job's number."""
    node, number = (process.environ()[key] for key in ("SLURMD_NODENAME", "SLURM_JOB_ID"))
    slurm("scontrol", "update", f"nodename={node}", "state=drain", "reason=test")
    process.send_signal(signal.SIGKILL)
    try:
        yield node, number
    finally:
        slurm("scontrol", "update", f"nodename={node}", "state=resume")


@pytest.mark.parametrize("name", ["plain", 'it\'s a "$HOME" {é}'], ids=["plain", "awkward"])
def test_a_point_of_a_sweep_that_is_killed_on_one_node_resumes_on_the_other(tmp_path, profile, name):
    folder = tmp_path / name
    folder.mkdir()
    (folder / "case.yaml").write_text(CASE)
    (folder / "trap.py").write_text(TRAP)
    command = start(folder, "sweep", "case.yaml", "-o", "out.nc", "--plugin", "trap.py", "--profile", profile)
    wait_for((folder / "waiting").exists, command)
    points = folder / "out.nc.points"
    (order,) = [each for each in points.glob("*.json") if "gamma = 1.1" in each.read_text()]
    with killed(working(order.stem)) as (node, _):
        assert command.wait() == 0, (points / "snakemake.log").read_text()

    (other,) = NODES - {node}
    before, after = [f"{node} {t}" for t in (0.0, 0.25, 0.5, 0.75)], [f"{other} {t}" for t in (0.0, 0.75, 1.0)]
    assert (folder / "diary-1.1").read_text().splitlines() == before + after  # t = 0 is checked, not stepped from
    result = sc.load(folder / "out.nc")
    assert result.sizes["sample_time"] == 5
    centre = result.center.sel(axis="x1")
    np.testing.assert_allclose(centre, np.cos(result.gamma * result.sample_time), atol=1e-9)
    assert not [path for path in tmp_path.rglob("*") if path.is_symlink()]
    limits = slurm("squeue", "--noheader", "--states=all", "--format=%l").split()
    assert {"6:00", "12:00"} <= set(limits)  # minutes, and twice as many for the second try


def test_the_quick_paper_is_finished_though_a_job_is_killed(tmp_path, profile):
    earlier = jobs()
    command = start(tmp_path, "reproduce", "--quick", "--profile", profile)
    with killed(wait_for(lambda: working("launch.py"), command)) as (node, number):
        wait_for(lambda: jobs()[number] == (node, "FAILED"), command)
    assert command.wait() == 0

    ours = [outcome for key, outcome in jobs().items() if key not in earlier and key != number]
    print({outcome: ours.count(outcome) for outcome in set(ours)})
    assert set(ours) == {(node, "COMPLETED") for node in NODES}
    assert (tmp_path / "results/quick/claims.md").stat().st_size > 0
    assert list((tmp_path / "results/quick/figures").glob("*.png"))
