import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import epiflux as ef
import small_secir
from fitting_cases import BOUNDS, arrivals, counts, curves, daily, sir
from places import EXAMPLES, SHARED

SCHOOL = SHARED / "data/surveillance/influenza_england_1978_school.csv"
RATE = {"rate": (0, 1000)}


@pytest.mark.skipif(not SCHOOL.exists(), reason="needs the shared data")
@pytest.mark.parametrize("start", [(1, 0.5), (0.1, 2), (50, 50)])
@pytest.mark.parametrize("bounds", [(0, 5), (1e-3, 100), (0, np.inf)])
def test_the_boarding_school(start, bounds):
    scenario = sir(*start, start_date="1978-01-21").replace(initial={"total": 763, "I": 1})
    fit = scenario.fit(
        {"I": ef.read_cases(SCHOOL)["in_bed"]}, {"beta": bounds, "gamma": bounds}, likelihood="gaussian"
    )
    assert fit.parameters == pytest.approx({"beta": 1.669226, "gamma": 0.443450}, abs=1e-6)
    assert fit.sum_of_squares == pytest.approx(4121.94, abs=0.005)
    assert fit.converged


def test_a_value_that_runs_off_to_an_open_end_is_undetermined_and_on_no_bound():
    """The rate nears 0.3 as the dose grows, and the data fall faster than that."""
    model = ef.FlowModel(ef.Structure(["A", "B"], [ef.Flow("A", "B", "0.3 * dose / (1 + dose)")]), dose=5)
    data = daily(100 * np.exp(-0.32 * np.arange(1, 9)) + [3, -2, 1, -3, 2, 1, -1, 2])
    with pytest.warns(ef.EpifluxWarning, match="next to nothing about dose"):
        fit = ef.Scenario(model, {"A": 100}, end=8).fit({"A": data}, {"dose": (0, None)}, starts=1)
    assert fit.parameters["dose"] > 1e4
    assert fit.undetermined == ("dose",)
    assert not any("on their bounds" in message for message in fit.warnings)


def test_least_squares_is_linear_regression():
    times, data = np.arange(1.0, 7), np.array([-1, 9, 7, 14, 13, 22.0])
    fit = arrivals().fit({"B": daily(data)}, {"rate": (-np.inf, np.inf)})
    slope = times @ data / (times @ times)
    squares = np.square(data - slope * times).sum()
    error = np.sqrt(squares / 5 / (times @ times))
    assert fit.parameters["rate"] == pytest.approx(slope)
    assert fit.standard_errors["rate"] == pytest.approx(error)
    for method in ("normal", "profile"):
        assert fit.intervals(0.9, method=method)["rate"] == pytest.approx(
            stats.t.interval(0.9, 5, slope, error)
        )
    assert fit.sum_of_squares == pytest.approx(squares)
    assert fit.noise["sd.common"] == pytest.approx(np.sqrt(squares / 6))
    assert fit.log_likelihood == pytest.approx(
        stats.norm.logpdf(data, slope * times, np.sqrt(squares / 6)).sum()
    )


def test_known_deviations_weight_the_values():
    data, sd = daily([10, np.nan, 13, 12]), daily([1, np.nan, 4, 2])
    fit = arrivals().fit({"A->B": ef.Observed(data, sd=sd[::-1])}, RATE)
    assert fit.parameters["rate"] == pytest.approx((data / sd**2).sum() / (sd**-2).sum())
    assert fit.standard_errors["rate"] == pytest.approx((sd**-2).sum() ** -0.5)
    assert not fit.noise


def test_the_poisson_estimate_is_the_mean():
    fit = arrivals().fit({"A->B": daily([3, 0, 5, 4, 2, 4])}, RATE, "poisson")
    assert fit.parameters["rate"] == pytest.approx(3)
    assert fit.standard_errors["rate"] == pytest.approx(np.sqrt(3 / 6))
    assert fit.intervals(method="normal")["rate"] == pytest.approx(
        3 * np.exp(np.array([-1, 1]) * 1.959964 / np.sqrt(18))
    )
    for end in fit.intervals()["rate"]:
        assert 2 * (18 * np.log(3 / end) + 6 * (end - 3)) == pytest.approx(1.959964**2, rel=0.01)


