"""Datasets to NetCDF and back."""

import os

import xarray as xr

from splitcore.errors import InputError
from splitcore.machine import available_memory
from splitcore.storage.files import atomic, checked_path, writable_path
from splitcore.storage.netcdf import write
from splitcore.storage.unfinished import open_run

EAGER_SHARE = 0.25  # of the free memory; a larger field, read at once, would leave no room to compute with it


def save(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a Dataset to NetCDF, complex values included.

    Parameters
    ----------
    dataset : xarray.Dataset
        A result, a ground state, or any other Dataset.
    path : str or path
        The file. One that exists is replaced, once the new one is whole.

    Examples
    --------
    >>> import tempfile, xarray as xr, splitcore as sc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sc.save(xr.Dataset({"u": ("x1", [1 + 2j, 3j])}), f"{folder}/field.nc")
    ...     sc.load(f"{folder}/field.nc").u.values.tolist()
    [(1+2j), 3j]
    """
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"dataset must be an xarray.Dataset, not {type(dataset).__name__}; try .to_dataset()")
    with atomic(writable_path("path", path)) as temporary:
        write(dataset, temporary)


def load(path: str | os.PathLike[str], *, unfinished: bool = False) -> xr.Dataset:
    """Read a file that `save` or `solve` wrote.

    Parameters
    ----------
    path : str or path
        The file.
    unfinished : bool, default False
        Whether to return what a run that has not finished has saved so far. Otherwise such a run is refused.

    Returns
    -------
    xarray.Dataset
        What was written, bit for bit. A field too large for memory is read as it is indexed.

    Examples
    --------
    >>> import tempfile, numpy as np, splitcore as sc
    >>> free, grid = sc.equation("schrodinger"), sc.Grid((96,), radius=12)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = sc.solve(free, grid, lambda x: np.exp(-(x**2)), t_end=0.5, dt=0.1, output=f"{folder}/run.nc")
    ...     sc.load(f"{folder}/run.nc").time.values.tolist()
    [0.0, 0.5]
    """
    return open_run(checked_path("path", path), unfinished, eager=int(EAGER_SHARE * available_memory()))
