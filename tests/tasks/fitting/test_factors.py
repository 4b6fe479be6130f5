"""A fitted "scale." factor acts once, whichever scenario its draws are run on."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epiflux as ef
import small_secir
from fitting_cases import arrivals, counts, curves, daily

NAME = "scale.rate"
SCENARIO = arrivals(10, end=4)


@pytest.fixture(scope="module")
def fit():
    """30 people a day arrive, so that the factor is 3."""
    return SCENARIO.fit({"A->B": daily([30, 30, 30, 30])}, {NAME: (0, 10)}, "poisson")


@pytest.fixture(scope="module")
def factors(fit):
    return fit.draws(50)[NAME]


def rates(scenario, parameters=None, **options):
    return scenario.run_ensemble(parameters, "B", **options)["B"][:, 1, 0]


def test_draws_give_the_same_members_from_either_scenario(fit, factors, tmp_path):
    fit.scenario.save(tmp_path / "fitted.toml")
    for scenario in (
        SCENARIO,
        fit.scenario,
        fit.scenario.replace(end=9),
        pickle.loads(pickle.dumps(fit.scenario)),
        ef.load_scenario(tmp_path / "fitted.toml"),
    ):
        np.testing.assert_allclose(rates(scenario, {NAME: factors}), 10 * factors)


def test_slices_copies_grids_and_chunks_do_too(fit, factors):
    for kept in (
        factors[:5],
        factors[factors > 3],
        copy.deepcopy(factors),
        pickle.loads(pickle.dumps(factors)),
    ):
        np.testing.assert_allclose(rates(fit.scenario, {NAME: kept}), 10 * kept)
    np.testing.assert_allclose(rates(fit.scenario, grid={NAME: factors}), 10 * factors)
    chunks = [chunk["B"][:, 1, 0] for chunk in fit.scenario.ensemble_chunks({NAME: factors}, "B")]
    np.testing.assert_allclose(np.concatenate(chunks), 10 * factors)


def test_an_ensembles_parameters_are_the_draws_and_remember_too(fit, factors):
    fitted, original = (each.run_ensemble({NAME: factors}, "B") for each in (fit.scenario, SCENARIO))
    (chunk,) = fit.scenario.ensemble_chunks({NAME: factors}, "B")
    for ensemble in (fitted, original, chunk, fitted.summary(), pickle.loads(pickle.dumps(fitted))):
        np.testing.assert_array_equal(ensemble.parameters[NAME], factors)
        assert ensemble.scenario_of(3).parameters["rate"] == pytest.approx(10 * factors[3])
        for scenario in (SCENARIO, fit.scenario):
            np.testing.assert_allclose(rates(scenario, ensemble.parameters), 10 * factors)
    some = fitted.select(members=[1, 4]).parameters
    np.testing.assert_allclose(rates(fit.scenario, some), 10 * factors[[1, 4]])
    np.testing.assert_allclose(fitted.difference(original).values, 0, atol=1e-9)
    np.testing.assert_array_equal(fitted.to_xarray()[NAME], factors)


def test_factors_that_the_user_has_made_relative_are_left_alone(fit, factors):
    in_place = factors.copy()
    in_place /= 3
    for relative in (factors / 3, in_place):
        np.testing.assert_allclose(rates(fit.scenario, {NAME: relative}), 10 * factors, rtol=1e-6)
    assert isinstance(factors.mean(), float)
    around_one = rates(fit.scenario, {NAME: stats.uniform(0.9, 0.2)}, members=20)
    np.testing.assert_allclose(around_one, 30, rtol=0.1)


def test_draws_that_have_become_plain_numbers_are_told(fit, factors):
    table = pd.DataFrame({NAME: factors.tolist()})
    np.testing.assert_allclose(rates(SCENARIO, table), 10 * factors)
    for scenario in (fit.scenario, fit.scenario.replace(end=9)):
        with pytest.warns(ef.EpifluxWarning, match="holds the fitted factor 'scale.rate' = 3 already"):
            rates(scenario, table)


def test_draws_on_other_values_are_told(factors):
    other = SCENARIO.with_parameters(rate=7)
    with pytest.warns(ef.EpifluxWarning, match="were drawn for other values"):
        rates(other, {NAME: factors})
    np.testing.assert_allclose(rates(other, {NAME: np.asarray(factors)}), 7 * factors)


def test_a_samplers_members_are_told_on_the_fitted_scenario(fit):
    members = SCENARIO.log_likelihood({"A->B": daily([30, 30])}, {NAME: (0, 10)}, "poisson").members([[3.1]])
    assert rates(SCENARIO, members) == pytest.approx([31])
    with pytest.warns(ef.EpifluxWarning, match="act twice"):
        rates(fit.scenario, members)


def test_a_factor_of_zero_cannot_be_undone():
    with pytest.warns(ef.EpifluxWarning, match="on their bounds"):
        fit = SCENARIO.fit({"A->B": daily([0, 0])}, {NAME: (0, 10)}, "poisson")
    with pytest.raises(ef.InputError, match=r"estimated as 0.*run the draws on the scenario that was fitted"):
        rates(fit.scenario, fit.draws(5))


def test_factors_by_group_on_initial_values_and_on_a_matrix():
    def scenario(factor):
        cut = factor * np.array([[0.4, 0.2], [0.2, 0.3]])
        return small_secir.scenario(ef.Contacts(small_secir.MATRIX).with_damping(cut, time=25, name="cut"))

    bounds = {
        "scale.transmission_probability_on_contact": {"low": 0.5, "high": 2, "per_group": True},
        "scale.initial.exposed": (0.1, 10),
        "scale.cut": (0, 2),
    }
    truth = scenario(1.5).with_parameters(transmission_probability_on_contact=[0.05, 0.03])
    fit = scenario(1).fit({"exposed": counts(curves(truth, "exposed"))}, bounds, "poisson", starts=1)
    draws = fit.draws(5)
    fitted = fit.scenario.run_ensemble(draws)
    for given in (draws, fitted.parameters):
        np.testing.assert_allclose(
            fitted.values, scenario(1).run_ensemble(given).values, rtol=1e-6, atol=1e-6
        )
