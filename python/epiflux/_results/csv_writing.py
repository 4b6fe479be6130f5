"""Labelled arrays as CSV: exact numbers, and labels that a spreadsheet does not run."""

from __future__ import annotations

import datetime
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TextIO

import numpy as np
from pydantic_core import to_json

from epiflux._base.checks import Array
from epiflux._base.dates import days_of
from epiflux._base.files import PathLike, write_text

#: Ends the headings of incidence, which could otherwise be read back as totals.
INCIDENCE_MARK = " (incidence)"

# Apostrophes that the label itself starts with are guarded too, so that reading strips only ours.
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|[\t\r]")
# Semicolons and tabs separate cells in some spreadsheets, whatever the file uses.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_VALUES_AT_ONCE = 50_000


class Axis(NamedTuple):
    """The leading cells that one axis of an array gives to each row, as CSV text."""

    heading: str
    cells: Sequence[str]


def label_cell(label: str) -> str:
    """Text as one cell, with a leading apostrophe if a spreadsheet would take it for a formula."""
    text = f"'{label}" if _FORMULA.match(label) else label
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unguarded(cell: str) -> str:
    """A label without the apostrophe that `label_cell` gave it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def label_axis(heading: str, labels: Iterable[str]) -> Axis:
    return Axis(label_cell(heading), [label_cell(label) for label in labels])


def number_axis(heading: str, numbers: Iterable[float]) -> Axis:
    return Axis(label_cell(heading), [repr(float(number)).removesuffix(".0") for number in numbers])


def time_axis(times: Array, start_date: datetime.date | None) -> Axis:
    """The column `time`, and `date` if there is a start date."""
    axis = number_axis("time", times.tolist())
    if start_date is None:
        return axis
    dates = np.datetime_as_string(days_of(times, start_date)).tolist()
    return Axis("time,date", [f"{time},{date}" for time, date in zip(axis.cells, dates, strict=True)])


def _blocks(values: Array) -> Iterator[Array]:
    """The rows in order, a few at a time, so that a strided array is never copied whole."""
    size = math.prod(values.shape[1:])
    if size > _VALUES_AT_ONCE and values.ndim > 2:
        for part in values:
            yield from _blocks(part)
    elif size:
        step = max(1, _VALUES_AT_ONCE // size)
        for first in range(0, len(values), step):
            yield values[first : first + step].reshape(-1, values.shape[-1])


def write_table(file: PathLike | TextIO, axes: Sequence[Axis], columns: Sequence[str], values: Array) -> None:
    """Write an array of shape (*axes, columns), the last of the axes changing fastest. NaN is left empty."""
    assert values.shape == (*(len(axis.cells) for axis in axes), len(columns))
    labels = map(",".join, itertools.product(*(axis.cells for axis in axes)))
    with write_text(file) as output:
        output.write(",".join([*(axis.heading for axis in axes), *map(label_cell, columns)]) + "\n")
        for block in _blocks(values):
            # The shortest digits that read back exactly, as repr gives, but several times faster.
            rows = to_json(block.tolist()).decode()[2:-2].replace("NaN", "").split("],[")
            output.write("".join([f"{label},{row}\n" for row, label in zip(rows, labels, strict=False)]))
