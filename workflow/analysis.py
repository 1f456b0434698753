"""Small reductions of the data that figures and claims share, so that both show the same numbers."""

import json
from typing import Any

import numpy as np
import xarray as xr


def drift(series: xr.DataArray) -> xr.DataArray:
    """The relative error of a conserved quantity along `sample_time`."""
    return abs(series / series.isel(sample_time=0, drop=True) - 1)


def change(series: xr.DataArray) -> xr.DataArray:
    """The absolute error, for a conserved quantity that may be zero."""
    return abs(series - series.isel(sample_time=0, drop=True))


def peak(values: xr.DataArray) -> float:
    """The largest magnitude; NaN if there is any, where xarray's `max` would skip it."""
    return float(np.abs(values.values).max())


def order(errors: xr.DataArray, along: str = "dt") -> float:
    """The slope on logarithmic axes."""
    return _slope(np.log(errors[along].values), errors.values)


def rate(series: xr.DataArray, start: float, end: float) -> float:
    """The exponential rate between two times."""
    window = series.sel(sample_time=slice(start, end))
    return _slope(window.sample_time.values, window.values)


def _slope(x: np.ndarray, values: np.ndarray) -> float:
    if len(x) < 2 or not (values > 0).all():
        return np.nan
    return float(np.polyfit(x, np.log(values), 1)[0])


def growth(series: xr.DataArray) -> float:
    """The peak of the last fifth of a run over that of the first: about 1 if bounded, about 5 if linear."""
    fifth = max(2, series.sizes["sample_time"] // 5)
    return peak(series.tail(sample_time=fifth)) / (peak(series.head(sample_time=fifth)) or np.nan)


def period_defect(series: xr.DataArray, period: float) -> xr.DataArray:
    """f(t + period) − f(t), at the times t for which both were sampled."""
    t = series.sample_time
    return series.assign_coords(sample_time=(t - period).round(9)) - series.assign_coords(sample_time=t.round(9))


def settings(run: xr.Dataset) -> dict[str, Any]:
    """Those with which the run was made."""
    return dict(json.loads(run.attrs["run_settings"]))


def best_times(race: xr.Dataset) -> xr.DataArray:
    """Other work on the machine can only add time, so the best repeat is the fairest."""
    return race.cpu_time.min("repeat")
