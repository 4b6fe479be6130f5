import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import epiflux as ef
from epiflux._cli.init import template
from model_cases import CASES
from reference.accuracy import DEFAULT_LIMIT, peak_error
from reference.documents import write_document
from reference.solve import solve
from small_secir import (
    GROUPS,
    INFECTIOUS_DAYS,
    INITIAL,
    MATRIX,
    NO_PROTECTION,
    PARAMETERS,
    document,
    scenario,
)

NAIVE, PARTIAL, IMPROVED = (
    f"susceptible_{level}" for level in ("naive", "partial_immunity", "improved_immunity")
)
FIRST_DELAY, SECOND_DELAY = (f"days_until_effective_{level}_immunity" for level in ("partial", "improved"))
SEEDED = {"total": INITIAL["total"], "exposed_naive": INITIAL["exposed"]}
VACCINE = {"reduc_exposed_partial_immunity": 0.6, "reduc_exposed_improved_immunity": 0.1}


def one_group(**arguments):
    return ef.Secirvvs(contacts=10, **PARAMETERS | NO_PROTECTION | arguments)


def two_groups(**arguments):
    return ef.Secirvvs(**{"groups": GROUPS, "contacts": MATRIX} | PARAMETERS | NO_PROTECTION | arguments)


def load(folder, parameters=(), **tables):
    parameters = PARAMETERS | NO_PROTECTION | dict(parameters)
    every = {"model": "secirvvs", "initial": SEEDED, "parameters": parameters} | tables
    return ef.load_scenario(write_document(document(**every), folder / "scenario.json"))


def test_secirs_parameters_alone_warn_and_the_remedy_gives_secir():
    model = ef.Secirvvs(groups=GROUPS, contacts=MATRIX, **PARAMETERS)
    with pytest.warns(ef.EpifluxWarning, match="reduc_exposed_improved_immunity is not given.*0 for full"):
        unprotected = ef.Scenario(model, SEEDED, end=300)
    infections = unprotected.run(flows=True).flows.sum_immunity_levels()["susceptible->exposed"]
    assert infections[-1].sum() > 5 * sum(INITIAL["total"])
    result = ef.simulate(model.with_parameters(reduc_exposed_improved_immunity=0), SEEDED, end=300)
    assert_allclose(result[IMPROVED][-1], scenario(end=300).run()["recovered"][-1], rtol=1e-4)


@pytest.mark.parametrize(("doses", "people"), [([10], {}), (None, {PARTIAL: 10})])
def test_partial_immunity_without_any_factor_warns(doses, people):
    model = one_group(first_doses=doses, reduc_exposed_partial_immunity=None)
    with pytest.warns(ef.EpifluxWarning, match="a first dose protects nobody"):
        ef.Scenario(model, {"total": 100, **people}, end=1)
    for name in ("exposed", "infected_severe_critical_dead"):
        stated = model.with_parameters({f"reduc_{name}_partial_immunity": 1})
        assert ef.simulate(stated, {"total": 100, **people}, end=1)[PARTIAL][-1] == 10


def test_doses_are_people_and_not_a_rate():
    result = ef.simulate(one_group(first_doses=[10] * 50), {"total": 1000}, end=70, flows=True)
    assert_array_equal(result[PARTIAL][:, 0], np.minimum(10 * np.arange(1, 72), 500))
    assert_array_equal(result.flows[f"{NAIVE}->{PARTIAL}"], result[PARTIAL])
    # S falls, but nobody is infected.
    assert not result.flows.sum_immunity_levels()["susceptible->exposed"].any()


def test_doses_never_drive_the_susceptible_below_zero():
    with pytest.warns(ef.EpifluxWarning, match="200 first doses found nobody") as caught:
        result = ef.simulate(one_group(first_doses=[30] * 10), {"total": 100}, end=20)
    assert len(caught) == 1
    assert (result[NAIVE].min(), result[PARTIAL][-1, 0]) == (0, 100)
    assert {name: list(doses) for name, doses in result.unused_doses.items()} == {
        "first_doses": [200],
        "second_doses": [0],
    }


