"""A run that advances in pieces, and may be changed between them."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Mapping
from itertools import starmap
from typing import Any, Self, TypeVar, cast

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, PerGroup, as_flag, frozen, show
from epiflux._base.dates import DateLike, TimeLike, as_time, date_at
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._inputs.contacts.contacts import Contacts
from epiflux._inputs.solver import Solver
from epiflux._labels.grouped import Grouped, GroupedMap
from epiflux._models.base import Model
from epiflux._results.time_series import TimeSeries
from epiflux._runs.prepared import PreparedScenario, as_prepared
from epiflux._runs.recording import Columns, RecordedRun, resume_stepping, start_stepping
from epiflux._runs.runs import warn_of_unused_doses
from epiflux._runs.state import PresentState, State, as_state, state_arrays

_Result = TypeVar("_Result")


def _as_last_act(change: Callable[..., _Result], *arguments: object) -> _Result:
    """Make a change in the core, so that a Ctrl-C during it is raised only after the method has returned.

    Python looks for signals after each plain call, so the method would raise though its change was made. It
    does not look after unpacking. So the method must call nothing more once this has succeeded, and must not
    call this with `*arguments`, after which Python looks too.
    """
    (result,) = starmap(change, (arguments,))
    return result


@public
class Simulation:
    """A run that an outer program advances, reads and changes.

    A change acts from the present time on. A call that raises leaves the simulation as it was. It pickles at
    any point, and `copy.copy` gives a branch. `Scenario.simulation` starts one from a scenario.

    Parameters
    ----------
    model, initial, start, step, start_date, solver : any
        As for `Scenario`.
    flows, subcompartments : bool, default False
        As for `Scenario.run`.

    Raises
    ------
    InputError
        If a name is unknown, or a value is not allowed.

    Examples
    --------
    >>> import epiflux as ef
    >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
    >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
    >>> simulation = ef.Simulation(model, {"I": 100})
    >>> simulation.advance(4)
    >>> simulation.set_state(I=2 * simulation.state["I"])
    >>> simulation.advance(8)
    >>> simulation.state["I"].round(2).tolist()  # 200 exp(-2)
    [27.07]
    """

    # Whatever changes is in `_stepped`. `_first` is the first scenario, for its names and its start date.
    __slots__ = ("_first", "_flows", "_has_warned", "_stepped", "_subcompartments")

    def __init__(
        self,
        model: Model,
        initial: State,
        *,
        start: TimeLike = 0,
        step: float | None = None,
        start_date: DateLike | None = None,
        solver: Solver | None = None,
        flows: bool = False,
        subcompartments: bool = False,
    ) -> None:
        scenario = PreparedScenario(
            model,
            initial,
            start=start,
            end=start,
            step=step,
            times=None,
            start_date=start_date,
            solver=solver,
        )
        self._begin(scenario, flows, subcompartments)

    @classmethod
    def _of(cls, scenario: PreparedScenario, flows: bool, subcompartments: bool) -> Self:
        self = object.__new__(cls)
        self._begin(scenario, flows, subcompartments)
        return self

    def _begin(self, scenario: PreparedScenario, flows: bool, subcompartments: bool) -> None:
        self._flows = as_flag(flows, "flows")
        self._subcompartments = as_flag(subcompartments, "subcompartments")
        self._first, self._has_warned = scenario, False
        self._stepped = start_stepping(scenario, flows=self._flows, subcompartments=self._subcompartments)

    def _change(self, before: PreparedScenario, model: Model, now: float | None = None) -> None:
        """Go on with a changed model. It is matched anew only before the first move, and if it can be.

        `now` is as for `PreparedScenario.with_model`.
        """
        stepped, matched = self._stepped, model._matched_parameters()
        if matched and (unset := [name for name in matched if name not in model._given]):
            if stepped.is_untouched:
                try:
                    return self._adopt(before, before.with_model(model))
                except InputError:
                    pass  # Any fault that is not the matching's comes up again below.
            first, positions = stepped.first_progress.parameters, before.layout.parameter_positions
            model = model.with_parameters({name: first[positions[name], 0] for name in unset})
        return self._adopt(before, before.with_model(model, now))

    def _adopt(self, before: PreparedScenario, scenario: PreparedScenario) -> None:
        if not self._stepped.is_untouched:
            scenario.model._check_change(before.model)
        channels = None
        if scenario.layout is not before.layout:
            columns = Columns.of(scenario.layout, flows=self._flows, subcompartments=self._subcompartments)
            channels = columns.channels
        _as_last_act(self._stepped.change, scenario.problem, scenario, before, before.model._given, channels)

    def _warn_of_doses(self, progress: _core.Progress) -> None:
        self._has_warned = warn_of_unused_doses(self._first.model, progress)

    @property
    def time(self) -> float:
        """The present time, in days."""
        return self._stepped.time

    @property
    def date(self) -> datetime.date | None:
        """The present date, if there is a start date."""
        start_date = self._first.start_date
        return start_date and date_at(self.time, start_date)

    @property
    def model(self) -> Model:
        """The model with its present parameters and contacts."""
        return self._stepped.scenario.model

    @property
    def state(self) -> Mapping[str, Array]:
        """The people in each compartment now, each (group,). It is read-only: see `set_state`."""
        return PresentState(self._stepped.people(), self._first.layout)

    @property
    def subcompartments(self) -> Mapping[str, tuple[Array, ...]]:
        """For each compartment, a tuple with the people now in the stages of each group, (stage,)."""
        places = self._first.stage_places
        people = frozen(np.maximum(self._stepped.progress.state.take(places.in_state), 0))
        stages = {name: tuple(map(people.__getitem__, parts)) for name, parts in places.parts.items()}
        return GroupedMap(stages, self._first.layout.groups)

    def advance(self, until: TimeLike) -> None:
        """Run on. The result gets the output times on the way, and this one.

        Parameters
        ----------
        until : float or date
            Where to stop.

        Raises
        ------
        InputError
            If that lies before the present.
        SolverError
            If the run cannot go on.
        """
        end = as_time(until, self._first.start_date, "until")
        if not _as_last_act(self._stepped.advance, end, None if self._has_warned else self._warn_of_doses):
            raise InputError(
                f"until is {until}, but the simulation stands at day {self.time:g} and cannot go back"
            )

    def set_state(self, state: State | None = None, /, **compartments: PerGroup) -> None:
        """Set the people in some compartments, or under "subcompartments" in their stages.

        A compartment's stages keep their proportions; an empty one is filled as an initial state would be.

        Parameters
        ----------
        state, **compartments : float, array_like of shape (group,) or mapping
            The people, in a mapping by compartment or as keywords. Those that are not named stay.

        Raises
        ------
        InputError
            If a name is unknown, or a number is negative or not finite.
        """
        if state is not None and compartments:
            raise InputError("set_state takes one table or keywords, not both")
        given, layout = compartments if state is None else state, self._first.layout
        if type(given) is PresentState and given._fits(layout):
            _as_last_act(self._stepped.set_state, given._people, None)
            return
        if isinstance(given, Grouped) and given._groups == layout.groups:
            given = dict(given)
        if type(given) is dict and _as_last_act(
            self._stepped.set_plain_state, given, layout.compartment_positions
        ):
            return
        model = self.model
        checked = as_state(given, model, layout, "state", with_total=False)
        people, rows = state_arrays(checked, model, layout, otherwise=np.nan)
        _as_last_act(self._stepped.set_state, people, rows)

    def set_parameters(
        self, parameters: Mapping[str, PerGroup | None] | None = None, /, **named: PerGroup | None
    ) -> None:
        """Change some parameters, and the defaults that follow them.

        Parameters
        ----------
        parameters, **named : float, array_like of shape (group,), mapping, TimeTable or None
            The new values, in a mapping by name or as keywords. None gives a parameter its default back.

        Raises
        ------
        InputError
            If a name is unknown, or a value is not allowed or cannot change during a run.
        """
        scenario = self._stepped.scenario
        self._change(scenario, scenario.model.with_parameters(parameters, **named))

    def set_contacts(self, contacts: Contacts) -> None:
        """Change the matrices or the schedule.

        Parameters
        ----------
        contacts : Contacts
            The new ones, like `simulation.model.contacts.replace(dampings=[])`.

        Raises
        ------
        InputError
            If they do not fit the groups, or change the dynamic interventions of a run under way.
        """
        if not isinstance(contacts, Contacts):
            raise InputError(f"contacts is {show(contacts)}; it must be a Contacts")
        scenario = self._stepped.scenario
        model = scenario.model.replace(contacts=contacts)
        old, new = scenario.model.contacts, model.contacts
        if (old.dynamic_npis or new.dynamic_npis) and not self._stepped.is_untouched:
            rules = [(each.dynamic_npis, each.locations, each._ramp) for each in (old, new)]
            if rules[0] != rules[1]:
                raise InputError(
                    "dynamic_npis, and with them the locations and damping_ramp, cannot change once a "
                    "simulation is under way; start a new one from its state"
                )
        self._change(scenario, model, self.time)

    def add_damping(
        self,
        value: PerGroup,
        *,
        time: TimeLike | None = None,
        locations: str | Iterable[str] | None = None,
        level: int | str = 0,
        type: int | str = 0,
        name: str | None = None,
    ) -> None:
        """Add a `Damping`. The part of its ramp that lies in the past is skipped.

        Parameters
        ----------
        value : float or array_like of shape (group,) or (group, group)
            The share of the contacts that is taken away; at most 1.
        time : float or date, optional
            From when it is in full force; by default now.
        locations, level, type, name : optional
            As for `Damping`.

        Raises
        ------
        InputError
            If the time lies in the past, a value is not allowed, or a location is unknown.
        """
        if time is None:
            time = self.time
        elif as_time(time, self._first.start_date, "time") < self.time:
            raise InputError(f"time is {time}; it must not lie before the present, day {self.time:g}")
        self.set_contacts(
            self.model.contacts.with_damping(
                value, time=time, locations=locations, level=level, type=type, name=name
            )
        )

    def result(self) -> TimeSeries:
        """The run so far. At a time where the state was set, it shows the state after the change.

        Returns
        -------
        TimeSeries
            The people (time, group, compartment), at the output times and wherever `advance` stopped.
        """
        run = RecordedRun(self._stepped, flows=self._flows, subcompartments=self._subcompartments)
        if not self._has_warned and self._first.model._doses:
            self._warn_of_doses(run.progress)
        layout, start_date = self._first.layout, self._first.start_date
        return layout.result(run.times, run.values, start_date, run, subcompartments=self._subcompartments)

    def _own_state(self) -> tuple[dict[str, Any] | None, dict[str, Any]]:
        """Python's own state, which has what a subclass adds: the attributes, and the slots."""
        return cast("tuple[dict[str, Any] | None, dict[str, Any]]", object.__getstate__(self))

    def __copy__(self) -> Self:
        """A branch, which goes on independently."""
        branch = object.__new__(type(self))
        attributes, slots = self._own_state()
        for name, value in {**(attributes or {}), **slots, "_stepped": self._stepped.branch()}.items():
            setattr(branch, name, value)
        return branch

    def __getstate__(self) -> tuple[Any, dict[str, Any]]:
        """The core's simulation is stored as plain data, in the form that the first release gave it."""
        attributes, slots = self._own_state()
        del slots["_first"]
        stepped = slots.pop("_stepped").branch()
        run = RecordedRun(stepped, flows=self._flows, subcompartments=self._subcompartments)
        return attributes, slots | {
            "_scenario": run.scenario,
            "_progress": run.progress,
            "_time": stepped.time,
            "_is_untouched": stepped.is_untouched,
            "_past": run.past(),
        }

    def __setstate__(self, state: tuple[Any, dict[str, Any]]) -> None:
        stored = {**(state[0] or {}), **state[1]}
        stored["_first"] = scenario = as_prepared(stored.pop("_scenario"))
        stored["_stepped"] = resume_stepping(
            scenario,
            stored.pop("_past"),
            stored.pop("_progress"),
            time=stored.pop("_time"),
            is_untouched=stored.pop("_is_untouched"),
            flows=stored["_flows"],
            subcompartments=stored["_subcompartments"],
        )
        for name, value in stored.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"<Simulation: {self.model!r}, at day {self.time:g}>"
