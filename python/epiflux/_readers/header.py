"""Finding the header and the body among a file's titles, units and footnotes."""

from __future__ import annotations

import collections
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from epiflux._base import limits
from epiflux._base.checks import show
from epiflux._base.errors import InputError
from epiflux._labels.ages import folded, is_total, is_unknown, parse_band
from epiflux._readers.cells import Grid, Row, check_size
from epiflux._readers.days import looks_like_date
from epiflux._readers.numbers import is_missing, is_number
from epiflux._readers.weeks import parse_week

TIME_NAMES = {"date", "dates", "datum", "dato", "fecha", "data", "time", "t", "day", "days", "tag"}
GROUP_NAMES = {
    "group", "groups", "groupname", "age", "ages", "agegroup", "agegroups", "agegrp", "ageband", "ageclass",
    "alter", "altersgruppe", "loweragelimit",
}  # fmt: skip
_HEADINGS = TIME_NAMES | GROUP_NAMES | {"area", "country", "location", "name", "person", "region"}
# What stands where a number should: an error of a spreadsheet, an overflow, an estimate.
_FAILED = re.compile(
    r"#[A-Z/0]+[!?]|##+|[+-]?inf(?:inity)?|(?:about|approx\.?|ca\.?|circa) [\d.,]+", re.IGNORECASE
)
_BEGINS_AS_NUMBER = re.compile(r"[-+−<>~(]?[.,]?\d")
_PREAMBLE_ROWS = 100
# A row is judged by this many of its first cells.
_JUDGED = 40


class Layout(NamedTuple):
    """The header, if there is one, its further rows, and the rows of the body, all of one width."""

    header: list[str] | None
    further: list[list[str]]
    body: list[Row]


def key(name: str) -> str:
    """A column's name without case, spacing or punctuation between its words."""
    return re.sub(r"[\s_.\-]", "", folded(name))


def looks_like_time(cell: str) -> bool:
    """Whether a cell has the shape of a date, or of a year with a week."""
    return looks_like_date(cell) or parse_week(cell) is not None


def _are_times(cells: Sequence[str]) -> bool:
    """Whether dates or weeks run along a row. Written like 202105, they must follow each other."""
    numbers = [cell.removesuffix(".0") for cell in cells if is_number(cell)]
    if not numbers:
        return len(set(filter(looks_like_time, cells))) > 1
    if len(numbers) < 3 or not all(cell.isdecimal() and looks_like_time(cell) for cell in numbers):
        return False
    steps = [abs(int(later) - int(cell)) for cell, later in itertools.pairwise(numbers)]
    return 2 * sum(step in (1, 7) for step in steps) >= len(steps)


def _kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    if is_number(cell):
        return "number"
    return "age" if parse_band(cell) else "date" if looks_like_time(cell) else "text"


