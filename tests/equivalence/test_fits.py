"""A fit does not depend on how the model or the data are written. The data are illustrative."""

import datetime

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
from equivalence.drafts import DAYS
from equivalence.random_models import random_draft
from equivalence.rewritings import REWRITINGS, rewritten
from equivalence.seeds import seeds

#: Whether the noise happens to look odd, or the data say little, is beside the point.
pytestmark = pytest.mark.filterwarnings("ignore:.*(residuals|cannot tell apart):epiflux.EpifluxWarning")

WEEKS = np.arange(7, DAYS, 7)
BOUNDS = {"beta": (0.1, 2), "reporting.cases": (0.01, 1)}


def infections_in(draft):
    """The flows out of the susceptible, under the names that a rewriting has left them."""
    flows = [
        flow for flow in draft.flows if flow.target in draft.infected and draft.origin(flow.source)[0] == "S"
    ]
    return list(dict.fromkeys(f"{flow.source}->{flow.target}" for flow in flows))


def weekly_cases(draft, seed):
    scenario = draft.build()
    flows = scenario.replace(times=[0, *WEEKS]).run(flows=True).flows
    totals = sum(flows[name].sum(axis=1) for name in infections_in(draft))
    return np.random.default_rng(seed).poisson(0.4 * np.diff(totals))


def estimates(draft, cases):
    scenario = draft.build()
    observed = ef.Observed(cases, output=infections_in(draft))
    fit = scenario.with_parameters(beta=1.1 * draft.parameters["beta"]).fit(
        {"cases": observed}, BOUNDS, "poisson", starts=1
    )
    return np.array([*fit.parameters.values(), *fit.standard_errors.values(), fit.log_likelihood])


@pytest.mark.parametrize("seed", seeds("fits", 4))
def test_a_rewritten_model_has_the_same_fit(seed):
    draft, names = random_draft(seed), np.random.default_rng(seed).choice(list(REWRITINGS), 4, replace=False)
    other, counts = rewritten(draft, names, seed), weekly_cases(draft, seed)
    times = [other.time(other.start + day) for day in WEEKS.tolist()]
    expected = estimates(draft, pd.Series(counts, WEEKS))
    assert estimates(other, pd.Series(counts, times)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", seeds("data", 2))
def test_a_file_with_dates_or_a_series_with_days(seed, tmp_path):
    draft = random_draft(seed)
    counts = weekly_cases(draft, seed)
    expected = estimates(draft, pd.Series(counts, WEEKS))
    draft.start_date = datetime.date(2020, 2, 1)
    rows = [f"{draft.time(day):%d.%m.%Y};{count}" for day, count in zip(WEEKS.tolist(), counts, strict=True)]
    (tmp_path / "cases.csv").write_text("\n".join(["date;cases", *rows[::-1]]))
    assert estimates(draft, ef.read_cases(tmp_path / "cases.csv")["cases"]) == pytest.approx(
        expected, rel=1e-9
    )
