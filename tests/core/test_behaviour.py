"""What the solver promises, as seen from Python."""

import _thread
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from reference.accuracy import DEFAULT_LIMIT, TIGHT_LIMIT, peak_error
from reference.solve import solve
from small_secir import INITIAL, MATRIX, document, one_group, scenario, two_groups

TIGHT = ef.Solver(rel_tol=1e-10, abs_tol=1e-10)


def decay(**options):
    """A run without infections, and its exact E and A, with mean stays of 3 and 2 days."""
    result = ef.simulate(one_group(0), {"exposed": 1000}, **options)
    first, second = np.exp(-result.times / 3), np.exp(-result.times / 2)
    return result.values[:, 0, 1:3], 1000 * np.column_stack([first, 2 * (first - second)])


@pytest.mark.parametrize(("solver", "limit"), [(None, DEFAULT_LIMIT), (TIGHT, TIGHT_LIMIT)])
@pytest.mark.parametrize("step", [0.01, 1, 7.3])
def test_the_exact_solution_on_any_grid(solver, limit, step):
    assert peak_error(*decay(end=40, step=step, solver=solver)) < limit


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_fixed_steps_converge_at_their_order(method, order):
    coarse, fine = (peak_error(*decay(end=8, solver=ef.Solver(method, dt=dt))) for dt in (0.125, 0.0625))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_outputs_between_euler_steps_keep_all_people():
    structure = ef.Structure(["A", "B", "C"], [ef.Flow("A", "B", 0.3), ef.Flow("B", "C", 0.3)])
    euler = ef.Solver("euler", dt=1)
    result = ef.simulate(ef.FlowModel(structure), {"A": 1000}, times=[0.5, 1.5], solver=euler, flows=True)
    assert_allclose(result.values[:, 0], [[850, 150, 0], [595, 360, 45]], atol=1e-10)
    assert_allclose(result.flows["B->C"][:, 0], [0, 45], atol=1e-10)


def test_euler_with_a_step_of_one_is_the_discrete_model():
    values, _ = decay(end=10, solver=ef.Solver("euler", dt=1))
    assert_allclose(values[:, 0], 1000 * (2 / 3) ** np.arange(11), rtol=1e-13)


def test_fixed_steps_split_at_a_change_and_rejoin_their_grid():
    contacts = ef.Contacts(MATRIX, damping_ramp=0).with_damping(0.5, time=1.2)
    result = scenario(contacts, end=2, solver=ef.Solver("rk4", dt=0.5)).run(solver_steps=True)
    assert result.times.tolist() == [0, 0.5, 1, 1.2, 1.5, 2]


def test_no_step_crosses_a_ramp_and_the_settings_hold():
    contacts = ef.Contacts(MATRIX, damping_ramp=0.75).with_damping(0.5, time=20.5)
    result = scenario(contacts, solver=ef.Solver(dt=0.01, dt_max=0.9)).run(solver_steps=True, flows=True)
    assert {0, 0.01, 19.75, 20.5, 60} <= set(result.times.tolist())
    assert np.diff(result.times).max() <= 0.9 + 1e-12
    assert result.statistics.steps == len(result.times) - 1
    assert result.statistics.evaluations >= 5 * result.statistics.steps


@pytest.mark.parametrize("step", [1, 60])
def test_a_short_burst_is_not_stepped_over(step):
    dampings = [{"time": 0, "value": 1}, {"time": 31.2, "value": -500}, {"time": 31.21, "value": 1}]
    initial = {"total": INITIAL["total"], "infected_symptoms": 20_000}
    expected = solve(document(dampings=dampings, damping_ramp=0, initial=initial))
    contacts = ef.Contacts(MATRIX, dampings=[ef.Damping(**each) for each in dampings], damping_ramp=0)
    result = ef.simulate(two_groups(contacts), initial, end=60, step=step)
    assert (result["susceptible"][0] - result["susceptible"][-1]).sum() > 100
    assert_allclose(result["susceptible"][-1], expected.values[-1, :, 0], rtol=1e-6)


@pytest.mark.parametrize("time", [0, 5e-324, 30, np.nextafter(30, 0), np.nextafter(60, 0), 60, -4])
def test_jumps_at_the_ends_and_one_rounding_error_away(time):
    def run(when):
        return scenario(ef.Contacts(MATRIX, damping_ramp=0).with_damping(0.6, time=when)).run().values

    expected = solve(document(dampings=[{"time": round(time), "value": 0.6}], damping_ramp=0))
    assert peak_error(run(time), expected.values) < DEFAULT_LIMIT


