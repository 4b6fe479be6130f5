import copy
import datetime
import itertools
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import epiflux as ef
from reference.accuracy import DEFAULT_LIMIT, peak_error
from small_secir import (
    INFECTIOUS_DAYS,
    INITIAL,
    MATRIX,
    NO_PROTECTION,
    PARAMETERS,
    one_group,
    scenario,
    two_groups,
)

RULE = ef.DynamicNpis({60: ef.Damping(0.6, level=1)}, duration=9, interval=2, delay=1)
BUSY = ef.Contacts(MATRIX, dynamic_npis=RULE).with_damping(0.1, time=20)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(0, 60).map(float) | st.floats(0, 60), max_size=8))
def test_pieces_give_the_single_run(stops):
    whole, simulation = scenario(BUSY).run(flows=True), scenario(BUSY).simulation(flows=True)
    for stop in [*sorted(stops), 60]:
        simulation.advance(stop)
        assert simulation.time == stop
    result = simulation.result().select(times=whole.times)
    assert len(whole.measures) > 1
    assert result.measures == whole.measures
    assert peak_error(result.values, whole.values) < DEFAULT_LIMIT
    assert peak_error(result.flows.values, whole.flows.values) < DEFAULT_LIMIT
    assert_allclose(result.reproduction_number(), whole.reproduction_number(), rtol=1e-5)


def test_the_result_has_the_grid_and_the_stops():
    simulation = ef.Simulation(two_groups(), INITIAL, start=1, step=2, start_date="2021-03-01")
    assert simulation.result().times.tolist() == [1]
    simulation.advance(4)
    simulation.advance("2021-03-09")
    assert simulation.result().times.tolist() == [1, 3, 4, 5, 7, 8]
    assert simulation.date == datetime.date(2021, 3, 9)
    listed = scenario(times=[2, 5]).simulation()
    listed.advance(70)
    assert listed.result().times.tolist() == [0, 2, 5, 70]


@pytest.mark.parametrize("branch", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_made_mid_run_goes_on_alike_and_apart(branch):
    simulation = scenario(BUSY).simulation(flows=True)
    simulation.advance(25.5)
    simulation.set_parameters(time_exposed=2)
    simulation.set_state(recovered=500)
    other = branch(simulation)
    other.advance(60)
    assert simulation.result().times[-1] == 25.5
    simulation.advance(60)
    first, second = simulation.result(), pickle.loads(pickle.dumps(other.result()))
    assert (first, first.flows, first.measures) == (second, second.flows, second.measures)
    assert first.statistics == second.statistics
    assert_array_equal(first.reproduction_number(), second.reproduction_number())


def test_a_changed_parameter_acts_from_then_on():
    simulation = ef.Simulation(one_group(0), {"exposed": 1000})
    simulation.advance(3)
    simulation.set_parameters(time_exposed=1)
    simulation.advance(5)
    assert_allclose(simulation.result()["exposed"][[3, 5], 0], 1000 * np.exp([-1, -3]), rtol=2e-5)
    assert simulation.model.parameters["time_exposed"] == 1


def test_a_default_follows_the_parameter_that_changed():
    model = two_groups(test_and_trace_capacity=1, risk_of_infection_from_symptomatic=0.9)
    simulation = ef.Simulation(model, INITIAL)
    simulation.advance(10)
    simulation.set_parameters(risk_of_infection_from_symptomatic=0.1)
    expected = ef.simulate(simulation.model, simulation.state, start=10, end=30)
    simulation.advance(30)
    assert peak_error(simulation.result().values[10:], expected.values) < DEFAULT_LIMIT


def test_r_of_t_uses_what_was_in_force_at_each_time():
    simulation = ef.Simulation(one_group(), {"total": 1000})
    simulation.advance(2)
    simulation.set_parameters(transmission_probability_on_contact=0.08)
    simulation.advance(4)
    simulation.add_damping(0.75)
    simulation.advance(5)
    simulation.set_contacts(simulation.model.contacts.replace(dampings=[]))
    simulation.advance(6)
    simulation.set_state(susceptible=250, recovered=750)
    expected = 0.4 * INFECTIOUS_DAYS * np.array([1, 1, 2, 2, 0.5, 2, 0.5])
    assert_allclose(simulation.result().reproduction_number(), expected)


def test_a_damping_added_ahead_equals_a_scheduled_one():
    simulation = scenario().simulation()
    simulation.advance(10)
    simulation.add_damping(0.5, time=20)
    simulation.advance(60)
    expected = scenario(ef.Contacts(MATRIX).with_damping(0.5, time=20)).run()
    assert peak_error(simulation.result().values, expected.values) < DEFAULT_LIMIT


def test_people_are_exchanged_between_simulations():
    seeded, spared = (ef.Simulation(one_group(), {"total": 1e4, "exposed": count}) for count in (50, 0))
    for day in range(1, 41):
        seeded.advance(day)
        spared.advance(day)
        moving = 0.01 * seeded.state["exposed"]
        seeded.set_state(exposed=seeded.state["exposed"] - moving)
        spared.set_state({"exposed": spared.state["exposed"] + moving})
    assert_allclose((seeded.result().values + spared.result().values).sum(axis=2), 2e4, rtol=1e-12)
    assert spared.state["recovered"][0] > 10


def test_subcompartments_are_read_and_set():
    simulation = scenario().simulation()
    simulation.set_state({"subcompartments": {"dead": [[3], [4]]}})
    assert_array_equal(simulation.subcompartments["dead"], [[3], [4]])
    assert_array_equal(simulation.result()["dead"], [[3, 4]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda each: each.advance(5), "cannot go back"),
        (lambda each: each.advance(np.nan), "until is nan"),
        (lambda each: each.set_state(dead=1, exposed=-1), "state.exposed is -1"),
        (lambda each: each.set_state(total=5), "unknown compartment 'total'"),
        (lambda each: each.set_parameters(time_exposed=1, deaths_per_severe=0.9), "deaths_per_severe"),
        (lambda each: each.add_damping(0.5, time=3), "before the present"),
        (lambda each: each.set_contacts(ef.Contacts(MATRIX)), "dynamic_npis"),
    ],
)
def test_a_refused_change_leaves_the_simulation_as_it_was(change, message):
    simulation = scenario(BUSY).simulation()
    simulation.advance(10)
    untouched = copy.copy(simulation)
    with pytest.raises(ef.InputError, match=message):
        change(simulation)
    simulation.advance(30)
    untouched.advance(30)
    assert simulation.result() == untouched.result()


