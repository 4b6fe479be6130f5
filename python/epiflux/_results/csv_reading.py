"""Results from CSV: as `csv_writing` left them, or as a spreadsheet saved them since."""

from __future__ import annotations

import collections
import contextlib
import csv
import datetime
import itertools
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, listing, show
from epiflux._base.dates import date_at, days_of
from epiflux._base.errors import InputError, inside, warn
from epiflux._base.files import PathLike
from epiflux._readers.days import read_dates
from epiflux._readers.header import key
from epiflux._readers.table import Table
from epiflux._results.csv_writing import INCIDENCE_MARK, label_cell, unguarded

if TYPE_CHECKING:
    from epiflux._results.time_series import TimeSeries

_LONGEST_HEADER = 2**26
_STARTS = ("time,group,", "time,date,group,")


def read_series(
    file: PathLike, build: type[TimeSeries], *, day_first: bool | None, date_format: str | None, **layout: Any
) -> TimeSeries:
    """`layout` holds the options of `Table`."""
    given = any(option is not None for option in (day_first, date_format, *layout.values()))
    # Whatever is amiss, the reader of tables either copes with it or names its line.
    with contextlib.suppress(OSError, ValueError, TypeError, OverflowError, RuntimeError, csv.Error):
        path = Path(file).expanduser()
        if path.is_file() and path.stat().st_size <= limits.OUTPUT_BYTES:
            with path.open(encoding="utf-8", newline="") as stream:
                # Labels may hold other separators, which would mislead a guess.
                if layout["delimiter"] is None and stream.read(20).lstrip("\ufeff").startswith(_STARTS):
                    layout["delimiter"] = ","
                stream.seek(0)
                if not given and (series := _as_written(stream, build)) is not None:
                    return series
    return _from_table(Table(file, where=None, **layout), build, day_first, date_format)


def _series(build: type[TimeSeries], columns: Sequence[str], **arguments: Any) -> TimeSeries:
    """The result whose compartments have these headings, which tell incidence from totals."""
    is_incidence = all(name.endswith(INCIDENCE_MARK) for name in columns)
    names = [name.removesuffix(INCIDENCE_MARK) for name in columns] if is_incidence else columns
    series = build(compartments=names, **arguments)
    return series._with(kind="incidence") if is_incidence else series


def _as_written(stream: TextIO, build: type[TimeSeries]) -> TimeSeries | None:
    """Only the writer's own layout: fast, with no guess, and with labels kept to the last space."""
    header = stream.readline(_LONGEST_HEADER)
    if not header.startswith(_STARTS):
        return None
    headings = [unguarded(cell) for cell in next(csv.reader([header]))]
    first_row = stream.readline(_LONGEST_HEADER)
    if header != ",".join(map(label_cell, headings)) + "\n" or not first_row.strip():
        return None
    place = headings.index("group")
    # Dates and groups become numbers in the order in which they first appear.
    codes: Any = [collections.defaultdict(itertools.count().__next__) for _ in range(place)]
    converters: Any = {column: known.__getitem__ for column, known in enumerate(codes, 1)}
    lines = itertools.chain([first_row], stream)
    # Without the encoding, NumPy 1 hands the converters bytes.
    rows = np.loadtxt(
        lines, delimiter=",", quotechar='"', comments=None, converters=converters, ndmin=2, encoding="utf-8"
    )
    groups = [unguarded(cell) for cell in codes[-1]]
    blocks = rows.reshape(-1, len(groups), rows.shape[1])
    times, values = blocks[:, 0, 0], blocks[:, :, place + 1 :]
    share_their_time = (blocks[:, :, :place] == blocks[:, :1, :place]).all()
    if not share_their_time or (blocks[:, :, place] != np.arange(len(groups))).any():
        return None
    stream.seek(0)
    next(stream)
    if not all(f",{label_cell(group)}," in line for group, line in zip(groups, stream, strict=False)):
        return None
    series = _series(build, headings[place + 1 :], times=times, values=values, groups=groups)
    if place == 1:
        return series
    written = np.array(list(codes[0]))[blocks[:, 0, 1].astype(int)]
    start = date_at(-np.floor(times[0]), datetime.date.fromisoformat(written[0]))
    agree = (np.datetime_as_string(days_of(times, start)) == written).all()
    return series._with(start_date=start) if agree else None


