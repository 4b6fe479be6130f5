"""A forecast: the steps from a table of cases to a started scenario, and their result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

import numpy as np

from epiflux._base.checks import Array, as_flag, listing
from epiflux._base.dates import date_at
from epiflux._base.errors import warn
from epiflux._base.files import PathLike
from epiflux._base.public import public
from epiflux._models.seir.matching import FACTOR
from epiflux._models.seir.seir import Seir
from epiflux._models.seir.variants import suffixes
from epiflux._runs.prepared import PreparedScenario
from epiflux._tasks.forecast import doubts, growth, state, trend
from epiflux._tasks.forecast.cases import Cases, as_cases, usable
from epiflux._tasks.forecast.history import Course, forced_run
from epiflux._tasks.forecast.observables import Observables, as_strata, observe, seir_of
from epiflux._tasks.forecast.options import ForecastOptions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    import epiflux

_NEVER_FALLING, _SMOOTH_TURNS = 21, 3


@public
class Forecast:
    """What `Scenario.forecast` gives: observables from the last count on, and their scenario.

    It is not built by hand.
    """

    def __init__(
        self, scenario: epiflux.Scenario, observables: Observables, reported: Cases, factors: Array
    ) -> None:
        self._scenario, self._observables = scenario, observables
        self._reported, self._factors = reported, factors

    @property
    def scenario(self) -> epiflux.Scenario:
        """The scenario that starts at the last observation, in the state found: to run, vary or save."""
        return self._scenario

    @property
    def malthusian_factor(self) -> float:
        """The factor on transmission: that of Malthusian matching, or the one that `match_growth` found."""
        return float(self._scenario.parameters[FACTOR])

    @property
    def weekday_factors(self) -> Array:
        """The pattern (7,) taken out of the counts, from Monday on; without dates, by day number mod 7."""
        start, start_date = self._scenario.start, self._scenario.start_date
        weekday = int(start // 1) if start_date is None else date_at(start, start_date).weekday()
        return np.roll(self._factors, weekday + 1)

    def observables(self, *, by: str | Iterable[str] = ()) -> pd.DataFrame:
        """What can be observed on each day, from the last count on.

        Parameters
        ----------
        by : {"group", "variant"} or a list of them, optional
            What to keep apart. The others are pooled.

        Returns
        -------
        DataFrame
            As from `Scenario.observables`, and with `reported`: the cases expected on an average weekday.

        Raises
        ------
        InputError
            If `by` names anything else.
        """
        return self._observables.frame(by)

    def to_csv(self, file: PathLike | TextIO, *, by: str | Iterable[str] = ()) -> None:
        """Write `observables`, whole or not at all.

        Parameters
        ----------
        file : path or text file
            It gets a column per observable, and a row per day and stratum.
        by : {"group", "variant"} or a list of them, optional
            What to keep apart. The others are pooled.

        Raises
        ------
        InputError
            If `by` names anything else, or the file cannot be written.
        """
        from epiflux._results.csv_writing import label_axis, time_axis, write_table

        strata, observables = as_strata(by), self._observables
        axes = [time_axis(observables.times, observables.start_date)]
        axes += [label_axis(*pair) for pair in observables.labels(strata).items()]
        columns = observables.pooled(strata)
        values = np.stack(list(columns.values()), axis=-1).reshape(*(len(axis.cells) for axis in axes), -1)
        write_table(file, axes, list(columns), values)

    def plot(
        self,
        *,
        by: str | Iterable[str] = (),
        log: bool = False,
        title: str | None = None,
        ax: Axes | Sequence[Axes] | None = None,
        file: PathLike | None = None,
    ) -> Figure:
        """Draw the recent cases and their forecast.

        Parameters
        ----------
        by : {"group", "variant"} or a list of them, optional
            Give each of these strata its own panel.
        log : bool, default False
            Give the values a logarithmic axis.
        title : str, optional
            A heading for the figure.
        ax : Axes or list of Axes, optional
            Your own, one for each panel.
        file : path, optional
            Save the figure there, which needs no display.

        Returns
        -------
        Figure
            The figure that holds the panels.

        Raises
        ------
        InputError
            If `by` is unknown or makes too many panels, `ax` holds too few, or `file` is refused.
        ImportError
            If matplotlib is not installed.
        """
        from epiflux._tasks.forecast.plot import plot_forecast

        strata, log = as_strata(by), as_flag(log, "log")
        return plot_forecast(
            self._observables, self._reported, strata, log=log, title=title, ax=ax, file=file
        )

    def __repr__(self) -> str:
        days = self._reported._replace(times=self._observables.times)
        return f"<Forecast: {days.when(0)} to {days.when(-1)}; {listing(self._observables.pooled(()))}>"


def _people(scenario: PreparedScenario, model: Seir) -> Array:
    initial = scenario.problem.initial_state()
    if (recovered := initial[model._rows.recovered].sum()) > 0:
        warn(
            f"the scenario's {recovered:,.10g} recovered people count as susceptible: a forecast takes all "
            "immunity from the cases, so give them from the epidemic's beginning"
        )
    people: Array = initial.sum(axis=0)
    return people


def _warn_of_surprises(scenario: PreparedScenario, model: Seir, cases: Cases, fitted: trend.Trend) -> None:
    """Of variants and groups that have cases, and that the forecast would let die out."""
    recent, parameters = cases.counts[-trend.WEEK :], scenario.parameters
    for variant, ending in enumerate(suffixes(model._variant_names)):
        if recent[:, variant].any() and parameters[f"introduction{ending}"] > scenario.start:
            warn(
                f"the variant {cases.variants[variant]!r} has cases up to {cases.when(-1)}, but infects "
                "nobody before its introduction, which is later"
            )
    # Below a case a day, a trend through 0 is only chance.
    if (lost := (fitted.at(0.0) <= 0) & (recent.mean(axis=0) >= 1)).any():
        warn(
            f"the trend falls below 0 on {cases.part(slice(-1, None)).place(lost[None])}, although the last "
            "week has cases; check that the last days are complete, or try a lower polynomial_order"
        )


def _warn_of_totals(cases: Cases) -> None:
    """Counts with any noise fall now and then."""
    counts = cases.counts[~np.isnan(cases.counts).any(axis=(1, 2))]
    changes = np.diff(counts, axis=0)
    if len(counts) < _NEVER_FALLING or (changes < 0).any():
        return
    # A model's smooth rise turns only a few times, and rounding bends it by less than 2.
    bends = np.diff(changes, axis=0)
    turns = (bends[1:] * bends[:-1] < 0) & (np.minimum(np.abs(bends[1:]), np.abs(bends[:-1])) > 2)
    if turns.sum(axis=0).max() > _SMOOTH_TURNS:
        warn(
            f"cases never falls in {len(counts):,} days, like a running total; it must hold each day's new "
            "cases (cumulative=True when reading a file of totals)"
        )


def make_forecast(scenario: PreparedScenario, table: object, options: ForecastOptions) -> Forecast:
    model = seir_of(scenario.model, "a forecast")
    options = options.checked(model.groups)
    reported, last = as_cases(table, model.groups, model._variant_names, scenario.start_date, options.until)
    cases = usable(reported, last, fit_days=options.fit_days, interpolate=options.gaps == "interpolate")
    _warn_of_totals(cases)
    people, fraction = _people(scenario, model), np.asarray(options.reporting_fraction)
    scale = 1.0 if options.rate_per is None else people / options.rate_per
    reported, counts = reported._replace(counts=reported.counts * scale), cases.counts * scale / fraction

    factors = trend.weekday_factors(counts * fraction) if options.weekdays else np.ones(len(counts))
    recent = slice(-options.fit_days, None)
    fitted = trend.Trend.fit(counts[recent], factors[recent], options.polynomial_order)
    cases = cases._replace(counts=trend.even_counts(counts, factors, fitted))

    last = float(cases.times[-1])
    scenario = scenario.replace(
        initial={"total": people}, start=last, end=last + options.days, step=1, start_date=cases.start_date
    )
    course = Course.of(model, scenario.parameters)
    history = forced_run(scenario, model, course, cases, people)
    forced = history.states[-1]
    _warn_of_surprises(scenario, model, cases, fitted)
    if options.match_growth:
        doubts.warn_of_recent_interventions(scenario, cases, people)
        wanted, weights = trend.weekly_growth(cases.counts), cases.counts[-2 * trend.WEEK :].sum(axis=(0, 2))
        factor = growth.factor_for(wanted, growth.by_variant(scenario, course.rows, forced), weights)
        scenario = scenario.with_parameters({FACTOR: factor * scenario.parameters[FACTOR]})
    if options.method == "eigenvalue":
        variants = growth.by_variant(scenario, course.rows, forced)
        infected = state.by_eigenvectors(course, fitted, variants, cases)
    else:
        infected = state.by_derivatives(course, fitted, options.derivative_order)
    initial = state.balanced(course, forced, infected, people, options.ei_rs_balance, cases)
    scenario = scenario.replace(initial=state.as_initial(model, initial))

    observables = observe(scenario, history)
    doubts.warn_of_drift(scenario, cases, observables.amounts["n_infected"], fraction)
    amounts = {"reported": observables.amounts["n_infected"] * fraction, **observables.amounts}
    if unknown := [name for name, values in amounts.items() if np.isnan(values).any()]:
        warn(f"{listing(unknown)} is NaN on the first days: its delay reaches back before {cases.when(0)}")
    pattern = factors[-trend.WEEK :] if options.weekdays else np.ones(trend.WEEK)
    return Forecast(scenario.public(), observables._replace(amounts=amounts), reported, pattern)
