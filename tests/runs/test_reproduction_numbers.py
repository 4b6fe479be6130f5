import csv
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epiflux as ef
from epiflux import Flow, InputError, Structure
from places import EXAMPLES, SHARED

CASES = SHARED / "cases"
INFECTION, RECOVERY = Flow("S", "I", "beta * I / N"), Flow("I", "R", "gamma")
MIXING = Flow("S", "I", "beta * contact(I / N)")


def scenario_of(names, flows, infected="I", initial=None, definitions=None, **values):
    structure = Structure([*names], flows, infected=[*infected], definitions=definitions)
    return ef.Scenario(ef.FlowModel(structure, **values), initial or {"total": 1000, "I": 1}, end=50)


def turnover(names):
    return [Flow(None, "S", "mu * N"), *(Flow(name, None, "mu") for name in names)]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32))
def test_closed_forms(seed):
    random = np.random.default_rng(seed)
    beta, gamma, sigma, epsilon, a, b = random.uniform(0.05, 1, 6)
    mu, phi = 10 ** random.uniform(-5, -1, 2)

    def check(expected, *arguments, **values):
        found = scenario_of(*arguments, beta=beta, gamma=gamma, **values).basic_reproduction_number()
        assert found == pytest.approx(expected, rel=1e-10)

    check(beta / gamma, "SIR", [INFECTION, RECOVERY])
    check(beta / gamma, "SIR", [Flow("S", "I", "foi"), RECOVERY], definitions={"foi": "beta * I / N"})
    check(beta / gamma, "SIR", [Flow("S", "I", "beta * S * I / (S + I + R)", absolute=True), RECOVERY])
    seir = [Flow("S", "E", "beta * I / N"), Flow("E", "I", "sigma"), RECOVERY, *turnover("SEIR")]
    check(beta * sigma / ((sigma + mu) * (gamma + mu)), "SEIR", seir, "EI", sigma=sigma, mu=mu)
    leaky = [INFECTION, RECOVERY, Flow("S", "V", "phi"), Flow("V", "I", "epsilon * beta * I / N")]
    expected = beta * (mu + epsilon * phi) / ((mu + phi) * (gamma + mu))
    check(expected, "SVIR", leaky + turnover("SVIR"), mu=mu, phi=phi, epsilon=epsilon)
    check(beta / (gamma + a), "SIR", [INFECTION, Flow("I", "R", "gamma + a / (1 + b * I)")], a=a, b=b)
    vectors = ef.load_scenario(EXAMPLES / "host_vector.toml").with_parameters(
        bites=a, to_host=b, to_vector=epsilon, mortality=sigma, recovery=gamma, vectors_per_host=1 / beta
    )
    expected = math.sqrt(a * a * b * epsilon / (beta * sigma * gamma))
    assert vectors.basic_reproduction_number() == pytest.approx(expected, rel=1e-10)


@pytest.mark.skipif(not CASES.is_dir(), reason="needs the shared cases")
def test_the_shared_cases():
    for case, value in list(csv.reader((CASES / "basic_reproduction_numbers.csv").read_text().splitlines()))[
        1:
    ]:
        scenario = ef.load_scenario(CASES / f"{case}.json")
        assert scenario.basic_reproduction_number() == pytest.approx(float(value), rel=1e-6), case
        radius = np.abs(np.linalg.eigvals(scenario.next_generation().matrix)).max()
        assert radius == pytest.approx(float(value), rel=1e-6), case


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.integers(0, 2**32))
def test_random_models_agree_with_numpy_and_grow_exactly_when_r0_exceeds_one(seed):
    random = np.random.default_rng(seed)
    stages, groups = random.integers(1, 5, 2)
    names = [f"X{k}" for k in range(stages)]
    moves = (
        random.uniform(0, 1, (stages, stages))
        * (random.random((stages, stages)) < 0.6)
        * (1 - np.eye(stages))
    )
    exits, entries, weights = random.uniform(0.05, 1, (3, stages))
    contacts = random.uniform(0, 2.2 / (stages * groups), (groups, groups))
    sizes = random.uniform(10, 1000, groups)
    shedding = " + ".join(f"{weight} * {name}" for weight, name in zip(weights, names, strict=True))
    flows = [Flow("S", name, f"{entries[k]} * contact(({shedding}) / N)") for k, name in enumerate(names)]
    flows += [Flow(name, "R", exits[k]) for k, name in enumerate(names)]
    flows += [Flow(names[i], names[j], moves[i, j]) for i, j in np.argwhere(moves)]
    labels = [f"g{k}" for k in range(groups)]
    scenario = scenario_of(["S", *names, "R"], flows, names, {"S": sizes}, groups=labels, contacts=contacts)
    infections = np.kron(np.outer(entries, weights), sizes[:, None] * contacts / sizes)
    transitions = np.kron(np.diag(exits + moves.sum(axis=1)) - moves.T, np.eye(groups))
    found = scenario.next_generation()
    np.testing.assert_allclose(found.new_infections, infections, rtol=1e-12)
    np.testing.assert_allclose(found.transitions, transitions, rtol=1e-12)
    radius = np.abs(np.linalg.eigvals(infections @ np.linalg.inv(transitions))).max()
    assert found.reproduction_number == pytest.approx(radius, rel=1e-9)
    assert (found.reproduction_number > 1) == (found.growth_rate > 0)
    vector = found.eigenvector.to_numpy()
    np.testing.assert_allclose((infections - transitions) @ vector, found.growth_rate * vector, atol=1e-12)
    assert (vector.min() >= 0, vector.sum()) == (True, pytest.approx(1))


