"""The `fit` table of a scenario file, and the data that it describes."""

from __future__ import annotations

import datetime
import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from epiflux._base import fields
from epiflux._base.checks import check_keys, listing
from epiflux._base.dates import as_time
from epiflux._base.errors import InputError, inside
from epiflux._base.fields import Table
from epiflux._base.files import PathLike
from epiflux._documents.syntax import joined_names
from epiflux._readers.options import options_belong
from epiflux._readers.sources import Sources
from epiflux._tasks.fitting.observed import Likelihood, Observed

if TYPE_CHECKING:
    import pandas as pd

_BOUNDS_KEYS = {"low", "high", "start", "per_group"}
_Bounds = Annotated[Any, fields.any_of(fields.NUMBERS | {"minItems": 2, "maxItems": 2}, {"type": "object"})]
_Interval = Annotated[Any, fields.any_of(fields.NUMBER, {"const": "previous"})]
_Groups = Annotated[Any, fields.any_of({"type": ["string", "array", "object"]})]


class ObservedTable(Table):
    """One series in the data file."""

    read: dict[str, Any] | None = Field(None, description="Options of read_cases, such as value or columns")
    output: fields.Names = Field(
        None, description="Compartments or flows to add; by default the table's name"
    )
    groups: _Groups = Field(None, description="The groups that the series, or each column, sums")
    interval: _Interval = Field(None, description="The days that each amount of a flow covers")
    shift: fields.Number = Field(0, description="Days added to every time")
    reporting: fields.PerGroup = Field(None, description="The known fraction that is observed")
    likelihood: Likelihood | None = None
    sd: fields.Number = None
    dispersion: fields.Number = None


class FitTable(Table):
    """What `epiflux fit` estimates, and from what."""

    parameters: dict[str, _Bounds] = Field(
        description="By name, [low, high] or low, high, start and per_group"
    )
    observed: dict[str, ObservedTable] = Field(description="By compartment or flow")
    likelihood: Likelihood = "gaussian"
    start: fields.Time = Field(None, description="The first time of the data to use")
    end: fields.Time = Field(None, description="The last time of the data to use")
    starts: fields.Integer = Field(4, description="The number of searches")
    seed: fields.Integer = 0
    max_evaluations: fields.Integer = 300


def read_parameters(table: Mapping[str, Any]) -> dict[str, Any]:
    """What `fit` takes."""
    return joined_names(table, "fit.parameters", _BOUNDS_KEYS)


def _window(frame: pd.DataFrame, table: Mapping[str, Any], start_date: datetime.date | None) -> pd.DataFrame:
    from epiflux._tasks.fitting.timing import times_of

    times = times_of(frame.index, start_date)
    first = as_time(table["start"], start_date, "fit.start") if "start" in table else times[0]
    last = as_time(table["end"], start_date, "fit.end") if "end" in table else times[-1]
    if not (chosen := (times >= first) & (times <= last)).any():
        raise InputError(
            f"no row lies from fit.start to fit.end; the data span the days {times[0]:g} to {times[-1]:g}"
        )
    return frame.iloc[chosen]


def _observed(name: str, table: Mapping[str, Any], file: PathLike, sources: Sources) -> Observed:
    from epiflux._readers.series_readers import read_cases

    options = dict(table["observed"][name])
    reading = dict(options.pop("read", None) or {})
    check_keys(reading, "read", [], list(inspect.signature(read_cases).parameters)[1:])
    reaches_back = options.get("interval") == "previous"
    keeps_gaps = reaches_back and reading.get("cumulative") and "missing" not in reading
    if keeps_gaps and reading.setdefault("over_gaps", "keep") == "drop":
        raise InputError(
            'read.over_gaps = "drop" leaves out the counts that interval = "previous" reaches back for; '
            "keep one of the two"
        )
    if "population" in reading:
        reading["population"] = sources.population(reading["population"], "read.population", regroup=False)
    with options_belong(read_cases, f"in the table [fit.observed.{name}.read]"):
        frame = _window(read_cases(file, **reading), table, sources.start_date)
    if not reading.keys() & {"value", "columns", "groups"} and name in frame.columns:
        frame = frame[[name]]
    if frame.shape[1] == 1:
        return Observed(frame.iloc[:, 0], **options)
    if len(sources.groups) == 1 and "groups" not in options and frame.columns.nlevels == 1:
        raise InputError(
            f"{file} has the series {listing(frame.columns)}, for one group; choose one with "
            'read.value = "NAME", or add up ages with read.groups = ["all"]'
        )
    return Observed(frame, **options)


def read_observed(table: Mapping[str, Any], file: PathLike, sources: Sources) -> dict[str, Observed]:
    """Each series that the `fit` table describes, from one data file."""
    found = {}
    for name in table["observed"]:
        with inside(f"fit.observed.{name}"):
            found[name] = _observed(name, table, file, sources)
    return found
