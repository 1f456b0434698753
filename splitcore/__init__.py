"""Transport, kinetic and Schrödinger equations by exact splitting.

The public names are those below and those of `splitcore.plugin`. Every other module is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from splitcore.version import __version__

if TYPE_CHECKING:
    from splitcore.condensates.search import ground_state
    from splitcore.condensates.winding import vortices
    from splitcore.contracts.registry import equation, method
    from splitcore.errors import InputError, ResolutionWarning
    from splitcore.grid import Grid
    from splitcore.running.measure import measure
    from splitcore.running.solve import solve
    from splitcore.running.suggest import suggest_grid
    from splitcore.stepping.propagator import Propagator
    from splitcore.storage.netcdf import load, save

__all__ = [
    "Grid",
    "InputError",
    "Propagator",
    "ResolutionWarning",
    "__version__",
    "equation",
    "ground_state",
    "load",
    "measure",
    "method",
    "save",
    "solve",
    "suggest_grid",
    "vortices",
]

# Imported on first use, so that `splitcore --help` waits for no library, and a Propagator not for xarray.
_ON_FIRST_USE = {
    "Grid": "grid",
    "InputError": "errors",
    "ResolutionWarning": "errors",
    "Propagator": "stepping.propagator",
    "equation": "contracts.registry",
    "method": "contracts.registry",
    "ground_state": "condensates.search",
    "vortices": "condensates.winding",
    "measure": "running.measure",
    "solve": "running.solve",
    "suggest_grid": "running.suggest",
    "load": "storage.netcdf",
    "save": "storage.netcdf",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'splitcore' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"splitcore.{_ON_FIRST_USE[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
