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


def check_size(name: str, **counts: int) -> None:
    """Refuse a table whose `rows`, `columns`, `cells` or `groups` are past their limit."""
    most = {"rows": limits.ROWS, "columns": limits.COLUMNS, "cells": limits.CELLS, "groups": limits.GROUPS}
    for kind, count in counts.items():
        if count > most[kind]:
            raise InputError(f"{name} has more than {most[kind]:,} {kind}, which is the limit for a table")
