"""Forecasts of Germany's COVID-19 cases, beside "next week is like last week".

    python bench/forecasts.py DATA

DATA holds surveillance/rki_cases_by_age_daily.csv (Robert Koch-Institut, CC BY 4.0) and
germany/baseline_{home,school,work,other}.txt (the MEmilio authors, Apache-2.0).

The error is that of the cases in days 8 to 14, over all ages. The data are the later, completed counts, so
no forecast meets the delays in reporting that a real one would. No intervention is known to the model.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import Table

import epiflux as ef

GROUPS = ["0-4", "5-14", "15-34", "35-59", "60-79", "80+"]
#: A rise, a fall and a turn: on a Thursday, a Sunday and a Monday.
DATES = ["2020-10-15", "2021-01-24", "2021-04-12"]
#: Every day is a start, so that each weekday is.
SEASON = ("2020-06-01", "2021-04-16")
REPORTING_FRACTION = 0.5
SETTINGS: dict[str, dict[str, Any]] = {
    "derivative": {},
    "eigenvalue": {"method": "eigenvalue"},
    "weekdays off": {"weekdays": False},
}
NAIVE = "like last week"


def germany(folder: Path) -> tuple[ef.Scenario, pd.DataFrame]:
    file = folder / "surveillance" / "rki_cases_by_age_daily.csv"
    people = ef.read_cases(file, groups=GROUPS, value="Bevoelkerung").iloc[-1]
    contacts = {
        location: ef.read_contact_matrix(folder / "germany" / f"baseline_{location}.txt")
        for location in ("home", "school", "work", "other")
    }
    # The risk is only a first value: `match_growth` scales it.
    model = ef.Seir(
        groups=GROUPS,
        contacts=contacts,
        stages={"exposed": 2, "infectious": 2},
        time_exposed=3,
        time_infectious=5,
        overall_infection_risk=0.025,
    )
    return ef.Scenario(model, {"total": people}, end=0), ef.read_cases(
        file, groups=GROUPS, value="Faelle_neu"
    )


def errors(scenario: ef.Scenario, cases: pd.DataFrame, date: pd.Timestamp) -> dict[str, tuple[float, float]]:
    """By method, the forecast over the truth: at the start (against the week around it), and in week 2."""
    totals, today = cases.sum(axis=1).to_numpy(), len(cases[:date]) - 1
    level, truth = totals[today - 3 : today + 4].mean(), totals[today + 8 : today + 15].sum()
    ratios = {}
    for name, settings in SETTINGS.items():
        forecast = scenario.forecast(
            cases[:date], days=14, reporting_fraction=REPORTING_FRACTION, match_growth=True, **settings
        )
        reported = forecast.observables()["reported"].to_numpy()
        ratios[name] = (reported[0] / level, reported[8:].sum() / truth)
    last_week = totals[today - 6 : today + 1]
    return ratios | {NAIVE: (last_week.mean() / level, last_week.sum() / truth)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    scenario, cases = germany(parser.parse_args().data)
    # Some starts warn that a trend falls below 0; they count like the others.
    warnings.simplefilter("ignore", ef.EpifluxWarning)

    table = Table("error in days 8 to 14", *SETTINGS, NAIVE)
    for date in DATES:
        table.row(
            date, *(f"{late - 1:+.1%}" for _, late in errors(scenario, cases, pd.Timestamp(date)).values())
        )
    dates = pd.date_range(*SEASON)
    ratios = np.array([list(errors(scenario, cases, date).values()) for date in dates])
    starts, lates = np.abs(ratios - 1).transpose(2, 0, 1)

    table = Table(f"{len(dates)} starts from {SEASON[0]}", *SETTINGS, NAIVE, first_width=34)
    table.row("median error in days 8 to 14", *(f"{error:.1%}" for error in np.median(lates, axis=0)))
    table.row("mean error in days 8 to 14", *(f"{error:.1%}" for error in lates.mean(axis=0)))
    table.row(
        f"better than {NAIVE}", *(f"{share:.0%}" for share in (lates < lates[:, -1:]).mean(axis=0)[:-1]), ""
    )
    table.row("median error of the start", *(f"{error:.1%}" for error in np.median(starts, axis=0)))
    by_weekday = pd.DataFrame(ratios[:, :, 0] - 1).groupby(dates.day_of_week).median().abs().max()
    table.row("its bias on the worst weekday", *(f"{bias:.1%}" for bias in by_weekday))


if __name__ == "__main__":
    main()
