"""The scenario: everything that a run needs, checked once."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from epiflux import _core, _limits
from epiflux._checks import Array, as_flag, as_number, show
from epiflux._contacts.labelled import check_same_order
from epiflux._contacts.lowering import lower_contacts
from epiflux._dates import DateLike, TimeLike, as_date, as_time, date_at
from epiflux._errors import InputError, warn
from epiflux._models.base import Model
from epiflux._results import TimeSeries
from epiflux._scenario import analysis, ensembles, fitting, forecasts
from epiflux._scenario.layout import Layout
from epiflux._scenario.right_hand_side import RightHandSide
from epiflux._scenario.runs import ScenarioRun
from epiflux._scenario.state import State, as_state, state_arrays
from epiflux._scenario.times import as_times, time_grid
from epiflux._solver import Solver
from epiflux._value import FrozenMap, Value

if TYPE_CHECKING:
    from epiflux._checks import PerGroup
    from epiflux._files import PathLike
    from epiflux._simulation import Simulation
    from epiflux._time_table import TimeTable

_view = TimeSeries._view


class Scenario(Value):
    """A model with its initial state, its times and its solver: checked once, and ready to run many times.

    Args:
        model: The model, with its contacts and parameters.
        initial: People by compartment, each one number for every group or one per group. Compartments that
            are not named are empty. With "total", the first compartment takes the remainder.
            "subcompartments" holds, by compartment, a list for each group.
        start, end: Days since t = 0, or dates.
        step: The days between outputs (default 1). `end` is always an output time.
        times: The output times, in place of `step` and `end`.
        start_date: The date of t = 0. With it, any time may be a date.
        solver: The solver's settings.
    """

    model: Model
    initial: State
    start: float
    end: float
    #: None where the times were listed.
    step: float | None
    times: Array
    start_date: datetime.date | None
    solver: Solver
    #: The "scale." factors that a fit has put into the values.
    _fitted_factors: Mapping[str, float] = FrozenMap({})

    def __init__(
        self,
        model: Model,
        initial: State,
        *,
        end: TimeLike | None = None,
        start: TimeLike = 0,
        step: float | None = None,
        times: Iterable[TimeLike] | None = None,
        start_date: DateLike | None = None,
        solver: Solver | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model is {show(model)}; it must be a model, like epiflux.Secir(...)")
        if not isinstance(solver, Solver | None):
            raise InputError(f"solver is {show(solver)}; it must be a Solver, like Solver(rel_tol=1e-8)")
        self._set(
            model=model,
            solver=solver or Solver(),
            start_date=None if start_date is None else as_date(start_date, "start_date"),
        )
        self._set_times(start, end, step, times)
        self._core_model = model._build_core(self.start_date)
        self._layout = layout = Layout(model, self._core_model)
        self._outputs = layout.outputs(self.times, layout.channels())
        self._set(initial=as_state(initial, model, layout, "initial"))
        self._contacts = lower_contacts(model.contacts, model.groups, layout.compartments, self.start_date)
        self._set_problem()
        model._warn_of_defaults(self)

    def _set_problem(self) -> None:
        """All that depends on the values of parameters."""
        self._problem = self._build_problem(self.initial)
        self.model._check_scenario(self)
        self._problem.check_rates()
        self.model._check_start(self.start, self.start_date)

    def _set_times(self, start: object, end: object, step: object, times: object) -> None:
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
            step = 1.0 if step is None else as_number(step, "step", above=0, high=2 * _limits.TIME, days=True)
            grid = time_grid(first, step, first, last)
        if self.start_date is not None:
            for time in (first, grid[-1]):
                date_at(time, self.start_date)
        self._set(start=first, end=float(grid[-1]), step=step, times=grid)

    def _build_problem(self, initial: State, solver: Solver | None = None) -> _core.Problem:
        model, layout = self.model, self._layout
        given = model._parameter_values(self.start_date)
        parameters = np.empty((len(layout.parameters), len(model.groups)))
        for position, name in enumerate(layout.parameters):
            parameters[position] = given.get(name, np.nan)
        return _core.Problem(
            self._core_model,
            self._contacts.core,
            (solver or self.solver)._core,
            self.start,
            parameters,
            *state_arrays(initial, model, layout),
            self.end,
        )

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | ({"end": None} if self.step is None else {"times": None})

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed. New `times` replace `step` and `end`."""
        if changes.get("times") is not None:
            changes = {"end": None, "step": None} | changes
        elif changes.keys() & {"end", "step", "times"}:
            changes = {"end": self.end, "times": None} | changes
        if isinstance(model := changes.get("model"), Model) and "initial" not in changes:
            check_same_order(self.model.groups, model.groups, "give initial too")
        scenario = super().replace(**changes)
        scenario._fitted_factors = self._fitted_factors
        return scenario

    def with_parameters(
        self,
        parameters: Mapping[str, PerGroup | TimeTable | None] | None = None,
        /,
        **named: PerGroup | TimeTable | None,
    ) -> Self:
        """A copy whose model has some parameters changed."""
        return self._with_model(self.model.with_parameters(parameters, **named))

    def _with_model(self, model: Model) -> Self:
        """As `replace`, but quick for a model that differs only in the values of its parameters."""
        if model._outline is not self.model._outline:
            return self.replace(model=model)
        scenario = self._copy_with(model=model)
        scenario._set_problem()
        return scenario

    def with_damping(
        self,
        value: PerGroup,
        *,
        time: TimeLike,
        locations: str | Iterable[str] | None = None,
        level: int | str = 0,
        type: int | str = 0,
        name: str | None = None,
    ) -> Self:
        """A copy whose contacts have one more `Damping`."""
        contacts = self.model.contacts.with_damping(
            value, time=time, locations=locations, level=level, type=type, name=name
        )
        return self.replace(model=self.model.replace(contacts=contacts))

    @property
    def parameters(self) -> Mapping[str, float | Array]:
        """Every parameter's value in a run, defaults included: one per group, or one if they share it."""
        start = self._layout.outputs(np.array([self.start]), self._layout.channels())
        values = self._problem.run(start)[1].parameters
        values.flags.writeable = False
        pairs = zip(self._core_model.parameters, values, strict=True)
        return FrozenMap({each.name: float(row[0]) if each.shared else row for each, row in pairs})

    def run(
        self, *, flows: bool = False, subcompartments: bool = False, solver_steps: bool = False
    ) -> TimeSeries:
        """Integrate the model from the start to the end.

        Args:
            flows: Also total each flow, as the result's `flows`.
            subcompartments: Give each stage of a compartment its own column.
            solver_steps: Give the output at the solver's own steps instead of at `times`.
        """
        layout, times = self._layout, self.times
        is_plain = flows is False and subcompartments is False and solver_steps is False
        if is_plain:
            outputs = self._outputs
        else:
            flows, subcompartments = as_flag(flows, "flows"), as_flag(subcompartments, "subcompartments")
            if as_flag(solver_steps, "solver_steps"):
                times = self._problem.step_times(self.end)
                times.flags.writeable = False
            outputs = layout.outputs(times, layout.channels(flows=flows, subcompartments=subcompartments))
        values, progress = self._problem.run(outputs)
        run = ScenarioRun(self, times, progress)
        if layout.has_doses:
            run.warn_of_unused_doses()
        if revival := self._problem.revival(progress):
            run.warn_of_revival(*revival)
        if is_plain:
            return _view(times, values, layout.groups, layout.compartments, self.start_date, run)
        return layout.result(times, values, self.start_date, run, subcompartments=subcompartments)

    def simulation(self, *, flows: bool = False, subcompartments: bool = False) -> Simulation:
        """A `Simulation` that stands at the start, to be advanced in pieces, also past the end."""
        from epiflux._simulation import Simulation

        return Simulation._of(self, flows, subcompartments)

    def basic_reproduction_number(self) -> float:
        """R0: that of the disease-free state, with the contacts and the season of the start."""
        return self.next_generation().reproduction_number

    next_generation = analysis.next_generation
    disease_free_state = analysis.disease_free_state
    with_reproduction_number = analysis.with_reproduction_number
    run_ensemble = ensembles.run_ensemble
    ensemble_chunks = ensembles.ensemble_chunks
    sensitivities = fitting.sensitivities
    fit = fitting.fit
    log_likelihood = fitting.log_likelihood
    observables = forecasts.observables
    forecast = forecasts.forecast

    def contact_matrix(self, time: TimeLike) -> Array:
        """The contacts (group, group) at a day or date: all locations, after the scheduled changes."""
        return self._problem.evaluator().contacts(as_time(time, self.start_date, "time"))

    def right_hand_side(self) -> RightHandSide:
        """The model's derivative as a callable for SciPy: `solve_ivp(f, (start, end), f.initial)`."""
        jumps = {
            "doses": self.model._gives_doses(),
            "dynamic interventions": self.model.contacts.dynamic_npis,
        }
        if left_out := [name for name, present in jumps.items() if present]:
            warn(f"the right-hand side leaves out the {' and '.join(left_out)}: they are jumps, not rates")
        return RightHandSide(self)

    def save(self, file: PathLike) -> None:
        """Write a `.toml` or `.json` file that needs no other, and that loads to the same result."""
        from epiflux._documents.saving import save_scenario

        save_scenario(self, file)

    def __repr__(self) -> str:
        dated = f" from {self.start_date}" if self.start_date else ""
        return f"<Scenario: {self.model!r}, days {self.start:g} to {self.end:g}{dated}>"


def simulate(
    model: Model,
    initial: State,
    *,
    end: TimeLike | None = None,
    start: TimeLike = 0,
    step: float | None = None,
    times: Iterable[TimeLike] | None = None,
    start_date: DateLike | None = None,
    solver: Solver | None = None,
    flows: bool = False,
    subcompartments: bool = False,
    solver_steps: bool = False,
) -> TimeSeries:
    """Build a `Scenario` and `run` it once."""
    scenario = Scenario(
        model, initial, end=end, start=start, step=step, times=times, start_date=start_date, solver=solver
    )
    return scenario.run(flows=flows, subcompartments=subcompartments, solver_steps=solver_steps)
