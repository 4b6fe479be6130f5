"""Other ways to write a model. Each takes a copy of a draft and changes it, but not what it means."""

import ast
import copy
import datetime
import functools
import itertools
import re

import numpy as np

from equivalence.drafts import SEEN, UNSEEN, Arrow, Dimension, Table

REWRITINGS = {}
GRAVES = "graves"
_NAME = re.compile(r"\b[A-Za-z_]\w*")


def rewriting(function):
    REWRITINGS[function.__name__] = function
    return function


def rewritten(draft, names, seed):
    draft, random = copy.deepcopy(draft), np.random.default_rng(seed)
    for name in names:
        REWRITINGS[name](draft, random)
    return draft


def _shuffled(items, random):
    items = list(items)
    return [items[position] for position in random.permutation(len(items))]


def _edit_rates(draft, edit):
    draft.flows = [flow if flow.stages else flow._replace(rate=edit(flow.rate)) for flow in draft.flows]
    draft.definitions = {name: edit(text) for name, text in draft.definitions.items()}


def _substituted(text, meanings):
    return _NAME.sub(lambda name: f"({meanings[name[0]]})" if name[0] in meanings else name[0], text)


def _substitute(draft, meanings):
    _edit_rates(draft, lambda text: _substituted(text, meanings))


def _edit_nodes(draft, edit):
    """`edit` gives the text that replaces a node of an expression, or None. Leaves come first."""

    class Editor(ast.NodeTransformer):
        def visit(self, node):
            text = edit(self.generic_visit(node))
            return node if text is None else ast.parse(text, mode="eval").body

    _edit_rates(draft, lambda text: ast.unparse(Editor().visit(ast.parse(text, mode="eval"))))


def _text(node):
    return f"({ast.unparse(node)})"


def _is(node, *operators):
    return isinstance(node, ast.BinOp) and isinstance(node.op, operators)


def _is_call(node, *names):
    return isinstance(node, ast.Call) and node.func.id in names


def _chain(node, plain, inverse, inverted=False):
    """The terms of a sum or the factors of a product, each with whether it is inverted."""
    if not _is(node, plain, inverse):
        return [(_text(node), inverted)]
    right = _chain(node.right, plain, inverse, inverted != _is(node, inverse))
    return _chain(node.left, plain, inverse, inverted) + right


def _edit_arrays(draft, edit):
    for values in (draft.parameters, draft.initial):
        values.update({name: edit(each) for name, each in values.items() if isinstance(each, np.ndarray)})


@rewriting
def population_written_out(draft, random):
    _substitute(draft, {"N": " + ".join(_shuffled(draft.population, random))})


@rewriting
def population_in_parts(draft, random):
    names = _shuffled(draft.population, random)
    cut, suffix = random.integers(1, len(names)), len(draft.definitions)
    _substitute(draft, {"N": f"some{suffix} + others{suffix}"})
    draft.definitions |= {
        f"some{suffix}": " + ".join(names[:cut]),
        f"others{suffix}": " + ".join(names[cut:]),
    }


@rewriting
def everyone_in_the_population(draft, random):
    """What `N` should not count is then taken away in the rates."""
    others = [name for name in draft.compartments if name not in draft.population and "cases" not in name]
    _substitute(draft, {"N": " - ".join(["N", *others])})
    draft.population += others


@rewriting
def compartment_as_the_rest(draft, random):
    """As in books, where R is N - S - I."""
    name = random.choice(draft.population)
    others = [other for other in draft.population if other != name]
    _substitute(draft, {name: " - ".join(["N", *_shuffled(others, random)])})


@rewriting
def definitions_written_out(draft, random):
    for name in list(draft.definitions):
        _substitute(draft, {name: draft.definitions.pop(name)})


@rewriting
def terms_regrouped(draft, random):
    def regroup(node):
        for operators, signs in (((ast.Add, ast.Sub), "+-"), ((ast.Mult, ast.Div), "*/")):
            if _is(node, *operators):
                links = _shuffled(_chain(node, *operators), random)
                first = next(link for link in links if not link[1])
                links.remove(first)
                joined = first[0]
                for text, inverted in links:
                    joined = f"{joined} {signs[inverted]} {text}"
                    if not inverted and random.random() < 0.3:
                        joined = f"{text} {signs[0]} ({joined.removesuffix(f' {signs[0]} {text}')})"
                return joined
        return None

    _edit_nodes(draft, regroup)


