"""The infected keep their relative accuracy in any trough, and the user hears of the trough.

The expected values come from SciPy, which follows the logarithms of the infected.
"""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import epiflux as ef
from epiflux import Flow, Structure
from model_cases import CASES
from reference.accuracy import DEFAULT_LIMIT, TIGHT_LIMIT, peak_error

TIGHT = ef.Solver(rel_tol=1e-10, abs_tol=1e-10)
each_accuracy = pytest.mark.parametrize(("solver", "limit"), [(None, DEFAULT_LIMIT), (TIGHT, TIGHT_LIMIT)])
REVIVAL = "the next wave grows from that fraction of a person"
ignore_revival = pytest.mark.filterwarnings(f"ignore:.*{REVIVAL}")

SIS = Structure(["S", "I"], [Flow("S", "I", "beta * I / N"), Flow("I", "S", 0.25)], infected=["I"])


def logistic(times, first, beta):
    """The infected among a million in SIS."""
    growth = beta - 0.25
    return first / (np.exp(-growth * times) - first * beta / 1e6 * np.expm1(-growth * times) / growth)


def suppressed(times, reopening):
    """From 100 infected, with beta 0.05 and then 0.6."""
    before = logistic(np.minimum(times, reopening), 100, 0.05)
    return logistic(np.maximum(times - reopening, 0), before, 0.6)


def lockdown(reopening, **options):
    model = ef.FlowModel(SIS, beta=ef.TimeTable({0: 0.05, reopening: 0.6}))
    return ef.Scenario(model, {"total": 1e6, "I": 100}, end=1.6 * reopening + 60, **options)


@each_accuracy
def test_births_bring_an_epidemic_back_on_the_right_day(solver, limit):
    birth = 1 / 25_000

    def change(_, state):
        share, infected = state[0], np.exp(state[1])
        return [birth * (1 - share) - 0.7 * share * infected, 0.7 * share - 1 / 7 - birth]

    flows = [Flow("S", "I", "0.7 * I / N"), Flow("I", "R", "1 / 7"), Flow(None, "S", "birth * N")]
    structure = Structure(list("SIR"), flows + [Flow(name, None, "birth") for name in "SIR"], infected=["I"])
    with pytest.warns(ef.EpifluxWarning, match=REVIVAL):
        result = ef.simulate(
            ef.FlowModel(structure, birth=birth), {"total": 1e6, "I": 1}, end=13_000, step=25, solver=solver
        )
    start = [1 - 1e-6, math.log(1e-6)]
    solution = solve_ivp(
        change, (0, 13_000), start, "DOP853", result.times, rtol=1e-13, atol=1e-13, max_step=5
    )
    infected = 1e6 * np.exp(solution.y[1])
    assert infected.min() < 1e-100 < 1000 < infected[100:].max()
    assert peak_error(result.values[:, 0, :2], np.column_stack([1e6 * solution.y[0], infected])) < limit


@each_accuracy
def test_one_group_is_suppressed_while_another_is_full_of_cases(solver, limit):
    beta = ef.TimeTable([[0.3, 0.05], [0.3, 0.6]], times=[0, 200])
    model = ef.FlowModel(SIS, groups=["north", "south"], beta=beta)
    with pytest.warns(ef.EpifluxWarning, match=r"group 'south' \(I\) fall to 4.2e-16 people around day 200"):
        result = ef.simulate(model, {"total": 1e6, "I": [1e5, 100]}, end=400, solver=solver)
    expected = np.column_stack([logistic(result.times, 1e5, 0.3), suppressed(result.times, 200)])
    assert peak_error(result["I"], expected) < limit


@ignore_revival
def test_relative_accuracy_reaches_down_to_1e_280():
    result = lockdown(3247, solver=TIGHT).run()
    expected = suppressed(result.times, 3247)
    assert expected.min() < 1e-280
    assert_allclose(result["I"][:, 0], expected, rtol=1e-6)


