"""Rows of cells, as text files and workbooks give them, and their limits of size."""

from __future__ import annotations

import datetime
from typing import NamedTuple

from epiflux._base import limits
from epiflux._base.errors import InputError


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """The rows that are not empty. `delimiter` is None for a spreadsheet."""

    name: str
    rows: list[Row]
    delimiter: str | None
    #: The day from which a spreadsheet counts its dates.
    epoch: datetime.date = datetime.date(1899, 12, 30)


def check_size(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is past a limit."""
    for count, limit, kind in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (cells, limits.CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name} has more than {limit:,} {kind}, which is the limit for a table")
