"""Whole arrays of times as dates."""

from __future__ import annotations

import datetime

import numpy as np
import numpy.typing as npt

from epiflux._checks import Array
from epiflux._dates import date_at


def days_of(times: Array, start_date: datetime.date) -> npt.NDArray[np.datetime64]:
    """The date of the day that holds each time."""
    for extreme in (times.min(), times.max()):
        date_at(extreme, start_date)
    return np.asarray(np.datetime64(start_date, "D") + np.floor(times).astype("timedelta64[D]"))


def moments_of(times: Array, start_date: datetime.date) -> npt.NDArray[np.datetime64]:
    """Each time as a date with its time of day, so that times within one day stay apart."""
    microseconds = np.round((times - np.floor(times)) * 86_400e6)
    return np.asarray(days_of(times, start_date) + microseconds.astype("timedelta64[us]"))