def test_the_state_cannot_be_changed_by_mistake():
    simulation = scenario().simulation()
    with pytest.raises(ValueError, match="read-only"):
        simulation.state["exposed"][0] += 1
    with pytest.raises(TypeError):
        simulation.state["exposed"] = 1
    with pytest.raises(AttributeError):
        simulation.time_exposed = 1


def test_a_failed_advance_can_be_tried_again():
    simulation = scenario(solver=ef.Solver(max_steps=20)).simulation()
    with pytest.raises(ef.SolverError):
        simulation.advance(2000)
    for day in range(1, 61):
        simulation.advance(day)
    assert peak_error(simulation.result().values, scenario().run().values) < DEFAULT_LIMIT


def forced(during_advance):
    """A simulation on day 2, which from then on calls a function at each evaluation."""
    is_armed = []

    def forcing(time, infectious):
        if is_armed:
            during_advance(simulation)
        return infectious

    model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5, infectious_forcing=forcing)
    simulation = ef.Simulation(model, {"total": 1000, "exposed": 10})
    simulation.advance(2)
    is_armed.append(True)
    return simulation


def directly(function, simulation):
    return function(simulation)


def on_another_thread(function, simulation):
    with ThreadPoolExecutor(1) as executor:
        return executor.submit(function, simulation).result()


@pytest.mark.parametrize("call", [directly, on_another_thread])
def test_while_it_advances_a_simulation_shows_where_it_stood(call):
    def look(simulation):
        return simulation.time, simulation.state, simulation.result(), copy.copy(simulation).time

    seen = []
    simulation = forced(lambda each: seen.append(call(look, each)))
    before = look(simulation)
    simulation.advance(5)
    assert len(seen) > 1
    assert all(each == before for each in seen)


@pytest.mark.parametrize("call", [directly, on_another_thread])
@pytest.mark.parametrize(
    "change",
    [
        lambda each: each.advance(9),
        lambda each: each.set_state(exposed=1),
        lambda each: each.set_state(each.state),
        lambda each: each.set_parameters(time_exposed=1),
        lambda each: each.add_damping(0.5),
    ],
)
def test_while_it_advances_a_simulation_refuses_changes(change, call):
    def try_change(simulation):
        with pytest.raises(ef.InputError, match="is advancing"):
            call(change, simulation)

    simulation, undisturbed = forced(try_change), forced(lambda _: None)
    simulation.advance(3)
    undisturbed.advance(3)
    assert simulation.result() == undisturbed.result()


