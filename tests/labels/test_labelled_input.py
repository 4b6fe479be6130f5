"""Every entrance, with every labelled container in a shuffled order, against plain lists in the right one."""

import copy
import datetime
import importlib.util
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import epiflux as ef
from small_secir import NO_PROTECTION, PARAMETERS

GROUPS = ["0-4", "5-14", "15+"]
#: Neither order undoes itself or the other, so that a match made backwards or on the wrong axis shows.
SHUFFLE, OTHER_SHUFFLE = [1, 2, 0], [2, 0, 1]
SHARES = np.array([0.2, 0.3, 0.7])
MATRIX = np.array([[9.0, 2, 1], [3, 6, 4], [0.5, 1.5, 5]]) / 10
DAYS = list(range(30))
TABLE = np.outer(1 + np.arange(len(DAYS)) / 50, SHARES)
INITIAL = {"total": [1e5, 2e5, 4e5], "exposed": 10}
SIR = ef.Structure(
    ["S", "I", "R"], [ef.Flow("S", "I", "b * I / N"), ef.Flow("I", "R", "0.2")], infected=["I"]
)


class Columns:
    """The least that a table without an index offers."""

    def __init__(self, columns):
        self._columns, self.column_names = columns, list(columns)

    def __getitem__(self, name):
        return self._columns[name]


def records(columns):
    return np.rec.fromarrays([np.asarray(column) for column in columns.values()], names=list(columns))


WITHOUT_INDEX = {"columns": Columns, "records": records}
if importlib.util.find_spec("polars"):
    WITHOUT_INDEX["polars"] = importlib.import_module("polars").DataFrame


def without_index(convert):
    return {
        name: lambda pandas, build=build: build(convert(pandas).to_dict("list"))
        for name, build in WITHOUT_INDEX.items()
    }


def turned(frame):
    return xr.DataArray(frame).transpose()


VECTORS = {
    "dict": dict,
    "Series": lambda series: series,
    "nullable": lambda series: series.astype("Float64"),
    "spelled": lambda series: series.rename({"0-4": "00_04", "15+": "[15,Inf)"}),
    "DataArray": xr.DataArray,
    "coordinate": lambda series: xr.DataArray(series.to_numpy(), {"label": ("x", list(series.index))}, "x"),
} | without_index(lambda series: series.reset_index())
FRAMES = {
    "DataFrame": lambda frame: frame,
    "nullable": lambda frame: frame.astype("Float64"),
    "DataArray": xr.DataArray,
    "turned": turned,
} | without_index(lambda frame: frame.reset_index() if frame.index.name != "member" else frame)
TABLES = FRAMES | {"odd names": lambda frame: turned(frame.rename_axis(index="y", columns="x"))}


def secir(contacts=MATRIX, **parameters):
    return ef.Secir(groups=GROUPS, contacts=contacts, **PARAMETERS | parameters)


def scenario(model=None, initial=INITIAL):
    return ef.Scenario(model or secir(), initial, end=len(DAYS))


def run(model=None, initial=INITIAL):
    return scenario(model, initial).run().values


def run_sir(model):
    return run(model, {"total": 1e5, "I": 10})


def stepped(change):
    simulation = ef.Simulation(secir(), INITIAL)
    simulation.advance(2)
    change(simulation)
    simulation.advance(5)
    return list(simulation.state.values())


def seir(**arguments):
    given = {"time_exposed": 2, "time_infectious": 4, "overall_infection_risk": 0.3} | arguments
    return ef.Seir(groups=GROUPS, contacts=MATRIX, **given)


def forecast(cases=1000 * TABLE, **options):
    cases = pd.DataFrame(cases, columns=GROUPS) if type(cases) is np.ndarray else cases
    found = scenario(seir(), {"total": 1e8}).forecast(cases, days=3, **options)
    return found.scenario.run().values


def likelihood(data=TABLE, parameters=None, **options):
    data = pd.DataFrame(data, columns=GROUPS) if type(data) is np.ndarray else data
    observed = {"exposed": ef.Observed(data, **{"sd": 1} | options)}
    return scenario().log_likelihood(observed, parameters or {"time_exposed": (1, 9)})


def members(value, **options):
    return scenario().run_ensemble({"deaths_per_critical": value}, "dead", **options).values


