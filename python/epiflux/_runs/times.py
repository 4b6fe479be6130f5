"""The times at which a run gives output."""

from __future__ import annotations

import datetime
import math

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, frozen, is_list, show
from epiflux._base.dates import as_time, is_date
from epiflux._base.errors import InputError

# A time this share of a step from another is that time, but for rounding.
_NEAR = 1e-9


def time_grid(origin: float, step: float, start: float, end: float) -> Array:
    """`start`, the times `origin + k * step` after it, and `end`."""
    if (end - start) / step >= limits.OUTPUT_TIMES:
        raise InputError(
            f"step is {step:g}, which makes {(end - start) / step:.3g} output times from {start:g} to "
            f"{end:g}; the limit is {limits.OUTPUT_TIMES:,}, so take a longer step or an earlier end"
        )
    if end == start:
        return frozen(np.array([start]))
    counts = np.arange(math.floor((start - origin) / step), math.ceil((end - origin) / step) + 1)
    inner = origin + step * counts
    # Thirty steps of 0.1 must be day 3 exactly, or the output would fall on the wrong side of its doses.
    rounded = np.round(inner, 9)
    inner = np.where(np.abs(rounded - inner) <= 4 * np.spacing(np.abs(inner) + abs(origin)), rounded, inner)
    near = _NEAR * min(step, end - start)
    times = np.concatenate([[start], inner[(inner > start + near) & (inner < end - near)], [end]])
    if (times[1:] <= times[:-1]).any():
        raise InputError(f"step is {step:g}, which is too short to tell times near {end:g} apart")
    return frozen(times)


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
