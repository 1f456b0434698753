"""What a sweep does to the files that it finds, and what it leaves behind."""

import os
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr
from test_sweeps import CASE, assert_classical, jobs, sweep  # noqa: F401 (a fixture)

import splitcore as sc
from splitcore.cases.case import parse_case
from splitcore.cli.main import main
from splitcore.storage.netcdf import write
from splitcore.sweeps import sweep as sweeps
from splitcore.sweeps.gather import Summary, gathered

pytestmark = pytest.mark.usefixtures("jobs")

DATA = Path(__file__).with_name("data")
TWO, THREE = "{equation.gamma: [1, 1.2]}", "{equation.gamma: [1, 1.2, 0.9]}"


def snapshot(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in [folder, *folder.rglob("*")]
    }


def assert_refused(folder, cause, values, case=CASE):
    before = snapshot(folder)
    with pytest.raises(sc.InputError, match=f"{cause}.*--overwrite"):
        sweep(folder, values, case)
    assert snapshot(folder) == before


@pytest.mark.slow
def test_attributes_that_the_user_added_are_kept(tmp_path):
    result = sweep(tmp_path, TWO).assign_attrs(note="for figure 3", checked=True)
    result.final_mass.attrs["units"] = "atoms"
    result.gamma.attrs["long_name"] = "trap frequency"
    result.u.attrs["note"] = "not normalised"
    sc.save(result, tmp_path / "out.nc")
    again = sweep(tmp_path, THREE)
    assert again.sizes["gamma"] == 3
    assert "0.9" in again.attrs["case"]
    assert (again.attrs["note"], again.attrs["checked"]) == ("for figure 3", True)
    assert all(again[name].attrs == result[name].attrs for name in ("final_mass", "gamma", "u"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda result: result.assign(fit=result.final_mass * 2), "'fit'"),
        (lambda result: result.assign_coords(period=2 * np.pi / result.gamma), "'period'"),
        (lambda result: result.assign(u=result.u * 1j), "'u'"),
        (lambda result: result.assign(mass=result.mass.where(result.sample_time < 1)), "'mass'"),
        (lambda result: result.assign_coords(gamma=result.gamma * 50), "'gamma'"),
        (lambda result: result.isel(gamma=[1]), "edited"),
    ],
)
def test_values_that_the_user_added_or_changed_are_not_dropped(tmp_path, edit, cause):
    sc.save(edit(sweep(tmp_path, TWO)), tmp_path / "out.nc")
    assert_refused(tmp_path, cause, THREE)


@pytest.mark.slow
def test_a_group_that_the_user_added_is_not_dropped(tmp_path):
    sweep(tmp_path, TWO)
    xr.Dataset({"slope": 2.0}).to_netcdf(tmp_path / "out.nc", mode="a", group="fits")
    assert_refused(tmp_path, "'fits'", THREE)


@pytest.mark.slow
def test_one_changed_value_of_a_large_field_is_noticed(tmp_path):
    case = CASE.replace("[64]", "[65536]") + "save_every: 0.25\nobserve: [mass]\n"
    sweep(tmp_path, TWO, case)
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        file["u"][-1, -1, -1, 0] = 7
    assert_refused(tmp_path, "'u'", TWO, case)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "then", "case", "cause"),
    [
        (THREE, TWO, CASE, "lacks 1 of its 3 points"),
        (TWO, TWO, CASE.replace("beta: 0", "beta: 1"), "another sweep"),
        ("{t_end: [1]}", "{t_end: [1, 2]}", CASE, "holds the fields"),
    ],
    ids=["a value removed", "another case", "fields that no longer stack"],
)
def test_a_sweep_that_would_hold_less_needs_overwrite(tmp_path, first, then, case, cause):
    sweep(tmp_path, first)
    assert_refused(tmp_path, cause, then, case)
    assert sweep(tmp_path, then, case, overwrite=True).attrs["case"] == f"{case}sweep: {then}"


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_text("cut short")])
def test_the_only_copy_of_a_point_is_not_replaced(tmp_path, spoil):
    spoil(tmp_path / sweep(tmp_path, TWO).result_file[1].item())
    assert_refused(tmp_path, "only copy", TWO)


def test_a_file_that_is_no_sweep_is_not_replaced(tmp_path):
    (tmp_path / "out.nc").write_text("precious")
    assert_refused(tmp_path, "another result", TWO)
    shutil.copy(DATA / "result-1.nc", tmp_path / "out.nc")
    assert_refused(tmp_path, "another result", TWO)


@pytest.mark.slow
def test_an_unfinished_run_goes_only_with_overwrite(tmp_path):
    shutil.copytree(DATA / "checkpoint-1.nc.parts", tmp_path / "out.nc.parts")
    assert_refused(tmp_path, "unfinished", TWO)
    sweep(tmp_path, TWO, overwrite=True)
    assert_classical(sc.load(tmp_path / "out.nc", unfinished=True))


@pytest.mark.slow
@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("stage", ["run_jobs", "write"])
def test_a_file_that_is_saved_while_the_sweep_runs_is_not_replaced(tmp_path, monkeypatch, stage, overwrite):
    mine, original = sweep(tmp_path, TWO).assign(fit=1.5), getattr(sweeps, stage)

    def meanwhile(*arguments):
        original(*arguments)
        sc.save(mine, tmp_path / "out.nc")

    monkeypatch.setattr(sweeps, stage, meanwhile)
    with pytest.raises(sc.InputError, match=r"'fit'|was changed"):
        sweep(tmp_path, THREE, overwrite=overwrite)
    assert sc.load(tmp_path / "out.nc").identical(mine)


