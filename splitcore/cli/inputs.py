"""What the commands that take a case share: its plugins, its text and its output."""

from argparse import Namespace
from pathlib import Path

from splitcore.cases.case import Case, read_case
from splitcore.contracts.registry import register_file
from splitcore.errors import InputError
from splitcore.storage.files import checked_path


def case_of(arguments: Namespace) -> Case:
    """Plugin files come from the command line alone: a case file or a result never makes us run code."""
    for path in arguments.plugin:
        register_file(path)
    return read_case(arguments.case)


def output_of(arguments: Namespace, case: Case) -> Path:
    if arguments.output is None and case.origin is not None:
        raise InputError("to run a result again, name the new one with -o")
    output = arguments.output or case.options.get("output") or Path(arguments.case.stem + ".nc")
    path = checked_path("output", output)
    if case.origin is None and path.exists() and path.samefile(arguments.case):
        raise InputError(f"the output {output} is the case file itself; choose another name with -o")
    return Path(output)
