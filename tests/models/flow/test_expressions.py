import contextlib
import math
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epiflux import InputError
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.program import lower
from epiflux._models.flow.structure import Structure
from reference.program import node_values

QUICK = settings(derandomize=True, deadline=None, max_examples=200, database=None)
CONTACTS = np.array([[1.0, 2.0], [0.5, 3.0]])
VALUES = {
    "S": np.array([1.7, 0.6]),
    "I": np.array([0.3, 1.1]),
    "a": np.array([0.9, 1.3]),
    "lambda": np.array([2.1, 0.4]),
    "season": np.array([1.2, 0.7]),
    "t": np.full(2, 0.8),
    "pi": np.full(2, np.pi),
    "N": np.array([1.7 + 0.3, 0.6 + 1.1]),
}


def lowered(text, **definitions):
    structure = Structure(["S", "I"], [Flow("S", "I", text)], definitions=definitions)
    return lower(structure, ["a", "lambda"], ["season"])


def evaluated(text, changes=None, **definitions):
    program, values = lowered(text, **definitions), VALUES | (changes or {})
    state, parameters = np.array([values["S"], values["I"]]), [values["a"], values["lambda"]]
    nodes = node_values(program, state, parameters, time=0.8, tables=[values["season"]], contacts=CONTACTS)
    return nodes[program.flows[0].node]


def changing_operations(text):
    nodes, changing = lowered(text).nodes, set()
    for index, (operation, operands, _) in enumerate(nodes):
        if operation == "state" or (operation not in ("parameter", "table") and changing & set(operands)):
            changing.add(index)
    return sorted(nodes[index].operation for index in changing if nodes[index].operation != "state")


# A random expression is built as a pair: its text, and its value by NumPy alone.
UNARY = {
    "-({})": np.negative,
    "+({})": np.positive,
    "exp(sin({}))": lambda x: np.exp(np.sin(x)),
    "cos({})": np.cos,
    "log(1 + ({})**2)": lambda x: np.log(1 + x**2),
    "sqrt(2 + cos({}))": lambda x: np.sqrt(2 + np.cos(x)),
    "({})**3": lambda x: x**3,
    "(2 + sin({}))**-2": lambda x: (2 + np.sin(x)) ** -2.0,
    "hold({})": lambda x: x,
    "contact({})": lambda x: CONTACTS @ x,
    "total({})": lambda x: np.full(2, x.sum()),
    "rise({}, 0, 2)": lambda x: np.sin(np.pi * np.clip(x, 0, 2) / 4) ** 2,
}
TERNARY = {
    "({}) - ({}) + ({})": lambda x, y, z: x - y + z,
    "({}) - ({}) - ({})": lambda x, y, z: x - y - z,
    "({}) + ({}) * ({})": lambda x, y, z: x + y * z,
    "({}) * ({}) * ({})": lambda x, y, z: x * y * z,
    "({}) / (2 + sin({})) * ({})": lambda x, y, z: x / (2 + np.sin(y)) * z,
    "({}) * ({}) / 3 / exp(cos({})) / a": lambda x, y, z: x * y / 3 / np.exp(np.cos(z)) / VALUES["a"],
    "min({}, {}, {})": lambda x, y, z: np.min([x, y, z], axis=0),
    "max({}, {}) - ({})": lambda x, y, z: np.maximum(x, y) - z,
    "({}) * (2 + sin({})) ** cos({})": lambda x, y, z: x * (2 + np.sin(y)) ** np.cos(z),
}


def combined(forms, count, parts):
    def build(form, *pairs):
        return form.format(*(text for text, _ in pairs)), forms[form](*(value for _, value in pairs))

    return st.builds(build, st.sampled_from(list(forms)), *[parts] * count)


LEAVES = [*VALUES.items(), *((text, np.full(2, float(text))) for text in ("0", "1", "2", ".5", "3e-1"))]
EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES),
    lambda parts: combined(UNARY, 1, parts) | combined(TERNARY, 3, parts),
    max_leaves=12,
)


@QUICK
@given(EXPRESSIONS)
def test_random_expressions_agree_with_numpy(pair):
    text, expected = pair
    assume(np.abs(expected).max() < 1e4)
    np.testing.assert_allclose(evaluated("x + I", x=text), expected + VALUES["I"], rtol=1e-8, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*counts twice")
@QUICK
@given(
    st.lists(st.tuples(st.sampled_from("*/"), st.sampled_from(["S", "I", "a", "lambda", "2"])), max_size=6),
    st.sets(st.sampled_from(["S", "I", "a", "lambda"])),
)
def test_regrouping_a_product_keeps_every_finite_value_when_factors_are_zero(links, zeros):
    changes = {name: np.zeros(2) for name in zeros}
    values, expected = VALUES | changes | {"2": [2.0]}, 1.0
    for sign, name in links:
        factor = float(values[name][0])
        assume(sign == "*" or factor or not expected)
        expected = expected * factor if sign == "*" or not factor else expected / factor
    text = "1" + "".join(sign + name for sign, name in links)
    assert evaluated(text, changes)[0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10 + -2**2", 6),
        ("2**3**2", 512),
        ("2**-1", 0.5),
        ("8 / 4 / 2", 1),
        ("8 / (4 / 2)", 4),
        ("8 - (4 - 2)", 6),
        ("0 / 0", 0),
        ("007 + 1.e1", 17),
        ("\n 1 +\n\t2 ", 3),
        ("rise(1, 1, 1)", 1),
        ("I**0", 1),
        ("I**8", 0.3**8),
        ("I**-7", 0.3**-7),
        ("I**9", 0.3**9),
        ("+".join(["I"] * 1000), 300),
        ("exp(log(pi))", math.pi),
    ],
    ids=lambda value: str(value)[:20],
)
def test_known_values(text, expected):
    assert evaluated(text)[0] == pytest.approx(expected, rel=1e-12)