def test_a_point_that_failed_joins_the_others_without_overwrite(tmp_path, monkeypatch):
    run_jobs = sweeps.run_jobs
    with monkeypatch.context() as patch, pytest.raises(sweeps.PointsFailed, match="never started"):
        patch.setattr(sweeps, "run_jobs", lambda pending, *others: run_jobs(pending[:1]))
        sweep(tmp_path, "{t_end: [1, 2]}")
    result = sweep(tmp_path, "{t_end: [1, 2]}")
    assert result.attrs["status"] == "finished"
    assert abs(result.final_center - np.cos(result.t_end)).max() < 1e-9


@pytest.mark.slow
def test_overwrite_in_a_case_file_is_only_about_the_output_that_it_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.yaml").write_text(f"{CASE}output: named.nc\noverwrite: true\nsweep: {TWO}")
    for name in ("named.nc", "other.nc"):
        Path(name).write_text("precious")
    assert main(["sweep", "case.yaml", "-o", "other.nc"]) == 2
    assert main(["sweep", "case.yaml", "-o", "new.nc"]) == 0
    assert main(["sweep", "new.nc"]) == 2
    assert main(["sweep", "new.nc", "-o", "named.nc"]) == 2
    assert Path("named.nc").read_text() == Path("other.nc").read_text() == "precious"
    point = parse_case(sc.load(sc.load("new.nc").result_file[0].item()).attrs["case"], tmp_path)
    assert not point.options.keys() & {"output", "overwrite"}
    assert main(["sweep", "case.yaml"]) == 0
    assert_classical(sc.load("named.nc"))


@pytest.mark.slow
def test_a_sweep_neither_links_nor_replaces_or_deletes_what_it_has_open(tmp_path, monkeypatch):
    def as_on_windows(operation):
        def refusing(*paths, **options):
            held = {each.path for each in psutil.Process().open_files() if not each.path.endswith(".lock")}
            assert not held & set(map(str, paths))
            return operation(*paths, **options)

        return refusing

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, as_on_windows(getattr(os, name)))
    monkeypatch.delattr(os, "symlink")
    case = CASE.replace("[64]", "[65536]") + "save_every: 0.25\n"  # so large that it is read on demand
    sweep(tmp_path, "{equation.gamma: [1]}", case)
    assert_classical(sweep(tmp_path, TWO, case))


def test_points_with_times_of_their_own_take_room_in_proportion_to_their_number(tmp_path):
    def size(count):
        steps = np.linspace(0.009, 0.011, count)
        case = parse_case(f"{CASE}sweep: {{dt: {steps.tolist()}}}", tmp_path)
        results = [
            xr.Dataset({"energy": ("sample_time", np.cos(t))}, {"sample_time": t}) for t in np.outer(steps, range(100))
        ]
        write(gathered(case.sweep, [Summary(tmp_path, each, {}) for each in results]), tmp_path / f"{count}.nc")
        energy = sc.load(tmp_path / f"{count}.nc").energy
        assert energy.dims == ("dt", "sample_time")
        xr.testing.assert_equal(energy.isel(dt=7, drop=True).dropna("sample_time"), results[7].energy)
        return (tmp_path / f"{count}.nc").stat().st_size

    assert size(120) < 4 * size(40) < 1e6


def test_a_gathered_file_of_format_1_opens():
    result = sc.load(DATA / "sweep-1.nc")
    assert result.u.dims == ("gamma", "dt", "time", "x1")
    assert_classical(result)
    np.testing.assert_allclose(result.mass.sel(gamma=1.1, dt=0.5).dropna("sample_time"), [np.sqrt(np.pi)] * 3)
    np.testing.assert_allclose(result.final_center, np.cos(1.1), atol=1e-9)


def test_a_case_file_of_format_1_runs_and_gives_what_it_gave(tmp_path):
    assert main(["sweep", str(DATA / "sweep-1.yaml"), "-o", str(tmp_path / "sweep-1.nc")]) == 0
    then, now = sc.load(DATA / "sweep-1.nc"), sc.load(tmp_path / "sweep-1.nc")
    names = ["u", "mass", "center", "final_center", "result_file"]
    xr.testing.assert_allclose(now[names], then[names], atol=1e-12)


def test_a_sweep_of_format_1_takes_a_new_value_and_loses_its_link(tmp_path):
    shutil.copy(DATA / "sweep-1.nc", tmp_path)
    folder = shutil.copytree(DATA / "sweep-1.nc.points", tmp_path / "sweep-1.nc.points")
    kept = {path: path.read_bytes() for path in folder.iterdir()}
    (folder / "workflow").mkdir()
    (folder / "workflow" / "points").symlink_to(folder)
    (tmp_path / "case.yaml").write_text((DATA / "sweep-1.yaml").read_text().replace("[1.1]", "[1.1, 0.9]"))
    assert main(["sweep", str(tmp_path / "case.yaml"), "-o", str(tmp_path / "sweep-1.nc")]) == 0
    assert len(list(folder.glob("*.done"))) == 2
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert not (folder / "workflow" / "points").is_symlink()
    assert_classical(sc.load(tmp_path / "sweep-1.nc"))
