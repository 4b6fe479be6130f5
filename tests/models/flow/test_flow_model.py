import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import epiflux as ef
from epiflux import Flow, FlowModel, InputError, Strata, Structure
from places import EXAMPLES
from reference.secir_as_flows import as_flow_model

TIGHT = ef.Solver(rel_tol=1e-10, abs_tol=1e-10)


def sir(force="beta * I / N"):
    return Structure(["S", "I", "R"], [Flow("S", "I", force), Flow("I", "R", "gamma")], infected=["I"])


SIR, MIXED = sir(), sir("beta * contact(I / N)")
START = {"total": 1000, "I": 1}
AGE = Strata("age", ["young", "old"], mixing=[[2, 1], [0.5, 1]])
PLACE = Strata("place", ["city", "town", "farm"])


def test_sir_has_its_final_size_and_flows():
    result = ef.simulate(FlowModel(SIR, beta=0.5, gamma=0.25), START, end=400, flows=True, solver=TIGHT)
    left = optimize.brentq(lambda s: np.log(s / 999) + 2 * (1000 - s) / 1000, 1, 500)
    assert result["S"][-1, 0] == pytest.approx(left, rel=1e-8)
    assert result.flows.compartments == ("S->I", "I->R")
    np.testing.assert_allclose(result.flows["S->I"], 999 - result["S"], atol=1e-9)


def test_secir_as_flows_is_the_built_in_model():
    secir = ef.load_scenario(EXAMPLES / "secir.toml").replace(solver=TIGHT)
    custom = as_flow_model(secir)
    expected, found = secir.run(flows=True), custom.run(flows=True)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-6, atol=1e-4)
    for name in expected.flows.compartments:
        np.testing.assert_allclose(found.flows[name], expected.flows[name], rtol=1e-6, atol=1e-4)
    np.testing.assert_allclose(found.reproduction_number(), expected.reproduction_number(), rtol=1e-6)
    assert custom.basic_reproduction_number() == pytest.approx(secir.basic_reproduction_number(), rel=1e-12)


def test_every_kind_of_flow_and_function_agrees_with_scipy():
    flows = [
        Flow(None, "A", "3 + sin(t) * cos(2 * t)"),
        Flow("A", "B", "lambda * sqrt(B + 1) / log(N + 2)"),
        Flow("A", "B", "min(A, 0.5)", absolute=True),
        Flow("B", None, "exp(-t / 9) + (A / total(N)) ** 1.5"),
        Flow("B", "C", "max(0.1, contact(A) / 100)", remove=False),
    ]
    rates, contacts = np.array([0.1, 0.3]), np.array([[1, 2], [0, 3]])
    model = FlowModel(
        Structure([*"ABC"], flows), groups=["x", "y"], contacts=contacts, parameters={"lambda": rates}
    )

    def change(t, y):
        a, b, _ = y.reshape(3, 2)
        onward = rates * np.sqrt(b + 1) / np.log(a + b + 2) * a + np.minimum(a, 0.5)
        deaths = (np.exp(-t / 9) + (a / (a + b).sum()) ** 1.5) * b
        counted = np.maximum(0.1, contacts @ a / 100) * b
        return np.concatenate([3 + np.sin(t) * np.cos(2 * t) - onward, onward - deaths, counted])

    expected = integrate.solve_ivp(change, (0, 20), [50, 9, 0, 0, 0, 0], rtol=1e-11, atol=1e-11).y[:, -1]
    result = ef.simulate(model, {"A": [50, 9]}, end=20, solver=TIGHT, flows=True)
    np.testing.assert_allclose(result.values[-1].T.ravel(), expected, rtol=1e-7)
    assert result.flows.compartments == ("outside->A", "A->B", "B->outside", "B->C")


def test_euler_is_discrete_time():
    result = ef.simulate(
        FlowModel(SIR, beta=0.5, gamma=0.25), START, end=30, solver=ef.Solver(method="euler", dt=1)
    )
    s, i = 999, 1
    for _ in range(30):
        s, i = s - 0.5 * s * i / 1000, i + 0.5 * s * i / 1000 - 0.25 * i
    np.testing.assert_allclose(result.values[-1, 0, :2], [s, i], rtol=1e-12)


