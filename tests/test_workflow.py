"""The paper's workflow in its quick configuration, run as an installed copy from a folder with a space in its name."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import splitcore as sc
from splitcore.machine import usable_cores
from splitcore_workflow import catalogue, costs, sources, tables, verdicts
from splitcore_workflow.verdicts import Claim, Finding, Verdict

ROOT = Path(__file__).parents[1]
QUICK = Path("results/quick")


def snakemake(snakefile, folder, *options, quick=True, **experiments):
    """The environment's programs are not on the PATH, and more cores are asked for than there are."""
    settings = folder / "settings.json"
    settings.write_text(json.dumps({"experiments": experiments}))
    command = [sys.executable, "-m", "snakemake", *options, "-s", snakefile, "--configfile", settings]
    command += ["--cores", str(4 * usable_cores()), "--config", f"quick={quick}"]
    environment = os.environ | {"PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )


def scheduled(result):
    """The rules in Snakemake's table of jobs."""
    assert "Job stats" in result.stdout, result.stdout
    return set(re.findall(r"(?m)^(\w+) +1$", result.stdout))


def rows(folder):
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@contextmanager
def edited(path, old, new):
    text, before = path.read_text(encoding="utf-8"), path.stat()
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    try:
        yield
    finally:
        path.write_text(text, encoding="utf-8")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture(scope="module")
def snakefile(tmp_path_factory):
    package = tmp_path_factory.mktemp("site packages") / "splitcore_workflow"
    shutil.copytree(catalogue.HERE, package, ignore=shutil.ignore_patterns("__pycache__"))
    return package / "Snakefile"


@pytest.fixture(scope="module")
def finished(snakefile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick run")
    before = sorted(snakefile.parent.rglob("*"))
    result = snakemake(snakefile, folder)
    assert result.returncode == 0, result.stdout[-5000:]
    assert sorted(snakefile.parent.rglob("*")) == before, "the installed copy may be read-only"
    (folder / "log").write_text(result.stdout, encoding="utf-8")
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
    for line in (finished / "log").read_text(encoding="utf-8").splitlines():
        if started := re.match(r"Job (\d+): (.*)", line):
            running[started[1]] = timed = started[2].endswith("cost.nc")
            timings += timed
            assert len(running) <= (1 if any(running.values()) else usable_cores())
        elif ended := re.match(r"Finished jobid: (\d+)", line):
            running.pop(ended[1], None)
    assert timings == 2


def test_a_changed_plot_setting_or_missing_file_reruns_only_what_depends_on_it(snakefile, again):
    experiments = snakefile.parent / "experiments"
    (again / QUICK / "data/fp/relaxation.nc").unlink()
    with (
        edited(experiments / "kfp/fig06_kfp_decay.py", "linewidth=0.7", "linewidth=2"),
        edited(experiments / "periodic3d/origin.py", "linewidth=0.5", "linewidth=2"),
        edited(experiments / "gpe_lattice/settings.yaml", "t_end: 4", "t_end: 5"),
    ):
        result = snakemake(snakefile, again, "--dry-run")
    assert scheduled(result) == {
        *("simulate_fp_relaxation", "fig03_fp_relaxation"),
        *("fig06_kfp_decay", "fig14_periodic_esqm", "fig15_periodic_strang"),
        *("simulate_gpe_lattice_printed", "simulate_gpe_lattice_wide", "fig12_lattice_density", "fig13_lattice_energy"),
        *("claims", "verdicts", "all"),
    }


def test_a_worse_verdict_fails_the_workflow_and_leaves_the_table(snakefile, again):
    narrow = {"setup": {"grid": {"radius": [np.pi, 3]}}}
    result = snakemake(snakefile, again, fp=narrow)
    assert result.returncode != 0
    assert scheduled(result) == {"simulate_fp_relaxation", "fig03_fp_relaxation", "claims", "verdicts", "all"}
    assert "fp.rate (figure 3) is not reproduced" in result.stdout
    (row,) = (row for row in rows(again / QUICK) if "entropy" in row["claim"])
    assert row["verdict"] == "not reproduced"
    assert "Worse than expected" in (again / QUICK / "claims.md").read_text(encoding="utf-8")
    assert len(list((again / QUICK / "figures").iterdir())) == 18
    assert not (again / QUICK / "data/verdicts.ok").exists()


def test_the_experiment_in_the_docs_is_added_without_touching_another(snakefile, again):
    section = (ROOT / "docs/paper.md").read_text(encoding="utf-8").split("## Adding an experiment")[1]
    folder = snakefile.parent / "experiments/packet"
    folder.mkdir()
    try:
        names = ["settings.yaml", "simulation.py", "fig19_swing.py", "claims.py"]
        for name, text in zip(names, re.findall(r"(?s)```\w+\n(.*?)```", section), strict=True):
            (folder / name).write_text(text, encoding="utf-8")
        result = snakemake(snakefile, again)
    finally:
        shutil.rmtree(folder)
    assert result.returncode == 0, result.stdout
    assert scheduled(result) == {"simulate_packet_swing", "fig19_swing", "claims", "verdicts", "all"}
    assert [row["verdict"] for row in rows(again / QUICK) if row["figure"] == "19"] == ["reproduced"]


def test_the_report_holds_the_figures_with_their_captions(snakefile, again):
    result = snakemake(snakefile, again, "--report", "report.html")
    assert result.returncode == 0, result.stdout
    report = (again / "report.html").read_text(encoding="utf-8")
    assert all(figure.name in report for figure in catalogue.load({}).figures)
    assert "Each panel has its own colour scale" in report


def test_a_fresh_clone_recomputes_everything_though_it_has_the_figures(tmp_path):
    plan = catalogue.load({})
    for path in (plan.page, plan.table, *map(plan.picture, plan.figures)):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / path)
    rules = scheduled(snakemake(ROOT / "Snakefile", tmp_path, "--dry-run", quick=False))
    assert sum(name.startswith("simulate_") for name in rules) == len(plan.runs)
    assert sum(name.startswith("fig") for name in rules) == 18


def test_simulations_depend_on_the_engine_and_plugins_but_not_on_plots():
    run = catalogue.load({}).experiments["fp"].runs["relaxation"]
    names = {"/".join(path.parts[-2:]) for path in sources.of_run(run)}
    assert {"fp/simulation.py", "methods/kinetic.py", "running/solve.py", "fused/backend.py"} <= names
    assert not [name for name in names if re.search(r"^(cli|plotting|cases|sweeps)/|fig\d|style|claims|kfp/", name)]


def test_a_larger_run_asks_for_more_memory_and_time():
    small, large = (
        catalogue.load({"quick": quick}).experiments["periodic3d"].runs["strang"] for quick in (True, False)
    )
    assert all(costs.of(small).resources()[key] < value for key, value in costs.of(large).resources().items())


def judged_after(change, folder):
    for path in (folder / QUICK).glob("data/*/*.nc"):
        sc.save(change(sc.load(path)), path)
    return tables.judged(catalogue.load({"quick": True}).outline(), list((folder / QUICK).glob("data/*/*.nc")))


def test_a_timing_is_reported_but_never_fails_the_workflow(again):
    def reversed_ranking(run):
        return run.assign(cpu_time=1 / run.cpu_time) if "cpu_time" in run else run

    chapters = judged_after(reversed_ranking, again)
    assert Verdict.NOT_REPRODUCED in [claim.verdict for each in chapters for claim in each.claims if claim.timing]
    assert tables.regressions(chapters) == ""


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_claim_holds_on_data_that_are_all_nan(again):
    chapters = judged_after(lambda run: run.map(lambda values: values * np.nan), again)
    held = [claim.key for each in chapters for claim in each.claims if claim.verdict is not Verdict.NOT_REPRODUCED]
    assert set(held) <= {"cut"}  # a statement about a coordinate


@pytest.mark.parametrize(
    ("check", "bar", "good", "bad"),
    [
        (verdicts.at_most, [1e-11], 9e-12, 2e-11),
        (verdicts.at_least, [2], 2, 1.9),
        (verdicts.between, [1e-5, 1e-3], 1e-4, 1.3e-3),
        (verdicts.near, [-1.99, 0.02], -2, -1.9),
        (verdicts.exactly, [15], 15, 18),
        (verdicts.of_order, [2], 2.1, 4),
    ],
)
def test_a_finding_holds_only_for_a_value_that_meets_its_bar(check, bar, good, bad):
    assert [check("value", value, *bar).holds for value in (good, bad, np.nan)] == [True, False, False]
    assert not (check("value", good, *bar) & check("value", bad, *bar)).holds


def test_a_verdict_follows_from_the_findings_and_regresses_only_for_the_worse():
    def claim(printed, corrected):
        return Claim("key", 1, "text", "paper", Finding("", printed), Finding("", corrected))

    ranked = [claim(True, False), claim(False, True), claim(False, False)]
    assert [each.verdict for each in ranked] == list(Verdict)
    assert [each.regressed(Verdict.CORRECTED) for each in ranked] == [False, False, True]
    assert [each.regressed(Verdict.REPRODUCED) for each in ranked] == [False, True, True]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"quik": True}, "quik"),
        ({"quick": "perhaps"}, "quick"),
        ({"experiments": {"kpf": {}}}, "no experiment 'kpf'"),
        ({"experiments": {"fp": {"setup": {"t_edn": 3}}}}, "did you mean 't_end'"),
        ({"experiments": {"kfp": {"runs": {"nose": {}}}}}, "did you mean 'noise'"),
        ({"experiments": {"kfp": {"runs": {"noise": {"seed": "often"}}}}}, "kfp/noise.*seed"),
        ({"experiments": {"fp": {"setup": {"grid": {"radius": -1}}}}}, "fp/relaxation.*radius"),
        ({"experiments": {"fp": {"setup": {"dt": 0}}}}, "fp/relaxation.*dt"),
        ({"experiments": {"fp": {"expected": {"rate": "fine"}}}}, "expected.rate"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_runs(config, message):
    with pytest.raises(sc.InputError, match=message):
        list(map(costs.of, catalogue.load(config).runs))
