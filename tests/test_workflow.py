"""The paper's workflow in its quick configuration, run as an installed copy from a folder with a space in its name."""

import json
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from paper_workflow import QUICK, installed_snakefile, last_log, rows, scheduled, snakemake
from PIL import Image

import splitcore as sc
from splitcore.machine import usable_cores
from splitcore_workflow import catalogue, tables
from splitcore_workflow.verdicts import Verdict

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def snakefile(tmp_path_factory):
    return installed_snakefile(tmp_path_factory.mktemp("site packages"))


@pytest.fixture(scope="module")
def finished(snakefile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick run")
    before = sorted(snakefile.parent.rglob("*"))
    result = snakemake(snakefile, folder)
    assert result.returncode == 0, result.stdout[-5000:]
    assert sorted(snakefile.parent.rglob("*")) == before, "the installed copy may be read-only"
    (folder / "terminal").write_text(result.stdout, encoding="utf-8")
    return folder


@pytest.fixture
def again(finished, tmp_path):
    """A finished run that a test may change."""
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def test_the_quick_run_draws_all_18_figures_away_from_the_real_results(finished):
    pictures = sorted((finished / QUICK / "figures").iterdir())
    assert [picture.name[:6] for picture in pictures] == [f"fig{n:02}_" for n in range(1, 19)]
    for picture in pictures:
        assert np.asarray(Image.open(picture).convert("L")).std() > 10, picture.name
    assert [path.name for path in (finished / "results").iterdir()] == ["quick"]


def test_every_figure_is_shown_beside_its_claims(finished):
    table, page = rows(finished / QUICK), (finished / QUICK / "claims.md").read_text(encoding="utf-8")
    assert list(table[0]) == ["figure", "claim", "paper", "measured", "verdict", "note"]
    assert {int(row["figure"]) for row in table} == set(range(1, 19))
    sections = page.split("### Figure ")
    for row in table:
        section = sections[int(row["figure"])]
        assert row["claim"] in section
        assert (finished / QUICK / re.search(r"\((figures/.*)\)", section)[1]).is_file()


def test_the_data_describe_themselves_to_plain_xarray(finished):
    with xr.open_dataset(finished / QUICK / "data/magnetic2d/printed.nc") as run:
        settings = json.loads(run.attrs["run_settings"])
        assert settings["method"] == list(run.scheme.values)
        assert settings["grid"]["shape"] == [run.sizes["x1"], run.sizes["x2"]]
        assert "highest modes" in run.attrs["resolution_warnings"]
        assert run.mode_fraction.max() > 1e-7


def test_jobs_never_outnumber_the_cores_and_timings_run_alone(finished):
    running, timings = {}, 0
    for line in last_log(finished).splitlines():
        if started := re.match(r"Job (\d+): (.*)", line):
            running[started[1]] = timed = started[2].endswith("/cost")
            timings += timed
            assert len(running) <= (1 if any(running.values()) else usable_cores())
        elif ended := re.match(r"Finished jobid: (\d+)", line):
            running.pop(ended[1], None)
    assert timings == 2


def ending(folder):
    counts = Counter(row["verdict"] for row in rows(folder / QUICK))
    return [
        f"Claims: {counts['reproduced']} reproduced, {counts['reproduced with a stated correction']} reproduced with a "
        f"stated correction, {counts['not reproduced']} not reproduced.",
        f"Figures and claims: {(folder / QUICK / 'claims.md').resolve()}",
    ]


def test_the_terminal_shows_a_line_a_job_and_ends_with_the_verdicts(finished):
    lines, jobs = (finished / "terminal").read_text(encoding="utf-8").splitlines(), len(scheduled(last_log(finished)))
    progress = [re.match(r"\[ *(\d+)/(\d+)\] \w", line) for line in lines]
    assert [(int(each[1]), int(each[2])) for each in progress if each] == [(n + 1, jobs) for n in range(jobs)]
    assert len(lines) <= jobs + 10
    assert lines[-2:] == ending(finished)


def test_with_nothing_to_do_it_still_ends_with_the_verdicts(snakefile, again):
    lines = snakemake(snakefile, again).stdout.splitlines()
    assert lines[-3].startswith("Nothing to be done")
    assert lines[-2:] == ending(again)


def test_a_worse_verdict_fails_the_workflow_and_leaves_the_table(snakefile, again):
    narrow = {"setup": {"grid": {"radius": [np.pi, 3]}}}
    result = snakemake(snakefile, again, fp=narrow)
    assert result.returncode != 0
    assert scheduled(last_log(again)) == {"simulate_fp_relaxation", "fig03_fp_relaxation", "claims", "verdicts", "all"}
    assert "fp.rate (figure 3) is not reproduced" in result.stdout
    (row,) = (row for row in rows(again / QUICK) if "entropy" in row["claim"])
    assert row["verdict"] == "not reproduced"
    assert "Worse than expected" in (again / QUICK / "claims.md").read_text(encoding="utf-8")
    assert len(list((again / QUICK / "figures").iterdir())) == 18
    assert not (again / QUICK / "data/verdicts.ok").exists()


def test_the_report_holds_the_figures_with_their_captions(snakefile, again):
    result = snakemake(snakefile, again, "--report", "report.html")
    assert result.returncode == 0, result.stdout
    report = (again / "report.html").read_text(encoding="utf-8")
    assert all(figure.name in report for figure in catalogue.load({}).figures)
    assert "Each panel has its own colour scale" in report


def judged_after(change, folder):
    for path in (folder / QUICK).glob("data/*/*.nc"):
        sc.save(change(sc.load(path)), path)
    return tables.judged(catalogue.load({"quick": True}).whole.outline, list((folder / QUICK).glob("data/*/*.nc")))


def test_a_timing_is_reported_but_never_fails_the_workflow(again):
    def reversed_ranking(run):
        return run.assign(cpu_time=1 / run.cpu_time) if "cpu_time" in run else run

    chapters = judged_after(reversed_ranking, again)
    assert Verdict.NOT_REPRODUCED in [claim.verdict for each in chapters for claim in each.claims if claim.timing]
    assert tables.regressions(chapters) == ""


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_claim_holds_on_data_that_are_all_nan(again):
    chapters = judged_after(lambda run: run.map(lambda values: values * np.nan, keep_attrs=True), again)
    held = [claim.key for each in chapters for claim in each.claims if claim.verdict is not Verdict.NOT_REPRODUCED]
    assert set(held) <= {"cut"}  # a statement about a coordinate
