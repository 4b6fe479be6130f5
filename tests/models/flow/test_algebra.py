import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from epiflux import InputError
from epiflux._inputs.phase_type.law import PhaseType
from epiflux._models.flow.document import structure_from_document, structure_to_document
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.program import lower
from epiflux._models.flow.strata import Strata
from epiflux._models.flow.structure import Structure

S = Structure(["S"], [Flow("S", "E", "foi"), Flow(None, "S", "mu * N")], definitions={"foi": "beta * I / N"})
EI = Structure(
    ["E", "I"],
    [
        Flow("E", "I", stay_time=PhaseType.erlang(2, 3)),
        Flow("I", "R", "gamma"),
        Flow("I", "C", 1, remove=False),
    ],
    infected=["E", "I"],
)
R = Structure(["R", "C"], [Flow("R", "S", "omega")])
AGE = Strata("age", ["young", "old"], mixing=[[1, 2], [3, 4]], flows=[Flow("young", "old", "ageing")])
PLACE = Strata("place", ["city", "town", "farm"], flows=[Flow("farm", "city", 0.1, compartments=["S"])])
MODEL = (S + EI + R) * AGE * PLACE


def test_a_sum_records_its_parts():
    assert (MODEL.pre_infected, MODEL.infected, MODEL.post_infected) == (("S",), ("E", "I"), ("R", "C"))
    assert MODEL.population == ("S", "E", "I", "R")
    assert MODEL.parameter_names == ("beta", "mu", "gamma", "omega", "ageing")


def test_products_distribute_and_nest():
    assert (S + EI + R) * AGE == S * AGE + EI * AGE + R * AGE == AGE * (S + (EI + R))
    assert MODEL == (S + EI + R) * (AGE * PLACE) == S * AGE * PLACE + (EI * AGE + R * AGE) * PLACE
    assert MODEL != (S + EI + R) * PLACE * AGE
    assert S * Strata("age", AGE.labels, mixing=[[1, 2], [3, 5]], flows=AGE.flows) != S * AGE


def test_each_part_keeps_its_own_population():
    vectors = Structure(["V"], population=[])
    assert (vectors + S + EI + R).population == ("S", "E", "I", "R")


@pytest.mark.parametrize(
    ("compartments", "links", "infected", "expected"),
    [
        ("SI", "SI IS", "I", "S"),
        ("RIS", "SI IR RS", "I", "S"),
        ("SIR", "SI IR RI", "I", "S"),
        ("SVIR", "SV SI VI IR RS", "I", "SV"),
        ("SIR", "SI IR SR", "I", "SR"),
        ("SIRUW", "SI IR RS UW WU", "IW", "SU"),
        ("AB", "AB", "", "AB"),
    ],
)
def test_pre_infected_compartments_follow_from_the_flows(compartments, links, infected, expected):
    flows = [Flow(*link, 1) for link in links.split()]
    assert Structure(list(compartments), flows, infected=list(infected)).pre_infected == tuple(expected)


def test_post_infected_can_be_stated():
    flows = [Flow(*link, 1) for link in ("RI", "SI", "IR", "IS")]
    assert Structure(list("RSI"), flows, infected=["I"], post_infected=["R"]).pre_infected == ("S",)


def test_groups_and_mixing():
    assert (S.strata.labels, (S * AGE).strata.labels) == (("all",), ("young", "old"))
    assert MODEL.strata.labels[2:4] == ("age=young, place=farm", "age=old, place=city")
    assert MODEL.strata.mixing()[[1, 4]].tolist() == [[0, 1, 0, 0, 2, 0], [0, 3, 0, 0, 4, 0]]


