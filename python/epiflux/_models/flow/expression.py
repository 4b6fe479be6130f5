"""Reading the text of a rate into a tree. Python's parser finds the shape; nothing is ever evaluated."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from epiflux._base import limits
from epiflux._base.checks import as_number, show, unknown_name
from epiflux._base.errors import InputError

BUILT_IN_NAMES = {"t": "the time", "pi": "the number π", "N": "the group's population"}
#: The least and the most arguments of each function, and the same in words.
_FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "contact", "hold"), (1, 1.0, "one argument")),
    **dict.fromkeys(("min", "max"), (2, math.inf, "two or more arguments")),
    "total": (1, 2, "one argument, and optionally the name of a dimension"),
    "rise": (3, 3, "three arguments"),
}
_ALLOWED = "an expression holds numbers, names, + - * / **, round brackets and calls of functions"
_HINTS = {"^": "write a power with **", "−": "write a minus with -", "×": "multiply with *"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<operator>\*\*|[-+*/,])|(?P<bracket>[()])|(?P<space>\s+)|(?P<other>.)",
    re.DOTALL,
)
#: For each operator that forms chains: the kind of chain, and whether it inverts what follows.
_CHAINS = {
    ast.Add: ("sum", False),
    ast.Sub: ("sum", True),
    ast.Mult: ("product", False),
    ast.Div: ("product", True),
}


class Term(NamedTuple):
    """A piece of an expression, and where it stands in the text.

    The kinds are number, name, dimension, call, negate, power, and the chains sum and product,
    in which `inverted` marks the operands that are subtracted or divided by.
    """

    kind: str
    start: int
    end: int
    word: str = ""
    operands: tuple[Term, ...] = ()
    inverted: tuple[bool, ...] = ()

    def walk(self) -> Iterator[Term]:
        """This term and all within it, from left to right."""
        yield self
        for operand in self.operands:
            yield from operand.walk()


class Expression(NamedTuple):
    """A text, the place in the model that it comes from, and its tree."""

    text: str
    where: str
    root: Term

    def factors(self) -> set[str]:
        """The names by which the whole expression is multiplied."""
        found, waiting = set(), [self.root]
        for term in waiting:
            if term.kind == "name":
                found.add(term.word)
            elif term.kind == "product":
                links = zip(term.operands, term.inverted, strict=True)
                waiting += [operand for operand, divides in links if not divides]
        return found

    def names(self) -> list[str]:
        """The names that stand for values, in order of appearance."""
        return list(dict.fromkeys(term.word for term in self.root.walk() if term.kind == "name"))

    def error(self, problem: object, term: Term) -> InputError:
        """The error that points at a term."""
        return _pointing(self.text, self.where, problem, term.start, term.end)


def _pointing(text: str, where: str, problem: object, start: int, end: int) -> InputError:
    first, last = max(0, start - 40), start + 60
    before = "…" if first else ""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[first:last])
    line = before + shown + ("…" if last < len(text) else "")
    caret = " " * (len(before) + start - first) + "^" * max(1, min(end, last) - start)
    return InputError(f"{where}: {problem}\n    {line}\n    {caret}")


def as_name(value: object, where: str) -> str:
    """A name that an expression can refer to."""
    token = _TOKEN.fullmatch(value) if isinstance(value, str) and len(value) <= limits.NAME_LENGTH else None
    if token is None or token.lastgroup != "name" or not token[0].isidentifier():
        raise InputError(
            f"{where} is {show(value)}; a name must be letters, digits and underscores, "
            f"not start with a digit, and have at most {limits.NAME_LENGTH} characters"
        )
    if token[0] in BUILT_IN_NAMES:
        raise InputError(
            f"{where} is {token[0]!r}, which in an expression is {BUILT_IN_NAMES[token[0]]}; "
            "choose another name"
        )
    return token[0]


def as_expression(value: object, where: str, *, low: float = -math.inf) -> str:
    """The checked text of an expression, given as text or as a number."""
    if isinstance(value, str):
        return parse(str(value), where).text.strip()
    return repr(as_number(value, where, low=low))


def parse(text: str, where: str) -> Expression:
    """Read an expression, or raise the error that points at what is wrong with it."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"{where} has {len(text)} characters; an expression may have {limits.EXPRESSION_LENGTH}. "
            "Split it into definitions"
        )
    if not text.strip():
        raise InputError(f"{where} is empty; it must be a number or an expression")
    return Expression(text.strip(), where, _Reader(text.strip(), where).read())


