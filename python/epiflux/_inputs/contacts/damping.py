"""One change of contacts."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import PerGroup, as_integer, as_names, one_or_more, show
from epiflux._base.dates import TimeLike, as_time_or_date
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._base.value import Value
from epiflux._labels.labelled import ByGroup, Labelled, as_by_group, for_groups


def _slot(value: object, where: str) -> int | str:
    if isinstance(value, str) and not (value.isdecimal() and len(value) < 20):
        return as_names([value], where, most=1)[0]
    return as_integer(int(value) if isinstance(value, str) else value, where, high=limits.DAMPING_LEVEL)


@public
class Damping(Value):
    """A reduction of contacts from some time on: 0 is none, 1 leaves the minimum, below 0 is an increase.

    Parameters
    ----------
    value : float, array_like or mapping
        A number, one number per group, or a matrix; at most 1.
    time : float or date, optional
        The day or date from which it is in full force. A threshold's dampings have none.
    locations : str or list of str, optional
        Where it acts; everywhere by default.
    level, type : int or str, default 0
        A damping replaces the earlier one with the same location, level and type. Types within a level add
        up, and levels multiply what is left.
    name : str, optional
        What ensembles and fits call it.

    Raises
    ------
    InputError
        If the value is above 1 or a matrix is not square, or if a time, level, type or name is invalid.

    Examples
    --------
    Halving the contacts from day 10 on halves the reproduction number:

    >>> import epiflux as ef
    >>> flows = [ef.Flow("S", "I", "0.1 * contact(I / N)"), ef.Flow("I", "R", 0.25)]
    >>> contacts = ef.Contacts(10, dampings=[ef.Damping(0.5, time=10)])
    >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), contacts=contacts)
    >>> scenario = ef.Scenario(model, {"S": 1000}, end=20)
    >>> [round(scenario.replace(start=day).basic_reproduction_number(), 6) for day in (0, 10)]
    [4.0, 2.0]
    """

    value: ByGroup
    time: float | datetime.date | None
    locations: tuple[str, ...] | None
    level: int | str
    type: int | str
    name: str | None

    def __init__(
        self,
        value: PerGroup,
        *,
        time: TimeLike | None = None,
        locations: str | Iterable[str] | None = None,
        level: int | str = 0,
        type: int | str = 0,
        name: str | None = None,
    ) -> None:
        if locations is not None:
            locations = one_or_more(locations, "the damping's locations", most=limits.LOCATIONS)
        self._set(
            value=as_by_group(value, "the damping's value", high=1),
            time=None if time is None else as_time_or_date(time, "the damping's time"),
            locations=locations,
            level=_slot(level, "the damping's level"),
            type=_slot(type, "the damping's type"),
            name=None if name is None else as_names([name], "the damping's name", most=1)[0],
        )


def dampings_for(groups: Sequence[str], dampings: Sequence[Damping], where: str) -> Iterator[Damping]:
    """The same dampings with their values in the order of a model's groups."""
    for position, damping in enumerate(dampings):
        value = for_groups(damping.value, groups, f"{where}[{position}].value")
        yield damping.replace(value=value) if isinstance(damping.value, Labelled) else damping


def as_dampings(value: Any, where: str, *, timed: bool) -> tuple[Damping, ...]:
    """Dampings that all have a time, or that all have none."""
    if isinstance(value, Damping):
        value = [value]
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise InputError(f"{where} is {show(value)}; it must be a list of Damping objects")
    dampings = tuple(itertools.islice(value, limits.DAMPINGS + 1))
    if len(dampings) > limits.DAMPINGS:
        raise InputError(f"{where} has more than {limits.DAMPINGS:,} entries, which is the limit")
    for position, damping in enumerate(dampings):
        if not isinstance(damping, Damping):
            raise InputError(f"{where}[{position}] is {show(damping)}; it must be a Damping")
        if timed and damping.time is None:
            raise InputError(f"{where}[{position}] has no time; give the day or date from which it holds")
        if not timed and damping.time is not None:
            raise InputError(
                f"{where}[{position}] has the time {damping.time}; a threshold's dampings start "
                "when it is exceeded, so leave the time out"
            )
    return dampings
