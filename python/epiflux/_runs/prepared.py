"""A scenario as runs and tasks use it: checked once, and lowered for the core."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, as_number, check_keys, frozen, show
from epiflux._base.dates import DateLike, TimeLike, as_date, as_time, date_at
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap
from epiflux._inputs.contacts.lowering import extend_contacts, lower_contacts
from epiflux._inputs.solver import Solver
from epiflux._labels.labelled import check_same_order
from epiflux._models.base import Model
from epiflux._runs.state import TOTAL, StagePlaces, State, as_state, state_arrays
from epiflux._runs.times import as_times, time_grid

if TYPE_CHECKING:
    import epiflux

_DEFAULT_SOLVER = Solver()
#: Days by which a ramp must begin after a time, so that no rounding error can put it before.
_CLEARLY_LATER = 1e-3


class PreparedScenario:
    """The arguments of `epiflux.Scenario`, with what the core needs to run them. It never changes.

    Its members without an underscore are the interface of every task. `public_class` is that of the
    scenarios which a task hands back to the user. It is given, since it lies in a layer above.
    """

    def __init__(
        self,
        model: Model,
        initial: State,
        *,
        end: TimeLike | None,
        start: TimeLike,
        step: float | None,
        times: Iterable[TimeLike] | None,
        start_date: DateLike | None,
        solver: Solver | None,
        public_class: type[epiflux.Scenario] | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model is {show(model)}; it must be a model, like epiflux.Secir(...)")
        if not isinstance(solver, Solver | None):
            raise InputError(f"solver is {show(solver)}; it must be a Solver, like Solver(rel_tol=1e-8)")
        self.model, self.solver, self._public_class = model, solver or _DEFAULT_SOLVER, public_class
        self.start_date = None if start_date is None else as_date(start_date, "start_date")
        self._set_times(start, end, step, times)
        self.core_model = model._build_core(self.start_date)
        self.layout = layout = model._layout
        #: Those of a plain run.
        self.outputs = layout.outputs(self.times, layout.channels())
        self.initial = as_state(initial, model, layout, "initial")
        #: The "scale." factors that a fit has put into the values.
        self.fitted_factors: Mapping[str, float] = {}
        self._set_contacts()
        self._set_problem(self.problem_for(self.solver))
        model._warn_of_defaults(self)

    def _set_times(self, start: object, end: object, step: float | None, times: object) -> None:
        first = as_time(start, self.start_date, "start")
        last = None if end is None else as_time(end, self.start_date, "end")
        if times is not None:
            grid = as_times(times, first, self.start_date)
            if step is not None or last not in (None, grid[-1]):
                raise InputError("times lists the outputs, and the last ends the run; leave out step and end")
        elif last is None:
            raise InputError("end must be given: the day or date on which the run ends")
        elif last < first:
            raise InputError(f"end is {end} (day {last:g}); it must not lie before the start, day {first:g}")
        else:
            step = 1.0 if step is None else as_number(step, "step", above=0, high=2 * limits.TIME, days=True)
            grid = time_grid(first, step, last)
        if self.start_date is not None:
            for time in (first, grid[-1]):
                date_at(time, self.start_date)
        self.start, self.end, self.step, self.times = first, float(grid[-1]), step, grid

    def _set_contacts(self) -> None:
        layout = self.layout
        self._contacts = lower_contacts(
            self.model.contacts, layout.groups, layout.compartments, self.start_date
        )

    def _set_problem(self, problem: _core.Problem) -> None:
        """Take the problem, and check all that depends on the values of parameters."""
        self.problem = problem
        self.model._check_scenario(self)
        problem.check_rates()
        self.model._check_start(self.start, self.start_date)

    @property
    def damping_positions(self) -> dict[str, int]:
        """As `LoweredContacts.damping_positions`. It is worked out each time, so read it outside loops."""
        return self._contacts.damping_positions()

    @functools.cached_property
    def stage_places(self) -> StagePlaces:
        """Worked out once, as a simulation may be asked for its stages every day."""
        return StagePlaces(self.model, self.layout)

    def problem_for(self, solver: Solver) -> _core.Problem:
        """The core's problem with this solver."""
        model, layout = self.model, self.layout
        given = model._parameter_values(self.start_date)
        parameters = np.empty((len(layout.parameters), len(model.groups)))
        for position, name in enumerate(layout.parameters):
            parameters[position] = given.get(name, np.nan)
        people = state_arrays(self.initial, model, layout, otherwise=0)
        total = np.full(len(model.groups), self.initial.get(TOTAL, np.nan))
        return _core.Problem(
            self.core_model,
            self._contacts.core,
            solver._core,
            self.start,
            parameters,
            *people,
            total,
            self.end,
        )

    @property
    def parameters(self) -> Mapping[str, float | Array]:
        """Every parameter's value in a run, defaults included."""
        values = frozen(self.problem.parameters())
        pairs = zip(self.core_model.parameters, values, strict=True)
        return FrozenMap({each.name: float(row[0]) if each.shared else row for each, row in pairs})

    def contact_matrix(self, time: float) -> Array:
        """The contacts (group, group) on a day, after the scheduled changes."""
        return self.problem.evaluator().contacts(time)

    def arguments(self) -> dict[str, Any]:
        """Those of the constructor that give this scenario again."""
        listed = self.step is None
        return {
            "model": self.model,
            "initial": self.initial,
            "start": self.start,
            "end": None if listed else self.end,
            "step": self.step,
            "times": self.times if listed else None,
            "start_date": self.start_date,
            "solver": self.solver,
        }

    def replace(self, /, **changes: Any) -> PreparedScenario:
        """A checked copy with some arguments changed. New `times` replace `step` and `end`."""
        model = changes.get("model")
        if len(changes) == 1 and isinstance(model, Model) and model._outline is self.model._outline:
            scenario = self._with_similar(model)
            model._warn_of_defaults(scenario)
            return scenario
        arguments = self.arguments()
        check_keys(changes, "Scenario.replace", (), list(arguments), kind="argument")
        if changes.get("times") is not None:
            changes = {"end": None, "step": None} | changes
        elif changes.keys() & {"end", "step", "times"}:
            changes = {"end": self.end, "times": None} | changes
        if isinstance(model, Model) and "initial" not in changes:
            check_same_order(self.model.groups, model.groups, "give initial too")
        scenario = PreparedScenario(**arguments | changes, public_class=self._public_class)
        scenario.fitted_factors = self.fitted_factors
        return scenario

    def with_model(self, model: Model, now: float | None = None) -> PreparedScenario:
        """As `replace`, but new values of parameters alone do not repeat the warnings of defaults.

        With `now`, the copy is only for a simulation that stands there: its problem may lack past dampings.
        """
        if model._outline is not self.model._outline:
            return self.replace(model=model)
        scenario = self._with_similar(model, now)
        if model.contacts is not self.model.contacts:
            model._warn_of_defaults(scenario)
        return scenario

    def _with_similar(self, model: Model, now: float | None = None) -> PreparedScenario:
        """A checked copy for a model that shares its outline, and so differs only in values and contacts."""
        scenario, contacts = self.copy_with(model=model), None
        if model.contacts is not self.model.contacts:
            known = self._contacts if now is None else self._contacts.shortened(self.start, now)
            if extended := extend_contacts(known, model.contacts, self.start_date):
                scenario._contacts = extended
            else:
                scenario._set_contacts()
            contacts = scenario._contacts.core
        values = model._parameter_values(self.start_date)
        scenario._set_problem(self.problem.changed(values, self.layout.parameter_positions, contacts))
        return scenario

    def with_parameters(self, parameters: Mapping[str, Any]) -> PreparedScenario:
        """A copy whose model has some parameters changed."""
        return self.with_model(self.model.with_parameters(parameters))

    def with_checked_parameters(self, given: dict[str, float | Array]) -> PreparedScenario:
        """This scenario with all the parameters that a copy of it once had. It repeats no warning."""
        if given is self.model._given:
            return self
        model = self.model._with_given(given)
        values = model._parameter_values(self.start_date)
        problem = self.problem.changed(values, self.layout.parameter_positions, None)
        return self.copy_with(model=model, problem=problem)

    def copy_with(self, **attributes: object) -> PreparedScenario:
        """A copy that shares everything else, unchecked."""
        copy = object.__new__(PreparedScenario)
        copy.__dict__ = self.__dict__ | attributes
        return copy

    def without_interventions(self, *, after: float = -math.inf) -> PreparedScenario:
        """A copy without dynamic interventions, nor the dampings and changes of activities after a day."""
        contacts = self.model.contacts._until(after, self.start_date)
        # The constructor would repeat its warnings, of a scenario that the user never made.
        copy = self.copy_with(model=self.model._copy_with(contacts=contacts))
        copy._set_contacts()
        copy.problem = copy.problem_for(self.solver)
        return copy

    def undamped_at(self, time: float) -> PreparedScenario | None:
        """The scenario without interventions, if any are scheduled to be in force on a day."""
        contacts = self.model.contacts
        days = (as_time(damping.time, self.start_date, "time") for damping in contacts.dampings)
        if not contacts.activities and min(days, default=math.inf) - contacts._ramp > time + _CLEARLY_LATER:
            return None
        try:
            undamped = self.without_interventions()
        except InputError:
            # The model needs the contacts that they add, so there is nothing to compare with.
            return None
        return None if np.array_equal(undamped.contact_matrix(time), self.contact_matrix(time)) else undamped

    def public(self) -> epiflux.Scenario:
        """This scenario as users hold it."""
        assert self._public_class is not None, "tasks begin at a public scenario"
        return self._public_class._of(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(PreparedScenario, **self.arguments(), public_class=self._public_class), ()


def as_prepared(scenario: Any) -> Any:
    """For pickles of release e6a6004, which hold a public scenario where a prepared one stands now."""
    return getattr(scenario, "_prepared", scenario)
