import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

import epiflux as ef
from epiflux import PhaseType
from epiflux._cli.init import template
from reference.accuracy import DEFAULT_LIMIT, TIGHT_LIMIT, peak_error
from small_secir import GROUPS, INITIAL, MATRIX, PARAMETERS, scenario

MEANS = {name.removeprefix("time_"): days for name, days in PARAMETERS.items() if name.startswith("time_")}
SHARES = {name: value for name, value in PARAMETERS.items() if not name.startswith("time_")}
EXPONENTIAL = {stage: PhaseType.exponential(days) for stage, days in MEANS.items()}
TIGHT = ef.Solver(rel_tol=1e-10, abs_tol=1e-10)
SHORT, LONG = PhaseType.erlang(2, 4), PhaseType.erlang(3, 9)
UNEVEN = {"infected_symptoms": {"worsen": [SHORT, LONG], "recover": [LONG, SHORT]}}


def two_groups(stay_times=(), contacts=MATRIX, **parameters):
    laws = EXPONENTIAL | dict(stay_times)
    return ef.Glct(groups=GROUPS, contacts=contacts, stay_times=laws, **SHARES | parameters)


def test_with_one_exponential_phase_it_is_secir():
    contacts = ef.Contacts(MATRIX, dynamic_npis=ef.DynamicNpis({100: 0.3}, duration=9))
    options = {"solver": TIGHT, "start_date": "2021-10-01"}
    secir = scenario(contacts, **options).with_parameters(seasonality=0.2).run(flows=True)
    result = ef.simulate(
        two_groups(contacts=contacts, seasonality=0.2), INITIAL, end=60, flows=True, **options
    )
    assert result.measures == secir.measures != ()
    for ours, theirs in [(result, secir), (result.flows, secir.flows)]:
        assert max(peak_error(ours[name], theirs[name]) for name in ours.compartments) < TIGHT_LIMIT
    assert_allclose(result.reproduction_number(), secir.reproduction_number(), rtol=1e-7)


def random_law(generator):
    size = generator.integers(1, 6)
    moves = generator.random((size, size)) * (generator.random((size, size)) < 0.6) * (1 - np.eye(size))
    matrix = moves - np.diag(moves.sum(axis=1) + generator.uniform(0.05, 1, size))
    return PhaseType(generator.dirichlet(np.ones(size)), matrix)


def left_by(law, times):
    return np.array([1 - (law.alpha @ linalg.expm(time * law.matrix)).sum() for time in times])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 10**6))
def test_a_cohorts_exits_follow_the_distribution_functions(seed):
    generator = np.random.default_rng(seed)
    laws = [{"worsen": random_law(generator), "recover": random_law(generator)} for _ in GROUPS]
    cohorts = [np.concatenate([300 * each["worsen"].alpha, 700 * each["recover"].alpha]) for each in laws]
    initial = {"subcompartments": {"infected_critical": cohorts}}
    result = ef.simulate(two_groups({"infected_critical": laws}), initial, end=20, solver=TIGHT)
    for group, each in enumerate(laws):
        assert_allclose(result["dead"][:, group], 300 * left_by(each["worsen"], result.times), atol=1e-5)
        assert_allclose(
            result["recovered"][:, group], 700 * left_by(each["recover"], result.times), atol=1e-5
        )


def test_those_who_enter_a_stage_are_split_by_its_branches_and_phases():
    # Two phases of rate 1 and then three more are a gamma distribution of shape 5.
    laws = {"infected_severe": PhaseType.erlang(2, 2), "infected_critical": PhaseType.erlang(3, 3)}
    initial = {"subcompartments": {"infected_severe": [[1000, 0, 0, 0]] * 2}}
    result = ef.simulate(two_groups(laws), initial, end=15, solver=TIGHT)
    assert_allclose(result["dead"][:, 0], 300 * stats.gamma(5).cdf(result.times), atol=1e-6)


def test_an_initial_total_is_spread_by_the_time_spent_in_each_phase():
    result = ef.simulate(two_groups(UNEVEN), {"infected_symptoms": [85, 45]}, end=1, subcompartments=True)
    names = [
        f"infected_symptoms[{branch} {phase}]" for branch in ("worsen", "recover") for phase in (1, 2, 3)
    ]
    # A tenth worsen, and a phase lasts 2 days in the short law and 3 in the long one.
    assert_allclose(
        [result[name][0] for name in names], [[2, 3], [2, 3], [0, 3], [27, 18], [27, 18], [27, 0]]
    )


def test_subcompartments_add_up_to_their_compartment():
    built = ef.Scenario(two_groups(UNEVEN | {"exposed": LONG}), INITIAL, end=60)
    parts, whole = built.run(subcompartments=True), built.run()
    assert parts.compartments[:5] == (
        "susceptible",
        *(f"exposed[{phase}]" for phase in (1, 2, 3)),
        "infected_no_symptoms[worsen 1]",
    )
    for name in whole.compartments:
        total = sum(parts[part] for part in parts.compartments if part.partition("[")[0] == name)
        assert_allclose(total, whole[name], rtol=1e-9, atol=1e-9)


def test_r0_depends_on_the_mean_stays_only():
    laws = EXPONENTIAL | {"infected_symptoms": {"worsen": SHORT, "recover": LONG}}
    built = ef.Scenario(ef.Glct(contacts=10, stay_times=laws, **SHARES), {"total": 1}, end=1)
    assert built.basic_reproduction_number() == pytest.approx(0.4 * (2 + 0.75 * (0.1 * 4 + 0.9 * 9)))


