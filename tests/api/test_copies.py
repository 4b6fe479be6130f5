"""Scenarios and models derived from others are those that one would have built from scratch."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from model_cases import CASES
from small_secir import GROUPS, INFECTIOUS_DAYS, INITIAL, MATRIX, PARAMETERS, scenario, two_groups


@pytest.fixture(params=list(CASES))
def case(request):
    return CASES[request.param]


def test_new_parameters_give_the_scenario_that_the_constructors_give(case):
    original = case.eventful()
    before = original.run()
    changes = {case.transmission: 0.025, case.latency: 2}
    changed = original.with_parameters(changes)
    rebuilt = original.replace(model=original.model.replace(**changes))
    assert changed == rebuilt == pickle.loads(pickle.dumps(changed))
    assert changed.run() == rebuilt.run() != before
    assert changed.basic_reproduction_number() == pytest.approx(original.basic_reproduction_number() / 2)
    assert original.run() == before


@pytest.mark.parametrize("value", [-1, np.nan, "3", [1, 2, 3]])
def test_new_parameters_are_checked(case, value):
    with pytest.raises(ef.InputError, match=case.latency):
        case.scenario().with_parameters({case.latency: value})


def test_new_parameters_are_checked_together_with_the_old():
    with pytest.raises(ef.InputError, match=r"critical_per_severe \+ deaths_per_severe"):
        scenario().with_parameters(deaths_per_severe=0.8)


def test_parameters_may_be_a_row_of_a_table():
    row = pd.DataFrame({"time_exposed": [4.0], "seasonality": [0.1]}).iloc[0]
    assert scenario().with_parameters(row).model == two_groups(time_exposed=4, seasonality=0.1)


def test_a_scenario_takes_a_damping():
    damped = scenario(start_date="2021-01-01").with_damping(0.3, time="2021-01-11", name="masks")
    damped = damped.with_damping(0.5, time=20, level=1, locations="all")
    for time, left in {9: 1, 10: 0.7, 20: 0.35}.items():
        assert_allclose(damped.contact_matrix(time), left * np.array(MATRIX))
    assert damped.model.contacts.dampings[0].name == "masks"


def test_no_group_gets_the_values_of_another():
    with pytest.raises(ef.InputError, match=r"'20\+' would get the values of '0-19'"):
        two_groups().replace(groups=GROUPS[::-1])
    with pytest.raises(ef.InputError, match="build new Contacts"):
        two_groups(two_groups().contacts.with_damping(0.5, time=3), GROUPS[::-1])
    turned = two_groups(np.flip(MATRIX), GROUPS[::-1])
    with pytest.raises(ef.InputError, match="give initial too"):
        scenario().replace(model=turned)
    labelled = {name: dict(zip(GROUPS, people, strict=True)) for name, people in INITIAL.items()}
    result = scenario().replace(model=turned, initial=labelled).run()
    assert_allclose(result.select(groups=GROUPS).values, scenario().run().values, rtol=1e-9)


def test_groups_may_be_renamed():
    renamed = scenario().replace(model=two_groups().replace(groups=["young", "old"]))
    assert renamed.run().groups == ("young", "old")
    expected = 0.04 * INFECTIOUS_DAYS * max(np.linalg.eigvals(MATRIX))
    assert renamed.basic_reproduction_number() == pytest.approx(expected)


def test_a_run_goes_on_from_a_state_by_subcompartment(case):
    whole = case.scenario()
    state = whole.run(subcompartments=True).at(20)
    rest = whole.replace(initial=state, start=20).run()
    assert_allclose(rest.values, whole.run().select(start=20).values, rtol=1e-7, atol=1e-6)


def test_named_stages_follow_each_groups_own_law():
    case = CASES["glct"].scenario()
    laws = [ef.PhaseType.erlang(2, mean=3), ef.PhaseType.erlang(3, mean=3)]
    model = case.model.replace(stay_times={**case.model.stay_times, "exposed": laws})
    placed = ef.Simulation(model, {"total": 100, "exposed[2]": 5, "exposed[3]": [0, 7]})
    assert [each.tolist() for each in placed.subcompartments["exposed"]] == [[0, 5], [0, 5, 7]]
    with pytest.raises(ef.InputError, match="only some stages"):
        placed.set_state({"exposed[1]": 1})
    with pytest.raises(ef.InputError, match="'group 0' lacks"):
        ef.Simulation(model, {"total": 100, "exposed[3]": 7})
    with pytest.raises(ef.InputError, match=r"both exposed and exposed\[1\]"):
        ef.Simulation(model, {"total": 100, "exposed": 1, "exposed[1]": 7})


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda: scenario().replace(initial=scenario().run()), r"result\.at"),
        (lambda: two_groups("home.csv"), "read_contact_matrix"),
        (lambda: two_groups(groups=None), "name the 2 groups"),
        (lambda: ef.Secir(contacts=10, parameters=PARAMETERS), r"\*\*parameters"),
        (lambda: two_groups().replace(time_exposd=1), "did you mean 'time_exposed'"),
        (lambda: scenario().right_hand_side()("2021-03-01", np.zeros(20)), "must be numbers"),
    ],
)
def test_a_mistake_is_told_its_remedy(mistake, remedy):
    with pytest.raises(ef.InputError, match=remedy):
        mistake()
