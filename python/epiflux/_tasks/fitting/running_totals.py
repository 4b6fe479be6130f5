"""Telling when observations are running totals of reports.

Each running total repeats the errors of all before it, while every likelihood takes errors as independent.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from epiflux._base.checks import Array
from epiflux._base.errors import InputError, SolverError
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.search import Search
from epiflux._tasks.fitting.series import Series

# Fewer separate surveys than this often rise throughout by chance.
_LEAST_VALUES = 5
# The share of changes that may go backwards, as corrections of a total do.
_CORRECTIONS = 0.1
# Compartments collect people if those who leave are fewer than this share of those who enter.
_LEAK = 0.1
# Separate counts are not believed to go without a single fall if the chance of that is less than this.
_UNLIKELY = 1e-3
# A rough fit suffices to compare two readings of the data.
_STARTS, _MOST_EVALUATIONS = 2, 50


def _trend(series: Series) -> int:
    """1 if the data all but never fall, -1 if they all but never rise, and else 0."""
    columns = [column[~np.isnan(column)] for column in series.values.T]
    changes = np.concatenate([np.diff(column) for column in columns])
    rises, falls = int(np.sum(changes > 0)), int(np.sum(changes < 0))
    if max(map(len, columns)) < _LEAST_VALUES or min(rises, falls) > _CORRECTIONS * (rises + falls):
        return 0
    return int(np.sign(rises - falls))


def _rises_too_steadily(series: Series) -> bool:
    """Whether whole counts never fall, though even Poisson noise would all but surely make them."""
    columns = [column[~np.isnan(column)] for column in series.values.T]
    earlier = np.concatenate([column[:-1] for column in columns])
    later = np.concatenate([column[1:] for column in columns])
    if (earlier < 0).any() or (later < earlier).any() or (later % 1).any():
        return False
    # The normal approximation, in which a fall by one begins at a half.
    margins = (later - earlier + 0.5)[later > 0] / np.sqrt((earlier + later)[later > 0])
    return bool(special.ndtr(margins).prod() < _UNLIKELY)


def _best_log_likelihood(objective: Objective, vector: Array, series: Series, values: Array) -> float:
    """That of a rough fit, from a vector and some other starts, with other values for a series."""
    noise = series.noise
    if isinstance(noise, np.ndarray):
        noise = noise[~np.isnan(values[~np.isnan(series.values)])]
    changed = objective.with_series(dataclasses.replace(series, values=values, noise=noise))
    search = Search(changed, _MOST_EVALUATIONS)
    search.explore([vector, *search.starts(_STARTS, seed=0)])
    return search.optima[0].log_likelihood


def _differences_fit_better(objective: Objective, vector: Array, series: Series) -> bool:
    """Whether the model makes whole counts far likelier as running totals than as separate counts.

    Totals that stand far apart rise by more than any noise, so their steadiness alone does not show them.
    """
    differences = np.diff(series.values, axis=0, prepend=np.nan)
    # Both fits leave out corrections, and the values that have none before them.
    is_used = differences >= 0
    if not is_used.any() or (differences[is_used] % 1).any():
        return False
    try:
        separate, running = (
            _best_log_likelihood(objective, vector, series, np.where(is_used, values, np.nan))
            for values in (series.values, differences)
        )
    except (InputError, SolverError):
        return False
    return separate - running < math.log(_UNLIKELY)


def _counted_flows(objective: Objective, vector: Array, series: Series, trend: int) -> list[str]:
    """The flows whose total the compartments follow, by filling or by emptying. None if they do not."""
    scenario, rows = objective.scenario, set(series.channel[1])
    layout, ends = scenario.layout, scenario.core_model.row_flows
    signs = np.array([trend * ((target in rows) - (source in rows)) for source, target, _ in ends])
    names = [name for name, positions in layout.flows.items() if (signs[positions] > 0).any()]
    if not names:
        return []
    channels = [series.channel, *(("flow", layout.flows[name]) for name in names)]
    try:
        values = objective.problem(vector).run(layout.outputs(series.times[[0, -1]], channels))[0]
    except (InputError, SolverError):
        return []
    change, *totals = series.members.sum(axis=1) @ (values[1] - values[0])
    if abs(trend * change - sum(totals)) > _LEAK * sum(totals):
        return []
    return [name for name, total in zip(names, totals, strict=True) if total > 0] or names


def running_totals(objective: Objective, vector: Array) -> Iterator[str]:
    """A warning for each series that looks like running totals, for the model at a vector."""
    for series in (term.series for term in objective.terms):
        trend = _trend(series)
        if series.beginnings is not None:
            if trend > 0 and (
                _rises_too_steadily(series) or _differences_fit_better(objective, vector, series)
            ):
                yield (
                    f"the counts of {series.name!r} never fall, like running totals, but each is taken as "
                    "new in its interval. If they are running totals, fit their differences "
                    "(data.dropna().diff(), or read the file with cumulative=True)"
                )
        elif trend and (flows := _counted_flows(objective, vector, series, trend)):
            differences = "-" * (trend < 0) + "data.dropna().diff()"
            yield (
                f"the data of {series.name!r} look like running totals. These repeat each earlier error, so "
                "intervals and draws are far too narrow; unless each value is a separate survey, fit their "
                f"differences ({differences}) as the flow {' + '.join(flows)!r}"
            )