def activities(shares):
    units = ef.Activities({"school": {"shares": {"all": shares}}}, initially="open")
    return run(secir(ef.Contacts(MATRIX, activities=units.with_change(time=1, close="school"))))


def doses(table):
    model = ef.Secirvvs(groups=GROUPS, contacts=MATRIX, first_doses=table, **PARAMETERS, **NO_PROTECTION)
    return run(model, {"total": 1e5})


def cross_immunity(matrix):
    return seir(variants=GROUPS, cross_immunity=matrix).cross_immunity


def product():
    return SIR * ef.Strata("place", ["city", "land"]) * ef.Strata("age", GROUPS)


BY_GROUP = {
    "parameter": lambda value: run(secir(deaths_per_critical=value)),
    "with_parameters": lambda value: scenario().with_parameters(deaths_per_critical=value).run().values,
    "flow model": lambda value: run_sir(ef.FlowModel(SIR, groups=GROUPS, b=value)),
    "one of the strata": lambda value: run_sir(
        ef.FlowModel(product(), b=np.tile(value, 2) if type(value) is np.ndarray else value)
    ),
    "initial": lambda value: run(initial=INITIAL | {"exposed": value}),
    "set_state": lambda value: stepped(lambda simulation: simulation.set_state(exposed=value)),
    "set_parameters": lambda value: stepped(lambda simulation: simulation.set_parameters(time_exposed=value)),
    "add_damping": lambda value: stepped(lambda simulation: simulation.add_damping(value)),
    "damping": lambda value: scenario().with_damping(value, time=3).run().values,
    "activities": activities,
    "reciprocal": lambda value: ef.ContactMatrix(MATRIX, groups=GROUPS).reciprocal(value).values,
    "regroup": lambda value: ef.ContactMatrix(MATRIX, groups=GROUPS).regroup([0, 15], value).values,
    "a table's row": lambda value: run_sir(ef.FlowModel(SIR, groups=GROUPS, b=ef.TimeTable({0: value}))),
    "a day's doses": lambda value: doses({3: value}),
    "a list of doses": lambda value: doses([value, value]),
    "a list of members": lambda value: members([value, value]),
    "bounds": lambda value: (
        likelihood(parameters={"time_exposed": {"low": value, "high": 9, "per_group": True}}).bounds
    ),
    "reporting": lambda value: likelihood(reporting=value)([3]),
    "reporting_fraction": lambda value: forecast(reporting_fraction=value),
}
BY_TWO_GROUPS = {
    "contacts": lambda value: run(secir(value)),
    "location": lambda value: run(secir({"home": value, "work": MATRIX})),
    "minimum": lambda value: run(secir(ef.Contacts(2 * MATRIX, minimum=value).with_damping(1, time=2))),
    "damping": lambda value: scenario().with_damping(value, time=3).run().values,
    "ContactMatrix": lambda value: ef.ContactMatrix(value, groups=GROUPS).values,
    "ContactMatrix in a model": lambda value: run(secir(ef.ContactMatrix(value))),
    "sum": lambda value: (ef.ContactMatrix(MATRIX, groups=GROUPS) + value).values,
    "mixing": lambda value: ef.Strata("age", GROUPS, mixing=value).mixing,
    "cross_immunity": cross_immunity,
}
BY_DAY_AND_GROUP = {
    "TimeTable": lambda value: run_sir(
        ef.FlowModel(SIR, groups=GROUPS, b=ef.TimeTable(value, times=DAYS if value is TABLE else None))
    ),
    "doses": doses,
    # The order of the columns is that of the sum, so its last bit may differ.
    "observations": lambda value: round(likelihood(value)([3]), 9),
    "sd": lambda value: likelihood(sd=pd.DataFrame(value, columns=GROUPS) if value is TABLE else value)([3]),
    "cases": forecast,
}
BY_GROUP_AND_NAME = {
    "initial": (["susceptible", "exposed"], lambda value: run(initial=value)),
    "set_state": (["dead", "exposed"], lambda value: stepped(lambda each: each.set_state(value))),
    "set_parameters": (
        ["time_exposed", "deaths_per_critical"],
        lambda value: stepped(lambda each: each.set_parameters(value)),
    ),
}


