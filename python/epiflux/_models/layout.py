"""Where a model's compartments and flows stand among the core's rows, and what a run writes."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array
from epiflux._base.errors import InputError
from epiflux._labels.dimensions import Dimensions
from epiflux._results.run import Run
from epiflux._results.time_series import TimeSeries

Channel: TypeAlias = tuple[Literal["state", "flow", "integral"], Sequence[int]]
Mask: TypeAlias = npt.NDArray[np.bool_]

_BYTES_PER_VALUE = 8


class Layout:
    """A model's names with their rows. Reading them from the core copies them, so it is done once."""

    def __init__(self, core: _core.Model, row_labels: tuple[str, ...], dimensions: Dimensions) -> None:
        self.groups = tuple(core.groups)
        self.compartments = tuple(core.compartments)
        self.row_labels, self.dimensions = row_labels, dimensions
        #: The rows of each compartment, and the positions in `row_flows` of each reported flow.
        self.rows: dict[str, list[int]] = {name: [] for name in self.compartments}
        for row, owner in enumerate(core.row_compartments):
            self.rows[self.compartments[owner]].append(row)
        self.flows = dict(core.flows)
        self.parameters = tuple(parameter.name for parameter in core.parameters)
        self.compartment_positions = {name: position for position, name in enumerate(self.compartments)}
        self.parameter_positions = {name: position for position, name in enumerate(self.parameters)}

    def named_rows(self) -> dict[str, list[int]]:
        """The rows of each compartment, and the row of each stage."""
        return self.rows | {
            label: [row] for row, label in enumerate(self.row_labels) if label not in self.rows
        }

    def mask_of(self, compartments: Iterable[str]) -> Mask:
        """For each row, whether it belongs to one of these compartments."""
        mask = np.zeros(len(self.row_labels), dtype=bool)
        mask[[row for name in compartments for row in self.rows[name]]] = True
        return mask

    def channels(self, *, flows: bool = False, subcompartments: bool = False) -> list[Channel]:
        """The compartments or the rows, and then any flows."""
        sums = [[row] for row in range(len(self.row_labels))] if subcompartments else self.rows.values()
        channels: list[Channel] = [("state", rows) for rows in sums]
        if flows:
            channels.extend(("flow", positions) for positions in self.flows.values())
        return channels

    def most_times(self, channels: int) -> int:
        """The number of output times that fit the limit of size."""
        return limits.OUTPUT_BYTES // self._bytes_per_time(channels)

    def _bytes_per_time(self, channels: int) -> int:
        return _BYTES_PER_VALUE * len(self.groups) * channels

    def check_size(self, times: int, channels: int) -> None:
        """Refuse outputs that are too large to hold."""
        if (size := times * self._bytes_per_time(channels)) > limits.OUTPUT_BYTES:
            raise InputError(
                f"the output would take {size / 2**30:,.1f} GiB ({times:,} times, {len(self.groups):,} "
                f"groups, {channels:,} columns); the limit is {limits.OUTPUT_BYTES / 2**30:g} GiB, "
                "so take a longer step or an earlier end"
            )

    def outputs(self, times: Array, channels: Sequence[Channel]) -> _core.Outputs:
        """The core's outputs, unless they are too large to hold."""
        self.check_size(len(times), len(channels))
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
            totals, values = values[:, :, len(names) :], values[:, :, : len(names)]
            flows = TimeSeries._view(
                times, totals, self.groups, tuple(self.flows), start_date, run, None, "flows", self.dimensions
            )
        return TimeSeries._view(
            times, values, self.groups, names, start_date, run, flows, "state", self.dimensions
        )