def test_a_time_scale_stretches_both_branches():
    scaled = two_groups({"infected_symptoms": SHORT}, time_scale_infected_symptoms=[1, 2])
    longer = two_groups({"infected_symptoms": [SHORT, PhaseType.erlang(2, 8)]})
    initial = INITIAL | {"infected_symptoms": 50}
    runs = [ef.simulate(model, initial, end=60, solver=TIGHT).values for model in (scaled, longer)]
    assert peak_error(*runs) < TIGHT_LIMIT


@pytest.mark.parametrize(
    "stay",
    [
        UNEVEN["infected_symptoms"],
        [{"worsen": SHORT, "recover": LONG}, {"recover": SHORT, "worsen": LONG}],
        {"20+": {"worsen": LONG, "recover": SHORT}, "<20": {"worsen": SHORT, "recover": LONG}},
        {
            "worsen": {"20+": LONG, "0-19": {"distribution": "erlang", "stages": 2, "mean": 4}},
            "recover": (LONG, SHORT),
        },
    ],
)
def test_every_form_of_stay_gives_the_same_run(tmp_path, stay):
    built = ef.Scenario(two_groups({"infected_symptoms": stay}), INITIAL, end=30)
    assert built.run() == ef.simulate(two_groups(UNEVEN), INITIAL, end=30)
    assert pickle.loads(pickle.dumps(built)) == built
    for name in ("saved.toml", "saved.json"):
        built.save(tmp_path / name)
        assert ef.load_scenario(tmp_path / name) == built


def test_a_scipy_distribution_is_fitted():
    law = two_groups({"exposed": stats.gamma(4, scale=1.5)}).stay_times["exposed"]
    assert (law.phases, law.mean) == (4, pytest.approx(6))


def test_a_run_in_pieces_equals_one_run():
    contacts = ef.Contacts(MATRIX, dynamic_npis=ef.DynamicNpis({100: 0.3}, duration=9, delay=1.5))
    built = ef.Scenario(two_groups(UNEVEN, contacts), INITIAL, end=60)
    whole, simulation = built.run(), built.simulation()
    for time in (1, 9, 18, 41, 60):
        simulation.advance(time)
        assert [len(people) for people in simulation.subcompartments["infected_symptoms"]] == [5, 5]
        simulation.set_state(subcompartments=simulation.subcompartments)
    assert simulation.result().measures == whole.measures != ()
    assert peak_error(simulation.result().values, whole.values) < DEFAULT_LIMIT


@pytest.mark.parametrize("stages", [10, 100])
def test_a_chain_has_flows_in_proportion_to_its_length(stages):
    model = two_groups({stage: PhaseType.erlang(stages, days) for stage, days in MEANS.items()})
    # One flow leaves each phase and S, and the four that lead into a stage with branches are split.
    assert len(model._outline.row_flows) == 9 * stages + 1 + 4


def test_the_template_runs(tmp_path):
    (tmp_path / "template.toml").write_text(template("glct"), encoding="utf-8")
    assert_allclose(ef.load_scenario(tmp_path / "template.toml").run().values.sum(axis=(1, 2)), 1e6)


def law(alpha, matrix):
    return {"distribution": "phase_type", "alpha": alpha, "matrix": matrix}


@pytest.mark.parametrize(
    ("stay_times", "message"),
    [
        ({"exposed": law([0.9], [[-1]])}, "stay_times.exposed: alpha sums to 0.9; it must sum to 1"),
        (
            {"infected_severe": {"worsen": SHORT, "recover": [LONG, law([1], [[0]])]}},
            r"stay_times.infected_severe.recover\[1\]: matrix is singular",
        ),
        (
            {"infected_symptoms": law([1, 0], [[-1, 2], [0, -1]])},
            "infected_symptoms: .*row sums must be at most 0",
        ),
        ({"infected_symptoms": law([1, 0], [[-1, -1], [0, -1]])}, "infected_symptoms: .*off-diagonal"),
        ({"exposed": {"worsen": SHORT, "recover": LONG}}, "exposed has only one branch"),
        ({"infected_severe": {"worsen": SHORT}}, "recover is missing"),
        ({"infected_severe": {"worsen": SHORT, "recovery": LONG}}, "did you mean 'recover'"),
        ({"exposed": [SHORT]}, "one for each of the 2 groups"),
        ({"exposed": {"0-19": SHORT}}, r"no value for 20\+"),
        ({"exposed": {"mean": 3}}, "distribution is missing"),
        ({"exposed": 3.2}, "exposed is 3.2; it must be a PhaseType"),
        ({"exposd": SHORT}, "did you mean 'exposed'"),
    ],
)
def test_a_bad_stay_is_refused_with_its_stage(stay_times, message):
    with pytest.raises(ef.InputError, match=message):
        two_groups(stay_times)


def test_what_belongs_to_secir_is_refused():
    with pytest.raises(ef.InputError, match=r"no time_exposed; give stay_times\.exposed"):
        two_groups(time_exposed=3)
    with pytest.raises(ef.InputError, match="unknown parameter 'icu_capacity'"):
        two_groups(icu_capacity=3)
    with pytest.raises(ef.InputError, match="stay_times is None"):
        ef.Glct(contacts=1, **SHARES)
