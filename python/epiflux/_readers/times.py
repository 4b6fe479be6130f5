"""Where a table keeps its times, down a column or along the header, and which days they are."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epiflux._base import limits
from epiflux._base.checks import Array, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import is_total, is_unknown, parse_band
from epiflux._readers.days import MONTH, looks_like_date, read_dates
from epiflux._readers.header import TIME_NAMES, key, looks_like_time
from epiflux._readers.numbers import is_missing, is_number
from epiflux._readers.request import Request
from epiflux._readers.table import SERIAL_DAYS, Table, first_repeat
from epiflux._readers.weeks import UNKNOWN_WEEK, parse_week, read_weeks

_ORDINAL_OF_1970 = 719_163
_WEEK_HEADING = re.compile(
    r"(?:iso|epi|mmwr|cdc|calendar|kalender|melde|year)?(?:week|woche|wk|kw|semaine|semana)(?:no|nr|number)?"
)
_YEAR_HEADING = re.compile(r"(?:iso|epi|mmwr|cdc|melde)?(?:year|yr|jahr|année|año)")
_WEEK_START_HEADING = re.compile(r"week(?:start|begin|commenc).*|(?:start|beginning)ofweek|wochenbeginn")
# The entry of a frame's `attrs` that holds its first and last date, if each is the first day of a week.
_WEEK_STARTS = "week_starts"
_BEGINS_AS_TIME = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d|(?:19|20)\d\d[-/._ ]*(?:K?W)?\d\d?(?!\d)")
_MONTH_HEADINGS = {"month", "monat", "mois", "mes"}
_PERIOD = re.compile(rf"(?:{_WEEK_HEADING.pattern})\d\d?|{MONTH}\d{{0,4}}|(?:19|20)\d\d")
_DAY_OF_MONTH = re.compile(r"(?:0?[1-9]|[12]\d|3[01])(?:\.0)?")
_LONGER_THAN_A_DAY = re.compile(r"week|woche|semaine|semana|^[kw]{2}$|month|monat|year|jahr")
_WEEKS_REMEDY = (
    'for a year with a week name both, like time=["year", "week"], with weeks="iso" or "cdc", '
    "or else add a column of dates or day numbers"
)


class TimeColumns(NamedTuple):
    """The columns that together give each row's time or, if `in_header`, whose headings are times."""

    columns: list[int]
    in_header: bool = False


class Times(NamedTuple):
    """A day for each row, or for each of `columns` if they are in the header. Dates count from 1970."""

    days: Array
    columns: list[int]
    dated: bool = True
    in_weeks: bool = False


def _is_undated(cell: str) -> bool:
    return is_missing(cell) or is_unknown(cell) or (parse_week(cell) or (0, 0))[1] == UNKNOWN_WEEK


def _dated_headings(table: Table) -> list[int]:
    """From the first time in the header to the last, so that a misspelt one is refused and not skipped."""
    if not table.has_header or not any(map(looks_like_time, table.names)):
        return []
    names = dict(enumerate(table.names))
    dated = [at for at, name in names.items() if looks_like_time(name) or _BEGINS_AS_TIME.match(name)]
    later = [at for at, name in names.items() if at >= dated[0] and not is_total(name)]
    return [at for at in later if at <= dated[-1] or is_unknown(names[at])]


def _week_columns(table: Table, among: Sequence[int]) -> list[list[int]]:
    """Each column that holds years with weeks, or else each column of weeks with the column of years."""
    weeks = [at for at in among if _WEEK_HEADING.fullmatch(key(table.names[at]))]
    years = [at for at in among if _YEAR_HEADING.fullmatch(key(table.names[at]))]
    # Without a heading to say so, 202105 is a count, and beside a column of weeks 2020/21 is a season.
    spelled = [at for at in weeks or among if table.holds(at, parse_week)]
    whole = [[at] for at in spelled if weeks or not table.holds(at, is_number)]
    return whole or [[*years, at] for at in weeks if len(years) == 1]


