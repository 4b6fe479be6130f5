import ast
import itertools
import pickle
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import linalg, optimize

import epiflux as ef
from epiflux import Flow, InputError, Structure
from places import EXAMPLES

DISEASE = [Flow("S", "I", "0.5 * I / N"), Flow("I", "R", 0.25)]


def scenario_of(names, flows, initial, groups=None, **roles):
    structure = Structure([*names], DISEASE + flows, infected=["I"], **roles)
    return ef.Scenario(ef.FlowModel(structure, groups=groups), initial, end=1)


def check(scenario, note, **expected):
    state = pickle.loads(pickle.dumps(scenario.disease_free_state()))
    for name, people in state.items():
        np.testing.assert_allclose(people, expected.get(name, 0), rtol=1e-9, atol=1e-9, err_msg=name)
    assert note in state.note
    assert scenario.next_generation(state=state).reproduction_number == pytest.approx(
        scenario.basic_reproduction_number()
    )


def deaths(names, rate):
    return [Flow(name, None, rate) for name in names]


def test_closed_classes_keep_their_people():
    initial = {"S": [50, 0], "V": [30, 5], "I": [1, 2], "R": [19, 0], "C": 7, "D": 3}
    flows = [Flow("I", "C", 1, remove=False), Flow("I", "D", 0.1)]
    scenario = scenario_of("SVIRCD", flows, initial, ["a", "b"], population=[*"SVIR"])
    check(scenario, "not unique", S=[70, 2], V=[30, 5])


def test_populations_that_share_only_their_dead_are_both_susceptible():
    flows = [Flow("I", "D", 0.05), Flow("R", "S", 0.01)]
    flows += [Flow("T", "J", "I / N"), Flow("J", "T", 0.2), Flow("J", "D", 0.05)]
    structure = Structure([*"SIRTJD"], DISEASE + flows, infected=[*"IJ"])
    scenario = ef.Scenario(ef.FlowModel(structure), {"S": 590, "I": 10, "T": 400}, end=1)
    check(scenario, "not unique", S=600, T=400)
    assert scenario.basic_reproduction_number() == pytest.approx(0.5 * 0.6 / 0.3)


@pytest.mark.parametrize(
    ("names", "flows", "initial", "doubtful", "remedy", "expected"),
    [
        ("RSI", [Flow("R", "I", "0.1 * I / N")], {"S": 70, "R": 30}, "R", ["R"], 2),
        ("VSIR", [Flow("V", "I", "0.1 * I / N"), Flow("R", "S", 1)], {"S": 70, "V": 30}, "S", ["R"], 1.52),
    ],
)
def test_an_order_that_goes_against_the_risks_is_pointed_out(
    names, flows, initial, doubtful, remedy, expected
):
    with pytest.warns(ef.EpifluxWarning, match=f"people in {doubtful} have had the disease") as caught:
        by_order = scenario_of(names, flows, initial).basic_reproduction_number()
    choices = [
        ast.literal_eval(each) for each in re.findall(r"post_infected=(\[.*?])", str(caught[0].message))
    ]
    numbers = [
        scenario_of(names, flows, initial, post_infected=each).basic_reproduction_number() for each in choices
    ]
    assert choices[0] == remedy
    assert numbers == pytest.approx([expected, by_order])
    first = "S" + names.replace("S", "")
    assert scenario_of(first, flows, initial).basic_reproduction_number() == pytest.approx(expected)


def test_births_and_deaths_set_the_size():
    for initial in ({"S": 10}, {"S": 1e9}, {}):
        check(
            scenario_of("SIR", [Flow(None, "S", 3), *deaths("SIR", 1e-4)], initial), "settle here", S=30_000
        )


@pytest.mark.parametrize("start", [1e-3, 10, 999, 1e6])
def test_logistic_growth_finds_the_stable_equilibrium(start):
    flows = [Flow(None, "S", "0.3 * N"), *deaths("SIR", "0.1 + 0.2 * N / 1000")]
    check(scenario_of("SIR", flows, {"S": start}), "settle here", S=1000)


@pytest.mark.parametrize(
    ("births", "note"), [(0.01, "not unique"), (0.0101, "for ever"), (0.004, "for ever")]
)
def test_a_population_that_grows_or_shrinks_keeps_its_size_and_settles_its_make_up(births, note):
    flows = [Flow(None, "S", f"{births} * N"), Flow("S", "V", 0.03), *deaths("SVIR", 0.01)]
    share = births / (births + 0.03)
    check(scenario_of("SVIR", flows, {"total": 1000, "I": 1}), note, S=1000 * share, V=1000 * (1 - share))


def test_a_class_without_births_dies_out_beside_one_with_them():
    flows = [Flow(None, "S", 5), Flow("V", "I", "0.1 * I / N"), *deaths("SVIR", 0.01)]
    with pytest.warns(ef.EpifluxWarning, match="where V is empty"):
        check(scenario_of("SVIR", flows, {"S": 1, "V": 300}), "settle here", S=500)


def test_deaths_alone_keep_the_given_size():
    check(scenario_of("SIR", deaths("SIR", 0.01), {"S": 99, "I": 1}), "for ever", S=100)


