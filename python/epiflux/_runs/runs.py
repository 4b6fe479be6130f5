"""Running a scenario, and the run behind a result, of which nothing is worked out until it is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, as_flag, frozen, listing
from epiflux._base.errors import warn
from epiflux._models.base import Model
from epiflux._results.run import Measure, Statistics
from epiflux._results.time_series import TimeSeries
from epiflux._runs.prepared import PreparedScenario

if TYPE_CHECKING:
    from epiflux._runs.analysis.next_generation import NextGeneration

# Less than this share of a dose is what rounding leaves.
NO_DOSE = 1e-6


class Piece(NamedTuple):
    """A stretch of a run under one scenario: its times, the states (time, row, group) and its end."""

    scenario: PreparedScenario
    times: Array
    states: Array
    progress: _core.Progress

    def evaluator(self) -> _core.Evaluator:
        """The equations of this stretch, with its dynamic interventions in force."""
        return self.scenario.problem.evaluator(self.progress)

    def reproduction_numbers(self) -> Array:
        """R(t) at each of the times."""
        evaluator = self.evaluator()
        states = self.scenario.model._states_to_linearise(evaluator, self.times, self.states)
        return evaluator.reproduction_numbers(self.times, states)


class ScenarioRun:
    """One run of a scenario, from its start to `progress`."""

    __slots__ = ("progress", "scenario", "times")

    def __init__(self, scenario: PreparedScenario, times: Array, progress: _core.Progress) -> None:
        self.scenario = scenario
        self.times = times
        self.progress = progress

    def __reduce__(self) -> tuple[Any, ...]:
        return ScenarioRun, (self.scenario, self.times, self.progress)

    @property
    def statistics(self) -> Statistics:
        return Statistics(self.progress.steps, self.progress.rejected_steps, self.progress.evaluations)

    @property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(Measure(*measure) for measure in self.progress.measures)

    @property
    def unused_doses(self) -> Mapping[str, Array]:
        return dict(zip(self.scenario.model._doses, self.progress.unused_doses, strict=False))

    @property
    def reported(self) -> Mapping[str, float]:
        names, values = self.scenario.layout.parameters, self.progress.parameters
        return {name: float(values[names.index(name), 0]) for name in self.scenario.model._reports}

    def _whole_pieces(self) -> Sequence[Piece]:
        # Running again is cheaper than making every run keep its subcompartments.
        layout = self.scenario.layout
        outputs = layout.outputs(self.times, layout.channels(subcompartments=True))
        values, progress = self.scenario.problem.run(outputs)
        return [Piece(self.scenario, self.times, values.transpose(0, 2, 1), progress)]

    def pieces(self, times: Array) -> Iterator[Piece]:
        """The run at some of its output times, in order."""
        for piece in self._whole_pieces():
            if (chosen := np.isin(piece.times, times)).any():
                states = np.ascontiguousarray(piece.states[chosen])
                yield piece._replace(times=piece.times[chosen], states=states)

    def reproduction_number(self, times: Array) -> Array:
        pieces = list(self.pieces(times))
        numbers = [piece.reproduction_numbers() for piece in pieces]
        found = np.concatenate([piece.times for piece in pieces])
        return np.concatenate(numbers)[np.searchsorted(found, times)]

    def next_generation(self, time: float) -> NextGeneration:
        from epiflux._runs.analysis.next_generation import NextGeneration

        piece = next(self.pieces(np.array([time])))
        return NextGeneration._at(piece.scenario, time, piece.states[0], piece.progress)

    def warn_of_revival(self, rows: Sequence[int], group: int, time: float, people: float) -> None:
        """Warn that a wave grew from the fraction of a person that some rows held at a time."""
        layout = self.scenario.layout
        names = [name for name, own in layout.rows.items() if not set(rows).isdisjoint(own)]
        place = f" of the group {layout.groups[group]!r}" if len(layout.groups) > 1 else ""
        warn(
            f"the infected{place} ({listing(names, 3)}) fall to {people:.2g} people around day {time:.0f}, "
            "and the next wave grows from that fraction of a person. A real epidemic would most likely have "
            "died out: whether it returns is a matter of chance, which needs a stochastic model. If cases "
            "would come in from outside, add them to the scenario; otherwise do not rely on that wave"
        )


class SteppedRun(ScenarioRun):
    """A simulation's run, as pickles hold it. It may have been changed on the way, so it has its states."""

    __slots__ = ("_pieces",)

    def __init__(self, pieces: Sequence[Piece], times: Array) -> None:
        super().__init__(pieces[-1].scenario, times, pieces[-1].progress)
        self._pieces = pieces

    def __reduce__(self) -> tuple[Any, ...]:
        return SteppedRun, (self._pieces, self.times)

    def _whole_pieces(self) -> Sequence[Piece]:
        return self._pieces


def warn_of_unused_doses(model: Model, progress: _core.Progress) -> bool:
    """Warn if doses found nobody to take them, and say whether they did."""
    totals = progress.unused_doses.sum(axis=1).tolist()
    counts = [
        f"{total:,.10g} {name.replace('_', ' ')}"
        for name, total in zip(model._doses, totals, strict=False)
        if total > NO_DOSE
    ]
    if counts:
        warn(f"{' and '.join(counts)} found nobody left to take them; see the result's unused_doses")
    return bool(counts)


def run(
    scenario: PreparedScenario, flows: bool = False, subcompartments: bool = False, solver_steps: bool = False
) -> TimeSeries:
    """As `Scenario.run`."""
    layout, times, problem = scenario.layout, scenario.times, scenario.problem
    if flows is False and subcompartments is False and solver_steps is False:
        outputs = scenario.outputs
    else:
        flows, subcompartments = as_flag(flows, "flows"), as_flag(subcompartments, "subcompartments")
        if as_flag(solver_steps, "solver_steps"):
            times = frozen(problem.step_times(scenario.end))
        outputs = layout.outputs(times, layout.channels(flows=flows, subcompartments=subcompartments))
    values, progress = problem.run(outputs)
    finished = ScenarioRun(scenario, times, progress)
    if scenario.model._doses:
        warn_of_unused_doses(scenario.model, progress)
    if revival := problem.revival(progress):
        finished.warn_of_revival(*revival)
    return layout.result(times, values, scenario.start_date, finished, subcompartments=subcompartments)
