"""A run that advances in pieces, and may be changed between them."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Iterable, Mapping
from typing import Any, Self, cast

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, PerGroup, as_flag, frozen, show
from epiflux._base.dates import DateLike, TimeLike, as_time, date_at
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._inputs.contacts.contacts import Contacts
from epiflux._inputs.solver import Solver
from epiflux._labels.grouped import GroupedMap
from epiflux._models.base import Model
from epiflux._results.time_series import TimeSeries
from epiflux._runs.prepared import PreparedScenario, as_prepared
from epiflux._runs.runs import Piece, ScenarioRun, SteppedRun
from epiflux._runs.state import State, as_state, state_arrays
from epiflux._runs.times import time_grid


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

    __slots__ = (
        "_flows",
        "_has_warned",
        "_is_untouched",
        "_past",
        "_scenario",
        "_stepped",
        "_subcompartments",
        "_time",
    )

    _stepped: _core.Simulation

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
        # Each finished piece with its values, up to but without its last time, where changes may follow.
        self._past: list[tuple[Piece, Array]] = []
        self._is_untouched, self._has_warned = True, False
        # The core's own time does not move for an advance as short as a rounding error.
        self._time = scenario.start
        self._adopt(scenario)

    def _run(
        self, scenario: PreparedScenario, core: _core.Simulation, times: Array
    ) -> tuple[_core.Simulation, Piece, Array]:
        """The core's simulation at the last of the times, with the piece up to there and its values."""
        layout = scenario.layout
        channels = layout.channels(flows=self._flows, subcompartments=self._subcompartments)
        shown, rows = len(channels), len(layout.row_labels)
        has_rows = self._subcompartments or rows == len(layout.compartments)
        if not has_rows:
            channels += layout.channels(subcompartments=True)
        values, core = core.advanced(layout.outputs(times, channels))
        states = values[:, :, :rows] if has_rows else values[:, :, shown:]
        return core, Piece(scenario, times, states.transpose(0, 2, 1), core.progress), values[:, :, :shown]

    def _adopt(self, scenario: PreparedScenario) -> None:
        # What the model works out at the start follows changes that are made before moving.
        if self._is_untouched:
            self._stepped = self._run(
                scenario, _core.Simulation(scenario.problem), np.array([scenario.start])
            )[0]
        else:
            scenario.model._check_change(self.model)
            self._stepped = _core.Simulation(scenario.problem, self._stepped.progress)
        self._scenario = scenario

    def _change(self, model: Model) -> None:
        """Go on with a changed model. It is matched anew only before the first move, and if it can be."""
        unset = [name for name in model._matched_parameters() if name not in model.parameters]
        if unset and self._is_untouched:
            # Any fault that is not the matching's comes up again below.
            with contextlib.suppress(InputError):
                self._adopt(self._scenario.with_model(model))
                return
        if unset:
            first = (self._past[0][0].progress if self._past else self._stepped.progress).parameters
            names = self._scenario.layout.parameters
            model = model.with_parameters({name: first[names.index(name), 0] for name in unset})
        self._adopt(self._scenario.with_model(model))

    def _warn_once(self, run: ScenarioRun) -> None:
        if self.model._doses and not self._has_warned:
            self._has_warned = run.warn_of_unused_doses()

    @property
    def time(self) -> float:
        """The present time, in days."""
        return self._time

    @property
    def date(self) -> datetime.date | None:
        """The present date, if there is a start date."""
        start_date = self._scenario.start_date
        return start_date and date_at(self.time, start_date)

    @property
    def model(self) -> Model:
        """The model with its present parameters and contacts."""
        return self._scenario.model

    def _rows(self) -> Array:
        return np.maximum(self._stepped.progress.state, 0)

    @property
    def state(self) -> Mapping[str, Array]:
        """The people in each compartment now, each (group,). It is read-only: see `set_state`."""
        rows, layout = self._rows(), self._scenario.layout
        people = {name: frozen(rows[own].sum(axis=0)) for name, own in layout.rows.items()}
        return GroupedMap(people, self._scenario.model.groups)

    @property
    def subcompartments(self) -> Mapping[str, tuple[Array, ...]]:
        """For each compartment, a tuple with the people now in the stages of each group, (stage,)."""
        rows, groups, in_use = self._rows(), range(len(self.model.groups)), self.model._rows_in_use
        return GroupedMap(
            {
                name: tuple(frozen(rows[in_use(name, own, group), group]) for group in groups)
                for name, own in self._scenario.layout.rows.items()
            },
            self.model.groups,
        )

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
        scenario, now = self._scenario, self.time
        end = as_time(until, scenario.start_date, "until")
        if end < now:
            raise InputError(f"until is {until}, but the simulation stands at day {now:g} and cannot go back")
        if end == now:
            return
        if scenario.step is None:
            times = np.concatenate(
                [[now], scenario.times[(scenario.times > now) & (scenario.times < end)], [end]]
            )
        else:
            times = time_grid(scenario.start, scenario.step, now, end)
        core, piece, values = self._run(scenario, self._stepped, times)
        self._warn_once(ScenarioRun(scenario, times, piece.progress))
        self._past.append((piece._replace(times=times[:-1], states=piece.states[:-1]), values[:-1]))
        self._time, self._stepped, self._is_untouched = end, core, False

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
        model, layout = self.model, self._scenario.layout
        if state is not None and compartments:
            raise InputError("set_state takes one table or keywords, not both")
        given = as_state(compartments if state is None else state, model, layout, "state", with_total=False)
        self._stepped = self._stepped.with_state(*state_arrays(given, model, layout, otherwise=np.nan))
        self._is_untouched = False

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
        self._change(self.model.with_parameters(parameters, **named))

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
        model = self.model.replace(contacts=contacts)
        old, new = self.model.contacts, model.contacts
        if not self._is_untouched and (old.dynamic_npis or new.dynamic_npis):
            rules = [(each.dynamic_npis, each.locations, each._ramp) for each in (old, new)]
            if rules[0] != rules[1]:
                raise InputError(
                    "dynamic_npis, and with them the locations and damping_ramp, cannot change once a "
                    "simulation is under way; start a new one from its state"
                )
        self._change(model)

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
        elif as_time(time, self._scenario.start_date, "time") < self.time:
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
        scenario = self._scenario
        present = self._run(scenario, self._stepped, np.array([self.time]))[1:]
        pieces, values = zip(*self._past, present, strict=True)
        times = frozen(np.concatenate([piece.times for piece in pieces]))
        run = SteppedRun(pieces, times)
        self._warn_once(run)
        joined = frozen(np.concatenate(values))
        return scenario.layout.result(
            times, joined, scenario.start_date, run, subcompartments=self._subcompartments
        )

    def __copy__(self) -> Self:
        """A branch, which goes on independently."""
        branch = object.__new__(type(self))
        for name in Simulation.__slots__:
            setattr(branch, name, getattr(self, name))
        branch._past = list(self._past)
        return branch

    def __getstate__(self) -> tuple[Any, dict[str, Any]]:
        """Python's own state, which has what a subclass adds, with the core's simulation as its progress."""
        attributes, slots = cast("tuple[Any, dict[str, Any]]", super().__getstate__())
        slots["_progress"] = slots.pop("_stepped").progress
        return attributes, slots

    def __setstate__(self, state: tuple[Any, dict[str, Any]]) -> None:
        stored = {**(state[0] or {}), **state[1]}
        scenario = stored["_scenario"] = as_prepared(stored["_scenario"])
        stored["_stepped"] = _core.Simulation(scenario.problem, stored.pop("_progress"))
        for name, value in stored.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"<Simulation: {self.model!r}, at day {self.time:g}>"
