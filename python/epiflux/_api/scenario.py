"""The scenario, from which users reach every task. Each loads when it is first used."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack, overload

import numpy.typing as npt

from epiflux._base.checks import Array, PerGroup, as_flag, as_integer, as_number, frozen
from epiflux._base.dates import DateLike, TimeLike, as_time
from epiflux._base.errors import warn
from epiflux._base.public import public
from epiflux._base.value import Value
from epiflux._inputs.solver import Solver
from epiflux._models.base import Model
from epiflux._results.time_series import TimeSeries
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.right_hand_side import RightHandSide
from epiflux._runs.runs import run
from epiflux._runs.simulation import Simulation
from epiflux._runs.state import DiseaseFreeState, State
from epiflux._tasks.ensemble.options import (
    AnyExecutor,
    EnsembleOptions,
    Invalid,
    Outputs,
    Parameters,
    Sampling,
)
from epiflux._tasks.forecast.options import ForecastOptions, Gaps, Method

if TYPE_CHECKING:
    import pandas as pd

    from epiflux._base.files import PathLike
    from epiflux._inputs.time_table import TimeTable
    from epiflux._runs.analysis.next_generation import NextGeneration
    from epiflux._tasks.ensemble.curves import Ensemble
    from epiflux._tasks.ensemble.summary import EnsembleSummary
    from epiflux._tasks.fitting.log_likelihood import LogLikelihood
    from epiflux._tasks.fitting.observed import Data, Likelihood, Observed
    from epiflux._tasks.fitting.result import Fit
    from epiflux._tasks.fitting.unknowns import Bounds
    from epiflux._tasks.forecast.forecast import Forecast


@public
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
    _prepared: PreparedScenario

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
        span: dict[str, Any] = {
            "end": end,
            "start": start,
            "step": step,
            "times": times,
            "start_date": start_date,
        }
        self._adopt(PreparedScenario(model, initial, **span, solver=solver, publish=self._of))

    def _adopt(self, prepared: PreparedScenario) -> None:
        self._set(**prepared.arguments() | {"end": prepared.end, "times": prepared.times}, _prepared=prepared)

    @classmethod
    def _of(cls, prepared: PreparedScenario) -> Self:
        self = object.__new__(cls)
        self._adopt(prepared)
        return self

    def _arguments(self) -> dict[str, Any]:
        return self._prepared.arguments()

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed. New `times` replace `step` and `end`."""
        return self._of(self._prepared.replace(**changes))

    def with_parameters(
        self,
        parameters: Mapping[str, PerGroup | TimeTable | None] | None = None,
        /,
        **named: PerGroup | TimeTable | None,
    ) -> Self:
        """A copy whose model has some parameters changed."""
        return self._of(self._prepared.with_model(self.model.with_parameters(parameters, **named)))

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
        return self._prepared.parameters

    def run(
        self, *, flows: bool = False, subcompartments: bool = False, solver_steps: bool = False
    ) -> TimeSeries:
        """Integrate the model from the start to the end.

        Args:
            flows: Also total each flow, as the result's `flows`.
            subcompartments: Give each stage of a compartment its own column.
            solver_steps: Give the output at the solver's own steps instead of at `times`.
        """
        return run(self._prepared, flows, subcompartments, solver_steps)

    def simulation(self, *, flows: bool = False, subcompartments: bool = False) -> Simulation:
        """A `Simulation` that stands at the start, to be advanced in pieces, also past the end."""
        return Simulation._of(self._prepared, flows, subcompartments)

    def basic_reproduction_number(self) -> float:
        """R0: that of the disease-free state, with the contacts and the season of the start."""
        return self.next_generation().reproduction_number

    # From here to `forecast`, `self` is called `scenario`: a released program may pass it by that name.

    def next_generation(
        scenario, *, state: State | None = None, time: TimeLike | None = None
    ) -> NextGeneration:
        """F, V, the next-generation matrix, the reproduction number and the growth rate, without running.

        For a state that a run reaches, see the result's `next_generation`.

        Args:
            state: People by compartment, as in `initial`. By default the disease-free state, which gives R0.
            time: The day or date whose scheduled contacts, season and tables hold; by default the start.
        """
        from epiflux._runs.analysis.next_generation import next_generation

        return next_generation(scenario._prepared, state, time)

    def disease_free_state(scenario) -> DiseaseFreeState:
        """The state at which R0 is taken: people per group by compartment, fit for `initial`, with a
        `note`."""
        rows, note = scenario.model._disease_free_equilibrium(scenario._prepared)
        people = {name: frozen(rows[own].sum(axis=0)) for name, own in scenario._prepared.layout.rows.items()}
        return DiseaseFreeState(people, note, scenario.model.groups)

    def with_reproduction_number(
        scenario,
        value: float,
        *,
        parameter: str | None = None,
        under_interventions: bool | None = None,
    ) -> Self:
        """A copy whose R0 is `value`: one parameter is multiplied by one factor, in all groups and at all
        times.

        Args:
            parameter: By default `transmission_probability_on_contact`, SEIR's `overall_infection_risk`, or
                the parameter in a FlowModel's new infections, if there is only one.
            under_interventions: Whether `value` is R0 with the dampings and activities in force at the start,
                or without them. By default it is with them, and a warning says so if that matters.
        """
        from epiflux._runs.analysis.scaling import scale_to

        if under_interventions is not None:
            under_interventions = as_flag(under_interventions, "under_interventions")
        wanted = as_number(value, "the wanted R0", above=0)
        return scenario._of(scale_to(scenario._prepared, wanted, parameter, under_interventions))

    @overload
    def run_ensemble(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        summary: Literal[False] = False,
        **options: Unpack[EnsembleOptions],
    ) -> Ensemble: ...
    @overload
    def run_ensemble(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        summary: Literal[True],
        **options: Unpack[EnsembleOptions],
    ) -> EnsembleSummary: ...
    @overload
    def run_ensemble(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        summary: bool,
        **options: Unpack[EnsembleOptions],
    ) -> Ensemble | EnsembleSummary: ...
    def run_ensemble(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        members: int | None = None,
        sampling: Sampling = "random",
        seed: int = 0,
        grid: Mapping[str, npt.ArrayLike] | None = None,
        sum_groups: bool | None = None,
        summary: bool = False,
        invalid: Invalid = "raise",
        progress: bool | None = None,
    ) -> Ensemble | EnsembleSummary:
        """Run many members of the scenario, which differ in some of its values.

        Args:
            parameters: By name, an array (member,) or (member, group), a SciPy distribution or one number; or
                a
                DataFrame with a row for each member. A name is a parameter's, "initial.exposed",
                "initial.total",
                a damping's name or "dampings[2]". The suffix "[GROUP]" picks one group, and the prefix
                "scale."
                multiplies the scenario's own values.
            outputs: The compartments, subcompartments and flows to keep; by default all compartments.
            threads: By default one for each processor that may be used; with an executor, one for each task.
            executor: A Dask `distributed.Client` or a `concurrent.futures` executor.
            members: The number of draws from the distributions.
            sampling: "random", "latin_hypercube" or "sobol".
            seed: The same seed gives the same draws, also for another scenario.
            grid: Lists of values by name. All members of `parameters` run at each of their combinations.
            sum_groups: Keep only the sum over the groups. By default a summary does, and curves do not.
            summary: Keep only each curve's peak, the time of that peak and the final value.
            invalid: Whether a member with a value that is not allowed stops everything before any work
                ("raise"),
                or is reported as failed while the others run ("fail").
            progress: Whether to show a bar; by default for long work on a terminal or in a notebook.
        """
        from epiflux._tasks.ensemble.running import Request

        return Request(
            scenario._prepared,
            parameters,
            outputs,
            threads,
            executor,
            members=members,
            sampling=sampling,
            seed=seed,
            grid=grid,
            sum_groups=sum_groups,
            summary=summary,
            invalid=invalid,
            progress=progress,
        ).whole()

    @overload
    def ensemble_chunks(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        summary: Literal[False] = False,
        chunk_size: int | None = None,
        **options: Unpack[EnsembleOptions],
    ) -> Iterator[Ensemble]: ...
    @overload
    def ensemble_chunks(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        summary: Literal[True],
        chunk_size: int | None = None,
        **options: Unpack[EnsembleOptions],
    ) -> Iterator[EnsembleSummary]: ...
    @overload
    def ensemble_chunks(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        summary: bool,
        chunk_size: int | None = None,
        **options: Unpack[EnsembleOptions],
    ) -> Iterator[Ensemble | EnsembleSummary]: ...
    def ensemble_chunks(
        scenario,
        parameters: Parameters | None = None,
        outputs: Outputs = None,
        threads: int | None = None,
        executor: AnyExecutor = None,
        *,
        chunk_size: int | None = None,
        members: int | None = None,
        sampling: Sampling = "random",
        seed: int = 0,
        grid: Mapping[str, npt.ArrayLike] | None = None,
        sum_groups: bool | None = None,
        summary: bool = False,
        invalid: Invalid = "raise",
        progress: bool | None = None,
    ) -> Iterator[Ensemble | EnsembleSummary]:
        """As `run_ensemble`, in consecutive parts of `chunk_size` members that are run as they are asked for.

        All members are drawn and checked first. By default a chunk takes at most 64 MiB.
        """
        from epiflux._tasks.ensemble.running import Request

        return Request(
            scenario._prepared,
            parameters,
            outputs,
            threads,
            executor,
            members=members,
            sampling=sampling,
            seed=seed,
            grid=grid,
            sum_groups=sum_groups,
            summary=summary,
            invalid=invalid,
            progress=progress,
        ).chunks(chunk_size)

    def sensitivities(
        scenario, parameters: str | Iterable[str], *, flows: bool = False, subcompartments: bool = False
    ) -> dict[str, TimeSeries]:
        """For each name, the exact derivative of the result of `run` by it, as a result of the same shape.

        Unless the scenario's solver has a `rel_tol`, they are integrated at 1e-8.

        Args:
            parameters: Names as `run_ensemble` takes them. One without a group moves every group's value by
                the
                same amount, and "scale.NAME" gives the derivative by a factor on them, at 1.
            flows, subcompartments: As for `run`.
        """
        from epiflux._tasks.fitting.sensitivities import sensitivities

        return sensitivities(scenario._prepared, parameters, flows, subcompartments)

    def fit(
        scenario,
        observed: Mapping[str, Data | Observed],
        parameters: Mapping[str, Bounds],
        likelihood: Likelihood = "gaussian",
        *,
        starts: int = 4,
        seed: int = 0,
        max_evaluations: int = 300,
        progress: bool = False,
    ) -> Fit:
        """Estimate some of the scenario's values from data, by maximum likelihood.

        Args:
            observed: By compartment or flow, a pandas Series (all groups summed) or DataFrame (a column for
                each
                group) indexed by day or date, or an `Observed` with options. NaN is missing. A flow's value
                is
                the amount since one spacing of the rows before its time.
            parameters: By name, the bounds (low, high), or a mapping with "low", "high" and perhaps "start"
                and
                "per_group". Names are those of `run_ensemble`, and "reporting.NAME" for a series' reporting
                fraction.
            likelihood: "gaussian" (least squares), "poisson" or "negative_binomial".
            starts: The most searches to make. The first begins at the scenario's values.
            seed: Chooses the other starts.
            max_evaluations: The most runs of the model in one search.
            progress: Show a progress bar.
        """
        from epiflux._tasks.fitting.objective import objective_of
        from epiflux._tasks.fitting.procedure import run_fit

        return run_fit(
            starts=as_integer(starts, "starts", low=1, high=10_000),
            seed=as_integer(seed, "seed"),
            max_evaluations=as_integer(max_evaluations, "max_evaluations", low=1, high=1e9),
            progress=as_flag(progress, "progress"),
            objective=objective_of(scenario._prepared, observed, parameters, likelihood),
        )

    def log_likelihood(
        scenario,
        observed: Mapping[str, Data | Observed],
        parameters: Mapping[str, Bounds],
        likelihood: Likelihood = "gaussian",
        *,
        threads: int | None = None,
    ) -> LogLikelihood:
        """The function that `fit` maximises, for samplers: it takes a vector or a matrix of them, and
        pickles.

        Args:
            observed, parameters, likelihood: As for `fit`.
            threads: How many share the rows of a matrix; by default one for each core.
        """
        from epiflux._tasks.fitting.log_likelihood import LogLikelihood
        from epiflux._tasks.fitting.objective import objective_of
        from epiflux._tasks.fitting.running_totals import running_totals

        objective = objective_of(scenario._prepared, observed, parameters, likelihood)
        for message in running_totals(objective, objective.unknowns.start):
            warn(message)
        return LogLikelihood(objective, threads)

    def observables(scenario, *, by: str | Iterable[str] = ()) -> pd.DataFrame:
        """Run a SEIR scenario for `n_infected`, `incidence` and the model's outcomes on each day.

        Args:
            by: "group", "variant" or both, which become levels of the index. The others are pooled.
        """
        from epiflux._tasks.forecast.observables import as_strata, observe

        strata = as_strata(by)
        return observe(scenario._prepared).frame(strata)

    def forecast(
        scenario,
        cases: pd.DataFrame | pd.Series[Any] | PathLike,
        *,
        days: int = ForecastOptions.days,
        until: TimeLike | None = ForecastOptions.until,
        reporting_fraction: PerGroup = ForecastOptions.reporting_fraction,
        rate_per: float | None = ForecastOptions.rate_per,
        gaps: Gaps = ForecastOptions.gaps,
        weekdays: bool = ForecastOptions.weekdays,
        match_growth: bool = ForecastOptions.match_growth,
        method: Method = ForecastOptions.method,
        fit_days: int = ForecastOptions.fit_days,
        polynomial_order: int = ForecastOptions.polynomial_order,
        derivative_order: int = ForecastOptions.derivative_order,
        ei_rs_balance: float = ForecastOptions.ei_rs_balance,
    ) -> Forecast:
        """Find the state of a SEIR scenario at the last observation, and run it on from there.

        The scenario gives the model, the calendar, the solver and the size of each group.

        Args:
            cases: Daily counts by group and variant: a table as `read_cases` gives it, a long one, or a file.
            days: How far to forecast.
            until: The last observation to use.
            reporting_fraction: The share of infections that the counts hold.
            rate_per: The table has rates per so many people, like 100_000, and not counts.
            gaps: What to do about missing counts.
            weekdays: Take the pattern of the week out of the counts.
            match_growth: Scale transmission so that the model grows as the cases did over the last two weeks.
            method: How the exposed and infectious are found: from the trend of each group, or as the shape
                that a growing epidemic takes.
            fit_days, polynomial_order: The trend is a polynomial of this order through so many last days.
            derivative_order: The highest of its derivatives that is used.
            ei_rs_balance: Who makes up each group's size: 0 is the exposed and infectious, and 1 the others.
        """
        from epiflux._tasks.forecast.forecast import make_forecast

        return make_forecast(scenario._prepared, cases, ForecastOptions.among(locals()))

    def contact_matrix(self, time: TimeLike) -> Array:
        """The contacts (group, group) at a day or date: all locations, after the scheduled changes."""
        return self._prepared.contact_matrix(as_time(time, self.start_date, "time"))

    def right_hand_side(self) -> RightHandSide:
        """The model's derivative as a callable for SciPy: `solve_ivp(f, (start, end), f.initial)`."""
        jumps = {
            "doses": self.model._gives_doses(),
            "dynamic interventions": self.model.contacts.dynamic_npis,
        }
        if left_out := [name for name, present in jumps.items() if present]:
            warn(f"the right-hand side leaves out the {' and '.join(left_out)}: they are jumps, not rates")
        return RightHandSide(self._prepared)

    def save(self, file: PathLike) -> None:
        """Write a `.toml` or `.json` file that needs no other, and that loads to the same result."""
        from epiflux._documents.saving import save_scenario

        save_scenario(self._prepared, file)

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


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML or JSON file, with the files that it names."""
    from epiflux._documents.loading import read_scenario_file

    return read_scenario_file(path, Scenario).scenario
