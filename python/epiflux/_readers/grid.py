"""From a file to rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import itertools
import re
import sys
from collections.abc import Iterable, Iterator

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import show
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._labels.ages import parse_band
from epiflux._readers.cells import Grid, Row, check_size
from epiflux._readers.days import looks_like_date
from epiflux._readers.numbers import is_number
from epiflux._readers.text import decode, read_bytes

_LINE_LETTERS = 2**22

# Spreadsheet errors such as #N/A and #####, and numbered labels such as #1, are cells and not comments.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|(?:#+|\d+)[,;\t].*\d)|//|```)")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF file",
}


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """Every line, with comments and ruled lines emptied so that the others keep their numbers."""
    for found in re.finditer(".*\n|.+", text):
        if found.end() - found.start() > _LINE_LETTERS:
            raise csv.Error
        line = found[0]
        if _COMMENT.match(line) or (not line.strip('-=_|:+,;" \t\n') and re.search("[-=_]{3}", line)):
            yield "\n"
        elif delimiter == " ":
            yield line.replace("\t", " ").strip() + "\n"
        else:
            yield line


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if len(cells) > limits.COLUMNS:
                check_size(name, columns=len(cells))
            # Long tables repeat their labels, so one copy of each saves most of the memory.
            if any(cells := list(map(sys.intern, map(str.strip, cells)))):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line} is far too long, or opens a quote that is not closed"
        ) from None


def _joins_numbers(cell: str) -> bool:
    """Whether a cell is one value and the start of the next number, as commas cut 0,5 1,5."""
    parts = cell.split()
    if len(parts) < 2 or not is_number(parts[-1]) or is_number(cell):
        return False
    if not (is_number(parts[-2]) or looks_like_date(parts[-2]) or parse_band(parts[-2])):
        return False
    return not (looks_like_date(cell) and any(re.fullmatch(r"(?:19|20)\d\d", part) for part in parts))


def _frees_values(cells: list[str], delimiter: str) -> bool:
    """Whether a separator cut a line so that a number or a date stands alone."""
    filled = [cell for cell in cells if cell][:100]
    if len(filled) < 2 or (delimiter in "\t," and any(map(_joins_numbers, filled))):
        return False
    if delimiter == " ":
        return is_number(filled[-1]) or is_number(filled[-2])
    return any(is_number(cell) or looks_like_date(cell) for cell in filled)


def _has_spaced_header(lines: list[str]) -> bool:
    """Whether "North 0,5" stands under as many words and no comma, so that its comma is a decimal mark."""
    first = next((at for at, line in enumerate(lines) if "," in line), 0)
    widths = {len(line.split()) for line in lines[first - 1 : first + 3]} if first else {1}
    separates = any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines[first : first + 3])
    return len(widths) == 1 and widths != {1} and not separates


def _delimiter(text: str, name: str) -> str:
    """The first separator that serves most lines. Commas come late, since numbers hold them too."""
    start = itertools.islice((line for line in _lines(text[: 2**18], ",") if line.strip()), 200)
    lines = [line[:5000].rstrip("\n") for line in start]
    marks = "\t;| " if _has_spaced_header(lines) else "\t;|, "
    lines = [line for line in lines if re.search(r"\d", line)][-50:] or lines
    served = {
        mark: sum(_frees_values(row.cells, mark) for line in lines for row in _split(line, mark, name))
        for mark in marks
    }
    most = max(served.values())
    best = next((mark for mark, count in served.items() if 2 * count > most), None)
    if best == " ":
        # Rows written as in MATLAB end with a mark; cut there, they are lines in one cell.
        return next((mark for mark in ";," if all(line.endswith(mark) for line in lines)), " ")
    if best is not None:
        return best
    # Rows may have lost their values, and a single column may end its lines with a separator.
    for mark in "\t;,":
        if lines and all(mark in line and not is_number(line.strip('"')) for line in lines):
            return mark
    return " "


def _count_words(text: str) -> int:
    """The cells of text in which runs of spaces pad the columns."""
    count = 0
    for start in range(0, len(text), 2**22):
        filled = np.frombuffer(text[start : start + 2**22 + 1].encode(errors="replace"), np.uint8) > ord(" ")
        count += int(np.count_nonzero(filled[1:] > filled[:-1]))
    return count


def _check_quotes(rows: Iterable[Row], name: str, delimiter: str) -> None:
    """A stray quote swallows the lines after it into one cell, and their numbers with them."""
    for row in rows:
        swallowed = [line for cell in row.cells if "\n" in cell for line in cell.split("\n")[1:]]
        for line in swallowed:
            if delimiter in line and any(is_number(part.strip()) for part in line.split(delimiter)):
                raise InputError(f"{name}, line {row.line}: a quote is opened and not closed on that line")


def _text_grid(text: str, name: str, delimiter: str | None) -> Grid:
    check_size(name, rows=(lines := text.count("\n")))
    delimiter = delimiter or _delimiter(text, name)
    check_size(name, cells=_count_words(text) if delimiter == " " else lines + text.count(delimiter))
    rows = list(_split(text, delimiter, name))
    if '"' in text:
        _check_quotes(rows, name, delimiter)
    return Grid(name, rows, delimiter)


def _unwrapped(grid: Grid) -> Grid:
    """A spreadsheet that did not know the separator holds, and saves, each line as one cell."""
    if not grid.rows or any(any(row.cells[1:]) or "\n" in row.cells[0] for row in grid.rows):
        return grid
    sample = [row.cells[0] for row in grid.rows[:200]]
    if any(is_number(cell) or looks_like_date(cell) for cell in sample):
        return grid
    lines = [""] * grid.rows[-1].line
    for row in grid.rows:
        lines[row.line - 1] = row.cells[0]
    return _text_grid("\n".join(lines), grid.name, None)


def read_grid(
    path: PathLike, *, sheet: str | int | None, delimiter: str | None, encoding: str | None
) -> Grid:
    """The cells of a text file or of one sheet of a workbook."""
    content, name = read_bytes(path, limit=limits.FILE_BYTES), str(path)
    if content.startswith(b"PK\x03\x04"):
        from epiflux._readers.excel import read_sheet

        return _unwrapped(read_sheet(content, name, sheet))
    if content.startswith(b"\x1f\x8b"):
        raise InputError(f"{name} is compressed; unpack it first")
    for start, kind in _FOREIGN.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}; save the table as CSV or .xlsx")
    if sheet is not None:
        raise InputError(f"{name}: sheet is {show(sheet)}, but the file is no Excel workbook")
    is_mark = isinstance(delimiter, str) and re.fullmatch(r'[^\w"\n\r\0]', delimiter)
    if delimiter is not None and not is_mark:
        raise InputError(f'{name}: delimiter is {show(delimiter)}; it must be one character, like ";" or " "')
    check_size(name, rows=max(content.count(b"\n"), content.count(b"\r") // 2))
    text = decode(content, name, encoding=encoding)
    del content
    if declared := re.match(r'"?sep=([,;|\t])"?[,;]*(?=\n)', text):
        text = text[declared.end() :]
    if delimiter is not None:
        return _text_grid(text, name, delimiter)
    return _unwrapped(_text_grid(text, name, declared[1] if declared else None))