@ignore_revival
def test_members_derivatives_and_pieces_keep_it_too():
    scenario = lockdown(300)
    expected = suppressed(scenario.times, 300)
    members = scenario.run_ensemble({"initial.I": [100, 1e5, 100]}, "I")
    assert_allclose(members["I"][0, :, 0], expected, rtol=2e-4)
    # While they are few, the infected are proportional to the first of them.
    slope = scenario.sensitivities(["initial.I"])["initial.I"]["I"][:, 0]
    assert_allclose(slope[:400], expected[:400] / 100, rtol=2e-4)
    simulation = scenario.simulation()
    for day in [*range(7, 500, 7), scenario.end]:
        simulation.advance(day)
    assert_allclose(simulation.result()["I"][:, 0], expected, rtol=2e-4)


@ignore_revival
@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 2**32), st.booleans())
def test_any_course_of_disease_follows_the_matrix_exponential_while_it_is_rare(seed, is_declared):
    # A chronic state that infects nobody stays large beside the rest; each strain has its own trough.
    random = np.random.default_rng(seed)
    names, flows, generators = ["S", "R"], [], {}
    for strain in "ab":
        latent, ill, chronic = (f"{name}_{strain}" for name in "EIC")
        onset, recovery = random.uniform(0.2, 1, 2)
        low, high = recovery * random.uniform(0, 0.9), recovery * random.uniform(1.2, 2)
        names += [latent, ill, chronic]
        flows += [
            Flow("S", latent, f"({low} + {high - low} * reopened) * {ill} / N"),
            Flow(latent, ill, onset),
            Flow(ill, chronic, recovery),
            Flow(chronic, "R", 1e-4),
        ]
        generators[strain] = [np.array([[-onset, beta], [onset, -recovery]]) for beta in (low, high)]
    order = random.permutation(names).tolist()
    structure = Structure(order, flows, infected=names[2:] if is_declared else ())
    model = ef.FlowModel(structure, reopened=ef.TimeTable({0: 0, 300: 1}))
    result = ef.simulate(model, {"S": 1e15, "I_a": 1000, "I_b": 10}, end=320)
    for strain, first in (("a", 1000), ("b", 10)):
        closed, reopened = generators[strain]
        expected = expm(20 * reopened) @ expm(300 * closed) @ [0, first]
        assert result[f"I_{strain}"][-1, 0] == pytest.approx(expected[1], rel=5e-4, abs=0)


@ignore_revival
@pytest.mark.parametrize("name", CASES)
def test_every_model_follows_a_suppressed_group_as_if_it_were_alone(name):
    def run(matrix, **options):
        closed = np.diag([0, 1] if len(matrix) == 2 else [1])
        contacts = ef.Contacts(matrix).with_damping(0.95 * closed, time=10).with_damping(0 * closed, time=400)
        return CASES[name].scenario(contacts, end=500, **options)

    infectious = CASES[name].infectious
    alone = run([[10]], total=[1e12], infectious=20).run()[infectious][:, 0]
    beside = run([[4, 0], [0, 10]], total=[1e12, 1e12], infectious=[1e6, 20]).replace(solver=None).run()
    assert alone.min() < 1e-20
    assert_allclose(beside[infectious][:, 1], alone, rtol=5e-4)


@pytest.mark.parametrize("name", ["secir", "secirvvs", "glct", "custom"])
def test_patients_who_infect_nobody_do_not_hide_a_trough(name):
    contacts = ef.Contacts(10).with_damping(1, time=30).with_damping(0, time=150)
    if name == "custom":
        flows = [Flow("S", "I", "0.05 * contact(I / N)"), Flow("I", "H", 0.25), Flow("H", "R", 0.01)]
        model = ef.FlowModel(Structure(list("SHIR"), flows, infected=["H", "I"]), contacts=contacts)
        scenario, patients = ef.Scenario(model, {"total": 1e8, "I": 100}, end=400), "H"
    else:
        scenario = CASES[name].scenario(contacts, total=[1e8], infectious=100, end=400)
        slow = {"time_scale_infected_severe": 10} if name == "glct" else {"time_infected_severe": 80}
        scenario = scenario.with_parameters(slow, severe_per_infected_symptoms=0.2)
        patients = "infected_severe" + "_naive" * (name == "secirvvs")
    with pytest.warns(ef.EpifluxWarning, match=r"fall to [\d.]+e-\d+ people around day 1(49|50)") as caught:
        result = scenario.run()
    assert patients not in str(caught[0].message)
    assert result[patients][150, 0] > 100


