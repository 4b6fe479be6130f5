"""A year with a week, as people write it, and the day on which that week begins."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

from epiflux._base.checks import show
from epiflux._base.errors import InputError
from epiflux._labels.ages import folded

Weeks: TypeAlias = Literal["iso", "cdc"]
CALENDARS: tuple[Weeks, ...] = ("iso", "cdc")
#: Statistical offices write this number for a week that is not known.
UNKNOWN_WEEK = 99

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_WORD = r"(?:[kce]?w|wk|week|woche|se?)[-_. ]?"
_SPELLINGS = (
    re.compile(rf"{_YEAR}(?:[-/_ ]*{_WORD}|[-/_ ]+|(?=\d\d))(?P<week>\d\d?)"),
    re.compile(rf"(?:{_WORD})?(?P<week>\d\d?)[-/_, ]+{_YEAR}"),
)
# ISO 8601's own spelling, and the German one.
_ISO_CELL = re.compile(r"\d{4}-?w\d\d|.*kw.*")
_CALENDAR_IN_HEADING: dict[Weeks, str] = {"iso": r"(?<![a-z])(?:iso|kw)|woche", "cdc": r"mmwr|cdc"}


def parse_week(cell: str) -> tuple[int, int] | None:
    """The year and the week in 2021-W05, KW 5/2021, 2021-05 or 202105."""
    text = folded(cell[:40]).removesuffix(".0")
    found = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    return (int(found["year"]), int(found["week"])) if found else None


def first_day(year: int, week: int, calendar: Weeks) -> datetime.date | None:
    """The Monday of an ISO week or the Sunday of a CDC week; None if the year has no such week."""
    if calendar == "iso":
        try:
            return datetime.date.fromisocalendar(year, week, 1)
        except ValueError:
            return None
    import pandas as pd

    # CDC's weeks end on Saturday. Each belongs to the year of its Wednesday, so the first holds 4 January.
    sunday = (pd.Period(f"{year}-01-04", freq="W-SAT") + (week - 1)).start_time.date()
    return sunday if (sunday + datetime.timedelta(days=3)).year == year else None


def _stated_calendar(cells: Sequence[str], heading: str) -> Weeks | None:
    """The calendar that the file itself names, in the heading or else by its spelling."""
    named = [name for name, pattern in _CALENDAR_IN_HEADING.items() if re.search(pattern, folded(heading))]
    if named:
        return named[0] if len(named) == 1 else None
    return "iso" if all(_ISO_CELL.fullmatch(folded(cell)) for cell in cells) else None


def read_weeks(
    cells: Sequence[str], place: Callable[[int], str], *, heading: str, weeks: Weeks | None
) -> list[datetime.date]:
    """The first day of each cell's week."""

    def refusal(cell: str, reason: str) -> InputError:
        return InputError(f"{place(cells.index(cell))} is {show(str(cell))}; {reason}")

    numbers = {}
    for cell in dict.fromkeys(cells):
        if (year_and_week := parse_week(cell)) is None:
            raise refusal(
                cell,
                "it must be a year with a week, like 2021-W05 or 202105. If the year has a column of its "
                'own, name both, like time=["year", "week"]; for dates, leave out weeks',
            )
        numbers[cell] = year_and_week
    if (calendar := weeks or _stated_calendar(list(numbers), heading)) is None:
        raise refusal(
            cells[0],
            'if that is a year with a week, give weeks="iso" (from Monday, as in Europe) or weeks="cdc" '
            "(MMWR weeks, from Sunday); if it is a month, give date_format",
        )
    days = {}
    for cell, (year, week) in numbers.items():
        if (day := first_day(year, week, calendar)) is None:
            fitting = [other for other in CALENDARS if first_day(year, week, other)]
            remedy = f'if the file has the other calendar, give weeks="{fitting[0]}"' if fitting else None
            raise refusal(
                cell,
                f"{year} has no {calendar.upper()} week {week}: "
                + (remedy or "around New Year, the year must be that of the week and not of the day"),
            )
        days[cell] = day
    return [days[cell] for cell in cells]
