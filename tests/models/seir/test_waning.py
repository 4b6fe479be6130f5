import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from epiflux import EpifluxWarning, InputError
from epiflux._models.seir.waning.curve import Waning
from epiflux._models.seir.waning.document import immunity_from_document, immunity_to_document
from epiflux._models.seir.waning.immunity import Immunity

METHODS = ("free_gamma", "free_delta", "all_free")


def distance(protection, rates, curve, bend=20):
    """The root of the integrated squared gap, from the stages' differential equations."""
    generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))

    def derivative(time, state):
        return np.append(state[:-1] @ generator, (state[:-1] @ protection - curve(time)) ** 2)

    state = np.eye(len(protection) + 1)[0]
    for span in ((0, bend), (bend, 1000 * bend)):
        state = integrate.solve_ivp(derivative, span, state, "LSODA", rtol=1e-10, atol=1e-13).y[:, -1]
    return math.sqrt(state[-1])


def sigmoid(time):
    return special.expit((20 - time) / 6)


@pytest.mark.parametrize(
    ("curve", "values"),
    [
        (Waning.none(), [1, 1, 1, 1]),
        (Waning.exponential(), [1, math.exp(-0.5), math.exp(-1), 0]),
        (Waning.sigmoidal(), [sigmoid(0), sigmoid(10), 0.5, 0]),
        (Waning.linear(), [1, 0.5, 0, 0]),
        (Waning.step(), [1, 1, 0, 0]),
        (Waning.custom(lambda time: 1 / (1 + math.exp((time - 20) / 6))), [sigmoid(0), sigmoid(10), 0.5, 0]),
        (Waning.custom(lambda time: np.interp(time, [0, 20], [0.9, 0.3])), [0.9, 0.6, 0.3, 0.3]),
        (Waning.custom(lambda time: 0.2 + 8 / (10 + time)), [1, 0.6, 0.2 + 8 / 30, 0.2]),
    ],
)
def test_curves(curve, values):
    assert_allclose(curve([0, 10, 20, np.inf]), values, atol=1e-15)
    assert curve.limit == values[-1]


@pytest.mark.parametrize(
    ("stages", "objective"), [(2, 0.963517), (3, 0.492767), (4, 0.268010), (5, 0.142566)]
)
def test_reference_objectives_of_sigmoidal_waning(stages, objective):
    immunity = Immunity.fit(Waning.sigmoidal(), stages=stages)
    assert immunity.objective == pytest.approx(objective, abs=1e-6)
    assert distance(immunity.protection, immunity.waning_rates, sigmoid) == pytest.approx(objective, abs=1e-6)
    assert np.ptp(immunity.waning_rates) == immunity.protection[-1] == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("days", [0.5, 20, 3000])
def test_exponential_waning_is_exact_with_two_stages(method, days):
    immunity = Immunity.fit(Waning.exponential(days), stages=2, method=method)
    assert_allclose([*immunity.protection, *immunity.waning_rates * days], [1, 0, 1], atol=1e-6)


def test_even_protection_is_exact_for_exponential_waning_at_the_rates_of_independent_losses():
    immunity = Immunity.fit(Waning.exponential(100), stages=4, method="free_delta")
    assert_allclose(immunity.waning_rates, [0.03, 0.02, 0.01], rtol=1e-4)


@pytest.mark.parametrize(
    "curve",
    [Waning.linear(), Waning.step(), lambda time: 0.9 if time < 20 else 0.25],
    ids=["linear", "step", "custom step"],
)
def test_each_method_keeps_its_constraints_and_reports_its_true_distance(curve):
    shared, even, free = fits = [Immunity.fit(curve, stages=3, method=method) for method in METHODS]
    for fit in fits:
        assert fit.objective == pytest.approx(distance(fit.protection, fit.waning_rates, curve), abs=1e-6)
        assert fit.protection[-1] == curve(np.inf)
    assert np.ptp(shared.waning_rates) == 0
    assert_allclose(even.protection, np.linspace(curve(0), curve(np.inf), 3))
    assert free.objective <= min(shared.objective, even.objective) + 1e-6


@pytest.mark.parametrize(("monotone", "spread"), [(0, 0), (2, 0), (0.5, 0.3)])
def test_penalised_objectives_and_a_search_of_scipy_that_finds_no_better(monotone, spread):
    times = np.linspace(0, 400, 2001)

    def objective(unknowns):
        rate, protection = unknowns[0], np.append(unknowns[1:], 0)
        mean = stats.poisson.pmf(np.arange(3), rate * times[:, None]) @ protection[:3]
        return (
            math.sqrt(integrate.simpson((mean - sigmoid(times)) ** 2, x=times))
            + monotone * np.maximum(np.diff(protection), 0).sum()
            + spread * np.std(protection - np.linspace(sigmoid(0), 0, 4), ddof=1)
        )

    fit = Immunity.fit(Waning.sigmoidal(), stages=4, monotone_penalty=monotone, spread_penalty=spread)
    assert fit.objective == pytest.approx(objective([fit.waning_rates[0], *fit.protection[:3]]), abs=1e-6)
    other = optimize.minimize(objective, [0.15, 0.9, 0.6, 0.3], bounds=[(0.05, 1), *[(0, 1)] * 3])
    assert fit.objective <= other.fun + 1e-6


def test_the_spread_penalty_counts_unequal_rates():
    fit = Immunity.fit(Waning.sigmoidal(), stages=4, method="free_delta", spread_penalty=0.2)
    expected = distance(fit.protection, fit.waning_rates, sigmoid) + 0.2 * np.std(fit.waning_rates, ddof=1)
    assert np.ptp(fit.waning_rates) > 0.01
    assert fit.objective == pytest.approx(expected, abs=1e-6)


