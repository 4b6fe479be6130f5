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

    It never changes: `replace` and the methods `with_...` give copies. Some methods call `self`
    `scenario`; like the others, they are called as `scenario.fit(observed, ...)`.

    Parameters
    ----------
    model : Model
        The model, with its contacts and parameters.
    initial : mapping or DataFrame
        People by compartment, each one number for every group or one per group. Compartments that are not
        named are empty. With "total", the first compartment takes the remainder. "subcompartments" holds, by
        compartment, a list for each group.
    start, end : float or date
        Days since t = 0, or dates. `start` is 0 by default; `end` or `times` must be given.
    step : float, optional
        The days between outputs (default 1). `end` is always an output time.
    times : sequence of float or date, optional
        The output times, in place of `step` and `end`.
    start_date : date or str, optional
        The date of t = 0. With it, any time may be a date.
    solver : Solver, optional
        The solver's settings.

    Attributes
    ----------
    model, initial, start_date, solver
        As given, and checked.
    start, end, step : float
        In days. `step` is None where the times were listed.
    times : ndarray, shape (time,)
        The output times, in days.

    Raises
    ------
    InputError
        If a name is unknown, a value is not allowed, or a rate is negative at the start.

    Examples
    --------
    >>> import epiflux as ef
    >>> model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
    >>> ef.Scenario(model, {"total": 1e6, "infectious": 10}, end=10, step=4).times.tolist()
    [0.0, 4.0, 8.0, 10.0]
    """

    model: Model
    initial: State
    start: float
    end: float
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
        prepared = PreparedScenario(
            model,
            initial,
            end=end,
            start=start,
            step=step,
            times=times,
            start_date=start_date,
            solver=solver,
            public_class=type(self),
        )
        self._adopt(prepared)

    def _adopt(self, prepared: PreparedScenario) -> None:
        self._set(**prepared.arguments() | {"end": prepared.end, "times": prepared.times}, _prepared=prepared)

    @classmethod
    def _of(cls, prepared: PreparedScenario) -> Self:
        # A subclass's own constructor may work more out from the arguments.
        is_plain = cls.__init__ is Scenario.__init__
        self = object.__new__(cls) if is_plain else cls._create(prepared.arguments())
        self._adopt(prepared)
        return self

    def _with_values(self, prepared: PreparedScenario) -> Self:
        """As `_of`, but a change of values alone keeps all else, and so calls no constructor."""
        if prepared.core_model is not self._prepared.core_model:
            return self._of(prepared)
        copy = self._copy_with()
        copy._adopt(prepared)
        return copy

    def _arguments(self) -> dict[str, Any]:
        return self._prepared.arguments()

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes : any
            The new arguments. New `times` replace `step` and `end`.

        Returns
        -------
        Scenario
            The checked copy.

        Raises
        ------
        InputError
            As the constructor does, or if a new model puts the groups of the old `initial` in another order.
        """
        return self._of(self._prepared.replace(**changes))

    def with_parameters(
        self,
        parameters: Mapping[str, PerGroup | TimeTable | None] | None = None,
        /,
        **named: PerGroup | TimeTable | None,
    ) -> Self:
        """A copy whose model has some parameters changed.

        Parameters
        ----------
        parameters, **named : float, array_like of shape (group,), mapping, TimeTable or None
            The new values, in a mapping by name or as keywords. None gives a parameter its default back.

        Returns
        -------
        Scenario
            The checked copy.

        Raises
        ------
        InputError
            If a name is unknown, or a value is not allowed.
        """
        return self._with_values(self._prepared.with_model(self.model.with_parameters(parameters, **named)))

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
        """A copy whose contacts have one more `Damping`.

        Parameters
        ----------
        value : float or array_like of shape (group,) or (group, group)
            The share of the contacts that is taken away; at most 1.
        time : float or date
            From when it is in full force.
        locations, level, type, name : optional
            As for `Damping`.

        Returns
        -------
        Scenario
            The checked copy.

        Raises
        ------
        InputError
            If a value is not allowed, or a location is unknown.

        Examples
        --------
        >>> import epiflux as ef
        >>> model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
        >>> scenario = ef.Scenario(model, {"total": 1e6, "infectious": 10}, end=300)
        >>> locked = scenario.with_damping(0.75, time=30)
        >>> locked.contact_matrix(20).tolist(), locked.contact_matrix(30).tolist()
        ([[1.0]], [[0.25]])
        """
        contacts = self.model.contacts.with_damping(
            value, time=time, locations=locations, level=level, type=type, name=name
        )
        return self.replace(model=self.model.replace(contacts=contacts))

    @property
    def parameters(self) -> Mapping[str, float | Array]:
        """Every parameter's value in a run, defaults included: (group,), or a float if it is shared."""
        return self._prepared.parameters

    def run(
        self, *, flows: bool = False, subcompartments: bool = False, solver_steps: bool = False
    ) -> TimeSeries:
        """Integrate the model from the start to the end.

        Parameters
        ----------
        flows : bool, default False
            Also total each flow, as the result's `flows`.
        subcompartments : bool, default False
            Give each stage of a compartment its own column.
        solver_steps : bool, default False
            Give the output at the solver's own steps instead of at `times`.

        Returns
        -------
        TimeSeries
            The people, with `values` of the shape (time, group, compartment).

        Raises
        ------
        SolverError
            If the run cannot go on. The message gives the time, the compartment and the likely cause.
        InputError
            If the result would be too large, or a rate turns negative.

        Warns
        -----
        EpifluxWarning
            If doses find nobody to take them, or a wave grows from a fraction of a person.

        Examples
        --------
        With R0 = 2, the share z that is ever infected solves z = 1 - exp(-2 z).

        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> result = ef.Scenario(model, {"total": 1e6, "I": 10}, end=200).run()
        >>> result.values.shape
        (201, 1, 3)
        >>> round(float(result["R"][-1, 0]) / 1e6, 4)
        0.7968
        """
        return run(self._prepared, flows, subcompartments, solver_steps)

    def simulation(self, *, flows: bool = False, subcompartments: bool = False) -> Simulation:
        """A simulation that stands at the start, to be advanced in pieces, also past the end.

        Parameters
        ----------
        flows, subcompartments : bool, default False
            As for `run`.

        Returns
        -------
        Simulation
            A new one on each call.

        Raises
        ------
        InputError
            If an option is not true or false.
        """
        return Simulation._of(self._prepared, flows, subcompartments)

    def basic_reproduction_number(self) -> float:
        """R0: that of the disease-free state, with the contacts and the season of the start.

        Returns
        -------
        float
            The spectral radius of the next-generation matrix.

        Raises
        ------
        InputError
            If the model has no disease-free state, or no finite reproduction number there.

        Examples
        --------
        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> scenario = ef.Scenario(model, {"total": 1e6, "I": 10}, end=200)
        >>> round(scenario.basic_reproduction_number(), 9)
        2.0
        """
        return self.next_generation().reproduction_number

    # From here to `forecast`, `self` is called `scenario`: a released program may pass it by that name.

    def next_generation(
        scenario, *, state: State | None = None, time: TimeLike | None = None
    ) -> NextGeneration:
        """F, V, the next-generation matrix, the reproduction number and the growth rate, without running.

        For a state that a run reaches, see the result's `next_generation`.

        Parameters
        ----------
        state : mapping, optional
            People by compartment, as in `initial`. By default the disease-free state, which gives R0.
        time : float or date, optional
            The time whose scheduled contacts, season and tables hold; by default the start.

        Returns
        -------
        NextGeneration
            Its matrices have a row and a column for each infected stage and group.

        Raises
        ------
        InputError
            If the state is not valid, the time lies before the start, or there is no disease-free state.

        Examples
        --------
        SIR grows at the rate beta * S / N - gamma.

        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> scenario = ef.Scenario(model, {"total": 1e6, "I": 10}, end=200)
        >>> round(scenario.next_generation(state={"S": 8e5, "R": 2e5}).growth_rate, 9)
        0.15
        """
        from epiflux._runs.analysis.next_generation import next_generation

        return next_generation(scenario._prepared, state, time)

    def disease_free_state(scenario) -> DiseaseFreeState:
        """The state at which R0 is taken.

        Returns
        -------
        mapping of str to ndarray, shape (group,)
            The people by compartment, fit for `initial`. Its `note` says how the state was chosen.

        Raises
        ------
        InputError
            If the uninfected do not come to rest, or people are infected while nobody is.
        """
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
        """A copy with a wanted R0: one parameter is multiplied by one factor, in all groups and at all times.

        Parameters
        ----------
        value : float
            The wanted R0.
        parameter : str, optional
            By default `transmission_probability_on_contact`, SEIR's `overall_infection_risk`, or the
            parameter in a FlowModel's new infections, if there is only one.
        under_interventions : bool, optional
            Whether `value` is R0 with the dampings and activities in force at the start, or without them. By
            default it is with them, and a warning says so if that matters.

        Returns
        -------
        Scenario
            The checked copy.

        Raises
        ------
        InputError
            If no allowed value of the parameter gives that R0, or it is unclear which one to scale.

        Examples
        --------
        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> scenario = ef.Scenario(model, {"total": 1e6, "I": 10}, end=200)
        >>> scenario.with_reproduction_number(3).parameters["beta"].round(9).tolist()
        [0.75]
        """
        from epiflux._runs.analysis.scaling import scale_to

        if under_interventions is not None:
            under_interventions = as_flag(under_interventions, "under_interventions")
        wanted = as_number(value, "the wanted R0", above=0)
        return scenario._with_values(scale_to(scenario._prepared, wanted, parameter, under_interventions))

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

        Parameters
        ----------
        parameters : mapping or DataFrame, optional
            By name, an array (member,) or (member, group), a SciPy distribution or one number; or a table
            with a row for each member. A name is a parameter's, "initial.exposed", "initial.total", a
            damping's name or "dampings[2]". The suffix "[GROUP]" picks one group, and the prefix "scale."
            multiplies the scenario's own values. Only a `grid` can do without them.
        outputs : str or list of str, optional
            The compartments, subcompartments and flows to keep; by default all compartments.
        threads : int, optional
            By default one for each processor that may be used; with an executor, one for each task.
        executor : distributed.Client or concurrent.futures.Executor, optional
            Where to run the members; by default in this process.
        members : int, optional
            The number of draws from the distributions.
        sampling : {"random", "latin_hypercube", "sobol"}
            How they are drawn.
        seed : int, default 0
            The same seed gives the same draws, also for another scenario.
        grid : mapping, optional
            Lists of values by name. All members of `parameters` run at each of their combinations.
        sum_groups : bool, optional
            Keep only the sum over the groups. By default a summary does, and curves do not.
        summary : bool, default False
            Keep only each curve's peak, the time of that peak and the final value.
        invalid : {"raise", "fail"}
            Whether a member with a value that is not allowed stops everything before any work, or is
            reported as failed while the others run.
        progress : bool, optional
            Whether to show a bar; by default for long work on a terminal or in a notebook.

        Returns
        -------
        Ensemble or EnsembleSummary
            With `values` of the shape (member, time, group, output). A summary has its three statistics in
            place of the times.

        Raises
        ------
        InputError
            If a name is unknown, a member is not valid, or the result would be too large.
        EpifluxError
            If the executor fails.

        Warns
        -----
        EpifluxWarning
            If members fail, which leaves them NaN, or their doses find nobody to take them.

        Examples
        --------
        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> scenario = ef.Scenario(model, {"total": 1e6, "I": 10}, end=200)
        >>> ensemble = scenario.run_ensemble({"beta": [0.5, 0.75, 1.0]}, "R")
        >>> (ensemble["R"][:, -1, 0] / 1e6).round(3).tolist()
        [0.797, 0.94, 0.98]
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
        """As `run_ensemble`, in consecutive parts that are run as they are asked for.

        Parameters
        ----------
        parameters, outputs, threads, executor, members, sampling, seed, grid : optional
            As for `run_ensemble`. All members are drawn and checked first.
        sum_groups, summary, invalid, progress : optional
            As for `run_ensemble`.
        chunk_size : int, optional
            The members in a part. By default a part takes at most 64 MiB.

        Returns
        -------
        iterator of Ensemble or EnsembleSummary
            The parts, in which members keep their numbers in the whole.

        Raises
        ------
        InputError
            As `run_ensemble` does, at the call.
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
        """The exact derivatives of the result of `run` by some of the scenario's values.

        Unless the scenario's solver has a `rel_tol`, they are integrated at 1e-8.

        Parameters
        ----------
        parameters : str or list of str
            Names as `run_ensemble` takes them. One without a group moves every group's value by the same
            amount, and "scale.NAME" gives the derivative by a factor on them, at 1.
        flows, subcompartments : bool, default False
            As for `run`.

        Returns
        -------
        dict of str to TimeSeries
            For each name the derivatives, of the shape (time, group, compartment).

        Raises
        ------
        InputError
            If a name is unknown or has no derivative, or the model calls a Python function.
        SolverError
            If the run cannot go on.

        Examples
        --------
        With nobody to infect, I = 100 exp(-gamma t), whose derivative by gamma is -t I.

        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> by_gamma = ef.Scenario(model, {"I": 100}, end=4).sensitivities("gamma")["gamma"]
        >>> round(float(by_gamma["I"][-1, 0]), 2)
        -147.15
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

        Parameters
        ----------
        observed : mapping of str to Series, DataFrame or Observed
            By compartment or flow, a Series (all groups summed) or DataFrame (a column for each group)
            indexed by day or date, or an `Observed` with options. NaN is missing. A flow's value is the
            amount since one spacing of the rows before its time.
        parameters : mapping
            By name, the bounds (low, high), or a mapping with "low", "high" and perhaps "start" and
            "per_group". Names are those of `run_ensemble`, and "reporting.NAME" for a series' reporting
            fraction.
        likelihood : {"gaussian", "poisson", "negative_binomial"}
            How the observations scatter. The first gives least squares.
        starts : int, default 4
            The most searches to make. The first begins at the scenario's values.
        seed : int, default 0
            Chooses the other starts.
        max_evaluations : int, default 300
            The most runs of the model in one search.
        progress : bool, default False
            Show a progress bar.

        Returns
        -------
        Fit
            The estimates as `parameters`, their `standard_errors` and `intervals`, the fitted `scenario`, its
            `predicted` means, `draws` for ensembles, and whether the search `converged`.

        Raises
        ------
        InputError
            If the data, names or bounds are not valid, or there are fewer observations than unknowns.

        Warns
        -----
        EpifluxWarning
            If the fit has not converged, or the data do not determine a value.

        Examples
        --------
        Counts that halve each day give gamma = ln 2.

        >>> import pandas as pd
        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> scenario = ef.Scenario(model, {"I": 80}, end=3)
        >>> observed = {"I": pd.Series([40, 20, 10], index=[1, 2, 3])}
        >>> round(scenario.fit(observed, {"gamma": (0, 5)}, "poisson").parameters["gamma"], 3)
        0.693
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
        """The function that `fit` maximises, for samplers.

        Parameters
        ----------
        observed, parameters, likelihood : mapping, mapping, str
            As for `fit`.
        threads : int, optional
            How many share the rows of a matrix; by default one for each core.

        Returns
        -------
        callable
            It gives a float for a vector (unknown,) in the order of its `names`, and an array (row,) for a
            matrix of such rows. It has `bounds` and a `gradient`, and pickles.

        Raises
        ------
        InputError
            If the data, names or bounds are not valid.

        Examples
        --------
        >>> import pandas as pd
        >>> import epiflux as ef
        >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
        >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
        >>> scenario = ef.Scenario(model, {"I": 80}, end=3)
        >>> observed = {"I": pd.Series([40, 20, 10], index=[1, 2, 3])}
        >>> function = scenario.log_likelihood(observed, {"gamma": (0, 5)}, "poisson")
        >>> function.names, int(function([[0.5], [0.7], [0.9]]).argmax())
        (('gamma',), 1)
        """
        from epiflux._tasks.fitting.log_likelihood import LogLikelihood
        from epiflux._tasks.fitting.objective import objective_of
        from epiflux._tasks.fitting.running_totals import running_totals

        objective = objective_of(scenario._prepared, observed, parameters, likelihood)
        for message in running_totals(objective, objective.unknowns.start):
            warn(message)
        return LogLikelihood(objective, threads)

    def observables(scenario, *, by: str | Iterable[str] = ()) -> pd.DataFrame:
        """Run a SEIR scenario for what can be observed on each day.

        Parameters
        ----------
        by : {"group", "variant"} or a list of them, optional
            What to keep apart. The others are pooled.

        Returns
        -------
        DataFrame
            The columns `n_infected`, `incidence` and the model's outcomes, indexed by day or date and `by`.

        Raises
        ------
        InputError
            If the model is not `Seir`.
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

        Parameters
        ----------
        cases : DataFrame, Series or path
            Daily counts by group and variant: a table as `read_cases` gives it, a long one, or a file.
        days : int, default 28
            How far to forecast.
        until : float or date, optional
            The last observation to use.
        reporting_fraction : float or array_like of shape (group,), default 1
            The share of infections that the counts hold.
        rate_per : float, optional
            The table has rates per so many people, like 100_000, and not counts.
        gaps : {"refuse", "interpolate"}
            What to do about missing counts.
        weekdays : bool, default True
            Take the pattern of the week out of the counts.
        match_growth : bool, default False
            Scale transmission so that the model grows as the cases did over the last two weeks.
        method : {"derivative", "eigenvalue"}
            How the exposed and infectious are found: from the trend of each group, or as the shape that a
            growing epidemic takes.
        fit_days, polynomial_order : int, default 21 and 3
            The trend is a polynomial of this order through so many last days.
        derivative_order : int, default 2
            The highest of its derivatives that is used.
        ei_rs_balance : float, default 1
            Who makes up each group's size: 0 is the exposed and infectious, and 1 the others.

        Returns
        -------
        Forecast
            The `observables` on the last day of the counts and `days` more, and the `scenario` behind them.

        Raises
        ------
        InputError
            If the model is not `Seir`, or the counts have gaps, are too few, or exceed the population.

        Warns
        -----
        EpifluxWarning
            If the counts look like running totals, or the forecast goes against those of a group.

        Examples
        --------
        Steady counts stay steady, once the model is matched to their growth.

        >>> import pandas as pd
        >>> import epiflux as ef
        >>> model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
        >>> scenario = ef.Scenario(model, {"total": 1e8}, end=1)
        >>> forecast = scenario.forecast(pd.Series([100] * 28), days=3, match_growth=True)
        >>> forecast.observables()["reported"].round().tolist()
        [100.0, 100.0, 100.0, 100.0]
        """
        from epiflux._tasks.forecast.forecast import make_forecast

        return make_forecast(scenario._prepared, cases, ForecastOptions.among(locals()))

    def contact_matrix(self, time: TimeLike) -> Array:
        """The contacts at all locations together, after the scheduled changes.

        Parameters
        ----------
        time : float or date
            When they hold.

        Returns
        -------
        ndarray, shape (group, group)
            The contacts a day of one person of the row's group with people of the column's.

        Raises
        ------
        InputError
            If the time is a date, and there is no `start_date`.
        """
        return self._prepared.contact_matrix(as_time(time, self.start_date, "time"))

    def right_hand_side(self) -> RightHandSide:
        """The model's derivative for other solvers, as in `solve_ivp(f, (start, end), f.initial)`.

        Returns
        -------
        callable
            `f(t, y)` for a flat state `y`, of which `y.reshape(f.shape)` is (group, subcompartment).

        Warns
        -----
        EpifluxWarning
            If there are doses or dynamic interventions, which it leaves out.
        """
        jumps = {
            "doses": self.model._gives_doses(),
            "dynamic interventions": self.model.contacts.dynamic_npis,
        }
        if left_out := [name for name, present in jumps.items() if present]:
            warn(f"the right-hand side leaves out the {' and '.join(left_out)}: they are jumps, not rates")
        return RightHandSide(self._prepared)

    def save(self, file: PathLike) -> None:
        """Write a file that needs no other, and that loads to the same result.

        Parameters
        ----------
        file : path
            Its name ends in `.toml` or `.json`. It is written whole or not at all.

        Raises
        ------
        InputError
            If it has another ending or cannot be written, or the model holds a Python function.
        """
        from epiflux._documents.saving import save_scenario

        save_scenario(self._prepared, file)

    def __repr__(self) -> str:
        dated = f" from {self.start_date}" if self.start_date else ""
        return f"<Scenario: {self.model!r}, days {self.start:g} to {self.end:g}{dated}>"


