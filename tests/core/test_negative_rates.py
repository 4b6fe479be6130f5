"""A negative rate per person is refused alike in a run, a member, a fit and a simulation."""

import numpy as np
import pytest

import epiflux as ef

UPTAKE = ef.TimeTable({0: 0.2, 30: 0.8, 40: 0.3})


def leaving(rate, *, end=60, **parameters):
    model = ef.FlowModel(ef.Structure(["A", "B"], [ef.Flow("A", "B", f"0.01 * ({rate})")]), **parameters)
    return ef.Scenario(model, {"A": 1000, "B": 1000}, end=end)


def test_a_table_that_turns_a_rate_negative_later_on():
    message = r"flow A->B \(p = 2\) has the rate -0.006 on day 30"
    scenario = leaving("1 - p * uptake", p=1, uptake=UPTAKE)
    with pytest.raises(ef.InputError, match=message):
        scenario.with_parameters(p=2)
    with pytest.raises(ef.InputError, match=message):
        scenario.run_ensemble({"p": [1, 2]})
    # The run ends before that day.
    result = leaving("1 - p * uptake", end=20, p=2, uptake=UPTAKE).run()
    assert result["A"][-1, 0] == pytest.approx(1000 * np.exp(-0.006 * 20), rel=1e-6)


@pytest.mark.parametrize("rate", ["1 - p * t / 50", "1 - p * sin(t / 10)"])
def test_a_formula_that_turns_a_rate_negative_on_the_way(rate):
    scenario = leaving(rate, p=2)
    message = r"flow A->B \(p = 2\) has the rate -.* on day "
    for run in (
        scenario.run,
        lambda: scenario.simulation().advance(60),
        lambda: scenario.sensitivities(["p"]),
    ):
        with pytest.raises(ef.InputError, match=message):
            run()
    with pytest.warns(ef.EpifluxWarning, match="1 of 2 members"):
        members = scenario.with_parameters(p=0.5).run_ensemble({"p": [0.5, 2]})
    assert members.failed.tolist() == [False, True]


def test_a_season_that_dips_below_zero_within_a_long_step():
    with pytest.raises(ef.InputError, match=r"has the rate -.* on day 1[789]\d"):
        leaving("0.1 * (1 + p * cos(2 * pi * t / 365))", end=365, p=1.02).run()


def test_a_rate_that_touches_zero_is_fine():
    result = leaving("1 - p * cos(t)", p=1).run()
    assert result["A"][-1, 0] == pytest.approx(1000 * np.exp(-0.01 * (60 - np.sin(60))), rel=1e-5)
