import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

from epiflux import InputError
from epiflux._base import limits
from epiflux._inputs.phase_type.chain import Chain
from epiflux._inputs.phase_type.document import as_law, law_from_document, law_to_document
from epiflux._inputs.phase_type.law import PhaseType

TIMES = np.array([0, 1e-3, 0.7, 3, 5.5, 12, 60])


@pytest.mark.parametrize("stages", [1, 3, 40, 300])
def test_erlang_is_gamma_down_to_its_tails(stages):
    law, gamma = PhaseType.erlang(stages, 5.5), stats.gamma(stages, scale=5.5 / stages)
    assert_allclose(law.cdf(TIMES), gamma.cdf(TIMES), rtol=1e-10, atol=1e-20)
    assert_allclose(law.pdf(TIMES), gamma.pdf(TIMES), rtol=1e-10, atol=1e-20)
    assert_allclose([law.mean, law.variance, law.sd], [5.5, gamma.var(), gamma.std()], rtol=1e-10)


@pytest.mark.parametrize(("first", "second"), [(2, 0.25), (1e6, 1e-2)])
def test_two_phases_in_closed_form(first, second):
    density = first * second / (first - second) * (np.exp(-second * TIMES) - np.exp(-first * TIMES))
    assert_allclose(PhaseType.hypoexponential(rates=[first, second]).pdf(TIMES), density, rtol=1e-7)
    coxian = PhaseType.coxian(rates=[first, second], continuation=[0.3])
    assert_allclose(coxian.pdf(TIMES), 0.3 * density + 0.7 * first * np.exp(-first * TIMES), rtol=1e-7)
    assert_allclose(coxian.time_in_phases, [1 / first, 0.3 / second])
    assert_allclose(coxian.variance, first**-2 + (0.6 - 0.09) / second**2)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(phases=st.integers(1, 6), seed=st.integers(0, 10**6))
def test_any_law_with_loops_agrees_with_scipy_and_is_saved_to_the_bit(phases, seed):
    random = np.random.default_rng(seed)
    alpha, exits = random.dirichlet(np.ones(phases)), random.uniform(0.2, 2, phases)
    moves = random.exponential(1, (phases, phases)) * (1 - np.eye(phases))
    matrix = moves - np.diag(moves.sum(axis=1) + exits)
    law = PhaseType(alpha, matrix)
    occupancy = np.array([alpha @ linalg.expm(time * matrix) for time in TIMES])
    assert_allclose(law.cdf(TIMES), 1 - occupancy.sum(axis=1), atol=1e-12)
    assert_allclose(law.pdf(TIMES), occupancy @ exits, atol=1e-12)
    times = np.linspace(0, 150, 15001)
    moments = [integrate.simpson(times**power * law.pdf(times), x=times) for power in (1, 2)]
    assert_allclose([law.mean, law.variance + law.mean**2], moments, rtol=1e-5)
    assert law_from_document(json.loads(json.dumps(law_to_document(law))), "law") == law


def test_times_of_any_shape_and_size():
    law = PhaseType.exponential(2)
    assert law.cdf([[-np.inf, -1], [1e300, np.inf]]).tolist() == [[0, 0], [1, 1]]
    assert law.pdf([-1, 0, np.inf]).tolist() == [0, 0.5, 0]
    assert type(law.cdf(1)) is float
    assert law.cdf([]).shape == (0,)


def test_a_law_is_a_value():
    alpha = np.array([1.0, 0])
    law = PhaseType(alpha, [[-1, 1], [0, -1]])
    alpha[:] = 0.5
    back = pickle.loads(pickle.dumps(law))
    assert {law, back, PhaseType.erlang(2, 2)} == {law}
    assert law != PhaseType.erlang(2, 3)
    assert not any(array.flags.writeable for array in (back.alpha, back.matrix, back.exit_rates))


def test_a_row_that_sums_to_zero_but_for_rounding_has_no_exit():
    assert PhaseType([1, 0, 0], [[-0.3, 0.1, 0.2], [0, -1, 0], [0, 0, -2]]).exit_rates.tolist() == [0, 1, 2]


def general(alpha, matrix):
    return {"distribution": "phase_type", "alpha": alpha, "matrix": matrix}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (general([0.5, 0.4], -np.eye(2)), "alpha sums to 0.9"),
        (general([1.5, -0.5], -np.eye(2)), r"alpha\[1\] is -0.5"),
        (general([], []), "1 to 1000 probabilities"),
        (general([1], -np.eye(2)), "must be square"),
        (general([1, 0], [[-1, -1], [0, -1]]), r"matrix\[0\]\[1\] is -1; off-diagonal"),
        (general([1, 0], [[-1, 2], [0, -1]]), r"matrix\[0\] sums to 1; row sums"),
        (general([1, 0, 0], [[-2, 1, 0], [0, -1, 1], [0, 1, -1]]), r"singular.*\[1, 2\]"),
        (general([1], [[np.nan]]), "finite"),
        ({"distribution": "erlang", "stages": 2.5, "mean": 3}, "stages is 2.5"),
        ({"distribution": "erlang", "stages": 10**9, "mean": 3}, "from 1 to 1000"),
        ({"distribution": "erlang", "mean": 3}, "stages is missing"),
        ({"distribution": "exponential", "mean": 0}, "mean is 0"),
        ({"distribution": "exponential", "mean": 3, "sd": 1}, "unknown key 'sd'"),
        ({"distribution": "gama", "mean": 3, "sd": 1}, "did you mean 'gamma'"),
        ({"distribution": "gamma", "mean": 3, "sd": -1}, "sd is -1"),
        ({"mean": 3}, "distribution is missing"),
        ("erlang", "must be a PhaseType"),
    ],
)
def test_errors_name_the_stage_and_the_broken_condition(table, message):
    with pytest.raises(InputError, match=rf"^stay_times\.exposed.*{message}"):
        as_law(table, "stay_times.exposed")


def test_a_coxian_chain_needs_a_probability_between_each_two_phases():
    with pytest.raises(InputError, match="each phase but the last, 1 in all"):
        PhaseType.coxian(rates=[1, 2], continuation=[0.5, 0.5])


@pytest.mark.parametrize(
    "table",
    [{"distribution": "exponential", "mean": 0.3}, {"distribution": "erlang", "stages": 7, "mean": 3.3}],
)
def test_short_forms_are_saved_as_they_were_given(table):
    assert law_to_document(pickle.loads(pickle.dumps(law_from_document(table, "law")))) == table


@pytest.mark.parametrize("phases", [1, 7, limits.FITTED_PHASES])
def test_equal_phases_are_occupied_by_poisson_and_derivatives_agree_with_differences(phases):
    times, values = np.geomspace(1e-3, 1e3, 60), np.cos(np.arange(phases))
    chain = Chain(np.ones(phases), times)
    assert_allclose(chain.occupancy, stats.poisson.pmf(np.arange(phases), times[:, None]), atol=1e-9)
    differences = [
        (Chain(np.exp(step), times).occupancy - Chain(np.exp(-step), times).occupancy) @ values / 2e-3
        for step in 1e-3 * np.eye(phases)
    ]
    assert_allclose(chain.rate_derivatives(values).T, differences, atol=1e-5)
