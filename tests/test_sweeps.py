import json
import re
import shlex
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

import splitcore as sc
from splitcore.cases.case import parse_case
from splitcore.cli.main import main
from splitcore.sweeps import job, launch, points, profiles
from splitcore.sweeps import sweep as sweeps

CASE = """
equation: {name: gpe, beta: 0}
grid: {shape: [64], radius: 9}
initial: exp(-(x1 - 1)^2 / 2)
t_end: 1
dt: 0.25
backend: reference
"""


@pytest.fixture
def jobs(monkeypatch):
    """Runs the jobs in this process instead of Snakemake, and lists them."""
    ran = []

    def run_jobs(pending, *others):
        for point in pending:
            order = point.stem.with_suffix(".json")
            order.write_text(json.dumps({"case": point.case.text, "folder": str(point.case.folder), "plugins": []}))
            job.main(order, 1)
            ran.append(point.label)

    monkeypatch.setattr(sweeps, "run_jobs", run_jobs)
    return ran


def sweep(folder, values, case=CASE, **options):
    return sweeps.sweep(parse_case(f"{case}sweep: {values}", folder), folder / "out.nc", **options)


def assert_classical(result):
    """The centre of a packet in a trap of frequency γ is at cos γt."""
    center = result.center.sel(axis="x1")
    assert center.notnull().any()
    assert abs(center - np.cos(result.gamma * result.sample_time)).max() < 1e-9


@pytest.mark.slow
def test_each_point_lands_at_its_place_and_only_new_points_run(tmp_path, jobs):
    sweep(tmp_path, "{equation.gamma: [1.2, 1], equation.beta: [0, 0.1]}")
    result = sweep(tmp_path, "{equation.beta: [0, 0.1], equation.gamma: [1.2, 0.9, 1]}")
    assert jobs[4:] == ["beta = 0.0, gamma = 0.9", "beta = 0.1, gamma = 0.9"]
    assert result.u.dims == ("beta", "gamma", "time", "x1")
    assert_classical(result)
    np.testing.assert_allclose(result.final_center.sel(beta=0, axis="x1"), np.cos([1.2, 0.9, 1]), atol=1e-9)
    density = abs(result.u.sel(beta=0, gamma=1, time=1)) ** 2
    np.testing.assert_allclose(density, np.exp(-((result.x1 - np.cos(1)) ** 2)), atol=1e-9)


@pytest.mark.slow
def test_where_grids_and_times_differ_observables_are_gathered_and_fields_reachable(tmp_path, jobs):
    result = sweep(
        tmp_path, "{grid.shape: [[64], [75]], t_end: [0.6, 1], method: [esqm, general], equation.gamma: [1]}"
    )
    assert "u" not in result
    assert_classical(result)
    assert result.mass.sel(t_end=0.6, sample_time=1).isnull().all()
    assert abs(result.final_center - np.cos(result.t_end)).max() < 1e-9
    point = sc.load(tmp_path / result.result_file.sel({"shape": "[75]", "t_end": 0.6, "method": "general"}).item())
    assert (point.sizes["x1"], point.attrs["t_end"], point.attrs["method"]) == (75, 0.6, "general")


def test_ground_states_are_swept_too(tmp_path, jobs):
    case = "equation: {name: gpe, beta: 0}\ngrid: {shape: [64], radius: 8}\ninitial: ground_state\n"
    result = sweep(tmp_path, "{equation.gamma: [1, 2]}", case)
    np.testing.assert_allclose(result.energy, [0.5, 1], atol=1e-9)
    assert result.u.dims == ("gamma", "x1")


def test_a_failed_point_is_named_and_does_not_stop_the_others(tmp_path, jobs):
    with pytest.raises(sweeps.PointsFailed, match="2 of 4") as caught:
        sweep(tmp_path, "{equation.potential: [1000*i, 0], dt: [0.5, 0.25]}")
    assert "potential = 1000*i, dt = 0.25: " in str(caught.value)
    result = sc.load(tmp_path / "out.nc")
    assert result.attrs["status"] == "incomplete"
    assert "overflowed" in result.error[0, 1].item()
    assert np.isfinite(result.u).all(["time", "x1"]).values.tolist() == [[False, False], [True, True]]


@pytest.mark.parametrize("command", ["explain", "sweep"])
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("{dt: [0.25, -1]}", "dt = -1.*must be positive"),
        ("{order: [2, 3]}", "order = 3: "),
        ("{observe: [[mass], [maas]]}", "maas"),
        ("{initial: [exp(-x^2), 1/x]}", "initial = 1/x: "),
        ("{initial: [exp(-x^2), missing.npy]}", "missing.npy"),
        ("{grid.shape: [[64], [100000, 100000]]}", "memory"),
        ("{t_start: [0, 0.7], t_end: [1, 0.5]}", "t_start = 0.7, t_end = 0.5: "),
        ("{output: [a.nc, b.nc]}", "output cannot be swept"),
    ],
)
def test_bad_input_at_a_later_point_is_refused_before_any_point_runs(
    tmp_path, monkeypatch, capsys, command, values, cause
):
    monkeypatch.chdir(tmp_path)
    Path("case.yaml").write_text(f"{CASE}sweep: {values}")
    assert main([command, "case.yaml"]) == 2
    assert re.search(cause, capsys.readouterr().err)
    assert [path.name for path in tmp_path.iterdir()] == ["case.yaml"]


def test_a_point_for_a_cluster_need_not_fit_the_login_node(tmp_path):
    case = parse_case(f"{CASE}sweep: {{grid.shape: [[64], [1000000, 100000]]}}", tmp_path)
    needs = points.checked_needs(points.points_of(case, tmp_path, []), cluster=True)
    assert max(each.memory for each in needs.values()) > 16e11


