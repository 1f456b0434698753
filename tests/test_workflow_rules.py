"""What the workflow would run, and with which commands and resources. Nothing is simulated here."""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from paper_workflow import QUICK, ROOT, copy_package, edited, scheduled, snakemake

import splitcore as sc
from splitcore.cli import reproduce
from splitcore_workflow import catalogue, costs, sources

pytestmark = pytest.mark.slow
CATALOGUE = catalogue.load({"quick": True})


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A copy of the sources, with empty results that Snakemake has recorded as up to date."""
    folder = tmp_path_factory.mktemp("clone")
    for name in ("splitcore", "plugins", "workflow"):
        copy_package(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    whole = CATALOGUE.whole
    for path in (*whole.data, *whole.pictures, whole.page, whole.table, whole.regressions, whole.stamp):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).touch()
    result = snakemake(folder / "Snakefile", folder, "--touch", "--forceall")
    assert result.returncode == 0, result.stdout
    return folder


def would_run(clone):
    return scheduled(snakemake(clone / "Snakefile", clone, "--dry-run").stdout)


def changed(clone, code):
    """The clone's copy of the file that defines `code`, with a line more."""
    return edited(clone / Path(inspect.getfile(code)).relative_to(ROOT), "\n", "\n# changed\n")


def all_of(*experiments):
    chosen = [CATALOGUE.experiments[name] for name in experiments]
    runs = {f"simulate_{each.name}_{run}" for each in chosen for run in each.runs}
    return runs | {figure.name for each in chosen for figure in each.figures} | {"claims", "verdicts", "paper"}


def test_a_change_to_the_solver_reruns_everything(clone):
    with changed(clone, sc.solve):
        assert would_run(clone) == all_of(*CATALOGUE.experiments)


def test_a_changed_equation_or_search_reruns_only_the_experiments_that_use_it(clone):
    with changed(clone, sc.ground_state), edited(clone / "plugins/equations/kfp.py", "\n", "\n# changed\n"):
        assert would_run(clone) == all_of("kfp", "gpe_shifted", "gpe_lattice")


def test_the_command_line_and_a_new_date_rerun_nothing(clone):
    with changed(clone, reproduce), edited(clone / "workflow/runs.py", "\n", "\n"):
        assert would_run(clone) == set()


def test_a_changed_plot_setting_or_claim_reruns_only_what_depends_on_it(clone):
    experiments = clone / "workflow/experiments"
    with (
        edited(experiments / "kfp/fig06_kfp_decay.py", "linewidth=0.7", "linewidth=2"),
        edited(experiments / "periodic3d/origin.py", "linewidth=0.5", "linewidth=2"),
        edited(experiments / "gpe_lattice/settings.yaml", "t_end: 4", "t_end: 5"),
        edited(experiments / "fp/claims.py", "-1.99", "-2"),
    ):
        assert would_run(clone) == {
            *("fig06_kfp_decay", "fig14_periodic_esqm", "fig15_periodic_strang"),
            *("simulate_gpe_lattice_printed", "simulate_gpe_lattice_wide"),
            *("fig12_lattice_density", "fig13_lattice_energy", "claims", "verdicts", "paper"),
        }


def test_a_changed_source_reruns_even_without_snakemakes_records(clone, tmp_path):
    bare = Path(shutil.copytree(clone, tmp_path / "bare", ignore=shutil.ignore_patterns(".snakemake")))
    with edited(bare / "plugins/equations/kfp.py", "\n", "\n# changed\n"):
        assert would_run(bare) == all_of("kfp")


def test_the_sources_of_a_run_are_all_the_modules_that_it_loads(tmp_path):
    run = CATALOGUE.experiments["fp"].runs["relaxation"]
    code = (
        "import sys; from splitcore_workflow.runs import Simulation, execute;"
        "execute(Simulation.model_validate_json(sys.stdin.read()), 'out.nc');"
        "print(*(each.__file__ for name, each in sys.modules.items() if name.startswith('splitcore')), sep='\\n')"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], input=run.model_dump_json(), cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert set(map(Path, result.stdout.splitlines())) <= set(sources.of_run(run))


def test_a_fresh_clone_recomputes_everything_though_it_has_the_figures(tmp_path):
    paper = catalogue.load({})
    for path in (paper.whole.page, paper.whole.table, *paper.whole.pictures):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / path)
    result = snakemake(ROOT / "Snakefile", tmp_path, "--dry-run", quick=False)
    assert scheduled(result.stdout) == all_of(*paper.experiments)


def test_no_command_holds_what_cmd_exe_would_take_for_its_own(tmp_path):
    """It splits a line at | and &, expands % and !, knows no single quotes, and takes 8191 characters."""
    result = snakemake(ROOT / "Snakefile", tmp_path, "all", *CATALOGUE.experiments, "--dry-run", "--printshellcmds")
    commands = [line.removeprefix("Shell command: ") for line in result.stdout.splitlines() if "launch.py" in line]
    assert len(commands) == len(CATALOGUE.runs) + len(CATALOGUE.figures) + 2 * len(CATALOGUE.judgements)
    for command in commands:
        arguments = command.partition("launch.py")[2].lstrip("'\"")
        assert not set(arguments) & set("|&<>^%!'\"()\n")
        assert len(command) <= 8191


@pytest.mark.skipif(os.name == "nt", reason="the executor needs a POSIX shell")
def test_on_a_cluster_a_timing_asks_for_one_core_and_every_job_for_minutes(clone, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    folder = Path(shutil.copytree(clone, tmp_path / "cluster"))
    asked = tmp_path / "asked"
    refuse = f"echo {{threads}} {{resources.cpus}} {{resources.runtime}} >> {shlex.quote(str(asked))}; false"
    targets = [str(QUICK / "data/transport3d/cost.nc"), str(QUICK / "figures/fig03_fp_relaxation.png")]
    options = ["--force", "--keep-going", "--jobs", "2", "--executor", "cluster-generic"]
    result = snakemake(folder / "Snakefile", folder, *targets, *options, "--cluster-generic-submit-cmd", refuse)
    requests = [re.findall(r"\d+", line) for line in asked.read_text().splitlines()]
    assert len(requests) == 2, result.stdout
    for threads, cpus, minutes in requests:
        assert (threads, cpus) == ("1", "1")
        assert 5 <= int(minutes) < 60


def test_a_larger_run_asks_for_more_memory_and_time():
    small, large = (
        costs.of(paper.experiments["periodic3d"].runs["strang"]) for paper in (CATALOGUE, catalogue.load({}))
    )
    assert small.memory < large.memory
    assert small.seconds < large.seconds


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
