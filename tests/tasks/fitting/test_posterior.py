"""A fit's draws follow its likelihood: against closed forms, and sums over grids. Data are illustrative."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import epiflux as ef
import small_secir
from epiflux._tasks.fitting import sampling
from epiflux._tasks.fitting.shapes import fitted_shapes
from fitting_cases import BOUNDS, arrivals, counts, curves, daily, sir
from places import TESTS

EARLY = daily([1, 1, 3, 3, 7, 8, 8, 11, 13, 15, 17, 18, 32, 29, 50, 64, 88, 107, 163, 173, 173])
GROWING = sir(end=21).replace(initial={"total": 100_000, "I": 10})
BAND = [0.025, 0.5, 0.975]
DYING = "infected_critical->dead"


def assert_follows(draws, distribution):
    """Independent draws would exceed this distance once in a thousand times."""
    assert stats.kstest(np.ravel(draws), distribution.cdf).statistic < 1.95 / np.sqrt(np.size(draws))


def early_reports(beta, gamma):
    """30 % of each day's infections (day, member), by SciPy."""

    def slopes(state, _):
        susceptible, ill = state.reshape(-1, 2).T
        new = beta * susceptible * ill / 1e5
        return np.column_stack([-new, new - gamma * ill]).ravel()

    states = integrate.odeint(slopes, np.tile([99_990, 10], len(beta)), np.arange(22), rtol=1e-10, ml=1, mu=1)
    return -0.3 * np.diff(states[:, ::2], axis=0)


def weighted_quantiles(values, weights):
    order = np.argsort(values)
    return np.interp(BAND, weights[order].cumsum() - weights[order] / 2, values[order])


@pytest.fixture(scope="module")
def early_bands():
    """Those of gamma and of day 21's reports, from a grid over gamma and the rate of growth."""
    gamma, growth = (
        each.ravel() for each in np.meshgrid(np.linspace(0.02, 0.8, 80), np.linspace(0.19, 0.3, 80))
    )
    means = early_reports(gamma + growth, gamma)
    weights = special.softmax(stats.poisson.logpmf(EARLY.to_numpy()[:, None], means).sum(axis=0))
    return weighted_quantiles(gamma, weights), weighted_quantiles(means[-1], weights)


def assert_early_bands(beta, gamma, bands):
    np.testing.assert_allclose(np.quantile(gamma, BAND), bands[0], atol=0.02)
    np.testing.assert_allclose(np.quantile(early_reports(beta, gamma)[-1], BAND), bands[1], atol=2)


def test_early_growth(early_bands):
    draws = GROWING.fit({"S->I": ef.Observed(EARLY, reporting=0.3)}, BOUNDS, "poisson").draws(3000)
    assert_early_bands(draws["beta"], draws["gamma"], early_bands)
    assert len(np.unique(draws["beta"])) == 3000


def test_a_fit_that_the_first_release_pickled_gives_draws(early_bands):
    """It is that of `test_early_growth`, but with a factor on beta = 0.9."""
    fit = pickle.loads((TESTS / "released/e6a6004/scaled_fit.pickle").read_bytes())
    draws = fit.draws(3000)
    assert_early_bands(0.9 * draws["scale.beta"], draws["gamma"], early_bands)
    members = fit.scenario.run_ensemble(draws, "S")["S"]
    assert 0.3 * np.median(members[:, -2] - members[:, -1]) == pytest.approx(early_bands[1][1], abs=2)
    low, high = fit.intervals()["gamma"]
    assert low < fit.parameters["gamma"] < high


def test_a_bent_ridge_is_followed_to_its_ends():
    """The data fix only a * b - c, at 10, so that a and b are even wherever that leaves c within bounds."""
    structure = ef.Structure(["A", "B"], [ef.Flow("A", "B", "a * b - c", absolute=True)], infected=["B"])
    scenario = ef.Scenario(ef.FlowModel(structure, a=5, b=5, c=5), {"A": 1e7}, end=4)
    bounds = {"a": (4, 10), "b": (4, 10), "c": (0, 100)}
    with pytest.warns(ef.EpifluxWarning):
        fit = scenario.fit({"A->B": ef.Observed(daily([10.0] * 4), sd=0.2)}, bounds)
    with pytest.warns(
        ef.EpifluxWarning, match="do not determine a, b, c, so these draws depend on the bounds"
    ):
        a, b, c = fit.draws(1000).values()
    assert_follows(a, stats.uniform(4, 6))
    assert_follows(a * b - c, stats.norm(10, 0.1))


def test_a_bend_runs_on_past_the_points_that_it_was_fitted_to():
    """Or no move would find the rest of a ridge."""
    generator = np.random.default_rng(0)
    along = np.linspace(-1, 1, 500)
    points = np.column_stack([along, along + 0.02 * along**2 + generator.normal(0, 1e-3, 500)])
    shapes = fitted_shapes(points, np.array([[-5.0, -5], [5, 5]]))
    best = max(shapes, key=lambda shape: shape.log_density(points).mean())
    beyond, _ = best.normal(np.array([[1.3, 1.3 + 0.02 * 1.3**2]]))
    assert abs(beyond[0, 1]) < 3


def test_few_counts_give_a_gamma_distribution():
    fit = arrivals().fit({"A->B": daily([1, 0, 2, 0])}, {"rate": (0, None)}, "poisson")
    assert_follows(fit.draws(1000)["rate"], stats.gamma(4, scale=1 / 4))


