"""From a file to rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from epiflux import _limits
from epiflux._checks import show
from epiflux._errors import InputError
from epiflux._tables.days import looks_like_date
from epiflux._tables.numbers import is_number
from epiflux._tables.text import PathLike, decode, read_bytes

CELLS = 20_000_000
ROWS = 3_000_000
COLUMNS = 20_000

# Spreadsheet errors such as #N/A are cells, not comments.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|//|```)")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """The rows that are not empty. `delimiter` is None for a spreadsheet."""

    name: str
    rows: list[Row]
    delimiter: str | None


def check_size(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is past a limit."""
    for count, limit, kind in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (cells, CELLS, "cells")):
        if count > limit:
            raise InputError(f"{name} has more than {limit:,} {kind}, which is the limit for a table")


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """Every line, with comments and ruled lines emptied so that the others keep their numbers."""
    for line in io.StringIO(text):
        if _COMMENT.match(line) or (not line.strip('-=_|:+,;" \t\n') and re.search("[-=_]{3}", line)):
            yield "\n"
        else:
            yield line.replace("\t", " ").strip() + "\n" if delimiter == " " else line


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            check_size(name, columns=len(cells))
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a cell is far too long, or its quote is not closed") from None


def _joins_numbers(cell: str) -> bool:
    """Whether a cell is the end of one number and the start of the next, as commas cut 0,5 1,5."""
    return bool(re.match(r"[\w.)\]]*[\d)\]]\s+\d[^:]*$", cell)) and not (
        is_number(cell) or looks_like_date(cell)
    )


def _delimiter(text: str, name: str) -> str:
    """The first separator that divides most lines. Commas come late, since numbers hold them too."""
    start = itertools.islice((line for line in _lines(text[: 2**18], ",") if line.strip()), 200)
    lines = [line[:5000].rstrip("\n") for line in start]
    lines = [line for line in lines if re.search(r"\d", line)][-50:] or lines
    for delimiter in "\t;|,":
        rows = [row.cells for line in lines for row in _split(line, delimiter, name)]
        divided = [cells for cells in rows if sum(map(bool, cells)) > 1]
        if delimiter in "\t,":
            divided = [cells for cells in divided if not any(map(_joins_numbers, cells[1:50]))]
        if divided and 2 * len(divided) >= sum(
            len(cells) > 1 or is_number(cells[0].split()[-1]) for cells in rows
        ):
            return delimiter
    # A single column may still end its lines with a separator.
    return next((mark for mark in ";," if lines and all(line.endswith(mark) for line in lines)), " ")


def _check_quotes(rows: Iterable[Row], name: str, delimiter: str) -> None:
    """A stray quote swallows the lines after it into one cell, and their numbers with them."""
    for row in rows:
        for cell in row.cells:
            if "\n" in cell and re.search(rf"\n.*{re.escape(delimiter)} *\d[\d.,]*$", cell, re.MULTILINE):
                raise InputError(f"{name}, line {row.line}: a quote is opened and not closed on that line")


def read_grid(
    path: PathLike, *, sheet: str | int | None, delimiter: str | None, encoding: str | None
) -> Grid:
    """The cells of a text file or of one sheet of a workbook."""
    content, name = read_bytes(path, limit=_limits.FILE_BYTES), str(path)
    if content.startswith(b"PK\x03\x04"):
        from epiflux._tables.excel import read_sheet

        return read_sheet(content, name, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or CSV")
    if sheet is not None:
        raise InputError(f"{name}: sheet is {show(sheet)}, but the file is no Excel workbook")
    if delimiter is not None and not (
        isinstance(delimiter, str) and re.fullmatch(r'[^\w"\n\r\0]', delimiter)
    ):
        raise InputError(f'{name}: delimiter is {show(delimiter)}; it must be one character, like ";" or " "')
    text = decode(content, name, encoding=encoding)
    if declared := re.match(r'"?sep=([,;|\t])"?[,;]*(?=\n)', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _delimiter(text, name)
    lines = text.count("\n")
    # Runs of spaces pad columns, so those cells can only be counted as they are read.
    check_size(name, rows=lines, cells=lines + (0 if delimiter == " " else text.count(delimiter)))
    rows, cells = [], 0
    for row in _split(text, delimiter, name):
        rows.append(row)
        if (cells := cells + len(row.cells)) > CELLS:
            check_size(name, cells=cells)
    if '"' in text:
        _check_quotes(rows, name, delimiter)
    return Grid(name, rows, delimiter)
