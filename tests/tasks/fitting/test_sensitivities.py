import pickle
from pathlib import Path

import numpy as np
import pytest

import epiflux as ef
import small_secir
from epiflux._documents.reading import read_document
from epiflux._runs.variables import Variables
from places import EXAMPLES
from reference.generate import random_document

TIGHT = ef.Solver(rel_tol=1e-12, abs_tol=1e-10)


def everything(result):
    return np.concatenate([result.values, result.flows.values], axis=2)


def assert_agrees(scenario, names, *, limit=1e-5):
    """Against central differences of scenarios built anew, relative to each derivative's largest value."""
    exact = scenario.sensitivities(names, flows=True)
    scenario = scenario.replace(solver=TIGHT)
    # What the solver's error leaves of a difference.
    blur = 1e-9 * everything(scenario.run(flows=True)).max()
    errors = {}
    for name in names:
        variables = Variables(scenario._prepared, [name])
        value = variables.variables[0].current
        size = abs(value) or 1
        above, below = (
            everything(variables.scenario_at([value + sign * 1e-5 * size]).public().run(flows=True))
            for sign in (1, -1)
        )
        expected = (above - below) / (2e-5 * size)
        errors[name] = (np.abs(everything(exact[name]) - expected).max() - blur / size) / (
            np.abs(expected).max() or 1
        )
    assert {name: error for name, error in errors.items() if not error < limit} == {}
    return exact


def inner_names(scenario):
    """Every input that can move both ways: scaled as a whole, and replaced in the last group."""
    inputs = [
        *(each.name for each in scenario._prepared.core_model.parameters if each.differentiable),
        *(f"initial.{name}" for name in scenario.initial if name != "subcompartments"),
        *(f"initial.{name}" for name in scenario.initial.get("subcompartments", ())),
        *(f"dampings[{at}]" for at in range(len(scenario.model.contacts.dampings))),
    ]
    for key in inputs:
        for name in (f"scale.{key}", f"{key}[{scenario.model.groups[-1]}]", key):
            try:
                (variable,) = Variables(scenario._prepared, [name]).variables
            except ef.InputError:
                continue
            value, (low, high, *_) = variable.current, variable.domain
            if value is not None and low < value - 1e-4 * abs(value) and value + 1e-4 * abs(value) < high:
                yield name
                if name != f"scale.{key}":
                    break


def generated(model, seed, **options):
    return read_document(random_document(model, seed, days=60, **options), Path(), ef.Scenario).scenario


@pytest.mark.filterwarnings("ignore:.*doses", "ignore:.*the new variant never comes")
@pytest.mark.parametrize("model", ["secir", "secirvvs", "glct", "seir"])
@pytest.mark.parametrize("seed", [0, 1])
def test_every_input_of_random_scenarios(model, seed):
    scenario = generated(model, seed, groups=2 + seed, close_dampings=bool(seed), uneven_times=bool(seed))
    names = list(inner_names(scenario))
    assert len(names) > 12
    exact = assert_agrees(scenario, names)
    assert sum(np.abs(each.values).max() > 0 for each in exact.values()) > 0.6 * len(names)


@pytest.mark.parametrize("example", ["sir", "seirs_by_age", "host_vector", "fit", "seir"])
def test_every_input_of_examples(example):
    scenario = ef.load_scenario(EXAMPLES / f"{example}.toml")
    scenario = scenario.replace(end=min(scenario.end, 80))
    assert_agrees(scenario, list(inner_names(scenario)))


@pytest.mark.parametrize("value", [0.4, 0, [0.2, 0.5], [0, 0], [[0.1, 0.5], [0.3, -0.2]]])
@pytest.mark.parametrize("ramp", [0, 1, 6])
def test_dampings_of_each_shape_through_ramps(value, ramp):
    dampings = [
        ef.Damping(value, time=20, name="cut"),
        ef.Damping(0.1, time=23),
        ef.Damping(0.3, time=21, level=1),
    ]
    scenario = small_secir.scenario(ef.Contacts(small_secir.MATRIX, dampings=dampings, damping_ramp=ramp))
    name = ["cut", "cut[20+]", "scale.cut"][np.ndim(value)]
    assert assert_agrees(scenario, [name, "dampings[1]", "dampings[2]"])[name]["recovered"][-1].sum() < -1


def test_capacities_that_bind():
    scenario = small_secir.scenario(end=150).with_parameters(
        icu_capacity=100, test_and_trace_capacity=300, risk_of_infection_from_symptomatic=0.5,
        max_risk_of_infection_from_symptomatic=0.9,
    )  # fmt: skip
    names = ["icu_capacity", "test_and_trace_capacity", "transmission_probability_on_contact"]
    exact = assert_agrees(scenario, names)
    assert all(abs(exact[name]["dead"][-1].sum()) > 1e-3 for name in names)


