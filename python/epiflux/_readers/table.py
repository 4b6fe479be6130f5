"""The one way in for tables: named columns of cells, with the line that each came from."""

from __future__ import annotations

import copy
import datetime
import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from epiflux._base.checks import Array, listing, show, unknown_name
from epiflux._base.errors import InputError, warn
from epiflux._base.files import PathLike
from epiflux._labels.ages import folded, is_total, is_unknown, parse_band
from epiflux._readers.days import StoredDate, looks_like_date
from epiflux._readers.grid import read_grid
from epiflux._readers.header import GROUP_NAMES, key, split_header
from epiflux._readers.numbers import NumberReader, check_stored, has_no_value, is_missing, is_number
from epiflux._readers.regroup import without_totals

#: A column's name, or its number counted from 1.
Column: TypeAlias = str | int
Columns: TypeAlias = Column | Sequence[Column]
Filter: TypeAlias = Mapping[str, object]

LABELS = 100_000
# A column is judged by this many of its different cells.
_SAMPLE = 200
# A spreadsheet's dates as numbers: these are the years 1954 to 2119.
SERIAL_DAYS = (20_000, 80_000)
# Headings of numbers that describe a row and count nothing.
_DESCRIBING_NAMES = GROUP_NAMES | {"year", "month", "week", "lat", "long", "latitude", "longitude", "caseid"}
_DESCRIBING_WORD = re.compile(r"(?<![a-z])(?:u?id|code|fips|zip)(?![a-z])|^age[ _(.]")


def as_label(cell: str) -> str:
    """A label as its writer meant it: without the quote that guards a formula, and 5.0 as 5."""
    if not cell:
        return "unknown"
    return " ".join(re.sub(r"^'(?=[=+\-@])|(?<=^\d)\.0+$|(?<=^\d\d)\.0+$|(?<=^\d{3})\.0+$", "", cell).split())


def first_repeat(entries: Iterable[object]) -> tuple[int, int] | None:
    """Both positions of the first entry that stands twice."""
    seen: dict[object, int] = {}
    for position, entry in enumerate(entries):
        if (first := seen.setdefault(entry, position)) != position:
            return first, position
    return None


def _meaning(cell: str) -> object:
    """What a filter compares: 1 finds 01 and 1.0, and 0-4 finds 00_04."""
    if re.fullmatch(r"[0-9]{1,15}(?:\.0+|(?:\.[0-9]+)?e\+[0-9]{2})?", text := folded(cell)):
        return float(text)
    return parse_band(cell) or text


def _is_misspelt(meaning: object, meant: object) -> bool:
    """Whether a word differs from the one wanted only in its punctuation, or an error stands for it."""
    if not isinstance(meaning, str) or meaning == meant:
        return False
    letters = [re.sub(r"[\s.,;:'_*†‡-]", "", str(each)) for each in (meaning, meant)]
    is_word = any(map(str.isalpha, meaning))
    return (is_word and letters[0] == letters[1]) or bool(re.fullmatch(r"#[a-z/0]+[!?]", meaning))


def _is_serial(cell: str) -> bool:
    found = re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", cell)
    return found is not None and SERIAL_DAYS[0] < int(found[1]) < SERIAL_DAYS[1]