def test_a_stay_time_has_its_distribution():
    structure = Structure(["I", "R"], [Flow("I", "R", stay_time=ef.PhaseType.erlang(3, 6))])
    initial = {"subcompartments": {"I": [1, 0, 0]}}
    result = ef.simulate(FlowModel(structure), initial, end=20, solver=TIGHT, flows=True)
    np.testing.assert_allclose(
        result.flows["I->R"][:, 0], stats.gamma(3, scale=2).cdf(result.times), atol=1e-8
    )


def test_an_empty_group_changes_nothing():
    one = ef.simulate(FlowModel(MIXED, beta=0.5, gamma=0.25), START, end=50, solver=TIGHT)
    model = FlowModel(MIXED, groups=["a", "b"], contacts=np.ones((2, 2)), beta=0.5, gamma=0.25)
    two = ef.simulate(model, {"total": [1000, 0], "I": [1, 0]}, end=50, solver=TIGHT)
    np.testing.assert_allclose(two.values[:, :1], one.values, rtol=1e-7)
    np.testing.assert_allclose(two.reproduction_number(), one.reproduction_number(), rtol=1e-7)
    assert not two.values[:, 1].any()


def test_total_counts_the_population_only():
    scenario = ef.load_scenario(EXAMPLES / "host_vector.toml")
    assert scenario.run().values[0, 0].tolist() == [9990, 10, 20000, 0]


def test_births_that_remove_nobody_need_the_population_and_then_are_births():
    deaths = [Flow(name, None, 0.01) for name in "SIR"]
    flows = [*SIR.flows, *deaths, *(Flow(name, "S", 0.01, remove=False) for name in "SIR")]
    with pytest.raises(InputError, match="S is the target of a flow with remove = false"):
        FlowModel(Structure([*"SIR"], flows), beta=0.5, gamma=0.25)
    stated = Structure([*"SIR"], flows, population=[*"SIR"])
    plain = Structure([*"SIR"], [*SIR.flows, *deaths, Flow(None, "S", "0.01 * N")])
    found, expected = (
        ef.simulate(FlowModel(each, beta=0.5, gamma=0.25), START, end=99) for each in (stated, plain)
    )
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-9)


def test_a_nested_product_is_its_places_side_by_side():
    beta = ef.TimeTable({0: {"old": 0.3, "young": 0.2}, 20: 0.1})
    gamma = {"farm": 0.3, "city": 0.1, "town": 0.2}
    result = ef.simulate(FlowModel(MIXED * AGE * PLACE, beta=beta, gamma=gamma), START, end=60, solver=TIGHT)
    for place, rate in gamma.items():
        alone = ef.simulate(FlowModel(MIXED * AGE, beta=beta, gamma=rate), START, end=60, solver=TIGHT)
        np.testing.assert_allclose(result.select(strata={"place": place}).values, alone.values, rtol=1e-7)


def test_a_product_is_saved_pickled_and_follows_new_mixing(tmp_path):
    contacts = ef.Contacts().with_damping(0.5, time=10)
    model = FlowModel(MIXED * AGE * PLACE, contacts=contacts, beta={"old": 0.3, "young": 0.2}, gamma=0.2)
    scenario = ef.Scenario(model, START, end=30)
    scenario.save(tmp_path / "s.toml")
    for copy in (ef.load_scenario(tmp_path / "s.toml"), pickle.loads(pickle.dumps(scenario))):
        assert copy == scenario
        assert copy.run() == scenario.run()
    doubled = model.replace(structure=MIXED * Strata("age", AGE.labels, mixing=2 * AGE.mixing) * PLACE)
    np.testing.assert_allclose(
        scenario.replace(model=doubled).contact_matrix(20), np.kron(AGE.mixing, np.eye(3))
    )


def test_stepping_takes_up_a_changed_parameter():
    scenario = ef.Scenario(FlowModel(SIR, beta=0.5, gamma=0.25), START, end=40, solver=TIGHT)
    simulation = scenario.simulation()
    simulation.advance(20)
    simulation.set_parameters(beta=0.1)
    simulation.advance(40)
    expected = scenario.with_parameters(beta=ef.TimeTable({0: 0.5, 20: 0.1})).run()
    np.testing.assert_allclose(simulation.result().values, expected.values, rtol=1e-7)
    later = simulation.result().next_generation(30)
    assert later.reproduction_number == pytest.approx(0.4 * expected["S"][30, 0] / 1000)


