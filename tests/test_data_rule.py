"""The rule for files, tested by force: every command is stopped at each of its file operations in turn.

An interrupt and a failure are raised in place of the operation. What a kill would leave is the folder as it stands
at that moment, so a copy is taken; test_resume.py kills real processes too.
"""

import contextlib
import errno
import itertools
import os
import re
import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import splitcore as sc
from splitcore.cli.main import main
from splitcore.storage import library
from splitcore.storage.lock import locked

CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link", "os.symlink", "os.truncate", "shutil.copyfile"}
RUN = """\
equation: {name: gpe, beta: 1}
grid: {shape: [48], radius: 7.5, center: 0.2}
initial: exp(-(x - 0.5)^2 / 2)
backend: reference
dt: 0.01
observe: [mass]
sample_every: 0.01
save_every: 0.01
"""
GROUND_STATE = (
    "equation: {name: gpe, beta: 0}\ngrid: {shape: [48], radius: 7.5}\ninitial: {ground_state: {guess: exp(-x^2/2)}}\n"
)
CASES = {
    "short.yaml": RUN + "t_end: 0.01",
    "long.yaml": RUN + "t_end: 0.02",
    "ground.yaml": GROUND_STATE,
    "one.yaml": RUN + "t_end: 0.01\nsweep: {equation.beta: [1]}",
    "two.yaml": RUN + "t_end: 0.01\nsweep: {equation.beta: [1, 2]}",
}
# What is done beforehand, the command that is stopped, and the one that must then finish its work.
COMMANDS = {
    "run": ([], "run long.yaml", "run long.yaml --resume"),
    "extension": (["run short.yaml"], "run long.yaml --resume", "run long.yaml --resume"),
    "overwrite": (["run ground.yaml"], "run long.yaml --overwrite", "run long.yaml --overwrite"),
    "ground state": (["run short.yaml"], "run ground.yaml --overwrite", "run ground.yaml --overwrite"),
    "sweep": (["sweep two.yaml", "sweep one.yaml --overwrite"], "sweep two.yaml", "sweep two.yaml"),
}

listeners = []


def audit(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and not isinstance(arguments[0], int)
    is_a_change = writes or event in CHANGES or event == "test.write"
    if listeners and is_a_change and not re.search("__pycache__|matplotlib|/dev/null", str(arguments[0])):
        listener = listeners.pop()  # it may use files itself
        try:
            listener(event, arguments)
        finally:
            listeners.append(listener)


sys.addaudithook(audit)


@contextlib.contextmanager
def at_each_file_operation(listener):
    """Python reports most of them. The others are those of the NetCDF library and the writes to a descriptor."""

    def reported(function, is_a_write=lambda *arguments: True):
        def call(*arguments, **options):
            if is_a_write(*arguments):
                sys.audit("test.write", arguments[0])
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "write"):
            patch.setattr(os, name, reported(getattr(os, name)))
        patch.setattr(library, "_by_name", reported(library._by_name, lambda path, mode: mode != "r"))
        listeners.append(listener)
        try:
            yield
        finally:
            listeners.clear()


def splitcore(command, folder):
    with contextlib.chdir(folder):
        return main([*command.split(), *([] if "explain" in command or "-o" in command.split() else ["-o", "out.nc"])])


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def prepared(folder, commands=()):
    folder.mkdir()
    for name, text in CASES.items():
        (folder / name).write_text(text)
    (folder / "notes.txt").write_text("precious")
    assert [splitcore(command, folder) for command in commands] == [0] * len(commands)
    return folder


def assert_nothing_lost(folder, before, expected, finish):
    after = contents(folder)
    kept = [name for name in before if name.endswith((".nc", ".yaml", "notes.txt")) and name != "out.nc"]
    assert [name for name in kept if after.get(name) != before[name]] == []
    if after.get("out.nc") != before.get("out.nc"):
        with xr.open_dataset(folder / "out.nc") as plain:  # it is the whole new result
            np.testing.assert_allclose(plain.u.values.view(complex)[..., 0], expected.u, rtol=0, atol=1e-12)
    assert splitcore(finish, folder) == 0
    np.testing.assert_allclose(sc.load(folder / "out.nc").u, expected.u, rtol=0, atol=1e-12)
    assert not (folder / "out.nc.parts").exists()


@pytest.fixture(scope="module", params=COMMANDS)
def scene(request, tmp_path_factory):
    """A folder as it is before the command, the command, the one that finishes it, and the result."""
    beforehand, command, finish = COMMANDS[request.param]
    start = prepared(tmp_path_factory.mktemp("scene") / "start", beforehand)
    unbroken = shutil.copytree(start, start.with_name("unbroken"))
    assert splitcore(command, unbroken) == 0
    return start, command, finish, sc.load(unbroken / "out.nc")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["kill", "interrupt", "failure"])
