"""Print the lowest version that pyproject.toml allows of each package needed to build, run and test splitcore."""

import re
import tomllib
from pathlib import Path


def lowest(requirement: str) -> str:
    bound = re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)
    if bound is None:
        raise SystemExit(f"pyproject.toml: write {requirement!r} as name>=version, so that its bound can be tested")
    return f"{bound[1]}=={bound[2]}"


if __name__ == "__main__":
    settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    needed = settings["build-system"]["requires"] + project["dependencies"] + project["optional-dependencies"]["test"]
    print(*map(lowest, needed), sep="\n")
