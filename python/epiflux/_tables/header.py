"""Finding the header and the body among a file's titles, units and footnotes."""

from __future__ import annotations

import collections
import re
from collections.abc import Sequence

from epiflux._checks import show
from epiflux._errors import InputError
from epiflux._tables.ages import folded, is_total, is_unknown, parse_band
from epiflux._tables.days import looks_like_date
from epiflux._tables.grid import Grid, Row, check_size
from epiflux._tables.numbers import is_missing, is_number

DATE_NAMES = {"date", "dates", "datum", "dato", "fecha", "data"}
TIME_NAMES = DATE_NAMES | {"time", "t", "day", "days", "tag"}
GROUP_NAMES = {
    *(
        "group",
        "groups",
        "groupname",
        "age",
        "ages",
        "agegroup",
        "agegroups",
        "agegrp",
        "ageband",
        "ageclass",
    ),
    *("alter", "altersgruppe", "loweragelimit"),
}
_PREAMBLE_ROWS = 100


def key(name: str) -> str:
    """A column's name without case, spacing or punctuation between its words."""
    return re.sub(r"[\s_.\-]", "", folded(name))


def _kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    if is_number(cell):
        return "number"
    return "age" if parse_band(cell) else "date" if looks_like_date(cell) else "text"


def _extent(cells: Sequence[str]) -> int:
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _starts_with_digit(cell: str) -> bool:
    return re.match(r"[-+−<>~(]?[.,]?\d", cell) is not None


def _column_kinds(rows: Sequence[Row]) -> list[str]:
    """What the first columns mostly hold, judged by the later rows, where no title is."""
    sample = [row.cells[:40] for row in rows[:300] if any(map(is_number, row.cells[:40]))]
    sample = sample[len(sample) // 2 :][:30]
    kinds = []
    for position in range(max(map(len, sample), default=0)):
        cells = [row[position] for row in sample if position < len(row) and not is_total(row[position])]
        counts = collections.Counter(kind for cell in cells if (kind := _kind(cell)) != "missing")
        kinds.append(max(counts, key=lambda kind: (counts[kind], kind != "text"), default="missing"))
    return kinds


def _is_data(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether a row belongs to the body. One with a bad cell must, so that it is refused and not skipped."""
    pairs = [(cell, kind) for cell, kind in zip(cells, kinds, strict=False) if kind != "missing"]
    if any(kind in ("date", "age") and _kind(cell) == kind for cell, kind in pairs):
        return True
    if not pairs or not pairs[0][0] or key(pairs[0][0]) in TIME_NAMES | GROUP_NAMES:
        return False
    if not any(kind == "number" and _starts_with_digit(cell) for cell, kind in pairs):
        return False
    if len(pairs) == 1 and sum(kind != "missing" for kind in kinds) > 1:
        return is_number(pairs[0][0])
    if is_total(pairs[0][0]) or is_unknown(pairs[0][0]):
        return True
    return all(
        kind == "text"
        or is_missing(cell)
        or (_starts_with_digit(cell) and (position == 0 or _kind(cell) not in ("age", "date")))
        or (position == 0 and _kind(cell) == "age")
        for position, (cell, kind) in enumerate(pairs)
    )


def _header_position(above: Sequence[Row], width: int) -> int | None:
    """Which of the rows above the first row of data names the columns."""

    def merit(position: int) -> tuple[bool, bool, int, bool, int]:
        cells = above[position].cells
        known = any(key(cell) in TIME_NAMES | GROUP_NAMES for cell in cells[:40])
        units = all(
            not cell or (cell[0] + cell[-1] in ("()", "[]") and not parse_band(cell)) for cell in cells
        )
        filled = sum(map(bool, cells))
        return (
            known and filled <= width,
            not units,
            -abs(filled - width),
            not any(map(is_number, cells)),
            position,
        )

    def is_wide_enough(cells: Sequence[str]) -> bool:
        filled = sum(map(bool, cells))
        return filled > 1 or width == 1 or (width == 2 and not cells[0])

    return max((at for at, row in enumerate(above) if is_wide_enough(row.cells)), key=merit, default=None)


def _is_note(cells: Sequence[str], spaced: bool) -> bool:
    """Whether a row is prose. Spaces cut a sentence into many cells."""
    filled = [cell for cell in cells if cell]
    if re.fullmatch(r"(?:sources?|notes?|quelle|stand)\s*:.*|\*+\s*\D.*", filled[0], re.IGNORECASE):
        return True
    if spaced:
        return (
            len(filled) > 2
            and all(_kind(cell) == "text" for cell in filled[:3])
            and not is_number(filled[-1])
        )
    return len(filled) == 1 and _kind(filled[0]) == "text" and not _starts_with_digit(filled[0])


def _aligned(grid: Grid, header: list[str] | None, body: list[Row]) -> list[str] | None:
    """The header, once every row is known to have its width."""
    widths = collections.Counter(_extent(row.cells) for row in body)
    if header is None:
        width = max(widths) if grid.delimiter is None else widths.most_common(1)[0][0]
    else:
        width = _extent(header)
        firsts = [row.cells[0] for row in body]
        # R leaves out the heading of its row names. Between commas, a cell more may be a cut number.
        named = firsts == header[:width] or firsts == [str(count + 1) for count in range(len(body))]
        if (
            set(widths) == {width + 1}
            and header[0]
            and len(header) == width
            and (named or grid.delimiter == " ")
        ):
            header, width = ["", *header], width + 1
        elif grid.delimiter is None:
            width = max(width, *widths)
        else:
            width = max(width, min(len(header), max(widths)))
    check_size(grid.name, cells=width * len(body))
    for row in body:
        if _extent(row.cells) > width or (len(row.cells) < width and grid.delimiter is not None):
            raise InputError(
                f"{grid.name}, line {row.line} has {len(row.cells)} cells, {show(row.cells)}, where "
                f"{'the header has' if header else 'other lines have'} {width}; "
                f"they were separated at {grid.delimiter!r} (give delimiter if that is wrong)"
            )
        row.cells[width:] = []
        row.cells.extend([""] * (width - len(row.cells)))
    return None if header is None else (header + [""] * width)[:width]


def split_header(grid: Grid) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the rows of the body, all of one width."""
    rows = list(grid.rows)
    kinds = _column_kinds(rows)
    width = sum(kind != "missing" for kind in kinds)
    start = next((at for at, row in enumerate(rows[:_PREAMBLE_ROWS]) if _is_data(row.cells, kinds)), None)
    if start is None:
        if not kinds or len(rows) < 2:
            raise InputError(f"{grid.name} has no rows of numbers; it must hold a table")
        start = 1
    while width > 1 and len(rows) > start + 1 and _is_note(rows[-1].cells, grid.delimiter == " "):
        rows.pop()
    if len(kinds) == 40:
        width = sum(map(bool, rows[start].cells))
    position = _header_position(rows[:start], width)
    header = None if position is None else rows[position].cells
    if header and grid.delimiter == " " and len(header) > width and _is_note(header, True):
        header = None
    # Below the header only a row of units is passed over; anything with a number is data, good or bad.
    between = [] if position is None else rows[position + 1 : start]
    kept = [row for row in between if any(map(is_number, row.cells))]
    body = [row for row in kept + rows[start:] if row.cells != header or _is_data(row.cells, kinds)]
    if not body:
        raise InputError(f"{grid.name} has no rows of numbers; it must hold a table")
    return _aligned(grid, header, body), body