def test_an_interrupted_advance_leaves_no_trace():
    calls = itertools.count()

    def interrupt_once(_):
        if next(calls) == 20:
            signal.raise_signal(signal.SIGINT)

    simulation, undisturbed = forced(interrupt_once), forced(lambda _: None)
    with pytest.raises(KeyboardInterrupt):
        simulation.advance(30)
    assert simulation.time == 2
    simulation.advance(30)
    undisturbed.advance(30)
    assert simulation.result() == undisturbed.result()


def test_a_warning_that_is_an_error_undoes_the_advance():
    model = ef.Secirvvs(contacts=0, first_doses=[60] * 5, **PARAMETERS, **NO_PROTECTION)
    simulation = ef.Simulation(model, {"total": 100})
    with pytest.raises(ef.EpifluxWarning, match="80 first doses"):
        simulation.advance(2)
    assert (simulation.time, simulation.state["susceptible_naive"]) == (0, 40)
    with pytest.warns(ef.EpifluxWarning, match="20 first doses"):
        simulation.advance(1)
    simulation.advance(9)


def test_branches_of_a_long_run_keep_their_own_past():
    simulation = ef.Simulation(one_group(0), {"dead": 0})
    branches = []
    for day in range(1, 2001):
        simulation.advance(day)
        if day % 137 == 0:
            branches.append(copy.copy(simulation))
        simulation.set_state(dead=day)
    assert_array_equal(simulation.result()["dead"][:, 0], np.arange(2001))
    for branch in branches:
        day = int(branch.time)
        branch.advance(3000)
        assert_array_equal(branch.result()["dead"][:, 0], np.minimum(np.arange(3001), day - 1))


def test_a_result_stays_as_it_was():
    simulation = ef.Simulation(one_group(), {"total": 1000})
    simulation.advance(2)
    result = simulation.result()
    simulation.set_parameters(transmission_probability_on_contact=0.08)
    simulation.advance(4)
    assert_allclose(result.reproduction_number(), [0.4 * INFECTIOUS_DAYS] * 3)


def test_r_of_t_follows_a_damping_that_changes_daily():
    simulation = ef.Simulation(one_group(), {"total": 1000})
    values = np.linspace(0, 0.9, 30)
    for day, value in enumerate(values):
        simulation.advance(day)
        simulation.add_damping(value)
    assert len(simulation.model.contacts.dampings) == 30
    assert_allclose(simulation.result().reproduction_number(), 0.4 * INFECTIOUS_DAYS * (1 - values))


def test_dampings_that_were_replaced_still_make_no_invalid_sum():
    """Types 1 and 2 sum to more than 1, which only the increase of type 0 allows."""
    simulation = ef.Simulation(one_group(), {"total": 1000})
    for day, (value, kind) in enumerate([(-0.5, 0), (0.7, 1), (0.7, 2), (-0.6, 0), (-0.9, 0), (-0.8, 0)], 3):
        simulation.advance(day)
        simulation.add_damping(value, type=kind)
    assert simulation.result().reproduction_number()[-1] == pytest.approx(0.4 * INFECTIOUS_DAYS * 0.4)


def test_flows_keep_their_names_when_a_number_becomes_a_table():
    flows = [ef.Flow("A", "B", "first"), ef.Flow("C", "D", "second")]
    model = ef.FlowModel(ef.Structure(list("ABCD"), flows), first=0.1, second=0.2)
    simulation = ef.Simulation(model, {"A": 100, "C": 10}, flows=True)
    simulation.set_parameters(first=ef.TimeTable({0: 0.5}))
    simulation.advance(2)
    moved = simulation.result().flows
    assert_allclose(
        [moved["A->B"][-1, 0], moved["C->D"][-1, 0]], -np.expm1([-1, -0.4]) * [100, 10], rtol=1e-5
    )


class Labelled(ef.Simulation):
    __slots__ = ("__dict__", "region")


@pytest.mark.parametrize("branch", [copy.copy, copy.deepcopy])
def test_a_copy_has_what_a_subclass_adds(branch):
    simulation = Labelled(two_groups(), INITIAL)
    simulation.region, simulation.note = "north", "first"
    other = branch(simulation)
    assert (type(other), other.region, other.note) == (Labelled, "north", "first")