@pytest.mark.filterwarnings("ignore:.*doses:epiflux.EpifluxWarning")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    doses=st.dictionaries(st.integers(-12, 20), st.integers(0, 40), min_size=1),
    delays=st.tuples(*[st.integers(0, 9)] * 3),
    start=st.sampled_from([-4, -0.5, 0, 2.5, 6]),
    cumulative=st.booleans(),
)
def test_doses_follow_a_count_by_hand(doses, delays, start, cumulative):
    first_delay, second_delay, gap = delays
    totals = {day: sum(count for other, count in doses.items() if other <= day) for day in doses}
    model = one_group(
        first_doses=totals if cumulative else doses,
        cumulative=cumulative,
        **{FIRST_DELAY: first_delay, SECOND_DELAY: second_delay, "vaccination_gap": gap},
    )
    days = range(int(np.ceil(start)), 40)
    result = ef.simulate(model, {"total": 200}, start=start, times=list(days))
    people, unused = [200, 0, 0], [0, 0]
    for row, day in enumerate(days):
        for level, delay in enumerate([first_delay, gap + second_delay]):
            offered = doses.get(day - delay, 0)
            moved = min(offered, people[level])
            people[level : level + 2] = people[level] - moved, people[level + 1] + moved
            unused[level] += offered - moved
        assert [result[name][row, 0] for name in (NAIVE, PARTIAL, IMPROVED)] == people
    assert [count[0] for count in result.unused_doses.values()] == unused


def test_doses_given_before_the_start_act_once_they_take_effect():
    model = one_group(first_doses={"2021-02-24": 70}, vaccination_gap=21, **{FIRST_DELAY: 14})
    result = ef.simulate(model, {"total": 100}, start_date="2021-03-01", end=20)
    assert list(result[PARTIAL][:, 0]) == [0] * 9 + [70] * 7 + [0] * 5


@pytest.mark.parametrize(("first_day", "start"), [(-5, 0), (0, 5), (0, 4.5)])
def test_doses_that_took_effect_before_the_start_are_reported(first_day, start):
    model = one_group(first_doses={"start": first_day, "values": [10] * 8}, vaccination_gap=3)
    with pytest.warns(ef.EpifluxWarning, match="50 first doses and 20 second doses take effect before"):
        result = ef.simulate(model, {"total": 200, PARTIAL: 30}, start=start, end=30)
    assert [result[name][-1, 0] for name in (NAIVE, PARTIAL, IMPROVED)] == [140, 0, 60]


DAILY = np.array([[0, 0], [0, 0], [5, 7], [0, 0], [1, 2]])
DATES = ["2021-03-03", "2021-03-05"]


def forms_of(rows, folder):
    some = rows[[2, 4]]
    frame = pd.DataFrame(some, columns=GROUPS, index=pd.to_datetime(DATES))
    frame.to_csv(folder / "doses.csv", index_label="date")
    return [
        rows,
        rows.tolist(),
        pd.DataFrame(rows),
        frame,
        frame.iloc[::-1, ::-1].rename(columns={"0-19": "[0,20)"}).astype("Int64"),
        frame.tz_localize("Europe/Berlin"),
        frame.to_period("D"),
        frame.set_axis(DATES),
        frame.set_axis([2.0, 4.0]),
        {4: some[1], 2: dict(zip(GROUPS[::-1], some[0, ::-1], strict=True))},
        dict(zip(DATES, some, strict=True)),
        {"start": datetime.date(2021, 3, 3), "values": rows[2:]},
        folder / "doses.csv",
        str(folder / "doses.csv"),
    ]


@pytest.mark.parametrize("cumulative", [False, True])
def test_every_form_of_table_gives_the_same_doses(tmp_path, cumulative):
    for form in forms_of(DAILY.cumsum(axis=0) if cumulative else DAILY, tmp_path):
        model = two_groups(first_doses=form, cumulative=cumulative)
        built = ef.Scenario(model, {"total": 100}, start_date="2021-03-01", end=4)
        assert_array_equal(built.run()[PARTIAL], DAILY.cumsum(axis=0))
        assert pickle.loads(pickle.dumps(built)) == built
        for name in ("saved.toml", "saved.json"):
            built.save(tmp_path / name)
            assert ef.load_scenario(tmp_path / name) == built


def test_one_group_takes_a_series():
    doses = pd.Series([3, 4], index=[1, 2], name="doses")
    assert list(ef.simulate(one_group(first_doses=doses), {"total": 9}, end=3)[PARTIAL][:, 0]) == [0, 3, 7, 7]


def test_a_scenario_file_names_files_of_doses(tmp_path):
    (tmp_path / "doses.csv").write_text("day;age;first;second\n1;20+;10;0\n3;20+;25;4\n3;0-19;6;0\n")
    vaccination = {
        "cumulative": True,
        "first_doses": {"file": "doses.csv", "value": "first"},
        "second_doses": {"file": "doses.csv", "value": "second", "cumulative": False},
    }
    result = load(tmp_path, vaccination=vaccination, initial={"total": 100}, time={"end": 3}).run()
    assert result[PARTIAL].tolist() == [[0, 0], [0, 10], [0, 10], [6, 21]]
    assert result[IMPROVED][-1].tolist() == [0, 4]