def shuffled_vector(values=SHARES):
    return pd.Series(values, pd.Index(GROUPS, name="group"), name="value").iloc[SHUFFLE]


def shuffled_table(rows):
    index = pd.Index(DAYS, name=rows)
    return pd.DataFrame(TABLE, index, pd.Index(GROUPS, name="group")).iloc[:, SHUFFLE]


def check(entrance, plain, labelled, containers):
    expected = entrance(plain)
    for name, container in containers.items():
        assert_array_equal(entrance(container(labelled)), expected, err_msg=name)


@pytest.mark.parametrize("name", BY_GROUP)
def test_a_value_for_each_group(name):
    check(BY_GROUP[name], SHARES, shuffled_vector(), VECTORS)
    assert not np.array_equal(BY_GROUP[name](SHARES[SHUFFLE]), BY_GROUP[name](SHARES))


@pytest.mark.parametrize("name", BY_TWO_GROUPS)
def test_a_matrix(name):
    frame = pd.DataFrame(MATRIX, pd.Index(GROUPS, name="person"), pd.Index(GROUPS, name="contact"))
    check(BY_TWO_GROUPS[name], MATRIX, frame.iloc[SHUFFLE, OTHER_SHUFFLE], FRAMES)


@pytest.mark.parametrize("name", BY_DAY_AND_GROUP)
def test_a_table_over_time(name):
    check(BY_DAY_AND_GROUP[name], TABLE, shuffled_table("time"), TABLES)


@pytest.mark.parametrize("name", BY_GROUP_AND_NAME)
def test_a_table_of_named_values(name):
    names, entrance = BY_GROUP_AND_NAME[name]
    plain = dict(zip(names, [SHARES, SHARES / 2], strict=True))
    frame = pd.DataFrame(plain, pd.Index(GROUPS, name="group")).iloc[SHUFFLE]
    check(entrance, plain, frame, TABLES | {"Dataset": xr.Dataset})


def test_members_and_grids():
    plain, frame = TABLE / 2, shuffled_table("member") / 2
    check(members, plain, frame, TABLES)
    check(lambda value: scenario().run_ensemble(grid={"time_exposed": value}).values, plain, frame, TABLES)


def test_members_by_name():
    plain = {"time_exposed": [2.0, 3, 4], "deaths_per_critical": SHARES}
    frame = pd.DataFrame(plain).rename_axis("member")
    check(lambda value: scenario().run_ensemble(value).values, plain, frame, TABLES | {"Dataset": xr.Dataset})


@pytest.mark.parametrize("container", ["Series", "spelled", "DataArray"])
def test_groups_are_not_taken_for_members(container):
    with pytest.raises(ef.InputError, match="groups down its rows"):
        members(VECTORS[container](shuffled_vector()))


@pytest.mark.parametrize("container", ["Series", "spelled", "DataArray"])
def test_the_arguments_of_a_distribution(container):
    low, width = VECTORS[container](shuffled_vector()), pd.Series(SHARES / 9, GROUPS).iloc[OTHER_SHUFFLE]
    given = stats.uniform(low, scale=width)
    assert_array_equal(members(given, members=4), members(stats.uniform(SHARES, SHARES / 9), members=4))
    assert given.args[0] is low


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_newer_distribution_is_refused_unless_it_is_in_order():
    with pytest.raises(ef.InputError, match="mu in another order"):
        members(stats.truncate(stats.Normal(mu=shuffled_vector(), sigma=0.01), 0, 1), members=4)
    labelled, plain = (stats.Normal(mu=mu, sigma=0.01) for mu in (shuffled_vector()[GROUPS], SHARES))
    assert_array_equal(members(labelled, members=4), members(plain, members=4))


def test_a_likelihood_s_vector():
    function = likelihood(parameters={"time_exposed": (1, 9), "time_infected_no_symptoms": (1, 9)})
    named = pd.Series([2.0, 5.0], function.names)[::-1]
    assert function(named) == function(dict(named)) == function([2, 5]) != function([5, 2])
    assert function(named.to_frame().T) == [function([2, 5])]


def test_one_group_picked_from_a_result_is_observed_as_that_group():
    picked = scenario().run().to_xarray().sel(compartment="exposed", group="5-14")
    assert likelihood(picked)([4]) == likelihood(picked.to_pandas().to_frame("5-14"))([4])


