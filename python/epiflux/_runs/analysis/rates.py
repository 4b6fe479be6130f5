"""The rates per person between all compartments, and their derivatives by the state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from epiflux._base.checks import Array
from epiflux._runs.analysis.places import Indices, Places
from epiflux._runs.prepared import PreparedScenario

if TYPE_CHECKING:
    import pandas as pd

    from epiflux import _core

_PER_PERSON = ("per_capita", "counting")


class _Ends:
    """The places that each flow of each group joins; the source is -1 where it has no rate per person."""

    def __init__(self, scenario: PreparedScenario) -> None:
        layout = scenario.layout
        self.places = places = Places(scenario, layout.compartments, among=layout.compartments)
        groups = len(layout.groups)
        # The row after the last, which -1 also finds, is the outside.
        outside = len(places.labels) + np.arange(groups)
        table = np.vstack([places.of_position.reshape(-1, groups), outside])
        flows = scenario.core_model.row_flows
        sources, targets = np.full((2, len(flows), groups), -1)
        for position, (source, target, kind) in enumerate(flows):
            if kind == "leaving":
                goals = np.array(scenario.core_model.target_groups(position))
                senders = np.flatnonzero(goals >= 0)
                sources[position, senders] = table[source, senders]
                targets[position, senders] = table[source, goals[senders]]
            elif kind in _PER_PERSON:
                sources[position], targets[position] = table[source], table[target]
        sources[targets < 0] = -1
        self.sources: Indices = sources.ravel()
        self.targets: Indices = targets.ravel()
        has_deaths = bool((self.targets >= len(places.labels)).any())
        self.outside = [("outside", group) for group in layout.groups if has_deaths]


def rate_matrix(
    scenario: PreparedScenario, evaluator: _core.Evaluator, time: float, state: Array
) -> pd.DataFrame:
    """M, from the row to the column."""
    import pandas as pd

    ends = _Ends(scenario)
    matrix = ends.places.zeros(len(ends.outside))
    rates = evaluator.rates(time, state).ravel()
    kept = np.flatnonzero(ends.sources >= 0)
    np.add.at(matrix, (ends.sources[kept], ends.targets[kept]), rates[kept])
    return pd.DataFrame(matrix, index=ends.places.index(), columns=ends.places.index(ends.outside))


def rate_tensor(
    scenario: PreparedScenario, evaluator: _core.Evaluator, time: float, state: Array
) -> pd.Series[float]:
    """The entries of T that are not zero."""
    import pandas as pd

    ends = _Ends(scenario)
    flows, columns, values = evaluator.linearise(time, state, per_capita=True, hold=True)[1]
    places = np.stack([ends.sources[flows], ends.targets[flows], ends.places.of_position[columns]])
    kept = (places >= 0).all(axis=0)
    distinct, which = np.unique(places[:, kept], axis=1, return_inverse=True)
    sums = np.bincount(which.ravel(), values[kept], distinct.shape[1]).astype(np.float64)
    labels = ends.places.index(ends.outside)
    index = pd.MultiIndex(
        [list(level) for level in labels.levels] * 3,
        [np.asarray(codes)[place].tolist() for place in distinct for codes in labels.codes],
        names=["source", "source_group", "target", "target_group", "by", "by_group"],
    )
    tensor: pd.Series[float] = pd.Series(sums[sums != 0], index[sums != 0], name="derivative")
    return tensor