@pytest.mark.parametrize(("first", "then"), [(0.5, ef.TimeTable({0: 0.1})), (ef.TimeTable({0: 0.5}), 0.1)])
def test_between_steps_a_table_stays_a_table(first, then):
    scenario = ef.Scenario(
        FlowModel(SIR, beta=first, gamma=ef.TimeTable({0: 0.25})), START, end=40, solver=TIGHT
    )
    simulation = scenario.simulation()
    simulation.advance(20)
    with pytest.raises(InputError, match="beta cannot change between numbers and a TimeTable"):
        simulation.set_parameters(beta=then)
    simulation.set_parameters(gamma=ef.TimeTable({0: 0.4}))
    simulation.advance(40)
    expected = scenario.with_parameters(gamma=ef.TimeTable({0: 0.25, 20: 0.4})).run()
    np.testing.assert_allclose(simulation.result().values, expected.values, rtol=1e-7)


def test_a_dynamic_intervention_acts_on_r():
    rule = ef.DynamicNpis({50: [ef.Damping(0.5)]}, duration=500, base_value=1000)
    model = FlowModel(MIXED, contacts=ef.Contacts(dynamic_npis=rule), beta=0.5, gamma=0.25)
    result = ef.simulate(model, START, end=60)
    assert result.measures[0].start == np.argmax(result["I"][:, 0] > 50)
    assert result.reproduction_number()[-1] == pytest.approx(result["S"][-1, 0] / 1000)
    assert result.next_generation(60).growth_rate == pytest.approx(0.25 * result["S"][-1, 0] / 1000 - 0.25)


def test_members_of_an_ensemble_are_single_runs():
    scenario = ef.load_scenario(EXAMPLES / "seirs_by_age.toml").replace(end=4000, solver=TIGHT)
    betas = np.linspace(0.03, 0.04, 11)
    ensemble = scenario.run_ensemble({"beta": betas})
    for member in (0, 10):
        expected = scenario.with_parameters(beta=betas[member]).run()
        np.testing.assert_allclose(ensemble.values[member], expected.values, rtol=1e-6, atol=1e-3)


def run(structure, **values):
    return ef.simulate(FlowModel(structure, **values), START, end=1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FlowModel(["S"]), "must be a Structure"),
        (lambda: run(SIR, beta=1), "unknown name 'gamma'"),
        (lambda: run(sir("bta * I"), beta=1, gamma=1), "did you mean 'beta'"),
        (lambda: run(SIR, beta=1, gamma=1, gama=2), "no rate or definition uses gama.*did you mean 'gamma'"),
        (lambda: run(SIR, beta=1, gamma=1, parameters={"beta": 2}), "give it once"),
        (lambda: run(SIR, beta=np.inf, gamma=1), "parameters.beta is inf"),
        (lambda: run(SIR, beta=1, gamma=-1), r"I->R \(gamma = -1\) has the rate -1"),
        (lambda: run(sir("(1 - p) * I"), p=[0.5, 1.2], gamma=1, groups=["a", "b"]), "S->I .p = 1.2.*'b'"),
        (lambda: run(SIR, beta=1, gamma=ef.TimeTable({0: 1, 0.5: -2})), "rate -2 on day 0.5"),
        (lambda: run(SIR, beta=1, gamma=1, contacts=10), "no rate uses contact"),
        (lambda: run(SIR * AGE, beta=1, gamma=1), "no rate uses contact"),
        (lambda: run(SIR, beta=1, gamma=1, contacts=ef.Contacts().with_damping(1, time=3)), "no rate uses"),
        (lambda: run(MIXED * AGE, beta=1, gamma=1, contacts=np.eye(2)), "only one"),
        (lambda: run(MIXED * AGE, beta=1, gamma=1, groups=["a", "b"]), "the strata make the groups"),
        (lambda: run(MIXED * AGE * PLACE, beta={"old": 1}, gamma=1), "no value for young"),
        (lambda: run(Structure(["W"], population=[]) + SIR, beta=1, gamma=1), "W is not in N"),
        (lambda: Structure(["outside"]), "choose another name"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