@rewriting
def brackets_multiplied_out(draft, random):
    own = set(draft.compartments)

    def multiply_out(node):
        if _is_call(node, "contact", "total") and _is(inner := node.args[0], ast.Add, ast.Sub):
            whole, around = inner, f"{node.func.id}({{}})"
        elif _is(node, ast.Mult, ast.Div) and _is(node.left, ast.Add, ast.Sub):
            whole, around = node.left, f"{{}} {'*/'[_is(node, ast.Div)]} {_text(node.right)}"
        elif _is(node, ast.Mult) and _is(node.right, ast.Add, ast.Sub):
            whole, around = node.right, f"{_text(node.left)} * {{}}"
        else:
            return None
        terms = _chain(whole, ast.Add, ast.Sub)
        # In N * x - S * x, with an x that changes, nothing shows that N - S was a compartment.
        is_plain = _is_call(node, "contact", "total") or (_is(node, ast.Div) and _text(node.right) == "(N)")
        if not is_plain and any(minus and own.intersection(_NAME.findall(text)) for text, minus in terms):
            return None
        return " ".join(f"{'+-'[minus]} {around.format(text)}" for text, minus in terms).removeprefix("+ ")

    _edit_nodes(draft, multiply_out)


@rewriting
def operators_spelled_otherwise(draft, random):
    forms = {
        ast.Div: ["{0} * {1} ** -1", "{0} * (1 / {1})", "{0} / (2 * {1}) * 2", "{0} / max({1}, 1e-12)"],
        ast.Sub: ["{0} + -{1}", "-{1} + {0}", "-({1} - {0})"],
    }

    def respell(node):
        if _is(node, *forms):
            return random.choice(forms[type(node.op)]).format(_text(node.left), _text(node.right))
        return None

    _edit_nodes(draft, respell)


@rewriting
def parameters_as_numbers(draft, random):
    numbers = {name: value for name, value in draft.parameters.items() if isinstance(value, float)}
    _substitute(draft, {name: value for name, value in numbers.items() if name != "beta"})


@rewriting
def numbers_as_parameters(draft, random):
    def name_it(node):
        # With a parameter for its 1, N ** -1 is no division, and so is infinite in an empty group.
        if not isinstance(node, ast.Constant) or node.value == 1:
            return None
        draft.parameters[name := f"number{len(draft.parameters)}"] = float(node.value)
        return name

    _edit_nodes(draft, name_it)


@rewriting
def parameters_as_tables(draft, random):
    for name, value in draft.parameters.items():
        if isinstance(value, float) and name != "beta":
            draft.parameters[name] = Table([draft.start, draft.start + 31], [value, value], "step")


@rewriting
def tables_as_expressions(draft, random):
    for name, table in draft.parameters.items():
        if isinstance(table, Table):
            terms = [str(table.values[0])]
            for (before, old), (day, new) in itertools.pairwise(zip(table.days, table.values, strict=True)):
                ramp = f"min(max((t - {before}) / {day - before}, 0), 1)"
                share = ramp if table.interpolation == "linear" else f"rise(t, {day - 1e-7}, {day})"
                terms.append(f"({new - old}) * {share}")
            _substitute(draft, {name: " + ".join(terms)})


@rewriting
def compartments_reordered(draft, random):
    """Where the recovered could pass for the susceptible, the order tells them apart, so it is stated."""
    at_risk = {flow.source for flow in draft.flows if flow.target in draft.infected and flow.source}
    if len(at_risk.intersection(draft.population).difference(draft.infected)) > 1:
        draft.post_infected = list(draft.build().model.structure.post_infected)
    draft.compartments = _shuffled(draft.compartments, random)
    draft.infected, draft.population = _shuffled(draft.infected, random), _shuffled(draft.population, random)


@rewriting
def flows_reordered(draft, random):
    draft.flows = _shuffled(draft.flows, random)
    for name in ("definitions", "parameters", "initial"):
        setattr(draft, name, dict(_shuffled(getattr(draft, name).items(), random)))
    draft.dampings.reverse()


