"""Runs are really killed here: each in a process of its own, forked from one that has done the imports."""

import itertools
import multiprocessing
import os
import resource
import signal
import socket
import sys
import time

import numpy as np
import pytest
import xarray as xr

import splitcore as sc
from splitcore.storage import checkpoints, lock

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["pytest", "splitcore.running.solve", "splitcore.storage.save_load"])


def run(output=None, parameters=(), shift=1.0, grid=None, **options):
    """A nonlinear run with a moving trap and a moving potential, and saves between the steps."""
    given = {"beta": 2, "gamma": lambda t: 1 + t / 10, "potential": lambda x, t: np.sin(3 * t) * np.exp(-x * x)}
    equation = sc.equation("gpe", **given | dict(parameters))
    options = {"t_end": 0.5, "dt": 0.04, "save_every": 0.25, "sample_every": 0.1, "backend": "reference"} | options
    grid = grid or sc.Grid((128,), 10, 0.5)
    return sc.solve(equation, grid, lambda x: np.exp(-((x - shift) ** 2) / 2), output=output, **options)


def assert_same(result, expected):
    xr.testing.assert_allclose(result, expected, rtol=0, atol=1e-12)
    assert (result.attrs["status"], result.attrs["t_end"]) == ("finished", expected.attrs["t_end"])


def exit_code(function, *arguments):
    process = PROCESSES.Process(target=function, args=arguments)
    process.start()
    process.join(120)
    return process.exitcode


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def stopped(path, at=0.35, **options):
    def mass(u, t):
        if t > at:
            raise RuntimeError("stop")
        return 0

    with pytest.raises(RuntimeError, match="stop"):
        run(path, observe=mass, **options)


ZERO = {"mass": lambda u: 0}  # what `stopped` observes


def die_at_change(count, path, options):
    """SIGKILL just before the count-th change to the file system."""
    changes = itertools.count(1)

    def audit(event, arguments):
        changing = event in ("os.rename", "os.remove", "os.rmdir", "os.link", "os.mkdir")
        if changing and str(path.parent) in str(arguments[0]) and next(changes) == count:
            os.kill(os.getpid(), signal.SIGKILL)

    checkpoints.INTERVAL = checkpoints.RESPITE = 0
    sys.addaudithook(audit)
    run(path, **options)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["fresh", "resume", "overwrite"])
def test_a_run_killed_before_any_change_to_its_files_resumes_to_the_unbroken_one(tmp_path, mode):
    options = {"t_end": 0.2, "save_every": 0.1, "dt": 0.07, "sample_every": 0.07}
    options["parameters"] = {"gamma": 1.1, "potential": None}
    expected = run(**options)
    for count in itertools.count(1):
        path = tmp_path / str(count) / "out.nc"
        path.parent.mkdir()
        before = None if mode == "fresh" else run(path, **options | {"t_end": 0.1})
        code = exit_code(die_at_change, count, path, options | ({} if mode == "fresh" else {mode: True}))
        if path.exists():  # whatever bears the name is a whole result, the old or the new
            with xr.open_dataset(path) as plain:
                assert plain.time[-1] == plain.attrs["t_end"]
        else:
            assert before is None
        result = run(path, resume=True, **options)
        assert_same(result.sel(sample_time=expected.sample_time), expected)
        if code == 0:
            break
        assert code == -signal.SIGKILL
        assert names(path.parent) == ["out.nc"]
    assert count > 10


def signalled(number, path):
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def mass(u, t):
        if t == 0.3:
            os.kill(os.getpid(), number)
        return 0

    try:
        run(path, observe=mass)
    except KeyboardInterrupt as error:
        sys.exit(130 if "t = 0.3 " in error.__notes__[0] else 1)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_ctrl_c_and_sigterm_write_a_checkpoint_and_exit(tmp_path, number, code):
    path = tmp_path / "out.nc"
    assert exit_code(signalled, number, path) == code
    with pytest.raises(sc.InputError, match="unfinished"):
        sc.load(path)
    kept = sc.load(path, unfinished=True)
    assert (kept.attrs["status"], kept.time.values.tolist(), kept.sample_time[-1]) == ("unfinished", [0, 0.25], 0.3)
    assert_same(run(path, resume=True, observe=ZERO), run(observe=ZERO))