def test_a_parameter_that_follows_another_moves_with_it():
    scenario = small_secir.scenario(end=100).with_parameters(
        test_and_trace_capacity=50, risk_of_infection_from_symptomatic=0.7
    )
    leader, follower = "risk_of_infection_from_symptomatic", "max_risk_of_infection_from_symptomatic"
    together = assert_agrees(scenario, [leader, follower])[leader].values
    apart = assert_agrees(scenario.with_parameters({follower: 0.7}), [leader, follower])
    assert np.abs(apart[follower].values).max() > 1000
    np.testing.assert_allclose(apart[leader].values + apart[follower].values, together, rtol=1e-6, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*the next wave grows from that fraction of a person")
def test_the_malthusian_factor_is_matched_anew():
    document = random_document("seir", 3, groups=3, days=60) | {"malthusian_matching": True}
    document["stages"] = {"exposed": 3, "infectious": 3, "recovered": document["stages"]["recovered"]}
    document["parameters"] = {"time_exposed": 2.5, "time_infectious": 4, "overall_infection_risk": 0.04}
    document["initial"].pop("subcompartments", None)
    scenario = read_document(document, Path(), ef.Scenario).scenario
    factor = scenario.run().malthusian_factor
    assert abs(factor - 1) > 0.01
    matched = assert_agrees(scenario, [*document["parameters"], "malthusian_factor", "scale.initial.total"])
    held = scenario.with_parameters(malthusian_factor=factor).sensitivities("time_exposed")
    assert not np.allclose(held["time_exposed"].values, matched["time_exposed"].values, rtol=0.01, atol=1)


def test_doses_count_until_they_run_out():
    model = ef.Secirvvs(contacts=10, first_doses=[[30]] * 10, **small_secir.PARAMETERS,
                        days_until_effective_partial_immunity=0, vaccination_gap=100,
                        **small_secir.NO_PROTECTION)  # fmt: skip
    scenario = ef.Scenario(model, {"total": 100}, end=6)
    exact = scenario.sensitivities(["dose_scale", "initial.total"])
    assert exact["dose_scale"]["susceptible_partial_immunity"][:, 0].tolist() == [30, 60, 90, 0, 0, 0, 0]
    assert exact["initial.total"]["susceptible_partial_immunity"][:, 0].tolist() == [0, 0, 0, 1, 1, 1, 1]
    with pytest.raises(ef.InputError, match="no derivative by vaccination_gap"):
        scenario.sensitivities("vaccination_gap")


def test_decay_has_its_closed_form():
    structure = ef.Structure(["I", "R"], [ef.Flow("I", "R", "gamma")], infected=["I"])
    scenario = ef.Scenario(ef.FlowModel(structure, gamma=0.3), {"I": 50}, end=20)
    exact, times = (
        scenario.sensitivities(["gamma", "scale.gamma", "initial.I", "initial.R"], flows=True),
        scenario.times,
    )
    expected = -50 * times * np.exp(-0.3 * times)
    np.testing.assert_allclose(exact["gamma"]["I"][:, 0], expected, atol=2e-4)
    np.testing.assert_allclose(exact["scale.gamma"]["I"][:, 0], 0.3 * expected, atol=2e-4)
    np.testing.assert_allclose(exact["gamma"].incidence()["I->R"][:, 0], -np.diff(expected), atol=2e-4)
    np.testing.assert_allclose(exact["initial.I"]["I"][:, 0], np.exp(-0.3 * times), atol=1e-5)
    assert (exact["initial.R"]["R"] == 1).all()
    assert pickle.loads(pickle.dumps(exact["gamma"])) == exact["gamma"]


def test_an_empty_compartment_has_a_derivative():
    scenario = small_secir.scenario(end=30).replace(initial={"total": 1e6})
    exact = scenario.sensitivities("initial.exposed")["initial.exposed"]["recovered"]
    seeded = scenario.replace(
        initial={"total": 1e6, "exposed": 1e-3}, solver=ef.Solver(rel_tol=1e-10, abs_tol=1e-14)
    )
    np.testing.assert_allclose(exact, seeded.run()["recovered"] / 1e-3, rtol=1e-5, atol=1e-5)


def test_thresholds_hold_their_times_and_say_so():
    rule = ef.DynamicNpis({300: ef.Damping(0.6, name="measure")}, duration=14)
    scenario = small_secir.scenario(ef.Contacts(small_secir.MATRIX, dynamic_npis=rule))
    with pytest.warns(ef.EpifluxWarning, match="hold their times fixed"):
        exact = assert_agrees(scenario, ["measure", "time_exposed"])
    assert exact["measure"]["recovered"][-1].sum() < -1


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "must have from 1 to"),
        (["time_exposd"], "did you mean 'time_exposed'"),
        (["time_exposed"] * 2, "twice"),
        (3, "list of names"),
    ],
)
def test_bad_names(names, message):
    with pytest.raises(ef.InputError, match=message):
        small_secir.scenario().sensitivities(names)
