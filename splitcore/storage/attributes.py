"""Attributes in NetCDF, stored so that they come back as they were and change no value."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from splitcore.errors import InputError

JSON_KEY = "splitcore_json"
LITERAL = "splitcore_literal_"
"""Put before the name of an attribute that a reader would take as an order to change the values."""

PACKING = ("scale_factor", "add_offset", "missing_value")
ORDERS_TO_A_READER = {*PACKING, "calendar", "coordinates", "bounds", "dtype", "least_significant_digit"}
RESERVED_BY_HDF5 = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}


def encoded_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """What NetCDF has no type for (True, None, a list, a dict) is kept as JSON; text is kept as plain characters."""
    stored = {LITERAL + name if _is_an_order(name, value) else name: value for name, value in attrs.items()}
    as_json = [name for name, value in stored.items() if not _fits_netcdf(value)]
    if as_json:
        stored |= {name: json.dumps(stored[name], default=_plain) for name in as_json}
        stored[JSON_KEY] = json.dumps(as_json)
    return {name: value.encode() if isinstance(value, str) and value else value for name, value in stored.items()}


def decoded_attrs(stored: Mapping[Any, Any]) -> dict[str, Any]:
    attrs = {name: value.item() if isinstance(value, np.generic) else value for name, value in stored.items()}
    as_json = json.loads(attrs.pop(JSON_KEY, "[]"))
    attrs |= {name: json.loads(attrs[name]) for name in as_json if name in attrs}
    return {name.removeprefix(LITERAL): value for name, value in attrs.items()}


def _is_an_order(name: str, value: Any) -> bool:
    if name == "units":
        return isinstance(value, str) and "since" in value  # it would be read as a date
    return name in ORDERS_TO_A_READER or name in RESERVED_BY_HDF5 or name.startswith(("_", LITERAL, JSON_KEY))


def _fits_netcdf(value: Any) -> bool:
    if isinstance(value, str):
        return not any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in set(value))
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.size > 1 and value.dtype.kind in "iuf"
    return isinstance(value, float | np.floating | np.integer) or (type(value) is int and abs(value) < 2**63)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"an attribute holds {value!r:.60}, which NetCDF cannot; use text, real numbers, lists or dicts")
