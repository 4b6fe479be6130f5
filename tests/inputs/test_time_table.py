import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epiflux as ef
from epiflux import Flow, InputError, TimeTable

INFLOW = ef.Structure(["y"], [Flow(None, "y", "rate")])


def integral(table, groups=None, **times):
    return ef.simulate(ef.FlowModel(INFLOW, groups=groups, rate=table), {}, **times)["y"]


@pytest.mark.parametrize("step", [20, 7, 0.3])
def test_a_change_point_is_never_stepped_over(step):
    ramp = TimeTable({0: 1, 1: 0}, interpolation="linear")
    assert integral(ramp, end=20, step=step)[-1, 0] == pytest.approx(0.5, abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from(["step", "linear"]))
def test_random_tables_integrate_exactly(seed, interpolation):
    random = np.random.default_rng(seed)
    times, values = np.append(0, random.uniform(0.01, 9, 6).cumsum()), random.uniform(0, 5, (7, 3))
    heights = values[:-1] if interpolation == "step" else (values[:-1] + values[1:]) / 2
    table = TimeTable(values, times=times, interpolation=interpolation)
    found = integral(table, ["a", "b", "c"], times=[times[-1] + 2])
    np.testing.assert_allclose(found[-1], np.diff(times) @ heights + 2 * values[-1], rtol=1e-11)


def test_a_period_repeats():
    week = TimeTable({0: 1, 5: 0, 7: 1}, period=7)
    assert integral(week, start=-14, end=70)[-1, 0] == pytest.approx(60)


DAYS = pd.to_datetime(["2021-03-01", "2021-03-04"])


@pytest.mark.parametrize(
    "table",
    [
        TimeTable({0: [1, 2], 3: 5}),
        TimeTable([[2, 1], [5, 5]], times=[0, 3], groups=["65+", "0 to 64"]),
        TimeTable({"2021-03-01": {"65+": 2, "0-64": 1}, datetime.date(2021, 3, 4): {"0-64": 5, "65+": 5}}),
        TimeTable(pd.DataFrame({"65+": [2, 5], "0-64": [1, 5]}, DAYS)),
        TimeTable(pd.DataFrame([[1, 2], [5, 5]]), times=DAYS.to_numpy()),
    ],
)
def test_every_form_gives_the_same_and_is_saved(table, tmp_path):
    assert pickle.loads(pickle.dumps(table)) == table
    model = ef.FlowModel(INFLOW, groups=[0, 65], rate=table)
    scenario = ef.Scenario(model, {}, end=4, start_date="2021-03-01")
    np.testing.assert_allclose(scenario.run()["y"][-1], [8, 11])
    for name in ("s.toml", "s.json"):
        scenario.save(tmp_path / name)
        assert ef.load_scenario(tmp_path / name) == scenario


def test_a_time_of_day_counts():
    table = TimeTable({"2021-03-01": 1, "2021-03-02T12:00": 0})
    assert integral(table, end=5, start_date="2021-03-01")[-1, 0] == pytest.approx(1.5)


def test_steps_that_begin_after_the_start_are_pointed_out():
    with pytest.warns(ef.EpifluxWarning, match="first value holds from the start"):
        assert integral(TimeTable({30: 2}), end=40)[-1, 0] == pytest.approx(80)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TimeTable([1, 2]), "give times too"),
        (lambda: TimeTable({}), "from 1 to"),
        (lambda: TimeTable({0: 1}, times=[0]), "leave out times"),
        (lambda: TimeTable([1, 2], times=[0]), "1 times and values of the shape"),
        (lambda: TimeTable([1, 2], times=[3, 3]), "must increase"),
        (lambda: TimeTable([1], times=3), "list of days or dates"),
        (lambda: TimeTable({0: 1, "2021-01-01": 2}), "mix days and dates"),
        (lambda: TimeTable(pd.Series([1, np.nan])), r"values\[1\] is nan"),
        (lambda: TimeTable({0: {"a": 1}, 1: {"b": 1}}), "unknown group 'b'"),
        (lambda: TimeTable({0: 1}, interpolation="liner"), "did you mean 'linear'"),
        (lambda: TimeTable({0: 1, 5: 0}, period=7), "span only 5"),
        (lambda: integral(TimeTable({0: [1, 2]}), end=1), "parameters.rate has 2 values at each time"),
        (lambda: integral(TimeTable({"2021-01-01": 1}), end=1), "no start_date"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
