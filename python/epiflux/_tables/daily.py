"""A table of counts over time, long or wide, as a frame with a row for each day."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epiflux import _limits
from epiflux._checks import Array, PerGroup, as_flag, as_number, listing, show
from epiflux._errors import InputError, warn
from epiflux._tables.ages import EVERY_AGE, counted, is_total, parse_band
from epiflux._tables.days import read_dates
from epiflux._tables.grid import check_size
from epiflux._tables.header import TIME_NAMES, key
from epiflux._tables.regroup import shares, without_totals
from epiflux._tables.table import Column, Columns, Table

# Spreadsheets count days from the end of 1899; these are the years 1954 to 2119.
_SERIAL_DAYS = (20_000, 80_000)
_SERIAL_OF_1970 = 25_569


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked of a table. In one of `doses`, a day without a row is a day without doses."""

    doses: bool
    groups: Sequence[str] | None
    population: PerGroup | None
    split_evenly: bool
    time: Column | None
    group: Column | None
    variant: Column | None
    value: Columns | None
    columns: Columns | None
    sum_over: Columns | None
    cumulative: bool
    missing: float | None
    day_first: bool | None
    date_format: str | None

    def __post_init__(self) -> None:
        as_flag(self.split_evenly, "split_evenly")
        as_flag(self.cumulative, "cumulative")
        if self.day_first is not None:
            as_flag(self.day_first, "day_first")
        if self.missing is not None:
            as_number(self.missing, "missing", low=0, high=1e15)
        if self.cumulative and self.missing:
            raise InputError(f"missing is {show(self.missing)}; for running totals it can only be 0")
        if not isinstance(self.date_format, str | None):
            raise InputError(f'date_format is {show(self.date_format)}; it must be text, like "%d/%m/%Y"')


def _holds_serials(table: Table, column: int) -> bool:
    """Whether a column has a spreadsheet's dates that lost their format."""
    return bool(re.search("dat[aeo]|datum|fecha", key(table.names[column]))) and all(
        re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", cell) and _SERIAL_DAYS[0] < int(cell[:5]) < _SERIAL_DAYS[1]
        for cell in table.cells[column]
        if not is_total(cell)
    )


def _time_column(table: Table, request: Request) -> int | None:
    if request.time is not None:
        return table.column(request.time, "time")
    every = range(len(table.names))
    dated = [at for at in every if table.holds_dates(at) or _holds_serials(table, at)]
    found = table.named(TIME_NAMES, dated) or dated or table.named(TIME_NAMES, every)
    return None if request.doses and not found else table.only(found, "time", "the dates or day numbers")


def _days(table: Table, column: int | None, request: Request) -> tuple[Array, bool]:
    """Each row's day, and whether those are dates, which count from 1970."""
    if column is None:
        if gap := next((pair for pair in itertools.pairwise(table.lines) if pair[1] > pair[0] + 1), None):
            warn(
                f"{table.name} has no dates, so its rows count the days, and line {gap[0] + 1} is not "
                "counted; write 0 for a day without doses"
            )
        return np.arange(len(table.lines), dtype=np.float64), False
    cells, place = table.cells[column], table.place(column)
    if request.date_format is not None or table.holds_dates(column) or not table.holds_numbers(column):
        dates = read_dates(cells, place, day_first=request.day_first, date_format=request.date_format)
        return np.array([date.toordinal() - 719_163 for date in dates], dtype=np.float64), True
    days = table.numbers([column], signed=True, small=True)
    if _holds_serials(table, column):
        return np.floor(days) - _SERIAL_OF_1970, True
    if (bad := (np.abs(days) > _limits.TIME) | (request.doses & (days % 1 != 0))).any():
        row, whole = int(bad.argmax()), "whole " if request.doses else ""
        raise InputError(
            f"{place(row)} is {show(str(cells[row]))}; "
            f"it must be a date, or a {whole}number of days up to {_limits.TIME:g}"
        )
    return days, False


def _calendar(days: Array, dated: bool, request: Request, name: str) -> Array:
    """Every day from the first to the last; every week, for weekly reports of cases."""
    distinct = np.unique(days)
    if (distinct % 1).any():
        return distinct
    weekly = not request.doses and len(distinct) > 2 and not (np.diff(distinct) % 7).any()
    if distinct[-1] - distinct[0] > 100_000 or (dated and np.abs(distinct).max() > 100_000):
        ends = distinct[[0, -1]].astype(np.int64).astype("datetime64[D]" if dated else np.int64)
        raise InputError(
            f"{name} runs from {ends[0]} to {ends[1]}; "
            "the limit is 100,000 days, within the years 1697 to 2242"
        )
    return np.arange(distinct[0], distinct[-1] + 1, 7 if weekly else 1)


