"""Placing a flow diagram in columns, from left to right, so that no arrow passes through a box.

Boxes take the even columns. An arrow's label takes a place of its own in the odd column next to its source,
and the arrow then holds a waypoint in each column that it crosses, shared by all arrows to the same target.
"""

from __future__ import annotations

import graphlib
import itertools
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

_COLUMN_GAP, _ROW_GAP, _SWEEPS = 0.36, 0.18, 24


@dataclass(eq=False)
class Place:
    """A box, a label or a waypoint. Lengths are in inches."""

    width: float = 0
    height: float = 0
    column: int = 0
    x: float = 0
    y: float = 0
    #: The width of the whole column.
    span: float = 0
    neighbours: list[Place] = field(default_factory=list, repr=False)


def arrange(
    boxes: Sequence[Place], links: Sequence[tuple[int, int, Place]], infected: Collection[int]
) -> list[list[Place]]:
    """Set the position of each box and of each link's label, and give each link's places from end to end."""
    for box, rank in zip(boxes, _ranks(len(boxes), [link[:2] for link in links], infected), strict=True):
        box.column = 2 * rank
    waypoints: dict[tuple[int, int], Place] = {}
    routes = []
    for source, target, label in links:
        first, last = boxes[source].column, boxes[target].column
        step = 1 if last > first else -1
        label.column = first + step
        between = range(first + 2 * step, last, step)
        passed = [waypoints.setdefault((target, column), Place(column=column)) for column in between]
        routes.append([boxes[source], label, *passed, boxes[target]])
    segments = dict.fromkeys(pair for route in routes for pair in itertools.pairwise(route))
    for one, other in segments:
        one.neighbours.append(other)
        other.neighbours.append(one)
    columns: list[list[Place]] = [[] for _ in range(max(box.column for box in boxes) + 1)]
    for place in dict.fromkeys(itertools.chain(boxes, *routes)):
        columns[place.column].append(place)
    columns = [column for column in columns if column]
    _order(columns)
    left = 0.0
    for column in columns:
        span = max(place.width for place in column)
        for place in column:
            place.x, place.span = left + span / 2, span
        left += span + _COLUMN_GAP
    return routes


def _ranks(count: int, links: Sequence[tuple[int, int]], infected: Collection[int]) -> list[int]:
    """Each box's step along the course of disease. Linked boxes never share one."""
    infectable = {source for source, target in links if source not in infected and target in infected}
    earlier: dict[int, set[int]] = {box: set() for box in range(count)}
    later: dict[int, set[int]] = defaultdict(set)

    def returns(link: tuple[int, int]) -> bool:
        return link[0] in infected and link[1] in infectable

    # Links that close a cycle point leftwards. So do returns to being susceptible, where they can.
    for link in sorted(links, key=lambda link: (returns(link), link[0] > link[1])):
        source, target = link[::-1] if returns(link) else link
        reached, front = {target}, {target}
        while front := {after for box in front for after in later[box]} - reached:
            reached |= front
        if source in reached:
            source, target = target, source
        earlier[target].add(source)
        later[source].add(target)
    order = list(graphlib.TopologicalSorter(earlier).static_order())
    ranks = [0] * count
    side_entries: set[int] = set()  # boxes that no infection leads to stand just before those they feed
    for box in order:
        ranks[box] = max((ranks[before] + 1 for before in earlier[box]), default=0)
        if not earlier[box] or (box in infected and earlier[box] <= side_entries.intersection(infected)):
            side_entries.add(box)
    for box in reversed(order):
        if later[box] and box in side_entries:
            ranks[box] = min(ranks[after] for after in later[box]) - 1
    return ranks


def _stack(column: Sequence[Place], wanted: Sequence[float]) -> None:
    """Put a column's places as near to the wanted heights as their order and sizes allow."""
    heights = np.array([place.height + _ROW_GAP for place in column])
    offsets = np.cumsum(heights) - heights / 2
    slack = np.asarray(wanted) - offsets
    pushed = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    for place, y in zip(column, (pushed + offsets).tolist(), strict=True):
        place.y = y


def _pull(place: Place, side: int) -> float:
    """The mean height of a place's neighbours on one side (-1 or 1), or on both (0)."""
    heights = [other.y for other in place.neighbours if other.column != place.column - side]
    return sum(heights) / len(heights) if heights else place.y


def _crossings(columns: Sequence[Sequence[Place]]) -> int:
    total = 0
    for column in columns:
        ends = [(one.y, other.y) for one in column for other in one.neighbours if other.column > one.column]
        left, right = np.reshape(ends, (-1, 2)).T
        total += int(np.sum((left[:, None] < left) & (right[:, None] > right)))
    return total


def _order(columns: list[list[Place]]) -> None:
    """Sort the columns by their neighbours, to and fro; then straighten the order with fewest crossings."""
    for column in columns:
        _stack(column, [0] * len(column))
    fewest, best = _crossings(columns), [list(column) for column in columns]
    for sweep in range(_SWEEPS):
        side = 1 if sweep % 2 else -1
        for column in columns[::-side]:
            column.sort(key=lambda place: _pull(place, side))
            _stack(column, [_pull(place, side) for place in column])
        if (count := _crossings(columns)) < fewest:
            fewest, best = count, [list(column) for column in columns]
    for column in best:
        _stack(column, [0] * len(column))
    for _ in range(_SWEEPS):
        for column in best + best[::-1]:
            _stack(column, [_pull(place, 0) for place in column])
