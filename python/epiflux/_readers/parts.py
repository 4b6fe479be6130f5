"""The one rule for sums: numbers are added only when they are known to be parts of one whole.

That is known of ages that do not overlap, of columns that add up to the table's own total, and of what the
user names: the columns under `value` or `columns`, and the labels in the column of `group` or `sum_over`.
Even then the numbers may speak against it, which earns a warning.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from epiflux._base.checks import Array, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import counted, find_groups, folded, is_everybody, is_total, is_unknown, parse_band
from epiflux._readers.header import looks_like_time
from epiflux._readers.numbers import is_number
from epiflux._readers.regroup import shares, without_totals
from epiflux._readers.table import Table

# Totals often include a few people whose age or region is not known.
SHORTFALL = 0.05
# How nearly a label must equal the sum of the others to be suspected: at one time, or at each of many.
_MATCH_ONCE, _MATCH_ALWAYS, _MANY_TIMES = 0.001, 0.005, 6
# A list of places may hold the world, its continents, their countries and groups of those.
_MOST_LEVELS = 4
# Fewer headings 0, 1, 2, … number their columns; as many are years of age.
_YEARS_OF_AGE = 70
_PEOPLE = re.compile(r"pop|people|persons|inhabitants|residents|einwohner|bevölkerung")
_RATE = re.compile(
    r"%|per[ _]?(?:cent|capita|hundred|thousand|million|1[0,. ]{2})|100[, .]?(?:k|000)|inzidenz|prozent"
    r"|(?<![a-z])(?:rate|pct|share|proportion|taux)(?![a-z])|(?<=[a-z]{4}ing)rate"
)


def is_whole(groups: Sequence[str] | None) -> bool:
    """Whether there is one group, which holds everybody."""
    return groups is not None and len(groups) == 1 and is_everybody(groups[0])


def is_rate(heading: str) -> bool:
    """Whether a heading is that of rates or shares, which do not add up."""
    return _RATE.search(folded(heading)) is not None


def _ages(labels: Iterable[str]) -> list[str]:
    """The labels that can only be ages. A plain number may be a code."""
    return [label for label in labels if parse_band(label) and not is_number(label)]


def _check_no_overlap(ages: Sequence[str], where: str) -> None:
    if ages:
        shares(ages, ["all"], where)


def _row_sums(table: Table, columns: Sequence[int]) -> Array:
    """Zeros if a cell is bad: it may lie in a row that is left out, and is refused later if not."""
    with contextlib.suppress(InputError):
        return table.numbers(columns, missing=0, signed=True)
    return np.zeros(len(table.lines))


def columns_for_groups(table: Table, positions: Mapping[str, int], groups: Sequence[str]) -> list[str]:
    """Those of a table's columns of numbers that make up the groups, where the user has named none."""
    parts = without_totals(positions, table.name)
    if len(positions) == 1 or (len(groups) > 1 and _are_groups(parts, groups)):
        return parts
    known = [label for label in parts if not is_unknown(label)]
    are_ages = bool(known) and table.has_header and all(map(parse_band, known))
    total = next(filter(is_everybody, positions), None)
    if is_whole(groups):
        are_ages = are_ages and not (len(known) < _YEARS_OF_AGE and counted(known))
        if total is not None and total not in parts:
            whole = _row_sums(table, [positions[total]])
            added = _row_sums(table, [positions[label] for label in parts])
            if whole.any() and np.allclose(added, whole, rtol=_MATCH_ONCE, atol=0):
                return parts if are_ages or is_total(groups[0]) else [total]
    if are_ages:
        _check_no_overlap(known, table.name)
        return parts
    if len(groups) == 1:
        if groups[0] in positions and (is_whole(groups) or parts == [groups[0]]):
            return [groups[0]]
        raise InputError(
            f"{table.name} has the columns of numbers {listing(positions)}, for one group. They are not "
            "known to be parts of one whole, so they are not added: choose one with value, "
            "or give value a list of those to add"
        )
    raise InputError(
        f"{table.name} has the columns of numbers {listing(positions)}, which are neither all ages nor the "
        f"groups ({listing(groups)}); choose those that are with columns, or name the column of labels with "
        "group and that of the numbers with value"
    )


def _are_groups(labels: Sequence[str], groups: Sequence[str]) -> bool:
    """Whether columns are the groups, by name or by number, so that nothing is added."""
    known = [label for label in labels if label in groups or not is_unknown(label)]
    return set(find_groups(known, groups)) <= set(groups) or counted(known) is not None


