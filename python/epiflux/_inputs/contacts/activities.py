"""A schedule written as units of activity that open and close."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_names, as_number, check_keys, index_of, one_or_more, show
from epiflux._base.dates import TimeLike, as_time, as_time_or_date
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._base.value import FrozenMap, Value, as_mapping
from epiflux._labels.ages import parse_bands
from epiflux._labels.labelled import as_by_group, for_groups
from epiflux._labels.matching import by_name

# Shares that are meant to add up to 1 may pass it by a rounding error.
_ROUNDING = 1e-12


def _factors(value: object, where: str) -> Mapping[str, float]:
    table = by_name(value, where, "a number for each location")
    return FrozenMap({name: as_number(factor, f"{where}.{name}", low=0) for name, factor in table.items()})


def _unit(unit: Any, where: str) -> Mapping[str, Any]:
    check_keys(unit, where, ["shares"], ["risk"])
    shares = {}
    for location, share in by_name(unit["shares"], f"{where}.shares", "a share for each location").items():
        shares[location] = as_by_group(share, f"{where}.shares.{location}", matrix=False, low=0, high=1)
    risk = as_number(unit.get("risk", 1), f"{where}.risk", low=0)
    return FrozenMap({"risk": risk, "shares": FrozenMap(shares)})


def _change(change: Any, units: Sequence[str], where: str) -> Mapping[str, Any]:
    check_keys(change, where, ["time"], ["open", "close", "risks"])
    checked: dict[str, Any] = {"time": as_time_or_date(change["time"], f"{where}.time")}
    for key in ("open", "close"):
        names = change.get(key, ())
        if not isinstance(names, list | tuple) or names:
            checked[key] = one_or_more(names, f"{where}.{key}", most=limits.ACTIVITY_UNITS)
            for name in checked[key]:
                index_of("unit", name, units, where=f"{where}.{key}")
    if risks := _factors(change.get("risks", {}), f"{where}.risks"):
        checked["risks"] = risks
    return FrozenMap(checked)


@public
class Activities(Value):
    """Units of activity, such as secondary schools, that open and close. Every change is a step.

    Parameters
    ----------
    units : mapping
        For each unit, a table with its "shares" of the contacts by location (0 to 1; one number or one per
        group) and its "risk" (default 1).
    initially : {"open", "closed"}
        Whether society starts open, and closed units are taken away, or closed, and open units are added up.
    changes : list of mapping, optional
        Tables with the arguments of `with_change`.
    weights : mapping, optional
        A constant factor by location (default 1).

    Raises
    ------
    InputError
        If a key or a unit is unknown, or a number is out of range.

    Examples
    --------
    Closing a unit that has half of the contacts halves the reproduction number:

    >>> import epiflux as ef
    >>> schedule = ef.Activities({"offices": {"shares": {"work": 0.5}}}, initially="open")
    >>> contacts = ef.Contacts({"work": 10}, activities=schedule.with_change(time=10, close="offices"))
    >>> flows = [ef.Flow("S", "I", "0.1 * contact(I / N)"), ef.Flow("I", "R", 0.25)]
    >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), contacts=contacts)
    >>> scenario = ef.Scenario(model, {"S": 1000}, end=20)
    >>> [round(scenario.replace(start=day).basic_reproduction_number(), 6) for day in (0, 10)]
    [4.0, 2.0]
    """

    units: Mapping[str, Mapping[str, Any]]
    initially: Literal["open", "closed"]
    changes: tuple[Mapping[str, Any], ...]
    weights: Mapping[str, float]

    def __init__(
        self,
        units: Mapping[str, Mapping[str, Any]],
        *,
        initially: Literal["open", "closed"],
        changes: Iterable[Mapping[str, Any]] = (),
        weights: Mapping[str, float] | None = None,
    ) -> None:
        names = list(as_mapping(units, "activities.units", "each unit's shares and risk"))
        as_names(names, "activities.units", most=limits.ACTIVITY_UNITS)
        index_of("state", initially, ["open", "closed"], where="activities.initially")
        if not isinstance(changes, Iterable) or isinstance(changes, str | Mapping):
            raise InputError(f"activities.changes is {show(changes)}; it must be a list of tables")
        self._set(
            units=FrozenMap({name: _unit(units[name], f"activities.units.{name}") for name in names}),
            initially=initially,
            changes=tuple(
                _change(each, names, f"activities.changes[{at}]") for at, each in enumerate(changes)
            ),
            weights=_factors({} if weights is None else weights, "activities.weights"),
        )

    def with_change(
        self,
        *,
        time: TimeLike,
        open: str | Iterable[str] = (),
        close: str | Iterable[str] = (),
        risks: Mapping[str, float] | None = None,
    ) -> Activities:
        """A copy in which, at a day or date, units open or close and locations take new risks.

        Parameters
        ----------
        time : float or date
            When the change comes.
        open, close : str or list of str, optional
            The units. A scenario refuses one that is open, or closed, already.
        risks : mapping, optional
            By location, the factor on its contacts from then on, which is 1 at first.

        Returns
        -------
        Activities
            The changed copy.

        Raises
        ------
        InputError
            If a unit is unknown, the time is invalid, or a risk is negative.
        """
        change = {"time": time, "open": open, "close": close, "risks": {} if risks is None else risks}
        return self.replace(changes=[*self.changes, change])

    def _named_locations(self) -> Iterator[tuple[str, Iterable[str]]]:
        yield "activities.weights", self.weights
        for name, unit in self.units.items():
            yield f"activities.units.{name}.shares", unit["shares"]
        for position, change in enumerate(self.changes):
            yield f"activities.changes[{position}].risks", change.get("risks", ())

    def _for_groups(self, groups: Sequence[str]) -> Activities:
        units = {}
        for name, unit in self.units.items():
            shares = {
                location: for_groups(share, groups, f"activities.units.{name}.shares.{location}")
                for location, share in unit["shares"].items()
            }
            units[name] = {**unit, "shares": shares}
        return self.replace(units=units)

    def _states(self, start_date: datetime.date | None) -> Iterator[tuple[float, set[str], dict[str, float]]]:
        """From each time on: the units that are not as they were initially, and the locations' risks."""
        switched: set[str] = set()
        risks: dict[str, float] = {}
        yield -limits.TIME, switched, risks
        timed = sorted(
            (as_time(change["time"], start_date, f"activities.changes[{position}].time"), position)
            for position, change in enumerate(self.changes)
        )
        for time, entries in itertools.groupby(timed, key=lambda entry: entry[0]):
            for _, position in entries:
                change = self.changes[position]
                for key, state in (("open", "open"), ("close", "closed")):
                    for name in change.get(key, ()):
                        if (name in switched) != (state == self.initially):
                            raise InputError(
                                f"activities.changes[{position}].{key} names {name!r}, "
                                f"which is {state} already at {change['time']}"
                            )
                        switched ^= {name}
                risks.update(change.get("risks", {}))
            yield time, switched, risks

    def _openness(self, location: str, switched: set[str], size: int, time: float) -> Array:
        total = np.zeros(size)
        for name, unit in self.units.items():
            if name in switched:
                total += unit["risk"] * unit["shares"].get(location, 0.0)
        if self.initially == "closed":
            return total
        if total.max() > 1 + _ROUNDING:
            raise InputError(
                f"activities: at time {time:g} the closed units take away {total.max():g} of the contacts at "
                f"{location!r}; their shares times their risks must add up to at most 1"
            )
        return np.maximum(1 - total, 0)

    def _steps(
        self, locations: Sequence[str], groups: Sequence[str], start_date: datetime.date | None
    ) -> Iterator[tuple[float, int, Array]]:
        """The schedule as dampings: the time, the location's position and the matrix."""
        bands = parse_bands(groups)
        ages = np.array([band.low for band in bands] if bands else range(len(groups)))
        row_is_older = ages[:, None] >= ages
        current = [np.ones(len(groups)) for _ in locations]
        for time, switched, risks in self._states(start_date):
            for position, location in enumerate(locations):
                factor = self.weights.get(location, 1.0) * risks.get(location, 1.0)
                remaining = factor * self._openness(location, switched, len(groups), time)
                if not np.array_equal(remaining, current[position]):
                    current[position] = remaining
                    yield time, position, 1 - np.where(row_is_older, remaining[:, None], remaining)
