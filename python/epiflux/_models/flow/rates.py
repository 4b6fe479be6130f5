"""Turning the expressions of a structure into nodes."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from epiflux._base.checks import unknown_name
from epiflux._base.errors import InputError
from epiflux._models.flow.expression import Expression, Term, as_name, parse
from epiflux._models.flow.graph import Graph, NotFiniteError
from epiflux._models.flow.sizes import Sizes
from epiflux._models.flow.structure import Structure


class Rates:
    """Knows what each name of a structure stands for, and gives the node of any rate."""

    def __init__(
        self,
        graph: Graph,
        structure: Structure,
        rows: Mapping[str, range],
        parameter_names: Sequence[str],
        table_names: Sequence[str],
    ) -> None:
        self._graph, self._strata = graph, structure.strata
        self._sizes = sizes = Sizes(graph, structure)
        #: The nodes of the user's own `hold(x)`, where x is not constant anyway.
        self.stated_holds: set[int] = set()
        self._known: dict[str, int] = {}
        self._names = {"t": graph.leaf("time"), "pi": graph.constant(math.pi)}
        states = {name: [graph.leaf("state", row) for row in rows[name]] for name in structure.compartments}
        self._names |= {name: sizes.compartments([name], graph.add_up(each)) for name, each in states.items()}
        if people := [leaf for name in structure.population for leaf in states[name]]:
            self._names["N"] = sizes.held(sizes.compartments(structure.population, graph.add_up(people)))
        taken = dict.fromkeys(states, "a compartment") | dict.fromkeys(structure.definitions, "a definition")
        for kind, names in (("parameter", parameter_names), ("table", table_names)):
            for position, name in enumerate(names):
                if as_name(name, f"the name of a {kind}") in taken:
                    raise InputError(f"the {kind} {name!r} is also {taken[name]}; names must differ")
                taken[name] = f"a {kind}"
                self._names[name] = graph.leaf(kind, position)
        self._allowed = list(dict.fromkeys([*parameter_names, *table_names, *taken, *self._names]))
        for name, expression in structure._parsed_definitions().items():
            self._names[name] = self._node(expression.root, expression)

    def node(self, text: str, where: str) -> int:
        """The node of a flow's rate."""
        if text not in self._known:
            expression = parse(text, where)
            self._known[text] = self._node(expression.root, expression)
            if (value := self._graph.value(self._known[text]) or 0) < 0:
                raise expression.error(f"this is {value:g}; a rate must be at least 0", expression.root)
        return self._known[text]

    def _node(self, term: Term, expression: Expression) -> int:
        graph, sizes = self._graph, self._sizes
        if term.kind == "number":
            return graph.constant(float(term.word))
        if term.kind == "name":
            if term.word in self._names:
                return self._names[term.word]
            if term.word == "N":
                raise expression.error("N is the sum of the population, which has no compartments", term)
            raise expression.error(unknown_name("name", term.word, self._allowed), term)
        operands = [
            self._node(operand, expression) for operand in term.operands if operand.kind != "dimension"
        ]
        try:
            if term.kind in ("sum", "product"):
                links = list(zip(operands, term.inverted, strict=True))
                return sizes.sum(links) if term.kind == "sum" else sizes.product(links)
            if term.kind == "negate":
                return sizes.sum([(operands[0], True)])
            if term.word in ("min", "max"):
                return sizes.bounded("minimum" if term.word == "min" else "maximum", operands)
            if term.operands[-1].kind == "dimension":
                axis = self._axis(term.operands[-1], expression)
                return sizes.mixed(operands[0], ("total", axis), functools.partial(self._total_along, axis))
            if term.word in ("total", "contact"):
                return sizes.mixed(operands[0], (term.word, -1), functools.partial(graph.apply, term.word))
            if term.kind == "power" or term.word == "sqrt":
                operands[0] = sizes.held(operands[0])
            node = graph.apply(term.word or term.kind, *operands)
            if term.word == "hold" and node != operands[0]:
                self.stated_holds.add(node)
            return node
        except NotFiniteError as error:
            raise expression.error(error, term) from None

    def _axis(self, dimension: Term, expression: Expression) -> int:
        names = self._strata.names
        if dimension.word not in names:
            raise expression.error(unknown_name("dimension", dimension.word, names), dimension)
        return names.index(dimension.word)

    def _total_along(self, axis: int, node: int) -> int:
        """The sum over the groups that differ only in one dimension."""
        members = self._strata.members(axis)
        if len(members) == self._strata.size:
            return self._graph.apply("total", node)
        terms = []
        for shift in range(len(members)):
            sources = np.empty(self._strata.size, np.int64)
            sources[members] = np.roll(members, shift, axis=0)
            terms.append(self._graph.gather(node, sources))
        return self._graph.add_up(terms)