@pytest.mark.parametrize(("total", "exposed"), [(1e9, 1), (1, 1e-6)])
def test_one_case_in_a_billion_and_a_model_in_fractions(total, exposed):
    initial = {"total": total, "exposed": [exposed, 0]}
    expected = solve(document(initial=initial, time={"end": 300}), abs_tol=1e-12 * exposed)
    result = ef.simulate(two_groups(), initial, end=300)
    assert peak_error(result.values / exposed, expected.values / exposed) < DEFAULT_LIMIT


def by_flows(result):
    """The first state moved by the flows. Unlike the result's own values, these are not clipped at 0."""
    people = {name: np.tile(result[name][0], (len(result.times), 1)) for name in result.compartments}
    for name in result.flows.compartments:
        source, target = name.split("->")
        people[source] -= result.flows[name]
        people[target] += result.flows[name]
    return np.stack(list(people.values()), axis=2)


def test_people_are_conserved_and_never_negative_for_years():
    result = scenario(end=20_000).run(flows=True)
    assert by_flows(result).min() > -1e-6
    totals = result.values.sum(axis=2)
    assert_allclose(totals, np.broadcast_to(INITIAL["total"], totals.shape), rtol=1e-10)


def test_a_negative_is_zero_within_the_tolerance_and_an_error_beyond():
    def drained(people):
        model = ef.FlowModel(ef.Structure(["A", "B"], [ef.Flow("A", "B", 1, absolute=True)]))
        return ef.simulate(model, {"A": people, "B": 1e6}, end=10, flows=True)

    barely = drained(10 - 1e-7)
    assert by_flows(barely)[-1, 0, 0] == pytest.approx(-1e-7, rel=1e-3)
    assert barely["A"][-1, 0] == 0
    with pytest.raises(ef.SolverError, match=r"'A'.*negative"):
        drained(9.99)


def test_flows_account_for_every_change():
    result = scenario(start=3, step=2.5).run(flows=True)
    assert len(result.flows.compartments) == 15
    assert_allclose(by_flows(result), result.values, atol=1e-6)
    assert_allclose(result.incidence()["susceptible->exposed"], -np.diff(result["susceptible"], axis=0))


def test_a_stay_of_a_minute_is_followed_and_one_of_a_second_is_named():
    model = ef.FlowModel(
        ef.Structure(list("ABC"), [ef.Flow("A", "B", 0.1), ef.Flow("B", "C", "rate")]), rate=1440
    )
    result = ef.simulate(model, {"A": 1e6}, end=100)
    expected = 1e5 / (1440 - 0.1) * (np.exp(-0.1 * result.times) - np.exp(-1440 * result.times))
    assert peak_error(result["B"], expected[:, None]) < DEFAULT_LIMIT
    with pytest.raises(ef.SolverError, match=r"'exposed'.*stay"):
        ef.simulate(two_groups(time_exposed=1e-5), INITIAL, end=100)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (ef.Solver(max_steps=3), "max_steps"),
        (ef.Solver(dt_min=5, rel_tol=1e-12), "dt_min"),
        (ef.Solver("euler", dt=10), "exposed"),
    ],
)
def test_a_run_that_cannot_go_on_says_why(solver, message):
    with pytest.raises(ef.SolverError, match=message):
        scenario(solver=solver).run()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "rk45"}, "did you mean 'rk4'"),
        ({"method": "euler"}, "dt"),
        ({"rel_tol": np.nan}, "rel_tol is nan"),
        ({"abs_tol": -1}, "abs_tol is -1"),
        ({"dt": 0}, "dt is 0"),
        ({"dt_min": 2, "dt_max": 1}, "dt_m"),
        ({"max_steps": 2.5}, "max_steps is 2.5"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ef.InputError, match=message):
        scenario(solver=ef.Solver(**settings))


def test_ctrl_c_stops_a_run_and_other_threads_go_on_meanwhile():
    # Minutes of work, if it were left alone.
    long = scenario(end=1e4, step=1e3, solver=ef.Solver("rk4", dt=1e-5, max_steps=10**10))
    timer = threading.Timer(0.1, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        try:
            long.run()
        finally:
            timer.cancel()