def warn_of_named_totals(table: Table, columns: Sequence[int]) -> None:
    """The columns that a user names are added, even if one seems to hold the others."""
    names = [table.names[at] for at in columns]
    kept = without_totals(names, table.name) if len(names) > 1 else names
    # "Total first doses" need not hold the column beside it.
    if totals := [name for name in names if name not in kept and (parse_band(name) or " " not in name)]:
        warn(
            f"{table.name}: {show(totals[0])} seems to hold other columns that it is added to; "
            "if so, name either it or them"
        )
    elif len(names) > 2 and not all(map(parse_band, names)):
        values = np.transpose([_row_sums(table, [at]) for at in columns])
        warn_of_hidden_total(table.name, names, values, "name either it or them")


def check_guessed_labels(table: Table, column: int, values: Sequence[int]) -> None:
    """Words label parts of a population only if the numbers beside them are said to be people."""
    labels = list(dict.fromkeys(table.labels(column)))
    if len(labels) > 1 and table.holds(column, looks_like_time):
        raise InputError(
            f"{table.name} has rows for the times {listing(labels, 5)}. They are not parts of one whole, so "
            "they are not added: choose one with where"
        )
    if len(labels) > 1 and not all(_PEOPLE.search(folded(table.names[at])) for at in values):
        warn(
            f"{table.name}: the rows for {listing(labels, 5)} are added up; if they are parts of one "
            "population, name their column with group, or else choose one with where"
        )


def keep_parts(table: Table, added: Sequence[int], group: int | None = None) -> None:
    """Prepare to add the rows that differ in these columns: leave out totals, and check what is left."""
    for at in added:
        table.drop_totals([at])
        _check_no_overlap(_ages(dict.fromkeys(table.labels(at))), table.title(at))
    if group is None or group not in added:
        return
    # In the column of groups, the same people may stand under an age and under a word.
    labels = [label for label in dict.fromkeys(table.labels(group)) if not is_unknown(label)]
    if _ages(labels) and (words := [label for label in labels if not parse_band(label)]):
        raise InputError(
            f"{table.title(group)} has {listing(map(show, words), 5)} beside ages. They are not known to be "
            "parts of one whole, so they are not added: choose rows with where or, if nobody is counted "
            "twice, name the column with sum_over"
        )


def warn_of_hidden_total(
    where: str, labels: Sequence[str], values: Array, remedy: str = "choose rows with where"
) -> None:
    """Warn of a total that no word marks, such as a country among its regions.

    `values` has a row for each time and a column for each entry of `labels`, which may repeat.
    """
    positions = {label: at for at, label in enumerate(dict.fromkeys(labels))}
    sums = np.zeros((len(positions), len(values)))
    np.add.at(sums, [positions[label] for label in labels], np.nan_to_num(values).T)
    sizes = sums.sum(axis=1)
    if np.count_nonzero(sizes) < 3 or sizes.max() <= 0:
        return
    largest, is_long = sums[sizes.argmax()], np.count_nonzero(sums.any(axis=0)) >= _MANY_TIMES
    levels = round(sizes.sum() / sizes.max())
    stands_out = np.sort(sizes)[-2] < (1 - SHORTFALL) * sizes.max()
    if levels == 2 or (2 < levels <= _MOST_LEVELS and is_long and stands_out):
        mismatch = np.abs(sums.sum(axis=0) - levels * largest).sum() / sizes.max()
        if mismatch < (_MATCH_ALWAYS if is_long else _MATCH_ONCE):
            others = "the others" if levels == 2 else "some of the others"
            warn(
                f"{where}: {show(list(positions)[sizes.argmax()])} equals the sum of {others} and is added "
                f"to them; if it is their total, {remedy}"
            )


def check_rows_to_add(table: Table, columns: Iterable[int], values: Array) -> None:
    """Look for a hidden total in each of some columns. `values` has one number for each row."""
    for at in columns:
        warn_of_hidden_total(table.title(at), table.labels(at), values[np.newaxis])


def warn_of_rates(table: Table, columns: Iterable[int]) -> None:
    """Rates of different people are no parts of a whole, whoever asks for their sum."""
    if rates := [table.names[at] for at in columns if is_rate(table.names[at])]:
        warn(
            f"{table.name}: {show(rates[0])} seems to hold rates or shares, and those of different people "
            "do not add up; choose a column of counts with value, or rows with where"
        )