def _series_columns(table: Table, request: Request, free: list[int]) -> dict[str, list[int]]:
    """The named series of a wide table, each with the columns that add up to it."""
    if request.value is not None:
        if request.columns is not None:
            raise InputError(f"{table.name}: give value for one series or columns for several, not both")
        values = table.columns(request.value, "value")
        return {" + ".join(table.names[at] for at in values): values}
    if request.columns is not None:
        return {
            label: [at] for label, at in table.headings(table.columns(request.columns, "columns")).items()
        }
    times = table.named(TIME_NAMES, free)
    # A column that is a group by its heading is read whatever it holds, so that it is refused.
    numeric = [
        at
        for at in free
        if (table.has_header and parse_band(table.names[at]))
        or table.names[at] in (request.groups or ())
        or (at not in times and table.holds_numbers(at) and not table.holds_dates(at))
    ]
    if not numeric:
        raise InputError(f"{table.name} has no column of numbers; its columns are {listing(table.names)}")
    positions = table.headings(numeric)
    kept = without_totals(positions, table.name)
    if not any(map(parse_band, kept)) and request.groups is None:
        # Beside other named series, "total cases" is a series of its own.
        kept = [label for label in positions if label in kept or " " in label]
    return {label: [positions[label]] for label in kept}


def _increments(counts: Array, request: Request, names: Sequence[tuple[str, ...]], table: Table) -> Array:
    """From running totals to each day's part. Cases up to the first day or over a gap have no known day."""
    if request.doses or request.missing is not None:
        counts = pd.DataFrame(counts).ffill().fillna(0).to_numpy()
    increments = np.diff(counts, axis=0, prepend=0 if request.doses else np.nan)
    if request.doses and (increments < 0).any():
        day, series = np.argwhere(increments < 0)[0]
        raise InputError(
            f"{table.name}: the cumulative doses of {listing(names[series])} "
            f"fall by {-increments[day, series]:g}, "
            f"{day} days after the first row; they must not fall"
        )
    return increments


def _by_position(table: Table, series: list[str], groups: Sequence[str]) -> dict[str, str]:
    """The group of each column that has nothing to match: it has no name, or is a lone series."""
    if len(series) != len(groups):
        if not table.has_header and not (len(groups) == 1 and is_total(groups[0])):
            raise InputError(
                f"{table.name} has {len(series)} columns of numbers and no header, for {len(groups)} groups "
                f"({listing(groups)}); add a header, or choose columns by number with time and columns"
            )
        return {}
    lone = len(series) == 1 and (parse_band(series[0]) is None or is_total(groups[0]))
    numbers = counted(series)
    numbered = numbers is not None and numbers == sorted(numbers) and set(series) != set(groups)
    return dict(zip(series, groups, strict=True)) if lone or numbered or not table.has_header else {}


def _days_by_label(table: Table, time: int | None, group: int | None) -> dict[str, set[str]]:
    days: dict[str, set[str]] = {}
    if time is not None and group is not None:
        for label, day in zip(table.labels(group), table.cells[time], strict=True):
            days.setdefault(label, set()).add(day)
    return days


def _check_sums_have_parts(table: Table, before: dict[str, set[str]], after: dict[str, set[str]]) -> None:
    """Absent rows count as no doses, so a day that has only a sum, or wider bands, would be lost."""
    bands = {label: parse_band(label) or EVERY_AGE for label in before}
    for label in [label for label in before if label not in after]:
        low, high = bands[label]
        parts = [days for part, days in after.items() if low <= bands[part].low and bands[part].high <= high]
        if lost := before[label].difference(*parts):
            warn(
                f"{table.name}: {label!r} is left out as a sum of other groups, but those have no rows "
                f"for {listing(sorted(lost), 3)}; its doses on such days are not counted"
            )


class _Counts(NamedTuple):
    """Counts with a row for each entry of `days` and a column for each (group, variant, strata…)."""

    days: pd.Index[Any]
    values: Array
    names: list[tuple[str, ...]]
    has_variants: bool
    is_wide: bool


