"""How a Dataset is laid out in NetCDF. docs/file-format.md describes it."""

import errno
import json
import math
import shutil
import threading
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from splitcore.arrays import Array
from splitcore.errors import InputError
from splitcore.machine import readable_bytes
from splitcore.storage.lazy import Key, on_demand
from splitcore.version import __version__

FORMAT = 1
FORMAT_KEY, WRITER_KEY, JSON_KEY = "splitcore_format_version", "splitcore_writer_version", "splitcore_json"
COMPLEX = "complex"  # the trailing dimension that holds the real and the imaginary part
SLAB = 2**22  # bytes: a larger variable is written in pieces, and can be read on demand

_LIBRARY = threading.RLock()  # the NetCDF library is not safe in threads


def write(dataset: xr.Dataset, path: Path) -> None:
    """Large variables go a slab at a time, so one that is read on demand is never in memory whole."""
    if COMPLEX in dataset.dims or COMPLEX in dataset.variables:
        raise InputError(f"the name {COMPLEX!r} is kept for the parts of complex values; rename it")
    large = {k: v.variable for k, v in dataset.data_vars.items() if v.nbytes > SLAB and v.dtype.kind in "fc"}
    small = xr.Dataset(
        {name: _encoded(dataset.variables[name]) for name in dataset.data_vars if name not in large},
        {name: _encoded(dataset.variables[name]) for name in dataset.coords},
        _encoded_attrs({**dataset.attrs, FORMAT_KEY: FORMAT, WRITER_KEY: __version__}),
    )
    with _LIBRARY:
        try:
            small.to_netcdf(path, engine="netcdf4")
            with netCDF4.Dataset(path, "a") as file:
                for name, variable in large.items():
                    _write_large(file, str(name), variable)
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(f"the dataset does not fit NetCDF: {error}") from error
        except (RuntimeError, PermissionError) as error:  # how the library reports any write that fails
            free = readable_bytes(shutil.disk_usage(path.parent).free)
            reason = f"writing in {path.parent} failed ({error}); is the disk or the quota full? {free} is free"
            raise OSError(errno.EIO, reason) from error


def read(path: Path, eager: int = SLAB) -> xr.Dataset:
    """A variable of more than `eager` bytes is read on demand. It holds the file open, so outlives its replacement."""
    if not path.is_file():
        raise InputError(f"there is no file {path}; check the path")
    with _LIBRARY:
        try:
            file = netCDF4.Dataset(path, keepweakref=True)  # so that it closes as soon as nothing needs it
            try:
                dataset, in_use = _read(file, path, eager)
            except BaseException:
                file.close()
                raise
        except (OSError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"{path} cannot be read ({reason}): it is not a NetCDF file, or it was cut short or damaged; "
                "copy it or compute it again"
            ) from error
        if not in_use:
            file.close()
    return dataset


def require_known_format(path: Path, version: Any, known: int) -> None:
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} was not written by splitcore; read other NetCDF files with xarray.open_dataset")
    if version > known:
        raise InputError(f"{path} has format {version}, and this splitcore reads up to {known}; upgrade splitcore")


def _read(file: netCDF4.Dataset, path: Path, eager: int) -> tuple[xr.Dataset, bool]:
    require_known_format(path, getattr(file, FORMAT_KEY, None), FORMAT)
    stored = xr.open_dataset(xr.backends.NetCDF4DataStore(file), cache=False)
    large = {name for name, each in stored.data_vars.items() if each.nbytes > eager and each.dtype.kind == "f"}
    variables = {name: _decoded(each, name in large) for name, each in stored.variables.items()}
    attrs = {key: value for key, value in _decoded_attrs(stored.attrs).items() if key not in (FORMAT_KEY, WRITER_KEY)}
    data, coords = ({name: variables[name] for name in names} for names in (stored.data_vars, stored.coords))
    return xr.Dataset(data, coords, attrs), bool(large)


def _as_pairs(values: Array) -> Array:
    return values[..., None].view(values.real.dtype) if np.iscomplexobj(values) else values


def _stored_dims(variable: xr.Variable) -> tuple[Hashable, ...]:
    return (*variable.dims, COMPLEX) if variable.dtype.kind == "c" else variable.dims


def _encoded(variable: xr.Variable) -> xr.Variable:
    encoding: dict[str, Any] = {"_FillValue": None} if variable.dtype.kind in "fc" else {}
    if variable.dtype.kind in "UO":  # strings of variable length crash the library when a file is open twice
        encoding["dtype"] = "S1"
    return xr.Variable(_stored_dims(variable), _as_pairs(variable.values), _encoded_attrs(variable.attrs), encoding)


def _decoded(stored: xr.Variable, lazy: bool) -> xr.Variable:
    paired = stored.dims[-1:] == (COMPLEX,)
    rank, dtype = stored.ndim - paired, np.result_type(stored.dtype, np.complex64) if paired else stored.dtype

    def values(key: Key) -> Array:
        with _LIBRARY:
            array = stored[key].values
        if array.dtype == object:
            return array.astype(str)
        return np.ascontiguousarray(array).view(dtype)[..., 0] if paired else array

    data = on_demand(stored.shape[:rank], dtype, values) if lazy else values((slice(None),) * rank)
    return xr.Variable(stored.dims[:rank], data, _decoded_attrs(stored.attrs))


def _write_large(file: netCDF4.Dataset, name: str, variable: xr.Variable) -> None:
    dims = [str(dim) for dim in _stored_dims(variable)]
    for dim, size in zip(dims, (*variable.shape, 2), strict=False):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    target = file.createVariable(name, np.finfo(variable.dtype).dtype, dims, fill_value=False, contiguous=True)
    target.setncatts(_encoded_attrs(variable.attrs))
    for key in _slabs(variable):
        target[key] = _as_pairs(variable[key].values)


def _slabs(variable: xr.Variable) -> Iterator[Key]:
    """Pieces of about SLAB bytes. One field of several is never cut, since a checkpoint is read whole."""
    sizes = [math.prod(variable.shape[j + 1 :]) * variable.dtype.itemsize for j in range(variable.ndim)]
    axis = next(j for j, size in enumerate(sizes) if size <= SLAB or variable.dims[j] == "time")
    count = max(1, SLAB // sizes[axis])
    for outer in np.ndindex(variable.shape[:axis]):
        for start in range(0, variable.shape[axis], count):
            yield (*outer, slice(start, min(start + count, variable.shape[axis])))


def _fits_attribute(value: Any) -> bool:
    if isinstance(value, str):
        return "\0" not in value
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.size > 1 and value.dtype.kind in "iuf"
    return isinstance(value, float | np.floating | np.integer) or (type(value) is int and abs(value) < 2**63)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"an attribute holds {value!r:.60}, which NetCDF cannot; use text, real numbers, lists or dicts")


def _encoded_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """What NetCDF has no type for (True, None, a list, a dict) is kept as JSON; text is kept as plain characters."""
    names = [name for name, value in attrs.items() if not _fits_attribute(value)]
    encoded = {**attrs, **{name: json.dumps(attrs[name], default=_plain) for name in names}}
    if names:
        encoded[JSON_KEY] = json.dumps(names)
    return {name: value.encode() if isinstance(value, str) and value else value for name, value in encoded.items()}


def _decoded_attrs(stored: Mapping[Any, Any]) -> dict[str, Any]:
    attrs = {name: value.item() if isinstance(value, np.generic) else value for name, value in stored.items()}
    names = json.loads(attrs.pop(JSON_KEY, "[]"))
    return attrs | {name: json.loads(attrs[name]) for name in names}