def test_several_series_reach_the_optimum_of_an_independent_likelihood():
    truth = sir()
    cases = counts(0.4 * curves(truth, "S->I")["all"], dispersion=8)
    cases.iloc[[5, 20]] = np.nan
    ill = curves(truth, "I")["all"].iloc[7::7] + np.random.default_rng(1).normal(0, 40, 8)
    removed = counts(0.01 * curves(truth, "R")["all"].iloc[14::14])

    def log_likelihood(logarithms):
        beta, gamma, reporting, dispersion, sd = np.exp(logarithms)
        s, i, r = integrate.odeint(
            lambda y, _: [-beta * y[0] * y[1] / 1e4, (beta * y[0] / 1e4 - gamma) * y[1], gamma * y[1]],
            [9990, 10, 0], np.arange(57.0), rtol=1e-11, atol=1e-9,
        ).T  # fmt: skip
        share = dispersion / (dispersion - reporting * np.diff(s))
        return (
            np.nansum(stats.nbinom.logpmf(cases, dispersion, share))
            + stats.norm.logpdf(ill, i[7::7], sd).sum()
            + stats.poisson.logpmf(removed, 0.01 * r[14::14]).sum()
        )

    observed = {
        "S->I": cases,
        "I": ef.Observed(ill, likelihood="gaussian"),
        "R": ef.Observed(removed, likelihood="poisson", reporting=0.01),
    }
    fit = sir(1.5, 0.5).fit(observed, BOUNDS | {"reporting.S->I": (0, 1)}, "negative_binomial")
    best = optimize.minimize(
        lambda x: -log_likelihood(x),
        np.log([0.5, 0.2, 0.4, 8, 40]),
        method="Nelder-Mead",
        options={"xatol": 1e-5, "fatol": 1e-7},
    )
    assert list(fit.to_pandas().index[3:]) == ["dispersion.S->I", "sd.common"]
    np.testing.assert_allclose(fit.to_pandas()["estimate"], np.exp(best.x), rtol=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert fit.observations == 54 + 8 + 4


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
def test_intervals_cover_the_truth():
    """The benchmark does the same for every likelihood."""
    means, covered = curves(sir(), "S->I")["all"], np.zeros(2)
    scenario = sir(0.6, 0.25)
    for seed in range(200):
        fit = scenario.fit({"S->I": counts(means, seed)}, BOUNDS, "poisson", starts=1)
        intervals = fit.intervals()
        covered += [
            low <= truth <= high for truth, (low, high) in zip((0.5, 0.2), intervals.values(), strict=True)
        ]
    assert ((covered >= 180) & (covered <= 198)).all()


def test_a_profile_ends_where_a_fit_with_that_value_fixed_is_just_rejected():
    data = {"S->I": ef.Observed(counts(curves(sir(), "S->I")["all"], 3, 10), dispersion=10)}
    fit = sir().fit(data, BOUNDS, "negative_binomial")
    for end in fit.intervals()["beta"]:
        held = sir(end).fit(data, {"gamma": BOUNDS["gamma"]}, "negative_binomial")
        assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(3.8415, rel=0.02)


def test_counts_without_overdispersion_bound_the_dispersion_from_below():
    data = daily([48, 52, 50, 55, 45, 50, 47, 53])
    low, high = (
        arrivals().fit({"A->B": data}, RATE, "negative_binomial").to_pandas().iloc[-1][["low", "high"]]
    )
    lost = stats.poisson.logpmf(data, 50).sum() - stats.nbinom.logpmf(data, low, low / (low + 50)).sum()
    assert (2 * lost, high) == pytest.approx((8 * np.log1p(stats.t.ppf(0.975, 7) ** 2 / 7), 1e8), rel=1e-4)


@pytest.mark.parametrize(
    ("example", "output", "name"),
    [
        ("secir", "infected_critical", "icu_capacity"),
        ("secirvvs", "susceptible_partial_immunity", "dose_scale"),
        ("glct", "exposed", "time_scale_exposed"),
        ("seir", "infectious:escape", "relative_infection_risk:escape"),
    ],
)
def test_each_model_gives_back_its_values(example, output, name):
    scenario = ef.load_scenario(EXAMPLES / f"{example}.toml")
    scenario = scenario.replace(end=20 if example == "glct" else 70)
    value = np.mean(scenario.parameters[name]) / (20 if example == "secir" else 1)
    data = curves(scenario.with_parameters({name: value}), output)
    fit = scenario.with_parameters({name: 0.8 * value}).fit(
        {output: data}, {name: (0.5 * value, 1.1 * value)}
    )
    assert fit.converged
    assert [fit.parameters[name], *fit.intervals()[name]] == pytest.approx([value] * 3, rel=1e-4)


def test_values_per_group_dampings_and_the_fitted_scenario(tmp_path):
    name, flow = "transmission_probability_on_contact", "exposed->infected_no_symptoms"

    def scenario(transmission, cut, exposed):
        contacts = ef.Contacts(small_secir.MATRIX).with_damping(cut, time=25, name="cut")
        base = small_secir.scenario(contacts).with_parameters({name: transmission})
        return base.replace(initial=small_secir.INITIAL | {"exposed": exposed})

    truth = scenario([0.03, 0.06], 0.4, [20, 80])
    parameters = {
        name: {"low": 0.01, "high": [0.1, 0.2], "per_group": True},
        "cut": (0, 1),
        "scale.initial.exposed": (0.1, 10),
    }
    fit = scenario(0.05, 0, [10, 40]).fit({flow: curves(truth, flow)[["20+", "0-19"]]}, parameters)
    np.testing.assert_allclose(fit.parameters[name], [0.03, 0.06], rtol=1e-5)
    assert [fit.parameters["cut"], fit.parameters["scale.initial.exposed"]] == pytest.approx(
        [0.4, 2], rel=1e-5
    )
    assert fit.converged
    pd.testing.assert_frame_equal(fit.predicted[flow], curves(truth, flow)[["20+", "0-19"]], rtol=1e-4)
    fit.scenario.save(tmp_path / "fitted.toml")
    np.testing.assert_allclose(
        ef.load_scenario(tmp_path / "fitted.toml").run().values, truth.run().values, rtol=1e-4, atol=1e-3
    )
    assert pickle.loads(pickle.dumps(fit)).to_pandas().equals(fit.to_pandas())
    draws = fit.draws(5)
    assert draws[name].shape == (5, 2)
    np.testing.assert_allclose(
        scenario(0.05, 0, [10, 40]).run_ensemble(draws).values[3], truth.run().values, rtol=1e-3, atol=1e-2
    )


def test_reporting_alone_by_group():
    scenario = arrivals([100, 300], groups=["a", "b"])
    data = pd.DataFrame({"a": [48, 52], "b": [32, 28]}, [1, 2])
    fit = scenario.fit(
        {"A->B": data}, {"reporting.A->B": {"low": 0, "high": 1, "per_group": True}}, "poisson"
    )
    np.testing.assert_allclose(fit.parameters["reporting.A->B"], [0.5, 0.1], rtol=1e-6)
    assert fit.scenario == scenario
    assert fit.draws(3) == {}
    assert fit.draws(3, reporting=True)["reporting.A->B"].shape == (3, 2)


def test_draws_have_the_estimates_covariance_and_bands_hold_the_truth():
    fit = sir(0.7).fit({"S->I": counts(curves(sir(), "S->I")["all"].iloc[:25])}, BOUNDS, "poisson")
    draws = fit.draws(20_000, seed=4)
    np.testing.assert_allclose(pd.DataFrame(draws).cov(), fit.covariance, rtol=0.05)
    np.testing.assert_allclose(
        np.quantile(draws["beta"], [0.025, 0.975]), fit.intervals(method="normal")["beta"], rtol=3e-3
    )
    assert np.array_equal(draws["beta"], fit.draws(20_000, seed=4)["beta"])
    low, high = np.quantile(sir().run_ensemble(fit.draws(400))["R"][:, -1, 0], [0.005, 0.995])
    assert low < sir().run()["R"][-1, 0] < high < 1.2 * low


def test_estimates_on_bounds_are_named_and_their_draws_are_half_normal():
    groups = [f"g{number}" for number in range(12)]
    data = ef.Observed(pd.DataFrame(np.tile([[1], [-1], [1], [-1.04]], 12), [1, 2, 3, 4], groups), sd=2)
    with pytest.warns(ef.EpifluxWarning, match=r"on their bounds \(rate\[g0\] = 0"):
        fit = arrivals(groups=groups).fit({"A->B": data}, {"rate": {"low": 0, "high": 50, "per_group": True}})
    assert fit.converged
    assert stats.kstest(fit.draws(1000)["rate"].ravel(), stats.halfnorm.cdf).statistic < 0.025


@pytest.mark.parametrize("seed", [None, 0])
def test_a_product_cannot_be_told_apart(seed):
    scenario = sir(rate="beta * contacts * I / N", parameters={"contacts": 1})
    data = curves(sir(), "S->I")["all"]
    with pytest.warns(ef.EpifluxWarning, match="cannot tell apart beta, contacts:"):
        fit = scenario.fit(
            {"S->I": data if seed is None else counts(data)}, BOUNDS | {"contacts": (0.2, 4)}, "poisson"
        )
    assert fit.converged
    assert fit.undetermined == ("beta", "contacts")
    assert fit.parameters["beta"] * fit.parameters["contacts"] == pytest.approx(0.5, rel=0.02)
    assert (fit.standard_errors["beta"], fit.intervals()["contacts"]) == (np.inf, (0.2, 4))
    assert fit.standard_errors["gamma"] < 0.01
    with pytest.warns(ef.EpifluxWarning, match="do not determine beta, contacts"):
        draws = fit.draws(500)
    assert np.ptp(draws["contacts"]) > 1
    np.testing.assert_allclose(draws["beta"] * draws["contacts"], 0.5, rtol=0.08)


def test_early_growth_shows_only_the_difference_of_two_rates():
    with pytest.warns(ef.EpifluxWarning) as caught:
        sir().fit({"I": counts(curves(sir(), "I")["all"].iloc[1:8])}, BOUNDS, "poisson")
    assert "cannot tell apart beta, gamma" in str(caught[0].message)


def test_a_parameter_without_effect_is_named():
    scenario = small_secir.scenario()
    data = counts(curves(scenario, "infected_symptoms").iloc[1:])
    with pytest.warns(ef.EpifluxWarning, match="next to nothing about deaths_per_critical "):
        fit = scenario.fit(
            {"infected_symptoms": data}, {"time_exposed": (1, 9), "deaths_per_critical": (0, 1)}, "poisson"
        )
    assert fit.undetermined == ("deaths_per_critical",)


def test_further_starts_leave_a_plateau_and_find_a_twin():
    data = {"I": counts(curves(sir(), "I")["all"].iloc[1:])}
    scenario = sir(0.5, rate="max(beta, 0.1) * I / N").with_parameters(beta=0.06)
    with pytest.warns(ef.EpifluxWarning):
        assert scenario.fit(data, {"beta": (0.05, 3)}, "poisson", starts=1).undetermined == ("beta",)
    assert scenario.fit(data, {"beta": (0.05, 3)}, "poisson").parameters["beta"] == pytest.approx(
        0.5, rel=0.01
    )
    with pytest.warns(ef.EpifluxWarning, match="another optimum fits about as well, with beta = -?0.70"):
        sir(rate="beta * beta * I / N").fit(data, {"beta": (-1, 1)}, "poisson")


def test_running_out_of_evaluations_is_not_convergence():
    with pytest.warns(ef.EpifluxWarning) as caught:
        fit = sir(2, 0.9).fit({"I": curves(sir(), "I")}, BOUNDS, max_evaluations=2, starts=1)
    assert not fit.converged
    assert "not converged within 2 evaluations" in fit.warnings[0] == str(caught[0].message)
    assert "NOT converged" in repr(fit)


def test_stopping_at_values_that_the_model_refuses_is_not_convergence():
    data = ef.Observed(pd.Series([30_000.0, 30_100], [0, 1]), sd=100)
    with pytest.warns(ef.EpifluxWarning):
        fit = sir().fit({"R": data}, {"initial.R": (0, 50_000)})
    assert not fit.converged
    assert "the model refuses (initial.total" in fit.warnings[0]
    with pytest.warns(ef.EpifluxWarning, match="not converged"):
        assert fit.draws(200)["initial.R"].max() <= 9990.001


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
def test_no_estimate_makes_a_rate_negative():
    scenario = sir(rate="(1 - efficacy) * beta * I / N", parameters={"efficacy": 0.5})
    fit = scenario.fit({"S": ef.Observed(daily([9995, 10_000, 10_003]), sd=1)}, {"efficacy": (0, 3)})
    assert fit.scenario.parameters["efficacy"] == pytest.approx(1)
    assert "values that the model refuses" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "likelihood", "message"),
    [
        (daily([10, 90, 40, 5, 120, 30]), "poisson", 'too narrow; use "negative_binomial"'),
        (daily(np.linspace(10, 50, 60)), "gaussian", "stay on one side of the fit"),
    ],
)
def test_a_wrong_model_of_the_noise_is_told(data, likelihood, message):
    with pytest.warns(ef.EpifluxWarning, match=message):
        arrivals().fit({"A->B": data}, RATE, likelihood)


