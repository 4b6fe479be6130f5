import datetime
import json
import re

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import epiflux as ef
from reference.generate import random_document
from small_secir import INITIAL, MATRIX, PARAMETERS, document, scenario, two_groups


@pytest.fixture
def load(tmp_path):
    def load(content, name="case.json", encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return ef.load_scenario(tmp_path / name)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["case.toml", "case.JSON", "case.txt"])
def test_a_file_gives_the_scenario_built_in_code(load, name, encoding):
    text = tomli_w.dumps(document()) if name.endswith("toml") else json.dumps(document(), indent=1)
    assert load(text.replace("\n", "\r\n"), name, encoding) == scenario()


def elaborate():
    rule = ef.DynamicNpis({1 / 3: [ef.Damping([0.1, 0.2], level="auto", name="brake")]}, duration=9, delay=1)
    units = {"bars": {"shares": {'a "b".c': [0.1, 0.7]}, "risk": 1 / 7}}
    contacts = ef.Contacts(
        {"zu Hause": np.array(MATRIX) / 3, 'a "b".c': np.eye(2), "country": np.eye(2)},
        damping_ramp=0,
        dynamic_npis=rule,
        activities=ef.Activities(units, initially="open").with_change(time="2021-03-05", close="bars"),
    )
    contacts = contacts.with_damping([[0.1, -0.2], [0.3, 0.4]], time=datetime.datetime(2021, 3, 9, 6), type=3)
    model = two_groups(contacts, ["file", "Größe, =1"], time_exposed=[np.pi, np.e], icu_capacity=np.inf)
    initial = {"total": INITIAL["total"], "subcompartments": {"exposed": [[0.1], [1e-300]]}}
    solver = ef.Solver(rel_tol=1e-7, max_steps=5000)
    return ef.Scenario(model, initial, start=0.1, times=[1 / 3, 50], start_date="2021-03-01", solver=solver)


@pytest.mark.parametrize("name", ["saved.toml", "saved.json"])
@pytest.mark.parametrize("build", [elaborate, lambda: scenario(ef.Contacts(MATRIX, minimum=0.5), step=0.7)])
def test_a_saved_scenario_loads_to_the_same_bits(tmp_path, name, build):
    original = build()
    original.save(tmp_path / name)
    loaded = ef.load_scenario(tmp_path / name)
    assert loaded == original
    assert loaded.run() == original.run()
    assert "Infinity" not in (tmp_path / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(6))
def test_random_scenarios_survive_saving(load, tmp_path, seed):
    original = load(random_document("secir", seed, dynamic=seed > 2, close_dampings=True, uneven_times=True))
    original.save(file := tmp_path / f"saved.{'toml' if seed % 2 else 'json'}")
    assert ef.load_scenario(file).run() == original.run()


def test_saving_needs_a_known_ending(tmp_path):
    with pytest.raises(ef.InputError, match=r"\.toml or \.json"):
        scenario().save(tmp_path / "saved.yaml")
    assert not list(tmp_path.iterdir())


def test_files_are_read_relative_to_the_scenario(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "bare.txt").write_text("9 2\n1 6\n")
    (tmp_path / "turned.csv").write_text(";20+;0-19\n20+;6;2\n0-19;1;9\n")
    (tmp_path / "people.csv").write_text("age,thousands\n0-9,10\n10-19,20\n20+,70\n")
    contacts = {
        "a": {"baseline": "data\\bare.txt"},
        "b": {"baseline": {"file": "turned.csv", "transpose": True}},
    }
    loaded = load(document(contacts=contacts, initial={"total": {"file": "people.csv", "scale": 1000}}))
    assert_array_equal(list(loaded.model.contacts.baseline.values()), [MATRIX, MATRIX])
    assert_array_equal(loaded.initial["total"], INITIAL["total"])


def test_a_matrix_is_regrouped_with_a_population_file(load, tmp_path):
    (tmp_path / "fine.txt").write_text("1 2 3\n4 5 6\n7 8 9\n")
    (tmp_path / "people.csv").write_text("age,people\n0-9,10\n10-19,30\n20+,70\n")
    baseline = {"file": "fine.txt", "bands": [0, 10, 20], "population": "people.csv"}
    loaded = load(document(contacts={"all": {"baseline": baseline}}))
    assert_allclose(loaded.contact_matrix(0), [[7.5, 5.25], [15, 9]])


def test_a_country_gives_contacts_and_people(load):
    kenya, expected = {"country": "Kenya"}, ef.country_contacts("Kenya", [0, 20])
    whole = load(document(contacts=kenya, initial={"total": kenya | {"year": 2030}}))
    assert whole.model == two_groups(expected)
    assert_array_equal(whole.initial["total"], ef.country_population("Kenya", [0, 20], year=2030))
    parts = {"home": {"baseline": kenya}, "office": {"baseline": kenya | {"location": "work"}}}
    chosen = {"home": expected["home"], "office": expected["work"]}
    assert load(document(contacts=parts)).model == two_groups(chosen)


