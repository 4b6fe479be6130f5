"""The forced run: the model's course up to the last observation, with its incidence taken from the data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._base.errors import InputError, SolverError
from epiflux._models.seir.seir import Seir
from epiflux._models.seir.stages import Rows
from epiflux._models.seir.variants import suffixes
from epiflux._runs.prepared import PreparedScenario
from epiflux._tasks.forecast.cases import Cases

_TOO_MANY = "check the population, reporting_fraction and rate_per, and whether immunity should wane"


class Course(NamedTuple):
    """What the data's steps need of a scenario's parameters."""

    rows: Rows
    #: The rates a day out of each exposed and each infectious stage, (group,).
    exposed_rate: Array
    infectious_rate: Array
    #: How far each of `rows.sources` is open to each variant, (source, variant, group).
    susceptibility: Array

    @classmethod
    def of(cls, model: Seir, parameters: Mapping[str, float | Array]) -> Course:
        def value(name: str) -> Array:
            return np.broadcast_to(parameters[name], len(model.groups))

        exposed, infectious, recovered = model.stages.values()
        endings = suffixes(model._variant_names)
        protected = [
            [
                value(f"cross_immunity{past + new or ':self'}") * value(f"protection:{stage + 1}")
                for new in endings
            ]
            for past in endings
            for stage in range(recovered)
        ]
        return cls(
            model._rows,
            exposed / value("time_exposed") if exposed else np.full(len(model.groups), np.inf),
            infectious / value("time_infectious"),
            1 - np.array([np.zeros_like(protected[0]), *protected]),
        )

    def at_risk(self, state: Array) -> Array:
        """The people (source, variant, group) of a state (row, group) who can be infected."""
        people: Array = self.susceptibility * state[self.rows.sources, None].clip(0)
        return people

    def shares(self, state: Array) -> Array:
        """Where the newly infected come from, (source, variant, group)."""
        people = self.at_risk(state)
        total = people.sum(axis=0)
        shares: Array = np.divide(people, total, out=np.zeros_like(people), where=total > 0)
        return shares


class History(NamedTuple):
    """The days of the data: those who left the first infectious stage, and the forced run's states."""

    times: Array
    #: (day, variant, group)
    incidence: Array
    #: (day, row, group). Nobody is exposed or in the first infectious stage.
    states: Array


def forced_run(
    scenario: PreparedScenario, model: Seir, course: Course, infected: Cases, people: Array
) -> History:
    """Start with everyone susceptible on the first day, and follow the numbers of infected."""
    times, incidence, size = infected.times, infected.counts, len(model.groups)
    tables = [
        _core.Table(times, np.ascontiguousarray(part), linear=True) for part in incidence.swapaxes(0, 1)
    ]
    core, given = model._core_with(forced_incidence=tables), scenario.parameters
    nobody = np.zeros((1, size, size))
    problem = _core.Problem(
        core,
        _core.Contacts(["all"], nobody, nobody, [], 0.0, None),
        scenario.solver._core,
        times[0],
        np.array([np.broadcast_to(given[parameter.name], size) for parameter in core.parameters]),
        np.zeros((len(core.compartments), size)),
        np.zeros((len(core.row_compartments), size)),
        people,
    )
    layout = scenario.layout
    try:
        values, _ = problem.run(layout.outputs(times, layout.channels(subcompartments=True)))
    except SolverError as error:
        raise InputError(
            f"the model cannot follow the cases; {_TOO_MANY}. The solver says: {error}"
        ) from None
    states = values.transpose(0, 2, 1)
    at_risk = np.einsum("svg,tsg->tvg", course.susceptibility, states[:, course.rows.sources].clip(0))
    if (exhausted := incidence > at_risk).any():
        raise InputError(
            f"more are infected than are left to infect on {infected.place(exhausted)}; {_TOO_MANY}"
        )
    return History(times, incidence, states)
