"""Scenario's methods for observables and forecasts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

    from epiflux._checks import PerGroup
    from epiflux._dates import TimeLike
    from epiflux._files import PathLike
    from epiflux._forecast import Forecast
    from epiflux._scenario.scenario import Scenario


def observables(scenario: Scenario, *, by: str | Iterable[str] = ()) -> pd.DataFrame:
    """Run a SEIR scenario for `n_infected`, `incidence` and the model's outcomes on each day.

    Args:
        by: "group", "variant" or both, which become levels of the index. The others are pooled.
    """
    from epiflux._forecast.observables import as_strata, observe

    strata = as_strata(by)
    return observe(scenario).frame(strata)


def forecast(
    scenario: Scenario,
    cases: pd.DataFrame | pd.Series[Any] | PathLike,
    *,
    days: int = 28,
    until: TimeLike | None = None,
    reporting_fraction: PerGroup = 1,
    rate_per: float | None = None,
    gaps: Literal["refuse", "interpolate"] = "refuse",
    weekdays: bool = True,
    match_growth: bool = False,
    method: Literal["derivative", "eigenvalue"] = "derivative",
    fit_days: int = 21,
    polynomial_order: int = 3,
    derivative_order: int = 2,
    ei_rs_balance: float = 1,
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
    from epiflux._forecast.forecast import Options, make_forecast

    options = Options(
        days=days,
        until=until,
        reporting_fraction=reporting_fraction,
        rate_per=rate_per,
        gaps=gaps,
        weekdays=weekdays,
        match_growth=match_growth,
        method=method,
        fit_days=fit_days,
        polynomial_order=polynomial_order,
        derivative_order=derivative_order,
        ei_rs_balance=ei_rs_balance,
    )
    return make_forecast(scenario, cases, options)
