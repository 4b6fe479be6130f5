"""The state from incidence, against closed forms, a SciPy forced run and the model's own future."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import epiflux as ef
from places import SHARED

needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
BY = ["group", "variant"]


def one_group(exposed=2, infectious=1, people=1e9, **arguments):
    arguments = {
        "time_infectious": 4,
        "overall_infection_risk": 0.3,
        "malthusian_matching": False,
    } | arguments
    times = {"time_exposed": 3} if exposed else {}
    model = ef.Seir(stages={"exposed": exposed, "infectious": infectious}, **times, **arguments)
    return ef.Scenario(model, {"total": people}, end=0)


def two_variants(exposed=2, infectious=3, **arguments):
    model = ef.Seir(
        groups=["young", "old"],
        contacts=[[9, 1.5], [3.5, 4]],
        stages={"exposed": exposed, "infectious": infectious},
        variants=["a", {"name": "b", "relative_infection_risk": 1.1}],
        cross_immunity=[[1, 0.4], [0.8, 1]],
        immunity=ef.Immunity([0.95, 0.6, 0.2], [0.02, 0.01]),
        time_exposed=2.5 if exposed else None,
        time_infectious=4,
        overall_infection_risk=0.028,
        **arguments,
    )
    initial = {"total": [7e5, 3e5], "infectious:a": [60, 10], "infectious:b": [2, 0]}
    return ef.Scenario(model, initial, start_date="2021-01-04", end=200)


def series(function, first=-40):
    days = np.arange(first, 1)
    return pd.Series(function(days * 1.0), days)


def rows(forecast):
    return forecast.scenario.run(subcompartments=True).values[0]


def test_the_derivative_method_by_hand():
    def cubic(t):
        return 5000 + 60 * t + 2 * t**2 + 0.01 * t**3

    a, b, (x, slope, bend) = 1, 0.5, (5000, 60, 4)
    last = (slope + b * x) / (b * a)
    middle = (bend + (a + b) * slope + a * b * x) / (b * a**2)
    first = ((2 * a + b) * bend + (a**2 + 2 * a * b) * slope + a**2 * b * x) / (b * a**3)
    found = rows(one_group(3, 2).forecast(series(cubic)))[0]
    assert_allclose(found[1:6], [first, middle, last, x / b, cubic(-1 / b) / b], rtol=1e-9)
    higher = rows(one_group(3, 2).forecast(series(cubic), derivative_order=3))[0]
    assert_allclose(higher[1], first + 0.06 / (b * a**3), rtol=1e-9)


def test_the_eigenvalue_method_by_hand():
    a, b, risk = 1 / 3, 1 / 4, 0.3
    growth = (-(a + b) + np.sqrt((a - b) ** 2 + 4 * a * risk)) / 2
    found = rows(one_group(1).forecast(series(lambda t: 10 + 0 * t), method="eigenvalue"))[0]
    assert_allclose(found[1:3], [40 * (growth + b) / a, 40], rtol=1e-6)


@pytest.mark.parametrize("balance", [0, 0.4, 1])
def test_the_forced_run_and_the_balance_against_scipy(balance):
    def cases(t):
        return 900 + 20 * t

    def forced(t, state):
        susceptible, second, early, late = state
        taken = np.array([susceptible, 0.1 * early, 0.7 * late])
        taken *= cases(t) / taken.sum()
        return [
            -taken[0],
            cases(t) - second / 2,
            second / 2 - 0.05 * early - taken[1],
            0.05 * early - taken[2],
        ]

    susceptible, _, early, late = solve_ivp(forced, (-40, 0), [5e4, 0, 0, 0], rtol=1e-11, atol=1e-9).y[:, -1]
    infected = np.array([(20 + 900 / 2) * 2 * 3, 1800, cases(-2) * 2])
    terms = np.array([susceptible, 0.1 * early, 0.7 * late])
    others = np.array([susceptible, early, late]) - infected[:2].sum() * terms / terms.sum()
    state = np.r_[others[0], infected, others[1:]]
    weights = state * np.r_[balance, [1 - balance] * 3, balance, balance]
    expected = state + (5e4 - state.sum()) * weights / weights.sum()
    case = one_group(1, 2, 5e4, immunity=ef.Immunity([0.9, 0.3], 0.05))
    assert_allclose(rows(case.forecast(series(cases), ei_rs_balance=balance))[0], expected, rtol=1e-5)


@pytest.mark.parametrize("method", ["derivative", "eigenvalue"])
@pytest.mark.parametrize("stages", [(2, 3), (1, 1), (0, 2), (0, 1)])
@pytest.mark.parametrize("day", [50, 90, 150])
def test_two_variants_go_on_as_they_would_have(method, stages, day):
    case = two_variants(*stages)
    truth = case.observables(by=BY)["n_infected"]
    forecast = case.forecast(truth, until=day, days=30, method=method).observables(by=BY)["n_infected"]
    assert len(forecast) == 31 * 4
    assert_allclose(forecast, truth[forecast.index], rtol=0.05)


@pytest.mark.parametrize("day", [60, 120])
def test_delayed_outcomes_come_from_the_data(day):
    outcomes = {
        "admission": {"risk": [0.01, 0.1], "protection": [0.9, 0.8, 0.7], "delay": 12.5},
        "ill": {"states": {"exposed:b": 1, "infectious:b": 2}, "delay": 9},
        "left": {"states": {"susceptible": 1}, "delay": 3},
    }
    case = two_variants(outcomes=outcomes)
    truth = case.observables(by="group")
    found = case.forecast(case.observables(by=BY)["n_infected"], until=day, days=20).observables(by="group")
    assert_allclose(found[list(outcomes)], truth.loc[found.index, list(outcomes)], rtol=0.02)


def test_a_delay_beyond_the_data_is_not_taken_for_zero():
    case = one_group(0, outcomes={"late": {"risk": 1, "delay": 50}})
    with pytest.warns(ef.EpifluxWarning, match="late is NaN on the first days"):
        late = case.forecast(series(lambda t: 7 + 0 * t)).observables()["late"].to_numpy()
    # The counts begin on day -40, and tell of infections from four days before.
    assert np.isnan(late[:6]).all()
    assert_allclose(late[6:], 7)


@pytest.mark.parametrize("pattern", [[0.6, 1.1, 1.3, 1.3, 1.2, 1.0, 0.5], [3, 1, 1, 1, 1, 0, 0]])
@pytest.mark.parametrize("weekday", range(7))
def test_weekdays_do_not_move_the_start(pattern, weekday):
    dates = pd.date_range("2021-01-04", periods=50 + weekday)
    smooth = pd.Series(1000 * np.exp(0.04 * np.arange(len(dates))), dates)
    forecast = one_group().forecast(smooth * np.take(pattern, dates.day_of_week), match_growth=True)
    assert_allclose(forecast.weekday_factors, pattern, atol=2e-3)
    assert_allclose(
        forecast.observables()["reported"], smooth.iloc[-1] * np.exp(0.04 * np.arange(29)), rtol=0.01
    )


def test_a_few_cases_make_no_pattern():
    cases = pd.Series([0] * 34 + [1, 0, 2, 3, 0, 5, 8, 9])
    assert (one_group().forecast(cases).weekday_factors == 1).all()


@pytest.mark.parametrize("growth", [-0.05, 0, 0.08])
def test_match_growth_solves_the_characteristic_equation(growth):
    forecast = one_group(1).forecast(series(lambda t: np.exp(growth * t)), match_growth=True)
    assert_allclose(0.3 * forecast.malthusian_factor, (1 + 3 * growth) * (growth + 1 / 4), rtol=1e-6)


def test_rates_and_reporting_fractions_are_scaled_to_infections():
    case = two_variants()
    truth = case.observables(by=BY)
    fraction = np.where(truth.index.get_level_values("group") == "old", 0.8, 0.2)
    expected = case.forecast(truth["n_infected"], until=60).observables(by="group")
    options = {"until": 60, "rate_per": 1e5, "reporting_fraction": {"old": 0.8, "young": 0.2}}
    found = case.forecast(truth["incidence"] * 1e5 * fraction, **options).observables(by="group")
    assert_allclose(found["n_infected"], expected["n_infected"], rtol=1e-6)
    assert_allclose(
        found["reported"].unstack()["old"], 0.8 * expected["n_infected"].unstack()["old"], rtol=1e-6
    )


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 999), st.floats(0, 1), st.sampled_from([0, 0.05, 3, 300]), st.booleans())
def test_any_counts_give_a_state_of_the_right_size(seed, balance, mean, by_eigenvalue):
    columns = pd.MultiIndex.from_product([["young", "old"], ["a", "b"]])
    cases = pd.DataFrame(np.random.default_rng(seed).poisson(mean, (30, 4)), columns=columns)
    method = "eigenvalue" if by_eigenvalue else "derivative"
    state = rows(two_variants().forecast(cases, days=0, ei_rs_balance=balance, method=method))
    assert (state >= 0).all()
    assert_allclose(state.sum(axis=1), [7e5, 3e5])


@pytest.mark.parametrize("method", ["derivative", "eigenvalue"])
def test_an_empty_group_changes_nothing(method):
    cases = series(lambda t: 50 * np.exp(0.02 * t))
    both = one_group(people=[1e5, 0], groups=["x", "y"], contacts=[[1, 1], [1, 1]])
    found = both.forecast(pd.DataFrame({"x": cases, "y": 0}), method=method).observables()
    assert_allclose(found, one_group(people=1e5).forecast(cases, method=method).observables(), rtol=1e-5)


def test_what_cannot_be_right_is_said():
    steady = series(lambda t: 100 + 0 * t)
    with pytest.raises(ef.InputError, match="check the population"):
        one_group(people=3000).forecast(steady)
    with pytest.warns(ef.EpifluxWarning, match="more exposed and infectious people than were left"):
        one_group(people=4200).forecast(steady)
    with pytest.warns(ef.EpifluxWarning, match="5 recovered people count as susceptible"):
        one_group().replace(initial={"total": 1e6, "recovered": 5}).forecast(steady)
    with pytest.warns(ef.EpifluxWarning, match="infects nobody before its introduction"):
        one_group(variants=[{"name": "a", "introduction": 5}]).forecast(steady)
    with pytest.warns(ef.EpifluxWarning, match="trend falls below 0"):
        one_group().forecast(steady.where(steady.index < -3, 0), weekdays=False)
    with pytest.raises(ef.InputError, match=r"cannot fall faster than -0\.25"):
        one_group().forecast(series(lambda t: np.exp(-0.3 * t)), match_growth=True, polynomial_order=0)


def test_the_started_scenario_is_saved_and_the_forecast_pickles(tmp_path):
    case = two_variants()
    forecast = case.forecast(case.observables(by=BY)["n_infected"], until="2021-03-01", match_growth=True)
    forecast.scenario.save(tmp_path / "started.toml")
    expected = forecast.observables()
    assert ef.load_scenario(tmp_path / "started.toml").observables().equals(expected.drop(columns="reported"))
    assert pickle.loads(pickle.dumps(forecast)).observables().equals(expected)


def test_the_plot_shows_cases_and_forecast(tmp_path):
    case = two_variants()
    truth = case.observables(by=BY)["n_infected"]
    forecast = case.forecast(truth / 2, until=70, days=10, reporting_fraction=0.5)
    _, second = forecast.plot(by="variant", log=True, file=tmp_path / "forecast.png").axes
    used, later, curve = (line.get_ydata() for line in second.lines)
    expected = truth.xs("b", level="variant").groupby("date").sum().to_numpy() / 2
    assert second.get_title() == "b"
    assert_allclose(np.r_[used, later], expected[14:81])
    assert_allclose(curve, expected[70:81], rtol=0.02)


@pytest.fixture(scope="module")
def denmark():
    """The scenario, and the data by its days."""
    case = ef.load_scenario(SHARED / "cases" / "seir_denmark.json")
    cases = ef.read_cases(SHARED / "data" / "denmark" / "incidence.csv", value="n_infected")
    return case, cases.set_axis((cases.index - pd.Timestamp("2020-01-02")).days)


@needs_shared
def test_the_danish_incidence_is_reproduced(denmark):
    case, cases = denmark
    found = case.observables(by="group")["n_infected"].unstack().to_numpy()
    assert np.nanmax(np.abs(found[5:] / cases.loc[5:].to_numpy() - 1)) < 1e-3


@needs_shared
@pytest.mark.parametrize(("method", "limit"), [("derivative", 0.01), ("eigenvalue", 0.05)])
@pytest.mark.parametrize("day", [30, 60, 90, 120, 150, 400, 460])
def test_the_danish_forecasts(denmark, method, limit, day):
    case, cases = denmark
    found = case.forecast(cases.fillna(0), until=day, days=30, method=method).observables(by="group")
    assert_allclose(found["n_infected"].unstack(), cases.loc[day : day + 30], rtol=limit)
