"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from epiflux._base.checks import Array, show
from epiflux._base.errors import InputError

_MISSING = {
    "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", "-", "–", "—", ".", "..", ":",
}  # fmt: skip
_LARGEST = 1e15
_PLAIN = re.compile(r"[+-]?(?:\d+|0\.\d+|\d+\.(?:\d{1,2}|\d{4,}))", re.ASCII)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    digits = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{digits}|(?:{western}|{indian})(?:[{decimal}]\d+)?)", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class StoredNumber(str):
    """A spreadsheet's numeric cell, which has no decimal mark to doubt."""


class MergedNumber(StoredNumber):
    """The number of a merged cell, in a later row or column that it covers. As a count it stands once."""


class Uncalculated(StoredNumber):
    """A formula whose result the workbook does not hold. It passes for a number until it is needed."""

    address: str

    def __new__(cls, address: str) -> Uncalculated:
        cell = super().__new__(cls, "0")
        cell.address = address
        return cell


def check_stored(cells: Sequence[str], place: Callable[[int], str], *, is_key: bool) -> None:
    """Refuse a workbook's cells that have no value of their own. Labels and times (keys) may share one."""
    if {Uncalculated, MergedNumber}.isdisjoint(map(type, cells)):
        return
    for position, cell in enumerate(cells):
        if isinstance(cell, Uncalculated):
            raise InputError(
                f"{place(position)}: the formula in the cell {cell.address} was never calculated; "
                "recalculate the workbook in a spreadsheet program and save it, or write values"
            )
        if isinstance(cell, MergedNumber) and not is_key:
            raise InputError(f"{place(position)} is merged with another cell; give each its own number")


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in _MISSING


def has_no_value(cell: str) -> bool:
    """Whether a cell that should hold a number says that there is none. Elsewhere, X may be a name."""
    return is_missing(cell) or cell in ("X", "x")


def _readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that can read it."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(".,", float(cell))
    if _PLAIN.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else ".,", float(cell))
    if len(cell) > 400:
        return {}
    # Wide digits and narrow spaces are spellings; a superscript is a footnote and must not become a digit.
    text = "".join(
        letter if unicodedata.category(letter) == "No" else unicodedata.normalize("NFKC", letter)
        for letter in cell.replace("−", "-")
    )
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_readings(cell))


def _evidence(cells: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, the first cell that only it can read."""
    marks: dict[str, str] = {}
    for cell in cells:
        if ("." in cell or "," in cell) and len(readings := _readings(cell)) == 1:
            marks.setdefault(next(iter(readings)), cell)
    return marks


class NumberReader:
    """Reads the numbers of one table, settling what 1.234 means by its column, then by the other cells."""

    def __init__(self, decimal: str | None, every_cell: Callable[[], Iterable[str]]) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f'decimal is {show(decimal)}; it must be "." or ","')
        self._decimal = decimal
        self._marks_in_table = functools.cache(lambda: _evidence(every_cell()))

    def _mark(self, cells: Sequence[str], place: Callable[[int], str], small: bool) -> str:
        marks = _evidence(cells)
        if len(marks) == 2:
            earlier, later = marks.values()
            raise InputError(
                f"{place(cells.index(later))} is {show(later)}, but another cell is {show(earlier)}; "
                "all must use one decimal mark"
            )
        if marks:
            return next(iter(marks))
        for position, cell in enumerate(cells):
            if ("." in cell or "," in cell) and len(set((readings := _readings(cell)).values())) == 2:
                if len(marks := self._marks_in_table()) == 1:
                    return next(iter(marks))
                if small:
                    return "." if "." in cell else ","
                raise InputError(
                    f"{place(position)} is {show(cell)}, which is ambiguous; "
                    f'give decimal="." for {readings["."]:g} or decimal="," for {readings[","]:g}'
                )
        return "."

    def _plain(self, cells: Sequence[str], signed: bool) -> Array | None:
        """The numbers at once, if all are good and written as a program writes them."""
        text = "\n".join(cells)
        if re.search(r"[^0-9.eE+\-\n]", text):
            return None
        if "." in text and self._decimal != ".":
            # 1.234 is left to the careful reading, unless another cell shows what the point means.
            shown = re.search(r"\.(?:\d{1,2}|\d{4,})$", text, re.MULTILINE)
            if self._decimal or not shown:
                return None
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return values if (np.abs(values) <= _LARGEST).all() and (signed or (values >= 0).all()) else None

    def read(
        self,
        cells: Sequence[str],
        place: Callable[[int], str],
        *,
        missing: float | None = None,
        signed: bool = False,
        small: bool = False,
        is_key: bool = False,
        if_empty: str | None = None,
    ) -> Array:
        """The cells as numbers. Missing ones become `missing`, and are refused if that is None.

        `small` says that the values never run to thousands, so a lone mark is a decimal mark. `is_key`
        says that they are times or ages. `if_empty` is the option that lets a missing value pass.
        """
        check_stored(cells, place, is_key=is_key)
        if (plain := self._plain(cells, signed)) is not None:
            return plain
        mark = self._decimal or self._mark(cells, place, small)
        values = np.empty(len(cells))
        for position, cell in enumerate(cells):
            value = _readings(cell).get(mark, math.nan)
            if (-_LARGEST if signed else 0) <= value <= _LARGEST:
                values[position] = value
            elif missing is not None and has_no_value(cell):
                values[position] = missing
            else:
                allowed = f"a number from {-_LARGEST if signed else 0:g} to {_LARGEST:g}"
                if self._decimal and is_number(cell):
                    allowed += f" with the decimal mark {mark!r}"
                if if_empty and has_no_value(cell):
                    allowed += f". If that means none, give {if_empty}"
                raise InputError(
                    f"{place(position)} is {show(str(cell)) if cell else 'empty'}; it must be {allowed}"
                )
        return values