def _is_period(heading: str) -> bool:
    name = key(heading)
    return bool(_WEEK_HEADING.fullmatch(name) or _YEAR_HEADING.fullmatch(name)) or name in _MONTH_HEADINGS


def _refuse_periods(table: Table, *, may_repeat: bool = True) -> None:
    """In a table without times, weeks, months or years must not pass for days or for series."""
    for name, cells in zip(table.names, table.cells, strict=True):
        if _is_period(name) and (count := len(set(cells))) > 1 and (count == len(cells) or not may_repeat):
            raise InputError(
                f"{table.name} has no dates, and its column {show(name)} does not count days; {_WEEKS_REMEDY}"
            )
    periods = [
        " ".join(stack)
        for stack in table.stacked_headings()
        if any(_PERIOD.fullmatch(key(cell)) and not parse_band(cell) for cell in stack)
        and (is_number(stack[-1]) or _PERIOD.fullmatch(key(stack[-1])))
    ]
    if table.has_header and 1 < len(periods) < len(table.names):
        raise InputError(
            f"{table.name} has no dates, and its headings {listing(periods, 3)} are not read as times; write "
            "each as a date, or as a week with its year in the same cell, like 2021-03-01 or 2021-W05"
        )


def check_rows_are_days(table: Table, labelled: Sequence[int]) -> None:
    """Without times, the rows count the days only if nothing else tells them apart."""
    if differing := [table.names[at] for at in labelled if len(set(table.labels(at))) > 1]:
        _refuse_periods(table, may_repeat=False)
        raise InputError(
            f"{table.name} has no dates, and its rows are not whole days, since they differ in "
            f"{listing(differing)}; add a column of dates or day numbers, or name the one it has with time"
        )


def warn_of_row_labels(table: Table, unread: Sequence[int]) -> None:
    """Where rows count the days, a column that is not read may show them to be places or weeks."""
    for at in unread:
        cells = table.cells[at]
        counts_up = all(map(str.isdecimal, cells)) and set(np.diff(np.array(cells, dtype=float))) == {1}
        is_label = counts_up or _is_period(table.names[at]) or not table.holds_numbers(at)
        if is_label and all(cells) and len(set(cells)) > 1:
            warn(
                f"{table.name} has no dates, so each row is taken as a day, whatever the column "
                f"{show(table.names[at])} says; add a column of dates or day numbers, or name the one it "
                "has with time"
            )
            return


def find_times(table: Table, request: Request) -> TimeColumns:
    """The columns named by `time`, or else the only ones that can be meant. Doses may have none."""
    headings = _dated_headings(table)
    if request.time is not None:
        columns = table.columns(request.time, "time")
        if not set(columns) & set(headings) or table.holds_dates(columns[0]):
            return TimeColumns(columns)
    others = sorted(set(range(len(table.names))) - set(headings))
    named = table.named(TIME_NAMES, others)
    dated = [at for at in others if table.holds_dates(at) or table.holds_serials(at)]
    if headings:
        # A corner that says "date" may mean the header.
        named = [at for at in named if at in dated or table.holds_numbers(at)]
    is_chosen = request.time is not None or request.names_counts or request.line_list
    if headings and not named and not (dated and is_chosen and request.time is None):
        if is_chosen:
            raise InputError(
                f"{table.name} has its dates in the header, with the counts below them; leave out time, "
                "value, columns and line_list, and choose rows with where"
            )
        return TimeColumns(headings, in_header=True)
    days = [[at] for at in table.named(TIME_NAMES, dated) or dated or named]
    day_cells = (cell for at in table.named({"day", "tag"}, named) for cell in table.cells[at])
    numbered = list(filter(is_number, day_cells))
    fits_month = numbered and all(map(_DAY_OF_MONTH.fullmatch, numbered))
    if fits_month and not dated and not request.weeks and table.named(_MONTH_HEADINGS, others):
        raise InputError(
            f"{table.name}: does the column {show(table.names[named[0]])} number the days, or those of a "
            'month? Name it with time, or name the parts of a date, like time=["year", "month", "day"]'
        )
    weeks = _week_columns(table, others)
    found = (weeks or days) if request.weeks else (days or weeks)
    if not found:
        _refuse_periods(table)
    if len(found) == 1 or (request.doses and not found and request.weeks is None and not request.line_list):
        return TimeColumns(found[0] if found else [])
    candidates = list(dict.fromkeys(itertools.chain(*found)))
    return TimeColumns([table.only(candidates, "time", "the dates or day numbers")])