def test_keywords_and_look_alike_letters_are_ordinary_and_distinct_names():
    names = {"if": 1, "None": 2, "True": 4, "µ": 8, "μ": 16, "β": 32, "min": 64, "e": 128}
    assert evaluated(" + ".join(names), **names)[0] == 255


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a * I / N * lambda * 2", ["add", "divide", "hold", "multiply"]),
        ("I / a / lambda / 2", ["divide"]),
        ("a * I / 7", ["multiply"]),
        ("(1 - a) / lambda * I", ["multiply"]),
        ("a + I - lambda + 1", ["add"]),
        ("I**4", ["multiply", "multiply"]),
        ("exp(S * I) + exp(I * S)", ["add", "exp", "multiply"]),
        ("1 * hold(hold(I)) / 1 + 0", ["hold"]),
    ],
)
def test_few_operations_depend_on_the_state(text, expected):
    assert changing_operations(text) == expected


def test_constants_fold_and_unused_definitions_leave_nothing():
    assert lowered("2 * half + 3", half="1 / 2", unused="exp(I)").nodes == (("constant", (), 4.0),)


@pytest.mark.parametrize("text", ["a * I / S", "a / S * I", "a * I / lambda", "I / lambda * a"])
def test_an_empty_group_gives_zero(text):
    assert evaluated(text, dict.fromkeys(["S", "I", "lambda"], np.zeros(2))).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        ("a * lamda + 1", "lamda", "did you mean 'lambda'"),
        ("expp(I)", "expp", "did you mean 'exp'"),
        ("I^2", "^", r"power with \*\*"),
        ("2I", "I", "operator is missing"),
        ("a (I + 1)", "a", "unknown function"),
        ("(a)(I)", "(", "operator is missing"),
        ("a if I else S", "if", "operator is missing"),
        ("a * (I + 1", "(", "never closed"),
        ("a * I) + 1", ")", "never opened"),
        ("a + / I", "/", "expected here"),
        ("a +", "", "expected here"),
        ("a // I", "a // I", "not allowed"),
        ("0,5", "0,5", "decimals with a point"),
        ("I.real", ".", "not allowed"),
        ("I²", "I²", "not allowed"),
        ("I # note", "#", "not allowed"),
        ("min(I)", "min(I)", "two or more"),
        ("min(*I, 1)", "*I", "not allowed"),
        ("total(I, 2)", "2", "name of a dimension"),
        ("total(I, age)", "age", "unknown dimension"),
        ("I + 1e999", "1e999", "too large"),
        ("I + log(0)", "log(0)", "not a finite number"),
        ("I + 1/0", "1/0", "not a finite number"),
        ("I * (-8)**0.5", "(-8)**0.5", "not a finite number"),
        ("9**9**9**9", "9**9**9", "not a finite number"),
        ("1 - 2", "1 - 2", "at least 0"),
        ("I + " * 100 + "β", "β", "unknown name"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_point_at_the_place(text, marked, message):
    with pytest.raises(InputError, match=message) as caught:
        lowered(text)
    first, line, caret = str(caught.value).split("\n")
    assert first.startswith("flow S->I: rate: ")
    assert line[caret.index("^") : len(caret)] == marked


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I" * 20_001, "may have 20000"),
        ("I+" * 1001 + "I", "more than 1000 operators"),
        ("(" * 65 + "I" + ")" * 65, "nested more than 64"),
        ("-" * 999 + "I", "nested more than 64"),
        ("I**" * 999 + "I", "nested more than 64"),
        (" ", "is empty"),
    ],
    ids=range(6),
)
def test_limits(text, message):
    with pytest.raises(InputError, match=message):
        lowered(text)


def test_a_cycle_is_named_in_order_of_use():
    with pytest.raises(InputError, match="x -> y -> z -> x is a cycle"):
        lowered("I", x="y", y="z + 1", z="2 * x")


def test_long_chains_of_definitions_neither_recurse_nor_multiply_out():
    chain = {f"d{k}": f"(d{k + 1} + d{k + 1}) / 2" for k in range(2000)}
    assert evaluated("d0", **chain, d2000="I").tolist() == VALUES["I"].tolist()


PIECES = [*"()()+-*/,. Ia10", "**", "min(", "total(", "exp(", "lambda", "1e308", "\0", "\ud800"]


@settings(QUICK, max_examples=500)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_lowered_or_refused_without_a_warning(text):
    with warnings.catch_warnings(action="error"), contextlib.suppress(InputError):
        assert all(math.isfinite(node.constant) for node in lowered(text).nodes)