def test_a_result_built_from_a_data_array():
    result = scenario().run()
    array = result.to_xarray().isel(group=SHUFFLE, compartment=slice(None, None, -1))
    labels = {"groups": GROUPS, "compartments": result.compartments}
    assert ef.TimeSeries(result.times, array.transpose("group", "compartment", "time"), **labels) == result


def test_stages_and_stay_times_by_group():
    laws = [ef.PhaseType.erlang(2, mean) for mean in (2, 3, 4)]
    stays = dict.fromkeys(
        ["infected_no_symptoms", "infected_symptoms", "infected_severe", "infected_critical"], laws[0]
    )
    shares = {name: value for name, value in PARAMETERS.items() if not name.startswith("time_")}

    def glct(exposed, people):
        model = ef.Glct(groups=GROUPS, contacts=MATRIX, stay_times=stays | {"exposed": exposed}, **shares)
        return run(model, {"total": 1e5, "subcompartments": {"exposed": people}})

    frame = pd.DataFrame(MATRIX[:, :2], pd.Index(GROUPS, name="group")).iloc[SHUFFLE]
    for people in (frame, turned(frame)):
        assert_array_equal(glct(pd.Series(laws, GROUPS).iloc[SHUFFLE], people), glct(laws, MATRIX[:, :2]))


@pytest.mark.parametrize("name", BY_GROUP)
def test_a_stranger_among_the_labels_is_refused(name):
    with pytest.raises(ef.InputError):
        BY_GROUP[name](xr.DataArray(shuffled_vector().rename({"0-4": "infants"})))


