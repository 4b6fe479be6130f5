import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import epiflux as ef
from reference.accuracy import DEFAULT_LIMIT, peak_error
from small_secir import GROUPS, INFECTIOUS_DAYS, INITIAL, MATRIX, PARAMETERS, one_group, two_groups


def rates(model, initial, time=0, **options):
    """The derivative of each compartment, per group."""
    function = ef.Scenario(model, initial, end=1, **options).right_hand_side()
    derivative = function(time, function.initial).reshape(function.shape)
    return dict(zip(function.compartments, derivative.T, strict=True))


def r0(model, initial=None, **options):
    return ef.Scenario(model, initial or {"total": 1000}, end=9, **options).basic_reproduction_number()


def test_rows_are_persons_and_columns_their_contacts():
    model = two_groups([[0, 1], [0, 0]], transmission_probability_on_contact=1)
    change = rates(model, {"total": [100, 1000], "infected_symptoms": [0, 10]})
    assert_allclose(change["exposed"], [0.01 * 100, 0])


def test_an_empty_group_stays_empty_and_changes_nothing():
    both = ef.simulate(two_groups([[10, 3], [3, 5]]), {"total": [1000, 0], "exposed": [5, 0]}, end=90)
    alone = ef.simulate(one_group(10), {"total": 1000, "exposed": 5}, end=90)
    assert peak_error(both.values[:, :1], alone.values) < DEFAULT_LIMIT
    assert not both.values[:, 1].any()
    assert_allclose(both.reproduction_number(), alone.reproduction_number(), rtol=1e-4)


@pytest.mark.parametrize(("contacts", "expected"), [(10, 2), (20, 4)])
def test_contacts_are_not_normalised(contacts, expected):
    course = {"time_infected_no_symptoms": 4, "recovered_per_infected_no_symptoms": 1}
    model = one_group(contacts, transmission_probability_on_contact=0.05, **course)
    assert r0(model) == pytest.approx(expected, rel=1e-12)


def test_a_reduction_is_applied_once():
    contacts = ef.Contacts(1.5 / (0.04 * INFECTIOUS_DAYS))
    assert r0(one_group(contacts)) == pytest.approx(1.5)
    assert r0(one_group(contacts.with_damping(1 / 3, time=5)), start=5) == pytest.approx(1)


def test_r0_takes_everyone_alive_as_susceptible():
    initial = {"total": [300, 700], "recovered": [200, 0], "dead": [0, 600], "infected_symptoms_confirmed": 9}
    expected = 0.04 * INFECTIOUS_DAYS * max(np.linalg.eigvals(MATRIX))
    assert r0(two_groups(), initial) == pytest.approx(expected, rel=1e-10)


def test_r_of_t_follows_susceptibles_contacts_and_selections():
    model = one_group(ef.Contacts(10).with_damping(0.25, time=40))
    result = ef.simulate(model, {"total": 1e5, "exposed": 100}, end=100)
    share = result["susceptible"][:, 0] / (1e5 - result["dead"][:, 0])
    expected = 0.4 * INFECTIOUS_DAYS * share * np.where(result.times >= 40, 0.75, 1)
    assert_allclose(result.reproduction_number(), expected, rtol=1e-9)
    part = pickle.loads(pickle.dumps(result.select("dead", times=[7, 50]).sum_groups()))
    assert_allclose(part.reproduction_number(), expected[[7, 50]], rtol=1e-9)


def test_the_start_date_sets_the_season_unless_start_day_is_given():
    model, plain = one_group(seasonality=0.3), 0.4 * INFECTIOUS_DAYS
    assert r0(model) == pytest.approx(1.3 * plain)
    assert r0(model, start_date="2020-03-01") == pytest.approx(
        plain * (1 + 0.3 * np.cos(2 * np.pi * 61 / 365))
    )
    assert r0(model.with_parameters(start_day=182.5), start_date="2020-03-01") == pytest.approx(0.7 * plain)


def test_the_confirmed_infect_nobody():
    result = ef.simulate(one_group(), {"total": 1000, "infected_no_symptoms_confirmed": 100}, end=300)
    assert not result["exposed"].any()
    assert result["dead"][-1, 0] == pytest.approx(100 * 0.75 * 0.1 * 0.25 * 0.3, rel=1e-5)