def test_unknown_noise_gives_students_distribution():
    data = daily([103, 98, 101, 95.0])
    fit = arrivals().fit({"A->B": data}, {"rate": (0, 1000)})
    assert_follows(fit.draws(2000)["rate"], stats.t(3, data.mean(), data.sem()))


def test_unknown_dispersion_has_even_weight_in_its_inverse_root():
    data, rates = daily([12, 30, 7, 22, 41, 15]), np.linspace(1, 100, 400)
    dispersions = np.linspace(0.01, 4, 400)[:, None, None] ** -2
    shares = dispersions / (dispersions + rates[:, None])
    weights = special.softmax(stats.nbinom.logpmf(data, dispersions, shares).sum(axis=2)).sum(axis=0)
    draws = arrivals().fit({"A->B": data}, {"rate": (1, 100)}, "negative_binomial").draws(4000)
    np.testing.assert_allclose(np.quantile(draws["rate"], BAND), weighted_quantiles(rates, weights), rtol=0.1)


@pytest.mark.parametrize("likelihood", ["poisson", "negative_binomial"])
@pytest.mark.parametrize("start", [0, 0.3, 1])
def test_no_deaths_in_one_group(likelihood, start):
    scenario = small_secir.scenario()
    means = curves(scenario, DYING)
    data = counts(means).assign(**{"0-19": 0})
    bounds = {"deaths_per_critical": {"low": 0, "high": 1, "start": start, "per_group": True}}
    with pytest.warns(ef.EpifluxWarning, match=r"on their bounds \(deaths_per_critical\[0-19\] = 0\)"):
        fit = scenario.fit({DYING: data}, bounds, likelihood)
    assert fit.converged
    assert fit.parameters["deaths_per_critical"][0] == 0
    # With m deaths expected, the likelihood of none is exp(-m).
    deaths_per_unit = means["0-19"].sum() / small_secir.PARAMETERS["deaths_per_critical"]
    for method in ("profile", "normal"):
        low, high = fit.intervals(method=method)["deaths_per_critical"]
        assert (low[0], high[0] * deaths_per_unit) == pytest.approx((0, 1.92), rel=0.1)
    assert_follows(scenario.run_ensemble(fit.draws(400), "dead")["dead"][:, -1, 0], stats.expon)


@pytest.mark.parametrize(
    ("scenario", "name", "bounds", "distribution"),
    [
        (arrivals(), "rate", (0, 50), stats.expon(scale=1 / 4)),
        (arrivals(), "rate", (0, None), stats.expon(scale=1 / 4)),
        (arrivals(100), "reporting.A->B", (0, 1), stats.expon(scale=1 / 400)),
    ],
)
def test_nothing_but_zeros(scenario, name, bounds, distribution):
    with pytest.warns(ef.EpifluxWarning, match="on their bounds"):
        fit = scenario.fit({"A->B": daily([0, 0, 0, 0])}, {name: bounds}, "poisson")
    assert fit.parameters[name] == 0
    assert_follows(fit.draws(1000, reporting=True)[name], distribution)


def test_no_cases_at_an_upper_bound():
    flow = ef.Flow("A", "B", "100 * (1 - efficacy)", absolute=True)
    model = ef.FlowModel(ef.Structure(["A", "B"], [flow], infected=["B"]), efficacy=0.5)
    with pytest.warns(ef.EpifluxWarning, match="on their bounds"):
        fit = ef.Scenario(model, {"A": 1e7}, end=4).fit(
            {"A->B": daily([0, 0, 0, 0])}, {"efficacy": (0, 1)}, "poisson"
        )
    assert fit.parameters["efficacy"] == 1
    assert_follows(1 - fit.draws(1000)["efficacy"], stats.expon(scale=1 / 400))


def test_draws_that_only_an_arbitrary_end_holds_in_are_told():
    with pytest.warns(ef.EpifluxWarning):
        fit = sir(rate="min(beta, 0.5) * I / N").fit(
            {"I": counts(1.02 * curves(sir(), "I")["all"])}, {"beta": (0, None)}, "poisson"
        )
    with pytest.warns(ef.EpifluxWarning) as caught:
        fit.draws(10)
    assert any("the data set no limit to beta" in str(each.message) for each in caught)


def test_draws_that_may_miss_a_twin_are_told():
    data = {"I": counts(curves(sir(), "I")["all"].iloc[1:])}
    with pytest.warns(ef.EpifluxWarning):
        fit = sir(rate="beta * beta * I / N").fit(data, {"beta": (-1, 1)}, "poisson")
    with pytest.warns(ef.EpifluxWarning, match="another optimum fits about as well, and these draws"):
        fit.draws(10)


def test_draws_that_do_not_mix_are_told(monkeypatch):
    monkeypatch.setattr(sampling, "_LONGEST_STEP", 1e-4)
    fit = arrivals().fit({"A->B": daily([3, 5, 4])}, {"rate": (0, 50)}, "poisson")
    with pytest.warns(ef.EpifluxWarning, match="could not be made to follow the likelihood"):
        fit.draws(10)


def test_a_seed_repeats_its_draws_whatever_their_count():
    fit = arrivals().fit({"A->B": pd.Series([3, 5, 4], [1, 2, 3])}, {"rate": (0, 50)}, "poisson")
    assert fit.draws(5, seed=1)["rate"].tolist() == fit.draws(1500, seed=1)["rate"][:5].tolist()
    assert not np.isin(fit.draws(5, seed=1)["rate"], fit.draws(5, seed=2)["rate"]).any()
