"""Whatever a rate does for half a day is found, however quiet the run is then."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

import epiflux as ef
from reference.accuracy import DEFAULT_LIMIT, TIGHT_LIMIT, peak_error

TIGHT = ef.Solver(rel_tol=1e-10, abs_tol=1e-10)
each_accuracy = pytest.mark.parametrize(("solver", "limit"), [(None, DEFAULT_LIMIT), (TIGHT, TIGHT_LIMIT)])

#: Rates that are all but 0 outside the `length` days from `first`, with their areas for a length of 1.
PULSES = {
    "max(0, (t - first) * (first + length - t)) / length**2": 1 / 6,
    "max(0, min(t - first, first + length - t)) / length": 1 / 4,
    "exp(-((t - first - length / 2) / (length / 4))**2)": math.sqrt(math.pi) / 4,
    "rise(t, first, first + length / 2) - rise(t, first + length / 2, first + length)": 1 / 2,
    "rise(t, first, first) - rise(t, first + length, first + length)": 1,
}


def campaign(rate, *, end=365, step=1, solver=None, **parameters):
    model = ef.FlowModel(ef.Structure(["S", "V"], [ef.Flow("S", "V", rate)]), **parameters)
    return ef.Scenario(model, {"S": 1e6}, end=end, step=step, solver=solver)


@each_accuracy
def test_imports_on_a_bell_curve_start_an_epidemic(solver, limit):
    def change(time, state):
        infections = 0.5 * state[0] * (state[1] + 4 * np.exp(-((time - 230) ** 2) / 8)) / 1e6
        return [-infections, infections - state[1] / 4, state[1] / 4]

    flows = [ef.Flow("S", "I", "0.5 * (I + 4 * exp(-(t - 230)**2 / 8)) / N"), ef.Flow("I", "R", 0.25)]
    result = ef.simulate(ef.FlowModel(ef.Structure(list("SIR"), flows)), {"S": 1e6}, end=365, solver=solver)
    expected = solve_ivp(
        change, (0, 365), [1e6, 0, 0], "DOP853", result.times, rtol=1e-12, atol=1e-12, max_step=1
    ).y.T
    assert expected[-1, 2] > 7e5
    assert peak_error(result.values[:, 0], expected) < limit


@each_accuracy
def test_a_campaign_of_some_weeks_follows_its_closed_form(solver, limit):
    result = campaign("max(0, (t - 200) * (220 - t)) / 1000", solver=solver).run()
    days = np.clip(result.times - 200, 0, 20)
    left = 1e6 * np.exp(-(10 * days**2 - days**3 / 3) / 1000)
    assert peak_error(result.values[:, 0], np.column_stack([left, 1e6 - left])) < limit


@each_accuracy
def test_a_short_season_comes_every_year_on_a_coarse_grid(solver, limit):
    result = campaign("0.01 * max(0, sin(2 * pi * t / 365) - 0.9)", end=3650, step=365, solver=solver).run()
    angle = math.asin(0.9)
    yearly = 0.01 * 365 / (2 * math.pi) * (2 * math.cos(angle) - 0.9 * (math.pi - 2 * angle))
    assert peak_error(result["V"][:, 0], -1e6 * np.expm1(-yearly * np.arange(11))) < limit


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(list(PULSES)), st.floats(1, 2000), st.floats(0.5, 3), st.sampled_from([1e-3, 0.1, 2]))
def test_a_pulse_of_half_a_day_is_found_on_any_day(pulse, first, length, height):
    scenario = campaign(f"{height} * ({pulse})", end=2100, step=2100, first=first, length=length)
    reached = scenario.replace(initial={"S": 1000}).run()["V"][-1, 0]
    expected = -1000 * math.expm1(-height * length * PULSES[pulse])
    assert reached == pytest.approx(expected, abs=DEFAULT_LIMIT * 1000, rel=0)


@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("cos(pi * (t - 100) / 365)**2000", lambda t: np.cos(np.pi * (t - 100) / 365) ** 2000),
        ("exp(900 * (cos((t - 100) / 60) - 1))", lambda t: np.exp(900 * (np.cos((t - 100) / 60) - 1))),
        ("1 / (1 + (t - 100)**20)", lambda t: 1 / (1 + (t - 100) ** 20)),
        ("1 + cos(2 * pi * t)", lambda t: 1 + np.cos(2 * np.pi * t)),
        ("1 + sin(2 * pi * t / 7)", lambda t: 1 + np.sin(2 * np.pi * t / 7)),
    ],
)
def test_smooth_formulas_that_hide_a_peak(rate, function):
    area = sum(quad(function, day, day + 1)[0] for day in range(365))
    result = campaign(f"scale * ({rate})", step=365, scale=1 / area).run()
    assert result["S"][-1, 0] == pytest.approx(1e6 / math.e, rel=1e-4)


def test_members_derivatives_and_pieces_find_it_too():
    pulse, area = next(iter(PULSES.items()))
    scenario = campaign(f"height * {pulse}", step=365, height=3, first=200.1, length=0.5)
    left = 1e6 * math.exp(-3 * 0.5 * area)
    members = scenario.run_ensemble({"first": np.linspace(5, 350, 19)}, "S")
    np.testing.assert_allclose(members["S"][:, -1], left, rtol=1e-5)
    slope = scenario.sensitivities(["height"])["height"]["S"][-1, 0]
    assert slope == pytest.approx(-0.5 * area * left, rel=1e-4)
    simulation = scenario.simulation()
    for day in (150, 365):
        simulation.advance(day)
    assert simulation.result()["S"][-1, 0] == pytest.approx(left, rel=1e-5)


def test_a_python_function_of_time_is_watched_as_closely():
    def visitors(time, people):
        return people + 1000 * max(0, (time - 200) * (200.5 - time))

    model = ef.Seir(
        contacts=1,
        time_exposed=2,
        time_infectious=4,
        overall_infection_risk=0.1,
        malthusian_matching=False,
        infectious_forcing=visitors,
    )
    # They bring 1000 / 48 infectious days, and at R0 = 0.4 each case leads to 1 / 0.6 in all.
    result = ef.simulate(model, {"total": 1e9}, end=400, step=400)
    assert result["recovered"][-1, 0] == pytest.approx(0.1 * 1000 / 48 / 0.6, rel=1e-4)


@pytest.mark.parametrize(
    "rate", ["0.001", "0.001 * (1 + 0.3 * cos(2 * pi * t / 365))", "0.001 * exp(-t / 500)"]
)
def test_steady_and_gradual_rates_keep_their_long_steps(rate):
    assert campaign(rate, end=3650).run().statistics.steps < 200


def test_the_watchful_steps_do_not_use_up_max_steps():
    scenario = campaign("1e-4 * max(0, t - 9990)", end=10_000, step=10_000, solver=ef.Solver(max_steps=500))
    assert scenario.run()["S"][-1, 0] == pytest.approx(1e6 * math.exp(-0.005), rel=1e-7)
