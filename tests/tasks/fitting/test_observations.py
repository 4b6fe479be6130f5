"""What each observation is taken to mean, seen through a model in which 1, 10 and 100 people a day arrive."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import epiflux as ef
from fitting_cases import arrivals

FLOW = "A->B"
SCENARIO = arrivals([1, 10, 100], groups=["0-4", "5-14", "15+"], start_date="2030-03-01")
SCALE = {"scale.rate": (0, 10)}


def assert_means(observed, values, means):
    function = SCENARIO.log_likelihood(observed, SCALE, "poisson")
    assert function([1]) == pytest.approx(stats.poisson.logpmf(values, means).sum(), rel=1e-7)


def test_a_missing_value_is_no_term_and_stretches_no_interval():
    for data in (
        [10, np.nan, 12],
        [10, None, 12],
        pd.array([10, pd.NA, 12], "Int64"),
        np.array([10, pd.NA, 12], object),
    ):
        assert_means({FLOW: pd.Series(data, [1, 2, 3])}, [10, 12], 111)


def test_absent_rows_stretch_no_interval_either():
    data = pd.Series([5, 6, 7, 8], [1, 2, 5, 6])
    with pytest.warns(ef.EpifluxWarning, match="5 comes 3 days after.*cover 1 day;"):
        assert_means({FLOW: data}, data, 111)
    assert_means({FLOW: ef.Observed(data, interval=1)}, data, 111)
    with pytest.warns(ef.EpifluxWarning, match="leaves out the row 1, since no report precedes it"):
        assert_means({FLOW: ef.Observed(data, interval="previous")}, data[1:], [111, 333, 111])


def test_late_data_do_not_reach_back_to_the_start_and_may_pass_the_end():
    assert_means({FLOW: pd.Series([700, 800], [28, 35])}, [700, 800], 777)


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(["2030-04-05", "2030-03-29"]),
        pd.to_datetime(["2030-04-05", "2030-03-29"]).tz_localize("Europe/Berlin"),
        [datetime.date(2030, 4, 5), datetime.date(2030, 3, 29)],
        ["2030-04-05", "2030-03-29"],
        pd.to_timedelta([35, 28], unit="D"),
    ],
)
def test_dates_of_any_kind_and_order(index):
    assert_means({"B": pd.Series([3000, 4000], index)}, [3000, 4000], [35 * 111, 28 * 111])


def test_weeks_labelled_by_their_first_day():
    data = pd.Series([700, 800], pd.to_datetime(["2030-03-01", "2030-03-08"]))
    assert_means({FLOW: ef.Observed(data, shift=7)}, data, 777)
    with pytest.warns(
        ef.EpifluxWarning, match="leaves out the row 2030-03-01, since the run starts too late"
    ):
        assert_means({FLOW: data}, 800, 777)


@pytest.mark.parametrize(
    ("columns", "options", "means"),
    [
        (["15+", "0-4"], {}, [100, 1]),
        (["A05-A14", "15 and over"], {}, [10, 100]),
        (["0-14", "15+"], {}, [11, 100]),
        ([0, 1, 2], {}, [1, 10, 100]),
        (["Total"], {}, [111]),
        (["x", "5-14"], {"groups": {"x": ["0-4", "15+"]}}, [101, 10]),
        (["0-14", "15+"], {"reporting": {"15+": 0.1, "0-4": 1, "5-14": 0.5}}, [6, 10]),
    ],
)
def test_columns_are_matched_by_meaning(columns, options, means):
    values = np.arange(3, 3 + len(columns))
    assert_means({"B": ef.Observed(pd.DataFrame([values], [1], columns), **options)}, values, means)


@pytest.mark.parametrize(
    ("name", "groups", "mean"),
    [
        (None, None, 111),
        ("cases", None, 111),
        (0, None, 111),
        ("5-14", None, 10),
        ("0-14", None, 11),
        ("5-14", ["0-4", "15+"], 101),
    ],
)
def test_a_series_sums_all_groups_unless_it_names_some(name, groups, mean):
    assert_means({"B": ef.Observed(pd.Series([7], [1], name=name), groups=groups)}, 7, mean)


def test_a_results_own_table_and_sums_of_outputs():
    assert_means({"B": SCENARIO.run().to_pandas()["B"].loc[[2]].round()}, [2, 20, 200], [2, 20, 200])
    data = pd.Series([3e7], [4])
    assert_means({"A + B": data, "again": ef.Observed(data, output=["B", "A"])}, [3e7, 3e7], 3e7)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from([0.1, 1 / 3, 1, 7]),
    st.integers(1, 9),
    st.lists(st.none() | st.integers(0, 900), min_size=1, max_size=9),
)
def test_any_even_spacing_with_any_values_missing(step, first, values):
    data = pd.Series([5, *values], step * np.arange(first, first + len(values) + 1), dtype=float)
    assert_means({FLOW: ef.Observed(data, interval=step)}, data.dropna(), 111 * step)
    assert_means({FLOW: data.fillna(1)}, data.fillna(1), 111 * step)


GOOD = pd.Series([1, 2, 3], [1, 2, 3])


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        ({}, "must have from 1 to"),
        (GOOD.to_frame(), "must say what was observed"),
        ({"b": GOOD}, "did you mean 'B'"),
        ({"B": [1, 2]}, "must be a pandas Series"),
        ({"B": GOOD[:0]}, "empty"),
        ({"B": GOOD * np.nan}, "every value is missing"),
        ({"B": GOOD - 2}, r"observed\['B'\]: the value at 1 is -1"),
        ({"B": GOOD * np.inf}, "must be finite"),
        ({"B": GOOD.astype(str)}, "must be a number or NaN"),
        ({"B": GOOD > 1}, "must be a number or NaN"),
        ({"B": GOOD.set_axis([1, 2, 2])}, "time 2 has two rows"),
        ({"B": GOOD.set_axis([1, np.nan, 2])}, "row 2 has no time"),
        ({"B": GOOD.set_axis([-3, -2, -1])}, "before the scenario's start"),
        ({"B": GOOD.set_axis(["1/2/30", "2/2/30", "3/2/30"])}, "year first"),
        ({"B": GOOD.set_axis(pd.period_range("2030-04", periods=3, freq="M"))}, "periods"),
        ({"B": GOOD.to_frame("cases")}, "'cases' is none of the groups"),
        ({"B": GOOD.rename("0-9")}, "do not make up"),
        ({"B": pd.DataFrame({"0-4": GOOD, "total": GOOD})}, "each count the group '0-4'"),
        ({"B + A->B": GOOD}, "mixes compartments and flows"),
        ({"B": ef.Observed(GOOD, interval=7)}, "observed at single times"),
        ({"B": ef.Observed(GOOD, reporting=30)}, "at most 1"),
        ({"B": ef.Observed(GOOD, sd=3)}, "belongs to gaussian"),
        ({"B": ef.Observed(GOOD, sd=GOOD[:2], likelihood="gaussian")}, "sd at 3 is nan"),
        ({FLOW: GOOD[:1]}, "give Observed an interval"),
        ({FLOW: GOOD.set_axis([31, 59, 90])}, "not clear what each amount covers"),
    ],
)
def test_bad_observations(observed, message):
    with pytest.raises(ef.InputError, match=message):
        SCENARIO.fit(observed, SCALE, "poisson")


def test_dates_need_a_start_date_and_likelihoods_a_known_name():
    with pytest.raises(ef.InputError, match="no start_date"):
        arrivals().fit({"B": GOOD.set_axis(pd.date_range("2030-01-01", periods=3))}, SCALE)
    with pytest.raises(ef.InputError, match="did you mean 'negative_binomial'"):
        arrivals().fit({"B": GOOD}, SCALE, "negative-binomial")
