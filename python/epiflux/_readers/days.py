"""Dates as people and spreadsheets write them."""

from __future__ import annotations

import datetime
import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeAlias

from epiflux._base.checks import show
from epiflux._base.errors import InputError, warn

_CLOCK = re.compile(
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
MONTH = (
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|märz?|apr(?:il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(?:ust)?"
    r"|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
# Before two short numbers only a month makes a date: "age 25-49" and "men 10-14" are none.
_SHAPE = re.compile(
    rf"{MONTH}-\d\d?-\d\d|[a-z]{{3,9}}-\d\d?-\d{{4}}"
    r"|\d{1,4}-(?:\d{1,2}|[a-z]{3,9})-\d{1,4}|\d{4}-?w\d\d"
    r"|(?:19|20)\d\d[01]\d[0-3]\d|\d{1,2}[a-z]{3}\d{4}"
)
_CERTAIN = ("%Y-%m-%d", "%Y-%b-%d", "%d%b%Y", *(
    f"{order}-{year}" for order in ("%d-%b", "%d-%B", "%b-%d", "%B-%d") for year in ("%Y", "%y")
))  # fmt: skip
_DAY_FIRST = ("%d-%m-%Y", "%d-%m-%y")
_MONTH_FIRST = ("%m-%d-%Y", "%m-%d-%y")

# Two digits mean 1969 to 2068, but surveillance from the 1950s is likelier than from the 2050s.
_FAR_AHEAD = 2050

#: The date of each different cell, under one way to read them.
_Reading: TypeAlias = dict[str, datetime.date]


class StoredDate(str):
    """A spreadsheet's date cell, written year first whatever form the file's other dates have."""


def _plain(cell: str) -> str:
    """A date without its weekday and time of day, with dashes between its parts."""
    text = _CLOCK.sub("", _WEEKDAY.sub("", unicodedata.normalize("NFKC", cell[:80]).casefold()))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text).replace("sept ", "sep ")
    return re.sub(r"[-/., 年月日]+", "-", text).rstrip("-")


def looks_like_date(cell: str) -> bool:
    """Whether a cell has the shape of a date, valid or not."""
    text = _plain(cell)
    # 1.234.567 and "0 to 4" have three parts too.
    return bool(_SHAPE.fullmatch(text)) and not re.search(r"(?<!\d)\d{3}$|-(?:bis|under|unter)-", text)


def _parsed(text: str, formats: Sequence[str]) -> datetime.date | None:
    for pattern in formats:
        try:
            return datetime.datetime.strptime(text, pattern).date()
        except (ValueError, re.error):
            continue
    return None


def _date(cell: str, formats: Sequence[str]) -> datetime.date | None:
    text = _plain(cell)
    try:
        return datetime.date.fromisoformat(text.upper())
    except ValueError:
        return _parsed(text, (*formats, *_CERTAIN))


def _formatted(cell: str, date_format: str) -> datetime.date | None:
    return _date(cell, ()) if isinstance(cell, StoredDate) else _parsed(cell, [date_format])


def _reading(cells: Sequence[str], parse: Callable[[str], datetime.date | None]) -> _Reading:
    """The date of each cell, up to the first that has none."""
    dates = {}
    for cell in cells:
        if (date := parse(cell)) is None:
            break
        dates[cell] = date
    return dates


def read_dates(
    cells: Sequence[str], place: Callable[[int], str], *, day_first: bool | None, date_format: str | None
) -> list[datetime.date]:
    """The calendar day of each cell. The column as a whole settles which way round 03/04/2021 is."""

    def place_of(cell: str) -> str:
        return place(cells.index(cell))

    distinct = list(dict.fromkeys(cells))
    if date_format is not None:
        readings = [_reading(distinct, lambda cell: _formatted(cell, date_format))]
    else:
        order = _MONTH_FIRST if day_first is False else _DAY_FIRST
        readings = [_reading(distinct, lambda cell: _date(cell, order))]
        # Nobody writes the month first with points.
        if day_first is None and not all(re.match(r"\d+\. ?\d+\.", cell) for cell in distinct):
            readings.append(_reading(distinct, lambda cell: _date(cell, _MONTH_FIRST)))
    best = max(readings, key=len)
    if len(best) < len(distinct):
        cell = distinct[len(best)]
        usual = "like the others, or like 2021-03-01 (else give date_format)"
        allowed = f"as {date_format}" if date_format else usual
        raise InputError(f"{place_of(cell)} is {show(str(cell))}; it must be a date written {allowed}")
    if date_format is None and day_first is None:
        _refuse_doubt(best, readings, place_of)
    _check_swapped(best, place_of)
    for cell, date in best.items():
        if date.year >= _FAR_AHEAD and str(date.year) not in _plain(cell):
            warn(
                f"{place_of(cell)} is {show(str(cell))}, which is read as {date}; "
                "if it lies in another century, write the year in full"
            )
            break
    return [best[cell] for cell in cells]


def _check_swapped(dates: _Reading, place_of: Callable[[str], str]) -> None:
    """A spreadsheet that expects the other order turns 11/03 into 3 November, and leaves 13/03 as text."""
    converted = {cell: date for cell, date in dates.items() if re.match(r"\d{4}-", cell)}
    texts = [cell for cell in dates if cell not in converted]
    if not converted or any(date.day > 12 for date in converted.values()):
        return
    if not all(dates[cell].day > 12 and re.match(r"\d\d?[-/.]\d\d?[-/.]", cell) for cell in texts):
        return
    swapped = dates | {cell: date.replace(month=date.day, day=date.month) for cell, date in converted.items()}

    def distance(reading: _Reading) -> int:
        return sum(abs((later - date).days) for date, later in itertools.pairwise(reading.values()))

    if (cell := next((cell for cell in dates if swapped[cell] != dates[cell]), None)) is None:
        return
    # Up to the 12th no text is left to show it. Monthly reports are usually dated on the 1st.
    if not texts and len(dates) > 2 and distance(swapped) == len(dates) - 1 and dates[cell].day > 1:
        warn(
            f"{place_of(cell)} is {dates[cell]}, and the dates lie a month apart; if a spreadsheet "
            f"has swapped the day and month of {swapped[cell]}, read the original file"
        )
    # Beside texts, the dates are trusted only if they follow each other far more closely as they stand.
    if texts and distance(swapped) < 2 * distance(dates):
        raise InputError(
            f"{place_of(cell)} is the date {dates[cell]}, among texts like {show(texts[0])}: a "
            f"spreadsheet has probably swapped the day and month of {swapped[cell]}. Read the original file, "
            "or write all dates like 2021-03-01"
        )


def _refuse_doubt(best: _Reading, readings: list[_Reading], place_of: Callable[[str], str]) -> None:
    def span(reading: _Reading) -> datetime.timedelta:
        return max(reading.values()) - min(reading.values())

    rivals = [(reading, "day_first=true or day_first=false") for reading in readings]
    # 21/03/04 may begin with its year: suspect that when it brings the dates closer together.
    year_first = _reading(list(best), lambda cell: _parsed(_plain(cell), ["%y-%m-%d"]))
    if year_first and span(year_first) < span(best):
        rivals.append((year_first, 'date_format, like "%y/%m/%d"'))
    for rival, option in rivals:
        if len(rival) == len(best) and rival != best:
            cell = next(cell for cell in best if best[cell] != rival[cell])
            raise InputError(
                f"{place_of(cell)} is {show(cell)}, which is ambiguous: "
                f"{best[cell]} or {rival[cell]}; give {option}"
            )
