"""Tables of doses, in the forms in which users have them."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, check_keys, frozen, listing, show
from epiflux._base.dates import as_date, as_time_or_date, date_at, is_date
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._base.value import Value
from epiflux._labels.ages import is_total, parse_band
from epiflux._labels.containers import as_pandas, is_pandas
from epiflux._labels.labelled import as_by_group, for_groups
from epiflux._labels.matching import in_order, positions_of, unpack
from epiflux._readers.options import options_belong

if TYPE_CHECKING:
    import pandas as pd


Day: TypeAlias = int | datetime.date


class DoseTable(Value):
    """Doses or their running totals (day, group), with a row for every day from the day or date `start`."""

    start: Day
    values: Array

    def __init__(self, start: Day, values: Array) -> None:
        self._set(start=start, values=frozen(values))

    def daily(self, *, cumulative: bool) -> Array:
        """The doses of each day."""
        return np.diff(self.values, axis=0, prepend=0) if cumulative else self.values


Doses: TypeAlias = "npt.ArrayLike | pd.DataFrame | Mapping[Any, Any] | PathLike | DoseTable"


def check_span(days: int, groups: int, where: str) -> None:
    """Refuse more days than a table of doses may have."""
    if days > (most := min(limits.DOSE_DAYS, limits.DOSE_VALUES // groups)):
        raise InputError(
            f"{where}: {days:,} days lie between the first and last doses; the limit is {most:,}"
        )


def _as_day(value: Any, where: str) -> Day:
    # The keys of a file's table are always text.
    if isinstance(value, str) and value.removeprefix("-").isdecimal() and len(value) < 8:
        value = int(value)
    if is_date(value):
        return as_date(value, where)
    day = as_time_or_date(value, where) if isinstance(value, numbers.Real | datetime.timedelta) else None
    if not isinstance(day, float) or not day.is_integer():
        raise InputError(f"{where} is {show(value)}; it must be a date or a whole number of days")
    return int(day)


def _rows(value: object, groups: Sequence[str], where: str) -> Array:
    values, axes = unpack(value, where, groups=groups)
    rows = in_order(as_array(values, where, low=0), axes[1:], groups, where)
    if rows.ndim == 1 and (len(groups) == 1 or not rows.size):
        rows = rows.reshape(-1, len(groups))
    if rows.ndim != 2 or rows.shape[1] != len(groups):
        raise InputError(
            f"{where} has the shape {rows.shape}; it must have a row for each day, and a column for each of "
            f"the {len(groups)} groups ({listing(groups)})"
        )
    return rows


def _on_days(labels: Iterable[object], rows: Array, where: str, cumulative: bool) -> DoseTable:
    """Rows for some days, in any order. The days between them have no doses."""
    days = [_as_day(label, f"a day of {where}") for label in labels]
    if not days:
        return DoseTable(0, rows)
    if len({isinstance(day, int) for day in days}) > 1:
        raise InputError(f"{where} has both dates and day numbers; give all its days one way")
    positions = np.array([day if isinstance(day, int) else day.toordinal() for day in days])
    positions -= positions.min()
    check_span(positions.max() + 1, rows.shape[1], where)
    if (repeated := np.bincount(positions)[positions] > 1).any():
        raise InputError(f"{where} has the day {days[repeated.argmax()]} twice; each day takes one row")
    values = np.zeros((positions.max() + 1, rows.shape[1]))
    values[positions] = rows
    if cumulative:
        known = np.sort(positions)
        values = np.repeat(values[known], np.diff(known, append=len(values)), axis=0)
    return DoseTable(days[positions.argmin()], values)


def _from_pandas(table: Any, groups: Sequence[str], where: str, cumulative: bool) -> DoseTable:
    frame = table.to_frame(0) if table.ndim == 1 else table
    labels = list(map(str, frame.columns))
    is_lone = len(labels) == len(groups) == 1 and (parse_band(labels[0]) is None or is_total(groups[0]))
    if not is_lone:
        hint = f"{where} (days down the index, groups across the columns)"
        frame = frame.iloc[:, positions_of(labels, groups, hint)]
    if (missing := frame.isna().to_numpy()).any():
        row, column = np.argwhere(missing)[0]
        raise InputError(
            f"{where} has no value at {frame.index[row]} in the column {show(frame.columns[column])}; "
            "fill it in, or leave the day out"
        )
    rows = _rows(frame.to_numpy().tolist(), groups, where)
    return _on_days(frame.index, rows, where, cumulative)


def _from_mapping(table: Mapping[Any, Any], groups: Sequence[str], where: str, cumulative: bool) -> DoseTable:
    if table.keys() & {"start", "values"}:
        check_keys(table, where, ["start", "values"])
        return DoseTable(_as_day(table["start"], f"{where}.start"), _rows(table["values"], groups, where))
    if table and set(table) == set(groups):
        raise InputError(
            f"{where} has the groups as its keys; they must be days or dates. "
            "For a list of doses by group, give a DataFrame"
        )
    rows = []
    for day, doses in table.items():
        _as_day(day, f"a day of {where}")
        place = f"{where}[{day}]"
        row = np.atleast_1d(for_groups(as_by_group(doses, place, low=0), groups, place))
        if row.shape != (len(groups),):
            raise InputError(
                f"{place} is {show(doses)}; it must be a number for each of the {len(groups)} groups "
                f"({listing(groups)})"
            )
        rows.append(row)
    return _on_days(table, _rows(rows, groups, where), where, cumulative)


def _check_totals_grow(table: DoseTable, groups: Sequence[str], where: str) -> None:
    if len(falls := np.argwhere(table.daily(cumulative=True) < 0)):
        row, group = falls[0].tolist()
        day = f"day {table.start + row}" if isinstance(table.start, int) else date_at(row, table.start)
        before, after = table.values[row - 1 : row + 1, group]
        raise InputError(
            f"{where} falls from {before:.10g} to {after:.10g} on {day} in the group {groups[group]!r}; "
            "with cumulative it holds running totals, which must not fall"
        )


def as_doses(value: Any, groups: Sequence[str], where: str, *, cumulative: bool) -> DoseTable | None:
    """A checked table in the order of the groups. It holds running totals if `cumulative`."""
    if value is None:
        return None
    if isinstance(value, str | os.PathLike):
        from epiflux._readers.series_readers import read_doses

        with options_belong(read_doses):
            value = read_doses(value, groups=groups, cumulative=cumulative)
        value = value.cumsum() if cumulative else value
    value = as_pandas(value, where, groups=groups)
    if isinstance(value, DoseTable):
        table = DoseTable(value.start, _rows(value.values, groups, where))
    elif is_pandas(value):
        table = _from_pandas(value, groups, where, cumulative)
    elif isinstance(value, Mapping):
        table = _from_mapping(value, groups, where, cumulative)
    else:
        table = DoseTable(0, _rows(value, groups, where))
    check_span(len(table.values), len(groups), where)
    if cumulative:
        _check_totals_grow(table, groups, where)
    return table
