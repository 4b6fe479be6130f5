"""The further searches of a fit, and the forms that bounds and dates may take."""

import pandas as pd
import pytest

import epiflux as ef
from fitting_cases import BOUNDS, counts, curves, sir

GROUPS = ["a", "b", "c"]
SIX = {name: {"low": low, "high": high, "per_group": True} for name, (low, high) in BOUNDS.items()}


def test_a_twin_behind_a_ridge_is_still_found():
    scenario = sir(0.7, groups=GROUPS, rate="beta * beta * I / N")
    bounds = SIX | {"beta": {"low": -1, "high": 1, "per_group": True}}
    with pytest.warns(
        ef.EpifluxWarning, match=r"another optimum fits about as well, with beta\[.\] = -?0.[67]"
    ):
        scenario.fit({"I": counts(curves(scenario, "I"))}, bounds, "poisson")


def test_no_bound_and_daily_periods():
    scenario = sir(start_date="2021-03-01")
    data = curves(scenario, "I").set_axis(pd.period_range("2021-03-01", periods=57))
    fit = scenario.with_parameters(beta=0.8).fit({"I": data}, {"beta": (0, None)})
    assert fit.parameters["beta"] == pytest.approx(0.5, rel=1e-6)


def test_a_start_that_the_model_refuses_is_told():
    bounds = {"initial.I": {"low": 1, "high": 1e5, "start": 5e4}}
    with pytest.warns(ef.EpifluxWarning, match="refuses the start in parameters.*initial.total"):
        fit = sir().fit({"I": curves(sir(), "I")}, bounds)
    assert fit.parameters["initial.I"] == pytest.approx(10, rel=1e-5)
