"""Telling when observations of compartments are running totals of reports.

Each running total repeats the errors of all before it, while every likelihood takes errors as independent.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from epiflux._checks import Array
from epiflux._errors import InputError, SolverError
from epiflux._fitting.objective import Objective
from epiflux._fitting.series import Series

# Fewer separate surveys than this often rise throughout by chance.
_LEAST_VALUES = 5
# The share of changes that may go backwards, as corrections of a total do.
_CORRECTIONS = 0.1
# Compartments collect people if those who leave are fewer than this share of those who enter.
_LEAK = 0.1


def _trend(series: Series) -> int:
    """1 if the data all but never fall, -1 if they all but never rise, and else 0."""
    columns = [column[~np.isnan(column)] for column in series.values.T]
    changes = np.concatenate([np.diff(column) for column in columns])
    rises, falls = int(np.sum(changes > 0)), int(np.sum(changes < 0))
    if max(map(len, columns)) < _LEAST_VALUES or min(rises, falls) > _CORRECTIONS * (rises + falls):
        return 0
    return int(np.sign(rises - falls))


def _counted_flows(objective: Objective, vector: Array, series: Series, trend: int) -> list[str]:
    """The flows whose total the compartments follow, by filling or by emptying. None if they do not."""
    scenario, rows = objective.scenario, set(series.channel[1])
    layout, ends = scenario._layout, scenario._core_model.row_flows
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
    """A warning for each series of compartments that looks like running totals, for the model at a vector."""
    for series in (term.series for term in objective.terms):
        trend = _trend(series) if series.beginnings is None else 0
        if trend and (flows := _counted_flows(objective, vector, series, trend)):
            differences = "-" * (trend < 0) + "data.dropna().diff()"
            yield (
                f"the data of {series.name!r} look like running totals. These repeat each earlier error, so "
                "intervals and draws are far too narrow; unless each value is a separate survey, fit their "
                f"differences ({differences}) as the flow {' + '.join(flows)!r}"
            )
