"""Adding an experiment with only docs/paper.md at hand."""

import re

import pytest
from paper_workflow import QUICK, ROOT, edited, installed_snakefile, last_log, rows, scheduled, snakemake

import splitcore as sc

pytestmark = pytest.mark.slow


@pytest.fixture
def packet(tmp_path):
    """The folder of the experiment in the docs."""
    section = (ROOT / "docs/paper.md").read_text(encoding="utf-8").split("## Adding an experiment")[1]
    folder = installed_snakefile(tmp_path).parent / "experiments/packet"
    folder.mkdir()
    for name, text in re.findall(r"(?ms)^`(\w+\.\w+)` .*?^```\w+\n(.*?)^```", section):
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def run(packet, *options):
    return snakemake(packet.parents[1] / "Snakefile", packet.parents[2], packet.name, *options)


def test_the_experiment_in_the_docs_is_judged_alone(packet, tmp_path):
    result = run(packet)
    assert result.returncode == 0, result.stdout
    jobs = {"simulate_packet_swing", "fig19_swing", "claims_packet", "verdicts_packet", "packet"}
    assert scheduled(last_log(tmp_path)) == jobs
    folder = tmp_path / QUICK / "data/packet"
    assert [row["verdict"] for row in rows(folder)] == ["reproduced"]
    assert list(sc.load(folder / "swing.nc").beta) == [0, 1]
    page = folder / "claims.md"
    assert (folder / re.search(r"!\[.*\]\((.*)\)", page.read_text(encoding="utf-8"))[1]).is_file()
    assert "Claims: 1 reproduced, 0 " in result.stdout
    assert result.stdout.rstrip().endswith(str(page.resolve()))


def test_a_task_may_give_a_required_parameter_itself_and_take_tol_and_vectors(packet, tmp_path):
    with (
        edited(packet / "settings.yaml", "{equation.beta: [0, 1]}", "{beta: [0, 1], equation.gamma: [[1], [2]]}"),
        edited(packet / "settings.yaml", "dt: 0.1", "tol: 1e-2"),
        edited(packet / "simulation.py", "dt: float", "beta: float, tol: float"),
        edited(packet / "simulation.py", "equation()", "equation(beta=beta)"),
        edited(packet / "simulation.py", "dt=dt", "tol=tol"),
    ):
        result = snakemake(packet.parents[1] / "Snakefile", tmp_path, "simulate_packet_swing")
    assert result.returncode == 0, result.stdout
    energy = sc.load(tmp_path / QUICK / "data/packet/swing.nc").energy.isel(sample_time=0).sel(beta=0)
    assert energy.sel(gamma="[2]") / energy.sel(gamma="[1]") == pytest.approx((0.25 + 3) / (0.25 + 0.75))
    assert "Claims:" not in result.stdout


def test_a_job_that_fails_shows_its_name_and_its_cause(packet):
    with edited(packet / "simulation.py", "t_end=t_end", "t_edn=t_end"):
        result = run(packet)
    assert result.returncode != 0
    assert "simulate_packet_swing" in result.stdout
    assert "t_edn" in result.stdout
    assert "Claims:" not in result.stdout
    assert len(result.stdout) < 6000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("equation.beta", "beta", "no setting 'beta'.*write equation.<name>"),
        ("equation.beta", "equation.betta", "packet/swing.*did you mean 'beta'"),
        ("  dt: 0.1", "  dt: 0.1\n  dt: 0.2", "'dt' is given twice"),
    ],
)
def test_a_slip_in_the_settings_is_named_before_anything_runs(packet, old, new, message):
    with edited(packet / "settings.yaml", old, new):
        result = run(packet, "--dry-run")
    assert result.returncode != 0
    assert re.search(message, result.stdout), result.stdout
