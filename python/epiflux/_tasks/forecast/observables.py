"""What can be observed of a run, day by day. The arrays are (day, variant, group)."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epiflux._base.checks import Array, as_names, index_of
from epiflux._base.dates import days_of
from epiflux._base.errors import InputError
from epiflux._models.base import Model
from epiflux._models.layout import Channel
from epiflux._models.seir.outcomes import lags
from epiflux._models.seir.seir import Seir
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.times import time_grid
from epiflux._tasks.forecast.cases import UNNAMED
from epiflux._tasks.forecast.history import Course, History
from epiflux._tasks.forecast.options import STRATA
from epiflux._tasks.forecast.trend import WEEK


def seir_of(model: Model, purpose: str) -> Seir:
    if not isinstance(model, Seir):
        raise InputError(f"{purpose} needs the model seir, but the scenario's is {model._name}")
    return model


def as_strata(by: object) -> tuple[str, ...]:
    names = [by] if isinstance(by, str) else by
    if isinstance(names, list | tuple) and not names:
        return ()
    chosen = {index_of("stratum", name, STRATA, where="by") for name in as_names(names, "by", most=2)}
    return tuple(STRATA[position] for position in sorted(chosen))


class Observables(NamedTuple):
    """Amounts that add up over groups and variants, and the people by which incidence is divided."""

    times: Array
    amounts: Mapping[str, Array]
    #: The outcomes that count the susceptible, who belong to no variant.
    undivided: frozenset[str]
    people: Array
    groups: Sequence[str]
    variants: Sequence[str]
    start_date: datetime.date | None

    def pooled(self, strata: Sequence[str]) -> dict[str, Array]:
        """Each column as (day, group, variant), with the length 1 for a stratum that is summed."""
        summed = tuple(axis for axis, name in enumerate(STRATA, 1) if name not in strata)
        columns = {
            name: part.swapaxes(1, 2).sum(summed, keepdims=True) for name, part in self.amounts.items()
        }
        infected = columns.pop("n_infected")
        if infected.shape[2] > 1:
            columns |= {name: np.full_like(infected, np.nan) for name in self.undivided}
        people = self.people[:, :, None].sum(summed, keepdims=True)
        incidence = np.divide(infected, people, out=np.zeros_like(infected), where=people > 0)
        return {"n_infected": infected, "incidence": incidence, **columns}

    def labels(self, strata: Sequence[str]) -> dict[str, Sequence[str]]:
        return {name: self.groups if name == "group" else self.variants for name in strata}

    def frame(self, by: object) -> pd.DataFrame:
        strata = as_strata(by)
        index: pd.Index[Any] = pd.Index(self.times, name="time")
        if self.start_date is not None:
            dates = days_of(self.times, self.start_date).astype("datetime64[us]")
            index = pd.DatetimeIndex(dates, name="date")
        if strata:
            levels = [index, *self.labels(strata).values()]
            index = pd.MultiIndex.from_product(levels, names=[index.name, *strata])
        return pd.DataFrame({name: column.ravel() for name, column in self.pooled(strata).items()}, index)


def _weights(model: Seir, name: str) -> Array:
    """An outcome's weight for each (row, group): on being in the row, or on being infected out of it."""
    outcome, rows = model.outcomes[name], model._rows
    weights = np.zeros((len(model._outline.row_compartments), len(model.groups)))
    if "risk" not in outcome:
        named = model._layout.named_rows()
        for label, weight in outcome["states" if "states" in outcome else "infections"].items():
            weights[named[label]] = weight
        return weights
    weights[rows.sources] = outcome["risk"]
    protection, immunity = outcome.get("protection", name), model.immunity
    if isinstance(protection, str):
        is_known = immunity is not None and protection in immunity.outcomes
        protection = immunity.protection_against(protection) if immunity and is_known else 0.0
    weights[rows.recovered] *= 1 - np.reshape(protection, (-1, 1))
    return weights


def _by_variant(weighted: Array, variants: int) -> Array:
    """Sum (day, row, group) over each variant's rows. The first also takes the susceptible."""
    days, _, groups = weighted.shape
    sums: Array = weighted[:, 1:].reshape(days, variants, -1, groups).sum(axis=2)
    sums[:, 0] += weighted[:, 0]
    return sums


def _sampled(times: Array, grid: Array, values: Array) -> Array:
    """Values (day, column, group) at times (day, group), by straight lines; NaN before the grid."""
    position = times - grid[0]
    left = np.floor(position).astype(np.int64).clip(0, len(grid) - 2)
    share = np.where(position < 0, np.nan, position - left)[:, None]
    before, after = (np.take_along_axis(values, (left + step)[:, None], axis=0) for step in (0, 1))
    sampled: Array = before + share * (after - before)
    return sampled


