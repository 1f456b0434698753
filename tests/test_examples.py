"""Every example, and the code of the tutorial, runs as printed and makes its picture."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from splitcore.cli.main import main

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def assert_is_a_picture(name):
    pixels = plt.imread(name)[..., :3]
    assert np.ptp(pixels, axis=2).max() > 0.3, "nothing is drawn in colour"


def run_commands(line):
    for command in line.split("&&"):
        program, *arguments = shlex.split(command, comments=True)
        assert (program, main(arguments)) == ("splitcore", 0), command


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_a_script_makes_its_picture(script):
    runpy.run_path(str(script), run_name="__main__")
    assert_is_a_picture(f"{script.stem}.png")


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(ROOT.glob("examples/*.yaml")), ids=lambda path: path.name)
def test_the_commands_at_the_head_of_a_case_file_make_its_picture(case):
    shutil.copy(case, ".")
    commands = re.findall(r"(?m)^#\s+(splitcore .*)", case.read_text(encoding="utf-8"))
    for line in commands or [f"splitcore run {case.name} && splitcore plot {case.stem}.nc"]:
        run_commands(line)
    assert_is_a_picture(f"{case.stem}.png")


@pytest.mark.slow
def test_the_tutorial_runs_as_printed():
    """A block that opens with `# name.yaml` is saved under that name."""
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    names = {}
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if saved := re.match(r"# (\w+\.yaml)\n", code):
            Path(saved[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in re.findall(r"(?m)^splitcore .*", code):
                run_commands(line)
    pictures = set(re.findall(r"\w+\.png", text))
    assert pictures
    for name in pictures:
        assert_is_a_picture(name)
