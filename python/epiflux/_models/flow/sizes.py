"""Recognising population sizes in rates, however they are written.

Reproduction numbers take a population's size as constant: one more infected person is one fewer of the
others. `N` is marked so by a `hold` node, and so is any sum that means the same. Holding changes no value,
and no derivative of a run.

A *count* is an expression that adds up compartments, with weights that do not depend on the state. It is a
*size* if it counts the infected together with people who can be infected in their place. So `S + I + R` and
a vector's `S_v + I_v` are sizes, while `I + R` and `1 + b * I` are not.
"""

from __future__ import annotations

import functools
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from epiflux._models.flow.graph import Graph
from epiflux._models.flow.roles import species_of
from epiflux._models.flow.structure import Structure

#: A number this small beside a sum only keeps it from being 0.
_GUARD = 1e-3
#: A longer sum is not opened up inside another: definitions that double would multiply out.
_MOST_OPENED = 100

#: A node, and whether it is subtracted (in a sum) or divided by (in a product).
Link: TypeAlias = tuple[int, bool]
#: All that is done to a count, sorted: ("times", node), ("over", node), or a sum over groups.
Weight: TypeAlias = tuple[tuple[str, int], ...]


class _Count(NamedTuple):
    #: A bit for each compartment.
    members: int
    #: The weight that all members share, or None if they differ.
    weight: Weight | None
    #: The same value with no size held in it, from which compartments can be taken away.
    plain: int
    has_constant: bool = False


def _union(masks: Iterable[int]) -> int:
    return functools.reduce(operator.or_, masks, 0)


def _times(weight: Weight | None, factors: Iterable[tuple[str, int]]) -> Weight | None:
    return None if weight is None else tuple(sorted([*weight, *factors]))