def _without_undated_rows(table: Table, columns: Sequence[int], request: Request) -> None:
    for at in columns:
        undated = set(filter(_is_undated, table.distinct(at)))
        rows = [row for row, cell in enumerate(table.cells[at]) if cell in undated]
        if not rows:
            continue
        if len(rows) == len(table.lines) or (table.is_written_once(at) and not request.line_list):
            raise InputError(f"{table.place(at)(rows[0])} has no time; write one on every row")
        warn(
            f"{table.name}: rows without a time in the column {show(table.names[at])} are left out "
            f"({len(rows):,} of {len(table.lines):,}, the first in line {table.lines[rows[0]]}); "
            "to count them, fill it in"
        )
        table.keep(cell not in undated for cell in table.cells[at])


def _counted_rows(table: Table) -> Array:
    if gap := next((pair for pair in itertools.pairwise(table.lines) if pair[1] > pair[0] + 1), None):
        warn(
            f"{table.name} has no dates, so its rows count the days, and line {gap[0] + 1} is not "
            "counted; write 0 for a day without doses"
        )
    return np.arange(len(table.lines), dtype=np.float64)


def _day_numbers(table: Table, column: int, request: Request) -> Array:
    cells, place = table.cells[column], table.place(column)
    days = table.reader.read(cells, place, signed=True, small=True, is_key=True)
    if (bad := (np.abs(days) > limits.TIME) | (request.doses & (days % 1 != 0))).any():
        row, whole = int(bad.argmax()), "whole " if request.doses else ""
        raise InputError(
            f"{place(row)} is {show(str(cells[row]))}; "
            f"it must be a date, or a {whole}number of days up to {limits.TIME:g}"
        )
    if _LONGER_THAN_A_DAY.search(key(table.names[column])) and (np.diff(np.unique(days)) == 1).any():
        warn(
            f"{table.name}: the numbers in the column {show(table.names[column])} are taken as days, one "
            f"apart; {_WEEKS_REMEDY}"
        )
    if SERIAL_DAYS[0] < days.min() and days.max() < SERIAL_DAYS[1]:
        warn(
            f"{place(0)} is taken as the day number {cells[0]}; if it is a spreadsheet's date that lost "
            'its format, write "date" in the heading of the column'
        )
    return np.floor(days) if request.line_list else days


def _is_in_weeks(cells: Sequence[str], request: Request) -> bool:
    if request.weeks is not None or request.date_format is not None:
        return request.weeks is not None
    sample = list(itertools.islice(dict.fromkeys(cells), 200))
    return 2 * sum(parse_week(cell) is not None for cell in sample) > len(sample)


def _dates(
    cells: Sequence[str], place: Callable[[int], str], heading: str, columns: list[int], request: Request
) -> Times:
    if in_weeks := _is_in_weeks(cells, request):
        dates = read_weeks(cells, place, heading=heading, weeks=request.weeks)
    else:
        dates = read_dates(cells, place, day_first=request.day_first, date_format=request.date_format)
    days = np.array([date.toordinal() - _ORDINAL_OF_1970 for date in dates], dtype=np.float64)
    return Times(days, columns, in_weeks=in_weeks)


