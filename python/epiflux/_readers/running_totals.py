"""Running totals. What was added over a gap in them is known, but not on which day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from epiflux._base.checks import Array, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import folded
from epiflux._readers.request import Request
from epiflux._readers.table import Table

#: The labels of each column of totals.
_Series: TypeAlias = Sequence[Sequence[str]]
_Rows: TypeAlias = slice | npt.NDArray[np.bool_]

_RUNNING = re.compile(r"[ck]umul|(?<![a-z])cum(?!b)|running|to.?date")
# "Total" also heads the sum of a day, so it takes more steps without a fall to be suspected.
_TOTAL, _MANY_STEPS = re.compile(r"total|gesamt"), 10
# Running totals are corrected downwards now and then.
_CORRECTED = 0.05


def _carried_forward(totals: Array) -> Array:
    """Each missing total as the one before it, or as 0 before the first."""
    return pd.DataFrame(totals).ffill().fillna(0).to_numpy()


def _rise(totals: Array) -> Array:
    """In each column, from the first total to the last."""
    present = (column[~np.isnan(column)] for column in totals.T)
    return np.array([column[-1] - column[0] if len(column) else 0 for column in present])


def _rows_to_difference(totals: Array, series: _Series, over_gaps: str | None, name: str) -> _Rows:
    """Of totals (day, series), every day; or, to keep what gaps hold, those on which no series has one."""
    present = ~np.isnan(totals)
    has_begun, goes_on = np.logical_or.accumulate(present), np.logical_or.accumulate(present[::-1])[::-1]
    is_gap = (has_begun & goes_on & ~present).any(axis=1)
    if over_gaps == "drop" or not is_gap.any():
        return slice(None)
    if over_gaps is None:
        warn(
            f"{name}: the running totals are missing at {is_gap.sum():,} of {len(totals):,} times, so the "
            "counts over these gaps have no known day and are left out. To fit them, give "
            'read_cases over_gaps="keep" and Observed interval="previous" (in a scenario file, '
            'interval = "previous" does both); to do without them, over_gaps="drop"'
        )
        return slice(None)
    # A series that begins or ends in the gap of another would lose counts.
    if (is_cut := ~np.isclose(_rise(totals[~is_gap]), _rise(totals), rtol=1e-12, atol=0)).any():
        raise InputError(
            f"{name}: the running totals of {listing(series[int(is_cut.argmax())])} begin or end in a gap of "
            "others, so they cannot share their rows; read each alone, with columns or where"
        )
    return np.logical_not(is_gap)


def increments(totals: Array, series: _Series, request: Request, name: str) -> tuple[_Rows, Array]:
    """The rows that are kept, and each one's own part. Cases up to the first day have no known day."""
    rows: _Rows = slice(None)
    if request.doses or request.missing is not None:
        totals = _carried_forward(totals)
    else:
        rows = _rows_to_difference(totals, series, request.over_gaps, name)
    steps = np.diff(totals[rows], axis=0, prepend=0 if request.doses else np.nan)
    if request.doses and (steps < 0).any():
        day, column = np.argwhere(steps < 0)[0]
        raise InputError(
            f"{name}: the cumulative doses of {listing(series[column])} fall by {-steps[day, column]:g}, "
            f"{day} days after the first row; they must not fall"
        )
    return rows, steps


def warn_of_running_totals(table: Table, columns: Sequence[int], values: Array) -> None:
    """Warn if every column of counts is headed as a running total, and `values` rise from row to row."""
    stacks = table.stacked_headings()
    headings = [folded(" ".join(stacks[at])) for at in columns]
    if not all(_RUNNING.search(heading) or _TOTAL.search(heading) for heading in headings):
        return
    # A 0 may stand for a day without a row, which is no fall.
    steps = np.diff(_carried_forward(np.where(values == 0, np.nan, values)), axis=0)
    needed = 1 if any(map(_RUNNING.search, headings)) else _MANY_STEPS
    if (steps > 0).any(axis=1).sum() >= needed and (steps < 0).sum() <= _CORRECTED * (steps > 0).sum():
        warn(
            f"{table.name}: {show(table.names[columns[0]])} seems to hold running totals, and is read as "
            "each day's own count; give cumulative=true for their differences, or rename it to keep them"
        )
