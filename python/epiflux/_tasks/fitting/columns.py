"""Which of a model's groups each column of observations sums."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epiflux._base.checks import Array, index_of, listing, show
from epiflux._base.errors import InputError
from epiflux._labels.ages import Band, find_groups, is_total, parse_band, parse_bands
from epiflux._labels.containers import has_default_index


def _named(names: Sequence[str], groups: Sequence[str]) -> list[int]:
    return [index_of("group", name, groups, where="groups") for name in find_groups(names, groups)]


def _making_up(band: Band, ages: Sequence[Band]) -> list[int]:
    """The positions of the ages that fill a band without a gap, or none."""
    inside = [at for at, age in enumerate(ages) if band.low <= age.low and age.high <= band.high]
    spans = sorted(ages[at] for at in inside)
    ends, beginnings = [age.high for age in spans], [age.low for age in spans]
    return inside if [band.low, *ends] == [*beginnings, band.high] else []


def _meant(labels: Sequence[str], groups: Sequence[str]) -> list[list[int]]:
    """For each label its group, all groups, the groups that make up its ages exactly, or none."""
    positions = {group: position for position, group in enumerate(groups)}
    if all(label in positions for label in labels):
        return [[positions[label]] for label in labels]
    ages = parse_bands(groups) or []
    bands: Sequence[Band | None] = parse_bands(labels) or [parse_band(label) for label in labels]
    meanings = []
    for label, band in zip(find_groups(labels, groups), bands, strict=True):
        if label in positions:
            meanings.append([positions[label]])
        elif is_total(label):
            meanings.append(list(positions.values()))
        else:
            meanings.append(_making_up(band, ages) if band else [])
    return meanings


def _of_series(name: object, given: Any, groups: Sequence[str]) -> list[int]:
    if given is not None:
        return _named(given, groups)
    # A column taken from a table by group still carries its label.
    if isinstance(name, str) and len(groups) > 1:
        if found := _meant([name], groups)[0]:
            return found
        if parse_band(name):
            raise InputError(
                f"the Series is named {name!r}, ages that the groups ({listing(groups)}) do not make up; "
                "give Observed the groups that it sums, or rename it if it sums all"
            )
    return list(range(len(groups)))


def _of_frame(labels: list[str], given: Any, groups: Sequence[str]) -> list[list[int]]:
    if isinstance(given, Mapping):
        for column in given:
            index_of("column", column, labels, where="groups")
        rest = [label for label in labels if label not in given]
        found = dict(zip(rest, _meant(rest, groups), strict=True)) if rest else {}
        return [_named(given[label], groups) if label in given else found[label] for label in labels]
    if given is not None:
        if len(labels) > 1:
            raise InputError(
                f"groups is a list, for {len(labels)} columns; it must map columns to their groups"
            )
        return [_named(given, groups)]
    if len(labels) == len(groups) == 1 and not (parse_band(labels[0]) and parse_band(groups[0])):
        return [[0]]
    if has_default_index(labels) and len(labels) == len(groups) and not set(labels) & set(groups):
        return [[position] for position in range(len(groups))]
    return _meant(labels, groups)


def membership(labels: Sequence[object], given: Any, groups: Sequence[str], *, is_series: bool) -> Array:
    """(group, column): 1 where a column counts a group."""
    texts = [str(label) for label in labels]
    if is_series and not isinstance(given, Mapping):
        columns = [_of_series(labels[0], given, groups)]
    else:
        columns = _of_frame(texts, given, groups)
    members = np.zeros((len(groups), len(columns)))
    for column, positions in enumerate(columns):
        if not positions:
            raise InputError(
                f"the column {show(texts[column])} is none of the groups ({listing(groups)}), nor a sum of "
                "their ages; pass a Series for the sum of all groups, or give Observed the column's groups"
            )
        members[positions, column] = 1
    for group in np.flatnonzero(members.sum(axis=1) > 1).tolist():
        twice = listing(texts[column] for column in np.flatnonzero(members[group]))
        raise InputError(f"the columns {twice} each count the group {groups[group]!r}; keep one of them")
    return members