class Table:
    """A rectangle of cells. Columns are addressed by their position."""

    def __init__(self, path: PathLike, *, where: Filter | None, decimal: str | None, **layout: Any) -> None:
        """`layout` holds the options of `read_grid`."""
        grid = read_grid(path, **layout)
        header, further, body = split_header(grid)
        check_stored(header or body[0].cells, lambda _: grid.name, is_key=True)
        columns = [[row.cells[position] for row in body] for position in range(len(body[0].cells))]
        used = [at for at, cells in enumerate(columns) if any(cells) or (header and header[at])]
        if header is None:
            # Only its place says what a column is, so an empty one between others keeps it.
            used = list(range(used[0], used[-1] + 1))
        self.name = grid.name
        self.has_header = header is not None
        self.names = [header[at] if header else str(count + 1) for count, at in enumerate(used)]
        #: The other rows of a header that has several.
        self.other_names = [[row[at] if at < len(row) else "" for at in used] for row in further]
        #: The columns that `where` chooses rows by. They label the rows, even if they hold numbers.
        self.filtered: list[int] = []
        self._epoch = grid.epoch
        self.cells = [columns[at] for at in used]
        self.lines = [row.line for row in body]
        self.reader = NumberReader(decimal, lambda: itertools.chain.from_iterable(columns))
        if where is not None:
            self._filter(where)
        #: The table as it is now, with the totals that a reader will leave out and then check.
        self.with_totals = copy.copy(self)

    def keep(self, wanted: Iterable[bool]) -> None:
        """Leave out the other rows."""
        flags = list(wanted)
        if not all(flags):
            self.cells = [list(itertools.compress(cells, flags)) for cells in self.cells]
            self.lines = list(itertools.compress(self.lines, flags))

    def drop_totals(self, columns: Iterable[int], *, by_age: bool = True) -> None:
        """Leave out the rows that these columns mark as sums of others, in words or by their ages."""
        for at in columns:
            labels = self.labels(at)
            distinct = dict.fromkeys(labels)
            if by_age and any(parse_band(label) and not is_number(label) for label in distinct):
                self.keep(map(set(without_totals(distinct, self.name)).__contains__, labels))
            elif parts := {label for label in distinct if not is_total(label)}:
                self.keep(label in parts for label in labels)

    def _filter(self, where: Filter) -> None:
        if not isinstance(where, Mapping):
            raise InputError(
                f"{self.name}: where is {show(where)}; it must map columns to the values to keep"
            )
        for name, wanted in where.items():
            self.filtered.append(column := self.column(name, "where"))
            cells = self.cells[column]
            meanings = {cell: _meaning(cell) for cell in self.distinct(column)}
            chosen: set[str] = set()
            doubtful: set[str] = set()
            for value in wanted if isinstance(wanted, list | tuple | set) and wanted else [wanted]:
                if not isinstance(value, str | int | float | np.number | datetime.date):
                    raise InputError(
                        f"{self.name}: where holds {show(value)}; it must be text, a number or a date"
                    )
                meant = _meaning(str(value))
                if not (found := [cell for cell, meaning in meanings.items() if meaning == meant]):
                    raise unknown_name("value", value, list(meanings)[:1000], where=self.title(column))
                chosen.update(found)
                doubtful.update(cell for cell, meaning in meanings.items() if _is_misspelt(meaning, meant))
            if "" not in chosen and self.is_written_once(column):
                warn(
                    f"{self.place(column)(cells.index(''))} is empty, so where leaves the row out; "
                    "if a label stands for the rows below it too, write it on each of them"
                )
            if cell := min(doubtful - chosen, default=None):
                warn(
                    f"{self.place(column)(cells.index(cell))} is {show(cell)}, so where leaves the row out; "
                    f"if it means {show(wanted)}, correct it or list it too"
                )
            self.keep(cell in chosen for cell in cells)

    def is_written_once(self, column: int) -> bool:
        """Whether labels head blocks of rows, as when merged cells or a pivot table are saved as text."""
        cells = self.cells[column]
        heads = [not below for cell, below in itertools.pairwise(cells) if cell]
        return bool(cells[0]) and 2 * sum(heads) > len(heads)

    def _spans_columns(self, names: Sequence[str], at: int) -> bool:
        """Whether a heading in one row of the header also serves the next column, as merged ones do."""
        is_divided = any(all(row[at : at + 2]) for row in [self.names, *self.other_names])
        return is_divided and not all(names[at : at + 2])

    def column(self, name: object, option: str) -> int:
        """The position of the column that an option names."""
        if isinstance(name, str | int) and not isinstance(name, bool):
            rows = [self.names, *(self.other_names if isinstance(name, str) else [])]
            for names, simplified in itertools.product(rows, (str, folded, key)):
                found = [at for at, known in enumerate(names) if simplified(known) == simplified(str(name))]
                if len(found) > 1:
                    raise InputError(
                        f"{self.name} has several columns named {name!r}; give {option} a number"
                    )
                if found and self._spans_columns(names, found[0]):
                    raise InputError(
                        f"{self.name}: {name!r} stands over several columns; give {option} their numbers, "
                        f"of which the first is {found[0] + 1}"
                    )
                if found:
                    return found[0]
            # The keys of a scenario file are always text. Among headings like 0, 5, 10, "3" is a wrong name.
            is_numbered = isinstance(name, int) or not any(map(is_number, self.names))
            if is_numbered and re.fullmatch("[0-9]{1,5}", str(name)) and 1 <= int(name) <= len(self.names):
                return int(name) - 1
        raise unknown_name("column", name, self.names, where=f"{self.name}: {option}")

    def columns(self, names: Columns | None, option: str) -> list[int]:
        """The positions of the one or several columns that an option names."""
        if names is None:
            return []
        several = names if isinstance(names, list | tuple) else [names]
        found = [self.column(name, option) for name in several]
        if not found or len(set(found)) < len(found):
            raise InputError(f"{self.name}: {option} is {show(names)}; it must name columns, each once")
        return found

    def others(self, taken: Iterable[int]) -> list[int]:
        """The columns that have no role yet, apart from the row numbers that R and pandas write."""
        taken = set(taken)
        return [at for at in range(len(self.names)) if at not in taken and not self._counts_rows(at)]

    def _counts_rows(self, column: int) -> bool:
        unnamed = self.names[column] in ("", "Unnamed: 0")
        return column == 0 and unnamed and all(cell.isdigit() for cell in self.cells[0])

    def named(self, names: Collection[str], among: Iterable[int]) -> list[int]:
        """The columns with one of these names."""
        return [at for at in among if key(self.names[at]) in names]

    def only(self, candidates: Sequence[int], option: str, role: str, hint: str = "") -> int:
        """The one candidate, or an error that asks for the option."""
        if len(candidates) == 1:
            return candidates[0]
        names = [self.names[at] for at in candidates] or self.names
        raise InputError(
            f"{self.name}: which column holds {role}? Name it with {option}: {listing(names)}{hint}"
        )

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return f"{self.name}, column {show(self.names[column])}"

    def place(self, column: int) -> Callable[[int], str]:
        """Says where a row of this column stands in the file."""
        return lambda row: f"{self.name}, line {self.lines[row]}, column {show(self.names[column])}"

    def _sample(self, column: int) -> list[str]:
        distinct = (cell for cell in dict.fromkeys(self.cells[column]) if not is_missing(cell))
        sample = itertools.islice(distinct, _SAMPLE)
        return [cell for cell in sample if not is_total(cell) and not is_unknown(cell)]

    def drop_total_row(self) -> None:
        """Leave out a last row that begins with a word for a sum and has no other labels."""
        filled = [cells[-1] for cells in self.cells if cells[-1]]
        if len(self.lines) > 1 and filled and is_total(filled[0]) and all(map(is_number, filled[1:])):
            first = next(cells for cells in self.cells if cells[-1])
            if first.count(filled[0]) == 1:
                self.keep(line != self.lines[-1] for line in self.lines)

    def holds_numbers(self, column: int) -> bool:
        """Whether a column is meant to hold numbers, though some cells may be bad or all missing."""
        cells = self.cells[column]
        has_number = is_number(cells[0]) or any(map(is_number, self._sample(column)))
        return has_number or all(map(has_no_value, cells))

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most of a column's different cells pass a test."""
        sample = self._sample(column)
        return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)

    def holds_dates(self, column: int) -> bool:
        """Whether most of a column's cells look like dates."""
        return self.holds(column, looks_like_date)

    def _is_headed_as_dates(self, column: int) -> bool:
        return re.search("dat[aeo]|datum|fecha", key(self.names[column])) is not None

    def holds_serials(self, column: int) -> bool:
        """Whether a column has a spreadsheet's dates that lost their format."""
        sample = self._sample(column)
        return self._is_headed_as_dates(column) and bool(sample) and all(map(_is_serial, sample))

    def dates(self, column: int) -> list[str]:
        """A column of times, with a spreadsheet's numbers for dates turned back into dates."""
        cells = self.keys(column)
        has_dates = self.holds_serials(column) or any(map(looks_like_date, self._sample(column)))
        if not (has_dates and self._is_headed_as_dates(column)):
            return cells
        serials = filter(_is_serial, set(cells))
        dates = {cell: StoredDate(self._epoch + datetime.timedelta(days=int(cell[:5]))) for cell in serials}
        return [dates.get(cell, cell) for cell in cells]

    def holds_ages(self, column: int) -> bool:
        """Whether a column has age labels. Plain numbers and a withheld count like <5 do not show that."""
        sample = self._sample(column)
        ages = {cell: band for cell in sample if (band := parse_band(as_label(cell)))}
        worded = [band for cell, band in ages.items() if not is_number(cell) and cell[0] != "<"]
        # Single years show themselves by their last, open band.
        years = any(band.high == math.inf for band in worded) and ("0" in ages or len(ages) >= 10)
        mostly_worded = 2 * len(worded) > sum(cell[0] != "<" for cell in ages)
        return 2 * len(ages) > len(sample) and (years or mostly_worded)

    def group_column(self, name: Column | None, among: Sequence[int]) -> int | None:
        """The column of group labels: the one named, or else the one that its heading or its ages show."""
        if name is not None:
            return self.column(name, "group")
        named = self.named(GROUP_NAMES, among)
        found = named if len(named) == 1 else [at for at in among if self.holds_ages(at)] or named
        return self.only(found, "group", "the groups") if found else None

    def value_columns(
        self, names: Columns | None, among: Sequence[int], usual: Collection[str] = (), hint: str = ""
    ) -> list[int]:
        """The columns to add up: those named, or else the only one with numbers or with a usual name."""
        if names is not None:
            return self.columns(names, "value")
        numeric = [at for at in among if at not in self.filtered and self.holds_numbers(at)]
        column = self.only(self.named(usual, numeric) or numeric, "value", "the values", hint)
        self.check_holds_values(column, hint)
        return [column]

    def check_holds_values(self, column: int, hint: str = "") -> None:
        """Refuse to take ages or codes for the values, only because no other column has numbers."""
        name = self.names[column]
        if not parse_band(name) and (key(name) in _DESCRIBING_NAMES or _DESCRIBING_WORD.search(folded(name))):
            raise InputError(
                f"{self.name} has numbers only in the column {show(name)}, which seems to describe its rows; "
                f"if it counts, name it with value{hint}"
            )

    def keys(self, column: int) -> list[str]:
        """The cells of a column of labels or dates."""
        check_stored(self.cells[column], self.place(column), is_key=True)
        return self.cells[column]

    def distinct(self, column: int) -> list[str]:
        """The different cells of a column of labels or dates."""
        if len(cells := list(dict.fromkeys(self.keys(column)))) > LABELS:
            raise InputError(
                f"{self.title(column)} has more than {LABELS:,} different values, "
                "which is the limit for labels and dates"
            )
        return cells

    def labels(self, column: int) -> list[str]:
        """A column's cells as labels. Those that differ only in case or spacing are one label."""
        spellings: dict[str, str] = {}
        cleaned = {cell: as_label(cell) for cell in self.distinct(column)}
        labels = {cell: spellings.setdefault(folded(label), label) for cell, label in cleaned.items()}
        return [labels[cell] for cell in self.cells[column]]

    def stacked_headings(self) -> list[list[str]]:
        """What each column has in every row of the header, its name last. A heading serves up to the next."""
        rows = [*self.other_names, self.names]
        spread = [list(itertools.accumulate(row, lambda left, cell: str(cell or left))) for row in rows]
        return [[cell for cell in stack if cell] or [""] for stack in zip(*spread, strict=True)]

    def headings(self, columns: Sequence[int], *, stacked: bool = False) -> dict[str, int]:
        """The positions of some columns by name. With `stacked`, names that repeat get all their headings."""
        names = self.names
        if stacked and len({names[at] for at in columns}) < len(columns):
            names = [" ".join(stack) for stack in self.stacked_headings()]
        positions: dict[str, int] = {}
        for at in columns:
            if not self.names[at]:
                raise InputError(f"{self.name}: column {at + 1} has no name; give it one in the header")
            if positions.setdefault(as_label(names[at]), at) != at:
                raise InputError(
                    f"{self.name} has several columns named {show(self.names[at])}; names must differ"
                )
        return positions

    def numbers(self, columns: Sequence[int], **options: Any) -> Array:
        """The sum of some columns, row by row, with the options of `NumberReader.read`."""
        each = (self.reader.read(self.cells[at], self.place(at), **options) for at in columns)
        return sum(each, np.zeros(len(self.lines)))

    def check_distinct(self, keys: Sequence[Sequence[object]], taken: Iterable[int], hint: str = "") -> None:
        """Refuse two rows for the same thing, and point at the columns that tell them apart."""
        if not (rows := first_repeat(zip(*keys, strict=True))):
            return
        first, row = rows
        remedy = "each must stand once"
        if differing := [at for at in self.others(taken) if self.cells[at][first] != self.cells[at][row]]:
            worded = [at for at in differing if not self.holds_numbers(at)]
            remedy = (
                f"they differ in {listing(self.names[at] for at in worded or differing)}: "
                f"{'' if worded else 'for those that are codes, '}"
                "choose rows with where, or add them up with sum_over"
            )
        raise InputError(
            f"{self.name}, lines {self.lines[first]} and {self.lines[row]} are both for "
            f"{listing(labels[row] for labels in keys)}; {remedy}{hint}"
        )