def test_a_changed_initial_file_runs_its_points_again(tmp_path, jobs):
    case = CASE.replace("exp(-(x1 - 1)^2 / 2)", "{file: u.npy}")
    for height in (1, 1, 2):
        np.save(tmp_path / "u.npy", height * np.exp(-(sc.Grid((64,), 9).axes[0] ** 2) / 2))
        result = sweep(tmp_path, "{dt: [0.5]}", case, overwrite=True)
        assert result.final_mass.item() == pytest.approx(height**2 * np.sqrt(np.pi))
    assert len(jobs) == 2


def test_a_point_that_is_not_resolved_is_named(tmp_path, jobs):
    with pytest.warns(sc.ResolutionWarning) as caught:
        sweep(tmp_path, "{grid.radius: [9, 3]}")
    assert "1 of 2 points are not resolved" in str(caught[-1].message)
    assert "radius = 3" in str(caught[-1].message)


@pytest.mark.slow
def test_gathering_does_not_hold_all_fields(tmp_path, jobs):
    case = CASE.replace("[64]", "[65536]") + "save_every: 0.125\nobserve: [mass]\n"
    values = "{equation.gamma: [1, 1.1, 1.2, 1.3, 1.4]}"
    sweep(tmp_path, values, case)
    tracemalloc.start()
    try:
        result = sweep(tmp_path, values, case)
        assert tracemalloc.get_traced_memory()[1] < result.u.nbytes / 2
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose((abs(result.u) ** 2).sum("x1") * 18 / 65536, np.sqrt(np.pi))


KILLED_ONCE = """
import os, signal
from pathlib import Path
from splitcore.plugin import Equation, Number


class Fragile(Equation):
    gamma: Number = 1

    def symbol(self, x, xi):
        return 0.5j * (xi @ xi + self.gamma**2 * (x @ x))

    def observables(self):
        return {"visit": visit}


def visit(state):
    diary = Path(__file__).with_name("diary")
    with diary.open("a") as file:
        print(state.t, file=file)
    if diary.read_text().split() == ["0.0", "0.25", "0.5", "0.75"]:
        os.kill(os.getpid(), signal.SIGKILL)
    return 0
"""

SUBMIT = """
import subprocess, sys
with open(sys.argv[0] + ".log", "a") as log:
    print(*sys.argv[1:-1], file=log)
    print(subprocess.Popen(["sh", sys.argv[-1]], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid)
"""


@pytest.mark.slow
def test_a_killed_job_resumes_from_its_checkpoint(tmp_path, monkeypatch):
    from splitcore.contracts.registry import EQUATIONS, register_file

    monkeypatch.setattr(EQUATIONS, "sources", dict(EQUATIONS.sources))
    (tmp_path / "fragile.py").write_text(KILLED_ONCE)
    register_file(tmp_path / "fragile.py")
    case = CASE.replace("{name: gpe, beta: 0}", "fragile") + "save_every: 0.5\n"
    assert_classical(sweep(tmp_path, "{equation.gamma: [1.1]}", case, plugins=[tmp_path / "fragile.py"], cores=1))
    assert (tmp_path / "diary").read_text().split()[4:] == ["0.0", "0.75", "1.0"]
    assert not [path for path in tmp_path.rglob("*") if path.is_symlink()]


@pytest.mark.slow
def test_a_sweep_runs_through_a_cluster_executor_in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = tmp_path / 'it\'s a "$HOME" {é}'
    folder.mkdir()
    (tmp_path / "submit.py").write_text(SUBMIT)
    submit = shlex.join([sys.executable, str(tmp_path / "submit.py")])
    profile = {
        "executor": "cluster-generic",
        "cluster-generic-submit-cmd": submit + " {threads} {resources.mem_mb} {resources.runtime}",
        "jobs": 2,
        "seconds-between-status-checks": 1,
    }
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(profile))
    assert_classical(sweep(folder, "{equation.gamma: [1, 1.2]}", profile=str(tmp_path)))
    asked = np.loadtxt(tmp_path / "submit.py.log")
    assert asked.shape == (2, 3)
    assert ((asked >= [1, 300, 5]) & (asked <= [1, 1000, 15])).all()
    assert not [path for path in tmp_path.rglob("*") if path.is_symlink()]


@pytest.mark.slow
def test_a_sweep_stops_its_jobs_where_a_child_cannot_be_sent_sigint(monkeypatch):
    class OnWindows(subprocess.Popen):
        def send_signal(self, number):
            if number != signal.SIGTERM:
                raise ValueError(f"Unsupported signal: {number}")
            super().send_signal(number)

    sleeper = [sys.executable, "-c", "import time; time.sleep(60)", "splitcore.sweeps.job"]
    parent = "import subprocess, sys; job = subprocess.Popen(sys.argv[1:]); print(job.pid, flush=True); job.wait()"
    monkeypatch.setattr(launch, "_has_ended", lambda process, seconds: False)
    with OnWindows([sys.executable, "-c", parent, *sleeper], stdout=subprocess.PIPE) as snakemake:
        running = psutil.Process(int(snakemake.stdout.readline()))
        launch._stop(snakemake)
    assert snakemake.returncode != 0
    assert not running.is_running() or running.status() == psutil.STATUS_ZOMBIE


def test_the_slurm_profile_is_shipped_and_says_what_it_lacks(monkeypatch):
    monkeypatch.setattr(profiles.shutil, "which", lambda command: None)
    with pytest.raises(sc.InputError, match="sbatch"):
        profiles.resolve("slurm")
    monkeypatch.setattr(profiles.shutil, "which", lambda command: command)
    profile = yaml.safe_load(Path(profiles.resolve("slurm"), "config.yaml").read_text())
    assert (profile["executor"], profile["default-resources"]["runtime"]) == ("slurm", "30m")