@pytest.mark.slow
def test_the_clock_makes_checkpoints_between_saves(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "INTERVAL", 0)
    monkeypatch.setattr(checkpoints, "RESPITE", 0)
    stopped(tmp_path / "out.nc", save_every=None)
    times = []
    run(tmp_path / "out.nc", resume=True, save_every=None, observe={"mass": lambda u, t: times.append(t) or 0})
    assert times == [0, 0.4, 0.5]


def on_a_small_disk(size, path):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    try:
        run(path, save_every=0.01)
    except OSError as error:
        sys.exit(28 if "full" in str(error) else 1)


@pytest.mark.slow
@pytest.mark.parametrize("size", [5_000, 80_000], ids=["at the start", "at the assembly"])
def test_a_write_that_fails_loses_nothing(tmp_path, size):
    assert exit_code(on_a_small_disk, size, tmp_path / "out.nc") == 28
    assert not (tmp_path / "out.nc").exists()
    assert_same(run(tmp_path / "out.nc", save_every=0.01, resume=True), run(save_every=0.01))


@pytest.mark.slow
def test_a_finished_run_extends_again_and_again(tmp_path):
    first = run(tmp_path / "out.nc")
    assert_same(run(tmp_path / "out.nc", resume=True), first)
    for end in (1, 1.5):
        assert_same(run(tmp_path / "out.nc", resume=True, t_end=end, save_at=[0.9]), run(t_end=end, save_at=[0.9]))
    assert names(tmp_path) == ["out.nc"]


def test_a_real_field_resumes_on_the_default_backend(tmp_path):
    def solve(**options):
        grid, kramers = sc.Grid((48, 45), 8), sc.equation("kramers")
        initial = np.exp(-sum((x - 0.5) ** 2 for x in grid.mesh()) / 2)
        return sc.solve(kramers, grid, initial, dt=0.1, save_every=0.2, sample_every=0.1, **options)

    solve(t_end=0.2, output=tmp_path / "out.nc")
    result = solve(t_end=0.4, output=tmp_path / "out.nc", resume=True)
    assert result.u.dtype == float
    assert_same(result, solve(t_end=0.4))


@pytest.mark.slow
def test_with_tol_a_resumed_or_extended_run_is_the_unbroken_one(tmp_path):
    options = {"dt": None, "tol": 1e-5, "parameters": {"gamma": 1, "potential": None}}
    stopped(tmp_path / "out.nc", **options)
    for end in (0.5, 1):
        result = run(tmp_path / "out.nc", resume=True, observe=ZERO, t_end=end, **options)
        expected = run(observe=ZERO, t_end=end, **options)
        assert_same(result, expected)
        assert result.attrs["error_estimate"] == expected.attrs["error_estimate"]


def test_a_wrap_before_the_checkpoint_is_still_reported_after_it(tmp_path):
    def solve(t_end):  # the packet touches the edge near t = π/2, and is well inside from 2.9 to 3.2
        return sc.solve(
            sc.equation("gpe", beta=0), sc.Grid((96,), 9), lambda x: np.exp(-x * x / 2 + 4.0j * x),
            t_end=t_end, dt=0.1, output=tmp_path / "out.nc", resume=True,
        )  # fmt: skip

    with pytest.warns(sc.ResolutionWarning):
        solve(2.9)
    with pytest.warns(sc.ResolutionWarning, match=r"edge of the box from t = [01]\."):
        result = solve(3.2)
    assert result.edge_fraction.sel(sample_time=slice(3, None)).max() < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"parameters": {"beta": 2 + 1e-12}}, "beta was 2.0"),
        ({"parameters": {"gamma": lambda t: 1 + t / 10 + 1e-9 * (t > 0.4)}}, "gamma"),
        ({"parameters": {"potential": lambda x, t: np.sin(3 * t) * np.exp(-((x - 1e-9) ** 2))}}, "potential"),
        ({"parameters": {"potential": None}}, "potential"),
        ({"shift": 1 + 1e-9}, "initial"),
        ({"grid": sc.Grid((128,), 10.1, 0.5)}, "grid"),
        ({"dt": 0.05}, "dt"),
        ({"order": 4}, "order"),
        ({"method": "strang"}, "method"),
        ({"t_start": 0.1}, "t_start"),
        ({"t_end": 0.45}, "t_end"),
        ({"save_at": [0.11]}, "save_at"),
        ({"observe": None}, "observe"),
        ({"observe": {"mass": lambda u: 1}}, "mass"),
    ],
)
def test_another_case_is_not_resumed(tmp_path, change, named):
    stopped(tmp_path / "out.nc")
    with pytest.raises(sc.InputError, match=f"another case: .*{named}"):
        run(tmp_path / "out.nc", resume=True, **{"observe": ZERO} | change)
    assert sc.load(tmp_path / "out.nc", unfinished=True).sizes["time"] == 2


