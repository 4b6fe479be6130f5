"""One run, a run in pieces, a member of an ensemble and a saved scenario give the same numbers."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import epiflux as ef
from equivalence.scenarios import BUILT_IN, EXPECTED_WARNINGS, assert_close, cases, random_scenario
from reference.accuracy import DEFAULT_LIMIT

pytestmark = pytest.mark.filterwarnings(EXPECTED_WARNINGS)

TRANSMISSION = {"custom": "beta", "seir": "overall_infection_risk"}


def every_model(name):
    return pytest.mark.parametrize(("model", "seed"), cases(name, 1, BUILT_IN) + cases(name, 4, ["custom"]))


@every_model("pieces")
def test_a_run_in_pieces(model, seed, tmp_path):
    scenario, random = random_scenario(model, seed, tmp_path), np.random.default_rng(seed)
    # Whole days are where doses, tables and checks of thresholds fall.
    stops = [*random.uniform(scenario.start, scenario.end, 3), *random.integers(4, 60, 3), scenario.end]
    simulation = scenario.simulation(flows=True)
    for stop in sorted(stops):
        simulation.advance(stop)
        simulation.set_state(simulation.state)
        simulation.set_parameters(simulation.model.parameters)
        simulation = pickle.loads(pickle.dumps(simulation))
    found = simulation.result()
    expected = scenario.replace(times=found.times).run(flows=True)
    assert_close(found.values, expected.values)
    assert_close(found.flows.values, expected.flows.values)
    assert_close(found.reproduction_number(), expected.reproduction_number())


@every_model("member")
def test_a_member(model, seed, tmp_path):
    scenario, random = random_scenario(model, seed, tmp_path), np.random.default_rng(seed)
    name = TRANSMISSION.get(model, "transmission_probability_on_contact")
    seeded = random.choice([key for key in scenario.initial if key != "total"])
    factors = {name: random.uniform(0.7, 1.3, 5), f"initial.{seeded}": random.uniform(0.5, 1.1, 5)}
    ensemble = scenario.run_ensemble({f"scale.{key}": values for key, values in factors.items()})
    for member in (0, 4):
        transmission, people = (values[member] for values in factors.values())
        single = scenario.with_parameters({name: transmission * scenario.parameters[name]})
        single = single.replace(initial={**scenario.initial, seeded: people * scenario.initial[seeded]})
        assert_close(ensemble.values[member], single.run().values)


@every_model("saved")
def test_saved_and_loaded(model, seed, tmp_path):
    scenario = random_scenario(model, seed, tmp_path)
    copies, expected = [pickle.loads(pickle.dumps(scenario))], scenario.run()
    for ending in ("toml", "json"):
        scenario.save(tmp_path / f"saved.{ending}")
        copies.append(ef.load_scenario(tmp_path / f"saved.{ending}"))
    for copy in copies:
        assert copy == scenario
        assert_array_equal((found := copy.run()).values, expected.values)
        assert_array_equal(found.reproduction_number(), expected.reproduction_number())


@every_model("outputs")
def test_what_is_recorded_does_not_change_the_run(model, seed, tmp_path):
    scenario = random_scenario(model, seed, tmp_path)
    expected = scenario.run()
    assert_close(scenario.run(flows=True).values, expected.values)
    sparse = scenario.replace(times=scenario.times[[0, 3, -1]]).run()
    assert_close(sparse.values[1:], expected.values[[3, -1]])
    assert_close(sparse.reproduction_number(), expected.reproduction_number()[[0, 3, -1]])
    assert_close(
        expected.next_generation(scenario.times[3]).reproduction_number, sparse.reproduction_number()[1]
    )
    assert_close(scenario.replace(solver=ef.Solver()).run().values, expected.values, DEFAULT_LIMIT)
