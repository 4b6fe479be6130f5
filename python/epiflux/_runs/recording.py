"""What a simulation keeps of its past, and how that becomes a result or a pickle."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._models.layout import Channel, Layout
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.runs import NO_DOSE, Piece, ScenarioRun, SteppedRun
from epiflux._runs.times import regular_times

Stepping: TypeAlias = "_core.Simulation[PreparedScenario]"
#: The pieces before the present, each with the values (time, group, channel) that a result shows.
Past: TypeAlias = list[tuple[Piece, Array]]


class Columns(NamedTuple):
    """The channels that are recorded: those that a result shows, and the rows, which R(t) needs."""

    channels: list[Channel]
    shown: slice
    rows: slice

    @classmethod
    def of(cls, layout: Layout, *, flows: bool, subcompartments: bool) -> Columns:
        channels = layout.channels(flows=flows, subcompartments=subcompartments)
        shown, rows = len(channels), len(layout.row_labels)
        if subcompartments or rows == len(layout.compartments):
            return cls(channels, slice(shown), slice(rows))
        return cls(channels + layout.channels(subcompartments=True), slice(shown), slice(shown, None))


def start_stepping(scenario: PreparedScenario, *, flows: bool, subcompartments: bool) -> Stepping:
    """The core's simulation at the start of a scenario."""
    layout, step = scenario.layout, scenario.step
    channels = Columns.of(layout, flows=flows, subcompartments=subcompartments).channels
    return _core.Simulation(
        scenario.problem,
        scenario,
        _core.OutputTimes(scenario.times) if step is None else regular_times(scenario.start, step),
        channels,
        most_times=layout.most_times(len(channels)),
        refuse_times=functools.partial(layout.check_size, channels=len(channels)),
        no_dose=NO_DOSE,
    )


def resume_stepping(
    scenario: PreparedScenario,
    past: Past,
    progress: _core.Progress,
    *,
    time: float,
    is_untouched: bool,
    flows: bool,
    subcompartments: bool,
) -> Stepping:
    """The core's simulation where a saved one stood."""
    columns = Columns.of(scenario.layout, flows=flows, subcompartments=subcompartments)
    times = np.empty(sum(len(piece.times) for piece, _ in past))
    values = np.empty((len(times), len(columns.channels), len(scenario.layout.groups)))
    following = [*(piece.scenario for piece, _ in past[1:]), scenario]
    periods, end = [], 0
    for (piece, shown), next_scenario in zip(past, following, strict=False):
        own = slice(end, end := end + len(piece.times))
        times[own] = piece.times
        values[own, columns.shown] = shown.transpose(0, 2, 1)
        values[own, columns.rows] = piece.states
        if piece.scenario is not next_scenario:
            periods.append((piece.scenario, piece.scenario.model._given, end, piece.progress))
    stepped = start_stepping(scenario, flows=flows, subcompartments=subcompartments)
    stepped.restore(scenario.problem, progress, time, is_untouched, times, values, periods)
    return stepped


class RecordedRun(ScenarioRun):
    """A simulation up to now, whatever it does later. Its pieces are made when they are asked for."""

    __slots__ = ("_states", "_stepped", "values")

    def __init__(self, stepped: Stepping, *, flows: bool, subcompartments: bool) -> None:
        self._stepped = stepped = stepped.branch()
        times, recorded = stepped.outputs()
        super().__init__(stepped.scenario, times, stepped.progress)
        columns = Columns.of(self.scenario.layout, flows=flows, subcompartments=subcompartments)
        #: Those that a result shows, (time, group, channel).
        self.values = recorded[:, :, columns.shown]
        self._states = recorded[:, :, columns.rows].transpose(0, 2, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return SteppedRun, (self._whole_pieces(), self.times)

    def _pieces_until(self, last: int) -> Past:
        """A piece for each scenario, up to but without the output at a position."""
        pieces, first = [], 0
        latest = (self.scenario, self.scenario.model._given, last, self.progress)
        for base, parameters, end, progress in [*self._stepped.periods(), latest]:
            if end > first:
                scenario = base.with_checked_parameters(parameters)
                piece = Piece(scenario, self.times[first:end], self._states[first:end], progress)
                pieces.append((piece, self.values[first:end]))
            first = end
        return pieces

    def past(self) -> Past:
        """All but the present, where changes may follow."""
        return self._pieces_until(len(self.times) - 1)

    def _whole_pieces(self) -> Sequence[Piece]:
        return [piece for piece, _ in self._pieces_until(len(self.times))]