def test_the_same_values_in_another_spelling_are_the_same_case(tmp_path):
    (x,) = sc.Grid((128,), 10, 0.5).mesh()
    run(tmp_path / "out.nc", parameters={"potential": lambda x: 0.3 * np.cos(x)})
    same = {"potential": np.sin(x + np.pi / 2) * 3 / 10, "gamma": lambda t: (10 + t) / 10}
    assert run(tmp_path / "out.nc", parameters=same, resume=True, t_end=0.75, method="esqm").time[-1] == 0.75


@pytest.mark.slow
def test_nothing_is_replaced_unasked(tmp_path):
    path = tmp_path / "out.nc"
    stopped(path)
    with pytest.raises(sc.InputError, match="unfinished run"):
        run(path)
    path.write_text("precious")
    with pytest.raises(sc.InputError, match="move it away"):
        run(path, resume=True, observe=ZERO)
    assert path.read_text() == "precious"
    run(path, overwrite=True)
    with pytest.raises(sc.InputError, match="exists"):
        run(path)
    sc.save(sc.load(path).isel(time=[0]), path)
    with pytest.raises(sc.InputError, match="not as its run left it"):
        run(path, resume=True)

    other = tmp_path / "other.nc"
    with pytest.raises(FileExistsError):
        run(other, observe={"a": lambda u, t: t and other.write_text("precious")})
    assert other.read_text() == "precious"


def test_an_overwrite_that_fails_leaves_the_old_result(tmp_path):
    old = run(tmp_path / "out.nc")
    stopped(tmp_path / "out.nc", overwrite=True, shift=0)
    with pytest.warns(UserWarning, match="earlier result"):
        xr.testing.assert_identical(sc.load(tmp_path / "out.nc"), old)


@pytest.mark.slow
def test_a_damaged_checkpoint_is_named_and_can_be_dropped(tmp_path):
    stopped(tmp_path / "out.nc")
    part = tmp_path / "out.nc.parts" / "1.npz"
    part.write_bytes(part.read_bytes()[:-40])
    with pytest.raises(sc.InputError, match=r"1\.npz is damaged"):
        run(tmp_path / "out.nc", resume=True, observe=ZERO)
    part.unlink()
    assert_same(run(tmp_path / "out.nc", resume=True, observe=ZERO), run(observe=ZERO))


def hold(path, host, ready):
    socket.gethostname = lambda: host
    lock.HEARTBEAT = 0.02
    with lock.locked(path):
        ready.set()
        time.sleep(100)


@pytest.mark.slow
@pytest.mark.parametrize("elsewhere", [False, True], ids=["one host", "two hosts with separate system locks"])
def test_two_runs_cannot_write_one_file_but_a_killed_one_blocks_nothing(tmp_path, monkeypatch, elsewhere):
    ready = PROCESSES.Event()
    host = "another-host" if elsewhere else socket.gethostname()
    holder = PROCESSES.Process(target=hold, args=(tmp_path / "out.nc", host, ready))
    holder.start()
    try:
        assert ready.wait(60)
        if elsewhere:
            monkeypatch.setattr(lock, "_system_lock", lambda descriptor: True)
        (tmp_path / "link.nc").symlink_to("out.nc")
        with pytest.raises(sc.InputError, match=f"process {holder.pid} on {host}"):
            run(tmp_path / "link.nc", overwrite=True)
    finally:
        holder.kill()
        holder.join()
    monkeypatch.setattr(lock, "SILENCE", 0.1 if elsewhere else 1000)
    assert run(tmp_path / "out.nc", resume=True).attrs["status"] == "finished"


def test_a_run_that_lost_its_lock_writes_no_more(tmp_path):
    def steal(u, t):
        return t and (tmp_path / "out.nc.lock").write_text("another-host 1 word")

    with pytest.raises(OSError, match="taken over"):
        run(tmp_path / "out.nc", observe=steal)
    assert names(tmp_path / "out.nc.parts") == ["head.nc"]
    assert (tmp_path / "out.nc.lock").exists()
