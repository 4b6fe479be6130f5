"""From a table's own labels to a model's groups."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from epiflux._base.checks import Array, as_array, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import (
    EVERY_AGE,
    Band,
    counted,
    find_groups,
    is_everybody,
    is_total,
    is_unknown,
    match_groups,
    parse_band,
    parse_bands,
)
from epiflux._labels.matching import are_telling, unpack
from epiflux._readers.cells import check_size
from epiflux._readers.days import looks_like_date

# A table that ends below this age has lost its last rows.
_OLD_AGE = 70
# What a spreadsheet makes of 5-9 or 10-14: 05-Sep, Oct-14.
_DAY_AND_MONTH = re.compile(r"\d\d?[-. ]+[A-Z][a-z]{2}|[A-Z][a-z]{2}[- ]\d\d")


def without_totals(labels: Iterable[str], where: str) -> list[str]:
    """The distinct labels that are not sums of others: ages from young to old, other labels as they come."""
    distinct = list(dict.fromkeys(labels))
    check_size(where, groups=len(distinct) - 1)
    parts = [label for label in distinct if not is_everybody(label)] or distinct
    bands = {label: band for label in parts if (band := parse_band(label))}
    for label in parts:
        if bands and label not in bands and (looks_like_date(label) or _DAY_AND_MONTH.fullmatch(label)):
            raise InputError(
                f"{where} has {show(label)} among its age labels; a spreadsheet has probably "
                "turned a label like 5-9 into a date, so write it again as text"
            )
    ends: dict[float, set[float]] = {}
    for band in bands.values():
        ends.setdefault(band.low, set()).add(band.high)

    def is_sum(band: Band) -> bool:
        reached = {end for end in ends[band.low] if end < band.high}
        for low in sorted(ends) if reached else ():
            if low in reached:
                reached |= ends[low]
        return band.high in reached

    parts = [label for label in parts if label not in bands or not is_sum(bands[label])]
    check_size(where, groups=len(parts))
    if all(label in bands or is_unknown(label) for label in parts):
        parts.sort(key=lambda label: bands.get(label, Band(math.inf, math.inf)))
    return parts


def _bands(labels: Sequence[str], where: str) -> list[Band]:
    bands = [EVERY_AGE] if len(labels) == 1 and is_total(labels[0]) else parse_bands(labels)
    if bands is None:
        stranger = next(label for label in labels if parse_band(label) is None)
        raise InputError(f"{where} has the label {show(stranger)}; regrouping needs ages, like 0-4 or 80+")
    for (left, first), (right, second) in itertools.pairwise(sorted(zip(bands, labels, strict=True))):
        if left.high > right.low:
            raise InputError(f"{where} has the ages {first!r} and {second!r}, which overlap; they must not")
    return bands


def _first_gap(band: Band, cover: Sequence[Band]) -> float | None:
    """The lowest age of a band that none of some others holds."""
    age = band.low
    for other in sorted(cover):
        if other.low <= age < other.high:
            age = other.high
    return age if age < band.high else None


def _check_covered(wanted: Sequence[Band], names: Sequence[str], bands: Sequence[Band], where: str) -> None:
    """A table may stop at its oldest person, but inside a group it must leave out no other age."""
    top = max(band.high for band in bands)
    for band, name in zip(wanted, names, strict=True):
        gap = _first_gap(band, bands)
        if gap is not None and not (gap == top > band.low and band.high == math.inf and top >= _OLD_AGE):
            raise InputError(f"{where} has nothing for the age {gap:g}, which belongs to {name!r}")


class Population:
    """People by label, as the weights of a table's labels and of parts of them.

    They may be given as a function, so that a file is only read if its people are needed.
    """

    def __init__(self, population: Any, labels: Sequence[str], *, split_evenly: bool = False) -> None:
        population = population() if callable(population) else population
        population, axes = unpack(population, "population")
        # As many values as labels are one for each; otherwise 0, 1, 2, … are years of age.
        if axes and (len(population) != len(labels) or are_telling(axes[0], labels)):
            pairs = list(zip(map(str, axes[0]), population, strict=True))
            kept = set(without_totals((label for label, _ in pairs), "population"))
            labels = [label for label, _ in pairs if label in kept]
            population = [value for label, value in pairs if label in kept]
        self.labels = labels
        self.people = as_array(population, "population", low=0, high=1e15)
        self.split_evenly = split_evenly
        if self.people.shape != (len(labels),) or not labels:
            raise InputError(
                f"population is {show(population)}; "
                f"it must be numbers by label, or one for each of {listing(labels)}"
            )

    def of(self, labels: Sequence[str]) -> Array:
        """The people under each of these labels."""
        return shares(self.labels, labels, "population", split_evenly=self.split_evenly) @ self.people

    def within(self, pieces: Sequence[Band]) -> Array:
        """The people of each of these ages."""
        bands = _bands(self.labels, "population")
        _check_covered(pieces, [piece.label for piece in pieces], bands, "population")
        people = np.zeros(len(pieces))
        for at, piece in enumerate(pieces):
            for band, count in zip(bands, self.people, strict=True):
                common = Band(max(piece.low, band.low), min(piece.high, band.high))
                if common.low < common.high:
                    people[at] += count * _even_share(band, common, "population", self.split_evenly)
        return people


def _even_share(band: Band, piece: Band, where: str, allowed: bool) -> float:
    """The share of a band's years that a piece of it holds. Unless `allowed`, it must be the whole."""
    if piece == band:
        return 1
    if not allowed or band.high == math.inf:
        cut = piece.low if piece.low > band.low else piece.high
        even = "" if band.high == math.inf else ", or split_evenly=true"
        raise InputError(
            f"{where} has the band {band.label}, which the groups cut at {cut:g}; "
            f"splitting it needs a population with that cut{even}"
        )
    return (piece.high - piece.low) / (band.high - band.low)


