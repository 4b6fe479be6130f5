"""Ensembles as pandas and xarray objects and as CSV."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

import numpy as np

from epiflux._base.checks import Array, as_flag
from epiflux._base.dates import moments_of
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._results.conversion import data_array
from epiflux._tasks.ensemble import statistics

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epiflux._tasks.ensemble.result import MemberResult

#: What netCDF refuses in a name: a slash, a sign at the start, a space at the end.
_NOT_FOR_NETCDF = re.compile(r"/|^\W|\s$")
_ARRAY_NAME = "ensemble"


class Rows(NamedTuple):
    """The second axis of a result: "time" or "statistic", and its labels."""

    name: str
    labels: Any


def _attributes(result: MemberResult) -> dict[Any, str]:
    return {"long_name": description} if (description := result._description()) else {}


def frame(result: MemberResult, leading: tuple[str, Any] | None, values: Array, dates: bool) -> pd.DataFrame:
    """A table of values ([leading,] row, group, output), which it takes over."""
    import pandas as pd

    rows = result._rows()
    if as_flag(dates, "dates"):
        if rows.name != "time" or result.start_date is None:
            raise InputError("dates is True, but only curves of a scenario with a start_date have dates")
        rows = Rows("date", moments_of(rows.labels, result.start_date))
    axes = dict([*([leading] if leading else []), rows, ("group", list(result.groups))])
    # Not from_product, which sorts the labels: unstack() would put "5-14" after "35-59".
    codes: Any = np.indices(values.shape[:-1], dtype=np.int32).reshape(len(axes), -1)
    index = pd.MultiIndex(list(axes.values()), list(codes), names=list(axes))
    columns = pd.Index(result.outputs, name="output")
    table = pd.DataFrame(values.reshape(len(index), -1), index, columns, copy=False)
    table.attrs = _attributes(result)
    return table


def _coordinate_name(name: str, taken: Container[str]) -> str:
    """A varied name as one that is free, and that netCDF can store."""
    name = _NOT_FOR_NETCDF.sub("_", name)
    while name in taken or name == _ARRAY_NAME:
        name = f"parameters.{name}"
    return name


def to_xarray(result: MemberResult) -> xr.DataArray:
    rows = result._rows()
    coordinates: dict[str, Any] = {
        "member": result.members,
        rows.name: rows.labels,
        "group": list(result.groups),
        "output": list(result.outputs),
    }
    dimensions = tuple(coordinates)
    coordinates["failed"] = ("member", result.failed)
    if rows.name == "time" and result.start_date is not None:
        coordinates["date"] = ("time", moments_of(rows.labels, result.start_date))
    # Names that need no change come first, so that no changed name takes their place.
    for name in sorted(parameters := result.parameters, key=lambda name: bool(_NOT_FOR_NETCDF.search(name))):
        draws = ("member", parameters[name].copy(), {"long_name": name})
        coordinates[_coordinate_name(name, coordinates)] = draws
    values = result.values.copy()
    return data_array(values, coordinates, dimensions, name=_ARRAY_NAME, attrs=_attributes(result))


def write_csv(result: MemberResult, file: PathLike | TextIO, quantiles: object) -> None:
    """Write every member, or the quantiles at some levels."""
    from epiflux._results import csv_writing as csv

    if quantiles is None:
        first, values = csv.number_axis("member", result.members.tolist()), result.values
    else:
        levels = statistics.as_levels(quantiles, "quantiles")
        values = statistics.quantiles(result.values, result._counted(), levels)
        # The file outlives any warning, so it says itself how many members it lacks.
        counts = f"{len(result) - len(result.failures)},{len(result.failures)}"
        cells = [f"{counts},{level}" for level in csv.number_axis("", levels.tolist()).cells]
        first = csv.Axis("members,failed,quantile", cells)
    rows = result._rows()
    second = csv.time_axis(rows.labels, result.start_date) if rows.name == "time" else csv.label_axis(*rows)
    columns = [name + csv.INCIDENCE_MARK * result._parts.is_incidence for name in result.outputs]
    csv.write_table(file, [first, second, csv.label_axis("group", result.groups)], columns, values)
