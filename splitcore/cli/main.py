"""The entry point: dispatch a command, and turn what goes wrong into a message and an exit status."""

import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from splitcore.cli.arguments import parser

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # not every console has Greek letters
            stream.reconfigure(errors="backslashreplace")
    arguments = parser().parse_args(argv)
    if arguments.command is None:
        parser().print_help(sys.stderr)
        return BAD_INPUT
    try:
        with _interruptible(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _dispatch(arguments)
    except KeyboardInterrupt as error:
        return _report("interrupted", error, INTERRUPTED)


def _dispatch(arguments: Any) -> int:
    from splitcore.errors import InputError

    try:
        importlib.import_module(f"splitcore.cli.{arguments.module}").execute(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _report(f"error: {error}", error, BAD_INPUT)
    except BrokenPipeError:  # as in `splitcore list | head`; Python would complain once more on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except MemoryError as error:
        return _report("error: out of memory; use fewer points or a larger machine", error, FAILED)
    except (OSError, FloatingPointError, RuntimeError) as error:  # any other is a bug, and keeps its traceback
        return _report(f"error: {error}", error, FAILED)
    return DONE


@contextmanager
def _interruptible() -> Iterator[None]:
    """SIGTERM acts as Ctrl-C does; and so does SIGINT in a background job, which would ignore it."""
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _report(message: str, error: BaseException, status: int) -> int:
    print(f"splitcore: {message}", *getattr(error, "__notes__", []), sep="\n", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
    print(f"splitcore: {category.__name__}: {message}", file=sys.stderr)
