"""Where a model's compartments and flows stand among the core's rows, and what a run writes."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Literal, TypeAlias

from epiflux import _core, _limits
from epiflux._checks import Array
from epiflux._errors import InputError
from epiflux._models.base import Model
from epiflux._results import Run, TimeSeries

Channel: TypeAlias = tuple[Literal["state", "flow", "integral"], Sequence[int]]


class Layout:
    """A model's names with their rows. Reading them from the core copies them, so it is done once."""

    def __init__(self, model: Model, core: _core.Model) -> None:
        self.groups = model.groups
        self.compartments = tuple(core.compartments)
        self.row_labels = model._row_labels()
        #: The rows of each compartment, and the positions in `row_flows` of each reported flow.
        self.rows: dict[str, list[int]] = {name: [] for name in self.compartments}
        for row, owner in enumerate(core.row_compartments):
            self.rows[self.compartments[owner]].append(row)
        self.flows = dict(core.flows)
        self.parameters = tuple(parameter.name for parameter in core.parameters)
        self.has_doses = any(kind == "move" for _, _, kind in core.row_flows)

    def channels(self, *, flows: bool = False, subcompartments: bool = False) -> list[Channel]:
        """The compartments or the rows, and then any flows."""
        sums = [[row] for row in range(len(self.row_labels))] if subcompartments else self.rows.values()
        channels: list[Channel] = [("state", rows) for rows in sums]
        if flows:
            channels.extend(("flow", positions) for positions in self.flows.values())
        return channels

    def outputs(self, times: Array, channels: Sequence[Channel]) -> _core.Outputs:
        """The core's outputs, unless they are too large to hold."""
        size = 8 * len(times) * len(self.groups) * len(channels)
        if size > _limits.OUTPUT_BYTES:
            raise InputError(
                f"the output would take {size / 2**30:,.1f} GiB ({len(times):,} times, {len(self.groups):,} "
                f"groups, {len(channels):,} columns); the limit is {_limits.OUTPUT_BYTES / 2**30:g} GiB, "
                "so take a longer step or an earlier end"
            )
        return _core.Outputs(times, channels)

    def result(
        self,
        times: Array,
        values: Array,
        start_date: datetime.date | None,
        run: Run | None,
        *,
        subcompartments: bool,
    ) -> TimeSeries:
        """The values of `channels` as a result, without a copy."""
        names = self.row_labels if subcompartments else self.compartments
        flows = None
        if values.shape[2] > len(names):
            totals = values[:, :, len(names) :]
            flows = TimeSeries._view(
                times, totals, self.groups, tuple(self.flows), start_date, run, kind="flows"
            )
        return TimeSeries._view(times, values[:, :, : len(names)], self.groups, names, start_date, run, flows)
