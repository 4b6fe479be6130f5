"""Labelled arrays for xarray, which is optional."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from epiflux._base.errors import optional_import

if TYPE_CHECKING:
    import xarray as xr


def data_array(*arguments: Any, **options: Any) -> xr.DataArray:
    """`xarray.DataArray`, or a message on how to install it."""
    xarray = optional_import("xarray", purpose="to_xarray")
    with warnings.catch_warnings():
        # Older xarray keeps all dates in nanoseconds, and says so.
        warnings.filterwarnings("ignore", "Converting non-nanosecond precision")
        array: xr.DataArray = xarray.DataArray(*arguments, **options)
    return array