@pytest.mark.parametrize("name", ["secir", "secirvvs", "glct", "seir", "seirs_by_age", "host_vector"])
def test_every_model_is_scaled_and_stands_still_at_one(name):
    scenario = ef.load_scenario(EXAMPLES / f"{name}.toml")
    parameter = {"seirs_by_age": "beta", "host_vector": "bites"}.get(name)
    for wanted, sign in ((0.8, -1), (1, 0), (2.5, 1)):
        found = scenario.with_reproduction_number(wanted, parameter=parameter, under_interventions=True)
        found = found.next_generation()
        assert found.reproduction_number == pytest.approx(wanted, rel=1e-11)
        assert np.sign(round(found.growth_rate, 9)) == sign


@pytest.mark.parametrize("name", ["secir", "secirvvs", "glct", "seir", "seirs_by_age"])
def test_f_follows_from_the_rate_tensor_and_the_derivative_from_the_rate_matrix(name):
    scenario = ef.load_scenario(EXAMPLES / f"{name}.toml").replace(end=30, step=1)
    result = scenario.run(subcompartments=True)
    found = result.next_generation(30)
    assert found.reproduction_number == result.reproduction_number()[-1]
    people = {
        (row, group): result[row][-1, k]
        for row in result.compartments
        for k, group in enumerate(result.groups)
    }
    infections = found.new_infections
    expected, infected = 0 * infections, set(infections.index)
    for labels, slope in found.rate_tensor.items():
        source, target, by = labels[:2], labels[2:4], labels[4:]
        if source not in infected and target in infected and by in infected:
            expected.loc[target, by] += slope * people[source]
    np.testing.assert_allclose(infections, expected, rtol=1e-10)
    rates, places = found.rate_matrix, infections.index
    linear = np.diag(rates.loc[places].sum(axis=1)) - rates.loc[places, places].T.to_numpy()
    np.testing.assert_allclose(found.transitions, linear, atol=1e-12)


@pytest.mark.parametrize(
    "force",
    ["max(I, 0)", "max(0, I)", "min(I, 2 * I)", "min(2 * I, I)", "N * (1 - exp(-I / N))", "log(1 + I)"],
)
def test_a_force_counts_by_its_slope_towards_the_first_cases(force):
    scenario = scenario_of("SIR", [Flow("S", "I", f"{force} / N"), RECOVERY], gamma=0.25)
    assert scenario.basic_reproduction_number() == pytest.approx(4)


def test_each_variant_has_its_own_number():
    scenario = example("seir")
    first, later = scenario.next_generation(), scenario.next_generation(time=200)
    numbers = {name: each.reproduction_number for name, each in later.variants.items()}
    risks = scenario.parameters
    ratio = risks["relative_infection_risk:escape"] / risks["relative_infection_risk:resident"]
    assert numbers["escape"] == pytest.approx(numbers["resident"] * np.mean(ratio))
    assert later.reproduction_number == pytest.approx(numbers["escape"])
    assert later.growth_rate == pytest.approx(later.variants["escape"].growth_rate)
    assert first.variants["escape"].reproduction_number == 0


def test_stages_that_a_group_lacks_are_left_out():
    one = ef.PhaseType.exponential(4)
    stages = ["exposed", "infected_no_symptoms", "infected_symptoms", "infected_severe", "infected_critical"]
    laws = dict.fromkeys(stages, one) | {"exposed": [one, ef.PhaseType.erlang(3, 4)]}
    model = ef.Glct(
        groups=["a", "b"], contacts=np.eye(2), stay_times=laws, transmission_probability_on_contact=0.25
    )
    found = ef.Scenario(model, {"total": 100}, end=1).next_generation()
    exposed = [label for label in found.matrix.index if label[0].startswith("exposed")]
    assert exposed == [("exposed[1]", "a"), *((f"exposed[{stage}]", "b") for stage in (1, 2, 3))]
    assert ("exposed[2]", "a") not in found.rate_matrix.index
    np.testing.assert_allclose(found.matrix.loc["exposed[1]", "exposed[1]"], 2 * np.eye(2))


