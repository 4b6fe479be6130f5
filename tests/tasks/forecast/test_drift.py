"""A forecast whose split by group parts from the counts. The counts are illustrative."""

import numpy as np
import pandas as pd
import pytest

import epiflux as ef

DAYS = np.arange(-41, 1)
#: Everyone meets the young nine times as often as the old, so the old have a tenth of the infections.
CONTACTS = ef.Contacts([[9, 1], [9, 1]])


def scenario(contacts=CONTACTS):
    values = {"time_exposed": 2, "time_infectious": 4, "overall_infection_risk": 0.025}
    model = ef.Seir(groups=["young", "old"], contacts=contacts, **values)
    return ef.Scenario(model, {"total": [9e7, 1e7]}, end=0)


def steady(young, old):
    return pd.DataFrame({"young": young, "old": old}, DAYS, dtype=float)


def share_of_the_old(forecast):
    last = forecast.observables(by="group")["reported"].iloc[-2:]
    return last.iloc[1] / last.sum()


@pytest.mark.parametrize("options", [{"match_growth": True}, {}, {"method": "eigenvalue"}, {"days": 200}])
@pytest.mark.parametrize(("old", "words"), [(400, r"2,800 cases a week \(40.0%"), (10, r"70 cases a week")])
def test_a_group_that_drifts_is_named_with_its_numbers(options, old, words):
    with pytest.warns(
        ef.EpifluxWarning, match=rf"28 days, 'old' goes from {words}.* to [\d,]+ \(10\..%\)\. "
    ):
        forecast = scenario().forecast(steady(1000 - old, old), **options)
    assert share_of_the_old(forecast) == pytest.approx(0.1, rel=0.03)


def test_the_remedies_keep_the_groups_own_level():
    cases = steady(600, 400)
    forecast = scenario().forecast(cases, match_growth=True, reporting_fraction=[0.1, 0.6])
    assert share_of_the_old(forecast) == pytest.approx(0.4, rel=0.01)
    model = ef.Seir(groups=["old"], time_exposed=2, time_infectious=4, overall_infection_risk=0.25)
    alone = ef.Scenario(model, {"total": 1e7}, end=0).forecast(cases[["old"]], match_growth=True)
    assert alone.observables()["reported"].iloc[-1] == pytest.approx(400, rel=0.01)


@pytest.mark.filterwarnings("ignore:the trend falls below 0")
@pytest.mark.parametrize("level", [0.3, 3, 300])
def test_chance_is_no_drift(level):
    generator = np.random.default_rng(0)
    for _ in range(5):
        cases = steady(*generator.poisson([9 * level, level], (len(DAYS), 2)).T)
        forecast = scenario().forecast(cases, match_growth=True, polynomial_order=1)
        assert share_of_the_old(forecast) == pytest.approx(0.1, rel=0.03)


def test_an_intervention_to_come_is_no_drift():
    shielded = scenario(CONTACTS.with_damping([[0, 0], [0.9, 0.9]], time=3))
    assert share_of_the_old(shielded.forecast(steady(900, 100), match_growth=True)) < 0.02
    with pytest.warns(ef.EpifluxWarning, match="'old' goes from 2,800"):
        shielded.forecast(steady(600, 400), match_growth=True)


def test_a_share_that_goes_on_changing_is_no_drift():
    growing = scenario(ef.Contacts([[10, 0], [0, 14]])).with_parameters(malthusian_factor=1)
    truth = growing.replace(initial={"total": [9e7, 1e7], "exposed": [9000, 20]}, end=68)
    cases = truth.observables(by="group")["n_infected"].unstack()
    shares = cases["old"] / cases.sum(axis=1)
    assert shares[68] > 3 * shares[40]
    assert share_of_the_old(truth.forecast(cases, until=40)) == pytest.approx(shares[68], rel=0.02)
