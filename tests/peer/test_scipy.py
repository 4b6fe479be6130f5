"""epiflux against the independent SciPy implementation: states and flows of every built-in model."""

import numpy as np
import pytest

from places import EXAMPLES
from reference.accuracy import DEFAULT_LIMIT, TIGHT_LIMIT, peak_error
from reference.documents import read_document
from reference.generate import random_document
from reference.solve import MODELS, solve

# Random campaigns offer more doses than there are people, on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:(?i).*doses:epiflux.EpifluxWarning")

KINDS = {
    "plain": {"capacities": False, "dampings": 0},
    "damped": {"dampings": 8},
    "close dampings": {"close_dampings": True, "uneven_times": True},
    "dynamic": {"dynamic": True},
    "everything": {"dynamic": True, "close_dampings": True, "uneven_times": True, "groups": 17},
}


@pytest.fixture
def compare(run_epiflux):
    """Assert that epiflux gives the reference's solution, and return that."""

    def check(document):
        expected = solve(document, flows=True)
        expected_flows = np.stack(list(expected.flows.values()), axis=-1)
        for tolerance, limit in [(None, DEFAULT_LIMIT), (1e-10, TIGHT_LIMIT)]:
            result = run_epiflux(document, tolerance)
            np.testing.assert_allclose(result.times, expected.times, rtol=0, atol=1e-9)
            assert (tuple(result.groups), tuple(result.compartments)) == (
                expected.groups,
                expected.compartments,
            )
            assert sorted(result.flows.compartments) == sorted(expected.flows)
            assert peak_error(result.values, expected.values) <= limit
            flows = np.stack([result.flows[name] for name in expected.flows], axis=-1)
            assert peak_error(flows, expected_flows) <= limit
            assert peak_error(run_epiflux(document, tolerance, flows=False).values, expected.values) <= limit
        return expected

    return check


@pytest.mark.parametrize("repeat", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", MODELS)
def test_random_scenario(compare, model, kind, repeat):
    document = random_document(model, 10 * list(KINDS).index(kind) + repeat, days=80, **KINDS[kind])
    assert bool(compare(document).measures) == ("dynamic_npis" in document)


@pytest.mark.parametrize("model", MODELS)
def test_example(compare, model):
    compare(read_document(EXAMPLES / f"{model}.toml"))


@pytest.mark.parametrize("model", ["secir", "secirvvs", "glct"])
def test_measure_triggered_at_the_start(compare, model):
    document = random_document(model, 50, days=40, dynamic=True)
    document["initial"]["infected_symptoms_naive" if model == "secirvvs" else "infected_symptoms"] = 10
    document["dynamic_npis"]["thresholds"][0]["value"] = 0.01
    document["dynamic_npis"]["delay"] = 2
    assert compare(document).measures[0].start == 0


@pytest.mark.parametrize("model", MODELS)
def test_empty_group(compare, model):
    document = random_document(model, 51, days=40, groups=3)
    for persons in document["initial"].values():
        persons[1] = 0
    assert not compare(document).values[:, 1].any()


def test_an_empty_group_does_not_change_the_matching(run_epiflux):
    document = random_document("seir", 51, days=40, groups=1, dampings=0) | {"malthusian_matching": True}
    one = document | {"contacts": {"all": {"baseline": [[9]]}}}
    two = document | {
        "groups": ["full", "empty"],
        "contacts": {"all": {"baseline": [[9, 4], [3, 20]]}},
        "initial": {name: [*persons, 0] for name, persons in document["initial"].items()},
    }
    assert peak_error(run_epiflux(two).values[:, :1], solve(one).values) <= DEFAULT_LIMIT


@pytest.mark.parametrize("model", MODELS)
def test_one_case_in_a_billion(compare, model):
    document = random_document(model, 52, days=200, groups=1, capacities=False, dampings=0)
    seeded = next(name for name in document["initial"] if name.startswith(("exposed", "infectious")))
    document["initial"] = {"total": [1e9], seeded: [1]}
    document.pop("vaccination", None)
    document["parameters"].pop("vaccination_gap", None)
    assert compare(document).values[-1, 0, 0] < 0.999e9