def test_a_labelled_mixing_matrix_is_matched_by_label():
    frame = pd.DataFrame([[3, 4], [1, 2]], index=["old", "young"], columns=["young", "old"])
    assert Strata("age", AGE.labels, mixing=frame).mixing.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (2, [2] * 6),
        ([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6]),
        (pd.Series([1, 2, 3, 4, 5, 6]), [1, 2, 3, 4, 5, 6]),
        (dict(zip(MODEL.strata.labels[::-1], range(6), strict=True)), [5, 4, 3, 2, 1, 0]),
        ({"old": 2, "young": 1}, [1, 1, 1, 2, 2, 2]),
        (pd.Series({"town": 2, "city": 1, "farm": 3}), [1, 2, 3, 1, 2, 3]),
        ({"place": [1, 2, 3]}, [1, 2, 3, 1, 2, 3]),
        ({"age": {"old": 2, "young": 1}}, [1, 1, 1, 2, 2, 2]),
    ],
)
def test_values_are_expanded_to_groups(value, expected):
    assert MODEL.strata.expand(value, "beta").tolist() == expected


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MODEL.strata.expand([1, 2], "beta"), "6 groups"),
        (lambda: MODEL.strata.expand({"young": 1}, "beta"), "no value for old"),
        (lambda: MODEL.strata.expand({"young": 1, "olde": 2}, "beta"), "did you mean 'old'"),
        (lambda: MODEL.strata.expand({"young": 1, "old": -2}, "beta", low=0), "at least 0"),
        (lambda: (AGE * Strata("b", AGE.labels)).expand({"young": 1, "old": 2}, "beta"), "same labels"),
        (lambda: S + S, "both parts"),
        (lambda: S * AGE + EI, "different strata"),
        (lambda: S * AGE * AGE, "twice"),
        (lambda: S + Structure(["E"], [Flow("S", "E", "foi")]), "would double"),
        (lambda: S + Structure(["E"], definitions={"foi": 1}), "one definition"),
        (lambda: S + Structure(["foi"]), "names must differ"),
        (lambda: Structure("SIR"), "list of names"),
        (lambda: Structure(["N"]), "another name"),
        (lambda: Structure(["total"]), "another name"),
        (lambda: Structure(["a b"]), "letters, digits"),
        (lambda: Structure(["I"], infected=["i"]), "did you mean 'I'"),
        (lambda: Structure(["I"], infected=["I"], post_infected=["I"]), "one or the other"),
        (lambda: Structure(["S"], PLACE.flows), "only a flow of Strata"),
        (lambda: Flow(None, None, 1), "neither"),
        (lambda: Flow("S", "S", 1), "back to its source"),
        (lambda: Flow("S", "I"), "either a rate"),
        (lambda: Flow("S", "I", -1), "at least 0"),
        (lambda: Flow("S", "I", True), "must be a number"),
        (lambda: Flow("S", "I", 1, probability=0.5), "multiply the rate"),
        (lambda: Flow("S", None, 1, remove=False), "do nothing"),
        (lambda: Flow("S", "I", stay_time=PhaseType.exponential(1), remove=False), "has a stay_time"),
        (lambda: Strata("a", ["x", "y"], mixing=[[1]]), "2 by 2"),
        (lambda: Strata("a", ["x", "y"], flows=[Flow("x", "Y", 1)]), "did you mean 'y'"),
        (lambda: Strata("a", ["x", "y"], flows=[Flow("x", "y", 1, absolute=True)]), "per-capita"),
        (lambda: Strata("a", ["x"], flows=[Flow(None, "x", 1)]), "name the compartments"),
        (lambda: AGE * Strata("a", [str(k) for k in range(1001)]), "2002 groups"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_values_are_immutable_and_pickle():
    copy = pickle.loads(pickle.dumps(MODEL))
    assert (copy, hash(copy)) == (MODEL, hash(MODEL))
    assert not copy.strata.dimensions[0].mixing.flags.writeable
    for value, field in ((MODEL, "flows"), (AGE, "name"), (MODEL.flows[0], "rate")):
        with pytest.raises(AttributeError):
            setattr(value, field, None)
    with pytest.raises(TypeError):
        MODEL.definitions["foi"] = "1"


@pytest.mark.parametrize("model", [MODEL, Structure(["V"], population=[], post_infected=["V"]) + S + EI + R])
def test_documents_read_back(model):
    document = structure_to_document(model)
    assert structure_from_document(tomllib.loads(tomli_w.dumps(document))) == model
    assert structure_from_document(json.loads(json.dumps(document))) == model


def test_a_written_table():
    flows = [{"from": "S", "to": "I", "rate": "beta * I / N"}, {"from": "I", "rate": 0.5}]
    structure = structure_from_document({"compartments": ["S", "I"], "infected": ["I"], "flows": flows})
    assert structure == Structure(
        ["S", "I"], [Flow("S", "I", "beta * I / N"), Flow("I", None, 0.5)], infected=["I"]
    )


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"flow": []}, "structure: unknown key 'flow'; did you mean 'flows'"),
        ({"flows": [{"form": "S"}]}, r"structure.flows\[0\]: unknown key 'form'; did you mean 'from'"),
        ({"flows": [{"from": "S", "rate": "1 +"}]}, r"structure.flows\[0\]: flow S->: rate"),
        ({"flows": [{"to": "S", "rate": 1, "absolute": False}]}, "persons a day"),
        ({"strata": [{"name": "age"}]}, r"structure.strata\[0\]: labels is missing"),
    ],
)
def test_document_errors_name_the_key(extra, message):
    with pytest.raises(InputError, match=message):
        structure_from_document({"compartments": ["S"]} | extra)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "S", "old", "t"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["S", "rate"]), inner),
    max_leaves=3,
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.data(), JUNK)
def test_a_damaged_document_is_refused_or_gives_a_sound_program(data, junk):
    document = structure_to_document(MODEL)
    every = list(places(document))
    holder, key = every[data.draw(st.integers(0, len(every) - 1))]
    holder[key] = junk
    try:
        structure = structure_from_document(document)
        program = lower(structure, structure.parameter_names)
    except InputError:
        return
    np.testing.assert_allclose(np.bincount(program.row_compartments, program.row_shares), 1)