def _extent(cells: Sequence[str]) -> int:
    if cells[-1]:
        return len(cells)
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _column_kinds(rows: Sequence[Row]) -> list[str]:
    """What the first columns mostly hold, judged by the later rows, where no title is."""
    top = [row.cells[:_JUDGED] for row in rows[:300]]
    # A line list may have dates and no number.
    sample = [cells for cells in top if any(map(is_number, cells))]
    sample = sample or [cells for cells in top if any(map(looks_like_time, cells))]
    sample = sample[len(sample) // 2 :][:30]
    kinds = []
    for position in range(max(map(len, sample), default=0)):
        cells = [row[position] for row in sample if position < len(row) and not is_total(row[position])]
        counts = collections.Counter(kind for cell in cells if (kind := _kind(cell)) != "missing")
        kinds.append(max(counts, key=lambda kind: (counts[kind], kind != "text"), default="missing"))
    return kinds


def _stands_for_number(cell: str) -> bool:
    is_withheld = len(cell) > 1 and is_missing(cell)
    return is_withheld or bool(_BEGINS_AS_NUMBER.match(cell) or _FAILED.fullmatch(cell))


def _are_years(cells: Sequence[str]) -> bool:
    if not all(re.fullmatch("(?:19|20|21)[0-9]{2}", cell) for cell in cells):
        return False
    return {int(later) - int(year) for year, later in itertools.pairwise(cells)} in ({1}, {5}, {10}, {-1})


def _are_headings(cells: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether numbers name columns: as rising ages or years, or by repeating the labels of the rows."""
    labels = [cell for cell in cells if cell and not is_total(cell)]
    if not all(map(is_number, labels)):
        return True
    if len(labels) > 1 and set(labels) <= {row.cells[0] for row in rows[: limits.COLUMNS + _PREAMBLE_ROWS]}:
        return True
    if not all(re.fullmatch(r"[0-9]{1,3}(?:\.0)?", cell) for cell in labels):
        return _are_years(labels)
    ages = [float(cell) for cell in labels]
    return ages == sorted(set(ages)) and min(ages, default=0) <= 1 and max(ages, default=0) <= 150


def _is_data(cells: Sequence[str], kinds: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether a row belongs to the body. One with a bad cell must, so that it is refused and not skipped."""
    pairs = [(cell, kind) for cell, kind in zip(cells, kinds, strict=False) if kind != "missing"]
    numeric = [cell for cell, kind in pairs if kind == "number"]
    if key(cells[0]) in TIME_NAMES | GROUP_NAMES or (kinds[0] == "text" and _are_years(numeric)):
        return False
    if _are_times(numeric):
        return False
    # A header without a corner has slipped to the left, so that it seems to begin with a row's label.
    begins_with_ages = len(cells) > 1 and all(_kind(cell) == "age" for cell in cells[:3])
    if begins_with_ages and kinds[1:3] == ["number"] * 2 and not cells[1].startswith("<"):
        return False
    if any(kind in ("date", "age") and _kind(cell) == kind for cell, kind in pairs):
        return True
    if not any(map(_stands_for_number, numeric)):
        return False
    first, first_kind = pairs[0]
    if key(first) in _HEADINGS:
        return False
    if len(pairs) == 1 and sum(kind != "missing" for kind in kinds) > 1:
        return is_number(first)
    if is_total(first) or is_unknown(first):
        # Above numbers and beside ages, it heads a column.
        return first_kind != "number" or all(_kind(cell) != "age" for cell in numeric)
    if not first or (first_kind != "text" and _kind(first) == "text" and not _stands_for_number(first)):
        # Either the corner of a header or a bad cell. A title has few cells, or a word among them.
        rest = [cell for cell, kind in pairs[1:] if kind == "number"]
        if first and (first_kind != "number" or len(rest) < 2):
            return False
        return bool(rest) and all(rest) and not _are_headings(rest, rows)
    return all(
        kind == "text"
        or is_missing(cell)
        or (_stands_for_number(cell) and (position == 0 or _kind(cell) not in ("age", "date")))
        or (position == 0 and _kind(cell) == "age")
        for position, (cell, kind) in enumerate(pairs)
    )


def _names_columns(cells: Sequence[str]) -> bool:
    return any(key(cell) in _HEADINGS for cell in cells[:_JUDGED])


def _is_blank_unit(cell: str) -> bool:
    return is_missing(cell) or (cell[0] + cell[-1] in ("()", "[]") and not parse_band(cell))


def _header_position(above: Sequence[Row], width: int, has_words: bool) -> int | None:
    """Which of the rows above the first row of data names the columns."""

    def merit(position: int) -> tuple[bool, bool, bool, int, bool]:
        cells = above[position].cells
        filled = sum(map(bool, cells))
        return (
            _names_columns(cells) and width - 1 <= filled <= width,
            not all(map(_is_blank_unit, cells)),
            not any(cell and is_missing(cell) for cell in cells),
            -abs(filled - width),
            not any(map(is_number, cells)),
        )

    def is_wide_enough(cells: Sequence[str]) -> bool:
        filled = sum(not is_missing(cell) for cell in cells)
        return filled > 1 or (filled == 1 and (width == 1 or (width == 2 and not cells[0])))

    candidates = [at for at, row in enumerate(above) if is_wide_enough(row.cells)]
    best = max(reversed(candidates), key=merit, default=None)
    # Where labels are words, a first row with a bad number looks like a header too.
    while (
        has_words and best and above[best - 1].line + 1 == above[best].line and merit(best - 1) == merit(best)
    ):
        best -= 1
    return best


def _is_spoilt(cells: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether what seems to be the header of nothing but numbers is their first row, with a bad cell."""
    numbers = [cell for cell in cells if is_number(cell)]
    has_years = _are_years(numbers) or re.fullmatch("20[0-9]{2}", "".join(numbers))
    if not numbers or has_years or _names_columns(cells):
        return False
    if is_number(cells[0]) and not all(not cell or parse_band(cell) or is_total(cell) for cell in cells):
        return True
    return not _are_headings(numbers, rows)


def _is_sentence(cells: Sequence[str]) -> bool:
    """Whether spaces have cut prose into cells."""
    return len(cells) > 2 and all(_kind(cell) == "text" for cell in cells[:3]) and not is_number(cells[-1])


def _is_footnote(grid: Grid, row: Row, previous: Row, kinds: Sequence[str]) -> bool:
    filled = [cell for cell in row.cells if cell]
    if re.fullmatch(r"(?:sources?|notes?|quelle|stand)\s*:.*", filled[0], re.IGNORECASE):
        return True
    if filled[0].startswith("*") and not is_number(filled[-1]):
        return True
    if grid.delimiter == " ":
        return _is_sentence(filled)
    if len(filled) > 1 or _kind(filled[0]) != "text" or _stands_for_number(filled[0]):
        return False
    # A short text straight below other labels is a label whose value is missing.
    is_label = kinds[0] == "text" and len(filled[0].split()) < 4 and not is_total(filled[0])
    return not (is_label and row.line == previous.line + 1 and any(previous.cells[1:]))


def _is_units(cells: Sequence[str], kinds: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a row under the header only explains it. Anything else is data, good or bad."""
    pairs = list(zip(cells, kinds, strict=False))
    if any(map(is_number, cells)) or any(kind == "text" and not _is_blank_unit(cell) for cell, kind in pairs):
        return False
    # Among numbers alone, a row of dashes is a row without values.
    labelled = _names_columns(header) or bool(set(kinds) - {"number", "missing"})
    return labelled or not all(map(is_missing, cells))


def _aligned(grid: Grid, header: list[str] | None, body: list[Row]) -> list[str] | None:
    """The header, once every row is known to have its width."""
    widths = collections.Counter(_extent(row.cells) for row in body)
    if header is None:
        width = max(widths) if grid.delimiter is None else widths.most_common(1)[0][0]
    else:
        width = _extent(header)
        firsts = [row.cells[0] for row in body]
        # R leaves out the heading of its row names. Between commas, a cell more may be a cut number.
        numbered = firsts == [str(count + 1) for count in range(len(body))]
        worded = grid.delimiter == " " and not all(map(is_number, firsts))
        named = numbered or worded or sorted(firsts) == sorted(header[:width])
        if named and set(widths) == {width + 1} and header[0] and len(header) == width:
            header, width = ["", *header], width + 1
        elif grid.delimiter == " " and width < min(widths) and not _names_columns(header):
            # Too few words to name the columns: a title.
            return _aligned(grid, None, body)
        elif grid.delimiter is None:
            width = max(width, *widths)
        else:
            width = max(width, min(len(header), max(widths)))
    check_size(grid.name, cells=width * len(body))
    for row in body:
        if len(row.cells) == width:
            continue
        if _extent(row.cells) > width or (len(row.cells) < width and grid.delimiter is not None):
            raise InputError(
                f"{grid.name}, line {row.line} has {len(row.cells)} cells, {show(row.cells)}, where "
                f"{'the header has' if header else 'other lines have'} {width}; "
                f"they were separated at {grid.delimiter!r} (give delimiter if that is wrong)"
            )
        row.cells[width:] = []
        row.cells.extend([""] * (width - len(row.cells)))
    return None if header is None else (header + [""] * width)[:width]


def _body_start(rows: Sequence[Row], kinds: Sequence[str], width: int) -> int | None:
    top = rows[:_PREAMBLE_ROWS]
    # A lone date or number above a header is a title.
    heading = next((at for at, row in enumerate(top) if width > 1 and any(row.cells[1:])), 0)
    first = heading if _names_columns(top[heading].cells) else 0
    return next((at for at in range(first, len(top)) if _is_data(top[at].cells, kinds, rows)), None)


def split_header(grid: Grid) -> Layout:
    """Tell the header and the body from each other, and from titles and footnotes."""
    rows = list(grid.rows)
    no_table = InputError(f"{grid.name} has no rows of numbers; it must hold a table")
    if not (kinds := _column_kinds(rows)):
        raise no_table
    width = sum(kind != "missing" for kind in kinds)
    if (start := _body_start(rows, kinds, width)) is None:
        if len(rows) < 2:
            raise no_table
        start = 1
    while width > 1 and len(rows) > start + 1 and _is_footnote(grid, rows[-1], rows[-2], kinds):
        rows.pop()
    if len(kinds) == _JUDGED:
        width = sum(map(bool, rows[start].cells))
    timed = [at for at in range(start) if "date" not in kinds and _are_times(rows[at].cells)]
    position = timed[-1] if timed else _header_position(rows[:start], width, "text" in kinds)
    is_bare = set(kinds) == {"number"} and not timed
    if position is not None and is_bare and _is_spoilt(rows[position].cells, rows):
        start, position = position, _header_position(rows[:position], width, False)
    if position is None:
        body = [row for row in rows[:start] if all(map(is_missing, row.cells))] + rows[start:]
        return Layout(_aligned(grid, None, body), [], body)
    header: list[str] = rows[position].cells
    further = [row.cells for row in rows[max(position - 1, 0) : start] if row.cells is not header]
    further = [cells for cells in further if any(cells[1:])]
    between = [row for row in rows[position + 1 : start] if not _is_units(row.cells, kinds, header)]
    # Files that were joined repeat their header.
    body = [row for row in between + rows[start:] if row.cells != header or all(map(is_number, header))]
    if not body:
        raise no_table
    is_title = grid.delimiter == " " and len(header) > width and _is_sentence(header)
    if timed and further:
        # The columns of labels are often named in the row above the times.
        header = [name or above for name, above in zip(header, further[0] + [""] * len(header), strict=False)]
    return Layout(_aligned(grid, None if is_title else header, body), further, body)
