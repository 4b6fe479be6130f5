"""The methods of Scenario that analyse its model."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from epiflux._checks import Array, as_flag, as_number
from epiflux._dates import TimeLike, as_time
from epiflux._errors import InputError
from epiflux._scenario.state import State, as_state
from epiflux._tables.grouped import GroupedMap

if TYPE_CHECKING:
    from epiflux._analysis import NextGeneration
    from epiflux._scenario.scenario import Scenario

_Scenario = TypeVar("_Scenario", bound="Scenario")


class DiseaseFreeState(GroupedMap[Array]):
    """People per group in each compartment. `note` says how the state was chosen, and if it is not unique."""

    def __init__(self, people: dict[str, Array], note: str, groups: tuple[str, ...] = ()) -> None:
        super().__init__(people, groups)
        self.note = note


def next_generation(
    scenario: Scenario, *, state: State | None = None, time: TimeLike | None = None
) -> NextGeneration:
    """F, V, the next-generation matrix, the reproduction number and the growth rate, without running.

    For a state that a run reaches, see the result's `next_generation`.

    Args:
        state: People by compartment, as in `initial`. By default the disease-free state, which gives R0.
        time: The day or date whose scheduled contacts, season and tables hold; by default the start.
    """
    from epiflux._analysis import NextGeneration

    day = scenario.start if time is None else as_time(time, scenario.start_date, "time")
    if day < scenario.start:
        raise InputError(
            f"time is {time} (day {day:g}); it must not lie before the start, day {scenario.start:g}"
        )
    if state is None:
        return NextGeneration._at(scenario, day, scenario.model._disease_free_state(scenario))
    people = as_state(state, scenario.model, scenario._layout, "state")
    return NextGeneration._at(scenario, day, scenario.replace(initial=people)._problem.initial_state())


def disease_free_state(scenario: Scenario) -> DiseaseFreeState:
    """The state at which R0 is taken: people per group by compartment, fit for `initial`, with a `note`."""
    rows, note = scenario.model._disease_free_equilibrium(scenario)
    people = np.array([rows[positions].sum(axis=0) for positions in scenario._layout.rows.values()])
    people.flags.writeable = False
    by_compartment = dict(zip(scenario._layout.compartments, people, strict=True))
    return DiseaseFreeState(by_compartment, note, scenario.model.groups)


def with_reproduction_number(
    scenario: _Scenario,
    value: float,
    *,
    parameter: str | None = None,
    under_interventions: bool | None = None,
) -> _Scenario:
    """A copy whose R0 is `value`: one parameter is multiplied by one factor, in all groups and at all times.

    Args:
        parameter: By default `transmission_probability_on_contact`, SEIR's `overall_infection_risk`, or
            the parameter in a FlowModel's new infections, if there is only one.
        under_interventions: Whether `value` is R0 with the dampings and activities in force at the start,
            or without them. By default it is with them, and a warning says so if that matters.
    """
    from epiflux._analysis.scaling import scale_to

    if under_interventions is not None:
        under_interventions = as_flag(under_interventions, "under_interventions")
    return scale_to(scenario, as_number(value, "the wanted R0", above=0), parameter, under_interventions)
