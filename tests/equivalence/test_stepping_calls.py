"""Random calls give the same bits whether their input is plain or labelled, and whatever comes between."""

import copy
import pickle
import types

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import epiflux as ef
from equivalence.seeds import seeds
from model_cases import CASES, CONTACTS

pytestmark = pytest.mark.filterwarnings("ignore:.*found nobody left")

PLACES = {"home": CONTACTS / 4, "work": 3 * CONTACTS / 4}
RULE = ef.DynamicNpis({80: ef.Damping(0.3, level=2)}, duration=5, interval=2, delay=1)


def random_scenario(case, random):
    rule = RULE if random.random() < 0.5 else None
    contacts = ef.Contacts(PLACES, dynamic_npis=rule, damping_ramp=random.choice([0.5, 1, 3]))
    contacts = contacts.with_damping(0.1, time=0).with_damping(0.2, time=12, locations="work")
    scenario = case.scenario(contacts)
    if isinstance(scenario.model, ef.Secirvvs):
        scenario = case.scenario(contacts, first_doses=[[0, 0]] + [[900, 200]] * 60)
    if isinstance(scenario.model, ef.Seir):
        contacts = contacts.replace(dampings=contacts.dampings[1:])
        scenario = scenario.replace(model=scenario.model.replace(contacts=contacts, malthusian_matching=True))
    return scenario.replace(solver=None, step=random.choice([0.5, 1, 3]))


def random_damping(random, time):
    return {
        "value": random.uniform(-0.1, 0.3, 2) if random.random() < 0.3 else random.uniform(-0.1, 0.3),
        "time": time,
        "locations": [None, "home", "work"][random.integers(3)],
        "level": [0, 0, 1, "masks"][random.integers(4)],
        "type": int(random.integers(2)),
    }


def built_anew(contacts, damping):
    return contacts.replace(dampings=[*contacts.dampings, ef.Damping(**damping)])


def change_both(case, random, plain, general):
    """One change, given to the first simulation in the quickest form and to the second in the slowest."""
    groups, now = plain.model.groups, plain.time
    kind = random.choice(["state", "whole state", "parameter", "damping", "damping", "past damping"])
    if kind == "state":
        people = plain.state[case.infectious] * random.uniform(0.5, 1.5, 2)
        plain.set_state(**{case.infectious: people})
        general.set_state({case.infectious: dict(zip(groups, people, strict=True))})
    elif kind == "whole state":
        plain.set_state(plain.state)
        general.set_state(types.MappingProxyType(dict(general.state)))
    elif kind == "parameter":
        name, value = (case.transmission, 0.05) if random.random() < 0.5 else (case.latency, 2)
        value *= random.uniform(0.8, 1.2)
        plain.set_parameters(**{name: value})
        general.set_parameters({name: np.array(value)})
    elif kind == "damping":
        damping = random_damping(random, now + random.choice([0, 0, 0.25, 4]))
        plain.add_damping(**damping)
        general.set_contacts(built_anew(general.model.contacts, damping))
    else:
        damping = random_damping(random, now * random.random())
        plain.set_contacts(plain.model.contacts.with_damping(**damping))
        general.set_contacts(built_anew(general.model.contacts, damping))


def disturbed(case, random, simulation):
    """The simulation or a copy of it, after calls that must leave no trace."""
    failing = [
        lambda: simulation.advance(simulation.time - 1),
        lambda: simulation.set_state({simulation.model.compartments[0]: 5, case.infectious: [1, -1]}),
        lambda: simulation.set_parameters({case.latency: 1, case.transmission: -1}),
        lambda: simulation.add_damping(2),
        lambda: simulation.set_contacts(
            simulation.model.contacts.with_damping(0.6, time=99, level=7).with_damping(
                0.6, time=99, level=7, type=1
            )
        ),
    ]
    with pytest.raises(ef.InputError):
        failing[random.integers(len(failing))]()
    branch = copy.copy(simulation)
    branch.set_parameters({case.transmission: 0.01})
    branch.advance(branch.time + 3)
    ways = [lambda each: each, copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
    return ways[random.integers(len(ways))](simulation)


@pytest.mark.parametrize(("name", "seed"), [(name, seed) for name in CASES for seed in seeds(name, 3)])
def test_random_calls(name, seed):
    case, random = CASES[name], np.random.default_rng(seed)
    options = {"flows": random.random() < 0.5, "subcompartments": random.random() < 0.3}
    scenario = random_scenario(case, random)
    plain, general = scenario.simulation(**options), scenario.simulation(**options)
    numbers = {}
    for _ in range(25):
        until = plain.time + random.choice([1, 1, 1, 0.3, 4])
        plain.advance(until)
        general.advance(np.array(until))
        for _ in range(random.integers(3)):
            change_both(case, random, plain, general)
        general = disturbed(case, random, general)
        assert plain.state == general.state
        numbers[until] = general.result().select(times=[until]).reproduction_number()[0]

    first, second = plain.result(), general.result()
    assert plain.model == general.model
    assert (first, first.measures, first.statistics) == (second, second.measures, second.statistics)
    assert not options["flows"] or first.flows == second.flows
    assert_array_equal(first.reproduction_number(), second.reproduction_number())
    assert_allclose(
        first.select(times=list(numbers)).reproduction_number(), list(numbers.values()), rtol=1e-12
    )


@pytest.mark.parametrize(("name", "seed"), [(name, seed) for name in CASES for seed in seeds(name, 2)])
def test_dampings_added_one_by_one_are_those_given_at_once(name, seed):
    random = np.random.default_rng(seed)
    added = random_scenario(CASES[name], random)
    for position in range(6):
        damping = random_damping(random, random.choice([5, 12, 30]))
        damping |= {"name": f"damping {position}", "type": [0, 3, "school"][random.integers(3)]}
        added = added.with_damping(**damping)
        at_once = pickle.loads(pickle.dumps(added))
        assert added == at_once
        assert added.run() == at_once.run()
    varied = {"damping 2": [0, 0.1], "dampings[0]": [0.1, 0]}
    assert_array_equal(added.run_ensemble(varied).values, at_once.run_ensemble(varied).values)
