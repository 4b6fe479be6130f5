"""Profile intervals on curved ridges, against a grid of SciPy's solutions. The data are illustrative."""

import functools
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import epiflux as ef
from fitting_cases import curves, daily, sir

PEOPLE, DAYS, GAMMA = 100_000, 21, 0.2
SCENARIO = sir(0.4, GAMMA).replace(initial={"total": PEOPLE, "I": 5})
DROP = stats.chi2.ppf(0.95, 1) / 2
FRACTIONS = np.geomspace(0.001, 1, 1000)


def infections(beta, infected):
    """(point, day)"""
    beta, infected = np.broadcast_arrays(beta, np.atleast_1d(infected))

    def slopes(_, state):
        susceptible, ill = state.reshape(2, -1)
        new = beta * susceptible * ill / PEOPLE
        return np.concatenate([-new, new - GAMMA * ill])

    start = np.concatenate([PEOPLE - infected, infected])
    solution = integrate.solve_ivp(slopes, (0, DAYS), start, "DOP853", np.arange(DAYS + 1), rtol=1e-11)
    return -np.diff(solution.y[: len(beta)])


@functools.cache
def grid(is_beta_free):
    axes = (
        (np.linspace(0.35, 0.6, 250), np.geomspace(10, 200, 200)) if is_beta_free else (0.4, 1000 * FRACTIONS)
    )
    beta, infected = (axis.ravel() for axis in np.meshgrid(*axes))
    return beta, infected, infections(beta, infected)


def expected_and_found(seed, bounds):
    cases = np.random.default_rng(seed).poisson(0.1 * infections(0.4, 20)[0])
    beta, infected, means = grid("beta" in bounds)
    shape, total = np.log(means) @ cases, means.sum(axis=1)
    # The best reporting fraction of Poisson counts has a closed form.
    best = np.minimum(cases.sum() / total, 1)
    profile = shape + cases.sum() * np.log(best) - best * total
    fits = profile > (least := profile.max() - DROP)
    by_fraction = shape[fits, None] + cases.sum() * np.log(FRACTIONS) - total[fits, None] * FRACTIONS
    within = {
        "beta": beta[fits],
        "initial.I": infected[fits],
        "reporting.S->I": FRACTIONS[by_fraction.max(axis=0) > least],
    }
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "the data cannot tell apart|estimates lie on their bounds|another optimum"
        )
        fit = SCENARIO.fit({"S->I": daily(cases)}, bounds, "poisson")
    return [(within[name].min(), within[name].max()) for name in bounds], list(fit.intervals().values())


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("infected", "reporting"), [((1, 1000), (0.001, 1)), ((0, None), (0, 1))])
def test_a_curved_ridge_agrees_with_a_grid_whatever_the_bounds(seed, infected, reporting):
    expected, found = expected_and_found(seed, {"initial.I": infected, "reporting.S->I": reporting})
    np.testing.assert_allclose(found, expected, rtol=0.025)


def test_a_second_ridge_that_another_profile_has_met_is_followed():
    bounds = {"beta": (0.05, 2), "initial.I": (1, 1000), "reporting.S->I": (0.001, 1)}
    expected, found = expected_and_found(5, bounds)
    np.testing.assert_allclose(found, expected, rtol=0.04)


def test_an_end_at_which_no_refit_succeeds_is_told():
    # The rate turns negative once caution exceeds 1, whatever beta is.
    scenario = sir(rate="beta * (1 - caution * t / 56) * I / N", parameters={"caution": 0.9})
    data = {"S->I": ef.Observed(0.02 * curves(scenario, "S->I")["all"], reporting=0.02)}
    fit = scenario.fit(data, {"caution": (0, 2), "beta": (0.05, 3)}, "poisson")
    with pytest.warns(ef.EpifluxWarning, match="too narrow: at their ends .*caution = 1"):
        fit.intervals()
