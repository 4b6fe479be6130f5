"""Doses and case counts from files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epiflux._base.checks import PerGroup
from epiflux._base.files import PathLike
from epiflux._labels.ages import Groups, as_groups
from epiflux._readers.request import OverGaps, Request
from epiflux._readers.table import Column, Columns, Filter, Table
from epiflux._readers.weeks import Weeks

if TYPE_CHECKING:
    import pandas as pd


def read_cases(
    path: PathLike,
    *,
    groups: Groups | None = None,
    population: PerGroup | None = None,
    split_evenly: bool = False,
    time: Columns | None = None,
    weeks: Weeks | None = None,
    group: Column | None = None,
    variant: Column | None = None,
    value: Columns | None = None,
    columns: Columns | None = None,
    where: Filter | None = None,
    sum_over: Columns | None = None,
    line_list: bool = False,
    cumulative: bool = False,
    over_gaps: OverGaps | None = None,
    missing: float | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read counts over time from text or Excel: a row for each day, a column for each group or series.

    The times may run down a column or along the header. A missing value or day is NaN. Totals are left out,
    and columns are added only if they are ages, add up to the file's total, or are named.

    Args:
        groups: The groups wanted; age bands are added up to them.
        population: People by finer ages, in proportion to which a band is split.
        split_evenly: Split a band evenly over its years instead.
        time: The column of dates, weeks or day numbers; or several, like ["year", "week"].
        weeks: The calendar of a year with a week: "iso" (from Monday) or "cdc" (MMWR, from Sunday).
            A week is dated by its first day.
        group: The column of group labels.
        variant: The column of variants, which makes the result's columns (group, variant).
        value: The column of counts, or several to add.
        columns: The series to take from a table with a column for each; by default all.
        where: Keep only the rows with these values, by column.
        sum_over: Columns, such as the region, over which rows are added.
        line_list: Each row is one case, so the rows are counted.
        cumulative: The file has running totals; return their differences.
        over_gaps: What becomes of the counts over a gap in running totals. "keep" gives rows only to the
            days with a report, each with all since the row before. "drop" leaves them out, as NaN; so does
            the default, with a warning.
        missing: The value of empty cells and absent rows, in place of NaN.
        day_first, date_format, sheet, delimiter, decimal, encoding: Settle what the file leaves open.
    """
    return _read(**locals(), doses=False)


def read_doses(
    path: PathLike,
    *,
    groups: Groups | None = None,
    population: PerGroup | None = None,
    split_evenly: bool = False,
    time: Columns | None = None,
    weeks: Weeks | None = None,
    group: Column | None = None,
    value: Columns | None = None,
    columns: Columns | None = None,
    where: Filter | None = None,
    sum_over: Columns | None = None,
    line_list: bool = False,
    cumulative: bool = False,
    missing: float | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the doses given on each day from text or Excel, with a column for each group.

    The options are as for `read_cases`. A day or an age without a row has no doses, while an empty cell
    is refused unless `missing` gives its value. Without a column of times, the rows are the days from 0,
    so each must be a whole day, with a column for each group.
    """
    return _read(**locals(), doses=True)


def _read(path: PathLike, groups: Groups | None, **options: Any) -> pd.DataFrame:
    """Share out a reader's arguments: some say how to read the table, and the rest what is asked of it."""
    from epiflux._readers.daily import daily_frame

    layout = {name: options.pop(name) for name in ("where", "sheet", "delimiter", "decimal", "encoding")}
    request = Request(groups=None if groups is None else as_groups(groups), **options)
    return daily_frame(Table(path, **layout), request)
