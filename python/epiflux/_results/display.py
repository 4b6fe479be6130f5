"""A result as a short table, for a terminal or a notebook."""

from __future__ import annotations

import html
import shutil
from typing import TYPE_CHECKING

import numpy as np

from epiflux._base.printing import format_number

if TYPE_CHECKING:
    from epiflux._results.time_series import TimeSeries

_GAP = "…"
_MOST_ROWS = 12
_MOST_COLUMNS = 50
_CONTENT = {"state": "", "flows": ", as totals since the start", "incidence": ", per output interval"}


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _summary(series: TimeSeries) -> str:
    times, groups, compartments = series.values.shape
    return (
        f"TimeSeries: {_counted(times, 'time')} from {series.times[0]:g} to {series.times[-1]:g}, "
        f"{_counted(groups, 'group')}, {_counted(compartments, series._noun)}{_CONTENT[series._kind]}"
    )


def _both_ends(count: int, most: int) -> list[int | None]:
    """The first and last positions, with None for those left out."""
    return [*range(count)] if count <= most else [*range(most // 2), None, *range(count - most // 2, count)]


def _columns(series: TimeSeries) -> tuple[list[list[str]], list[list[str]]]:
    """The columns of labels and those of values, each with its heading first."""
    count = len(series.groups)
    rows = _both_ends(len(series.times) * count, _MOST_ROWS)
    times, groups = np.divmod([row for row in rows if row is not None], count)

    def column(heading: str, cells: list[str]) -> list[str]:
        if None in rows:
            cells.insert(rows.index(None), _GAP)
        return [heading, *cells]

    labels = [column("time", [f"{time:.10g}" for time in series.times[times]])]
    if series.start_date is not None:
        # Not `dates`, which refuses a year past 9999: printing must always work.
        days = np.datetime64(series.start_date) + np.floor(series.times[times]).astype("timedelta64[D]")
        labels.append(column("date", [str(day) for day in days]))
    labels.append(column("group", [series.groups[group] for group in groups]))
    return labels, [
        [_GAP] * (len(rows) + 1)
        if place is None
        else column(series.compartments[place], list(map(format_number, series.values[times, groups, place])))
        for place in _both_ends(len(series.compartments), _MOST_COLUMNS)
    ]


def _width(columns: list[list[str]]) -> int:
    return sum(max(map(len, column)) + 2 for column in columns)


def as_text(series: TimeSeries) -> str:
    """The first and last rows, and as many columns as the terminal holds."""
    labels, values = _columns(series)
    room = shutil.get_terminal_size((120, 24)).columns - _width(labels)
    shown, kept = values, len(values)
    while _width(shown) > room and kept > 2:
        kept -= 1
        shown = [*values[: (kept + 1) // 2], [_GAP] * len(values[0]), *values[-(kept // 2) :]]
    padded = [[cell.rjust(_width([column]) - 2) for cell in column] for column in labels + shown]
    return "\n".join([_summary(series), *("  ".join(row) for row in zip(*padded, strict=True))])


def as_html(series: TimeSeries) -> str:
    """The first and last rows. The classes keep a notebook from reading `$…$` in a label as mathematics."""
    labels, values = _columns(series)
    head, *body = zip(*labels, *values, strict=True)

    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{_summary(series)}</p><table>'
        f"<thead>{row('th', head)}</thead><tbody>{''.join(row('td', cells) for cells in body)}</tbody>"
        "</table></div>"
    )
