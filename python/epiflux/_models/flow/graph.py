"""The nodes of a program, simplified and shared as they are added."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.errors import InputError

_LEAVES = ("constant", "time", "parameter", "table", "state")
_CHANGING = ("time", "table", "state", "contact")
_COMMUTATIVE = ("add", "multiply", "sum")
_LARGEST_EXPANDED_POWER = 8


def _rise(x: float, a: float, b: float) -> float:
    return 1.0 if x >= b else 0.0 if x <= a else (1 - math.cos(math.pi * (x - a) / (b - a))) / 2


_FOLD: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: 0.0 if a == 0 else a / b,
    "power": math.pow,
    "minimum": min,
    "maximum": max,
    "negate": operator.neg,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "rise": _rise,
    "sum": lambda *terms: math.fsum(terms),
}


class NotFiniteError(InputError):
    """Constants that combine to no finite number."""


class Node(NamedTuple):
    """One step of a program; `Program` lists the operations."""

    operation: str
    operands: tuple[int, ...]
    constant: float

    @property
    def inputs(self) -> tuple[int, ...]:
        """The operands that are nodes. They come first."""
        if self.operation in _LEAVES:
            return ()
        return self.operands[:1] if self.operation == "gather" else self.operands


class Graph:
    """Builds nodes, each known by its index. A node is *fixed* if it keeps its value throughout a run."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._fixed: list[bool] = []
        self._uses_state: list[bool] = []
        self._indices: dict[Node, int] = {}
        self._gathers: dict[bytes, int] = {}

    def _add(self, operation: str, operands: tuple[int, ...], constant: float = 0.0) -> int:
        node = Node(operation, operands, constant)
        index = self._indices.setdefault(node, len(self._nodes))
        if index == len(self._nodes):
            if index == limits.PROGRAM_NODES:
                raise InputError(f"the rates need more than the {limits.PROGRAM_NODES} operations allowed")
            inputs = node.inputs
            self._nodes.append(node)
            self._fixed.append(operation not in _CHANGING and all(self._fixed[each] for each in inputs))
            self._uses_state.append(operation == "state" or any(self._uses_state[each] for each in inputs))
        return index

    def uses_state(self, index: int) -> bool:
        """Whether a node's value depends on any compartment."""
        return self._uses_state[index]

    def is_held(self, index: int) -> bool:
        """Whether a node is a `hold`."""
        return self._nodes[index].operation == "hold"

    def built_on(self, indices: Iterable[int]) -> set[int]:
        """Some nodes, and all whose value depends on them."""
        found = set(indices)
        for index in range(min(found, default=len(self._nodes)), len(self._nodes)):
            if not found.isdisjoint(self._nodes[index].inputs):
                found.add(index)
        return found

    def as_factors(self, index: int) -> list[tuple[int, bool]]:
        """A node as links of a product: itself, or for one like `beta / N` its dividend and its divisor."""
        node = self._nodes[index]
        if node.operation == "divide" and [self._uses_state[each] for each in node.operands] == [False, True]:
            return [(node.operands[0], False), (node.operands[1], True)]
        return [(index, False)]

    def constant(self, value: float) -> int:
        """The node of a number."""
        if not math.isfinite(value):
            raise NotFiniteError("this is not a finite number")
        return self._add("constant", (), float(value) + 0.0)  # adding zero turns -0 into 0

    def leaf(self, operation: str, *position: int) -> int:
        """The node of the time, or of the parameter, table or row at a position."""
        return self._add(operation, position)

    def value(self, index: int) -> float | None:
        """A node's number, if it is a constant."""
        node = self._nodes[index]
        return node.constant if node.operation == "constant" else None

    def apply(self, operation: str, *operands: int) -> int:
        """The node of an operation on other nodes."""
        values = [self.value(operand) for operand in operands]
        if operation in _FOLD and None not in values:
            try:
                folded = _FOLD[operation](*values)
            except (ArithmeticError, ValueError):
                folded = math.nan
            return self.constant(folded)
        first = self._nodes[operands[0]]
        match operation, values:
            case ("add" | "subtract", [_, 0]) | ("multiply" | "divide", [_, 1]):
                return operands[0]
            case ("add", [0, _]) | ("multiply", [1, _]):
                return operands[1]
            case "subtract", [0, _]:
                return self.apply("negate", operands[1])
            case "negate", _ if first.operation == "negate":
                return first.operands[0]
            case "hold", _ if first.operation == "hold" or self._fixed[operands[0]]:
                return operands[0]
            case "power", [_, float(n)] if n.is_integer() and abs(n) <= _LARGEST_EXPANDED_POWER:
                return self._whole_power(operands[0], int(n))
        return self._add(operation, tuple(sorted(operands)) if operation in _COMMUTATIVE else operands)

    def _whole_power(self, base: int, exponent: int) -> int:
        if exponent < 0:
            return self.apply("divide", self.constant(1), self._whole_power(base, -exponent))
        if exponent == 0:
            return self.constant(1)
        half = self._whole_power(base, exponent // 2)
        square = self.apply("multiply", half, half)
        return self.apply("multiply", square, base) if exponent % 2 else square

    def add_up(self, terms: Sequence[int]) -> int:
        """The sum of any number of nodes."""
        terms = [term for term in terms if self.value(term) != 0]
        if len(terms) <= 1:
            return terms[0] if terms else self.constant(0)
        return self.apply("add" if len(terms) == 2 else "sum", *terms)

    def signed_sum(self, terms: Sequence[tuple[int, bool]]) -> int:
        """A chain of (node, is subtracted), with the fixed terms combined first."""
        fixed = self.constant(0)
        added: list[int] = []
        subtracted: list[int] = []
        for term, inverted in sorted(terms, key=lambda link: self.value(link[0]) is None):
            if self._fixed[term]:
                fixed = self.apply("subtract" if inverted else "add", fixed, term)
            else:
                (subtracted if inverted else added).append(term)
        return self.apply("subtract", self.add_up([fixed, *added]), self.add_up(subtracted))

    def product(self, factors: Sequence[tuple[int, bool]]) -> int:
        """A chain of (node, is divided by), with the fixed factors combined.

        Because 0/0 is 0, a factor may move ahead of a division but never behind one, and dividing by a
        parameter is not multiplying by its reciprocal: `beta * I / size` must be 0 for an empty group.
        """
        front = back = one = self.constant(1)
        changing: list[tuple[int, bool]] = []
        numbers: list[int] = []
        for factor, inverted in factors:
            if not self._fixed[factor]:
                changing.append((factor, inverted))
            elif not (inverted and changing):
                front = self.apply("divide" if inverted else "multiply", front, factor)
            elif self.value(factor):
                numbers.append(factor)
            else:
                back = self.apply("multiply", back, factor)
        for number in numbers:
            if front == one:
                back = self.apply("multiply", back, number)
            else:
                front = self.apply("divide", front, number)
        for factor, inverted in sorted(changing, key=lambda link: link[1]):
            front = self.apply("divide" if inverted else "multiply", front, factor)
        return self.apply("divide", front, back)

    def gather(self, index: int, sources: npt.NDArray[np.int64]) -> int:
        """In each group, a node's value in the group that `sources` names, or 0 where that is -1."""
        if np.array_equal(sources, np.arange(len(sources))):
            return index
        position = self._gathers.setdefault(sources.astype(np.int64).tobytes(), len(self._gathers))
        if len(self._gathers) * len(sources) > limits.GATHER_ENTRIES:
            raise InputError(
                f"the flows between {len(sources)} groups need more than the {limits.GATHER_ENTRIES} "
                "table entries allowed; let flows share one rate, with a parameter that differs by group"
            )
        return self._add("gather", (index, position))

    def extract(self, roots: Iterable[int]) -> tuple[list[Node], list[tuple[int, ...]], dict[int, int]]:
        """The nodes and gathers that the roots need, and each kept node's new index."""
        live = set(roots)
        for index in reversed(range(len(self._nodes))):
            if index in live:
                live.update(self._nodes[index].inputs)
        renumbered = {old: new for new, old in enumerate(sorted(live))}
        kept: dict[int, int] = {}
        nodes = []
        for old in renumbered:
            node = self._nodes[old]
            inputs, rest = tuple(renumbered[each] for each in node.inputs), node.operands[len(node.inputs) :]
            if node.operation == "gather":
                rest = (kept.setdefault(rest[0], len(kept)),)
            nodes.append(Node(node.operation, inputs + rest, node.constant))
        tables = list(self._gathers)
        return nodes, [tuple(np.frombuffer(tables[old], np.int64).tolist()) for old in kept], renumbered
