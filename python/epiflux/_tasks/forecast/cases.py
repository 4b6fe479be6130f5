"""A user's table of cases as an array (day, variant, group), with NaN for what is missing."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epiflux._base import limits
from epiflux._base.checks import Array, index_of, listing, show
from epiflux._base.dates import as_date, as_time, as_time_or_date, date_at, is_date
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import match_groups
from epiflux._labels.containers import as_pandas
from epiflux._readers.options import options_belong
from epiflux._readers.series_readers import read_cases
from epiflux._tasks.gaps import holds_its_gaps

#: The label of the one variant of a model that names none.
UNNAMED = "all"
# Where a table has both, its dates come later here, and so take the place of its times.
_ROLES = {"time": "time", "date": "time", "group": "group", "age_group": "group", "variant": "variant"}
_ZEROS = "if there were no cases, write 0 (missing=0 when reading a file)"


class Cases(NamedTuple):
    """Counts on consecutive days."""

    times: Array
    counts: Array
    groups: Sequence[str]
    variants: Sequence[str]
    start_date: datetime.date | None

    def when(self, day: int) -> str:
        time = self.times[day]
        return f"day {time:g}" if self.start_date is None else str(date_at(time, self.start_date))

    def place(self, where: Any) -> str:
        """The first of the entries (day, variant, group) that are true, in words."""
        day, variant, group = np.argwhere(where)[0]
        of_variant = f", variant {self.variants[variant]!r}" * (len(self.variants) > 1)
        return f"{self.when(day)}, group {self.groups[group]!r}{of_variant}"

    def part(self, days: Any) -> Cases:
        return self._replace(times=self.times[days], counts=self.counts[days])


def _long_columns(frame: pd.DataFrame) -> dict[str, Any]:
    roles: dict[str, Any] = {role: frame[name] for name, role in _ROLES.items() if name in frame.columns}
    others = [name for name in frame.columns if name not in _ROLES]
    is_ambiguous = {"group", "age_group"} <= set(frame.columns) or frame.columns.has_duplicates
    if "time" not in roles or len(others) != 1 or is_ambiguous:
        raise InputError(
            f"cases has the columns {listing(frame.columns)}; a long table must have date or time, perhaps "
            "group and variant, and one column of counts, so choose those"
        )
    return roles | {"count": frame[others[0]]}


def _wide_columns(frame: pd.DataFrame, groups: Sequence[str]) -> dict[str, Any]:
    days, columns = frame.shape
    levels = ["group", "variant"][:: -1 if frame.columns.names[0] == "variant" else 1]
    if frame.columns.nlevels > 2:
        raise InputError(
            "cases has columns of more than two levels; they must be groups, or (group, variant)"
        )
    roles = {"time": frame.index.repeat(columns), "count": frame.to_numpy().ravel()}
    for level in range(frame.columns.nlevels):
        role = levels[level] if frame.columns.nlevels == 2 else "group"
        roles[role] = np.tile(frame.columns.get_level_values(level).to_numpy(), days)
    if frame.columns.nlevels == 1 and columns == 1 and tuple(groups) == ("all",):
        del roles["group"]
    return roles


def _columns(table: object, groups: Sequence[str]) -> dict[str, Any]:
    """The time, the count and perhaps the group and variant of each entry."""
    if isinstance(table, str | os.PathLike):
        with options_belong(read_cases):
            table = read_cases(table, groups=groups)
    table = as_pandas(table, "cases", groups=groups)
    if not isinstance(table, pd.Series | pd.DataFrame):
        raise InputError(f"cases is {show(table)}; it must be a pandas table by date, or the name of a file")
    if table.empty:
        raise InputError("cases is empty; it must have a count for each day and group")
    if isinstance(table, pd.Series):
        if table.index.nlevels == 1:
            return {"time": table.index, "count": table}
        table = table.to_frame("count")
    if table.index.nlevels > 1:
        return _long_columns(table.reset_index(allow_duplicates=True))
    dated = [name for name, kind in table.dtypes.items() if kind.kind == "M"]
    if len(dated) == 1 and not {"date", "time"} & set(table.columns):
        table = table.rename(columns={dated[0]: "date"})
    names = (set(table.columns) - set(groups)) & set(_ROLES)
    if names - {"date", "time"}:
        has_time = names & {"date", "time"}
        return _long_columns(table if has_time else table.reset_index())
    if names:
        table = table.set_index("date" if "date" in names else "time").drop(columns="time", errors="ignore")
    return _wide_columns(table, groups)


def _positions(labels: Any, size: int, names: Sequence[str], kind: str) -> Any:
    """The position of each entry's group or variant."""
    if labels is None:
        if len(names) > 1:
            raise InputError(f"cases has no {kind}s; it must have counts for each of {listing(names)}")
        return np.zeros(size, dtype=np.int64)
    codes, distinct = pd.factorize(pd.Index(labels).map(str), use_na_sentinel=False)
    if kind == "group":
        return np.argsort(match_groups(distinct, names, "cases"))[codes]
    if tuple(names) == (UNNAMED,) and list(distinct) != [UNNAMED]:
        raise InputError(
            f"cases has the variants {listing(distinct)}, but the model names none; add up their counts, "
            "or give the model these variants"
        )
    return np.array([index_of(kind, label, names, where="cases") for label in distinct])[codes]


