"""Results as pandas and xarray objects, which own their values."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux._base.checks import as_flag
from epiflux._base.dates import moments_of
from epiflux._base.errors import InputError, optional_import

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epiflux._results.time_series import TimeSeries


def to_pandas(series: TimeSeries, dates: bool) -> pd.DataFrame:
    import pandas as pd

    when: Any = series.times
    if as_flag(dates, "dates"):
        if series.start_date is None:
            raise InputError("dates is True, but this result has no dates: give the run a start_date")
        when = moments_of(series.times, series.start_date)
    # Not from_product, which sorts the labels: unstack() would put "5-14" after "35-59".
    codes: Any = np.indices(series.values.shape[:2]).reshape(2, -1)
    index = pd.MultiIndex(
        [when, list(series.groups)], list(codes), names=["date" if dates else "time", "group"]
    )
    values = series.to_numpy().reshape(len(index), -1)
    return pd.DataFrame(values, index, pd.Index(series.compartments, name=series._noun), copy=False)


def data_array(*arguments: Any, **options: Any) -> xr.DataArray:
    """`xarray.DataArray`, or a message on how to install it."""
    xarray = optional_import("xarray", purpose="to_xarray")
    with warnings.catch_warnings():
        # Older xarray keeps all dates in nanoseconds, and says so.
        warnings.filterwarnings("ignore", "Converting non-nanosecond precision")
        array: xr.DataArray = xarray.DataArray(*arguments, **options)
    return array


def to_xarray(series: TimeSeries) -> xr.DataArray:
    coordinates: dict[str, Any] = {
        "time": series.times,
        "group": list(series.groups),
        series._noun: list(series.compartments),
    }
    dimensions = tuple(coordinates)
    if series.start_date is not None:
        coordinates["date"] = ("time", moments_of(series.times, series.start_date))
    return data_array(series.to_numpy(), coordinates, dimensions, name=series._kind)
