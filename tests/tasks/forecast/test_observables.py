import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
import small_secir

PEOPLE = np.array([2e4, 8e4])
DAYS = np.arange(41.0)


def scenario(outcomes=None, risk=0.5, **options):
    model = ef.Seir(
        groups=["x", "y"],
        variants=["a", "b"],
        stages={"exposed": 0, "infectious": 2},
        immunity=ef.Immunity({"infection": [0.5, 0.5], "admission": [0.9, 0.9]}, 0.1),
        outcomes=outcomes,
        malthusian_matching=False,
        time_infectious=4,
        overall_infection_risk=risk,
    )
    initial = {"total": PEOPLE, "infectious:a": [80, 40], "infectious:b": [8, 0]}
    return ef.Scenario(model, initial, **{"end": 40} | options)


def test_n_infected_is_the_rate_out_of_the_first_stage_and_incidence_is_pooled():
    case, decay = scenario(risk=0, start_date="2021-03-01", step=7), np.exp(-DAYS / 2) / 4
    fine = case.observables(by=["variant", "group"])
    assert fine.index.names == ["date", "group", "variant"]
    assert_allclose(fine.loc[("2021-03-03", "y", "a")], [40 * decay[2], 40 * decay[2] / 8e4], rtol=1e-5)
    assert_allclose(case.observables()["incidence"], 128 * decay / 1e5, atol=1e-9)
    assert_allclose(case.observables(by="group")["incidence"][:, "x"], 88 * decay / 2e4, atol=1e-9)
    assert_allclose(case.observables(by="variant")["incidence"][:, "b"], 8 * decay / 1e5, atol=1e-9)


def test_an_outcome_weighs_the_infections_of_the_coming_day():
    outcomes = {
        "admission": {"risk": [0.1, 0.3]},
        "unprotected": {"risk": [0.1, 0.3], "protection": 0},
        "again": {"infections": {"recovered:a": 1}},
    }
    found = scenario(outcomes).observables(by=["group", "variant"]).xs("b", level="variant")
    daily = scenario(end=41).run(flows=True).incidence()
    first, after_a, after_b = (
        daily[f"{source}->infectious:b"] for source in ("susceptible", "recovered:a", "recovered:b")
    )
    expected = {
        "admission": (first + 0.1 * (after_a + after_b)) * [0.1, 0.3],
        "unprotected": (first + after_a + after_b) * [0.1, 0.3],
        "again": after_a,
    }
    for name, values in expected.items():
        assert_allclose(found[name].unstack(), values, rtol=1e-4, atol=1e-6)


def test_weighted_states_are_integrated_over_the_day():
    case = scenario(
        {"first": {"states": {"infectious:a[1]": [1, 2]}}, "all": {"states": {"susceptible": 1}}}, 0
    )
    found = case.observables()
    assert_allclose(found["first"], 80 * 2 * (np.exp(-DAYS / 2) - np.exp(-(DAYS + 1) / 2)), atol=1e-3)
    assert_allclose(found["all"], 1e5 - 128)
    assert case.observables(by="variant")["all"].isna().all()


@pytest.mark.parametrize(
    ("delay", "shares"), [(2, [0, 0, 1]), (1.25, [0, 0.75, 0.25]), ([0.2, 0.5, 0.3, 0], [0.2, 0.5, 0.3])]
)
def test_delays_convolve_and_leave_unknown_days_unknown(delay, shares):
    outcomes = {"admission": {"risk": 1}, "late": {"risk": 1, "protection": "admission", "delay": delay}}
    found = scenario(outcomes).observables()
    assert found["late"].iloc[:2].isna().all()
    assert_allclose(found["late"].iloc[2:], np.convolve(found["admission"], shares, "valid"))


def test_other_models_and_strata_are_refused():
    with pytest.raises(ef.InputError, match="needs the model seir"):
        small_secir.scenario().observables()
    with pytest.raises(ef.InputError, match="did you mean 'group'"):
        scenario().observables(by="groups")
