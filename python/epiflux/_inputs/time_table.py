"""Values that change over time."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import (
    Array,
    PerGroup,
    as_array,
    as_names,
    as_number,
    check_keys,
    index_of,
    is_list,
    listing,
    show,
)
from epiflux._base.dates import TimeLike, as_time, as_time_or_date
from epiflux._base.errors import InputError, inside
from epiflux._base.public import public
from epiflux._base.value import Value
from epiflux._labels.containers import has_default_index
from epiflux._labels.matching import in_order, unpack

_INTERPOLATIONS = ("step", "linear")
_DAY = datetime.timedelta(days=1)


@public
class TimeTable(Value):
    """Values over days or dates: ``TimeTable({0: 0.4, 30: 0.2})``. The solver stops at each of its times.

    Before the first time the first value holds, and after the last time the last.

    Parameters
    ----------
    values : mapping, Series, DataFrame, DataArray or array_like
        The values by time, or a list that goes with `times`. Each entry is one number, or one per group.
    times : list of float or of date, optional
        Increasing days or dates, for a list of values.
    groups : list of str, optional
        The labels of the columns, where they are not the model's groups in order.
    interpolation : {"step", "linear"}, default "step"
        Whether each value holds until the next time, or straight lines join them.
    period : float, optional
        Days after which the values repeat, in place of the end values. The times must span it.

    Raises
    ------
    InputError
        If the times do not increase, mix days and dates, or do not match the values.

    Examples
    --------
    Ten people a day arrive for two days, and one a day from then on:

    >>> import epiflux as ef
    >>> arrivals = ef.Structure(["S"], [ef.Flow(None, "S", "rate")])
    >>> model = ef.FlowModel(arrivals, rate=ef.TimeTable({0: 10, 2: 1}))
    >>> ef.simulate(model, {"S": 100}, end=4)["S"][:, 0].round(6).tolist()
    [100.0, 110.0, 120.0, 121.0, 122.0]
    """

    #: (time,) or (time, group)
    values: Array
    times: tuple[float | datetime.date, ...]
    groups: tuple[str, ...] | None
    interpolation: Literal["step", "linear"]
    period: float | None

    def __init__(
        self,
        values: Mapping[Any, PerGroup] | npt.ArrayLike,
        *,
        times: Iterable[TimeLike] | None = None,
        groups: Iterable[str] | None = None,
        interpolation: Literal["step", "linear"] = "step",
        period: float | None = None,
    ) -> None:
        index_of("interpolation", interpolation, _INTERPOLATIONS)
        rows, knots, labels = _unpacked(values, times)
        if labels is not None and groups is not None:
            raise InputError("the table's values are labelled by group already; leave out groups")
        labels = groups if labels is None else labels
        array = as_array(rows, "the table's values")
        checked = _as_knots(knots)
        if array.ndim not in (1, 2) or len(array) != len(checked) or not array.size:
            raise InputError(
                f"the table has {len(checked)} times and values of the shape {array.shape}; "
                "each time needs one number, or one per group"
            )
        names = None if labels is None else as_names(labels, "the table's groups", most=limits.GROUPS)
        if names is not None and array.shape[1:] != (len(names),):
            raise InputError(
                f"the table has values of the shape {array.shape}; each time needs a number for each "
                f"of its groups ({listing(names)})"
            )
        if period is not None:
            span = _days_since(checked[-1], checked[0])
            period = as_number(period, "the table's period", low=1e-3, days=True)
            if period > span:
                raise InputError(
                    f"the table's period is {period:g} days, but its times span only {span:g}; "
                    "add the time at which the next period begins"
                )
        self._set(values=array, times=checked, groups=names, interpolation=interpolation, period=period)

    def __repr__(self) -> str:
        span = f"{len(self.times)} times from {self.times[0]} to {self.times[-1]}"
        return f"<TimeTable: {span}, {self.interpolation}>"

    def _for_groups(self, groups: Sequence[str], where: str, **bounds: Any) -> TimeTable:
        """The table with its columns in the order of the groups, and its values within bounds."""
        values = as_array(self.values, f"{where}.values", **bounds)
        labels = self.groups
        if labels is not None:
            values = in_order(values, [labels], groups, where)
        if values.ndim == 2 and values.shape[1] != len(groups):
            raise InputError(
                f"{where} has {values.shape[1]} values at each time; it must have one number, "
                f"or one for each of the {len(groups)} groups ({listing(groups)})"
            )
        return self if labels is None else self.replace(values=values, groups=None)

    def _days(self, start_date: datetime.date | None, where: str) -> Array:
        """The times as days since t = 0."""
        first = self.times[0]
        if isinstance(first, float):
            return np.array(self.times, dtype=np.float64)
        offset = as_time(first, start_date, f"{where}.times[0]")
        return np.array([offset + _days_since(time, first) for time in self.times])

    def _lower(self, groups: Sequence[str], start_date: datetime.date | None, where: str) -> _core.Table:
        values = self._for_groups(groups, where).values
        return _core.Table(
            self._days(start_date, where),
            np.ascontiguousarray(values.reshape(len(values), -1)),
            linear=self.interpolation == "linear",
            period=self.period or 0.0,
        )

    def _to_document(self) -> dict[str, Any]:
        """Its table in a scenario file."""
        return {"times": self.times} | self._arguments()


def _unpacked(values: Any, times: Any) -> tuple[Any, Any, Iterable[str] | None]:
    """The rows, their times and any labels of the columns."""
    rows, axes = unpack(values, "the table's values")
    is_timed = bool(axes) and not isinstance(values, list | tuple)
    if times is None and not is_timed:
        raise InputError(f"the table's values are {show(values)}; give times too, or a mapping by time")
    if times is not None and is_timed and (isinstance(values, Mapping) or not has_default_index(axes[0])):
        raise InputError("the table's values are labelled by time already; leave out times")
    if isinstance(rows, list | tuple):
        # One number among lists stands for every group.
        width = next((len(row) for row in rows if isinstance(row, list | tuple)), None)
        rows = [[row] * width if width and np.isscalar(row) else row for row in rows]
    return rows, axes[0] if times is None else times, list(map(str, axes[1])) if len(axes) > 1 else None


def _days_since(time: Any, origin: Any) -> float:
    if isinstance(time, float):
        return float(time - origin)
    if type(time) is type(origin):
        return float((time - origin) / _DAY)
    return as_time(time, origin, "the table's time")


def _as_knots(times: object) -> tuple[float | datetime.date, ...]:
    if not is_list(times):
        raise InputError(f"the table's times are {show(times)}; they must be a list of days or dates")
    given = list(itertools.islice(times, limits.TABLE_TIMES + 1))
    if not 1 <= len(given) <= limits.TABLE_TIMES:
        raise InputError(f"the table must have from 1 to {limits.TABLE_TIMES:,} times")
    knots = tuple(
        time
        if type(time) is float and abs(time) <= limits.TIME
        else as_time_or_date(time, f"the table's times[{position}]")
        for position, time in enumerate(given)
    )
    for position, (before, time) in enumerate(itertools.pairwise(knots), 1):
        if isinstance(time, float) != isinstance(before, float):
            raise InputError(f"the table's times mix days and dates ({before}, {time}); use one or the other")
        if _days_since(time, before) <= 0:
            raise InputError(f"the table's times[{position}] is {time}, after {before}; times must increase")
    return knots


def any_table() -> _core.Table:
    """What stands for a table in a model's outline, where its values do not count."""
    return _core.Table(np.zeros(1), np.zeros((1, 1)), linear=False)


def is_table_document(value: object) -> bool:
    """Whether a value in a scenario file is a table over time rather than numbers by group."""
    return isinstance(value, Mapping) and any(isinstance(value.get(key), list) for key in ("times", "values"))


def table_from_document(document: Any, where: str) -> TimeTable:
    """The table that `{ times = [0, 30], values = [0.4, 0.2], interpolation = "linear" }` describes."""
    check_keys(document, where, ["times", "values"], ["groups", "interpolation", "period"])
    with inside(where):
        return TimeTable(**document)