def test_counts_that_the_model_rules_out_are_told():
    with pytest.warns(ef.EpifluxWarning, match="gives nobody for 1 of the counts"):
        fit = arrivals().fit({"B": pd.Series([2, 5, 10], [0, 1, 2])}, RATE, "poisson")
    assert fit.parameters["rate"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "must name something"),
        (["beta"], "table of bounds by name"),
        ({"betta": (0, 1)}, "did you mean 'beta'"),
        ({"beta": 0.5}, r"bounds \(low, high\)"),
        ({"beta": (1, 1)}, "low must be less"),
        ({"beta": (0, np.nan)}, "must be a number"),
        ({"beta": {"low": 0, "high": 1, "start": 2}}, "start 2"),
        ({"beta": {"low": 0, "hihg": 1}}, "did you mean 'high'"),
        ({"initial.I": (-1, 5)}, "allowed values, 0 to inf"),
        ({"initial.I": (2e4, 3e4)}, "runs neither at the start"),
        ({"beta": (0, 1), "scale.beta": (0, 2)}, "set the same value"),
        ({"beta": {"low": 0, "high": 1, "per_group": True}, "beta[all]": (0, 1)}, "twice"),
        ({"reporting.J": (0, 1)}, "did you mean 'reporting.I'"),
        ({"reporting.I": (0, 2)}, "allowed values, 0 to 1"),
        ({"beta": (0, 1), "dispersion.I": (1, 2)}, "unknown name"),
        (BOUNDS | {"initial.I": (1, 9)}, "3 observations for 4 unknowns"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ef.InputError, match=message):
        sir().fit({"I": daily([12, 17, 25])}, parameters)


def test_the_plot_shows_data_and_means(tmp_path):
    scenario = sir(groups=["$a$", "b"], start_date="2030-01-01")
    data = counts(curves(scenario, "I").iloc[1:])
    data.iloc[3, 0] = np.nan
    fit = scenario.fit(
        {"I": data, "S->I": counts(curves(scenario, "S->I").sum(axis=1))}, BOUNDS, "negative_binomial"
    )
    figure = fit.plot(file=tmp_path / "fit.png", log=True)
    assert [axes.get_ylabel() for axes in figure.axes] == ["people", "people", "people a day"]
    line, dots = figure.axes[0].lines
    np.testing.assert_array_equal(dots.get_ydata(), data["$a$"])
    np.testing.assert_array_equal(line.get_ydata(), fit.predicted["I"]["$a$"])
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