def _age_shares(
    labels: Sequence[str],
    groups: Sequence[str],
    where: str,
    population: Population | None,
    split_evenly: bool,
    complete: bool,
) -> Array:
    bands, wanted = _bands(labels, where), _bands(groups, "groups")
    if not complete and len(labels) < _OLD_AGE and counted(labels):
        raise InputError(
            f"{where} has the labels {listing(labels)}, which seem to number the groups; "
            f"write them as ages, like {listing(groups)}"
        )
    if complete and wanted != [EVERY_AGE]:
        _check_covered(wanted, groups, bands, where)
    result = np.zeros((len(groups), len(labels)))
    for column, band in enumerate(bands):
        if (gap := _first_gap(band, wanted)) is not None:
            raise InputError(
                f"{where} has the ages {labels[column]!r}, but no group holds the age {gap:g} "
                f"({listing(groups)}); add a group, or leave those rows out with where"
            )
        rows = [row for row, group in enumerate(wanted) if group.low < band.high and band.low < group.high]
        pieces = [Band(max(wanted[row].low, band.low), min(wanted[row].high, band.high)) for row in rows]
        if len(rows) == 1:
            weights = np.ones(1)
        elif population is None:
            weights = np.array([_even_share(band, piece, where, split_evenly) for piece in pieces])
        elif not (weights := population.within(pieces)).any():
            weights = np.ones(len(rows))
        result[rows, column] = weights / weights.sum()
    return result


def shares(
    labels: Sequence[str],
    groups: Sequence[str],
    where: str,
    *,
    population: Any = None,
    split_evenly: bool = False,
    complete: bool = True,
) -> Array:
    """The fraction of each label (column) that belongs to each group (row).

    Unless `complete`, ages that the table does not have count as zero.
    """
    if len(groups) == 1 and is_total(groups[0]):
        if parse_bands(labels):
            _bands(labels, where)
        return np.ones((1, len(labels)))
    known = [at for at, label in enumerate(labels) if label in groups or not is_unknown(label)]
    named = [labels[at] for at in known]
    result = np.zeros((len(groups), len(labels)))
    same = sorted(find_groups(named, groups)) == sorted(groups)
    if not same and parse_bands(groups) and any(parse_band(label) or is_total(label) for label in named):
        weights = None if population is None else Population(population, named, split_evenly=split_evenly)
        result[:, known] = _age_shares(named, groups, where, weights, split_evenly, complete)
    else:
        result[range(len(groups)), [known[at] for at in match_groups(named, groups, where)]] = 1
    if len(known) < len(labels):
        left_out = listing(repr(label) for label in labels if label not in named)
        warn(f"{where}: the values for {left_out} belong to no group and are left out")
    return result
