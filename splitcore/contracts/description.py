"""Parameters and settings in the plain form in which a result records them."""

import inspect
from typing import Any

import numpy as np

from splitcore.contracts.coefficients import TimeDependent
from splitcore.contracts.labelled import is_labelled
from splitcore.contracts.potentials import Spatial

LONGEST_LIST = 4096  # a larger array is recorded by its shape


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
