"""Lowering a structure to the flat program that the core runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import unknown_name
from epiflux._base.errors import InputError
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.graph import Graph, Node
from epiflux._models.flow.rates import Rates
from epiflux._models.flow.rows import CompartmentRows, lay_out
from epiflux._models.flow.structure import Structure

#: By (absolute, remove).
_KINDS = {
    (False, True): "per_capita",
    (True, True): "absolute",
    (False, False): "counting",
    (True, False): "counting_absolute",
}


class RowFlow(NamedTuple):
    """A flow between rows, either of which may be -1 for none."""

    source: int
    target: int
    node: int
    kind: str


def is_birth(source: int, kind: str) -> bool:
    """Whether a flow between rows adds people, and takes them from no row or group."""
    return kind.startswith("counting") or (source < 0 and kind == "absolute")


@dataclass(frozen=True)
class Program:
    """A structure as plain data. Rows are the states of one group, and a node has a value in each group.

    Nodes stand in dependency order. The leaves are constant, time, and parameter, table and state, whose
    one operand is a position. The others take earlier nodes: add, subtract, multiply, divide (0/0 is 0),
    power, minimum, maximum; negate, exp, log, sqrt, sin, cos, contact, total, hold; rise; sum. A gather's
    operands are a node x and a position k, and its value is x[gathers[k][group]], or 0 where that is -1.

    The node of a per_capita or counting flow is a rate per person of the source row; that of an absolute
    or counting_absolute flow is persons a day; the counting kinds take nobody from the source. A move
    between groups is a leaving flow (per capita) followed by its arriving flow (persons a day).
    """

    row_compartments: tuple[int, ...]
    row_shares: tuple[float, ...]
    nodes: tuple[Node, ...]
    flows: tuple[RowFlow, ...]
    gathers: tuple[tuple[int, ...], ...]
    #: The positions of the flows in whose rates the user holds something.
    flows_with_hold: tuple[int, ...]


def lower(structure: Structure, parameter_names: Sequence[str], table_names: Sequence[str] = ()) -> Program:
    """Check that a structure is complete and lower it. Nodes refer to parameters and tables by position."""
    return _Lowering(structure, parameter_names, table_names).program()


class _Lowering:
    def __init__(self, structure: Structure, parameters: Sequence[str], tables: Sequence[str]) -> None:
        self.structure, self.graph = structure, Graph()
        self.layouts = _layouts(structure)
        structure._check_population()
        rows = {name: layout.rows for name, layout in self.layouts.items()}
        self.rates = Rates(self.graph, structure, rows, parameters, tables)
        self.flows: list[RowFlow] = []

    def program(self) -> Program:
        for position, flow in enumerate(self.structure.flows):
            self.add_flow(position, flow)
        layouts = self.layouts.values()
        for layout in layouts:
            for row, next_row, rate in layout.steps:
                self.emit(RowFlow(row, next_row, self.graph.constant(rate), "per_capita"))
        for dimension in range(len(self.structure.strata.dimensions)):
            self.add_strata_flows(dimension)
        nodes, gathers, renumbered = self.graph.extract(flow.node for flow in self.flows)
        holding = self.graph.built_on(self.rates.stated_holds)
        return Program(
            row_compartments=tuple(index for index, layout in enumerate(layouts) for _ in layout.rows),
            row_shares=tuple(share for layout in layouts for share in layout.shares),
            nodes=tuple(nodes),
            flows=tuple(flow._replace(node=renumbered[flow.node]) for flow in self.flows),
            gathers=tuple(gathers),
            flows_with_hold=tuple(index for index, flow in enumerate(self.flows) if flow.node in holding),
        )

    def emit(self, flow: RowFlow) -> None:
        if len(self.flows) == limits.PROGRAM_FLOWS:
            raise InputError(
                f"counting each phase and each move between groups, the model has more than the "
                f"{limits.PROGRAM_FLOWS} flows allowed"
            )
        self.flows.append(flow)

    def connect(self, origins: Sequence[tuple[int, int]], target: str | None, kind: str) -> None:
        """Lead each (row, node) to the target, split among the rows in which its stay begins."""
        for row, node in origins:
            for entry, chance in [(-1, 1.0)] if target is None else self.layouts[target].entries:
                part = self.graph.apply("multiply", self.graph.constant(chance), node)
                self.emit(RowFlow(row, entry, part, kind))

    def rows_of(self, source: str | None, *, absolute: bool) -> Sequence[int]:
        """The rows that a rate acts on. Persons a day are counted once, not once for each phase."""
        return [-1] if source is None else self.layouts[source].rows[: 1 if absolute else None]

    def add_flow(self, position: int, flow: Flow) -> None:
        if flow.rate is None:
            exits = self.layouts[str(flow.source)].exits[position]
            origins = [(row, self.graph.constant(rate)) for row, rate in exits]
        else:
            node = self.rates.node(flow.rate, f"flow {flow.name}: rate")
            origins = [(row, node) for row in self.rows_of(flow.source, absolute=flow.absolute)]
        self.connect(origins, flow.target, _KINDS[flow.absolute, flow.remove])

    def add_strata_flows(self, dimension: int) -> None:
        strata = self.structure.strata.dimensions[dimension]
        members = dict(zip(strata.labels, self.structure.strata.members(dimension), strict=True))
        counters = set(self.structure.counters)
        people = tuple(name for name in self.structure.compartments if name not in counters)

        def within(node: int, sources: Sequence[str], targets: Sequence[str]) -> int:
            """A node carried from each source stratum to its target, and zero in all other groups."""
            table = np.full(self.structure.strata.size, -1, np.int64)
            for source, target in zip(sources, targets, strict=True):
                table[members[target]] = members[source]
            return self.graph.gather(node, table)

        moves: dict[tuple[str, ...], list[tuple[str, str, int]]] = defaultdict(list)
        for flow in strata.flows:
            where = f"strata {strata.name!r}: flow {flow.name}"
            _check_compartments(flow.compartments or (), self.structure, f"{where}: compartments")
            node = self.rates.node(str(flow.rate), f"{where}: rate")
            if flow.source is not None and flow.target is not None:
                moves[flow.compartments or people].append((flow.source, flow.target, node))
                continue
            label = [str(flow.source or flow.target)]
            masked = within(node, label, label)
            for name in flow.compartments or people:
                source, target = (None, name) if flow.source is None else (name, None)
                origins = [(row, masked) for row in self.rows_of(source, absolute=False)]
                self.connect(origins, target, _KINDS[flow.absolute, True])

        for names, alike in moves.items():
            for batch in _batches(alike):
                by_rate: dict[int, list[str]] = defaultdict(list)
                for origin, _, node in batch:
                    by_rate[node].append(origin)
                rate = self.graph.add_up([within(node, labels, labels) for node, labels in by_rate.items()])
                sources, targets = [move[0] for move in batch], [move[1] for move in batch]
                for row in (row for name in names for row in self.layouts[name].rows):
                    amount = self.graph.apply("multiply", rate, self.graph.leaf("state", row))
                    self.emit(RowFlow(row, -1, rate, "leaving"))
                    self.emit(RowFlow(-1, row, within(amount, sources, targets), "arriving"))


def _batches(moves: Sequence[tuple[str, str, int]]) -> list[list[tuple[str, str, int]]]:
    """Moves in sets that share no source and no target, so that one gather serves a whole set.

    Ageing through a hundred classes is then one pair of flows for each row, not ninety-nine.
    """
    batches: dict[int, list[tuple[str, str, int]]] = defaultdict(list)
    as_source: dict[str, int] = defaultdict(int)  # bit k is set once batch k uses the label
    as_target: dict[str, int] = defaultdict(int)
    for source, target, node in moves:
        used = as_source[source] | as_target[target]
        first_free = ~used & (used + 1)
        as_source[source] |= first_free
        as_target[target] |= first_free
        batches[first_free].append((source, target, node))
    return list(batches.values())


def _check_compartments(names: Sequence[str], structure: Structure, where: str) -> None:
    if unknown := sorted(set(names).difference(structure.compartments)):
        raise unknown_name("compartment", unknown[0], structure.compartments, where=where)


def _layouts(structure: Structure) -> dict[str, CompartmentRows]:
    outflows: dict[str, list[tuple[int, Flow]]] = {name: [] for name in structure.compartments}
    for position, flow in enumerate(structure.flows):
        for end in (flow.source, flow.target):
            if end is not None and end not in outflows:
                raise unknown_name("compartment", end, outflows, where=f"flow {flow.name}")
        if flow.source is not None:
            outflows[flow.source].append((position, flow))
    layouts, rows, groups = {}, 0, structure.strata.size
    for name, flows in outflows.items():
        layouts[name] = lay_out(name, rows, flows)
        rows = layouts[name].rows.stop
        if rows * groups > limits.STATE_VALUES:
            raise InputError(
                f"{rows} or more compartments and phases in each of {groups} groups are more than the "
                f"{limits.STATE_VALUES} state values allowed"
            )
    return layouts