def _column(table: Table, name: str) -> int:
    keys = [key(heading) for heading in table.names]
    if name not in keys:
        found = f"the columns {listing(table.names, 8)}" if table.has_header else "no header"
        raise InputError(
            f"{table.name} has {found}; a result has time, group and a column for each compartment"
        )
    return keys.index(name)


def _from_table(
    table: Table, build: type[TimeSeries], day_first: bool | None, date_format: str | None
) -> TimeSeries:
    time, group = _column(table, "time"), _column(table, "group")
    dated = table.named({"date"}, range(len(table.names)))[:1]
    # A compartment may be called "date" too.
    dated = [at for at in dated if at < group or table.holds_dates(at) or table.holds_serials(at)]
    columns = table.others([time, group, *dated])
    if remarks := [column for column in columns if not table.holds_numbers(column)]:
        names = listing(table.names[column] for column in remarks)
        warn(f"{table.name}: the columns that hold only text are left out: {names}")
        columns = [column for column in columns if column not in remarks]
    if not columns:
        raise InputError(f"{table.name} has no column of values; it must have one for each compartment")
    table.drop_total_row()
    table.headings(columns)
    if "" in table.cells[group]:
        raise InputError(f"{table.place(group)(table.cells[group].index(''))} is empty; it must name a group")
    # An accent may be one character or two, by the program that last touched the cell.
    spellings: dict[str, str] = {}
    labels = [
        spellings.setdefault(unicodedata.normalize("NFC", cell), unguarded(str(cell)))
        for cell in table.keys(group)
    ]
    row_times = table.reader.read(table.cells[time], table.place(time), signed=True, is_key=True)
    times, groups, order = _arrangement(table, row_times, labels)
    values = np.column_stack([table.numbers([column], signed=True) for column in columns])
    start = _start_date(table, dated[0], row_times, day_first, date_format) if dated else None
    headings = [unguarded(table.names[at]) for at in columns]
    with inside(table.name):
        return _series(build, headings, times=times, values=values[order], groups=groups, start_date=start)


def _arrangement(table: Table, row_times: Array, labels: list[str]) -> tuple[Array, list[str], Any]:
    """The times, the groups, and the row of each pair. Rows may have been sorted, but none lost."""
    table.check_distinct([row_times.tolist(), labels], taken=range(len(table.names)))
    rows = {pair: row for row, pair in enumerate(zip(row_times.tolist(), labels, strict=True))}
    times, groups = np.unique(row_times), list(dict.fromkeys(labels))
    for time, group in itertools.product(times.tolist(), groups):
        if (time, group) not in rows:
            raise InputError(
                f"{table.name} has no row for the time {time:.15g} and the group {show(group)}, which is "
                f"first named in line {table.lines[labels.index(group)]}; every time needs every group"
            )
    return times, groups, np.array([[rows[time, group] for group in groups] for time in times.tolist()])


def _start_date(
    table: Table, column: int, times: Array, day_first: bool | None, date_format: str | None
) -> datetime.date:
    cells, place = table.dates(column), table.place(column)

    def start(day_first: bool | None) -> datetime.date:
        dates = read_dates(cells, place, day_first=day_first, date_format=date_format)
        starts = np.array([date.toordinal() for date in dates]) - np.floor(times)
        if len(wrong := np.flatnonzero(starts != starts[0])):
            raise InputError(
                f"{place(wrong[0])} is {show(str(cells[wrong[0]]))} at the time {times[wrong[0]]:.15g}, but "
                f"the time {times[0]:.15g} has the date {dates[0]}; dates must advance with the times"
            )
        return date_at(-np.floor(times[0]), dates[0])

    if day_first is None and date_format is None:
        # The times usually tell which way round 03/04/2021 is.
        possible = set()
        for order in (True, False):
            with contextlib.suppress(InputError):
                possible.add(start(order))
        if len(possible) == 1 and np.ptp(np.floor(times)):
            return possible.pop()
    return start(day_first)
