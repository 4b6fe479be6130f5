"""From the core's positions, row * groups + group, to the labelled rows of a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array
from epiflux._base.errors import InputError
from epiflux._runs.prepared import PreparedScenario

if TYPE_CHECKING:
    import pandas as pd


Indices: TypeAlias = npt.NDArray[np.int64]


class Places:
    """The stages and groups of some compartments, without the stages that a group does not have.

    The core counts its positions along the rows of the compartments `among`.
    """

    def __init__(
        self, scenario: PreparedScenario, compartments: Sequence[str], *, among: Sequence[str]
    ) -> None:
        layout, model = scenario.layout, scenario.model
        groups = range(len(layout.groups))
        counted = sorted(row for name in among for row in layout.rows[name])
        first = {row: position * len(groups) for position, row in enumerate(counted)}
        used = sorted(
            (row, group)
            for name in compartments
            for group in groups
            for row in model._rows_in_use(name, layout.rows[name], group)
        )
        self.labels = [(layout.row_labels[row], layout.groups[group]) for row, group in used]
        #: For each of the core's positions, its place among the labels, or -1.
        self.of_position: Indices = np.full(len(counted) * len(groups), -1)
        self.of_position[[first[row] + group for row, group in used]] = np.arange(len(used))

    def index(self, more: Sequence[tuple[str, str]] = ()) -> pd.MultiIndex:
        """The labels for pandas, and any more after them."""
        import pandas as pd

        # Levels in their order of appearance keep the codes sorted, which pandas needs to look up quickly.
        columns = list(zip(*self.labels, *more, strict=True))
        levels = [{name: code for code, name in enumerate(dict.fromkeys(column))} for column in columns]
        codes = [[level[name] for name in column] for level, column in zip(levels, columns, strict=True)]
        return pd.MultiIndex([list(level) for level in levels], codes, names=["compartment", "group"])

    def check_size(self) -> None:
        """Refuse more places than a whole matrix may have."""
        if (size := len(self.labels)) > limits.MATRIX_ROWS:
            raise InputError(
                f"the matrix would have {size:,} rows (stages times groups); "
                f"the limit is {limits.MATRIX_ROWS:,}"
            )

    def zeros(self, more_columns: int = 0) -> Array:
        """An empty matrix over the places."""
        self.check_size()
        return np.zeros((len(self.labels), len(self.labels) + more_columns))


def dense(entries: tuple[Indices, Indices, Array], places: Places) -> Array:
    """A sparse matrix of the core, over the places."""
    rows, columns = places.of_position[entries[0]], places.of_position[entries[1]]
    kept = (rows >= 0) & (columns >= 0)
    matrix = places.zeros()
    np.add.at(matrix, (rows[kept], columns[kept]), entries[2][kept])
    return matrix