def test_a_command_stopped_at_any_file_operation_loses_nothing_and_can_be_finished(scene, fault, tmp_path):
    start, command, finish, expected = scene
    before = contents(start)
    stopped = _killed(start, command, tmp_path) if fault == "kill" else _raised(start, command, fault, tmp_path)
    assert len(stopped) >= 7
    for folder in stopped:
        assert_nothing_lost(folder, before, expected, finish)


def _killed(start, command, tmp_path):
    folder, copies = shutil.copytree(start, tmp_path / "live"), []
    users = {path.stat().st_ino for path in folder.rglob("*") if path.suffix in (".nc", ".yaml")}

    def copy(event, arguments):
        if event in ("open", "os.truncate", "test.write") and not isinstance(arguments[0], int):
            assert not (Path(arguments[0]).exists() and Path(arguments[0]).stat().st_ino in users)
        copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))

    with contextlib.ExitStack() as held, at_each_file_operation(copy):
        for path in folder.glob("*.nc"):  # so that no new file gets the inode of one that was replaced
            held.enter_context(path.open("rb"))
        assert splitcore(command, folder) == 0
    return copies


def _raised(start, command, fault, tmp_path):
    folders = []
    for target in itertools.count():
        folder, count = shutil.copytree(start, tmp_path / str(target)), itertools.count()

        def stop(event, arguments, count=count, target=target):
            if next(count) == target:
                raise KeyboardInterrupt if fault == "interrupt" else OSError(errno.EIO, "Input/output error")

        with at_each_file_operation(stop):
            status = splitcore(command, folder)
        if next(count) <= target:
            return folders
        assert status == 130 if fault == "interrupt" else status in (0, 1)
        folders.append(folder)


@pytest.fixture
def folder(tmp_path):
    return prepared(tmp_path / "work")


def stop_before(name):
    """A listener that interrupts just before this file appears."""

    def stop(event, arguments):
        if event == "os.rename" and Path(arguments[1]).name == name:
            raise KeyboardInterrupt

    return stop


def interrupted(command, folder, at="2.npz"):
    """Leave an unfinished run."""
    with at_each_file_operation(stop_before(at)):
        assert splitcore(command, folder) == 130


def assert_refused_without_a_change(command, folder, cause, capsys):
    operations = []
    with at_each_file_operation(lambda *call: operations.append(call)):
        status = splitcore(command, folder)
    assert (status, operations) == (2, [])
    assert cause in capsys.readouterr().err


def test_checking_a_case_changes_nothing(folder, capsys):
    interrupted("run long.yaml", folder)
    (folder / "bad.yaml").write_text(CASES["long.yaml"].replace("exp(", "1/(x - 0.2) + exp("))
    assert_refused_without_a_change("run long.yaml", folder, "unfinished", capsys)
    assert_refused_without_a_change("run ground.yaml", folder, "unfinished", capsys)
    assert_refused_without_a_change("run bad.yaml --overwrite", folder, "at x1 = 0.2", capsys)
    before = contents(folder)
    assert splitcore("explain long.yaml", folder) == 0
    assert contents(folder) == before


def test_checkpoints_without_their_head_are_kept_and_the_head_is_named(folder, capsys):
    interrupted("run long.yaml", folder)
    (folder / "out.nc.parts/head.nc").rename(folder / "head.nc")
    for command in ("run long.yaml", "run long.yaml --resume", "run ground.yaml", "plot out.nc -o out.png"):
        assert_refused_without_a_change(command, folder, "head.nc is missing", capsys)
    (folder / "head.nc").rename(folder / "out.nc.parts/head.nc")
    assert splitcore("run long.yaml --resume", folder) == 0


@pytest.mark.parametrize("how", ["--resume", "--overwrite"])
@pytest.mark.parametrize("format_1", [False, True])
def test_a_resumed_run_replaces_only_the_file_that_it_set_out_to(folder, how, format_1, capsys):
    assert splitcore("run short.yaml", folder) == 0
    interrupted(f"run long.yaml {how}", folder, at="1.npz")
    if format_1:
        (folder / "out.nc.parts/may-replace").write_text("")
    (folder / "out.nc").rename(folder / "away.nc")
    assert splitcore("run ground.yaml -o ground.nc", folder) == 0
    (folder / "ground.nc").rename(folder / "out.nc")
    assert_refused_without_a_change("run long.yaml --resume", folder, "move it away", capsys)
    (folder / "away.nc").replace(folder / "out.nc")
    assert splitcore("run long.yaml --resume", folder) == 0


def test_a_search_for_a_ground_state_respects_the_lock(folder, capsys):
    with locked(folder / "out.nc"):
        assert splitcore("run ground.yaml --overwrite", folder) == 2
    assert "another run" in capsys.readouterr().err


def test_a_file_of_the_users_under_the_name_of_the_lock_is_left_alone(folder, capsys):
    (folder / "out.nc.lock").write_text("precious")
    assert_refused_without_a_change("run long.yaml", folder, "not a lock", capsys)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run short.yaml", "sweep one.yaml"])
