import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from epiflux import FlowModel, InputError, Scenario
from epiflux._inputs.phase_type.law import PhaseType
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.program import lower
from epiflux._models.flow.strata import Strata
from epiflux._models.flow.structure import Structure
from reference.program import amounts, derivative

QUICK = settings(derandomize=True, deadline=None, max_examples=100, database=None)
SIR = Structure(["S", "I", "R"], [Flow("S", "I", "beta * I / N"), Flow("I", "R", "gamma")], infected=["I"])


def totals_at(program, start, time):
    """The compartments of a linear one-group model, by the matrix exponential."""
    rows = len(program.row_compartments)
    generator = derivative(program, np.eye(rows))
    return np.bincount(program.row_compartments, linalg.expm(generator * time) @ start)


def test_sir_is_lowered_to_the_expected_program():
    program = lower(SIR, ["beta", "gamma"])
    change = derivative(program, np.array([[90.0, 0], [10, 0], [0, 0]]), [0.5, 0.25])
    np.testing.assert_allclose(change, [[-4.5, 0], [2, 0], [2.5, 0]])
    (held,) = [node for node in program.nodes if node.operation == "hold"]
    assert program.nodes[held.operands[0]].operation == "sum"
    assert (program.row_compartments, program.row_shares) == ((0, 1, 2), (1, 1, 1))


def test_contact_rows_are_the_people_at_risk():
    program = lower(Structure(["S", "I"], [Flow("S", "I", "contact(I / N)")]), [])
    state = np.array([[100.0, 990], [0, 10]])
    force = amounts(program, state, contacts=np.array([[0, 1], [0, 0]]))[0] / state[0]
    np.testing.assert_allclose(force, [0.01, 0])


@pytest.mark.filterwarnings("ignore:.*counts twice")
@QUICK
@given(st.integers(0, 2**32))
def test_random_products_agree_with_a_direct_sum_over_flows(seed):
    random = np.random.default_rng(seed)
    names, shape = ["A", "B", "C", "D"], tuple(random.integers(1, 5, 2))
    state, p = random.uniform(1, 2, (4, *shape)), random.uniform(0, 1, shape)
    value = dict(zip(names, state, strict=True))
    ends = [(None, "A"), ("B", None), *itertools.permutations(names, 2)]
    chosen = [ends[k] for k in random.permutation(len(ends))[:6]]
    removes = [target != "D" or random.random() < 0.5 for _, target in chosen]
    people = names if all(removes) else names[:3]
    rates = {
        "0.3": 0.3 + 0 * p,
        "p": p,
        "p * B / N": p * value["B"] / sum(value[name] for name in people),
        "total(C, x) / total(A)": value["C"].sum(0) / value["A"].sum() + 0 * p,
        "total(p * A, y)": (p * value["A"]).sum(1, keepdims=True) + 0 * p,
    }
    expected = {name: np.zeros(shape) for name in [*names, None]}
    flows = []
    for (source, target), remove in zip(chosen, removes, strict=True):
        text, absolute = random.choice(list(rates)), source is None or random.random() < 0.3
        flows.append(Flow(source, target, text, absolute=absolute, remove=remove))
        amount = rates[text] * (1 if absolute else value[source])
        expected[source] -= amount * remove
        expected[target] += amount
    structure = Structure(names, flows, population=people)
    for axis, dimension in enumerate("xy"):
        moves = []
        for i, j in itertools.permutations([*range(shape[axis]), None], 2):
            if random.random() < 0.4:
                continue
            text, only = (
                random.choice(list(rates)),
                ["A", "D"] if i is None or random.random() < 0.3 else None,
            )
            moves.append(Flow(*(None if k is None else f"l{k}" for k in (i, j)), text, compartments=only))
            rate = rates[text].swapaxes(0, axis)
            for name in only or people:
                amount = rate[j] if i is None else rate[i] * value[name].swapaxes(0, axis)[i]
                for k, sign in ((i, -1), (j, 1)):
                    if k is not None:
                        expected[name].swapaxes(0, axis)[k] += sign * amount
        structure *= Strata(dimension, [f"l{k}" for k in range(shape[axis])], flows=moves)
    wanted = [expected[name].ravel() for name in names]
    change = derivative(lower(structure, ["p"]), state.reshape(4, -1), [p.ravel()])
    np.testing.assert_allclose(change, wanted, atol=1e-11)
    model = FlowModel(structure, p=p.ravel() if structure.parameter_names else None)
    compiled = Scenario(model, dict(zip(names, state.reshape(4, -1), strict=True)), end=0).right_hand_side()
    np.testing.assert_allclose(compiled(0, compiled.initial).reshape(-1, 4).T, wanted, atol=1e-11)