def rule(*thresholds):
    return {"duration": 5, "thresholds": list(thresholds)}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"format": 2}, "format is 2"),
        ({"format": True}, "format is True"),
        ({"model": "secri"}, "did you mean 'secir'"),
        ({"damping": []}, "unknown key 'damping'; did you mean 'dampings'"),
        ({"time": {"ned": 5}}, "time: unknown key 'ned'; did you mean 'end'"),
        ({"time": 5}, "time is 5; it must be a table"),
        ({"time": {"end": "01.03.2021"}}, "end is '01.03.2021'"),
        (
            {"contacts": {"home": {"basline": MATRIX}}},
            "contacts.home: unknown key .* did you mean 'baseline'",
        ),
        ({"contacts": {"time": {"basline": MATRIX}}}, "did you mean 'baseline'"),
        (
            {"contacts": {"country": "Kenya", "yaer": 2020}},
            "contacts: unknown key 'yaer'; did you mean 'year'",
        ),
        ({"contacts": {"country": "Atlantis"}}, "contacts: country is 'Atlantis'"),
        ({"contacts": {"home": {}}}, "contacts.home.baseline is missing"),
        ({"contacts": {"home": {"baseline": "no.csv"}}}, "contacts.home.baseline: .*no.csv.*no such file"),
        ({"contacts": {"home": {"baseline": {"file": "a", "shet": 1}}}}, "did you mean 'sheet'"),
        ({"dampings": [{"value": 0.5}]}, r"dampings\[0\].time is missing"),
        ({"dampings": [{"time": 1, "value": 1.5}]}, r"dampings\[0\].*value is 1.5"),
        ({"dampings": [{"time": 1, "value": 0, "location": "a"}]}, "did you mean 'locations'"),
        ({"dampings": {"time": 1, "value": 0}}, "dampings is .*it must be a list"),
        ({"dynamic_npis": rule({"value": 1, "dampings": [{"valu": 0}]})}, r"dampings\[0\]: .*mean 'value'"),
        ({"dynamic_npis": rule(*[{"value": 1, "dampings": [{"value": 0}]}] * 2)}, "1 again"),
        ({"solver": {"method": "rk45"}}, "solver.method is 'rk45'.*'rk4'"),
        ({"solver": {"rel_tol": -1}}, "rel_tol is -1"),
        ({"parameters": PARAMETERS | {"seasonality": float("nan")}}, "parameters.seasonality is nan"),
        ({"parameters": PARAMETERS | {"seasonality": "0,1"}}, "parameters.seasonality is '0,1'"),
        ({"parameters": PARAMETERS | {"groups": 1}}, "'groups' is not a parameter"),
        ({"parameters": PARAMETERS | {"self": 1}}, "'self' is not a parameter"),
        ({"initial": {"exposed": [1, None]}}, r"initial.exposed\[1\] is null"),
        ({"initial": {"exposed": 10**400}}, "initial.exposed is 1000"),
        ({"initial": {"exposed": "100"}}, "initial.exposed is '100'.*without quotes"),
        ({"groups": ["a", "\ud800"]}, r"groups\[1\].*not valid text"),
    ],
)
def test_errors_name_file_key_and_value(load, tables, message):
    with pytest.raises(ef.InputError, match=f"case.json: .*{message}"):
        load(document(**tables))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"format": 1, "format": 1}', "'format' is given twice"),
        ("a.json", '{"format": 1,\n}', "not valid JSON.*line 2"),
        ("a.json", "[1]", "must be a table"),
        ("a.json", "[" * 100_000, "nested"),
        ("a.json", '{"a":' * 40 + "1" + "}" * 40, "nested"),
        ("a.json", '{"format": ' + "1" * 5000 + "}", "digits"),
        ("a.toml", "", "empty"),
        ("a.toml", "format = 1", "model is missing"),
        ("a.toml", "format = 1\nend = 1,5\n", "not valid TOML.*line 2.*end = 1,5"),
        ("a.toml", "a = " + "[" * 100_000, "nested"),
        ("a.toml", "a." * 100_000 + "a = 1", "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_text_is_refused(load, name, text, message):
    with pytest.raises(ef.InputError, match=f"{re.escape(name)}: .*{message}"):
        load(text, name)


def places(value, path=()):
    if isinstance(value, dict | list):
        for step, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, step)
            yield from places(entry, (*path, step))


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "inf", "2021-03-01", "dead"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["file", "country", "value", "dead", ""]), inner, max_size=2)
    ),
    max_leaves=5,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.data(), JUNK)
def test_any_value_in_any_place_loads_or_is_refused(tmp_path_factory, data, junk):
    elaborate().save(file := tmp_path_factory.getbasetemp() / "junk.json")
    parent = content = json.loads(file.read_text(encoding="utf-8"))
    *path, last = data.draw(st.sampled_from(list(places(content))))
    for step in path:
        parent = parent[step]
    parent[last] = junk
    file.write_text(json.dumps(content))
    try:
        loaded = ef.load_scenario(file)
    except ef.InputError as error:
        assert str(error).startswith(str(file))
    else:
        loaded.save(file)
        assert ef.load_scenario(file) == loaded


@pytest.mark.parametrize(
    ("ending", "remedy"),
    [("damping_ramp = 0", "above the first table"), ("[dampings]\ntime = 3\nvalue = 0.5", "[[dampings]]")],
)
def test_slips_of_toml_are_told_their_remedy(tmp_path, ending, remedy):
    (tmp_path / "case.toml").write_text(tomli_w.dumps(document()) + ending)
    with pytest.raises(ef.InputError, match=re.escape(remedy)):
        ef.load_scenario(tmp_path / "case.toml")


@pytest.mark.parametrize("day", [np.inf, -np.inf])
def test_infinity_is_saved_as_json_that_any_program_reads(tmp_path, day):
    model = ef.Secirvvs(
        contacts=10, start_day_new_variant=day, reduc_exposed_improved_immunity=0, **PARAMETERS
    )
    saved = ef.Scenario(model, {"total": 1e4}, end=5)
    saved.save(tmp_path / "saved.json")
    document = json.loads((tmp_path / "saved.json").read_text(), parse_constant=pytest.fail)
    assert float(document["parameters"]["start_day_new_variant"]) == day
    assert ef.load_scenario(tmp_path / "saved.json") == saved