def _counts(table: Table, request: Request) -> _Counts:
    table.drop_total_row()
    time = _time_column(table, request)
    strata = table.columns(request.sum_over, "sum_over")
    chosen = table.columns(request.value, "value") + table.columns(request.columns, "columns")
    variants = table.columns(request.variant, "variant")[:1]
    if not variants and not request.doses:
        variants = table.named(
            {"variant"}, table.others([time, *strata, *table.columns(request.group, "group")])
        )[:1]
    group = table.group_column(request.group, table.others([time, *strata, *variants, *chosen]))
    labelled = ([] if group is None else [group]) + variants + strata
    roles = [time, *labelled]
    if len({*roles, *chosen}) < len(roles) + len(chosen):
        raise InputError(f"{table.name}: one column is given two roles; each option must name another")
    table.drop_totals([] if time is None else [time], by_age=False)
    before = _days_by_label(table, time, group) if request.doses else {}
    table.drop_totals(labelled)
    _check_sums_have_parts(table, before, _days_by_label(table, time, group) if before else {})
    if group is None:
        series = _series_columns(table, request, table.others(roles))
    elif request.columns is not None:
        raise InputError(
            f"{table.name} has its groups in the column {table.names[group]!r}; give value, not columns"
        )
    else:
        free = [at for at in table.others(roles) if key(table.names[at]) not in TIME_NAMES]
        series = {"": table.value_columns(request.value, free)}
    days, dated = _days(table, time, request)
    keys = [table.labels(at) for at in labelled]
    shown = days.astype(np.int64).astype("datetime64[D]") if dated else days
    table.check_distinct(
        [shown.tolist(), *keys], roles + [at for columns in series.values() for at in columns]
    )

    calendar = _calendar(days, dated, request, table.name)
    layers: dict[tuple[str, ...], int] = {}
    layer = [layers.setdefault(entry, len(layers)) for entry in zip(*keys, strict=True)] or [0] * len(days)
    entries = list(layers) or [()]
    check_size(f"{table.name}, with a row for each day,", cells=len(calendar) * len(entries) * len(series))
    # A running total has no value to assume, so its gaps are filled once it is differenced.
    gap = math.nan if request.cumulative or request.missing is None else request.missing
    blank = None if request.doses and request.missing is None else gap
    absent = 0.0 if blank is None and not request.cumulative else gap
    counts = np.full((len(calendar), len(series), len(entries)), absent, dtype=np.float64)
    for at, columns in enumerate(series.values()):
        values = table.numbers(columns, missing=blank, signed=not request.doses)
        table.check_strata(strata, values)
        counts[np.searchsorted(calendar, days), at, layer] = values
    names = [(label, *entry) if group is None else entry for label in series for entry in entries]
    flat = counts.reshape(len(calendar), -1)
    if request.cumulative:
        flat = _increments(flat, request, names, table)

    index: pd.Index[Any]
    if dated:
        index = pd.DatetimeIndex(
            calendar.astype(np.int64).astype("datetime64[D]").astype("datetime64[us]"), name="date"
        )
    else:
        index = pd.Index(calendar if (calendar % 1).any() else calendar.astype(np.int64), name="time")
    if group is None and request.groups is not None:
        renamed = _by_position(table, list(series), request.groups)
        names = [(renamed.get(name[0], name[0]), *name[1:]) for name in names]
    return _Counts(index, flat, names, bool(variants), group is None)


def daily_frame(table: Table, request: Request) -> pd.DataFrame:
    """A column for each group, or for each group and variant. A sum with a missing part is missing."""
    index, counts, names, has_variants, is_wide = _counts(table, request)
    labels = list(dict.fromkeys(name[0] for name in names))
    if request.columns is None and set(ordered := without_totals(labels, table.name)) == set(labels):
        labels = ordered
    variants = list(dict.fromkeys(name[1] for name in names)) if has_variants else [""]
    groups = labels if request.groups is None else request.groups
    check_size(table.name, cells=len(index) * max(len(labels), len(groups)) * len(variants))
    check_size(table.name, columns=len(labels))
    summed = np.zeros((len(index), len(variants), len(labels)))
    present = np.zeros(summed.shape[1:], dtype=bool)
    label_at, variant_at = ({name: at for at, name in enumerate(axis)} for axis in (labels, variants))
    for column, name in enumerate(names):
        variant, label = variant_at[name[1] if has_variants else ""], label_at[name[0]]
        summed[:, variant, label] += counts[:, column]
        present[variant, label] = True
    summed[:, ~present] = math.nan if request.missing is None else request.missing
    if request.groups is not None:
        parts = shares(
            labels,
            groups,
            table.name,
            population=request.population,
            split_evenly=request.split_evenly,
            complete=not request.doses,
        )
        absent = [group for group, row in zip(groups, parts, strict=True) if not row.any()]
        if request.doses and is_wide and absent:
            warn(
                f"{table.name} has no column for {listing(absent)}, so nobody there gets a dose; "
                "if that is meant, add a column of zeros"
            )
        summed = np.where(np.isnan(summed) @ (parts.T > 0), np.nan, np.nan_to_num(summed) @ parts.T)
    columns: pd.Index[Any] = pd.Index(groups, name="group")
    if has_variants:
        columns = pd.MultiIndex.from_product([list(groups), variants], names=["group", "variant"])
    return pd.DataFrame(summed.transpose(0, 2, 1).reshape(len(index), -1), index=index, columns=columns)
