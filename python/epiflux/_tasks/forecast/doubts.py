"""Warnings where a forecast goes against its own cases, or loses an intervention."""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, listing
from epiflux._base.errors import warn
from epiflux._runs.prepared import PreparedScenario
from epiflux._tasks.forecast.cases import Cases
from epiflux._tasks.forecast.observables import observe
from epiflux._tasks.forecast.trend import WEEK

#: Later on, immunity may well change who is infected.
_DAYS_COMPARED = 4 * WEEK
#: A group's share has drifted if it is this many times too large or too small,
_DRIFT = 2.0
#: and chance does not explain that: the counts differ by this many standard deviations.
_DEVIATIONS = 4.0
#: A smaller share of the contacts may change without a warning.
_SMALL_CHANGE = 0.01
_MOST_NAMED = 6


def warn_of_recent_interventions(scenario: PreparedScenario, cases: Cases, people: Array) -> None:
    """`match_growth` takes the growth of the last two weeks for that under the contacts of the last day."""
    before, now = (
        people @ scenario.contact_matrix(time).sum(axis=1) / people.sum()
        for time in (scenario.start - 2 * WEEK, scenario.start)
    )
    if not math.isclose(before, now, rel_tol=_SMALL_CHANGE):
        warn(
            f"the mean contacts a day change from {before:.3g} to {now:.3g} in the two weeks up to "
            f"{cases.when(-1)}. The cases do not fully show that yet, so match_growth scales some or all of "
            "the change away; to keep its effect, set until to a day before it begins"
        )


def _drifted(counts: Array, forecast: Array) -> npt.NDArray[np.bool_]:
    """The groups whose share at the end of a forecast their counts do not support. Both are (day, group)."""
    before, last = counts[-2 * WEEK : -WEEK].sum(axis=0), counts[-WEEK:].sum(axis=0)
    late = forecast[-WEEK:].sum(axis=0)
    if not (last.any() and late.any()):
        return np.zeros(len(last), dtype=bool)
    # Both are scaled to the last week's total. One case is added so that an empty week has a trend.
    implied = late * last.sum() / late.sum()
    continued = last * ((last + 1) / (before + 1)) ** (len(forecast) / WEEK) if before.any() else last
    continued = continued * last.sum() / continued.sum()
    # A share may stay as it is, or go on changing as it did.
    nearest = implied.clip(np.minimum(last, continued), np.maximum(last, continued))
    low, high = np.minimum(implied, nearest), np.maximum(implied, nearest)
    drifted: npt.NDArray[np.bool_] = (high > _DRIFT * low) & (high - low > _DEVIATIONS * np.sqrt(high))
    return drifted


def warn_of_drift(scenario: PreparedScenario, cases: Cases, infected: Array, fraction: Array) -> None:
    """Compare each group's cases with its forecast, `infected` (day, variant, group), both as reported."""
    counts = cases.counts.sum(axis=1) * fraction
    forecast = infected[: _DAYS_COMPARED + 1].sum(axis=1) * fraction
    if not (drifted := _drifted(counts, forecast)).any():
        return
    # An intervention that is still to come, like closing the schools, is meant to change the shares.
    unchanged = scenario.without_interventions(after=scenario.start)
    infected = observe(unchanged).amounts["n_infected"]
    drifted &= _drifted(counts, infected[: len(forecast)].sum(axis=1) * fraction)
    last, late = (WEEK * each[-WEEK:].mean(axis=0) for each in (counts, forecast))
    changes = [
        f"{cases.groups[group]!r} goes from {last[group]:,.0f} cases a week ({last[group] / last.sum():.1%} "
        f"of all) to {late[group]:,.0f} ({late[group] / late.sum():.1%})"
        for group in np.flatnonzero(drifted).tolist()
    ]
    if changes:
        warn(
            f"the forecast parts from the recent counts of some groups: within {len(forecast) - 1} days, "
            f"{listing(changes, _MOST_NAMED)}. The model spreads infections by its contacts, which do not "
            "explain these counts, so do not rely on the split by group or on outcomes that differ by group. "
            "Check the contacts and each group's reporting_fraction, or forecast a group with a model of its "
            "own"
        )
