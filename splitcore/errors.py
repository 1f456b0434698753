"""Errors and warnings, and the checks of plain arguments that raise them."""

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

INNER_PACKAGES = ("splitcore", "contextlib", "pydantic")  # ours, and those through which it calls itself


class InputError(ValueError):
    """Bad input. The message names the argument, the cause and the remedy.

    Examples
    --------
    >>> import splitcore as sc
    >>> try:
    ...     sc.equation("gpe", beta=1, omgea=0.5)
    ... except sc.InputError as error:
    ...     print(error)
    gpe has no parameter 'omgea'; did you mean 'omega'?
    """


class NotApplicable(InputError):
    """Raised by a method that does not fit a symbol; the message completes "it does not apply: …".

    The engine then tries the next method, or tells the user which ones do apply.

    Examples
    --------
    >>> import splitcore as sc
    >>> from splitcore.plugin import NotApplicable, Symbol
    >>> x, xi = Symbol.variables(1)
    >>> try:
    ...     sc.method("esqm").split(xi[0] ** 2)
    ... except NotApplicable as reason:
    ...     print(reason)
    the symbol damps or diffuses, so it is not a Hamiltonian
    """


class ResolutionWarning(UserWarning):
    """The step is too long, or the grid too small or too coarse, so the result may be wrong.

    The message names the cause and the remedy. The result keeps it in `attrs["resolution"]`.

    Examples
    --------
    >>> import warnings, numpy as np, splitcore as sc
    >>> free, small = sc.equation("schrodinger"), sc.Grid((64,), radius=6)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:  # the packet spreads beyond the box
    ...     run = sc.solve(free, small, lambda x: np.exp(-(x**2)), t_end=5, dt=0.1)
    >>> caught[0].category is sc.ResolutionWarning
    True
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning that points at the caller's own line, however deep in the package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in INNER_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(wrong: object, known: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest right one, or all of them."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(wrong).lower(), names, n=1)
    if close:
        return f"did you mean {names[close[0]]!r}?"
    return f"choose from {', '.join(sorted(names.values()))}" if names else "there are none"


def _scalar(value: Any) -> Any:
    """Unwrap arrays without axes, such as `run.time[-1]`."""
    return np.asarray(value).item() if getattr(value, "shape", None) == () else value


def finite_number(name: str, value: Any) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, not {value!r}")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}")
    return number


def time_step(value: Any) -> float:
    if isinstance(value, complex | np.complexfloating) and value.imag:
        raise InputError(
            f"dt must be real, not {value!r}. For the lowest state, to which imaginary time leads, use ground_state "
            "(in a case file, `initial: ground_state`)"
        )
    return positive_number("dt", value)


def whole_number(name: str, value: Any, least: int) -> int:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)
