"""`splitcore sweep`"""

from argparse import Namespace

from splitcore.cli.inputs import case_of, output_of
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
        overwrite=arguments.overwrite,
        progress=arguments.progress,
    )
    sizes = " × ".join(f"{result.sizes[name]} {name}" for name in result.attrs["swept"].split())
    print(f"swept {sizes}; written to {output}")
