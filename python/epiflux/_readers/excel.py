"""The cells of one sheet of an Excel workbook."""

from __future__ import annotations

import bisect
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from epiflux._base import limits
from epiflux._base.checks import as_integer, listing, unknown_name
from epiflux._base.errors import EpifluxError, InputError, optional_import
from epiflux._labels.ages import folded
from epiflux._readers.cells import Grid, Row, check_size
from epiflux._readers.days import StoredDate, looks_like_date
from epiflux._readers.numbers import MergedNumber, StoredNumber, Uncalculated, is_number

_SHEET_ROWS = 2**20
_WORKBOOK = "xl/workbook.xml"
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml/spreadsheetml"


class _Marks(NamedTuple):
    """What openpyxl does not tell while it streams a sheet's values, by addresses like B2 and A2:A4."""

    uncalculated: list[str]
    merged: list[str]


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return StoredDate(value.isoformat().removesuffix("T00:00:00"))
    return "" if value is None else str(value).strip()


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and cells outside it would be left out.
    sheet.reset_dimensions()
    count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if line > _SHEET_ROWS:
            raise InputError(f"{name} is damaged: a sheet cannot have more than {_SHEET_ROWS:,} rows")
        if not values:
            continue
        check_size(name, cells=(count := count + len(values)))
        if values.count(None) < len(values) and any(cells := [_cell(value) for value in values]):
            yield Row(line, cells)


def _marks(sheet: Any, awaits_calculation: bool) -> _Marks:
    with sheet._get_source() as source:
        content = source.read()
    marks = _Marks([], [])
    if not re.search(rb"[<:](?:f[ >/]|mergeCell )", content):
        return marks
    zeros, has_results = [], False
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            marks.merged.append(element.attrib["ref"])
        elif tag == "row":
            element.clear()
        elif tag == "c" and element.find("{*}f") is not None and "r" in element.attrib:
            result = element.findtext("{*}v")
            if result == "0":
                zeros.append(element.attrib["r"])
            elif result or (result is not None and element.get("t") == "str"):
                has_results = True
            else:
                marks.uncalculated.append(element.attrib["r"])
    # Some writers store 0 for every formula, and ask the spreadsheet program to calculate them on opening.
    if awaits_calculation and not has_results:
        marks.uncalculated.extend(zeros)
    return marks


def _has_values(cells: list[str]) -> bool:
    return any(is_number(cell) or looks_like_date(cell) for cell in cells)


def _marked(rows: Iterator[Row], marks: _Marks, name: str) -> list[Row]:
    """The rows with their uncalculated formulas, and with each merged label on every row that it covers."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    lines = dict(rows)
    added = 0

    def put(line: int, column: int, cell: str) -> None:
        nonlocal added
        cells = lines.setdefault(line, [])
        check_size(name, cells=(added := added + max(column - len(cells), 1)))
        cells.extend([""] * (column - len(cells)))
        cells[column - 1] = cell

    for address in marks.uncalculated:
        line, column = coordinate_to_tuple(address)
        put(line, column, Uncalculated(address))
    filled = sorted(lines)
    used = (
        {at + 1 for cells in lines.values() for at, cell in enumerate(cells) if cell} if marks.merged else ()
    )
    for area in marks.merged:
        column, top, right, bottom = range_boundaries(area)
        first = lines.get(top, [])
        below = filled[bisect.bisect(filled, top) : bisect.bisect(filled, bottom)]
        # The merged cells of titles and headers stay as they are.
        if column <= len(first) and any(_has_values(lines[line]) for line in [top, *below]):
            cell = first[column - 1]
            for line in below:
                put(line, column, MergedNumber(cell) if type(cell) is StoredNumber else cell)
            # A count for several groups together is not that of the first.
            if type(cell) is StoredNumber and any(first[: column - 1]):
                for beside in filter(used.__contains__, range(column + 1, right + 1)):
                    put(top, beside, MergedNumber(cell))
    return [Row(line, lines[line]) for line in filled]


def _holds_table(sheet: Any, name: str, test: Callable[[str], bool]) -> bool:
    rows = itertools.islice(_rows(sheet, name), 100)
    return any(test(cell) for row in rows for cell in row.cells)


def _chosen(book: Any, name: str, sheet: object) -> Any:
    """Sheets are numbered as their tabs are, charts among them."""
    titles, sheets = book.sheetnames, book.worksheets
    if sheet is None:
        # A line list may have dates and no number.
        for test in (is_number, looks_like_date):
            filled = list(itertools.islice((each for each in sheets if _holds_table(each, name, test)), 2))
            if len(filled) > 1:
                raise InputError(
                    f"{name} has several sheets with numbers; choose one with sheet: {listing(titles)}"
                )
            if filled:
                return filled[0]
        return sheets[0]
    if isinstance(sheet, int) and sheet > len(titles) and str(sheet) in titles:
        sheet = str(sheet)
    if not isinstance(sheet, str):
        title = titles[as_integer(sheet, f"{name}: sheet", low=1, high=len(titles)) - 1]
    elif (title := next((title for title in titles if folded(title) == folded(sheet)), None)) is None:
        raise unknown_name("sheet", sheet, titles, where=name)
    if book[title] not in sheets:
        raise InputError(
            f"{name}: the sheet {title!r} is a chart; "
            f"choose one with cells: {listing(each.title for each in sheets)}"
        )
    return book[title]


def _description(content: bytes, name: str) -> bytes:
    """The part of a workbook that lists its sheets and settings. Other archives are refused by name."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.FILE_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {limits.FILE_BYTES >> 20} MiB")
        entries = archive.namelist()
        description = archive.read(_WORKBOOK) if _WORKBOOK in entries else b""
    if "mimetype" in entries or "xl/workbook.bin" in entries:
        raise InputError(f"{name} is an OpenDocument or binary workbook; save the table as CSV or .xlsx")
    if "[Content_Types].xml" not in entries:
        raise InputError(f"{name} is a zip archive of {listing(entries, 5)}; unpack it first")
    if _STRICT_NAMESPACE in description:
        raise InputError(f'{name} is in the format "Strict Open XML"; save it as an ordinary .xlsx workbook')
    return description


def read_sheet(content: bytes, name: str, sheet: str | int | None) -> Grid:
    """The sheet with that name or number, counted from 1, or else the only one with numbers."""
    try:
        awaits_calculation = re.search(rb'fullCalcOnLoad="(?:1|true)"', _description(content, name))
        openpyxl = optional_import("openpyxl", purpose="Reading an Excel file")
        with warnings.catch_warnings():
            # Its warnings are about styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            chosen = _chosen(book, name, sheet)
            rows = _marked(_rows(chosen, name), _marks(chosen, bool(awaits_calculation)), name)
            return Grid(f"{name}, sheet {chosen.title!r}", rows, None, book.epoch.date())
    except EpifluxError:
        raise
    # A damaged archive surfaces as almost any error, from zipfile, zlib, the XML parser or openpyxl.
    except Exception as error:
        raise InputError(f"{name} cannot be read as an .xlsx workbook: {str(error)[:200]}") from None
