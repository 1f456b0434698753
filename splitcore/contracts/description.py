"""Parameters and settings in plain form: as a result records them, and as a repr shows them."""

import inspect
from typing import Any

import numpy as np

from splitcore.contracts.coefficients import TimeDependent
from splitcore.contracts.labelled import is_labelled
from splitcore.contracts.potentials import Spatial

LONGEST_LIST = 4096  # a larger array is recorded by its shape
LONGEST_SHOWN = 16  # entries, as in a 4 × 4 matrix; more would not fit a line


def described(value: Any) -> Any:
    """A setting as JSON can hold it."""
    if isinstance(value, TimeDependent | Spatial):
        return described(value.source)
    if is_labelled(value):
        return described(value.values)
    if isinstance(value, np.ndarray | np.generic):
        return described(value.tolist()) if value.size <= LONGEST_LIST else f"an array of shape {value.shape}"
    if isinstance(value, dict):
        return {str(key): described(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [described(entry) for entry in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if inspect.isroutine(value):
        return f"the function {value.__name__}"
    return f"a {type(value).__name__}" if " at 0x" in repr(value) else repr(value)


def shown(value: Any) -> str:
    """A parameter in a few characters: a function by its name, a formula by its text, a big array by its shape."""
    if isinstance(value, TimeDependent | Spatial):
        return shown(value.source)
    if isinstance(value, np.ndarray | np.generic) or (is_labelled(value) and hasattr(value, "shape")):
        if value.size > LONGEST_SHOWN:
            return f"<array of shape {value.shape}>"
        return shown(np.asarray(value).tolist())
    if isinstance(value, list | tuple):
        if len(value) > LONGEST_SHOWN:
            return f"<list of {len(value)}>"
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if callable(value):
        if isinstance(formula := getattr(value, "text", None), str):
            return repr(formula)
        return str(getattr(value, "__name__", f"<{type(value).__name__}>"))
    return repr(value)
