"""Which further searches a fit of many unknowns makes."""

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
from fitting_cases import BOUNDS, counts, curves, sir

GROUPS = ["a", "b", "c"]
SIX = {name: {"low": low, "high": high, "per_group": True} for name, (low, high) in BOUNDS.items()}


def runs(scenario, data, bounds):
    """The evaluations of the default fit, and of its first search alone."""
    return [scenario.fit({"I": data}, bounds, "poisson", starts=starts).evaluations for starts in (4, 1)]


def test_an_optimum_that_explains_the_data_ends_the_search():
    data = counts(curves(sir([0.4, 0.5, 0.6], groups=GROUPS), "I"))
    default, alone = runs(sir(groups=GROUPS), data, SIX)
    assert default == alone


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
def test_a_pattern_in_the_residuals_keeps_it_going():
    means = curves(sir([0.4, 0.5, 0.6], groups=GROUPS), "I")
    default, alone = runs(
        sir(groups=GROUPS), counts(means.mul(1 + 0.3 * np.sin(means.index / 3), axis=0)), SIX
    )
    assert default > alone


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
