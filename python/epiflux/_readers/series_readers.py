"""Doses and case counts from files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epiflux._base.checks import PerGroup
from epiflux._base.files import PathLike
from epiflux._base.public import public
from epiflux._labels.ages import Groups, as_groups
from epiflux._readers.request import OverGaps, Request
from epiflux._readers.table import Column, Columns, Filter, Table
from epiflux._readers.weeks import Weeks

if TYPE_CHECKING:
    import pandas as pd


@public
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
    r"""Read counts over time from text or Excel: a row for each day, a column for each group or series.

    The times may run down a column or along the header. A missing value or day is NaN. Totals are left out,
    and columns are added only if they are ages, add up to the file's total, or are named. An option gives
    a column by its name, or by its number counted from 1.

    Parameters
    ----------
    path : str or path-like
        A text table or an .xlsx workbook.
    groups : list of str or of int, optional
        The groups wanted, as labels or as the ages at which they begin; age bands are added up to them.
        By default the file's own.
    population : mapping, Series or path-like, optional
        People by finer ages, in proportion to which a band is split.
    split_evenly : bool, default False
        Split a band evenly over its years instead.
    time : str, int or list of them, optional
        The column of dates, weeks or day numbers; or several, like ["year", "week"].
    weeks : {"iso", "cdc"}, optional
        The calendar of a year with a week: "iso" (from Monday) or "cdc" (MMWR, from Sunday).
        A week is dated by its first day.
    group, variant : str or int, optional
        The column of group labels, and that of variants.
    value : str, int or list of them, optional
        The column of counts, or several to add.
    columns : str, int or list of them, optional
        The series to take from a table with a column for each; by default all.
    where : mapping, optional
        Keep only the rows with these values, by column: {"state": "Ohio"}, or a list of values.
    sum_over : str, int or list of them, optional
        Columns, such as the region, over which rows are added.
    line_list : bool, default False
        Each row is one case, so the rows are counted.
    cumulative : bool, default False
        The file has running totals; return their differences, which are NaN on the first day.
    over_gaps : {"keep", "drop"}, optional
        What becomes of the counts over a gap in running totals. "keep" gives rows only to the days with a
        report, each with all since the row before. "drop" leaves them out, as NaN; so does the default,
        with a warning.
    missing : float, optional
        The value of empty cells and absent rows, in place of NaN.
    day_first : bool, optional
        Whether 03/04/2021 is 3 April, where the other dates leave that open.
    date_format : str, optional
        How the dates are written, as for `datetime.strptime`.
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 1; by default the only one with numbers.
    delimiter, decimal, encoding : str, optional
        The character between cells, the decimal mark and the encoding; by default found from the file.

    Returns
    -------
    pandas.DataFrame
        Indexed by `date`, or by `time` for day numbers, with every day from the first to the last (every
        week, for weekly reports). The columns are `group`, or (`group`, `variant`) if there are variants.

    Raises
    ------
    InputError
        If the file cannot be read, a cell is bad, two rows are for the same thing, or the labels do not
        make up the groups; and if the file is ambiguous, with the option that settles it.
    ImportError
        For a workbook, if openpyxl is not installed.

    Warns
    -----
    EpifluxWarning
        If counts without a time or a group are left out, a total disagrees with its parts, or the numbers
        seem to be rates or running totals.

    Examples
    --------
    >>> import epiflux as ef
    >>> from pathlib import Path
    >>> _ = Path("cases.csv").write_text("date,0-19,20-64,65+\n2021-03-01,1,5,2\n2021-03-03,3,8,4\n")
    >>> cases = ef.read_cases("cases.csv", groups=["0-64", "65+"])
    >>> cases["0-64"].tolist()
    [6.0, nan, 11.0]
    """
    return _read(**locals(), doses=False)


@public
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
    r"""Read the doses given on each day from text or Excel, with a column for each group.

    A day or an age without a row has no doses. Without a column of times, the rows are the days from 0,
    so each must be a whole day, with a column for each group.

    Parameters
    ----------
    path : str or path-like
        A text table or an .xlsx workbook.
    groups, population, split_evenly : optional
        The groups wanted, and how to split an age band between them, as for `read_cases`.
    time, weeks, group, value, columns, where, sum_over : optional
        Which columns and rows to read, as for `read_cases`.
    line_list : bool, default False
        Each row is one dose, so the rows are counted.
    cumulative : bool, default False
        The file has running totals; return their differences. The first day has the whole first total.
    missing : float, optional
        The value of empty cells, which are otherwise refused, and of absent rows.
    day_first, date_format, sheet, delimiter, decimal, encoding : optional
        Settle what the file leaves open, as for `read_cases`.

    Returns
    -------
    pandas.DataFrame
        Doses, indexed by `date` or `time` with every day from the first to the last. The columns are `group`.

    Raises
    ------
    InputError
        As for `read_cases`, and if a count is empty or negative, or running totals fall.

    Warns
    -----
    EpifluxWarning
        As for `read_cases`, and if a group has no column.

    Examples
    --------
    >>> import epiflux as ef
    >>> from pathlib import Path
    >>> _ = Path("doses.csv").write_text("date,age,doses\n2021-01-04,65+,90\n2021-01-06,18-64,40\n")
    >>> doses = ef.read_doses("doses.csv", groups=[0, 65])
    >>> doses.to_dict("list")
    {'0-64': [0.0, 0.0, 40.0], '65+': [90.0, 0.0, 0.0]}
    """
    return _read(**locals(), doses=True)


def _read(path: PathLike, groups: Groups | None, **options: Any) -> pd.DataFrame:
    """Share out a reader's arguments: some say how to read the table, and the rest what is asked of it."""
    from epiflux._readers.daily import daily_frame

    layout = {name: options.pop(name) for name in ("where", "sheet", "delimiter", "decimal", "encoding")}
    request = Request(groups=None if groups is None else as_groups(groups), **options)
    return daily_frame(Table(path, **layout), request)
