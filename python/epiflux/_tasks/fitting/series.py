"""Observations as checked arrays, matched to a scenario's times, groups and outputs."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epiflux._base import limits
from epiflux._base.checks import Array, as_names, listing, show
from epiflux._base.errors import InputError, inside, warn
from epiflux._base.value import as_mapping
from epiflux._labels.labelled import by_group
from epiflux._models.layout import Channel
from epiflux._readers.times import has_week_starts
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.variables import output_channels
from epiflux._tasks.fitting.amounts import beginnings
from epiflux._tasks.fitting.columns import membership
from epiflux._tasks.fitting.observed import Likelihood, Observed, check_likelihood
from epiflux._tasks.fitting.timing import DECIMALS, SAME, label_of, times_of

# Far above any population, and low enough that squares and their sums stay finite.
_LARGEST = 1e50


@dataclasses.dataclass(frozen=True, kw_only=True)
class Series:
    """One entry of `observed`, in order of time."""

    name: str
    channel: Channel
    likelihood: Likelihood
    index: pd.Index[Any]
    columns: pd.Index[Any]
    is_series: bool
    times: Array
    #: For a flow, the times at which its intervals begin.
    beginnings: Array | None
    #: (group, column): 1 where a column counts a group.
    members: Array
    #: (time, column), with NaN for what is missing.
    values: Array
    #: The known fraction for each group, and the known sd or dispersion: one, or one per value present.
    reporting: Array | None
    noise: float | Array | None

    def labelled(self, values: Array) -> pd.Series[float] | pd.DataFrame:
        """An array (time, column) in the form of the data."""
        if self.is_series:
            return pd.Series(values[:, 0], self.index, name=self.name)
        return pd.DataFrame(values, self.index, self.columns)


def _channel(scenario: PreparedScenario, name: str, output: tuple[str, ...] | None) -> Channel:
    layout = scenario.layout
    if output is None:
        is_known = name in layout.rows or name in layout.flows or name in layout.row_labels
        output = (name,) if is_known else tuple(part.strip() for part in name.split(" + "))
    channels = list(output_channels(scenario, output, where="output").values())
    terms = [term for _, each in channels for term in each]
    if len({kind for kind, _ in channels}) > 1:
        raise InputError(f"{listing(output)} mixes compartments and flows; a sum must be of one kind")
    if len(set(terms)) < len(terms):
        raise InputError(f"{listing(output)} counts some people twice; name each once")
    return channels[0][0], terms


def _frame(data: Any) -> pd.DataFrame:
    """A row for each time. The index (time, group) of `TimeSeries.to_pandas` becomes rows and columns."""
    if isinstance(data, pd.Series) and data.index.nlevels == 2 and data.index.is_unique:
        data = data.unstack()
    frame: pd.DataFrame = data.to_frame(data.name) if isinstance(data, pd.Series) else data
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise InputError("the data must have one row for each time, and one column for each group")
    if frame.empty:
        raise InputError("the data are empty")
    return frame


def _numbers(frame: pd.DataFrame, what: str) -> Array:
    for column, kind in enumerate(frame.dtypes):
        if kind.kind not in "iuf":
            for row, cell in enumerate(frame.iloc[:, column]):
                is_number = isinstance(cell, int | float | np.number) and not isinstance(cell, bool)
                if not (is_number or cell is None or cell is pd.NA):
                    raise InputError(
                        f"{what} at {_place(frame, row, column)} is {show(cell)}; it must be a number or "
                        "NaN, with the times in the index"
                    )
    if any(kind.kind == "O" for kind in frame.dtypes):
        frame = frame.astype(object).where(frame.notna(), np.nan)
    return np.array(frame.to_numpy(np.float64, na_value=np.nan), order="C")


def _place(frame: pd.DataFrame, row: int, column: int) -> str:
    return label_of(frame.index, row) + (f" for {frame.columns[column]}" if frame.shape[1] > 1 else "")


def _refuse(bad: Any, frame: pd.DataFrame, values: Array, what: str, rule: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(f"{what} at {_place(frame, row, column)} is {values[row, column]:g}; {rule}")


def _noise(
    given: Observed, likelihood: Likelihood, frame: pd.DataFrame, values: Array
) -> float | Array | None:
    for option, owner in (("sd", "gaussian"), ("dispersion", "negative_binomial")):
        if getattr(given, option) is not None and likelihood != owner:
            raise InputError(f"{option} is given, but the likelihood is {likelihood}; it belongs to {owner}")
    if given.sd is None or isinstance(given.sd, float):
        return given.dispersion if given.sd is None else given.sd
    table = _frame(given.sd)
    if not (table.index.is_unique and table.columns.is_unique):
        raise InputError("sd names a time or a column twice; it must be labelled like the data")
    table = table.reindex(frame.index, columns=None if table.shape[1] == 1 else frame.columns)
    sd, present = np.broadcast_to(_numbers(table, "sd"), values.shape), ~np.isnan(values)
    _refuse(present & ~((sd > 0) & (sd < _LARGEST)), frame, sd, "sd", "it must be greater than 0 and finite")
    return np.asarray(sd[present])


def _usable(scenario: PreparedScenario, first: Array, frame: pd.DataFrame, values: Array, where: str) -> Any:
    """The rows that the run covers, given the first time that each needs."""
    covered, present = first >= scenario.start - SAME, ~np.isnan(values).all(axis=1)
    if not present.any():
        raise InputError("every value is missing")
    if not (covered & present).any():
        raise InputError(
            f"every observation lies before the scenario's start, day {scenario.start:g}, or covers time "
            "before it; check start_date, or start earlier"
        )
    if len(lost := np.flatnonzero(present & ~covered)):
        rows = f"the {len(lost):,} rows up to" if len(lost) > 1 else "the row"
        reason = (
            "no report precedes it; drop it, or put one empty row where its interval begins"
            if np.isnan(first[lost[-1]])
            else f"the run starts too late, on day {scenario.start:g}; start earlier, or drop such rows"
        )
        warn(f"{where}: the fit leaves out {rows} {label_of(frame.index, lost[-1])}, since {reason}")
    # Empty rows at the end would only lengthen the run.
    return covered & (np.arange(len(first)) <= np.flatnonzero(present)[-1])


def _series(
    scenario: PreparedScenario, name: str, given: Observed, default: Likelihood, where: str
) -> Series:
    groups, likelihood = scenario.model.groups, given.likelihood or default
    channel, frame = _channel(scenario, name, given.output), _frame(given.data)
    times = (times_of(frame.index, scenario.start_date) + given.shift).round(DECIMALS)
    if (np.diff(times) < 0).any():
        frame, times = frame.iloc[np.argsort(times)], np.sort(times)
    values = _numbers(frame, "the value")
    is_series = given.data.ndim == 1 and given.data.index.nlevels == 1
    labels = [given.data.name] if is_series else list(frame.columns)
    members = membership(labels, given.groups, groups, is_series=is_series)
    _refuse(np.abs(values) > _LARGEST, frame, values, "the value", "it must be finite, or NaN if missing")
    if likelihood != "gaussian":
        rule = f"a {likelihood} count must be at least 0, or NaN if missing"
        _refuse(values < 0, frame, values, "the value", rule)
    is_flow = channel[0] == "flow"
    if given.interval is not None and not is_flow:
        raise InputError("interval is given, but a compartment is observed at single times; name a flow")
    if is_flow and not given.shift and has_week_starts(given.data):
        warn(
            f"{where}: these weeks are dated by their first day, but an amount ends at its date, so they are "
            "fitted a week early; give Observed shift=7 (in a scenario file, shift = 7)"
        )
    first = beginnings(times, frame, values, given.interval, where) if is_flow else times
    if not (kept := _usable(scenario, first, frame, values, where)).all():
        frame, values = frame.iloc[kept], values[kept]
    reporting = None
    if given.reporting is not None:
        reporting = np.full(len(groups), by_group(given.reporting, groups, "reporting", above=0, high=1))
    return Series(
        name=name,
        channel=channel,
        likelihood=likelihood,
        index=frame.index,
        columns=frame.columns,
        is_series=is_series,
        times=np.maximum(times[kept], scenario.start),
        beginnings=np.maximum(first[kept], scenario.start) if is_flow else None,
        members=members,
        values=values,
        reporting=reporting,
        noise=_noise(given, likelihood, frame, values),
    )


def as_series(
    scenario: PreparedScenario, observed: Mapping[str, Any], likelihood: Likelihood
) -> tuple[Series, ...]:
    """Every entry of `observed`, checked."""
    check_likelihood(likelihood)
    if isinstance(observed, pd.DataFrame | pd.Series):
        raise InputError(
            f"observed is a {type(observed).__name__}; it must say what was observed, "
            "like {'I': table['in_bed']}"
        )
    as_mapping(observed, "observed", "pandas objects by compartment or flow")
    found = []
    for name in as_names(list(observed), "observed", most=limits.SERIES):
        where, data = f"observed[{name!r}]", observed[name]
        with inside(where):
            given = data if isinstance(data, Observed) else Observed(data)
            found.append(_series(scenario, name, given, likelihood, where))
    return tuple(found)
