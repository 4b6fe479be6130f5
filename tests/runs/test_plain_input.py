"""Plain numbers take a quick path. It must do what the general one does, or leave them to it."""

import datetime
import decimal
import types

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import epiflux as ef
from model_cases import CASES
from small_secir import GROUPS, scenario

VALUES = [
    *(0.25, 1, 0, -0.0, -1, 1.5, 10**30, 10**400, np.nan, np.inf, -np.inf, True, "1", 1j, None),
    *(np.float64(0.25), np.float32(0.1), np.int64(1), np.int32(-1), np.uint8(1), np.True_),
    *(decimal.Decimal("0.5"), datetime.timedelta(hours=12), np.timedelta64(1, "D")),
    *([0.1, 0.2], (1, 0), [np.float32(0.1), 1], [0.1, True], [0.1, np.nan], [0.1, None], [0.1, -1]),
    *([], [0.1], [0.1, 0.2, 0.3], [[0.1, 0.2]], [[0.1], [0.2]], ["1", "1"]),
    *(
        np.array([0.75, 1]).astype(kind)
        for kind in ("f8", ">f8", "f4", "f2", "g", "i8", ">i4", "u1", "?", "O")
    ),
    *(np.array(0.5), np.array([0.5]), np.eye(2), np.array([1, 2], "m8[D]"), np.array([1j, 1])),
    *(np.arange(6.0).reshape(2, 3)[::-1, 1] / 10, np.broadcast_to(0.5, 2), np.array([0.1, np.inf])),
    np.ma.array([0.1, 0.2], mask=[False, True]),
    pd.Series([0.1, 0.2], ["group 1", "group 0"]),
]


def outcome(call, *arguments):
    try:
        return call(*arguments)
    except ef.InputError as error:
        return str(error)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_parameter(case):
    model = case.scenario().model
    shared = [
        name for name in ("icu_capacity", "vaccination_gap", "introduction") if name in model.parameter_names
    ]
    for name in (case.transmission, case.latency, *shared):
        for value in VALUES:
            found = outcome(model.with_parameters, {name: value})
            expected = outcome(lambda given: model.replace(**given), {name: value})
            assert found == expected, (name, value)
            if isinstance(found, ef.Model):
                assert type(found.parameters.get(name)) is type(expected.parameters.get(name))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_state(case):
    prepared = case.scenario()

    def after(state):
        simulation = prepared.simulation()
        simulation.advance(1)
        return outcome(simulation.set_state, state), simulation.subcompartments

    for value in VALUES:
        state = {prepared.model.compartments[0]: 7, case.infectious: value}
        assert after(state) == after(types.MappingProxyType(state)), value


@pytest.mark.parametrize(
    "until",
    [3, 3.0, np.int64(3), np.float32(3), datetime.date(2021, 3, 2), "2021-03-02", datetime.timedelta(days=3)],
)
def test_a_time(until):
    simulation = scenario(start_date="2021-02-27").simulation()
    simulation.advance(until)
    assert (type(simulation.time), simulation.time) == (float, 3)


@pytest.mark.parametrize("until", [True, 10**400, 1e8, np.inf, datetime.date(2021, 3, 2)])
def test_what_is_no_time(until):
    with pytest.raises(ef.InputError, match="until is"):
        scenario().simulation().advance(until)


def test_arrays_are_copied():
    simulation, values = scenario().simulation(), np.array([2.0, 4.0])
    simulation.advance(1)
    simulation.set_parameters(time_exposed=values)
    simulation.set_state(dead=values)
    state = simulation.state
    values[:] = 9
    assert_array_equal(simulation.model.parameters["time_exposed"], [2, 4])
    assert not simulation.model.parameters["time_exposed"].flags.writeable
    simulation.advance(2)
    simulation.advance(3)
    assert_array_equal(state["dead"], [2, 4])


def test_the_state_is_a_mapping_like_any_other():
    state = scenario().simulation().state
    assert list(state) == list(dict(state)) == list(scenario().model.compartments)
    assert (len(state), "dead" in state, "total" in state, state.get("total")) == (10, True, False, None)
    assert repr(state) == repr(dict(state))
    with pytest.raises(KeyError, match="total"):
        state["total"]
    reversed_model = ef.Secir(groups=GROUPS[::-1], contacts=np.eye(2), **scenario().model.parameters)
    other = ef.Simulation(reversed_model, {})
    other.set_state(state)
    assert_array_equal(other.state["exposed"], [40, 10])
