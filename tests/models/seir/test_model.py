"""The equations, the generator and Malthusian matching, against values worked out by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import epiflux as ef
from places import SHARED

DENMARK = SHARED / "cases" / "seir_denmark.json"
PLAIN = {"time_infectious": 4, "overall_infection_risk": 1, "malthusian_matching": False}


def scenario(exposed=1, infectious=1, initial=None, **arguments):
    times = {"time_exposed": 2} if exposed else {}
    model = ef.Seir(stages={"exposed": exposed, "infectious": infectious}, **PLAIN | times | arguments)
    return ef.Scenario(model, initial or {"total": 1 / len(model.groups)}, end=30)


def variants(second):
    return ["a", {"name": "b", "relative_infection_risk": second}]


@pytest.mark.parametrize(
    ("arguments", "state", "expected"),
    [
        ({"exposed": 0}, None, [[0.75]]),
        ({"exposed": 0}, {"recovered": 1}, [[-0.25]]),
        ({}, None, [[-0.5, 1], [0.5, -0.25]]),
        ({"infectious": 2}, None, [[-0.5, 1, 1], [0.5, -0.5, 0], [0, 0.5, -0.5]]),
        (
            {"exposed": 0, "groups": ["x", "y"], "variants": variants(1.5)},
            None,
            block_diag([[0.25, 0.5], [0.5, 0.25]], [[0.5, 0.75], [0.75, 0.5]]),
        ),
    ],
)
def test_generators(arguments, state, expected):
    linear = scenario(**arguments).next_generation(state=state)
    assert_allclose(linear.generator, expected, atol=1e-14)
    assert_allclose(linear.growth_rate, np.linalg.eigvals(expected).real.max())


def test_the_derivative_of_two_variants():
    initial = {"susceptible": 0.8, "infectious:a": 0.1, "infectious:b": 0.1}
    derivative = scenario(variants=variants(0.01), initial=initial).right_hand_side()
    expected = [-0.0808, 0.08, -0.025, 0.025, 0.0008, -0.025, 0.025]
    assert_allclose(derivative(0, derivative.initial), expected)


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 0.25], [0.75, 1]],
        {"a": {"b": 0.25}, "b": {"a": 0.75}},
        pd.DataFrame([[0.75, 1], [1, 0.25]], index=["b", "a"], columns=["a", "b"]),
    ],
)
def test_the_row_of_cross_immunity_is_the_past_variant(matrix):
    case = scenario(0, variants=["a", "b"], cross_immunity=matrix, immunity=ef.Immunity([0.8]))
    generator = case.next_generation(state={"recovered:a": 1}).generator
    assert_allclose(np.diag(generator), [1 - 0.8 - 0.25, 1 - 0.25 * 0.8 - 0.25])


def test_a_variant_infects_nobody_before_its_date():
    model = scenario(0).model.replace(variants=[{"name": "b", "introduction": "2021-01-11"}])
    result = ef.simulate(model, {"total": 1000, "infectious:b": 10}, start_date="2021-01-01", end=11)
    assert_allclose(result["infectious:b"][:11, 0], 10 * np.exp(-np.arange(11) / 4), rtol=1e-5)
    assert result["susceptible"][11, 0] < result["susceptible"][10, 0] == 990


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 3), st.integers(1, 3), st.integers(0, 1000))
def test_matching_gives_the_growth_of_one_group(exposed, infectious, seed):
    random = np.random.default_rng(seed)
    contacts, people, risk = random.uniform(0, 5, (3, 3)), random.uniform(1, 9, 3), random.uniform(0.01, 0.1)
    later = {"name": "c", "relative_infection_risk": 9, "introduction": 5}
    arguments = {"contacts": contacts, "overall_infection_risk": risk, "variants": [*variants(1.5), later]}
    case = scenario(
        exposed, infectious, {"total": people}, groups=[0, 9, 99], malthusian_matching=True, **arguments
    )
    expected = 1.5 * risk * (people @ contacts).sum() / people.sum() - 1 / 4
    assert_allclose(case.next_generation().growth_rate, expected, atol=1e-10)


def test_matching_without_growth():
    case = scenario(2, 3, malthusian_matching=True, overall_infection_risk=0.25)
    assert_allclose(case.run().malthusian_factor, 1)


@pytest.mark.skipif(not DENMARK.exists(), reason="needs the shared cases")
def test_the_danish_growth_rates():
    case = ef.load_scenario(DENMARK)
    unmatched = case.replace(model=case.model.replace(malthusian_matching=False))
    assert_allclose(case.next_generation().growth_rate, 0.0840149967, atol=1e-10)
    assert_allclose(unmatched.next_generation().growth_rate, 0.0658818770, atol=1e-10)
    assert_allclose([case.run().malthusian_factor, unmatched.run().malthusian_factor], [1.1011339856, 1])


def test_members_are_matched_anew_and_a_simulation_is_not():
    case = scenario(2, 2, {"total": 1e4, "exposed": 5}, malthusian_matching=True)
    changed = case.with_parameters(overall_infection_risk=0.5).run()
    members = case.run_ensemble({"overall_infection_risk": [0.5]})
    assert_allclose(members.values[0], changed.values, rtol=1e-4, atol=1e-3)
    simulation = case.simulation()
    simulation.advance(5)
    simulation.set_parameters(overall_infection_risk=0.5)
    simulation.advance(10)
    assert simulation.result().malthusian_factor == case.run().malthusian_factor != changed.malthusian_factor


@pytest.mark.parametrize(("contacts", "expected"), [(10, 2), (20, 4)])
def test_contacts_are_not_normalised(contacts, expected):
    case = scenario(contacts=contacts, overall_infection_risk=0.05)
    assert_allclose(case.basic_reproduction_number(), expected)


def test_a_curve_is_fitted_to_the_recovered_stages():
    model = ef.Seir(stages={"exposed": 0, "recovered": 2}, immunity=ef.Waning.exponential(50), **PLAIN)
    parameters = ef.Scenario(model, {"total": 1}, end=1).parameters
    found = [parameters[name] for name in ("protection:1", "protection:2", "waning_rate:1")]
    assert_allclose(np.ravel(found), [1, 0, 1 / 50], atol=1e-7)


def test_a_parameter_overrides_its_setting():
    case = scenario(0, variants=variants(1.5)).with_parameters({"relative_infection_risk:b": 3})
    assert_allclose(case.basic_reproduction_number(), 12)


SEASONS = [
    {"model": "cosine", "peak": 3, "reference_date": "2021-02-01"},
    {"model": "table", "times": ["2021-01-01", "2021-01-09"], "values": [1, 2], "period": 8},
    {"model": "temperature", "version": 2, "temperatures": {"2021-01-01": 9, "2021-01-02": -4}},
]


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize("season", SEASONS)
def test_everything_is_saved_and_pickled(tmp_path, ending, season):
    model = ef.Seir(
        groups=["x", "y"],
        variants=["a", {"name": "b", "relative_infection_risk": 1.2, "introduction": "2021-01-05"}],
        cross_immunity=[[1, 0.3], [0.6, 1]],
        immunity=ef.Immunity({"infection": [1, 0.2], "death": [1, 0.9]}, 0.1),
        season=season,
        imports={"b": ef.TimeTable({"2021-01-03": [1, 2], "2021-01-08": 0})},
        added_infectious={"a": ef.TimeTable({0: 3, 9: 0}, interpolation="linear")},
        outcomes={
            "death": {"risk": [0.1, 0.2], "delay": [0.5, 0.5]},
            "ill": {"states": {"infectious:a": 1}},
        },
        time_exposed=2,
        **PLAIN,
    )
    case = ef.Scenario(model, {"total": 1e4, "exposed:a": 5}, start_date="2021-01-01", end=20)
    case.save(tmp_path / f"case.{ending}")
    for copy in (ef.load_scenario(tmp_path / f"case.{ending}"), pickle.loads(pickle.dumps(case))):
        assert copy.model == model
        assert copy.run() == case.run()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"infectious": 0}, "stages.infectious is 0"),
        ({"exposed": 0, "time_exposed": 2}, "stages.exposed is 0; leave it out"),
        ({"time_exposed": None}, "time_exposed must be given"),
        ({"variants": "ab"}, "list of names"),
        ({"variants": ["a", "a"]}, "'a' twice"),
        ({"variants": ["a:b"]}, "must have no ':'"),
        ({"variants": [{"name": "a", "introdution": 1}]}, "did you mean 'introduction'"),
        ({"variants": [{"name": "a", "introduction": "2021-01-01"}]}, "no start_date"),
        ({"variants": ["a", "b"], "cross_immunity": 0.5}, "2 × 2 matrix"),
        ({"variants": ["a", "b"], "cross_immunity": [[1, 1.2], [1, 1]]}, r"cross_immunity\[0\]\[1\] is 1.2"),
        ({"immunity": [1, 0]}, "must be an Immunity"),
        ({"exposed": 1000, "variants": list("abcdefghijklmnopqrstuvwxyz")}, "the limits are"),
        ({"malthusian_matching": True, "overall_infection_risk": 0}, "needs transmission"),
        (
            {"malthusian_matching": True, "variants": [{"name": "a", "introduction": 1}]},
            "introduced by t = 0",
        ),
        ({"malthusian_matching": True, "time_exposed": 20, "overall_infection_risk": 0.1}, "fall faster"),
        (
            {"malthusian_matching": True, "groups": [0, 9], "time_exposed": [1, 2]},
            "unless malthusian_matching",
        ),
        ({"outcomes": {"incidence": {"risk": 1}}}, "must be none of"),
        ({"outcomes": {"x": {"delay": 1}}}, "exactly one of"),
        ({"outcomes": {"x": {"risk": 1, "delay": [5, 7]}}}, "adds up to 12"),
        ({"outcomes": {"x": {"infections": {"exposed": 1}}}}, "unknown compartment 'exposed'"),
        ({"exposed": 2, "outcomes": {"x": {"states": {"exposed": 1, "exposed[1]": 2}}}}, "twice"),
        (
            {"immunity": ef.Immunity({"infection": 1, "death": 1}), "outcomes": {"deaths": {"risk": 1}}},
            "no outcome uses that of the immunity against death",
        ),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(ef.InputError, match=message):
        scenario(**arguments)