class _Reader:
    def __init__(self, text: str, where: str) -> None:
        self.text, self.where = text, where
        self.words: dict[int, Term] = {}

    def error(self, problem: object, start: int, end: int = 0) -> InputError:
        return _pointing(self.text, self.where, problem, start, end)

    def too_deep(self, start: int) -> InputError:
        problem = f"nested more than {limits.EXPRESSION_NESTING} deep; split it into definitions"
        return self.error(problem, start)

    def read(self) -> Term:
        masked = self.masked()
        try:
            tree = ast.parse(masked, mode="eval")
        except SyntaxError as error:
            place = min(error.offset - 1, len(masked)) if error.offset else len(masked)
            raise self.error("a number, a name or an opening bracket is expected here", place) from None
        except (RecursionError, MemoryError):  # how Python's parser reports a full stack
            raise self.too_deep(0) from None
        return self.term(tree.body, 0)

    def masked(self) -> str:
        """The text with every name and number overwritten by x's.

        Python then sees no keyword, no literal and nothing outside ASCII, and its offsets are ours.
        """
        pieces: list[str] = []
        opened: list[int] = []
        operators, previous = 0, ""
        for token in _TOKEN.finditer(self.text):
            kind, piece, (start, end) = token.lastgroup, token[0], token.span()
            if kind == "space":
                pieces.append(" " * len(piece))
                continue
            if kind == "other" or (kind == "name" and not piece.isidentifier()):
                raise self.error(f"{show(piece)} is not allowed; {_HINTS.get(piece, _ALLOWED)}", start, end)
            is_word = kind in ("name", "number")
            is_call = piece == "(" and previous == "name"
            if (is_word or piece == "(") and previous in ("name", "number", ")") and not is_call:
                raise self.error("an operator is missing before this; multiply with *", start, end)
            if is_word:
                self.words[start] = Term(str(kind), start, end, piece)
            elif piece == "(":
                opened.append(start)
                if len(opened) > limits.EXPRESSION_NESTING:
                    raise self.too_deep(start)
            elif piece == ")":
                if not opened:
                    raise self.error("this bracket was never opened", start)
                opened.pop()
            elif (operators := operators + 1) > limits.EXPRESSION_OPERATORS:
                problem = f"more than {limits.EXPRESSION_OPERATORS} operators; split it into definitions"
                raise self.error(problem, start)
            pieces.append("x" * len(piece) if is_word else piece)
            previous = str(kind) if is_word else piece
        if opened:
            raise self.error("this bracket is never closed", opened[-1])
        return "".join(pieces)

    def term(self, node: ast.expr, depth: int) -> Term:
        start, end = node.col_offset, node.end_col_offset or 0
        if depth > limits.EXPRESSION_NESTING:
            raise self.too_deep(start)
        match node:
            case ast.Name():
                word = self.words[start]
                if word.kind == "number" and math.isinf(float(word.word)):
                    raise self.error("this number is too large; the largest is about 1.8e308", start, end)
                return word
            case ast.UnaryOp(op=ast.UAdd()):
                return self.term(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                return Term("negate", start, end, operands=(self.term(node.operand, depth + 1),))
            case ast.BinOp(op=ast.Pow()):
                operands = (self.term(node.left, depth + 1), self.term(node.right, depth + 1))
                return Term("power", start, end, operands=operands)
            case ast.BinOp() if type(node.op) in _CHAINS:
                return self.chain(node, depth)
            case ast.Call(func=ast.Name(), keywords=[]):
                return self.call(node, depth)
            case ast.Tuple(elts=[_, *_]):
                raise self.error(
                    "a comma may only separate arguments; write decimals with a point", start, end
                )
        raise self.error(f"this is not allowed; {_ALLOWED}", start, end)

    def chain(self, node: ast.BinOp, depth: int) -> Term:
        """A run such as a + b - c, read in a loop so that its length does not count as nesting."""
        kind = _CHAINS[type(node.op)][0]
        links: list[tuple[ast.expr, bool]] = []
        rest: ast.expr = node
        while isinstance(rest, ast.BinOp) and (link := _CHAINS.get(type(rest.op))) and link[0] == kind:
            links.append((rest.right, link[1]))
            rest = rest.left
        links = [(rest, False), *reversed(links)]
        operands = tuple(self.term(operand, depth + 1) for operand, _ in links)
        inverted = tuple(flag for _, flag in links)
        return Term(kind, node.col_offset, node.end_col_offset or 0, "", operands, inverted)

    def call(self, node: ast.Call, depth: int) -> Term:
        name, start, end = self.words[node.func.col_offset], node.col_offset, node.end_col_offset or 0
        if name.word not in _FUNCTIONS:
            raise self.error(unknown_name("function", name.word, _FUNCTIONS), name.start, name.end)
        least, most, wanted = _FUNCTIONS[name.word]
        if not least <= len(node.args) <= most:
            raise self.error(f"{name.word} takes {wanted}, not {len(node.args)}", start, end)
        operands = [self.term(argument, depth + 1) for argument in node.args]
        if name.word == "total" and len(operands) == 2:
            if operands[1].kind != "name":
                raise self.error(
                    "the name of a dimension is expected here", operands[1].start, operands[1].end
                )
            operands[1] = operands[1]._replace(kind="dimension")
        return Term("call", start, end, name.word, tuple(operands))