def test_several_curves_share_their_rates_and_add_their_objectives():
    curves = {"admission": Waning.linear(60), "infection": Waning.sigmoidal(), "death": Waning.none()}
    fit = Immunity.fit(curves, stages=4)
    assert fit.outcomes == ("infection", "admission", "death")
    expected = {
        name: distance(fit.protection_against(name), fit.waning_rates, curve)
        for name, curve in curves.items()
    }
    assert fit.distances == pytest.approx(expected, abs=1e-6)
    assert fit.objective == pytest.approx(sum(expected.values()), abs=1e-6)
    assert fit.protection_against("death").tolist() == [1] * 4


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.floats(0.1, 1e4), st.integers(2, 6))
def test_the_unit_of_time_does_not_matter(days, stages):
    fit, unit = (Immunity.fit(Waning.linear(scale), stages=stages) for scale in (days, 1))
    assert fit.objective == pytest.approx(unit.objective * math.sqrt(days), rel=1e-6)
    assert_allclose(fit.waning_rates * days, unit.waning_rates, rtol=1e-3)


def test_one_stage_takes_the_limit_and_warns_if_the_curve_wanes():
    with pytest.warns(EpifluxWarning, match="one recovered stage cannot wane"):
        fit = Immunity.fit(Waning.exponential(), stages=1)
    assert (fit, fit.objective) == (Immunity([0]), pytest.approx(math.sqrt(10)))
    assert Immunity.fit(Waning.none(), stages=1) == Immunity([1])
    assert Immunity.fit(Waning.none(), stages=3).protection.tolist() == [1, 1, 1]


def test_mean_protection():
    times = np.array([0, 3, 40])
    expected = 0.2 + np.exp(-0.1 * times) * (0.7 + 0.3 * 0.1 * times)
    assert_allclose(Immunity([0.9, 0.5, 0.2], 0.1)([*times, np.inf]), [*expected, 0.2])
    assert Immunity([0.9, 0.5, 0.2], [0.1, 0])(np.inf) == pytest.approx(0.5)
    assert Immunity([0.9])(7) == pytest.approx(0.9)


def test_a_fit_is_saved_and_pickled_as_its_result():
    table = {"curve": "sigmoidal", "width": 9, "outcomes": {"admission": {"curve": "step", "time_scale": 50}}}
    fit = immunity_from_document(table | {"method": "free_delta"}, 3)
    curves = {"infection": Waning.sigmoidal(width=9), "admission": Waning.step(50)}
    assert fit == Immunity.fit(curves, stages=3, method="free_delta")
    assert immunity_from_document(json.loads(json.dumps(immunity_to_document(fit))), 3) == fit
    custom = Immunity.fit(lambda time: math.exp(-time), stages=2)
    back = pickle.loads(pickle.dumps(custom))
    assert (back, hash(back), back.objective) == (custom, hash(custom), custom.objective)
    assert not back.protection.flags.writeable


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "either protection and waning_rates, or a curve"),
        ({"protection": [1, 0], "curve": "step"}, "either protection"),
        ({"protection": [1, 0]}, "waning_rates is .*1 in all"),
        ({"protection": [1, 0, 0], "waning_rates": 1}, "each recovered stage, 2 in all"),
        ({"protection": [1.2, 0], "waning_rates": 1}, r"protection\[0\] is 1.2"),
        ({"protection": [1, 0], "waning_rates": -1}, "waning_rates is -1"),
        ({"protection": [1, 0], "waning_rates": 1, "method": "all_free"}, "unknown key 'method'"),
        ({"protection": [1, 0], "waning_rates": 1, "outcomes": {"icu": {"protection": [1]}}}, "2 stages"),
        ({"curve": "sigmoid"}, "did you mean 'sigmoidal'"),
        ({"curve": "step", "width": 3}, "unknown key 'width'"),
        ({"curve": "step", "time_scale": 0}, "time_scale is 0"),
        ({"curve": "step", "method": "free"}, "unknown method"),
        ({"curve": "step", "spread_penalty": -1}, "spread_penalty is -1"),
        ({"curve": "step", "outcomes": {"infection": {"curve": "step"}}}, "belong in the table above"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(InputError, match=f"^immunity.*{message}"):
        immunity_from_document(table, 2)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (lambda time: 1 - time / 100, "from 0 to 1 at all times"),
        (lambda time: math.nan, "day 0 is nan"),
        (lambda time: math.cos(time) ** 2, "give its limit"),
        (lambda time: (1 + time) ** -0.3, "must have settled"),
        (Waning.linear, r"like Waning.linear\(180\)"),
        ("linear", "must be a function of time"),
        ({"death": Waning.step()}, "must also name 'infection'"),
    ],
)
def test_bad_curves_are_refused(curve, message):
    with pytest.raises(InputError, match=message):
        Immunity.fit(curve, stages=3)


def test_the_plot_shows_curve_and_approximation(tmp_path):
    fit = Immunity.fit(Waning.sigmoidal(), stages=2)
    stages, curve = fit.plot(file=tmp_path / "waning.png").axes[0].lines
    assert (stages.get_label(), curve.get_label()) == ("infection: 2 stages", "infection: curve")
    assert_allclose(curve.get_ydata(), sigmoid(curve.get_xdata()))
    assert_allclose(stages.get_ydata(), np.exp(-fit.waning_rates * stages.get_xdata()))
    assert (tmp_path / "waning.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("error")
def test_the_optimiser_s_own_warnings_stay_inside():
    # SciPy 1.11 steps past a bound here.
    immunity = Immunity.fit(Waning.linear(37), stages=6)
    found = distance(immunity.protection, immunity.waning_rates, lambda time: max(1 - time / 37, 0), bend=37)
    assert immunity.objective == pytest.approx(found, abs=1e-6)
