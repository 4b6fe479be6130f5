"""The interval that each amount of a flow covers.

An empty row may be a report that is missing, or a day that `read_cases` has filled in between two reports.
Taking one for the other makes a fit wrong by the number of days between reports, so it is never guessed.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from epiflux._base.checks import Array
from epiflux._base.errors import InputError, warn
from epiflux._tasks.fitting.timing import DECIMALS, SAME, label_of
from epiflux._tasks.gaps import holds_its_gaps

_Rows = npt.NDArray[np.intp]

# Values may be totals if more than this share of them follow empty rows, or if so many in succession
# stand the same number of rows apart, and at least this far.
_MOSTLY, _IN_SUCCESSION, _FAR_APART = 2 / 3, 3, 4
# Intervals may add up to this many times the span that they cover, as when a report is a day off.
_HARMLESS_OVERLAP = 1.2


def _days(count: float) -> str:
    return f"{count:g} day{'s' * (count != 1)}"


def _spacing(times: Array, index: pd.Index[Any], where: str) -> float:
    """The rows' usual distance, if every other is a multiple of it and so only lacks some rows."""
    if len(times) < 2:
        raise InputError("one row does not show how many days its amount covers; give Observed an interval")
    gaps = np.diff(times)
    least = float(gaps.min())
    multiples = np.round(gaps / least)
    if not len(wide := np.flatnonzero(gaps > least + SAME)):
        return least
    text = (
        f"the rows are {least:g} to {gaps.max():g} days apart, and {label_of(index, wide[0] + 1)} comes "
        f"{gaps[wide[0]]:g} days after the row before it"
    )
    if 2 * len(wide) > len(gaps) or (np.abs(gaps - multiples * least) > SAME * multiples).any():
        raise InputError(f"{text}, so it is not clear what each amount covers; {_remedy(_usual(gaps))}")
    warn(f"{where}: {text}. Each amount is taken to cover {_days(least)}; {_remedy(least)}")
    return least


def _usual(gaps: Array) -> float:
    return float(np.quantile(gaps, 0.5, method="lower"))


def _remedy(days: float) -> str:
    return (
        f"give Observed interval={days:g} if each amount covers {_days(days)}, "
        'or interval="previous" if each reaches back to the report before'
    )


def _apart(rows: _Rows) -> _Rows:
    """Of the rows that have values, those that stand apart as totals would. Scattered gaps give none."""
    steps = np.diff(rows)
    # A single empty row is a missing value.
    if np.sum(steps - 1) > 1 and np.mean(steps > 1) > _MOSTLY:
        return rows
    for first in np.flatnonzero(steps >= _FAR_APART).tolist():
        if np.sum(steps[first : first + _IN_SUCCESSION] == steps[first]) == _IN_SUCCESSION:
            return rows[first : first + _IN_SUCCESSION + 1]
    return rows[:0]


def _check_empty_rows(times: Array, frame: pd.DataFrame, values: Array, spacing: float, where: str) -> None:
    """Refuse, or warn of, values that seem to cover the empty rows before them too."""
    columns = [np.flatnonzero(~np.isnan(column)) for column in values.T]
    for label, rows in zip(frame.columns, columns, strict=True):
        if len(apart := _apart(rows)):
            usual, of = _usual(np.diff(times[apart])), f" of {label}" * (len(columns) > 1)
            raise InputError(
                f"from {label_of(frame.index, apart[0])} the values{of} are about {_days(usual)} apart with "
                f"empty rows between them, so it is not clear what each covers; {_remedy(usual)}, or "
                f"interval={spacing:g} if the empty rows are missing reports"
            )
    if any(map(holds_its_gaps, values.T)):
        warn(
            f"{where}: the values that follow empty rows are higher than their neighbours, as if they held "
            f"those days too. Each amount is taken to cover {_days(spacing)}; {_remedy(spacing)}"
        )


def _since_previous(times: Array, frame: pd.DataFrame, values: Array) -> Array:
    """The time of the report before each. An empty row counts as one, unless it only fills a calendar."""
    found, present = np.concatenate([[np.nan], times[:-1]]), ~np.isnan(values)
    reports, filled = np.arange(len(times)), np.flatnonzero(present.any(axis=1))
    if (np.diff(filled) > 1).any():
        first, gaps = filled[0], np.diff(times[filled[0] : filled[-1] + 1])
        if np.ptp(gaps) <= SAME and (abs(gaps[0] - 1) <= SAME or len(_apart(filled))):
            reports = filled
            found[reports[1:]] = times[reports[:-1]]
            # The calendar may have been cut anywhere, so its rows do not show where the first amount begins.
            if abs(times[first] - found[first] - gaps[0]) <= SAME:
                found[first] = np.nan
    for label, column in zip(frame.columns, present[reports].T, strict=True):
        if len(frame.columns) > 1 and len(_apart(np.flatnonzero(column))):
            raise InputError(
                f'the column {label} is reported more rarely than others, so interval="previous" is not '
                "clear; make it a series of its own"
            )
    return found


def _check_overlap(times: Array, values: Array, interval: float, where: str) -> None:
    for column in values.T:
        gaps = np.diff(times[~np.isnan(column)])
        if len(gaps) * interval > _HARMLESS_OVERLAP * np.minimum(gaps, interval).sum():
            warn(
                f"{where}: amounts that cover {_days(interval)} stand {_days(_usual(gaps))} apart, so they "
                "overlap and count the same people several times, which makes intervals and draws too "
                f"narrow. Keep only rows {_days(interval)} apart, or fit the counts of single rows with "
                f"interval={_usual(gaps):g}"
            )
            return


def beginnings(times: Array, frame: pd.DataFrame, values: Array, interval: Any, where: str) -> Array:
    """The time after which each row's amounts were counted, for increasing times. NaN is unknown."""
    if interval == "previous":
        return _since_previous(times, frame, values)
    if interval is None:
        interval = _spacing(times, frame.index, where)
        _check_empty_rows(times, frame, values, interval, where)
    else:
        _check_overlap(times, values, interval, where)
    found: Array = times - interval
    found[1:] = np.where(np.abs(found[1:] - times[:-1]) <= SAME, times[:-1], found[1:])
    return found.round(DECIMALS)