@rewriting
def groups_reordered(draft, random):
    for axis, dimension in enumerate(draft.dimensions):
        order = np.roll(range(len(dimension.labels)), 1)
        mixing = None if dimension.mixing is None else dimension.mixing[np.ix_(order, order)]
        draft.dimensions[axis] = dimension._replace(
            labels=[dimension.labels[i] for i in order], mixing=mixing
        )
        _edit_arrays(draft, functools.partial(np.take, indices=order, axis=axis))
    draft.dimensions.reverse()
    _edit_arrays(draft, np.transpose)


@rewriting
def flows_split(draft, random):
    for flow in [flow for flow in draft.flows if not flow.stages and random.random() < 0.5]:
        draft.flows.remove(flow)
        share = random.uniform(0.1, 0.9)
        draft.flows += [flow._replace(rate=f"{part} * ({flow.rate})") for part in (share, 1 - share)]


@rewriting
def flows_in_persons_a_day(draft, random):
    staged = {flow.source for flow in draft.flows if flow.stages}
    for position, flow in enumerate(draft.flows):
        if flow.source and not flow.absolute and not (flow.remove and flow.source in staged):
            draft.flows[position] = flow._replace(rate=f"{flow.source} * ({flow.rate})", absolute=True)


@rewriting
def stays_as_chains(draft, random):
    for name in dict.fromkeys(flow.source for flow in draft.flows if flow.stages):
        stays = [flow for flow in draft.flows if flow.stages and flow.source == name]
        flows, entries, days = [flow for flow in draft.flows if flow not in stays], {}, {}
        for branch, stay in enumerate(stays):
            chain = [f"{name}_{branch}_{stage}" for stage in range(stay.stages)]
            rate, entries[chain[0]] = stay.stages * float(stay.rate), stay.probability or 1
            days |= dict.fromkeys(chain, entries[chain[0]] / rate)
            flows += [Arrow(*pair, str(rate)) for pair in itertools.pairwise([*chain, stay.target])]
        draft.flows = []
        for flow in flows:
            sources = [flow.source] if flow.source != name else list(days)[: 1 if flow.absolute else None]
            for source, (target, share) in itertools.product(
                sources, (entries if flow.target == name else {flow.target: 1}).items()
            ):
                if flow.stages and share != 1:
                    parted = flow._replace(probability=share * (flow.probability or 1))
                else:
                    parted = flow if share == 1 else flow._replace(rate=f"{share} * ({flow.rate})")
                draft.flows.append(parted._replace(source=source, target=target))
        if (people := draft.initial.pop(name, None)) is not None:
            draft.initial |= {part: people * each / sum(days.values()) for part, each in days.items()}
        draft.origins |= dict.fromkeys(days, draft.origin(name))
        _substitute(draft, {name: " + ".join(days)})
        _replace_compartments(draft, {name: list(days)})


def _replace_compartments(draft, parts):
    def replaced(names):
        return [part for name in names for part in parts.get(name, [name])]

    for role in ("compartments", "infected", "population", "post_infected"):
        setattr(draft, role, getattr(draft, role) and replaced(getattr(draft, role)))
    for axis, dimension in enumerate(draft.dimensions):
        flows = [flow._replace(compartments=tuple(replaced(flow.compartments))) for flow in dimension.flows]
        draft.dimensions[axis] = dimension._replace(flows=tuple(flows))


