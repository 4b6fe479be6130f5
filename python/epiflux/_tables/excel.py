"""The cells of one sheet of an Excel workbook."""

from __future__ import annotations

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from epiflux import _limits
from epiflux._checks import as_integer, listing, unknown_name
from epiflux._errors import EpifluxError, InputError, optional_import
from epiflux._tables.ages import folded
from epiflux._tables.grid import Grid, Row, check_size
from epiflux._tables.numbers import StoredNumber, is_number

_SHEET_ROWS = 2**20


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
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


def _holds_table(sheet: Any, name: str) -> bool:
    rows = itertools.islice(_rows(sheet, name), 100)
    return any(is_number(cell) for row in rows for cell in row.cells)


def _chosen(sheets: list[Any], name: str, sheet: object) -> Any:
    titles = [candidate.title for candidate in sheets]
    if isinstance(sheet, str):
        for candidate in sheets:
            if folded(candidate.title) == folded(sheet):
                return candidate
        raise unknown_name("sheet", sheet, titles, where=name)
    if sheet is not None:
        return sheets[as_integer(sheet, f"{name}: sheet", low=1, high=len(sheets)) - 1]
    filled = list(itertools.islice((candidate for candidate in sheets if _holds_table(candidate, name)), 2))
    if len(filled) > 1:
        raise InputError(f"{name} has several sheets with numbers; choose one with sheet: {listing(titles)}")
    return (filled or sheets)[0]


def read_sheet(content: bytes, name: str, sheet: str | int | None) -> Grid:
    """The sheet with that name or number, counted from 1, or else the only one with numbers."""
    openpyxl = optional_import("openpyxl", purpose="Reading an Excel file")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _limits.FILE_BYTES:
                raise InputError(f"{name} unpacks to more than the limit of {_limits.FILE_BYTES >> 20} MiB")
        with warnings.catch_warnings():
            # Its warnings are about styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            chosen = _chosen(book.worksheets, name, sheet)
            return Grid(f"{name}, sheet {chosen.title!r}", list(_rows(chosen, name)), None)
    except EpifluxError:
        raise
    # A damaged archive surfaces as almost any error, from zipfile, zlib, the XML parser or openpyxl.
    except Exception as error:
        raise InputError(f"{name} cannot be read as an .xlsx workbook: {str(error)[:200]}") from None
