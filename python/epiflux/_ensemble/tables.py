"""Ensembles as pandas and xarray objects and as CSV."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

import numpy as np

from epiflux._checks import Array, as_flag
from epiflux._errors import InputError, optional_import
from epiflux._results.calendar import moments_of

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epiflux._ensemble.result import MemberResult
    from epiflux._files import PathLike
    from epiflux._results.csv_writing import Axis


class Rows(NamedTuple):
    """The second axis of a result: "time" or "statistic", and its labels."""

    name: str
    labels: Any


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
    return pd.DataFrame(values.reshape(len(index), -1), index, columns, copy=False)


def to_xarray(result: MemberResult) -> xr.DataArray:
    xarray = optional_import("xarray", purpose="to_xarray")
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
    for name, values in result.parameters.items():
        coordinates[f"parameters.{name}" if name in coordinates else name] = ("member", values.copy())
    array: xr.DataArray = xarray.DataArray(result.values.copy(), coordinates, dimensions, name="ensemble")
    return array


def _write(result: MemberResult, file: PathLike | TextIO, leading: Axis, values: Array) -> None:
    from epiflux._results.csv_writing import INCIDENCE_MARK, label_axis, time_axis, write_table

    rows = result._rows()
    second = time_axis(rows.labels, result.start_date) if rows.name == "time" else label_axis(*rows)
    columns = [name + INCIDENCE_MARK * result._parts.is_incidence for name in result.outputs]
    write_table(file, [leading, second, label_axis("group", result.groups)], columns, values)


def write_members(result: MemberResult, file: PathLike | TextIO) -> None:
    from epiflux._results.csv_writing import number_axis

    _write(result, file, number_axis("member", result.members.tolist()), result.values)


def write_quantiles(result: MemberResult, file: PathLike | TextIO, levels: Array, values: Array) -> None:
    from epiflux._results.csv_writing import Axis, number_axis

    # The file outlives any warning, so it says itself how many members it lacks.
    counts = f"{len(result) - len(result.failures)},{len(result.failures)}"
    cells = [f"{counts},{level}" for level in number_axis("", levels.tolist()).cells]
    _write(result, file, Axis("members,failed,quantile", cells), values)
