import pickle

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import epiflux as ef
from epiflux._tasks.fitting.families import FAMILIES
from fitting_cases import BOUNDS, arrivals, counts, curves, sir

SCENARIO = sir([0.5, 0.4], groups=["a", "b"], solver=ef.Solver(rel_tol=1e-11))
OBSERVED = {"S->I": counts(0.5 * curves(SCENARIO, "S->I")), "I": counts(curves(SCENARIO, "I").sum(axis=1))}
PARAMETERS = {
    "reporting.S->I[b]": (0, 1),
    "beta": {"low": 0, "high": 2, "per_group": True},
    "initial.I": (0, 50_000),
    "reporting.I": (0, 1),
}
VECTOR = [0.6, 0.45, 0.42, 12, 0.9]


@pytest.mark.parametrize(
    ("likelihood", "noise"), [("gaussian", [30]), ("poisson", []), ("negative_binomial", [4, 60])]
)
def test_the_gradient_is_that_of_the_values(likelihood, noise):
    function, vector = SCENARIO.log_likelihood(OBSERVED, PARAMETERS, likelihood), np.array(VECTOR + noise)
    steps = 1e-5 * np.diag(vector)
    value, gradient = function.value_and_gradient(vector)
    assert value == pytest.approx(function(vector), rel=1e-9)
    np.testing.assert_allclose(
        gradient, (function(vector + steps) - function(vector - steps)) / (2e-5 * vector), rtol=1e-5
    )


def test_batches_pickles_and_rows_without_a_likelihood():
    function = SCENARIO.log_likelihood(OBSERVED, PARAMETERS, threads=2)
    assert function.names == (
        "reporting.S->I[b]",
        "beta[a]",
        "beta[b]",
        "initial.I",
        "reporting.I",
        "sd.common",
    )
    vectors = np.array([*VECTOR, 30]) * np.random.default_rng(0).uniform(0.9, 1.1, (21, 6))
    # Outside the bounds, more people than there are, and no noise.
    vectors[2, 1], vectors[7, 3], vectors[9, 5] = 3, 20_000, 0
    values = function(vectors)
    assert np.flatnonzero(values == -np.inf).tolist() == [2, 7, 9]
    np.testing.assert_allclose([function(vector) for vector in vectors], values, rtol=1e-12)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(function))(vectors), values)
    again, gradients = function.value_and_gradient(vectors)
    np.testing.assert_allclose(again, values, rtol=1e-8)
    assert np.flatnonzero(np.isnan(gradients).any(axis=1)).tolist() == [2, 7, 9]
    np.testing.assert_array_equal(gradients[4], function.gradient(vectors[4]))
    members = function.members(vectors[:2])
    assert list(members) == ["beta", "initial.I"]
    np.testing.assert_array_equal(members["beta"], vectors[:2, 1:3])
    with pytest.raises(ef.InputError, match="must have 6 entries"):
        function(VECTOR)


def test_a_run_that_fails_has_no_likelihood():
    function = sir(solver=ef.Solver(max_steps=300)).log_likelihood(
        {"I": OBSERVED["I"]}, BOUNDS | {"gamma": (0, 1e6)}, "poisson"
    )
    vectors = [[0.5, 0.2], [0.5, 1e5]]
    assert (
        np.isfinite(function(vectors)).tolist()
        == np.isfinite(function.value_and_gradient(vectors)[0]).tolist()
        == [True, False]
    )


def test_the_bounds_are_kept_as_they_were_given():
    bounds = {"beta": [0.1, 1]}
    function = sir().log_likelihood({"I": OBSERVED["I"]}, bounds, "poisson")
    bounds["beta"][1] = 5
    assert pickle.loads(pickle.dumps(function)).bounds.tolist() == [[0.1, 1]]


def test_emcee_finds_the_poissons_gamma_posterior():
    emcee = pytest.importorskip("emcee")
    data = counts(curves(arrivals(2, end=10), "A->B"))
    sampler = emcee.EnsembleSampler(
        40, 1, arrivals().log_likelihood({"A->B": data}, {"rate": (0, 50)}, "poisson"), vectorize=True
    )
    sampler.run_mcmc(
        emcee.State(np.linspace(1, 3, 40)[:, None], random_state=np.random.RandomState(0).get_state()), 500
    )
    samples, exact = sampler.get_chain(discard=100), stats.gamma(data.to_numpy().sum() + 1, scale=0.1)
    assert (samples.mean(), samples.std()) == pytest.approx((exact.mean(), exact.std()), rel=0.08)


@settings(derandomize=True, deadline=None)
@given(
    st.integers(0, 100_000),
    st.sampled_from([-0.999, -0.5, -2e-4, -1e-5, 0, 1e-9, 2e-4, 0.3, 50]),
    st.sampled_from([None, 0.1, 5, 1e4]),
)
@example(24_062, 2e-4, 0.1)
def test_residuals_are_the_deviance_and_have_their_slopes(count, gap, dispersion):
    family = FAMILIES["poisson" if dispersion is None else "negative_binomial"]
    data, mean = np.array([float(count)]), np.array([(count or 1) * (1 + gap)])

    def expected(mean):
        if dispersion is None:
            return stats.poisson.logpmf(count, mean)
        return stats.nbinom.logpmf(count, dispersion, dispersion / (dispersion + mean))

    assert family.log_density(data, mean, dispersion) == pytest.approx(expected(mean), rel=1e-8, abs=1e-8)
    residual, slope = family.residuals(data, mean, dispersion)
    assert residual**2 == pytest.approx(2 * (expected(data) - expected(mean)), rel=1e-7, abs=1e-8)
    above, below = (family.residuals(data, mean * (1 + step), dispersion)[0] for step in (1e-5, -1e-5))
    assert slope == pytest.approx((above - below) / (2e-5 * mean), rel=1e-2)