def test_a_shallow_trough_counts_the_people_of_all_groups():
    model = ef.FlowModel(SIS, groups=list("abc"), beta=ef.TimeTable({0: 0.05, 30: 0.6}))
    quiet = ef.simulate(model, {"total": 1e6, "I": 200}, end=90)
    assert quiet["I"][30].sum() == pytest.approx(1.49, abs=0.01)
    with pytest.warns(ef.EpifluxWarning, match="fall to 0.25 people around day 30"):
        ef.simulate(model, {"total": 1e6, "I": 100}, end=90)


def test_a_wave_along_a_chain_of_empty_places_arrives_on_time():
    """Holding its front to the absolute tolerance alone gives an error of 3e-5."""
    places = [f"place {index}" for index in range(40)]
    travel = [ef.Flow(one, other, 0.01) for one, other in itertools.pairwise([*places, places[0]])]
    flows = [ef.Flow("S", "I", "0.5 * I / N"), ef.Flow("I", "R", 0.2)]
    structure = ef.Structure(["S", "I", "R"], flows, infected=["I"]) * ef.Strata(
        "place", places, flows=travel
    )
    result = ef.simulate(ef.FlowModel(structure), {"total": 1e5, "I": 10 * np.eye(40)[0]}, end=365)

    def slopes(_, flat):
        people = flat.reshape(-1, 3)
        new, recovering = 0.5 * people[:, 0] * people[:, 1] / people.sum(axis=1), 0.2 * people[:, 1]
        moving = 0.01 * (np.roll(people, 1, axis=0) - people)
        return (np.column_stack([-new, new - recovering, recovering]) + moving).ravel()

    settings = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-60, "first_step": 1e-3, "t_eval": result.times}
    expected = solve_ivp(slopes, (0, 365), result.values[0].ravel(), **settings).y[1::3].T
    assert (np.abs(result["I"] - expected).max(axis=0) / np.maximum(expected.max(axis=0), 1)).max() < 1e-5


def test_a_trough_that_decides_nothing_is_not_warned_of():
    # The tests turn warnings into errors.
    dying = lockdown(300).replace(end=290).run()
    assert 0 < dying["I"][-1, 0] < 1e-20
    assert lockdown(15).run()["I"].min() > 1

    beta = ef.TimeTable({0: 0.05, 100: 0.6})
    in_shares = ef.simulate(ef.FlowModel(SIS, beta=beta), {"total": 1, "I": 1e-3}, end=300)
    assert in_shares["I"][-1, 0] == pytest.approx(1 - 0.25 / 0.6)

    flows = [*SIS.flows, Flow(None, "I", "imports")]
    model = ef.FlowModel(Structure(["S", "I"], flows), beta=beta, imports=ef.TimeTable({0: 0, 100: 2}))
    reseeded = ef.simulate(model, {"total": 1e6, "I": 100}, end=200)
    assert reseeded["I"][100, 0] < 1e-6 < 1e5 < reseeded["I"][-1, 0]


def test_years_of_decay_end_at_nobody_and_in_long_steps():
    scenario = ef.Scenario(ef.FlowModel(SIS, beta=0.05), {"total": 1e6, "I": 100}, end=4000, step=1000)
    steps = scenario.run().statistics.steps
    longer = scenario.replace(end=400_000).run()
    assert longer["I"][-1, 0] == 0
    assert longer.statistics.steps < steps + 50
