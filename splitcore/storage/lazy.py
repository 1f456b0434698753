"""Arrays that xarray reads only when, and only where, they are indexed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from splitcore.arrays import Array

Key = tuple[int | slice, ...]


class _OnDemand(BackendArray):
    def __init__(self, shape: tuple[int, ...], dtype: Any, read: Callable[[Key], Array]) -> None:
        self.shape, self.dtype, self.read = shape, np.dtype(dtype), read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self.read)

    def __deepcopy__(self, memo: Any) -> "_OnDemand":
        return self

    def __reduce__(self) -> Any:
        """Another process cannot use our open files, so it is sent the values."""
        return indexing.NumpyIndexingAdapter, (self.read((slice(None),) * len(self.shape)),)


def on_demand(shape: tuple[int, ...], dtype: Any, read: Callable[[Key], Array]) -> Any:
    """Data for a Variable. `read` gets one integer or slice per axis."""
    array: Any = indexing.LazilyIndexedArray(_OnDemand(shape, dtype, read))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(array))


def stack(outer: tuple[int, ...], inner: tuple[int, ...], dtype: Any, item: Callable[..., Any]) -> Any:
    """Data of shape outer + inner. `item(*index)` gives one array of shape `inner`, which may itself be lazy."""

    def read(key: Key) -> Array:
        chosen = np.arange(np.prod(outer, dtype=int)).reshape(outer)[key[: len(outer)]]
        values = np.empty(np.broadcast_to(0, outer + inner)[key].shape, dtype)
        for place, flat in np.ndenumerate(chosen):
            values[place] = item(*map(int, np.unravel_index(flat, outer)))[key[len(outer) :]]
        return values

    return on_demand(outer + inner, dtype, read)