@public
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
    """Build a `Scenario` and `run` it once.

    Parameters
    ----------
    model, initial, start, end, step, times, start_date, solver : any
        As for `Scenario`.
    flows, subcompartments, solver_steps : bool, default False
        As for `Scenario.run`.

    Returns
    -------
    TimeSeries
        The people, with `values` of the shape (time, group, compartment).

    Raises
    ------
    InputError
        If a name is unknown, or a value is not allowed.
    SolverError
        If the run cannot go on.

    Examples
    --------
    With nobody to infect, I = 100 exp(-gamma t).

    >>> import epiflux as ef
    >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
    >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
    >>> ef.simulate(model, {"I": 100}, end=8, step=4)["I"][:, 0].round(2).tolist()
    [100.0, 36.79, 13.53]
    """
    scenario = Scenario(
        model, initial, end=end, start=start, step=step, times=times, start_date=start_date, solver=solver
    )
    return scenario.run(flows=flows, subcompartments=subcompartments, solver_steps=solver_steps)


@public
def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a file, with the files that it names.

    Parameters
    ----------
    path : path
        A TOML or JSON file. The files that it names lie relative to it.

    Returns
    -------
    Scenario
        Checked, and ready to run.

    Raises
    ------
    InputError
        If a file cannot be read or is not valid. The message names the file and the key.

    Examples
    --------
    >>> import epiflux as ef
    >>> model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
    >>> ef.Scenario(model, {"total": 1e6, "infectious": 10}, end=90).save("seir.toml")
    >>> ef.load_scenario("seir.toml").end
    90.0
    """
    from epiflux._documents.reading import read_scenario_file

    return read_scenario_file(path, Scenario).scenario