def _header_times(table: Table, columns: list[int], request: Request) -> Times:
    dated = [at for at in columns if not (table.names[at] and _is_undated(table.names[at]))] or columns
    if left_out := [table.names[at] for at in columns if at not in dated]:
        warn(f"{table.name}: the counts under {listing(left_out)} have no time and are left out")

    def place(position: int) -> str:
        return f"{table.name}, the heading of column {dated[position] + 1}"

    heading = " ".join(itertools.chain(*table.other_names))
    times = _dates([table.names[at] for at in dated], place, heading, dated, request)
    if repeat := first_repeat(times.days.tolist()):
        first, again = (dated[position] for position in repeat)
        raise InputError(
            f"{table.name}: the columns {first + 1} and {again + 1} are both for {table.names[again]}; "
            "each time must stand once in the header"
        )
    return times


def read_times(table: Table, found: TimeColumns, request: Request) -> Times:
    """The times, once the rows that have none, or are totals over time, have been left out."""
    columns = found.columns
    if found.in_header:
        return _header_times(table, columns, request)
    if not columns:
        return Times(_counted_rows(table), columns, dated=False)
    table.drop_totals(columns, by_age=False)
    _without_undated_rows(table, columns, request)
    first, heading = columns[0], " and ".join(table.names[at] for at in columns)
    if len(columns) > 1:
        parts = zip(*(table.cells[at] for at in columns), strict=True)
        # Many rows share a time, so each is joined, and held in memory, only once.
        joined = functools.cache(lambda row: "-".join(cell.removesuffix(".0") for cell in row))
        cells = list(map(joined, parts))
        return _dates(
            cells, lambda row: f"{table.name}, line {table.lines[row]}, {heading}", heading, columns, request
        )
    cells = table.dates(first)
    is_numeric = table.holds_numbers(first) and not table.holds_dates(first) and not looks_like_date(cells[0])
    if is_numeric and request.date_format is None and not _is_in_weeks(cells, request):
        return Times(_day_numbers(table, first, request), columns, dated=False)
    return _dates(cells, table.place(first), heading, columns, request)


def every_day(times: Times, request: Request, name: str) -> Array:
    """Every day from the first to the last; every week, for weekly reports of cases."""
    distinct = np.unique(times.days)
    if (distinct % 1).any():
        return distinct
    # The few cases of a line list may lie whole weeks apart by chance.
    seems_weekly = len(distinct) > 2 and not (np.diff(distinct) % 7).any() and not request.line_list
    is_far = times.dated and np.abs(distinct).max() > limits.FILE_DAYS
    if is_far or distinct[-1] - distinct[0] > limits.FILE_DAYS:
        ends = distinct[[0, -1]].astype(np.int64).astype("datetime64[D]" if times.dated else np.int64)
        raise InputError(
            f"{name} runs from {ends[0]} to {ends[1]}; "
            f"the limit is {limits.FILE_DAYS:,} days, within the years 1697 to 2242"
        )
    step = 7 if (times.in_weeks or seems_weekly) and not request.doses else 1
    return np.arange(distinct[0], distinct[-1] + 1, step)


def indexed(frame: pd.DataFrame, days: Array, table: Table, times: Times, request: Request) -> pd.DataFrame:
    """A frame with the days as its index, and a note if the table says that they begin weeks of cases."""
    if not times.dated:
        return frame.set_axis(pd.Index(days if (days % 1).any() else days.astype(np.int64), name="time"))
    dates = days.astype(np.int64).astype("datetime64[D]")
    frame = frame.set_axis(pd.DatetimeIndex(dates.astype("datetime64[us]"), name="date"))
    is_headed = any(_WEEK_START_HEADING.fullmatch(key(table.names[at])) for at in times.columns)
    if not request.doses and (times.in_weeks or (is_headed and not (np.diff(times.days) % 7).any())):
        frame.attrs[_WEEK_STARTS] = [str(date.date()) for date in frame.index[[0, -1]]]
    return frame


def has_week_starts(data: pd.Series[Any] | pd.DataFrame) -> bool:
    """Whether data were read as weeks, and still have those dates: pandas keeps the note when they move."""
    if _WEEK_STARTS not in data.attrs or not isinstance(data.index, pd.DatetimeIndex):
        return False
    first, last = data.attrs[_WEEK_STARTS]
    return bool(data.index.tz_localize(None).isin(pd.date_range(first, last, freq="7D")).all())
