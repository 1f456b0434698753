"""The file that a repeated sweep would replace. It may, unasked, only if the new file holds all that this one does."""

import math
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from splitcore.cases import document
from splitcore.cases.case import CASE_ATTRIBUTE
from splitcore.cases.sweep import read_sweep
from splitcore.errors import InputError
from splitcore.storage.netcdf import PIECE_BYTES, groups_in, read
from splitcore.storage.unfinished import is_unfinished, require_head
from splitcore.sweeps.gather import Outcome, gathered, summarise
from splitcore.sweeps.points import Point


class Stamp(NamedTuple):
    """What changes when a file is edited or replaced."""

    inode: int
    size: int
    modified: int


class EarlierSweep:
    """What is at the output. Making one refuses the sweep if it would lose something, and changes nothing on disk."""

    def __init__(self, path: Path, points: Sequence[Point], overwrite: bool) -> None:
        self._path, self._points = path, {point.result: point for point in points}
        self._examine(overwrite)

    def carried_into(self, result: xr.Dataset) -> xr.Dataset:
        """The new file, with the attributes that the user gave the earlier one."""
        if _stamp(self._path) != self._stamp:  # a sweep may take days, during which the user works with the file
            self._examine(overwrite=False)  # it was another file that was to be overwritten
        if lost := [name for name in self._variable_attrs if name not in result.variables]:
            raise self._refusal(f"holds {_listed(lost)}, which the new points cannot be gathered into")
        result = result.assign_attrs(self._attrs | result.attrs)
        for name, attrs in self._variable_attrs.items():
            result.variables[name].attrs.update(attrs)
        return result

    def confirm(self) -> None:
        if _stamp(self._path) != self._stamp:
            raise InputError(f"{self._path} was changed while the points were gathered; repeat the command")

    def _examine(self, overwrite: bool) -> None:
        self._stamp = _stamp(self._path)
        self._attrs: dict[Hashable, Any] = {}
        self._variable_attrs: dict[Hashable, dict[Any, Any]] = {}
        if overwrite:
            return
        require_head(self._path)
        if is_unfinished(self._path):
            raise self._refusal("is the output of a run that is unfinished")
        if self._stamp is None:
            return
        try:
            old = read(self._path)
            sweep = read_sweep(document.load(old.attrs[CASE_ATTRIBUTE])["sweep"])
            names, errors = (list(map(str, old[column].values.flat)) for column in ("result_file", "error"))
        except (InputError, KeyError):
            raise self._refusal("holds another result") from None
        if groups := groups_in(self._path):
            raise self._refusal(f"holds the group {_listed(groups)}, which a sweep does not write")
        if not any(names) or len(names) != math.prod(len(each.values) for each in sweep):
            raise self._refusal("holds a sweep that was edited")
        self._require_same_points([self._path.parent / name for name in names if name], "u" in old)
        outcomes = [self._summary(name) if name else error for name, error in zip(names, errors, strict=True)]
        again = gathered(sweep, outcomes).variables
        if own := [name for name, each in old.variables.items() if name not in again or not _same(each, again[name])]:
            raise self._refusal(
                f"holds {_listed(own)}, which its points do not give, so you may have added or edited it"
            )
        self._attrs = old.attrs
        self._variable_attrs = {name: each.attrs for name, each in old.variables.items()}

    def _require_same_points(self, results: list[Path], has_fields: bool) -> None:
        if others := [result for result in results if result not in self._points]:
            raise self._refusal(
                f"holds another sweep: this one lacks {len(others):,} of its {len(results):,} points, since a value "
                "was removed, a setting has changed or is spelt otherwise, the initial file or a plugin has changed, "
                "or the sweep was renamed"
            )
        layouts = {self._points[result].layout for result in results}
        if has_fields and (odd := [point for point in self._points.values() if point.layout not in layouts]):
            raise self._refusal(
                f"holds the fields, which cannot be gathered with those of {odd[0].label}, whose grid or saved times "
                "differ"
            )

    def _summary(self, name: str) -> Outcome:
        try:
            return summarise(self._path.parent / name)
        except InputError:
            raise self._refusal(f"holds the only copy of a point, since {name} is missing or damaged") from None

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._path} {reason}; move it away, choose another output, or replace it with --overwrite")


def _stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


def _same(one: xr.Variable, other: xr.Variable) -> bool:
    """Compared a piece at a time, since the fields need not fit in memory."""
    if (one.dims, one.shape) != (other.dims, other.shape):
        return False
    if one.nbytes <= PIECE_BYTES or one.ndim == 1:
        return np.array_equal(one.values, other.values, equal_nan=one.dtype.kind in "fc" and other.dtype.kind in "fc")
    count = max(1, PIECE_BYTES * len(one) // one.nbytes)
    pieces = [slice(k, k + count) if count > 1 else k for k in range(0, len(one), count)]
    return all(_same(one[piece], other[piece]) for piece in pieces)


def _listed(names: Sequence[Hashable]) -> str:
    return ", ".join(repr(str(name)) for name in names)