@rewriting
def strata_as_compartments(draft, random):
    """The last dimension goes, and each of its strata gets compartments, parameters and flows of its own."""
    if not draft.dimensions:
        return
    # Those who move keep their stage, which only a chain can say.
    if draft.dimensions[-1].flows:
        stays_as_chains(draft, random)
    dimension = draft.dimensions.pop()
    labels, size = dimension.labels, f"size{len(draft.definitions)}"
    mixing = np.eye(len(labels)) if dimension.mixing is None else dimension.mixing
    _substitute(draft, {"N": size})
    draft.definitions[size] = " + ".join(draft.population)
    arrays = [name for name, value in draft.parameters.items() if isinstance(value, np.ndarray)]
    own = [*draft.compartments, *draft.definitions, *arrays]

    def within(text, row):
        class Editor(ast.NodeTransformer):
            def visit_Name(self, node):
                return ast.Name(f"{node.id}_{labels[row]}") if node.id in own else node

            def visit_Call(self, node):
                if not _is_call(node, "contact", "total"):
                    return self.generic_visit(node)
                weights = mixing[row] if node.func.id == "contact" else np.ones(len(labels))
                inner = _text(node.args[0])
                terms = [f"{weights[other]} * ({within(inner, other)})" for other in np.flatnonzero(weights)]
                return ast.parse(f"{node.func.id}({' + '.join(terms)})", mode="eval").body

        return ast.unparse(Editor().visit(ast.parse(text, mode="eval")))

    def named(name, label):
        return name and f"{name}_{label}"

    rows = list(enumerate(labels))
    draft.definitions = {
        named(name, label): within(text, row)
        for name, text in draft.definitions.items()
        for row, label in rows
    }
    draft.flows = [
        flow._replace(
            source=named(flow.source, label), target=named(flow.target, label), rate=within(flow.rate, row)
        )
        for flow in draft.flows
        for row, label in rows
    ]
    for flow in dimension.flows:
        rate = within(flow.rate, labels.index(flow.source))
        draft.flows += [
            Arrow(named(name, flow.source), named(name, flow.target), rate) for name in flow.compartments
        ]
    for values, names in ((draft.parameters, arrays), (draft.initial, list(draft.initial))):
        for name in names:
            array = values.pop(name)
            values |= {named(name, label): array[..., row][()] for row, label in rows}
    for name, label in itertools.product(draft.compartments, labels):
        whole, strata = draft.origin(name)
        draft.origins[named(name, label)] = whole, (*strata, label)
    _replace_compartments(
        draft, {name: [named(name, label) for label in labels] for name in draft.compartments}
    )


@rewriting
def deaths_kept_in_a_compartment(draft, random):
    dying = [flow for flow in draft.flows if flow.target is None and flow.source in draft.population]
    if dying and GRAVES not in draft.origins:
        draft.flows = [flow._replace(target=GRAVES) if flow in dying else flow for flow in draft.flows]
        _substitute(draft, {"N": f"N - {GRAVES}"})
        draft.compartments.append(GRAVES)
        draft.population.append(GRAVES)
        draft.origins[GRAVES] = (UNSEEN, ())


@rewriting
def counters_without_a_source(draft, random):
    for position, flow in enumerate(draft.flows):
        if not flow.remove and flow.target not in draft.infected:
            rate = flow.rate if flow.absolute else f"{flow.source} * ({flow.rate})"
            draft.flows[position] = Arrow(None, flow.target, rate, absolute=True)


@rewriting
def empty_groups_added(draft, random):
    """Nobody lives in them, is born in them, or meets them."""
    draft.dimensions.insert(0, Dimension("world", [SEEN, UNSEEN]))
    _edit_arrays(draft, lambda array: np.stack([array, array]))
    inhabited = np.multiply.outer([1.0, 0.0], np.ones([len(each.labels) for each in draft.dimensions[1:]]))
    draft.initial = {name: inhabited * people for name, people in draft.initial.items()}
    draft.parameters["inhabited"] = inhabited
    draft.flows = [
        flow if flow.source else flow._replace(rate=f"inhabited * ({flow.rate})") for flow in draft.flows
    ]


@rewriting
def dampings_as_an_expression(draft, random):
    steps = itertools.pairwise([(None, 0), *sorted(draft.dampings)])
    left = " ".join(
        ["1", *(f"- ({new - old}) * rise(t, {day - 1}, {day})" for (_, old), (day, new) in steps)]
    )
    if draft.dampings:
        _edit_nodes(draft, lambda node: f"({left}) * {_text(node)}" if _is_call(node, "contact") else None)
    draft.dampings = []


@rewriting
def days_as_dates(draft, random):
    draft.start_date = datetime.date(2020, 2, 1) + datetime.timedelta(int(random.integers(400)))


@rewriting
def clock_put_forward(draft, random):
    days = int(random.integers(1, 400))
    draft.start += days
    draft.dampings = [(day + days, value) for day, value in draft.dampings]
    _substitute(draft, {"t": f"t - {days}"})
    for name, table in draft.parameters.items():
        if isinstance(table, Table):
            draft.parameters[name] = table._replace(days=[day + days for day in table.days])