def _numbers(values: Any) -> Array:
    given = pd.Series(np.asarray(values))
    if given.dtype.kind == "O":
        numbers = given.map(lambda value: isinstance(value, int | float | np.number) and value is not True)
        wrong = given[~(numbers.astype(bool) | given.isna())]
    else:
        wrong = given.iloc[:0] if given.dtype.kind in "iuf" else given
    if wrong.size:
        raise InputError(f"cases holds {show(wrong.iloc[0])}; a count must be a number, or NaN if missing")
    return np.array(given.where(given.notna(), np.nan), dtype=np.float64)


def as_cases(
    table: object,
    groups: Sequence[str],
    variants: Sequence[str],
    start_date: datetime.date | None,
    until: object,
) -> tuple[Cases, float]:
    """All the days of a table, and the time of the last to use. That is t = 0 if there is no start date."""
    columns, variants = _columns(table, groups), variants or (UNNAMED,)
    codes, distinct = pd.factorize(pd.Index(columns["time"]), use_na_sentinel=False)
    if len(distinct) > limits.FORECAST_DAYS:
        raise InputError(
            f"cases has {len(distinct):,} different times; the limit is {limits.FORECAST_DAYS:,}"
        )
    moments = [as_time_or_date(time, "a time of cases") for time in distinct]
    if len({is_date(moment) for moment in moments}) > 1:
        raise InputError("cases has both dates and day numbers; it must have one or the other")
    if start_date is None and is_date(moments[0]):
        dates = [as_date(moment, "a time of cases") for moment in moments]
        start_date = max(dates) if until is None else as_date(until, "until")
    times = np.array([as_time(moment, start_date, "a time of cases") for moment in moments])
    days = np.round(times - times.min())
    if np.abs(times - times.min() - days).max() > 1e-6:
        raise InputError("cases has times that are not whole days apart; it must have a row for each day")
    if len(np.unique(days)) > 1 and (nearest := np.diff(np.unique(days)).min()) > 1:
        raise InputError(f"the times of cases are at least {nearest:g} days apart; it must have daily counts")
    shape = (int(days.max()) + 1, len(variants), len(groups))
    if shape[0] > limits.FORECAST_DAYS or 8 * np.prod(shape) > limits.FILE_BYTES:
        raise InputError(
            f"cases spans {shape[0]:,} days; the limits are {limits.FORECAST_DAYS:,} days, and "
            f"{limits.FILE_BYTES // 8:,} counts over all groups and variants"
        )

    cases = Cases(times.min() + np.arange(shape[0]), np.full(shape, np.nan), groups, variants, start_date)
    entries = (
        days.astype(np.int64)[codes],
        _positions(columns.get("variant"), len(codes), variants, "variant"),
        _positions(columns.get("group"), len(codes), groups, "group"),
    )
    repeats = np.zeros(shape, dtype=np.int32)
    np.add.at(repeats, entries, 1)
    if (repeats > 1).any():
        raise InputError(f"cases has several counts for {cases.place(repeats > 1)}; add them up, or keep one")
    cases.counts[entries] = _numbers(columns["count"])
    last = float(cases.times[-1]) if until is None else as_time(until, start_date, "until")
    if not np.isclose(cases.times, last, rtol=0, atol=1e-6).any():
        raise InputError(
            f"until is {until}; it must be one of the days from {cases.when(0)} to {cases.when(-1)}"
        )
    return cases, last


def _check_gaps(cases: Cases, *, interpolate: bool) -> None:
    missing = np.isnan(cases.counts)
    gaps = f"cases has no count for {cases.place(missing)} ({missing.sum():,} missing in all)"
    if any(map(holds_its_gaps, cases.counts.reshape(len(missing), -1).T)):
        text = (
            f"{gaps}, and the days after such gaps are high, as if they held those cases. Interpolating "
            "counts them twice; write 0 in the gaps (missing=0 when reading a file)"
        )
        if not interpolate:
            raise InputError(text)
        warn(text)
    elif not interpolate:
        raise InputError(f'{gaps}; set gaps to "interpolate" or, {_ZEROS}')


def usable(cases: Cases, last: float, *, fit_days: int, interpolate: bool) -> Cases:
    """The days up to `last`, without any at the beginning that have no count at all."""
    cases = cases.part(cases.times <= last + 1e-6)
    cases = cases.part(slice(int(np.isnan(cases.counts).all(axis=(1, 2)).argmin()), None))
    missing = np.isnan(cases.counts)
    if (wrong := (cases.counts < 0) | np.isinf(cases.counts)).any():
        raise InputError(
            f"cases has {cases.counts[wrong][0]:g} for {cases.place(wrong)}; a count must be finite and at "
            "least 0, so take a correction off the days that it corrects"
        )
    if len(cases.times) < fit_days:
        raise InputError(
            f"cases has {len(cases.times)} days up to {cases.when(-1)}; the trend is fitted to the last "
            f"{fit_days}, so give more, or fewer fit_days"
        )
    if missing[-1].any():
        raise InputError(
            f"cases has no count for {cases.part(slice(-1, None)).place(missing[-1:])}, the last day; "
            f"set until to a complete day or, {_ZEROS}"
        )
    if missing[0].any():
        raise InputError(
            f"cases has no count for {cases.place(missing)}, the first day; begin later or, {_ZEROS}"
        )
    if missing.any():
        _check_gaps(cases, interpolate=interpolate)
    recent = missing[-fit_days:]
    if (sparse := recent & (2 * recent.sum(axis=0) > fit_days)).any():
        raise InputError(
            f"cases lacks more than half of the last {fit_days} days, the first for "
            f"{cases.part(slice(-fit_days, None)).place(sparse)}; that is too little to fit a trend to"
        )
    return cases