def test_a_full_icu_turns_admissions_into_deaths():
    initial = {"total": 1e4, "infected_severe": 90, "infected_critical": 70}
    assert rates(one_group(), initial)["dead"] == pytest.approx(70 * 0.3 / 7)
    assert rates(one_group(icu_capacity=70), initial)["dead"] == pytest.approx(70 * 0.3 / 7 + 90 * 0.25 / 9)


def test_overwhelmed_tracing_raises_the_risk_from_the_sick():
    # The load is 0.75 * 80 / 2 = 30 a day, midway between the capacity and five times it.
    risks = {"risk_of_infection_from_symptomatic": 0.2, "max_risk_of_infection_from_symptomatic": 0.6}
    model = one_group(test_and_trace_capacity=10, **risks)
    change = rates(model, {"total": 1000, "infected_no_symptoms": 80, "infected_symptoms": 20})
    assert change["exposed"] == pytest.approx(0.4 * (80 + 0.4 * 20) / 1000 * 900)


def test_defaults_are_shown_and_follow_what_they_depend_on():
    model = two_groups(risk_of_infection_from_symptomatic=0.2)
    changed = model.with_parameters(risk_of_infection_from_symptomatic=[0.3, 0.4])
    values = ef.Scenario(changed, INITIAL, end=1).parameters
    assert_array_equal(values["max_risk_of_infection_from_symptomatic"], [0.3, 0.4])
    assert values["icu_capacity"] == np.inf
    assert tuple(values) == model.parameter_names
    assert changed.with_parameters({"risk_of_infection_from_symptomatic": None}) == two_groups()


@pytest.mark.parametrize(
    "value",
    [
        (2, 4),
        np.array([2, 4]),
        {"20+": 4, "0-19": 2},
        pd.Series([4, 2], index=["20+", "00_19"]),
        pd.Series([2, 4]),
    ],
)
def test_parameters_are_matched_by_label(value):
    assert_array_equal(two_groups(time_exposed=value).parameters["time_exposed"], [2, 4])


def test_groups_may_be_age_cuts():
    assert two_groups(groups=[0, 20]).groups == tuple(GROUPS)


def test_a_model_never_changes():
    model = pickle.loads(pickle.dumps(two_groups(time_exposed=[2, 4])))
    assert model == two_groups(time_exposed=[2, 4]) != two_groups()
    with pytest.raises(AttributeError, match="never changes"):
        model.time_exposed = 1
    with pytest.raises(TypeError):
        model.parameters["time_exposed"] = 1
    with pytest.raises(ValueError, match="read-only"):
        model.parameters["time_exposed"][0] = 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"deaths_per_critical": 1.2}, "deaths_per_critical is 1.2.*0 to 1"),
        ({"time_exposed": [3, 0]}, r"time_exposed\[1\] is 0"),
        ({"time_exposed": np.nan}, "time_exposed.* is nan"),
        ({"icu_capacity": np.nan}, "icu_capacity is nan"),
        ({"time_exposed": np.inf}, "time_exposed is inf"),
        ({"time_exposed": [1, 2, 3]}, r"time_exposed has the shape \(3,\)"),
        ({"time_exposed": [3]}, "2 groups"),
        ({"time_exposed": MATRIX}, "time_exposed"),
        ({"time_exposed": {"0-19": 3}}, "no value for 20+"),
        ({"time_exposed": "3"}, "time_exposed is '3'"),
        ({"time_exposed": True}, "time_exposed is True"),
        ({"time_exposed": None}, "time_exposed must be given"),
        ({"time_exposd": 3}, "did you mean 'time_exposed'"),
        ({"seasonality": [0.1, 0.1]}, "seasonality .*one number for all groups"),
        ({"critical_per_severe": 0.7, "deaths_per_severe": 0.4}, "deaths_per_severe"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(ef.InputError, match=message):
        ef.Scenario(ef.Secir(groups=GROUPS, contacts=MATRIX, **PARAMETERS | parameters), INITIAL, end=1)
