"""When observations were made."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd

from epiflux._base import limits
from epiflux._base.checks import Array, as_array
from epiflux._base.dates import as_time
from epiflux._base.errors import InputError

#: Times are rounded to this many decimals, so that 0.3 - 0.1 is the time 0.2.
DECIMALS = 9
#: Times this close differ only by rounding.
SAME = 1e-7


def times_of(index: pd.Index[Any], start_date: datetime.date | None) -> Array:
    """The day of each row."""
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr != "D":
            raise InputError("the index holds periods; give the dates on which they end, or days")
        index = index.to_timestamp()
    if index.hasnans:
        raise InputError(
            f"row {int(np.argmax(index.isna())) + 1} has no time; every row needs a day or a date"
        )
    if isinstance(index, pd.DatetimeIndex):
        first = as_time(index[0], start_date, "the first time")
        moments = index.tz_localize(None)
        times = first + np.asarray((moments - moments[0]) / pd.Timedelta(days=1))
    elif isinstance(index, pd.TimedeltaIndex):
        times = np.asarray(index / pd.Timedelta(days=1))
    elif pd.api.types.is_numeric_dtype(index):
        times = index.to_numpy()
    else:
        times = np.array(
            [as_time(each, start_date, f"the time of row {row}") for row, each in enumerate(index, 1)]
        )
    times = as_array(times, "the index", low=-limits.TIME, high=limits.TIME).round(DECIMALS)
    if (twice := pd.Index(times).duplicated()).any():
        raise InputError(
            f"the time {label_of(index, int(twice.argmax()))} has two rows; each must stand once"
        )
    return times


def label_of(index: pd.Index[Any], row: int) -> str:
    """A row's time as its user wrote it."""
    return str(index[row]).removesuffix(" 00:00:00")
