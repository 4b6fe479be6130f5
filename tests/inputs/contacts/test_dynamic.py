import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from reference.accuracy import DEFAULT_LIMIT, peak_error
from reference.solve import solve
from small_secir import MATRIX, document, scenario

ALWAYS = {"indicator": "susceptible", "duration": 14}


def run(rule, contacts=None, **options):
    return scenario((contacts or ef.Contacts(MATRIX)).replace(dynamic_npis=rule), **options).run()


@pytest.mark.parametrize("ramp", [0, 1, 3])
def test_a_renewed_measure_leaves_no_gap(ramp):
    result = run(
        ef.DynamicNpis({1: 0.5}, delay=2, interval=5, **ALWAYS), ef.Contacts(MATRIX, damping_ramp=ramp)
    )
    halved = scenario(np.array(MATRIX) / 2).run()
    assert [tuple(measure) for measure in result.measures] == [(1, a, a + 14) for a in (0, 14, 28, 42, 56)]
    assert peak_error(result.values, halved.values) < DEFAULT_LIMIT
    assert_allclose(result.reproduction_number(), halved.reproduction_number(), rtol=1e-5)


def test_a_threshold_must_be_exceeded_strictly():
    # The scenario starts with 50 exposed in 100,000.
    def measures(threshold):
        return run(ef.DynamicNpis({threshold: 0.5}, duration=5, indicator=["exposed"]), end=0.5).measures

    assert measures(50) == ()
    assert len(measures(49.999)) == 1


def test_a_measure_and_a_scheduled_damping_of_one_slot_take_the_larger():
    result = run(ef.DynamicNpis({1: 0.2}, **ALWAYS), ef.Contacts(MATRIX).with_damping(0.5, time=0))
    assert peak_error(result.values, scenario(np.array(MATRIX) / 2).run().values) < DEFAULT_LIMIT


def test_two_thresholds_agree_with_scipy():
    strict = [{"value": 0.5}, {"value": [0.6, 0.2], "level": "schools"}]
    settings = {"duration": 10, "interval": 2, "delay": 1.5}
    thresholds = [{"value": 40, "dampings": [{"value": 0.2}]}, {"value": 150, "dampings": strict}]
    expected = solve(document(dynamic_npis={"thresholds": thresholds, **settings}))
    result = run(ef.DynamicNpis({150: [ef.Damping(**each) for each in strict], 40: 0.2}, **settings))
    assert {measure.threshold for measure in result.measures} == {40, 150}
    assert_allclose(result.measures, expected.measures)
    assert peak_error(result.values, expected.values) < DEFAULT_LIMIT


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ef.DynamicNpis({}, duration=1), "thresholds is empty"),
        (lambda: ef.DynamicNpis({5: []}, duration=1), "dampings is empty"),
        (lambda: ef.DynamicNpis({5: True}, duration=1), "True"),
        (lambda: ef.DynamicNpis({-5: 0.1}, duration=1), r"thresholds\[0\].value is -5"),
        (lambda: ef.DynamicNpis({5: 0.1}, duration=0), "duration is 0"),
        (lambda: ef.DynamicNpis({5: ef.Damping(0.1, time=3)}, duration=1), "leave the time out"),
        (lambda: run(ef.DynamicNpis({5: 0.1}, duration=1, indicator="exposd")), "did you mean 'exposed'"),
        (lambda: run(ef.DynamicNpis({5: ef.Damping(0.1, locations="bar")}, duration=1)), "location 'bar'"),
    ],
)
def test_bad_rules_are_refused(build, message):
    with pytest.raises(ef.InputError, match=message):
        build()
