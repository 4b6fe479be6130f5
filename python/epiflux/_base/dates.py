"""Times in days, and the dates that stand for them."""

from __future__ import annotations

import datetime
import math
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_number, is_plain_number, show
from epiflux._base.errors import InputError

DateLike: TypeAlias = datetime.date | np.datetime64 | str
#: Days or a duration since t = 0, or a date where the scenario has a start date.
TimeLike: TypeAlias = float | datetime.timedelta | np.timedelta64 | DateLike

_DATE_TYPES = (datetime.date, np.datetime64, str)
_MIDNIGHT = datetime.time()


def _unwrapped(value: Any) -> Any:
    """The entry of an array without axes, which is how xarray hands out one date."""
    is_wrapped = getattr(value, "ndim", None) == 0 and not isinstance(value, np.generic)
    return np.asarray(value)[()] if is_wrapped else value


def _is_period(value: object) -> bool:
    return hasattr(type(value), "start_time") and hasattr(type(value), "ordinal")


def is_date(value: object) -> bool:
    """Whether a value is meant as a date rather than as a number of days."""
    return isinstance(_unwrapped(value), _DATE_TYPES) or _is_period(value)


def _as_moment(value: object, where: str) -> datetime.datetime:
    moment = _unwrapped(value)
    if not isinstance(moment, _DATE_TYPES) and _is_period(moment):
        if moment.freqstr != "D":
            raise InputError(
                f"{where} is the period {moment}, which is not one day; give the date that is meant, "
                "such as its first with to_timestamp()"
            )
        moment = str(moment)
    if isinstance(moment, np.datetime64):
        moment = moment.astype("datetime64[us]").item()
    if isinstance(moment, str):
        try:
            moment = datetime.datetime.fromisoformat(moment.strip().replace("/", "-"))
        except ValueError:
            moment = None
    # pandas' NaT is a datetime that differs from itself.
    if isinstance(moment, datetime.datetime) and moment == moment:
        return moment if moment.tzinfo is None else moment.replace(tzinfo=None)
    if isinstance(moment, datetime.date) and not isinstance(moment, datetime.datetime):
        return datetime.datetime.combine(moment, _MIDNIGHT)
    raise InputError(f"{where} is {show(value)}; a date must be written year first, like 2021-03-01")


def as_date(value: object, where: str) -> datetime.date:
    """A calendar day."""
    moment = _as_moment(value, where)
    if moment.time() != _MIDNIGHT:
        raise InputError(f"{where} is {moment.isoformat()}; it must be a date without a time of day")
    return moment.date()


def as_time_or_date(value: object, where: str) -> float | datetime.date:
    """A checked time that stays a date until the start date is known."""
    if is_plain_number(value) or not is_date(value):
        return as_number(value, where, low=-limits.TIME, high=limits.TIME, days=True)
    moment = _as_moment(value, where)
    return moment.date() if moment.time() == _MIDNIGHT else moment


def as_time(value: object, start_date: datetime.date | None, where: str) -> float:
    """Days since t = 0."""
    # Stepping comes here every day, so the commonest forms take no detour.
    if is_plain_number(value) and -limits.TIME <= value <= limits.TIME:
        return float(value)
    time = value if type(value) is datetime.date else as_time_or_date(value, where)
    if isinstance(time, float):
        return time
    if type(time) is datetime.date and type(start_date) is datetime.date:
        return float((time - start_date).days)
    if start_date is None:
        raise InputError(f"{where} is the date {time}, but there is no start_date; give one, or give days")
    return (_as_moment(time, where) - _as_moment(start_date, where)) / datetime.timedelta(days=1)


def date_at(time: float, start_date: datetime.date) -> datetime.date:
    """The date of the day that holds a time."""
    try:
        return start_date + datetime.timedelta(days=math.floor(time))
    except OverflowError:
        raise InputError(f"the time {time:g} from {start_date} lies outside the years 1 to 9999") from None


def days_of(times: Array, start_date: datetime.date) -> npt.NDArray[np.datetime64]:
    """The date of the day that holds each time."""
    for extreme in (times.min(), times.max()):
        date_at(extreme, start_date)
    return np.asarray(np.datetime64(start_date, "D") + np.floor(times).astype("timedelta64[D]"))


def moments_of(times: Array, start_date: datetime.date) -> npt.NDArray[np.datetime64]:
    """Each time as a date with its time of day, so that times within one day stay apart."""
    microseconds = np.round((times - np.floor(times)) * 86_400e6)
    return np.asarray(days_of(times, start_date) + microseconds.astype("timedelta64[us]"))
