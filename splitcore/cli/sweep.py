"""`splitcore sweep`"""

from argparse import Namespace
from pathlib import Path

from splitcore.cases.case import Case
from splitcore.cli.inputs import case_of, output_of
from splitcore.storage.files import checked_path
from splitcore.sweeps.sweep import sweep


def execute(arguments: Namespace) -> None:
    case = case_of(arguments)
    output = output_of(arguments, case)
    result = sweep(
        case,
        output,
        cores=arguments.cores,
        profile=arguments.profile,
        plugins=arguments.plugin,
        overwrite=arguments.overwrite or _asks_to_replace(case, output),
        progress=arguments.progress,
    )
    sizes = " × ".join(f"{result.sizes[name]} {name}" for name in result.attrs["swept"].split())
    print(f"swept {sizes}; written to {output}")


def _asks_to_replace(case: Case, output: Path) -> bool:
    """A case file's `overwrite` is about the `output` that it names. A case read from a result has neither."""
    if not case.options.get("overwrite") or "output" not in case.options:
        return False
    return checked_path("output", case.options["output"]) == checked_path("output", output)
