"""epiflux against MEmilio's wheel on seeded random scenarios."""

import pytest

from reference.accuracy import DEFAULT_LIMIT, TIGHT_LIMIT, peak_error
from reference.generate import random_document
from reference.wheel import Wheel

pytest.importorskip("memilio.simulation")

KINDS = {
    "plain": {"capacities": False, "dampings": 0},
    "damped": {"dampings": 8},
    "sixteen groups": {"groups": 16},
    "dynamic": {"dynamic": True},
}


@pytest.mark.parametrize("repeat", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", ["secir", "secirvvs"])
def test_states_match_the_wheel(run_epiflux, model, kind, repeat):
    document = random_document(model, 10 * list(KINDS).index(kind) + repeat, for_wheel=True, **KINDS[kind])
    wheel = Wheel(document)
    expected = wheel.run(tolerance=1e-12)

    result = run_epiflux(document)
    assert tuple(result.compartments) == wheel.compartments
    assert peak_error(result.values, expected) <= DEFAULT_LIMIT
    assert peak_error(run_epiflux(document, 1e-10).values, expected) <= TIGHT_LIMIT
