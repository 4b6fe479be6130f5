"""Tables with a row for each case or dose."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from epiflux._base.checks import listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import find_groups, folded, is_unknown, parse_band, parse_bands
from epiflux._readers.numbers import is_missing, is_number
from epiflux._readers.table import Table

_OLDEST = 130
# Under such a heading a number is the code of a band, or its lowest age.
_BAND_HEADING = re.compile(r"group|grp|gruppe|band|class|cat|limit")
_COUNT_NAMES = {"n", "count", "cases", "newcases", "doses", "freq", "anzahl", "anzahlfall"}


def warn_of_counts(table: Table, among: Sequence[int]) -> None:
    """A column of counts suggests that a row is not one case."""
    for at in table.named(_COUNT_NAMES, among):
        if table.holds_numbers(at) and set(table.cells[at]) != {"1"}:
            warn(
                f"{table.name}: line_list counts each row once, whatever the column {show(table.names[at])} "
                "says; if that holds counts, give value and sum_over in its place"
            )


def case_labels(table: Table, column: int, groups: Sequence[str] | None) -> list[str]:
    """Each row's label. A number is one person's age, never the start of a band, so it finds its group."""
    labels = ["unknown" if is_missing(label) else label for label in table.labels(column)]
    known = [label for label in dict.fromkeys(labels) if not is_unknown(label)]
    if groups is None:
        return labels
    if (bands := parse_bands(groups)) is None:
        found = dict(zip(known, find_groups(known, groups), strict=True))
        return [found.get(label, label) for label in labels]
    numbers = list(filter(is_number, known))
    if not numbers or _BAND_HEADING.search(folded(table.names[column])):
        return labels
    # Among single ages, the youngest and the oldest are often written <1 and 90+.
    found = {
        label: group
        for label in known
        if (ages := parse_band(label))
        for group, band in zip(groups, bands, strict=True)
        if band.low <= ages.low and ages.high <= band.high
    }

    def place(position: int) -> str:
        return table.place(column)(labels.index(numbers[position]))

    for position, age in enumerate(table.reader.read(numbers, place, signed=True, small=True, is_key=True)):
        holding = [group for group, band in zip(groups, bands, strict=True) if band.low <= age < band.high]
        if not holding or math.floor(age) > _OLDEST:
            raise InputError(
                f"{place(position)} is {numbers[position]}; it must be an age up to {_OLDEST} in one of the "
                f"groups ({listing(groups)}), or be empty if it is not known"
            )
        found[numbers[position]] = holding[0]
    return [found.get(label, label) for label in labels]