class _Past:
    """The days before a forecast, as the data and the forced run tell them.

    The data count people as they leave the first infectious stage, so they tell of infections and of earlier
    stages as many days before as it takes on average to get there. The last of those days need the forecast.
    """

    def __init__(self, course: Course, history: History, forecast: Array, days: int) -> None:
        self._course, self._history = course, history
        self._incidence = np.concatenate([history.incidence, forecast[1:]])
        self._grid = history.times[0] + np.arange(len(self._incidence))
        self._noons = history.times[-1] + np.arange(-days, 0)[:, None] + np.full(forecast.shape[2], 0.5)
        self._states = _sampled(self._noons, history.times, history.states)
        self._stays = [1 / course.infectious_rate] + [1 / course.exposed_rate] * course.rows.exposed.shape[1]

    def _passing(self, stages: int) -> Array:
        """The people a day who are so many stages from being counted."""
        stays = self._stays[:stages]
        early, counted, late = (
            _sampled(self._noons + sum(stays) + days, self._grid, self._incidence)
            for days in (-WEEK, 0, WEEK)
        )
        # Stays of random length blur the curve, by half their variance times its second derivative.
        blur = sum(stay**2 for stay in stays) / 2 * np.nan_to_num(early - 2 * counted + late) / WEEK**2
        passing: Array = (counted - blur).clip(0)
        return passing

    def infections(self, weights: Array) -> Array:
        course = self._course
        # Before the first count, everyone is susceptible.
        states = np.where(np.isnan(self._states), self._history.states[0], self._states)
        means = [
            np.einsum("sg,svg->vg", weights[course.rows.sources], course.shares(state)) for state in states
        ]
        weighted: Array = self._passing(len(self._stays)) * np.array(means)
        return weighted

    def states(self, weights: Array) -> Array:
        rows, states = self._course.rows, self._states.copy()
        unreported = rows.infected[:, len(self._stays) - 1 :: -1]
        for stage, stay in enumerate(self._stays):
            states[:, unreported[:, stage]] = self._passing(stage) * stay
        for state, forced in zip(states, self._states, strict=True):
            state[rows.sources] -= (self._course.shares(forced) * state[unreported].sum(axis=1)).sum(axis=1)
        return _by_variant(states * weights, len(unreported))


def _infection_channels(scenario: PreparedScenario, course: Course) -> list[Channel]:
    """The flows out of each source into each variant. Imports are among those of the susceptible."""
    positions: dict[tuple[int, int], list[int]] = {}
    for position, (source, target, _) in enumerate(scenario.core_model.row_flows):
        positions.setdefault((source, target), []).append(position)
    sources, entrances = course.rows.sources.tolist(), course.rows.infected[:, 0].tolist()
    return [("flow", positions[source, entrance]) for source in sources for entrance in entrances]


def _delayed(past: Array, amounts: Array, shares: Array, days: int) -> Array:
    whole = np.concatenate([past[len(past) - len(shares) + 1 :], amounts])
    delayed = np.zeros((days, *amounts.shape[1:]))
    for lag in np.flatnonzero(shares):
        delayed += shares[lag] * whole[len(shares) - 1 - lag :][:days]
    return delayed


def observe(scenario: PreparedScenario, history: History | None = None) -> Observables:
    """Run a scenario for its daily observables. Without a history, days before its start are NaN."""
    model, parameters = seir_of(scenario.model, "observables"), scenario.parameters
    course, outcomes = Course.of(model, parameters), model.outcomes
    rows, variants, groups = course.rows, len(course.rows.infected), len(model.groups)
    days = math.floor(scenario.end - scenario.start + 1e-9) + 1
    shares = {name: lags(outcome.get("delay", 0.0)) for name, outcome in outcomes.items()}
    reach = max(map(len, shares.values()), default=1) - 1
    length = days if outcomes else days - 1
    if history is not None and reach:
        until_counted = rows.exposed.shape[1] / course.exposed_rate + 1 / course.infectious_rate
        length = max(length, math.ceil(until_counted.max()) + WEEK)
    times = time_grid(scenario.start, 1.0, scenario.start + length)

    every = range(len(scenario.layout.row_labels))
    counts_states = {"states" in outcome for outcome in outcomes.values()}
    channels: list[list[Channel]] = [
        [("state", every), *(("state", [row]) for row in rows.infectious[:, 0].tolist())],
        [("integral", [row]) for row in every] if True in counts_states else [],
        _infection_channels(scenario, course) if False in counts_states else [],
    ]
    outputs = scenario.layout.outputs(times, [channel for part in channels for channel in part])
    values = scenario.problem.run(outputs)[0].swapaxes(1, 2)
    sampled, integrals, flows = np.split(values, np.cumsum([len(part) for part in channels[:2]]), axis=1)
    infected = sampled[:, 1:] * course.infectious_rate
    past = _Past(course, history, infected, reach) if history is not None and reach else None

    amounts, undivided = {"n_infected": infected[:days]}, set()
    for name, outcome in outcomes.items():
        weights, before = _weights(model, name), np.full((reach, variants, groups), np.nan)
        if "states" in outcome:
            daily = _by_variant(np.diff(integrals, axis=0) * weights, variants)
            before = past.states(weights) if past else before
            undivided |= {name} if weights[0].any() else set()
        else:
            infections = np.diff(flows, axis=0).reshape(length, -1, variants, groups)
            daily = np.einsum("sg,tsvg->tvg", weights[rows.sources], infections)
            before = past.infections(weights) if past else before
        amounts[name] = _delayed(before, daily, shares[name], days)
    names, people = model._variant_names or (UNNAMED,), sampled[:days, 0]
    return Observables(
        times[:days], amounts, frozenset(undivided), people, model.groups, names, scenario.start_date
    )
