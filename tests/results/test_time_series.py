import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from epiflux import EpifluxError, InputError
from epiflux._base.value import FrozenMap
from epiflux._results.run import Measure, Statistics
from epiflux._results.time_series import TimeSeries

START = datetime.date(2020, 2, 27)
GROUPS = ("5-14", "15-34", "0-4")


class StandInRun:
    statistics = Statistics(10, 1, 66)
    measures = (Measure(35, 1, 3),)
    reported = FrozenMap({})

    @property
    def unused_doses(self):
        return {"first_doses": np.array([1.0, 20.0, 300.0])}

    def reproduction_number(self, times):
        return 2 - times / 10


@pytest.fixture
def result():
    """A strided view like a run's. The value at (time, group, compartment) has those three digits."""
    buffer = np.fromfunction(lambda time, column, group: 100 * time + 10 * group + column, (5, 3, 4))
    times = np.arange(5.0)
    buffer.flags.writeable = times.flags.writeable = False
    run, values = StandInRun(), buffer[:, :, :3].transpose(0, 2, 1)
    totals = TimeSeries(times, np.ones((5, 3, 2)) * (7 + times[:, None, None] ** 2), **FLOW_LABELS).values
    flows = TimeSeries._view(times, totals, GROUPS, ("S->I", "I->R"), START, run, kind="flows")
    return TimeSeries._view(times, values, GROUPS, ("S", "I", "R"), START, run, flows)


FLOW_LABELS = {"groups": GROUPS, "compartments": ["S->I", "I->R"]}


def row(compartments, groups=("all",)):
    """One time, with the values 1, 2, 4, …, so that each sum tells its terms."""
    values = 2.0 ** np.arange(len(groups) * len(compartments)).reshape(1, len(groups), -1)
    return TimeSeries([0], values, groups=groups, compartments=compartments)


def by_name(series):
    return {name: values.tolist() for name, values in series.at(0).items()}


def test_names_and_even_selections_are_views_that_cannot_be_changed(result):
    assert result["I"][3, 2] == 321
    part = result.select(["S", "R"], groups="0-4", start=1, end=3)
    assert_array_equal(part.values, [[[120, 122]], [[220, 222]], [[320, 322]]])
    for view in (result["I"], part.values, np.asarray(result), result.at(2)["R"]):
        assert np.shares_memory(view, result.values)
    others = (result.select(["R", "S"]), result.sum_groups(), result.incidence(), copy.deepcopy(result))
    assert not any(item.values.flags.writeable or item.times.flags.writeable for item in (part, *others))
    with pytest.raises(AttributeError):
        result.values = None


def test_the_constructor_and_conversions_own_their_values(result):
    values = np.ones((1, 1, 1))
    series = TimeSeries([0], values, groups=["a"], compartments=["S"])
    values[:] = series.to_numpy()[:] = np.array(series)[:] = 5
    table = series.to_pandas()
    table.iloc[0, 0] = series.to_xarray()[0, 0, 0] = 5
    assert series["S"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [1, 1]}, r"times\[1\] is 1, after 1"),
        ({"times": []}, "at least one time"),
        ({"values": np.ones((2, 2, 1))}, r"must be \(2, 1, 1\)"),
        ({"values": [[[1]], [[np.nan]]]}, r"values\[1\]\[0\]\[0\] is nan"),
        ({"groups": "a"}, "list of names"),
        ({"start_date": "01.02.2020"}, "year first"),
    ],
)
def test_the_constructor_refuses(changes, message):
    good = {"times": [0, 1], "values": np.ones((2, 1, 1)), "groups": ["a"], "compartments": ["S"]}
    with pytest.raises(InputError, match=message):
        TimeSeries(**good | changes)


def test_selection_follows_the_order_asked_for_and_takes_the_flows_along(result):
    part = result.select(
        ["R", "S"], groups=["0-4", "5-14"], times=[0, "2020-02-28", np.datetime64("2020-03-02")]
    )
    assert_array_equal(part.values[-1], [[422, 420], [402, 400]])
    assert (part.groups, part.compartments) == (("0-4", "5-14"), ("R", "S"))
    assert part.flows.groups == part.groups
    assert_array_equal(part.flows["S->I"][:, 0], [7, 8, 23])
    assert result.select(start="2020-02-29", end=pd.Timestamp("2020-03-01")).times.tolist() == [2, 3]
    assert result.select(times=result.dates[1:3]).times.tolist() == [1, 2]