def test_the_case_in_a_result_overwrites_nothing_but_a_case_file_does(folder, command, capsys):
    case = folder / command.split()[1]
    case.write_text(case.read_text() + "\noutput: notes.txt\noverwrite: true")
    assert splitcore(command, folder) == 0
    assert_refused_without_a_change("run out.nc -o notes.txt", folder, "exists", capsys)
    assert_refused_without_a_change(f"run {case.name} -o out.nc", folder, "exists", capsys)
    with contextlib.chdir(folder):
        assert main(["run", "out.nc"]) == 2
        assert (folder / "notes.txt").read_text() == "precious"
        assert main(["run", case.name]) == 0
    assert sc.load(folder / "notes.txt").attrs["status"] == "finished"


def solve(path, t_end, **options):
    equation, grid = sc.equation("gpe", beta=1), sc.Grid((64,), 8, 0.2)
    options = {"dt": 0.01, "save_every": 0.1, "backend": "reference", "resume": True} | options
    return sc.solve(equation, grid, lambda x: np.exp(-((x - 0.5) ** 2) / 2), t_end=t_end, output=path, **options)


def test_segments_beyond_a_gap_are_not_joined_on(tmp_path):
    path = tmp_path / "out.nc"
    solve(path, 0.1)
    with pytest.raises(KeyboardInterrupt), at_each_file_operation(stop_before("5.npz")):
        solve(path, 0.9)
    (tmp_path / "out.nc.parts/1.npz").unlink()
    assert solve(path, 0.2).time.values.tolist() == [0, 0.1, 0.2]


@pytest.mark.parametrize("step", [{}, {"dt": None, "tol": 1e-4}], ids=["dt", "tol"])
def test_an_extension_keeps_what_the_user_added_or_is_refused(tmp_path, step):
    path = tmp_path / "out.nc"
    result = solve(path, 0.1, **step).load().assign_attrs(sample="Rb-87", fit=[1, None], weights=np.arange(3.0))
    result["trap"], result.coords["shot"] = result.x1**2 / 2, 7
    for name in ("u", "mass", "time", "sample_time", "x1"):
        result[name].attrs["units"] = "µm"
    sc.save(result, path)
    longer = solve(path, 0.2, **step)
    assert (longer.attrs["sample"], longer.attrs["fit"], longer.attrs["t_end"]) == ("Rb-87", [1, None], 0.2)
    assert longer.attrs["weights"].tolist() == [0, 1, 2]
    xr.testing.assert_identical(longer.trap, result.trap)
    assert {longer[name].attrs["units"] for name in ("u", "mass", "time", "sample_time", "x1")} == {"µm"}

    for edited in (longer.assign(u=longer.u.where(longer.time < 0.2, 0)), longer.assign_coords(x1=2 * longer.x1)):
        sc.save(edited, path)
        with pytest.raises(sc.InputError, match="were edited"):
            solve(path, 0.3, **step)
    sc.save(longer.assign(peak=abs(longer.u).max("x1")), path)
    with pytest.raises(sc.InputError, match="would lose 'peak'"):
        solve(path, 0.3, **step)
    sc.save(longer, path)
    with netCDF4.Dataset(path, "a") as file:
        file.createGroup("analysis")
    with pytest.raises(sc.InputError, match="would lose 'analysis'"):
        solve(path, 0.3, **step)


def test_the_size_of_a_checkpoint_does_not_grow_with_the_number_of_saves(tmp_path):
    def size_of_a_segment(saves):
        def stop(u, t):
            if t > 0.003:
                raise KeyboardInterrupt
            return 0

        path = tmp_path / f"{saves}.nc"
        with pytest.raises(KeyboardInterrupt):
            solve(path, 1, save_at=np.arange(saves) / 1000, sample_every=0.001, observe=stop)
        return (tmp_path / f"{saves}.nc.parts/2.npz").stat().st_size

    assert size_of_a_segment(1000) < 1.1 * size_of_a_segment(10)


def test_damage_deep_in_a_checkpoint_is_found_before_any_step(tmp_path):
    def solve_on_a_fine_grid(observe):
        equation, grid = sc.equation("gpe", beta=0), sc.Grid((4096,), 8)
        options = {"t_end": 0.4, "dt": 0.1, "save_every": 0.1, "output": tmp_path / "out.nc", "resume": True}
        sc.solve(equation, grid, lambda x: np.exp(-(x**2) / 2), observe={"a": observe}, **options)

    with pytest.raises(ZeroDivisionError):
        solve_on_a_fine_grid(lambda u, t: 0 // (t < 0.25))
    content = bytearray((tmp_path / "out.nc.parts/1.npz").read_bytes())
    content[len(content) // 2] ^= 1
    (tmp_path / "out.nc.parts/1.npz").write_bytes(content)
    with pytest.raises(sc.InputError, match=r"1\.npz is damaged"):
        solve_on_a_fine_grid(lambda u, t: 0 // (t == 0))
