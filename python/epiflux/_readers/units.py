"""What a table says about the unit of its ages, which must be years."""

from __future__ import annotations

import re
from collections.abc import Sequence

from epiflux._base.checks import listing, show
from epiflux._base.errors import InputError
from epiflux._labels.ages import folded, is_unknown, parse_bands
from epiflux._readers.header import key
from epiflux._readers.numbers import is_missing, is_number
from epiflux._readers.table import Table

_YEARS = r"years?|yrs?|jahre?n?|ans|années?|años?|anos?|anni"
_SHORTER = (
    r"months?|mths?|mos|monate?n?|mois|meses|mesi|weeks?|wks?|wochen?|days?|tagen?|jours|d[ií]as|hours?"
)
_IN_YEARS, _IN_SHORTER = rf"{_YEARS}|[yja]", rf"{_SHORTER}|mon?|[mwdh]"


def _names(heading: str, units: str) -> bool:
    """Whether one of a heading's words is such a unit, also in ageMonths and agemonths."""
    words = re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    return any(re.fullmatch(rf"(?:age(?:in)?)?(?:{units})", word) for word in words)


def _shorter_units(table: Table, at: int, ages: int) -> list[str]:
    """The units other than years in a column, if it holds those of the ages."""
    name = key(table.names[at])
    is_theirs = name.startswith(("age", key(table.names[ages])))
    if not is_theirs and at - 1 not in (-1, ages) and at + 1 != ages and table.holds_numbers(at - 1):
        # It follows another number, such as the length of a stay.
        return []
    is_stated = is_theirs and "unit" in name
    if not is_stated and not table.holds(at, lambda cell: _names(cell, f"{_IN_YEARS}|{_IN_SHORTER}")):
        return []
    cells = [cell for cell in dict.fromkeys(table.cells[at]) if not is_missing(cell) and not is_unknown(cell)]
    # Letters alone may be sexes or wards.
    is_certain = is_theirs or "unit" in name or any(_names(cell, f"y|{_YEARS}|{_SHORTER}") for cell in cells)
    return sorted(cell for cell in cells if is_certain and not _names(cell, _IN_YEARS))


def check_years(table: Table, column: int, groups: Sequence[str] | None, *, by_row: bool = False) -> None:
    """Refuse to sort ages in months into groups of years. With `by_row`, another column may hold the unit."""
    heading = table.names[column]
    if len(groups or ()) < 2 or not parse_bands(groups or ()) or _names(heading, _YEARS):
        return
    remedy = "give group a column of ages in years, with a heading like age_years"
    if _names(heading, f"{_SHORTER}|mo") and not set(table.labels(column)) <= set(groups or ()):
        raise InputError(f"{table.name}: the ages under {show(heading)} are not in years; {remedy}")
    for at in table.others([column]) if by_row and table.holds(column, is_number) else ():
        if units := _shorter_units(table, at, column):
            raise InputError(
                f"{table.name} has ages in {listing(units, 3)}, "
                f"by the column {show(table.names[at])}; {remedy}"
            )