def test_sir_along_a_result():
    scenario = scenario_of("SIR", [INFECTION, RECOVERY], beta=0.5, gamma=0.25)
    result = scenario.run()
    share = result["S"][:, 0] / 1000
    np.testing.assert_allclose(result.reproduction_number(), 2 * share, rtol=1e-12)
    for found in (result.next_generation(40), scenario.next_generation(state=result.at(40))):
        found = pickle.loads(pickle.dumps(found))
        assert found.doubling_time == pytest.approx(math.log(2) / (0.5 * share[40] - 0.25))
        assert found.rate_tensor.to_dict() == {("S", "all", "I", "all", "I", "all"): pytest.approx(0.0005)}
        assert found.rate_matrix.loc[("S", "all"), ("I", "all")] == pytest.approx(result["I"][40, 0] / 2000)


def test_rows_are_the_people_at_risk():
    initial = {"total": [100, 1000], "I": [0, 10]}
    options = {"groups": ["a", "b"], "contacts": [[0, 1], [0, 0]], "beta": 1, "gamma": 1}
    found = scenario_of("SIR", [MIXING, RECOVERY], initial=initial, **options).next_generation(state=initial)
    np.testing.assert_allclose(found.rate_matrix.loc["S", "I"], [[0.01, 0], [0, 0]])
    np.testing.assert_allclose(found.matrix, [[0, 0.1], [0, 0]])


def test_contacts_count_once_and_are_not_normalised():
    def number(contacts, time=0):
        scenario = scenario_of("SIR", [MIXING, RECOVERY], contacts=contacts, beta=0.05, gamma=0.25)
        return scenario.next_generation(time=time).reproduction_number

    assert (number(10), number(20)) == pytest.approx((2, 4))
    cut = ef.Contacts(7.5).with_damping(1 / 3, time=5)
    assert (number(cut), number(cut, 5)) == pytest.approx((1.5, 1))


def test_moves_between_strata_are_in_the_rate_matrix():
    rates = ef.load_scenario(EXAMPLES / "seirs_by_age.toml").next_generation().rate_matrix * 365
    np.testing.assert_allclose(rates.loc["R", "R"], [[0, 1 / 15, 0], [0, 0, 1 / 50], [0, 0, 0]])
    np.testing.assert_allclose(rates.loc["R", "outside"], np.diag([0, 0, 1 / 15]))


def test_a_table_is_scaled_as_a_whole():
    scenario = scenario_of("SIR", [INFECTION, RECOVERY], beta=ef.TimeTable({0: 0.5, 9: 0.1}), gamma=0.25)
    np.testing.assert_allclose(scenario.with_reproduction_number(3).model.tables["beta"].values, [0.75, 0.15])
    assert scenario.with_reproduction_number(4, parameter="gamma").parameters["gamma"] == pytest.approx(0.125)


SIR = scenario_of("SIR", [INFECTION, RECOVERY], beta=0.5, gamma=0.25)
LATENT = [Flow("S", "E", "I / N"), Flow("E", "I", 1), Flow("I", "R", 1)]
BACTERIA = [
    Flow("S", "I", "W"),
    Flow("I", "R", 1),
    Flow("I", "W", 1, remove=False),
    Flow("W", "W", 1, remove=False),
]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: SIR.with_parameters(gamma=0).next_generation().matrix, "nobody in 'I' ever leaves"),
        (lambda: scenario_of("SEIR", LATENT).basic_reproduction_number(), "^E can give rise to infections"),
        (
            lambda: scenario_of(
                "SIR", [INFECTION, RECOVERY, Flow("R", "I", 0.1)], beta=1, gamma=1
            ).basic_reproduction_number(),
            "^R can give rise to infections",
        ),
        (lambda: scenario_of("SIRW", BACTERIA, "IW").basic_reproduction_number(), "'W'"),
        (lambda: scenario_of("SEIR", LATENT, "").next_generation().growth_rate, "no infected compartments"),
        (lambda: SIR.next_generation(state={"s": 1}), "state: unknown compartment 's'"),
        (lambda: SIR.next_generation(time=-1), "before the start"),
        (lambda: SIR.run().next_generation(0.5), "not an output time"),
        (lambda: SIR.with_reproduction_number(0), "greater than 0"),
        (lambda: SIR.with_reproduction_number(2, parameter="bta"), "did you mean 'beta'"),
        (lambda: SIR.with_parameters(beta=0).with_reproduction_number(2), "it is 0 now"),
        (lambda: example("host_vector").with_reproduction_number(2), "use bites, to_host, to_vector"),
        (
            lambda: example("secir").with_reproduction_number(500),
            "transmission_probability_on_contact.*0 to 1",
        ),
        (lambda: example("secir").with_reproduction_number(3, parameter="icu_capacity"), "search ended"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def example(name):
    return ef.load_scenario(EXAMPLES / f"{name}.toml")
