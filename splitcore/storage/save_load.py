"""Datasets to NetCDF and back."""

import os

import xarray as xr

from splitcore.errors import InputError
from splitcore.machine import available_memory
from splitcore.storage.files import atomic, checked_path, writable_path
from splitcore.storage.netcdf import write
from splitcore.storage.unfinished import open_run


def save(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a Dataset to NetCDF, complex values included. An existing file is replaced, once the new one is whole."""
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"dataset must be an xarray.Dataset, not {type(dataset).__name__}; try .to_dataset()")
    with atomic(writable_path("path", path)) as temporary:
        write(dataset, temporary)


def load(path: str | os.PathLike[str], *, unfinished: bool = False) -> xr.Dataset:
    """Read a file of `save` or `solve`. A field too large for memory is read as it is indexed.

    A run that has not finished is refused, unless `unfinished` asks for what it has saved so far.
    """
    return open_run(checked_path("path", path), unfinished, eager=available_memory() // 4)
