"""Names, arrays, tables, grids and distributions."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import epiflux as ef
from ensemble_cases import SCALE, TRANSMISSION, case
from epiflux._runs.variables import Variables
from reference.accuracy import DEFAULT_LIMIT, peak_error
from small_secir import GROUPS, INITIAL, MATRIX, NO_PROTECTION, one_group, scenario, two_groups

SAMPLINGS = ("random", "latin_hypercube", "sobol")
DRAWN = {"time_exposed": stats.gamma(9, scale=0.3), SCALE: stats.uniform(0.8, 0.4)}


def draws(parameters=DRAWN, **options):
    return scenario(end=0).run_ensemble(parameters, "dead", **options).parameters


def damped(number=0.3, by_group=(0.1, 0.2), matrix=((0.1, 0.2), (0.3, 0.4))):
    contacts = ef.Contacts(MATRIX).with_damping(number, time=10, name="lockdown")
    return scenario(contacts.with_damping(by_group, time=20, level=1).with_damping(matrix, time=30, level=2))


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("time_exposed", 5, damped().with_parameters(time_exposed=5)),
        ("time_exposed[20+]", 5, damped().with_parameters(time_exposed=[3, 5])),
        ("time_exposed", [4, 5], damped().with_parameters(time_exposed=[4, 5])),
        ("scale.time_exposed", [2, 0.5], damped().with_parameters(time_exposed=[6, 1.5])),
        ("icu_capacity", 1, damped().with_parameters(icu_capacity=1)),
        (
            "scale.relative_transmission_no_symptoms[0-19]",
            0.5,
            damped().with_parameters(relative_transmission_no_symptoms=[0.5, 1]),
        ),
        ("initial.recovered", 9000, damped().replace(initial=INITIAL | {"recovered": 9000})),
        ("scale.initial.exposed", 3, damped().replace(initial=INITIAL | {"exposed": [30, 120]})),
        ("initial.total[20+]", 5e3, damped().replace(initial=INITIAL | {"total": [3e4, 5e3]})),
        ("lockdown", 0.6, damped(number=0.6)),
        ("scale.dampings[0]", 2, damped(number=0.6)),
        ("dampings[1][20+]", 0.7, damped(by_group=[0.1, 0.7])),
        ("dampings[1]", 0.7, damped(by_group=[0.7, 0.7])),
        ("scale.dampings[2]", 2, damped(matrix=[[0.2, 0.4], [0.6, 0.8]])),
    ],
)
def test_a_name_means_the_changed_scenario(name, value, expected):
    ensemble, wanted = damped().run_ensemble({name: [value]}), expected.run().values
    assert peak_error(damped().run().values, wanted) > 0.01
    assert peak_error(ensemble.values[0], wanted) <= DEFAULT_LIMIT
    assert_array_equal(ensemble.scenario_of(0).run().values, wanted)


@pytest.mark.parametrize("value", [0.2, [0.2], [[0.2]]])
@pytest.mark.parametrize(("name", "given"), [("scale.dampings[0]", 2), ("dampings[0]", 0.4)])
def test_a_single_groups_damping_is_a_number_in_any_shape(value, name, given):
    def build(value):
        model = one_group(ef.Contacts(10).with_damping(value, time=5))
        return ef.Scenario(model, {"total": 1e4, "exposed": 5}, end=30)

    ensemble, expected = build(value).run_ensemble({name: [given]}), build(0.4).run().values
    assert peak_error(ensemble.values[0], expected) <= DEFAULT_LIMIT
    assert_array_equal(ensemble.scenario_of(0).run().values, expected)


def test_subcompartments_are_scaled_and_kept():
    base = case("glct")[0]
    stages = [name for name in base.run(subcompartments=True).compartments if name.startswith("exposed[")]
    first = base.run(subcompartments=True).select(stages).values[0]
    lists = [
        np.ones(len(base.model._rows_in_use("exposed", base._prepared.layout.rows["exposed"], g)))
        for g in range(3)
    ]
    assert_allclose(base.run_ensemble({"scale.initial.exposed": [2]}, stages).values[0, 0], 2 * first)
    base = base.replace(initial={"total": 1e5, "subcompartments": {"exposed": lists}})
    ensemble = base.run_ensemble({"scale.initial.exposed": [[2, 3, 4]]}, "exposed")
    assert_allclose(ensemble["exposed"][0, 0], np.multiply([2, 3, 4], list(map(len, lists))))
    assert_allclose(ensemble.scenario_of(0).run()["exposed"][0], ensemble["exposed"][0, 0])
    with pytest.raises(ef.InputError, match=r"by subcompartment.*scale\.initial\.exposed"):
        base.run_ensemble({"initial.exposed": [2]})


def test_variables_know_their_values_and_domains():
    names = [SCALE, "time_exposed", "initial.exposed", "lockdown", "scale.dampings[2]", "seasonality"]
    found = pickle.loads(pickle.dumps(Variables(damped()._prepared, names))).variables
    assert [each.current for each in found] == [1, 3, None, 0.3, 1, 0]
    bounds = [(0, 25), (0, np.inf), (0, np.inf), (-np.inf, 1), (-np.inf, 2.5)]
    assert [each.domain[:2] for each in found[:5]] == bounds


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"time_exposd": [1]}, {}, "did you mean 'time_exposed'"),
        ({"exposed": [1]}, {}, "'initial.exposed'"),
        ({3: [1]}, {}, "unknown name 3"),
        ({"time_exposed[old]": [1]}, {}, "unknown group 'old'"),
        ({"time_exposed": [1], "scale.time_exposed[20+]": [1]}, {}, "set the same value"),
        ({"lockdown": [0], "dampings[0]": [0]}, {}, "set the same value"),
        ({"lockdown": [0]}, {"grid": {"lockdown": [0]}}, "set the same value"),
        ({"lockdown": [[0, 0]]}, {}, "one number for all groups"),
        ({"seasonality[20+]": [0]}, {}, "one number for all groups"),
        ({"dampings[2]": [0]}, {}, "is a matrix"),
        ({"dampings[3]": [0]}, {}, "unknown name"),
        ({"initial.susceptible": [1]}, {}, "vary initial.total"),
        ({"scale.icu_capacity": [1]}, {}, "infinity"),
        ({"time_exposed": [1, 2], SCALE: [1]}, {}, "must agree"),
        ({"time_exposed": [1, 2]}, {"members": 3}, "must agree"),
        ({"time_exposed": 2}, {"members": 3}, "would not differ"),
        ({"time_exposed": np.ones((2, 3))}, {}, r"\(member, group\)"),
        ({"time_exposed": np.ones((2, 2, 2))}, {}, r"\(member, group\)"),
        ({"time_exposed": []}, {}, "empty"),
        ({"time_exposed": ["3"]}, {}, "must be numbers"),
        ({"time_exposed": pd.Series([3, 4], GROUPS)}, {}, "each row must be a member"),
        ({"time_exposed": pd.Series([3, 4]), SCALE: pd.Series([1, 2], [1, 0])}, {}, "different indexes"),
        ({"time_exposed": stats.gamma}, {"members": 2}, "with its arguments"),
        ({"time_exposed": stats.norm(3, -1)}, {"members": 2}, "not valid"),
        ({}, {}, "empty"),
        ([1, 2], {}, "table of values by name"),
        (DRAWN, {}, "members must be given"),
        (DRAWN, {"members": 10**12}, "members is"),
        (DRAWN, {"members": 2, "seed": -1}, "seed is"),
        (DRAWN, {"members": 2, "sampling": "lhs"}, "latin_hypercube"),
        (DRAWN, {"members": 2, "threads": 0}, "threads is"),
        (DRAWN, {"members": 2, "executor": 4}, "executor is"),
        (DRAWN, {"members": 2, "invalid": "skip"}, "raise, fail"),
        (DRAWN, {"members": 2, "outputs": ["death"]}, "did you mean 'dead'"),
        (DRAWN, {"members": 2, "outputs": []}, "outputs has no names"),
        (None, {"grid": DRAWN}, "list of values"),
        (None, {"grid": dict.fromkeys("abcd", np.ones(1000))}, "the limits are"),
    ],
)
def test_bad_requests_are_explained(parameters, options, message):
    with pytest.raises(ef.InputError, match=message):
        damped().run_ensemble(parameters, **options)


def test_ambiguous_names_are_refused():
    base = scenario(ef.Contacts(MATRIX).with_damping(0.1, time=1, name="seasonality"))
    with pytest.raises(ef.InputError, match="names a damping and another input"):
        base.run_ensemble({"seasonality": [0.1]})
    with pytest.raises(ef.InputError, match="not given in the scenario"):
        base.replace(initial={"susceptible": 10}).run_ensemble({"initial.total": [20]})


def test_labels_may_hold_brackets():
    base = ef.Scenario(two_groups(groups=["[0,20)", "a[1]"]), INITIAL, end=1)
    ensemble = base.run_ensemble({"initial.exposed[[0,20)]": [1], "initial.exposed[a[1]]": [2]})
    assert ensemble["exposed"][0, 0].tolist() == [1, 2]


def test_tables_are_matched_by_label():
    assert draws(pd.DataFrame({"time_exposed": [3, 4], SCALE: [1, 2]}))[SCALE].tolist() == [1, 2]
    found = draws({"time_exposed": pd.DataFrame({"20+": [3, 4, 5], "0-19": [6, 7, 8]})})
    assert found["time_exposed[20+]"].tolist() == [3, 4, 5]


def test_a_grid_repeats_the_same_draws_at_every_combination():
    grid = {"seasonality": [0, 0.1, 0.2], "icu_capacity": [10, np.inf]}
    found, once = draws(members=4, grid=grid), draws(members=4)
    rows = np.column_stack([found[name] for name in (*grid, SCALE)])
    assert_array_equal(rows, list(itertools.product(*grid.values(), once[SCALE])))
    assert draws(None, grid={TRANSMISSION: [0.1, 0.2]})[TRANSMISSION].tolist() == [0.1, 0.2]


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_draws_are_seeded_independent_and_follow_their_distributions(sampling):
    options = {"members": 1024, "sampling": sampling}
    found = draws(**options)
    for name, distribution in DRAWN.items():
        assert stats.kstest(found[name], distribution.cdf).pvalue > 0.01
        assert_array_equal(draws(dict(reversed(DRAWN.items())), **options)[name], found[name])
        assert not np.isin(draws(seed=1, **options)[name], found[name]).any()
        if sampling != "random":
            assert_array_equal(np.sort(np.floor(1024 * distribution.cdf(found[name]))), np.arange(1024))
    assert abs(stats.spearmanr(*found.values()).statistic) < 0.1


def test_a_distribution_by_group_draws_each_group_apart():
    young, old = draws({"time_exposed": stats.uniform([2, 5], 1)}, members=500).values()
    assert 2 < young.min() < young.max() < 3 < 5 < old.min() < old.max() < 6
    assert abs(np.corrcoef(young, old)[0, 1]) < 0.15


@pytest.mark.skipif(not hasattr(stats, "Uniform"), reason="needs SciPy 1.15")
def test_scipys_newer_distributions_are_taken():
    found = draws({SCALE: stats.Uniform(a=0.8, b=1.2)}, members=9)
    assert_allclose(found[SCALE], draws(members=9)[SCALE], rtol=1e-15)


def test_sobol_warns_of_an_unbalanced_count():
    with pytest.warns(ef.EpifluxWarning, match="power of two"):
        assert len(draws(members=100, sampling="sobol")[SCALE]) == 100
    assert len(draws(members=1, sampling="sobol")[SCALE]) == 1


@pytest.mark.parametrize("sampling", SAMPLINGS[:2])
def test_two_scenarios_are_paired_by_their_draws(sampling):
    first, second = (scenario().run_ensemble(DRAWN, members=100, sampling=sampling) for _ in range(2))
    assert len(set(first["dead"][:, -1, 0])) == 100
    assert not first.difference(second).values.any()
    locked = damped().run_ensemble(DRAWN | {"lockdown": 0.7}, members=100, sampling=sampling)
    assert (first.difference(locked)["dead"][:, -1] > 0).all()
    with pytest.raises(ef.InputError, match="no pairs"):
        first.difference(scenario().run_ensemble(DRAWN, members=100, sampling=sampling, seed=1))
    with pytest.raises(ef.InputError, match="differ in times"):
        first.difference(scenario(end=61).run_ensemble(first.parameters))


def test_a_result_that_is_too_large_is_refused_before_any_draw():
    distribution = stats.uniform(0.8, 0.4)
    distribution.ppf = lambda shares: pytest.fail("drawn") if np.size(shares) > 10 else shares
    with pytest.raises(ef.InputError, match="100,000,000 members would take"):
        scenario().run_ensemble({SCALE: distribution}, members=10**8)


def test_values_by_group_point_to_the_name_for_one_group():
    with pytest.raises(ef.InputError, match=r"use a name like 'time_exposed\[0-19\]'"):
        draws({"time_exposed": {GROUPS[0]: [2, 3]}})


def test_the_day_of_the_year_does_not_move_a_dated_variant():
    model = ef.Secirvvs(
        contacts=MATRIX,
        groups=GROUPS,
        **two_groups().parameters,
        **NO_PROTECTION,
        start_day_new_variant="2021-03-20",
    )
    dated = ef.Scenario(model, {"total": 1000}, start_date="2021-03-01", end=5)
    with pytest.raises(ef.InputError, match="would move the variant off its date"):
        dated.run_ensemble({"start_day": [60, 90]})
    assert len(dated.run_ensemble({"start_day": [60, 90], "start_day_new_variant": [79, 109]})) == 2