def test_times_a_rounding_error_away_are_found():
    series = TimeSeries(np.arange(8) * 0.1, np.arange(8).reshape(8, 1, 1), groups=["a"], compartments=["S"])
    assert series.at(0.3)["S"] == 3
    assert series.select(start=0.3, end=0.7)["S"].ravel().tolist() == [3, 4, 5, 6, 7]


def test_dates_are_those_of_the_day_that_holds_the_time():
    series = TimeSeries(
        [-0.5, 0.5, 2], np.ones((3, 1, 1)), groups=["a"], compartments=["S"], start_date=START
    )
    assert series.dates.astype(str).tolist() == ["2020-02-26", "2020-02-27", "2020-02-29"]
    assert series.to_pandas(dates=True).index[1] == (pd.Timestamp("2020-02-27 12:00"), "a")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result["s"], "did you mean 'S'"),
        (lambda result: result[0], "one compartment's name"),
        (lambda result: result.flows["S"], "unknown flow"),
        (lambda result: result.at(1.5), r"nearest: 1 \(2020-02-28\) and 2"),
        (lambda result: result.at(-1), "not an output time"),
        (lambda result: result.select(times=[2, 1]), "increasing order"),
        (lambda result: result.select(start=5), "leave no time"),
        (lambda result: result.select([]), "at least one compartment"),
        (lambda result: result.select(groups=["0-4", "0-4"]), "twice"),
        (lambda result: result.select(groups=0), "unknown group 0"),
        (lambda result: result.select(strata={"age": "0-4", "place": "city"}), "have no strata"),
        (lambda result: result.sum_compartments({"a": ["S", "I"], "b": "I"}), "in both 'a' and 'b'"),
        (lambda result: result.sum_compartments({"S": ["I", "R"]}), "'S' exists already"),
        (lambda result: result.sum_groups({"a": "0-4"}, by="age"), "one or the other"),
        (lambda result: result.sum_variants(), "no compartment has a variant"),
        (lambda result: result.sum_immunity_levels(), "no compartment has an immunity level"),
        (lambda result: result.select(times=1).incidence(), "at least two"),
    ],
)
def test_bad_requests_are_refused(result, call, message):
    with pytest.raises(InputError, match=message):
        call(result)


def test_incidence_covers_the_interval_before_each_time(result):
    daily = result.incidence()
    assert daily.times.tolist() == [1, 2, 3, 4]
    assert daily["S->I"][:, 0].tolist() == [1, 3, 5, 7]
    assert daily.incidence() == daily == result.flows.incidence()
    assert result.select(times=[0, 2, 4]).incidence()["S->I"][:, 0].tolist() == [4, 12]
    assert result.select(start=2).incidence() == daily.select(start=3)


def test_sums_over_groups(result):
    assert result.sum_groups().at(1)["I"].tolist() == [101 + 111 + 121]
    merged = result.sum_groups({"children": ["0-4", "5-14"]})
    assert merged.groups == merged.flows.groups == ("children", "15-34")
    assert merged.at(0)["S"].tolist() == [20, 10]
    assert merged.flows.at(0)["I->R"].tolist() == [14, 7]


def test_strata():
    places = ("Bonn, city", "farm")
    series = row(["S"], [f"age={age}, place={place}" for age in ("[0, 5)", "old") for place in places])
    assert by_name(series.select(strata={"place": "Bonn, city"})) == {"S": [1, 4]}
    assert by_name(series.select(strata={"place": places, "age": "old"})) == {"S": [4, 8]}
    assert series.sum_groups(by="age").groups == ("[0, 5)", "old")
    assert by_name(series.sum_groups(by="place")) == {"S": [5, 10]}
    assert series.sum_groups(by=["age", "place"]) == series
    with pytest.raises(InputError, match="did you mean 'farm'"):
        series.select(strata={"place": "farms"})


def test_summed_compartments_rename_the_flows_and_drop_those_within(result):
    merged = result.sum_compartments({"ever": ["I", "R"]})
    assert by_name(merged) == {"S": [0, 10, 20], "ever": [3, 23, 43]}
    assert by_name(merged.flows) == {"S->ever": [7, 7, 7]}
    assert by_name(result.flows.sum_compartments({"moves": ["S->I", "I->R"]})) == {"moves": [14, 14, 14]}
    assert result.sum_compartments({"N": result.compartments}).compartments == ("N",)


