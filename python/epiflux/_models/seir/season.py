"""The season: its settings, and the calendar and tables by which the core follows it."""

from __future__ import annotations

import calendar
import datetime
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_integer, as_number, check_keys, index_of
from epiflux._base.dates import as_date, as_time
from epiflux._base.errors import InputError, inside
from epiflux._base.value import FrozenMap
from epiflux._inputs.time_table import TimeTable

#: A model's name, a table with `model` and its settings, or the user's own curve.
Season: TypeAlias = str | Mapping[str, Any] | TimeTable

SETTINGS = {
    "constant": (),
    "table": ("times", "values", "period", "reference_date"),
    "cosine": ("peak", "scale", "reference_date"),
    "temperature": ("version", "scale", "temperatures", "reference_date"),
}

_YEAR = 365.0
#: Denmark's normal daily maxima in °C, in the middle of each month.
_NORMALS = (3.6, 3.7, 6.4, 11.2, 15.6, 18.5, 21.2, 21.2, 17.2, 12.3, 7.6, 4.7)
#: By version: the steepness, midpoint and shape of the response to temperature, and the default scale.
_RESPONSES = {1: (0.1229882, 10.53276565, 1.0), 2: (0.10372262, 11.4137904, 0.95672625)}
_SCALES = {1: 0.4825524, 2: 0.5042782}


def _curve(table: Any, where: str, **bounds: Any) -> TimeTable:
    """One value for each time, joined by straight lines."""
    if not isinstance(table, TimeTable):
        arguments = table if isinstance(table, Mapping) and "values" in table else {"values": table}
        check_keys(arguments, where, ["values"], ["times", "period"])
        with inside(where):
            table = TimeTable(**arguments, interpolation="linear")
    if table.interpolation != "linear":
        raise InputError(f'{where} is a table of steps; give it interpolation="linear"')
    if table.values.size != len(table.times):
        raise InputError(f"{where} has several values at each time; all groups share one season")
    values = as_array(table.values.ravel(), f"{where}.values", **bounds)
    curve: TimeTable = table.replace(values=values, groups=None)
    return curve


def _entries(table: TimeTable) -> dict[str, Any]:
    period = {} if table.period is None else {"period": table.period}
    return {"times": table.times, "values": table.values, **period}


def as_season(value: Any) -> Mapping[str, Any]:
    """The checked settings, as a scenario file has them."""
    if isinstance(value, TimeTable):
        value = {"model": "table", **_entries(_curve(value, "season", low=0))}
    given = {"model": "constant" if value is None else value} if isinstance(value, str | None) else value
    check_keys(given, "season", ["model"], list(dict.fromkeys(sum(SETTINGS.values(), ()))))
    kind = given["model"]
    index_of("model", kind, list(SETTINGS), where="season")
    check_keys(given, "season", ["model", "values"] if kind == "table" else ["model"], SETTINGS[kind])
    season: dict[str, Any] = {"model": kind}
    if "reference_date" in given:
        season["reference_date"] = as_date(given["reference_date"], "season.reference_date")
    if "scale" in given:
        season["scale"] = as_number(given["scale"], "season.scale", low=0, high=1)
    if "peak" in given:
        season["peak"] = as_number(given["peak"], "season.peak", low=-limits.TIME, high=limits.TIME)
    if kind == "table":
        table = {key: given[key] for key in ("times", "values", "period") if key in given}
        season |= _entries(_curve(table, "season", low=0))
    if kind == "temperature":
        season["version"] = as_integer(given.get("version", 1), "season.version", low=1, high=2)
    if "temperatures" in given:
        if season["version"] == 1:
            raise InputError("season.temperatures is given, but version 1 uses the normals; set version to 2")
        temperatures = _curve(given["temperatures"], "season.temperatures", low=-90, high=60)
        if temperatures.period is not None:
            raise InputError("season.temperatures has a period, but the normals follow it; leave that out")
        season["temperatures"] = FrozenMap(_entries(temperatures))
    return FrozenMap(season)


def season_parameters(season: Mapping[str, Any]) -> dict[str, float]:
    defaults = {"season_scale": _SCALES[season["version"]]} if "version" in season else {}
    return defaults | {f"season_{key}": season[key] for key in ("scale", "peak") if key in season}


def _calendar(season: Mapping[str, Any], start_date: datetime.date | None) -> tuple[float, float]:
    """The time at which the season is 1, and the days into a year of 365 at t = 0."""
    date = season.get("reference_date", start_date)
    if date is None:
        return 0.0, 0.0
    reference = as_time(date, start_date, "season.reference_date")
    share = (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))
    return reference, _YEAR * share - reference


def _normals(first: float, last: float, offset: float) -> tuple[Array, Array]:
    """The middles of the months around two times, and their normal temperatures."""
    first_month, last_month = (first + offset) * 12 / _YEAR, (last + offset) * 12 / _YEAR
    months = np.arange(math.floor(first_month) - 1, math.ceil(last_month) + 1)
    return (months + 0.5) * _YEAR / 12 - offset, np.array(_NORMALS)[months % 12]


def _temperatures(season: Mapping[str, Any], start_date: datetime.date | None, offset: float) -> _core.Table:
    if "temperatures" not in season:
        times, values = _normals(0, _YEAR, offset)
    else:
        own = TimeTable(**season["temperatures"])
        days = own._days(start_date, "season.temperatures")
        # The normals hold from the next day on either side, for the whole year that the table repeats.
        before, after = days[0] - 1, days[-1] + 1
        months, normals = _normals(before - _YEAR, after + _YEAR, offset)
        early = np.append(months[months < before - 1e-6], before)
        late = np.append(after, months[months > after + 1e-6])
        times = np.concatenate([early, days, late])
        values = np.interp(times, months, normals)
        values[len(early) : -len(late)] = own.values
    return _core.Table(times, values.reshape(-1, 1), linear=True, period=_YEAR)


def lower_season(season: Mapping[str, Any], start_date: datetime.date | None) -> dict[str, Any]:
    """The season's arguments of `_core.seir`."""
    reference, offset = _calendar(season, start_date)
    arguments = {"season": season["model"], "season_reference": reference, "season_offset": offset}
    if season["model"] == "table":
        table = TimeTable(
            season["values"], times=season["times"], period=season.get("period"), interpolation="linear"
        )
        arguments["season_table"] = table._lower(["all"], start_date, "season")
    if season["model"] == "temperature":
        arguments["season_table"] = _temperatures(season, start_date, offset)
        arguments["temperature_response"] = _RESPONSES[season["version"]]
    return arguments


def outline_season(season: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments that give the same parameters and need no calendar."""
    return lower_season(as_season("constant" if season["model"] == "table" else season["model"]), None)
