"""Interventions in force when transmission is set, by matching or for a wanted R0. All is illustrative."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from model_cases import CASES, CONTACTS

PLACES = {"home": 4, "work": 6}
WORK = {"offices": {"shares": {"work": 1}}}
INITIAL = {"total": 1e6, "infectious": 100}


def matched(contacts):
    """With one stage each, (r + 1/T_E)(r + 1/T_I) = s β c / T_E at r = β c − 1/T_I gives s = 1 + r T_E."""
    return 1 + (0.05 * contacts - 1 / 4) * 2


def seir(contacts=None, **arguments):
    contacts = ef.Contacts(PLACES) if contacts is None else contacts
    values = {"time_exposed": 2, "time_infectious": 4, "overall_infection_risk": 0.05} | arguments
    return ef.Scenario(ef.Seir(contacts=contacts, **values), INITIAL, end=40, start_date="2021-03-01")


def closed_from(time, value=1):
    return ef.Contacts(PLACES).with_damping(value, time=time, locations="work", name="closure")


def activities(initially, *changes):
    units = WORK | {"families": {"shares": {"home": 1}}}
    return ef.Contacts(PLACES, activities=ef.Activities(units, initially=initially, changes=changes))


OPENING = {"time": -30, "open": ["offices", "families"]}


@pytest.mark.parametrize(
    ("contacts", "left"),
    [
        (closed_from(0), 4),
        (closed_from("2021-02-20"), 4),
        (closed_from(0.5), 7),
        (activities("open", {"time": 0, "close": "offices"}), 4),
        (activities("closed", OPENING, {"time": "2021-03-01", "close": "offices"}), 4),
    ],
)
def test_an_intervention_at_the_start_warns_with_both_factors(contacts, left):
    with pytest.warns(ef.EpifluxWarning, match=f"factor from 1.5 to {matched(left):g}, ") as caught:
        scenario = seir(contacts)
    assert len(caught) == 1
    assert scenario.run().malthusian_factor == pytest.approx(matched(left))
    remedy = float(re.search(r"malthusian_factor=([\d.]+)", str(caught[0].message))[1])
    assert seir(contacts, malthusian_factor=remedy).run().malthusian_factor == pytest.approx(matched(10))


@pytest.mark.parametrize(
    ("contacts", "arguments", "factor"),
    [
        (closed_from(1), {}, 1.5),
        (closed_from(0, value=0), {}, 1.5),
        (closed_from(-9).with_damping(0, time=-2, locations="work"), {}, 1.5),
        (activities("closed", OPENING, {"time": 2, "close": "offices"}), {}, 1.5),
        (closed_from(0), {"malthusian_matching": False}, 1),
        (closed_from(0), {"stages": {"exposed": 0}, "time_exposed": None}, 1),
    ],
)
def test_where_the_factor_stays_nothing_is_said(contacts, arguments, factor):
    assert seir(contacts, **arguments).run().malthusian_factor == pytest.approx(factor)


def test_varying_a_damping_at_the_start_warns():
    grid = {"closure": [0, 0.5, 1]}
    with pytest.warns(ef.EpifluxWarning, match="'closure' is in force at t = 0.*malthusian_factor=1.5,"):
        seir(closed_from(0, value=0)).run_ensemble(grid=grid)
    members = seir(closed_from(0, value=0), malthusian_factor=1.5).run_ensemble(grid=grid)
    single = seir(closed_from(0), malthusian_factor=1.5).run()
    assert_allclose(members["infectious"][2], single["infectious"], rtol=1e-4)
    assert len(seir(closed_from(2, value=0)).run_ensemble(grid=grid).members) == 3


@pytest.mark.parametrize("name", CASES)
def test_a_wanted_r0_says_that_it_scales_a_damping_away(name):
    case = CASES[name]
    usual = case.scenario().with_reproduction_number(2.5).parameters[case.transmission]
    damped = case.scenario(ef.Contacts(CONTACTS).with_damping(0.6, time=0))
    with pytest.warns(ef.EpifluxWarning, match="scaled away.*R0 = 2.5 with them, and 6.25 without"):
        assert damped.with_reproduction_number(2.5).basic_reproduction_number() == pytest.approx(2.5)
    for choice, number in ((False, 1), (True, 2.5)):
        scaled = damped.with_reproduction_number(2.5, under_interventions=choice)
        assert scaled.basic_reproduction_number() == pytest.approx(number)
        assert_allclose(scaled.parameters[case.transmission], usual * number)
    later = case.scenario().with_damping(0.6, time=1).with_reproduction_number(2.5)
    assert_allclose(later.parameters[case.transmission], usual)


def test_so_it_does_of_activities_and_at_a_later_start():
    scenario = seir(activities("open", {"time": 5, "close": "offices"}), malthusian_matching=False)
    assert scenario.with_reproduction_number(2).parameters["overall_infection_risk"] == pytest.approx(0.05)
    with pytest.warns(ef.EpifluxWarning, match="R0 = 2 with them, and 5 without"):
        scenario.replace(start=10).with_reproduction_number(2)
    with pytest.raises(ef.InputError, match="under_interventions"):
        scenario.with_reproduction_number(2, under_interventions="no")


def test_r0_without_interventions_is_the_one_after_they_are_lifted_under_matching_too():
    with pytest.warns(ef.EpifluxWarning, match="change the Malthusian factor"):
        scenario = seir(ef.Contacts(PLACES).with_damping(0.5, time=0).with_damping(0, time=20))
    result = scenario.with_reproduction_number(2.5, under_interventions=False).run()
    assert_allclose((result.reproduction_number() * 1e6 / result["susceptible"][:, 0])[[0, 30]], [1.25, 2.5])
    with pytest.warns(ef.EpifluxWarning, match="R0 = 2.5 with them, and 5 without"):
        scenario.with_reproduction_number(2.5)


def test_a_table_is_scaled_without_the_interventions_too():
    scenario = CASES["custom"].scenario(ef.Contacts(10).with_damping(0.5, time=0), total=1e5)
    scenario = scenario.with_parameters(beta=ef.TimeTable({0: 0.1, 20: 0.2}))
    scaled = scenario.with_reproduction_number(3, under_interventions=False)
    assert_allclose(scaled.model.tables["beta"].values, [0.05, 0.1])
    assert scaled.basic_reproduction_number() == pytest.approx(1.5)


@pytest.mark.parametrize("first_day", [0, 10])
@pytest.mark.parametrize(
    "stop",
    [
        lambda simulation: simulation.set_parameters(overall_infection_risk=0),
        lambda simulation: simulation.set_parameters(relative_infection_risk=0),
        lambda simulation: simulation.set_parameters(introduction=100),
        lambda simulation: simulation.set_contacts(ef.Contacts({"home": 0, "work": 0})),
        lambda simulation: simulation.add_damping(1),
    ],
)
def test_a_simulation_runs_on_without_transmission_and_keeps_its_factor(stop, first_day):
    simulation = seir().simulation()
    simulation.advance(first_day)
    before = simulation.state
    stop(simulation)
    simulation = pickle.loads(pickle.dumps(simulation))
    simulation.advance(first_day + 4)
    assert_allclose(simulation.state["susceptible"], before["susceptible"])
    assert_allclose(simulation.state["exposed"], before["exposed"] * np.exp(-2), rtol=1e-4)
    simulation.set_parameters(overall_infection_risk=0.1, relative_infection_risk=None, introduction=None)
    simulation.set_contacts(ef.Contacts(PLACES))
    result = simulation.result()
    assert result.malthusian_factor == pytest.approx(1.5)
    assert result.reproduction_number()[-1] == pytest.approx(1.5 * 4 * result["susceptible"][-1, 0] / 1e6)


def test_a_simulations_factor_may_be_set_and_given_back():
    simulation = seir().simulation()
    for day, (given, factor) in enumerate([(None, 1.5), (2, 2), (None, 1.5)], 1):
        simulation.advance(day)
        simulation.set_parameters(malthusian_factor=given)
        assert simulation.result().malthusian_factor == pytest.approx(factor)
    with pytest.raises(ef.InputError, match="overall_infection_risk"):
        simulation.set_parameters(overall_infection_risk=-1)


def test_match_growth_says_that_it_scales_a_new_damping_away():
    cases = pd.Series(200 * np.exp(0.02 * np.arange(40)), pd.date_range("2021-03-01", periods=40))

    def last_day(scenario, **options):
        return scenario.forecast(cases, match_growth=True, **options).observables()["reported"]["2021-04-30"]

    closed = seir(closed_from("2021-04-09"))
    with pytest.warns(ef.EpifluxWarning, match="from 10 to 4 in the two weeks up to 2021-04-09.*set until"):
        assert last_day(closed) == pytest.approx(last_day(seir()), rel=1e-4)
    with pytest.warns(ef.EpifluxWarning, match="scales some or all of the change away"):
        last_day(seir(closed_from("2021-03-30")))
    assert last_day(closed, until="2021-04-08") < last_day(seir()) / 5
    assert last_day(seir(closed_from("2021-03-20"))) == pytest.approx(last_day(seir()), rel=1e-4)
