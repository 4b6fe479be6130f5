"""The times at which a run gives output."""

from __future__ import annotations

import datetime

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, as_array, frozen, is_list, show
from epiflux._base.dates import as_time, is_date
from epiflux._base.errors import InputError


def regular_times(origin: float, step: float) -> _core.OutputTimes:
    """The times `origin + k * step`."""
    return _core.OutputTimes(origin, step, limits.OUTPUT_TIMES)


def time_grid(start: float, step: float, end: float) -> Array:
    """`start`, the times `start + k * step` after it, and `end`."""
    return frozen(regular_times(start, step).span(start, end))


def as_times(value: object, start: float, start_date: datetime.date | None) -> Array:
    """Increasing days or dates, none before the start."""
    if not is_list(value):
        raise InputError(f"times is {show(value)}; it must be a list of days or dates")
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf":
        value = [
            as_time(time, start_date, f"times[{position}]") if is_date(time) else time
            for position, time in zip(range(limits.OUTPUT_TIMES + 1), value, strict=False)
        ]
    times = as_array(value, "times", low=start, high=limits.TIME, days=True)
    if times.ndim != 1 or not 1 <= len(times) <= limits.OUTPUT_TIMES:
        raise InputError(f"times is {show(value)}; it must be a list of 1 to {limits.OUTPUT_TIMES:,} times")
    if len(backwards := np.flatnonzero(np.diff(times) <= 0)):
        at = backwards[0] + 1
        raise InputError(f"times[{at}] is {times[at]:g}, after {times[at - 1]:g}; times must increase")
    return times