class Sizes:
    """Builds a graph's sums and products, and holds the sizes among them."""

    def __init__(self, graph: Graph, structure: Structure) -> None:
        self._graph = graph
        self._counts: dict[int, _Count] = {}
        self._sums: dict[int, Sequence[Link]] = {}
        self._bits = {name: 1 << position for position, name in enumerate(structure.compartments)}
        infected = set(structure.infected)
        sources = {flow.source for flow in structure.flows if flow.target in infected}
        self._infected = self._mask(infected)
        self._susceptible = self._mask(name for name in structure.pre_infected if name in sources)
        self._population = self._mask(structure.population)
        self._species: dict[int, int] = {}
        for names in species_of(structure.compartments, structure.flows):
            self._species |= dict.fromkeys((self._bits[name] for name in names), self._mask(names))

    def _mask(self, names: Iterable[str]) -> int:
        return _union(self._bits[name] for name in names)

    def _is_size(self, members: int) -> bool:
        if members == self._population:
            return True
        waiting = members & self._infected
        if not waiting:
            return False
        while waiting:
            species = self._species[waiting & -waiting]  # that of the lowest bit
            if not species & members & self._susceptible:
                return False
            waiting &= ~species
        return True

    def _note(self, node: int, count: _Count) -> int:
        self._counts.setdefault(node, count)
        return node

    def compartments(self, names: Sequence[str], node: int) -> int:
        """Note that a node is the sum of some compartments."""
        return self._note(node, _Count(self._mask(names), (), node))

    def held(self, node: int) -> int:
        """The node held if it is a size, whatever its weights, and else as it is."""
        count = self._counts.get(node)
        # With both a constant and weights of its own, it is a saturation like 1 + a * S + b * I.
        if count is None or (count.weight is None and count.has_constant) or not self._is_size(count.members):
            return node
        return self._note(self._graph.apply("hold", node), count)

    def sum(self, links: Sequence[Link]) -> int:
        """The node of a sum. A size whose members count alike is held wherever it stands, as `N` is."""
        opened = [
            (inner, is_subtracted != is_inner_subtracted)
            for node, is_subtracted in links
            for inner, is_inner_subtracted in self._sums.get(node, [(node, False)])
        ]
        node = self._flat_sum(opened)
        count = self._counts.get(node)
        # A part like S + b * I or I - N may be completed by the sum around it.
        is_part = (count is None or count.weight is None) and any(each in self._counts for each, _ in opened)
        if is_part and len(opened) <= _MOST_OPENED:
            self._sums.setdefault(node, opened)
        return node

    def _flat_sum(self, links: Sequence[Link]) -> int:
        graph = self._graph
        constants = [link for link in links if not graph.uses_state(link[0])]
        terms = [link for link in links if graph.uses_state(link[0])]
        if (rest := self._rest_of_one(constants, terms)) is not None:
            return rest
        count = self._count_of(terms)
        # What a difference like N - S - R leaves of a size changes as those compartments do.
        subtracts = any(is_subtracted for _, is_subtracted in terms)
        is_whole = count and count.weight is not None and (subtracts or self._is_size(count.members))
        if not is_whole and len(shorter := self._with_differences_taken(links)) < len(links):
            return self._flat_sum(shorter)
        node = graph.signed_sum(self._plain(links) if is_whole else self._with_parts_held(links))
        if count is None:
            return node
        values = [graph.value(constant) for constant, _ in constants]
        has_constant = count.has_constant or any(value is None or abs(value) > _GUARD for value in values)
        self._note(
            node, count._replace(plain=graph.signed_sum(self._plain(links)), has_constant=has_constant)
        )
        return node if count.weight is None else self.held(node)

    def _with_differences_taken(self, links: Sequence[Link]) -> list[Link]:
        """The links with each difference among them as one, as N - D in N - D + b * R."""
        alike: dict[Weight, list[int]] = defaultdict(list)
        for position, (node, _) in enumerate(links):
            if (count := self._counts.get(node)) and count.weight is not None:
                alike[count.weight].append(position)
        kept = dict(enumerate(links))
        for positions in alike.values():
            members = {position: self._counts[links[position][0]].members for position in positions}
            positions.sort(key=lambda position: (-members[position].bit_count(), links[position][1]))
            sign = links[positions[0]][1]
            counted, chosen = 0, []
            for position in sorted(positions, key=lambda position: links[position][1] != sign):
                if members[position] & counted == (members[position] if links[position][1] != sign else 0):
                    counted ^= members[position]
                    chosen.append(position)
            part = [(links[position][0], links[position][1] != sign) for position in chosen]
            if any(is_subtracted for _, is_subtracted in part):
                kept = {position: link for position, link in kept.items() if position not in chosen}
                kept[chosen[0]] = self._flat_sum(part), sign
        return list(kept.values())

    def _plain(self, links: Sequence[Link]) -> list[Link]:
        return [(self._counts[node].plain if node in self._counts else node, flag) for node, flag in links]

    def _count_of(self, terms: Sequence[Link]) -> _Count | None:
        """What terms count together, unless they count someone twice, or take away someone not counted."""
        if not terms or any(node not in self._counts for node, _ in terms):
            return None
        counts = [(self._counts[node], is_subtracted) for node, is_subtracted in terms]
        weights = {count.weight for count, _ in counts}
        weight = weights.pop() if len(weights) == 1 else None
        members = 0
        for count, is_subtracted in sorted(counts, key=lambda pair: pair[1]):
            if count.members & members != (count.members if is_subtracted else 0):
                return None
            if not is_subtracted or weight is not None:
                members ^= count.members
        return _Count(members, weight, -1, any(count.has_constant for count, _ in counts))

    def _with_parts_held(self, links: Sequence[Link]) -> list[Link]:
        """The links with each size among them gathered and held, as in S + I + R + b * I."""
        alike: dict[tuple[Weight, bool], list[int]] = defaultdict(list)
        for position, (node, is_subtracted) in enumerate(links):
            if (count := self._counts.get(node)) and count.weight is not None:
                alike[count.weight, is_subtracted].append(position)
        kept = dict(enumerate(links))
        for (_, is_subtracted), positions in alike.items():
            members = {position: self._counts[links[position][0]].members for position in positions}
            uninfected = _union(members.values()) & ~self._infected
            chosen = [
                position
                for position, own in members.items()
                if not own & self._infected or self._is_size(own | uninfected)
            ]
            part = [(links[position][0], False) for position in chosen]
            if len(part) > 1 and (count := self._count_of(part)) and self._is_size(count.members):
                kept = {position: link for position, link in kept.items() if position not in chosen}
                kept[chosen[0]] = self._flat_sum(part), is_subtracted
        return list(kept.values())

    def _rest_of_one(self, constants: Sequence[Link], terms: Sequence[Link]) -> int | None:
        """The node of a sum with a share like 1 - S / N, which changes as (N - S) / N does."""
        graph = self._graph
        if list(constants) != [(graph.constant(1), False)]:
            return None
        shares = [link for link in terms if link[1] and self._is_share(link[0])]
        taken = self._count_of([(node, False) for node, _ in shares])
        if taken is None or taken.weight is None:
            return None
        size = taken.weight[0][1]
        whole = self._counts.get(size)
        if whole is None or whole.weight != () or taken.members & ~whole.members:
            return None
        rest = graph.signed_sum([*constants, *self._plain(shares)])
        if self._is_size(whole.members ^ taken.members):
            rest = graph.apply("hold", rest)
        else:
            # This is 0, with the derivative that 1 has as (S + I + R) / N.
            slope = graph.apply("divide", graph.apply("subtract", whole.plain, size), size)
            rest = graph.apply("add", rest, slope)
        return graph.signed_sum([(rest, False), *(link for link in terms if link not in shares)])

    def _is_share(self, node: int) -> bool:
        """Whether a node is a count that is divided by something, and has no other weight."""
        weight = self._counts[node].weight if node in self._counts else None
        return [kind for kind, _ in weight or ()] == ["over"]

    def product(self, links: Sequence[Link]) -> int:
        """The node of a product, with any size that it divides by held."""
        graph = self._graph
        # Taken apart, I * (beta / N) is 0 in an empty group, as beta * I / N is.
        links = [
            link
            for node, divides in links
            for link in ([(self.held(node), True)] if divides else graph.as_factors(node))
        ]
        product = graph.product(links)
        varying = [
            position
            for position, (node, divides) in enumerate(links)
            if graph.uses_state(node) and not (divides and graph.is_held(node))
        ]
        if len(varying) != 1 or links[varying[0]][1] or links[varying[0]][0] not in self._counts:
            return product
        before, after = links[: varying[0]], links[varying[0] + 1 :]
        count = self._counts[links[varying[0]][0]]
        factors = [("over" if divides else "times", node) for node, divides in [*before, *after]]
        plain = graph.product([*before, (count.plain, False), *after])
        return self._note(product, count._replace(weight=_times(count.weight, factors), plain=plain))

    def mixed(self, node: int, kind: tuple[str, int], mix: Callable[[int], int]) -> int:
        """The node of a weighted sum over groups, which `mix` builds and `kind` tells from others."""
        if (count := self._counts.get(node)) is None:
            return mix(node)
        return self._note(
            mix(node), count._replace(weight=_times(count.weight, [kind]), plain=mix(count.plain))
        )

    def bounded(self, operation: str, operands: Sequence[int]) -> int:
        """The node of a minimum or maximum. A size that is kept from 0, as by max(size, 1), is still one."""
        node = functools.reduce(functools.partial(self._graph.apply, operation), operands)
        varying = [operand for operand in operands if self._graph.uses_state(operand)]
        if len(varying) == 1 and (count := self._counts.get(varying[0])) and not count.has_constant:
            self._note(node, _Count(count.members, None, node))
        return node