def test_stays_in_a_row_add_up_to_a_gamma_distribution():
    flows = [
        Flow("E", "I", stay_time=PhaseType.erlang(2, 4)),
        Flow("I", "R", stay_time=PhaseType.erlang(3, 6)),
    ]
    program = lower(Structure(["E", "I", "R"], flows), [])
    assert program.row_compartments == (0, 0, 1, 1, 1, 2)
    assert totals_at(program, np.eye(6)[0], 7)[2] == pytest.approx(stats.gamma(5, scale=2).cdf(7))


def test_a_rate_competes_with_a_stay():
    flows = [Flow("I", "R", stay_time=PhaseType.erlang(3, 6)), Flow("I", "D", 0.1)]
    program = lower(Structure(["I", "R", "D"], flows), [])
    survive = (0.5 / 0.6) ** 3
    np.testing.assert_allclose(totals_at(program, np.eye(5)[0], 500), [0, survive, 1 - survive], atol=1e-12)


def test_branches_are_chosen_on_entry_and_share_a_total_by_expected_time():
    flows = [
        Flow("S", "I", 1e6),
        Flow("I", "R", stay_time=PhaseType.erlang(2, 10), probability=0.7),
        Flow("I", "D", stay_time=PhaseType([0.25, 0.75], [[-1, 0], [0, -0.5]]), probability=0.3),
    ]
    program = lower(Structure(["S", "I", "R", "D"], flows), [])
    dead = 0.3 * (1 - 0.25 * np.exp(-3) - 0.75 * np.exp(-1.5))
    expected = [0.7 * stats.gamma(2, scale=5).cdf(3), dead]
    np.testing.assert_allclose(totals_at(program, np.eye(7)[0], 3)[2:], expected, rtol=1e-5)
    times = np.array([3.5, 3.5, 0.075, 0.45])
    np.testing.assert_allclose(program.row_shares[1:5], times / times.sum())


def test_a_staged_compartment_is_counted_once_and_keeps_its_phase_when_it_moves():
    flows = [
        Flow("I", None, stay_time=PhaseType.erlang(2, 2)),
        Flow("I", "C", "I / N", absolute=True, remove=False),
        Flow("I", "W", 2, remove=False),
    ]
    age = Strata("age", ["young", "old"], flows=[Flow("young", "old", 0.5)])
    program = lower(Structure(["I", "C", "W"], flows) * age, [])
    change = derivative(program, np.array([[4.0, 0], [10, 0], [7, 0], [7, 0]]))
    np.testing.assert_allclose(change, [[-6, 2], [-11, 5], [1, 0], [28, 0]])


def test_ageing_costs_one_pair_of_flows_a_row():
    labels = [str(age) for age in range(100)]
    age = Strata("age", labels, flows=[Flow(*pair, "1 / 365") for pair in itertools.pairwise(labels)])
    program = lower(SIR * age, ["beta", "gamma"])
    assert [flow.kind for flow in program.flows[2:]] == ["leaving", "arriving"] * 3
    assert len(program.gathers) == 2


STAY = PhaseType.exponential(2)


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ([Flow("I", "R", stay_time=STAY), Flow("I", None, stay_time=STAY)], "needs the probability"),
        ([Flow("I", "R", stay_time=STAY, probability=0.4)], "sum to 0.4"),
        ([Flow("I", "R", stay_time=STAY), Flow("I", None, 1, absolute=True)], "per-capita rate"),
        ([Flow("I", "r", 1)], "did you mean 'R'"),
        ([Flow("I", "R", "N", remove=False), Flow("R", "I", 1, remove=False)], "has no compartments"),
        ([Flow("I", "I", 1, remove=False), Flow("I", "R", 1)], "leaves it out of N"),
    ],
)
def test_flows_without_a_clear_meaning_are_refused(flows, message):
    with pytest.raises(InputError, match=message):
        lower(Structure(["I", "R"], flows), [])


@pytest.mark.parametrize(
    ("parameters", "tables", "message"),
    [
        (["beta", "gamma", "S"], [], "also a compartment"),
        (["beta", "gamma"], ["beta"], "also a parameter"),
        (["beta", "gamma", "N"], [], "the group's population"),
        (["beta", "gama"], [], "unknown name 'gamma'; did you mean 'gama'"),
    ],
)
def test_bad_parameter_names(parameters, tables, message):
    with pytest.raises(InputError, match=message):
        lower(SIR, parameters, tables)


def test_a_move_must_name_known_compartments():
    vaccine = Strata("vaccine", ["no", "yes"], flows=[Flow("no", "yes", 1, compartments=["s"])])
    with pytest.raises(InputError, match="did you mean 'S'"):
        lower(SIR * vaccine, ["beta", "gamma"])