def test_the_two_tables_may_begin_on_different_days():
    model = one_group(first_doses={3: 5}, second_doses={1: 2})
    result = ef.simulate(model, {"total": 20, PARTIAL: 2}, end=3)
    assert list(result[PARTIAL][:, 0]) == [2, 0, 0, 5]


def test_dose_scale_multiplies_the_doses():
    model = two_groups(first_doses=DAILY, dose_scale=[2, 0.5])
    assert ef.simulate(model, {"total": 100}, end=4)[PARTIAL][-1].tolist() == [12, 4.5]


def test_with_perfect_immunity_it_is_secir():
    result = ef.simulate(two_groups(reduc_exposed_improved_immunity=0), SEEDED, end=60)
    secir = scenario().run().sum_compartments({"susceptible": ["susceptible", "recovered"]})
    summed = result.sum_immunity_levels()
    assert summed.compartments == secir.compartments
    assert peak_error(summed.values, secir.values) < DEFAULT_LIMIT


def test_the_reproduction_number_follows_immunity():
    model = one_group(**VACCINE, reduc_time_infected_mild=0.5)
    built = ef.Scenario(model, {"total": 100, PARTIAL: 100}, end=1)
    assert built.basic_reproduction_number() == pytest.approx(0.4 * INFECTIOUS_DAYS)
    assert built.run().reproduction_number()[0] == pytest.approx(0.4 * INFECTIOUS_DAYS * 0.6 * 0.5)


def test_a_variant_may_start_on_a_date(tmp_path):
    model = two_groups(start_day_new_variant="2021-03-11", infectiousness_new_variant=2, **VACCINE)
    built = ef.Scenario(model, SEEDED, start_date="2021-03-01", end=60)
    # 11 March is the 70th day of the year.
    parameters = PARAMETERS | VACCINE | {"start_day": 60, "start_day_new_variant": 70}
    parameters["infectiousness_new_variant"] = 2
    expected = solve(document(model="secirvvs", initial=SEEDED, parameters=parameters))
    assert peak_error(built.run().values, expected.values) < DEFAULT_LIMIT
    assert built.with_parameters(start_day=0).parameters["start_day_new_variant"] == 10
    for name in ("saved.toml", "saved.json"):
        built.save(tmp_path / name)
        assert ef.load_scenario(tmp_path / name) == built


def campaign():
    contacts = ef.Contacts(MATRIX, dynamic_npis=ef.DynamicNpis({100: 0.3}, duration=9, delay=1.5))
    variant = {"start_day_new_variant": 10, "infectiousness_new_variant": 1.6}
    model = two_groups(
        contacts=contacts, first_doses=[[90, 300]] * 80, vaccination_gap=9, **VACCINE, **variant
    )
    return ef.Scenario(model, SEEDED | {PARTIAL: 4000}, end=60)


def test_a_run_in_pieces_equals_one_run():
    whole, simulation = campaign().run(flows=True), campaign().simulation(flows=True)
    for time in (0, 0.5, 1, 1, 9, 17.25, 18, 41, 60):
        simulation.advance(time)
        simulation = pickle.loads(pickle.dumps(simulation))
    pieces = simulation.result()
    kept = np.isin(pieces.times, whole.times)
    assert len(whole.measures) > 1
    assert pieces.measures == whole.measures
    assert peak_error(pieces.values[kept], whole.values) < DEFAULT_LIMIT
    assert peak_error(pieces.flows.values[kept], whole.flows.values) < DEFAULT_LIMIT


def test_a_delay_cannot_change_under_way_but_the_supply_can():
    simulation = ef.Simulation(one_group(first_doses=[10] * 20), {"total": 1000})
    simulation.advance(9)
    with pytest.raises(ef.InputError, match="given twice"):
        simulation.set_parameters({FIRST_DELAY: 5})
    simulation.set_parameters(dose_scale=0.5)
    simulation.advance(40)
    assert simulation.state[PARTIAL] == 150


def test_the_flows_account_for_every_change_from_the_given_state():
    result = campaign().run(flows=True)
    assert len(result.flows.compartments) == 45 + 2
    before = {name: result[name].copy() for name in result.compartments}
    for flow in result.flows.compartments:
        source, target = flow.split("->")
        before[source] += result.flows[flow]
        before[target] -= result.flows[flow]
    given = {NAIVE: [25_990, 65_960], PARTIAL: 4000, "exposed_naive": [10, 40]}
    for name, people in before.items():
        assert_allclose(people, np.broadcast_to(given.get(name, 0), people.shape), atol=1e-6)


