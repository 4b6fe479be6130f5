"""A rate that turns negative in mid-run fails a trial point, but is an error at the user's own values."""

import numpy as np
import pytest

import epiflux as ef
from fitting_cases import counts, curves, sir

BOUNDS = {"caution": (0, 50)}
#: At `WALL`, the rate reaches 0 on the last day.
RATE, WALL = "beta * (1 - caution * t / 56) * I / N", 1


def scenario(caution):
    return sir(rate=RATE, parameters={"caution": caution})


DATA = {"S->I": ef.Observed(0.02 * curves(scenario(0.98), "S->I")["all"], reporting=0.02)}


def test_the_search_the_profile_and_the_draws_stay_where_the_model_runs():
    fit = scenario(0.2).fit(DATA, BOUNDS, "poisson")
    assert fit.parameters["caution"] == pytest.approx(0.98, abs=1e-3)
    assert fit.intervals(0.999)["caution"][1] == pytest.approx(WALL, abs=0.005)
    assert fit.draws(500)["caution"].max() == pytest.approx(WALL, abs=0.005)


def test_an_optimum_beyond_the_wall_is_not_convergence():
    data = {"S->I": counts(0.5 * curves(scenario(1), "S->I")["all"])}
    with pytest.warns(ef.EpifluxWarning):
        fit = scenario(0.2).fit(data, BOUNDS, "poisson")
    assert "values that the model refuses" in fit.warnings[0]
    assert fit.parameters["caution"] == pytest.approx(WALL, abs=0.005)


def test_the_log_likelihood_is_minus_infinity_there():
    function = scenario(0.2).log_likelihood(DATA, BOUNDS, "poisson")
    for values in (function([[0.9], [2]]), function.value_and_gradient([[0.9], [2]])[0]):
        assert np.isfinite(values[0])
        assert values[1] == -np.inf


def test_the_users_own_start_is_an_error():
    with pytest.raises(ef.InputError, match="a rate must be at least 0"):
        scenario(2).fit(DATA, BOUNDS, "poisson")
    with pytest.raises(ef.InputError, match="a rate must be at least 0"):
        scenario(0.2).fit(DATA, {"caution": {"low": 0, "high": 50, "start": 2}}, "poisson")


def test_a_start_that_the_fit_chose_is_only_a_trial():
    fit = scenario(0.2).fit(DATA, {"caution": (0.5, 4)}, "poisson")
    assert fit.parameters["caution"] == pytest.approx(0.98, abs=1e-3)