@pytest.mark.parametrize("fertility", [0.8, 1.5])
def test_a_hundred_age_classes_reach_the_stable_age_distribution(fertility):
    labels = [str(age) for age in range(100)]
    moves = [Flow(one, other, "1 / 365") for one, other in itertools.pairwise([*labels, None])]
    births = Flow(None, "0", "total(fertile * N) / 365", compartments=["S"])
    structure = Structure([*"SIR"], DISEASE, infected=["I"]) * ef.Strata(
        "age", labels, flows=[*moves, births]
    )
    fertile = np.isin(range(100), range(20, 40)) * fertility / 20
    state = ef.Scenario(ef.FlowModel(structure, fertile=fertile), {"S": 10}, end=1).disease_free_state()
    ratio = optimize.brentq(lambda x: fertile @ x ** np.arange(1, 101) - 1, 0.5, 2, xtol=1e-15)
    shares = ratio ** np.arange(100)
    np.testing.assert_allclose(state["S"], 1000 * shares / shares.sum(), rtol=1e-9)


def test_the_dead_may_pile_up_outside_the_population():
    flows = [Flow(None, "S", 5), *(Flow(name, "D", 0.01) for name in "SIR")]
    check(scenario_of("SIRD", flows, {"S": 1}, population=[*"SIR"]), "settle here", S=500)


def test_a_rumour_that_runs_out_among_the_uninfected_keeps_its_people():
    rumour = [Flow("S", "T", "2 * T / N"), Flow("T", "V", 0.4)]
    state = scenario_of("STVIR", rumour, {"S": 799, "T": 1}).disease_free_state()
    assert state["T"][0] == 0
    assert state["S"][0] + state["V"][0] == pytest.approx(800, rel=1e-9)


@pytest.mark.parametrize(
    ("births", "people"), [(20, 2000), ("0.01 * (N - D)", 500), ("0.01 * (S + I + R)", 500)]
)
def test_so_they_may_within_it_if_no_rate_counts_them(births, people):
    flows = [Flow("S", "I", "I / 1000"), Flow("I", "R", 0.24), Flow(None, "S", births)]
    structure = Structure([*"SIRD"], flows + [Flow(name, "D", 0.01) for name in "SIR"], infected=["I"])
    scenario = ef.Scenario(ef.FlowModel(structure), {"S": 500}, end=1)
    check(scenario, "", S=people)
    assert scenario.basic_reproduction_number() == pytest.approx(people / 250)


def test_larvae_are_no_counter():
    flows = [
        Flow("S", "L", 2, remove=False),
        Flow("L", "S", 0.1),
        Flow("L", None, "L / 100"),
        *deaths("SIR", 0.5),
    ]
    check(scenario_of("SIRL", flows, {"S": 1}, population=[*"SIR"]), "settle here", S=6, L=30)


def test_ageing_settles_in_proportion_to_the_years_in_each_class():
    scenario = ef.load_scenario(EXAMPLES / "seirs_by_age.toml").replace(initial={"total": [1, 4, 75]})
    people = scenario.disease_free_state()["S"]
    np.testing.assert_allclose(people / people.sum(), np.array([15, 50, 15]) / 80, rtol=1e-10)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32))
@example(7)
@example(191)
@example(30338)
@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
def test_random_linear_flows_settle_where_the_matrix_exponential_does(seed):
    random = np.random.default_rng(seed)
    names, generator, flows = "SABCD", np.zeros((5, 5)), []
    for i, j in itertools.permutations(range(5), 2):
        if random.random() < 0.3:
            rate = 10 ** random.uniform(-2, 0)
            flows.append(Flow(names[i], names[j], rate))
            generator[[j, i], i] += rate, -rate
    people = random.uniform(0, 1000, 5)
    state = scenario_of(names + "IR", flows, dict(zip(names, people, strict=True))).disease_free_state()
    expected = linalg.expm(generator * 1e6) @ people
    np.testing.assert_allclose([state[name][0] for name in names], expected, rtol=1e-7, atol=1e-7)


def test_an_equilibrium_without_susceptibles_is_pointed_out():
    scenario = scenario_of("SVIR", [Flow("S", "V", 0.01)], {"S": 100})
    with pytest.warns(ef.EpifluxWarning, match="where S is empty"):
        assert scenario.basic_reproduction_number() == 0


def test_a_fixed_number_of_doses_a_day_runs_until_nobody_is_left():
    capped, blind = ([Flow("S", "V", rate, absolute=True)] for rate in ("min(10, S)", 10))
    with pytest.warns(ef.EpifluxWarning, match="where S is empty"):
        check(scenario_of("SVIR", capped, {"S": 1000}), "not unique", V=1000)
    with pytest.raises(InputError, match="S, V do not come to rest"):
        scenario_of("SVIR", blind, {"S": 1000}).disease_free_state()


def test_a_source_of_infection_leaves_no_equilibrium_but_a_state_can_be_given():
    scenario = scenario_of("SIR", [Flow(None, "I", 2)], {"S": 100})
    with pytest.raises(InputError, match="I changes by 2 persons a day when nobody is infected"):
        scenario.basic_reproduction_number()
    assert scenario.next_generation(state={"S": 100}).reproduction_number == pytest.approx(2)


def test_everyone_alive_is_susceptible_in_a_built_in_model():
    scenario = ef.load_scenario(EXAMPLES / "secir.toml")
    scenario = scenario.replace(initial={"total": 100, "recovered": 30, "dead": 5})
    check(scenario, "Everyone alive", susceptible=95)
