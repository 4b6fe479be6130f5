"""A forecast does not depend on how its cases are given. They are illustrative."""

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
from equivalence.drafts import SOLVER
from equivalence.scenarios import assert_close
from equivalence.seeds import seeds

#: Random contacts need not explain random counts.
pytestmark = pytest.mark.filterwarnings("ignore:the forecast parts from:epiflux.EpifluxWarning")

GROUPS = ["0-19", "20-64", "65+"]
DATES = pd.date_range("2020-02-01", periods=42, name="date")


@pytest.mark.parametrize("seed", seeds("forecasts", 3))
def test_days_or_dates_a_file_or_a_frame_and_groups_in_any_order(seed, tmp_path):
    random, days = np.random.default_rng(seed), np.arange(len(DATES))
    means = np.outer(np.exp(random.uniform(-0.02, 0.05) * days), random.uniform(200, 900, len(GROUPS)))
    cases = pd.DataFrame(random.poisson(means), DATES, GROUPS)
    contacts = pd.DataFrame(random.uniform(1, 6, (len(GROUPS),) * 2), GROUPS, GROUPS)
    people, reporting = (
        pd.Series(random.uniform(*ends, len(GROUPS)), GROUPS) for ends in ((2e6, 9e6), (0.3, 1))
    )
    stages = {name: int(random.integers(1, 4)) for name in ("exposed", "infectious")}
    options = {
        "match_growth": bool(random.integers(2)),
        "method": str(random.choice(["derivative", "eigenvalue"])),
    }

    def forecast(given, groups=GROUPS):
        values = {"time_exposed": 3, "time_infectious": 5, "overall_infection_risk": 0.02}
        model = ef.Seir(groups=groups, contacts=contacts, stages=stages, **values)
        scenario = ef.Scenario(model, {"total": people}, end=0, start_date=DATES[0].date(), solver=SOLVER)
        found = scenario.forecast(given, reporting_fraction=reporting, **options)
        return found.observables(by="group")["reported"].unstack()[GROUPS].to_numpy()

    expected = forecast(cases)
    long = cases.rename_axis(columns="age").melt(ignore_index=False, value_name="cases")
    long.sample(frac=1, random_state=seed).to_csv(tmp_path / "long.csv")
    for given in (cases.set_axis(days), cases.iloc[::-1, ::-1], tmp_path / "long.csv"):
        assert_close(forecast(given), expected)
    assert_close(forecast(cases, [*GROUPS[1:], GROUPS[0]]), expected)
