import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from epiflux import EpifluxWarning, InputError
from epiflux._inputs.phase_type.document import as_law
from epiflux._inputs.phase_type.law import PhaseType

# The parameters that give these means and standard deviations; the first test checks them.
TARGETS = [
    ("gamma", 5.5, 2.4, stats.gamma(5.251736, scale=1.0472727)),
    ("lognormal", 5.8, 3.1, stats.lognorm(0.50127976, scale=5.1152037)),
    ("weibull", 4.8, 2.3, stats.weibull_min(2.2033913, scale=5.4198753)),
]


def solved(law, times):
    """The distribution function from the phases' differential equations."""
    solution = integrate.odeint(lambda state, _: state @ law.matrix, law.alpha, times, rtol=1e-10, atol=1e-12)
    return 1 - solution.sum(axis=1)


@pytest.mark.parametrize(("family", "mean", "sd", "distribution"), TARGETS, ids=[row[0] for row in TARGETS])
def test_usual_incubation_times(family, mean, sd, distribution):
    assert_allclose([distribution.mean(), distribution.std()], [mean, sd], rtol=1e-6)
    times = np.linspace(0, 200, 20001)
    for law in (PhaseType.fit(family, mean=mean, sd=sd), as_law(distribution, "law")):
        levels = solved(law, times)
        gap = np.abs(levels - distribution.cdf(times)).max()
        assert gap <= 0.01
        assert law.fit_report.distance == pytest.approx(gap, abs=1e-5)
        assert law.phases <= 8
        moments = integrate.simpson([1 - levels, 2 * times * (1 - levels)], x=times)
        assert_allclose(moments, [mean, mean**2 + sd**2], rtol=1e-6)


def test_the_same_input_gives_the_same_fit():
    law = PhaseType.fit("weibull", mean=4.8, sd=2.3)
    assert law == as_law({"distribution": "weibull", "mean": 4.8, "sd": 2.3}, "law")
    assert pickle.loads(pickle.dumps(law)).fit_report == law.fit_report


def test_a_gamma_of_whole_shape_is_erlang():
    assert PhaseType.fit(mean=6, sd=3) == PhaseType.erlang(4, 6)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.sampled_from(["gamma", "lognormal", "weibull"]), st.floats(-2, 3), st.floats(-1, 0.7))
def test_the_mean_is_always_kept_and_any_shortfall_warns(family, magnitude, spread):
    mean, sd = 10**magnitude, 10 ** (magnitude + spread)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EpifluxWarning)
        law = PhaseType.fit(family, mean=mean, sd=sd)
    assert law.mean == pytest.approx(mean, rel=1e-8)
    assert law.phases <= 20
    assert bool(caught) != (law.fit_report.distance <= 0.01 and math.isclose(law.sd, sd, rel_tol=1e-6))


def test_options_are_obeyed():
    distribution, times = TARGETS[2][3], np.linspace(0, 30, 3001)
    close = PhaseType.fit(distribution, tolerance=1e-3)
    assert np.abs(solved(close, times) - distribution.cdf(times)).max() <= 1e-3
    with pytest.warns(EpifluxWarning, match="misses the tolerance"):
        assert PhaseType.fit(distribution, max_phases=5).phases == 5
    with pytest.warns(EpifluxWarning, match="misses the tolerance"):
        assert PhaseType.fit(distribution, max_rate=1).matrix.min() >= -1 - 1e-12


def test_a_stay_too_regular_for_the_phases_says_how_many_it_needs():
    with pytest.warns(EpifluxWarning, match="at least 25 phases: raise max_phases"):
        assert PhaseType.fit(mean=5, sd=1) == PhaseType.erlang(20, 5)
    assert PhaseType.fit(mean=5, sd=1, max_phases=25) == PhaseType.erlang(25, 5)


def test_durations():
    durations = TARGETS[1][3].rvs(400, random_state=1)
    law = PhaseType.fit(pd.Series(durations))
    assert_allclose([law.mean, law.sd], [durations.mean(), durations.std(ddof=1)], rtol=1e-8)
    assert law.fit_report.distance == pytest.approx(stats.kstest(durations, law.cdf).statistic)
    assert law.fit_report.distance <= law.fit_report.tolerance == 0.05
    assert PhaseType.fit(durations[::-1].tolist()) == law


def test_durations_in_whole_days_give_the_law_before_rounding():
    distribution, times = stats.gamma(3.5, scale=0.8), np.linspace(0, 20, 2001)
    law = PhaseType.fit(np.round(distribution.ppf((np.arange(20_000) + 0.5) / 20_000)))
    assert np.abs(solved(law, times) - distribution.cdf(times)).max() < 0.005
    assert law.sd == pytest.approx(distribution.std(), rel=2e-3)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (None, {"mean": 5}, "both mean and sd"),
        (None, {"mean": 5, "sd": 0}, "sd is 0"),
        (None, {"mean": 5, "sd": 2, "max_phases": 51}, "from 1 to 50"),
        (None, {"mean": 5, "sd": 2, "max_rate": 0.1}, "needs at least 0.2"),
        (None, {"mean": 5, "sd": 2, "resolution": 1}, "only to observed durations"),
        (stats.gamma(2), {"mean": 5}, "cannot be given with"),
        (stats.gamma, {}, "must be a frozen continuous"),
        (stats.expon, {}, "has no scale"),
        (stats.poisson(3), {}, "must be a frozen continuous"),
        (stats.gamma(-1), {}, "valid numbers"),
        (stats.gamma([1, 2]), {}, "single"),
        (stats.norm(5, 3), {}, "negative with probability 0.0478"),
        (stats.halfcauchy(), {}, "mean of the halfcauchy distribution is inf"),
        (5, {}, "list of 2 to"),
        ([[1, 2], [3, 4]], {}, "list of 2 to"),
        ([3, 3, 3], {}, "must differ"),
        ([3, np.nan], {}, r"durations\[1\] is nan"),
        ([3, -1], {}, r"durations\[1\] is -1"),
        ([1, 1.5, 3], {"resolution": 1}, "0.5 apart"),
    ],
)
def test_what_cannot_be_fitted_is_refused(target, options, message):
    with pytest.raises(InputError, match=message):
        PhaseType.fit(target, **options)


@pytest.mark.parametrize("kind", ["pdf", "cdf"])
def test_the_plot_shows_target_and_law(tmp_path, kind):
    lines = PhaseType.fit(mean=6, sd=3).plot(kind=kind, file=tmp_path / "law.png").axes[0].lines
    assert [line.get_label() for line in lines] == ["gamma(mean 6, sd 3)", "4 phases, mean 6, sd 3"]
    for line in lines:
        assert_allclose(
            line.get_ydata(), getattr(stats.gamma(4, scale=1.5), kind)(line.get_xdata()), atol=1e-12
        )
    assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")


def test_durations_may_be_differences_of_dates():
    hours = [72, 120, 96, 168, 144, 120, 216, 36]
    assert PhaseType.fit(pd.Series(pd.to_timedelta(hours, unit="h"))).mean == pytest.approx(
        sum(hours) / 8 / 24
    )