def test_labelled_input_loads_no_library():
    program = f"""
import sys, epiflux as ef
model = ef.Secir(groups=["a", "b"], contacts=[[1, 2], [3, 4]], **{PARAMETERS})
scenario = ef.Scenario(model, {{"total": {{"b": 9, "a": 8}}}}, end=2)
scenario.run(), scenario.run_ensemble({{"time_exposed": [2, 3]}})
print(*sys.modules.keys() & {{"pandas", "xarray", "scipy"}})
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


def model_of(groups):
    return ef.Secir(groups=groups, contacts=MATRIX, **PARAMETERS)


def start_of(state, groups):
    """The people (group, compartment) with whom a model of these groups starts."""
    return run(model_of(groups), state)[0]


SHUFFLED = [GROUPS[position] for position in SHUFFLE]
STATES = {
    "at": lambda: scenario().run().at(5),
    "selected": lambda: scenario().run().select(groups=SHUFFLED[::-1]).at(5),
    "state": lambda: scenario().simulation().state,
    "initial": lambda: scenario().initial,
    "disease-free": lambda: scenario().disease_free_state(),
}


@pytest.mark.parametrize("name", STATES)
def test_a_state_keeps_its_groups(name):
    state = STATES[name]()
    expected = start_of(dict(STATES["at" if name == "selected" else name]()), GROUPS)
    for each in (state, copy.deepcopy(state), pickle.loads(pickle.dumps(state))):
        assert_array_equal(start_of(each, GROUPS), expected)
        assert_array_equal(start_of(each, SHUFFLED), expected[SHUFFLE])
    assert_array_equal(start_of(state, ["05_14", "[15,Inf)", "00_04"]), expected[SHUFFLE])
    assert_array_equal(start_of(state, ["x", "y", "z"]), start_of(dict(state), GROUPS))


def test_set_state_matches_states_and_stages():
    source = scenario().simulation()
    source.advance(5)
    for state in (source.state, source.result().at(5), {"subcompartments": source.subcompartments}):
        target = scenario(model_of(SHUFFLED)).simulation()
        target.set_state(state)
        assert_allclose(list(target.state.values()), np.array(list(source.state.values()))[:, SHUFFLE])


def test_a_state_follows_strata_that_are_multiplied_in_another_order():
    place, age = ef.Strata("place", ["city", "land"]), ef.Strata("age", GROUPS)
    state = scenario(ef.FlowModel(SIR * place * age, b=0.3), {"S": [1, 2, 3, 4, 5, 6]}).run().at(0)
    assert list(scenario(ef.FlowModel(SIR * age * place, b=0.3), state).initial["S"]) == [1, 4, 2, 5, 3, 6]


def test_a_state_is_still_a_dict_of_arrays():
    result = scenario().run()
    state, expected = result.at(5), result.values[5].copy()
    assert isinstance(state, dict)
    assert {type(people) for people in state.values()} == {np.ndarray}
    assert_array_equal(start_of(dict(state), SHUFFLED), expected)
    state["dead"] = state["dead"] + [1, 2, 3]
    expected[:, result.compartments.index("dead")] += [1, 2, 3]
    for groups in (GROUPS, ["x", "y", "z"]):
        assert_array_equal(start_of(state, groups), expected)


def test_a_changed_state_is_matched_where_its_order_is_clear():
    result = scenario().run()
    state, dead = result.at(5), result.compartments.index("dead")
    expected = result.values[5][SHUFFLE]
    by_hand = state.copy()
    by_hand.update({name: people[SHUFFLE] for name, people in state.items()})
    other = result.select(["exposed", "susceptible"], groups=SHUFFLED[::-1]).at(5)
    for each in (state.copy(), {"dead": 0} | state, by_hand, state | other, other | state):
        assert_array_equal(start_of(each, SHUFFLED), expected)
        assert each is by_hand or np.array_equal(start_of(each, GROUPS), result.values[5])
    for given, people in [(7, 7), (np.ones(3), 1), (dict(shuffled_vector()), SHARES[SHUFFLE])]:
        expected[:, dead] = people
        assert_array_equal(start_of(state | {"dead": given}, SHUFFLED), expected)


def test_a_state_whose_order_is_unclear_is_refused():
    state = scenario().run().at(5)
    for people in (SHARES, list(SHARES), pd.Series(SHARES)):
        with pytest.raises(ef.InputError, match=r"initial\.dead was changed"):
            start_of(state | {"dead": people}, SHUFFLED)
    with pytest.raises(ef.InputError, match="only some"):
        start_of(state, ["5-14", "15-64", "65+"])


FRAME = pd.DataFrame(MATRIX, pd.Index(GROUPS, name="person"), pd.Index(GROUPS, name="contact"))


@pytest.mark.parametrize("name", BY_TWO_GROUPS)
def test_a_matrix_as_named_rows(name):
    containers = {
        "Series": lambda frame: [row for _, row in frame.iterrows()],
        "own orders": lambda frame: [row.sort_values() for _, row in frame.iterrows()],
        "DataArray": lambda frame: list(xr.DataArray(frame, name="all").assign_coords(place="home")),
        "one known side": lambda frame: turned(frame).rename(person="participant"),
    }
    check(BY_TWO_GROUPS[name], MATRIX, FRAME.iloc[SHUFFLE, OTHER_SHUFFLE], containers)


@pytest.mark.parametrize(
    "name", sorted(BY_TWO_GROUPS.keys() - {"cross_immunity", "ContactMatrix in a model"})
)
def test_rows_with_labels_on_one_side_must_be_in_order(name):
    entrance = BY_TWO_GROUPS[name]
    containers = {
        "dicts": lambda frame: frame.to_dict("records"),
        "counted": lambda frame: [row for _, row in frame.reset_index(drop=True).iterrows()],
        "names": lambda frame: [row.reset_index(drop=True) for _, row in frame.iterrows()],
    }
    check(entrance, MATRIX, FRAME, containers)
    for container in containers.values():
        with pytest.raises(ef.InputError, match="labels on one side only"):
            entrance(container(FRAME.iloc[SHUFFLE, SHUFFLE]))


def test_rows_that_do_not_say_whose_they_are():
    rows = [FRAME.iloc[0], FRAME.iloc[1].rename(None), FRAME.iloc[2, SHUFFLE]]
    with pytest.raises(ef.InputError, match=r"\[1\] has no name"):
        ef.ContactMatrix(rows)
    with pytest.raises(ef.InputError, match="labels differ in order"):
        ef.ContactMatrix(list(map(dict, rows)))


def test_stages_as_named_rows():
    rows = [pd.Series([share], name=group) for group, share in shuffled_vector().items()]
    assert_array_equal(run(initial={"subcompartments": {"dead": rows}}), run(initial={"dead": SHARES}))


def test_coordinates_beside_a_numbering():
    table = shuffled_vector().reset_index().assign(note=["a", "b", "c"], age=[5, 15, 0])
    for rows in (table, table.sort_values("note", ascending=False)):
        for names in (["group"], ["group", "note"], ["age"]):
            array = rows.to_xarray().set_coords(names)["value"]
            assert_array_equal(secir(time_exposed=array).parameters["time_exposed"], SHARES)
    array = table.rename(columns={"group": "band"}).to_xarray().set_coords(["band", "note"])["value"]
    with pytest.raises(ef.InputError, match="swap_dims"):
        secir(time_exposed=array)
    assert_array_equal(
        secir(time_exposed=array.swap_dims({"index": "band"})).parameters["time_exposed"], SHARES
    )


def test_a_result_built_from_coordinates_beside_a_numbering():
    result = scenario().run()
    array = result.to_xarray().isel(group=SHUFFLE).assign_coords(row=("group", [0, 1, 2]))
    labels = {"groups": GROUPS, "compartments": result.compartments}
    assert ef.TimeSeries(result.times, array.swap_dims(group="row"), **labels) == result


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
def test_dates_with_a_time_zone_are_read_on_their_own_clock(zone):
    polars = pytest.importorskip("polars")
    days = [datetime.date(2021, 3, day) for day in (2, 20, 30)]
    dates = polars.Series(days).cast(polars.Datetime).dt.replace_time_zone(zone)
    assert ef.TimeTable(polars.DataFrame({"date": dates, "value": SHARES})).times == tuple(days)
    assert ef.TimeTable(SHARES, times=dates).times == tuple(days)
    assert list(ef.simulate(secir(), INITIAL, start_date="2021-03-01", times=dates).times) == [1, 19, 29]


@pytest.mark.parametrize("container", ["Series", "spelled", "DataArray"])
def test_groups_are_not_taken_for_grid_points(container):
    value = VECTORS[container](shuffled_vector())
    with pytest.raises(ef.InputError, match="groups down its rows"):
        scenario().run_ensemble(grid={"time_exposed": value})
    found = scenario().run_ensemble(grid={"time_exposed": [value]}).scenario_of(0)
    assert_array_equal(found.parameters["time_exposed"], SHARES)


def chosen(ensemble, mask):
    return list(ensemble.select(members=mask).parameters["time_exposed"])


def test_a_mask_is_matched_to_the_members_numbers():
    ensemble = scenario().run_ensemble({"time_exposed": [2, 3, 4, 5]})
    mask = pd.Series([False, True, False, False]).iloc[[1, 3, 0, 2]]
    with pytest.warns(ef.EpifluxWarning, match='taken in its order.*name the index "member"'):
        assert chosen(ensemble, mask) == chosen(ensemble, mask.to_numpy()) == [2]
    mask = mask.rename_axis("member")
    for each in (mask, xr.DataArray(mask), mask.astype("boolean")):
        assert chosen(ensemble, each) == [3]
    part = ensemble.select(members=[1, 2, 3])
    assert chosen(part, mask.drop(0)[::-1]) == chosen(part, pd.Series([True, False, False])) == [3]
    assert chosen(part, pd.Series([True, False, False], [70, 50, 60])) == [3]
    with pytest.raises(ef.InputError, match="not the members'"):
        chosen(part, mask.drop(3).rename_axis("member"))


@pytest.mark.parametrize(
    "index", [[1, 3, 0, 2], [70, 50, 80, 60], [7, 7, 5, 6], list("dacb"), [["d"] * 4, list("dacb")]]
)
def test_a_mask_made_from_the_members_table(index):
    table = pd.DataFrame({"time_exposed": [2, 3, 4, 5]}, index)
    ensemble, mask = scenario().run_ensemble(table), table["time_exposed"] == 3
    assert chosen(ensemble, mask) == chosen(ensemble.select(members=[1, 2]), mask.iloc[1:3]) == [3]
    assert chosen(ensemble, mask.reset_index(drop=True).rename_axis("member").iloc[::-1]) == [3]
    if index[0] not in (1, 7):
        assert chosen(ensemble, mask.iloc[::-1]) == [3]
    else:
        with pytest.raises(ef.InputError, match='index named "member"'):
            chosen(ensemble, mask.iloc[::-1])