def test_immunity_levels():
    state = row(["dead_naive", "infected_symptoms_naive_confirmed", "dead_improved_immunity"])
    assert by_name(state.sum_immunity_levels()) == {"dead": [5], "infected_symptoms_confirmed": [2]}
    flows = row(
        [
            "infected_severe_naive->susceptible_improved_immunity",
            "susceptible_naive->susceptible_partial_immunity",
            "infected_severe_partial_immunity->susceptible_improved_immunity",
        ]
    )
    assert by_name(flows.sum_immunity_levels()) == {"infected_severe->susceptible": [5]}


def test_variants():
    state = row(["susceptible", "exposed:wild", "exposed:B.1:x"])
    assert by_name(state.sum_variants()) == {"susceptible": [1], "exposed": [6]}
    flows = row(["recovered:a->exposed:b", "outside->exposed:b", "recovered:b->exposed:b"])
    assert by_name(flows.sum_variants()) == {"recovered->exposed": [5], "outside->exposed": [2]}


def test_the_run_stays_through_selections_and_pickling(result):
    part = pickle.loads(pickle.dumps(result.select(groups=["0-4", "5-14"], start=3)))
    assert part == result.select(groups=["0-4", "5-14"], start=3) != result
    assert (part.statistics.steps, part.measures[0].end, part.malthusian_factor) == (10, 3, None)
    assert part.reproduction_number() == pytest.approx([1.7, 1.6])
    assert part.incidence().reproduction_number() == pytest.approx([1.6])
    assert part.unused_doses["first_doses"].tolist() == [300, 1]
    assert part.sum_groups().unused_doses["first_doses"].tolist() == [301]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("flows", "flows=True"),
        ("dates", "start_date"),
        ("statistics", "run the model"),
        ("measures", "run the"),
    ],
)
def test_what_a_result_lacks_is_an_error_with_the_remedy(name, remedy):
    assert not hasattr(row(["S"]), name)
    with pytest.raises(EpifluxError, match=remedy):
        getattr(row(["S"]), name)


def test_pandas_and_xarray_keep_labels_and_their_order(result):
    table = result.to_pandas()
    assert table.loc[(3, "0-4"), "I"] == 321
    assert tuple(table["I"].unstack().columns) == GROUPS
    assert_array_equal(table["I"].unstack(), result["I"])
    array = result.to_xarray()
    assert array.sel(time=3, group="0-4", compartment="I") == 321
    assert array.date[2] == np.datetime64("2020-02-29")
    assert result.flows.to_xarray().dims == ("time", "group", "flow")


def test_printing(result, monkeypatch):
    lines = repr(result).splitlines()
    assert lines[0] == "TimeSeries: 5 times from 0 to 4, 3 groups, 3 compartments"
    assert lines[1].split() == ["time", "date", "group", "S", "I", "R"]
    assert lines[-1].split() == ["4", "2020-03-02", "0-4", "420", "421", "422"]
    monkeypatch.setenv("COLUMNS", "80")
    wide = repr(row([f"compartment_{index}" for index in range(300)]))
    assert max(map(len, wide.splitlines())) <= 80
    assert "compartment_299" in wide


def test_html_escapes_labels():
    page = row(["<b>S</b>"], ["a & <i>"])._repr_html_()
    assert "<th>&lt;b&gt;S&lt;/b&gt;</th>" in page
    assert "<td>a &amp; &lt;i&gt;</td>" in page


@pytest.mark.parametrize(
    ("names", "wanted", "remedy"),
    [
        (["dead_naive", "dead_partial_immunity"], "dead", "sum_immunity_levels"),
        (["susceptible_naive->exposed_naive"], "susceptible->exposed", "sum_immunity_levels"),
        (["exposed:wild", "exposed:new"], "exposed", "sum_variants"),
        (["exposed[1]", "exposed[2]"], "exposed", "without subcompartments"),
        (["susceptible", "exposed"], "susceptible->exposed", "is a flow"),
    ],
)
def test_a_part_is_not_suggested_for_the_whole(names, wanted, remedy):
    series = TimeSeries([0], np.ones((1, 1, len(names))), groups=["all"], compartments=names)
    for take in (series.__getitem__, series.select):
        with pytest.raises(InputError, match=remedy):
            take(wanted)
