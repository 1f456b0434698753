"""`splitcore sweep`"""

from argparse import Namespace

from splitcore.cli.inputs import case_of, output_of
from splitcore.errors import InputError
from splitcore.sweeps.sweep import sweep


def execute(arguments: Namespace) -> None:
    case = case_of(arguments)
    if not case.sweep:
        raise InputError(f"{arguments.case} has no key 'sweep'; add one, as in sweep: {{equation.beta: [0, 10]}}")
    output = output_of(arguments, case)
    result = sweep(
        case,
        output,
        cores=arguments.cores,
        profile=arguments.profile,
        plugins=arguments.plugin,
        overwrite=arguments.overwrite,
        progress=arguments.progress,
    )
    sizes = " × ".join(f"{result.sizes[swept.name]} {swept.name}" for swept in case.sweep)
    print(f"swept {sizes}; written to {output}")
