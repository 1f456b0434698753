"""Folders, disks and systems on which files behave otherwise. The rules of Windows and of SMB are imitated."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import splitcore as sc
from splitcore.cli.main import main
from splitcore.storage import library, lock, netcdf

CASE = "equation: {name: gpe, beta: 0}\ngrid: {shape: [64], radius: 8}\ninitial: exp(-(x - 1)^2/2)\ndt: 0.1\n"


def solve(path, t_end=0.2, **options):
    equation, grid = sc.equation("gpe", beta=0), sc.Grid((64,), 8)
    options = {"dt": 0.1, "save_every": 0.1, "backend": "reference", "resume": True} | options
    return sc.solve(equation, grid, lambda x: np.exp(-((x - 1) ** 2) / 2), t_end=t_end, output=path, **options)


def assert_runs_and_extends(path):
    first = solve(path)
    longer = solve(path, 0.4)
    np.testing.assert_allclose(longer.center[:, 0], np.cos(longer.sample_time), atol=1e-10)
    xr.testing.assert_equal(first.u, longer.u[:3])
    assert [each.name for each in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("name", ["back\\slash", "données", os.fsdecode(b"donn\xe9es"), "a#b?[c] d", "http:"])
def test_a_folder_may_have_any_name(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / "back" / "slash").mkdir(parents=True)  # where the library would look
    assert_runs_and_extends(tmp_path / name / "out.nc")
    assert not any((tmp_path / "back" / "slash").iterdir())
    (tmp_path / name / "case.yaml").write_text(CASE + "t_end: 0.1\noutput: case.nc")
    assert main(["run", str(tmp_path / name / "case.yaml")]) == 0
    assert main(["run", str(tmp_path / name / "case.nc"), "-o", str(tmp_path / name / "again.nc")]) == 0


def test_a_case_may_name_its_output_from_the_home_folder_or_as_on_windows(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "cases" / "runs").mkdir(parents=True)
    for written, meant in {"~/out.nc": "out.nc", "runs\\out.nc": "cases/runs/out.nc"}.items():
        (tmp_path / "cases/case.yaml").write_text(f"{CASE}t_end: 0.1\noutput: {written}")
        assert main(["run", str(tmp_path / "cases/case.yaml")]) == 0
        assert (tmp_path / meant).is_file()


def test_a_name_that_is_too_long_is_said_to_be(tmp_path):
    for length in (250, 300):
        with pytest.raises(sc.InputError, match=r"longer than|too long"):
            solve(tmp_path / ("a" * length))


@pytest.fixture
def windows(monkeypatch):
    """An open file cannot be renamed, replaced or deleted; there are no links, no flock, and no accents for NetCDF."""

    def unless_open(change):
        def call(*paths, **options):
            process = psutil.Process()
            in_use = {each.path for each in (*process.open_files(), *process.memory_maps())}
            if in_use & {os.path.realpath(path) for path in paths}:
                raise PermissionError(errno.EACCES, "The process cannot access the file")
            return change(*paths, **options)

        return call

    def refuse(*arguments, **options):
        raise OSError(errno.EPERM, "A required privilege is not held")

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))
    for name in ("link", "symlink"):
        monkeypatch.setattr(os, name, refuse)
    by_name = library._by_name
    monkeypatch.setattr(library, "_by_name", lambda path, mode: by_name(path, mode) if str(path).isascii() else None)
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setattr(lock, "_stirs", lambda *arguments: pytest.fail("it waits for its own lock"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain", "José"])
def test_under_the_rules_of_windows_a_result_that_is_being_read_is_extended(tmp_path, name, windows, monkeypatch):
    monkeypatch.setattr(netcdf.read, "__defaults__", (0,))  # every variable is read on demand, so the file stays open
    (tmp_path / name).mkdir()
    assert_runs_and_extends(tmp_path / name / "out.nc")


@pytest.mark.slow
def test_without_a_system_lock_a_dead_owner_on_this_host_is_not_waited_for(tmp_path, windows):
    dead = subprocess.Popen([sys.executable, "-c", ""])
    dead.wait()
    (tmp_path / "out.nc.lock").write_text(f"{lock.socket.gethostname()} {dead.pid} word")
    assert_runs_and_extends(tmp_path / "out.nc")


def test_on_smb_a_lock_is_read_through_its_own_descriptor(tmp_path, monkeypatch):
    plain_open = Path.open

    def smb_open(path, *arguments, **options):
        if path.suffix == ".lock" and path.exists():
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", smb_open)
    assert_runs_and_extends(tmp_path / "out.nc")
    with lock.locked(tmp_path / "out.nc"), pytest.raises(sc.InputError, match="another run"):
        solve(tmp_path / "out.nc", 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["pass", "import netCDF4; netCDF4.Dataset('a', 'w', memory=0).close()"])
def test_a_file_is_read_where_hdf5_cannot_have_its_lock(tmp_path, first):
    solve(tmp_path / "out.nc")
    report = "print(sc.load(sys.argv[1]).u.shape, 'HDF5_USE_FILE_LOCKING' in os.environ)"
    script = f"{first}; import os, sys, splitcore as sc; {report}"
    with (tmp_path / "out.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "out.nc"], text=True)
    assert printed.strip() == "(3, 64) False"


def test_the_disk_is_blamed_only_when_it_is_full(tmp_path, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("NetCDF: HDF error")

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(xr.Dataset, "dump_to_store", fail)
    with pytest.raises(OSError, match="though there is room"):
        sc.save(xr.Dataset(), tmp_path / "a.nc")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"a\.nc could not be written: the disk is full"):
        sc.save(xr.Dataset(), tmp_path / "a.nc")
    assert not any(tmp_path.iterdir())


THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import numpy as np, xarray as xr, splitcore as sc
from splitcore.storage.netcdf import read

def work(k):
    for turn in range(25):
        path = Path(sys.argv[1], f"{k}.nc")
        sc.save(xr.Dataset({"u": ("x", np.full(100, k + 1j * turn))}), path)
        assert read(path, eager=0).u[3] == k + 1j * turn  # dropping it closes the file

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    list(pool.map(work, range(4)))
"""


@pytest.mark.slow
def test_threads_may_write_read_and_drop_results_at_once(tmp_path):
    assert subprocess.run([sys.executable, "-c", THREADS, tmp_path]).returncode == 0