def test_the_template_runs_without_a_warning(tmp_path):
    (tmp_path / "template.toml").write_text(template("secirvvs"), encoding="utf-8")
    flows = ef.load_scenario(tmp_path / "template.toml").run(flows=True).flows
    assert flows[f"{PARTIAL}->{IMPROVED}"][-1].tolist() == [500, 7500, 9000]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"first_doses": [1, 2]}, r"first_doses has the shape \(2,\).*a column for each of the 2 groups"),
        ({"first_doses": {"start": 1, "value": [[1, 1]]}}, "did you mean 'values'"),
        ({"first_doses": {pd.Period("2021-03-01", "W"): [1, 1]}}, "not one day"),
        ({"first_doses": 5}, "a row for each day"),
        ({"second_doses": [[1, -2]]}, r"second_doses\[0\]\[1\] is -2"),
        ({"first_doses": {3: 100}}, r"first_doses\[3\] is 100; it must be a number for each"),
        ({"first_doses": {1.5: [1, 1]}}, "whole number of days"),
        ({"first_doses": {"03/04/2021": [1, 1]}}, "year first"),
        ({"first_doses": {1: [1, 1], "2021-03-01": [1, 1]}}, "both dates and day numbers"),
        ({"first_doses": {0: [1, 1], 10**6: [1, 1]}}, "the limit is 100,000"),
        ({"first_doses": {0: [1, 1]}, "second_doses": {10**6: [1, 1]}}, "the limit is 100,000"),
        (
            {"first_doses": {"2021-03-01": [1, 1]}},
            "first_doses is the date 2021-03-01, but there is no start",
        ),
        ({"first_doses": {"0-19": [1], "20+": [1]}}, "give a DataFrame"),
        ({"first_doses": pd.DataFrame([[1, 1], [2, 2]], index=[4, 4])}, "the day 4 twice"),
        ({"first_doses": pd.DataFrame([[1, None]], columns=GROUPS)}, r"no value at 0 in the column '20\+'"),
        ({"first_doses": pd.DataFrame([[1, 1, 1]], columns=[*GROUPS, "pets"])}, "unknown group 'pets'"),
        ({"first_doses": pd.DataFrame([[1]], columns=["20+"])}, "no value for 0-19"),
        (
            {"first_doses": [[1, 5], [2, 4]], "cumulative": True},
            r"falls from 5 to 4 on day 1 in the group '20\+'",
        ),
        ({"first_doses": "absent.csv"}, "absent.csv"),
        ({"cumulative": "yes"}, "true or false"),
        ({"second_doses": [[1, 1]], "vaccination_gap": 3}, "one or the other"),
        ({FIRST_DELAY: 1.5}, "days_until_effective_partial_immunity is 1.5"),
        ({"start_day_new_variant": "2021-03-01"}, "no start_date"),
        (VACCINE | {"reduc_infected_symptoms_partial_immunity": 1}, "probability of symptoms"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ef.InputError, match=message):
        ef.Scenario(two_groups(**arguments), SEEDED, end=10)


def test_an_unknown_key_suggests_the_nearest(tmp_path):
    with pytest.raises(ef.InputError, match="did you mean 'first_doses'"):
        load(tmp_path, vaccination={"first_dose": [[1, 1]]})


@pytest.mark.filterwarnings("error")
def test_the_right_hand_side_warns_of_doses_only_if_there_are_any():
    for doses in (None, [[0, 0]]):
        ef.Scenario(two_groups(first_doses=doses), SEEDED, end=5).right_hand_side()
    with pytest.warns(ef.EpifluxWarning, match="leaves out the doses:"):
        ef.Scenario(two_groups(first_doses=[[0, 1]]), SEEDED, end=5).right_hand_side()


@pytest.mark.filterwarnings("error")
def test_a_variant_day_that_seems_counted_from_the_start_warns():
    for day in (60, "2021-01-30"):
        ef.Scenario(two_groups(start_day_new_variant=day), SEEDED, end=5, start_date="2021-03-01")
    with pytest.warns(ef.EpifluxWarning, match="30 days before 2021-03-01"):
        ef.Scenario(two_groups(start_day_new_variant=30), SEEDED, end=5, start_date="2021-03-01")


def test_a_restart_from_a_result_is_warned_of_that_days_doses():
    whole = ef.Scenario(two_groups(first_doses=[[10, 10]] * 9), SEEDED, end=9)
    with pytest.warns(ef.EpifluxWarning, match="use a Simulation"):
        whole.replace(initial=whole.run().at(5), start=5)


def test_a_variant_that_never_comes_is_pointed_out():
    with pytest.warns(ef.EpifluxWarning, match="give start_day_new_variant"):
        CASES["secirvvs"].scenario(infectiousness_new_variant=2)
    CASES["secirvvs"].scenario(infectiousness_new_variant=2, start_day_new_variant=30)
