"""Durations, dates and missing values, as NumPy, pandas and xarray hold them."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import epiflux as ef
from small_secir import GROUPS, scenario, two_groups

HOURS = np.timedelta64(72, "h")
THREE_DAYS = [HOURS, HOURS.astype("m8[ns]"), datetime.timedelta(days=3), pd.Timedelta(hours=72)]
IN_DAYS = {
    "parameter": lambda days: two_groups(time_exposed=days).parameters["time_exposed"],
    "end": lambda days: scenario(end=days).end,
    "step": lambda days: scenario(step=days).step,
    "times": lambda days: scenario(times=[1, days]).times[1],
    "at": lambda days: scenario().run().select(times=days).times[0],
    "damping": lambda days: ef.Damping(0.1, time=days).time,
    "ramp": lambda days: ef.Contacts(1, damping_ramp=days).damping_ramp,
    "duration": lambda days: ef.DynamicNpis({1: 0.5}, duration=days).duration,
    "table": lambda days: ef.TimeTable({0: 1, days: 2}).times[1],
    "period": lambda days: ef.TimeTable({0: 1, 5: 2}, period=days).period,
    "mean stay": lambda days: ef.PhaseType.erlang(2, days).mean,
    "shift": lambda days: ef.Observed(pd.Series([1.0]), shift=days).shift,
    "member": lambda days: scenario().run_ensemble({"time_exposed": [days, 2]}).parameters["time_exposed"][0],
}


@pytest.mark.parametrize("name", IN_DAYS)
def test_a_duration_is_its_days(name):
    assert [IN_DAYS[name](days) for days in THREE_DAYS] == pytest.approx([3] * len(THREE_DAYS))


@pytest.mark.parametrize(
    "value",
    [
        [HOURS, 2.0],
        [HOURS, 2],
        (pd.Timedelta(days=3), np.timedelta64(2, "D")),
        np.array([HOURS, 2], dtype=object),
        np.ma.array([72, 48], dtype="m8[h]"),
        pd.Series(pd.to_timedelta([2, 3], "D"), GROUPS[::-1]),
        pd.Series([3, 2], dtype="Int64"),
        {"20+": 2, "0-19": HOURS},
    ],
)
def test_a_list_may_mix_them(value):
    assert_array_equal(two_groups(time_exposed=value).parameters["time_exposed"], [3, 2])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"time_exposed": np.timedelta64(1, "M")}, "unit of fixed length"),
        ({"time_exposed": [HOURS, np.timedelta64("NaT", "h")]}, r"\[1\] is nan"),
        ({"time_exposed": [3, np.ma.masked]}, r"\[1\] is nan"),
        ({"time_exposed": pd.Series([3, None], dtype="Int64")}, r"\[1\] is nan"),
        ({"time_exposed": [3, np.True_]}, "must be numbers"),
        ({"time_exposed": np.ma.array([True, True])}, "must be numbers"),
        ({"time_exposed": [3, np.datetime64(5, "ns")]}, "must be numbers"),
        ({"deaths_per_critical": [np.timedelta64(1, "h"), 0.5]}, "not durations"),
        ({"contacts": list(np.ma.masked_equal([[1, 2], [3, 99]], 99))}, r"\[1\]\[1\] is nan"),
    ],
)
def test_what_is_no_number_is_refused(parameters, message):
    with pytest.raises(ef.InputError, match=message):
        two_groups(**parameters)


def test_a_duration_is_no_count():
    with pytest.raises(ef.InputError, match="whole number"):
        ef.PhaseType.erlang(np.timedelta64(3, "ns"), 5)


def test_daily_periods_and_xarray_s_dates_are_dates():
    periods = pd.period_range("2021-03-02", periods=30)
    dates = periods.to_timestamp()
    counts = np.linspace(100, 200, 30)
    table = ef.TimeTable(counts, times=[datetime.date(2021, 3, 2 + day) for day in range(30)])
    array = xr.DataArray(counts, {"date": dates})
    assert ef.TimeTable(pd.Series(counts, periods)) == ef.TimeTable(array) == table
    for times in (periods, array.date):
        assert_array_equal(scenario(times=times, start_date=pd.Period("2021-03-01")).times, np.arange(1, 31))

    model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.3)
    by_period, by_date = (
        ef.Scenario(model, {"total": 1e6}, end=0).forecast(pd.Series(counts, index)).observables()
        for index in (periods, dates)
    )
    pd.testing.assert_frame_equal(by_period, by_date)


def test_a_longer_period_is_no_date():
    weekly = pd.Series([1, 2], pd.period_range("2021-03-01", periods=2, freq="W"))
    with pytest.raises(ef.InputError, match=r"not one day.*to_timestamp"):
        ef.TimeTable(weekly)
    assert ef.TimeTable(weekly.to_timestamp()).times[0] == datetime.date(2021, 3, 1)
