"""Age labels in their usual spellings, and matching labels to a model's groups."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import as_array, as_names, is_list, listing, show, unknown_name
from epiflux._base.errors import InputError

#: Labels, or the ages at which the groups begin.
Groups: TypeAlias = Iterable[str] | Iterable[int]


class Band(NamedTuple):
    """The ages from `low` up to but not including `high`, in years."""

    low: float
    high: float

    @property
    def label(self) -> str:
        if self.high == math.inf:
            return f"{self.low:g}+"
        if self.low % 1 or self.high % 1:
            return f"[{self.low:g},{self.high:g})"
        return f"{self.low:g}" if self.high == self.low + 1 else f"{self.low:g}-{self.high - 1:g}"


EVERY_AGE = Band(0, math.inf)
# No table of wide bands ends with a single year of age this high.
_OPEN_FROM = 60

_PREFIX = re.compile(r"^(?:age[ _]?group|aged?s?|alter|a|y|x)[ _.:]*(?=[\d<>\[]|lt|ge|under)")
_UNIT = re.compile(
    r"(?<![a-z])(?:years? old|years? of age|years?|yrs?|yo|y|jahr(?:en?)?|-?jährige|ans|años|anos|anni|jaar"
    r"|år)(?![a-z])\.?"
)
_AGE = r"(\d{1,3})"
_REAL = r"(\d{1,3}(?:\.\d{1,6})?)"
_RANGE = re.compile(rf"(?:from |de )?{_AGE} ?(?:-+|_|\.\.|\.|to|bis|à|a|_to_|t/m) ?[ay]?{_AGE}")
_RANGE_BELOW = re.compile(rf"{_AGE} ?(?:- ?<|to <|to under|bis unter) ?{_AGE}")
_INTERVAL = re.compile(rf"([\[(]) ?{_REAL} ?[,;] ?(?:{_REAL}|\+?inf|∞) ?([\])\[])")
_OPEN = re.compile(
    rf"{_AGE}[ _]?(?:\+|-|plus|(?:and|or|&)[ _](?:over|older|above|more|up)|und (?:mehr|älter)"
    rf"|(?:et|ou) plus|y más|e oltre)|(?:>=|≥|ge|ab) ?{_AGE}"
)
_OVER = re.compile(rf"(?:>|over|über) ?{_AGE}")
_UNDER = re.compile(rf"(?:<|under|lt|less than|unter|moins de)[ _]?{_AGE}")
_UP_TO = re.compile(rf"(?:<=|≤) ?{_AGE}")
_TOTAL = re.compile(
    r"(?:grand |sub)?totals?(?:[ :(].*)?|all(?:[ _]ages?| groups| age groups| persons| sexes)?|overall"
    r"|both(?: sexes)?|alle altersgruppen|sum|summe"
    r"|(?:ins)?gesamt|alle|totale|totaal|totalt|i alt|antal personer|ensemble|tous âges|todos|合計|总计"
)
_UNKNOWN = {
    "unknown", "unk", "unassigned", "not stated", "missing", "na", "n/a", "unbekannt", "ukendt", "inconnu",
    "not known", "not reported", "not specified", "ageunk", "age unknown", "unknown age",
}  # fmt: skip


def folded(label: str) -> str:
    """A label without the differences that nobody means: case, spacing, kinds of dash and of digit."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    return " ".join(re.sub("[\u2010-\u2015\u2212~]", "-", plain).split())


def _bounds(text: str) -> tuple[float, float] | None:
    if re.fullmatch(_AGE, text):
        return int(text), int(text) + 1
    if found := _RANGE.fullmatch(text):
        return int(found[1]), int(found[2]) + 1
    if found := _RANGE_BELOW.fullmatch(text):
        return int(found[1]), int(found[2])
    if found := _INTERVAL.fullmatch(text):
        low, high = float(found[2]), float(found[3] or math.inf)
        return low + (found[1] == "("), high + (found[4] == "]")
    if found := _OPEN.fullmatch(text):
        return int(found[1] or found[2]), math.inf
    if found := _OVER.fullmatch(text):
        # "over 80" is written both for 80+ and for 81+; bands begin at round ages.
        return int(found[1]) + (int(found[1]) % 5 == 4), math.inf
    if found := _UNDER.fullmatch(text):
        return 0, int(found[1])
    if found := _UP_TO.fullmatch(text):
        return 0, int(found[1]) + 1
    return None


def parse_band(label: str) -> Band | None:
    """The ages that a label stands for, or None if it is no age label."""
    if len(label) > 60:
        return None
    text = folded(label)
    # R turns the heading 0-4 into X0.4, but a plain 0.4 is a number.
    if re.fullmatch(r"\d+\.\d+", text):
        return None
    text = re.sub(r"^y_", "", re.sub(r"^(x\d+)\.$", r"\1+", text))
    text = " ".join(_UNIT.sub(" ", re.sub(r"(?<=-)y(?=\d)", "", _PREFIX.sub("", text))).split()).strip("_")
    bounds = _bounds(text)
    return Band(*bounds) if bounds and bounds[0] < bounds[1] and bounds[0] <= 150 else None


def _over_settled(labels: Sequence[str], bands: list[Band]) -> list[Band]:
    """After 18-65, "over 65" begins at 66, unless the other bands share their edges."""
    closed = sorted(band for band in bands if band.high < math.inf)
    if not closed or any(left.high > right.low for left, right in itertools.pairwise(closed)):
        return bands
    end = closed[-1].high
    return [
        Band(end, math.inf) if band == (end - 1, math.inf) and _OVER.search(folded(label)) else band
        for label, band in zip(labels, bands, strict=True)
    ]


def parse_bands(labels: Sequence[str]) -> list[Band] | None:
    """The ages of every label, or None if one is no age label.

    The labels are read together: 0-5, 5-10 share their edges, and 0, 5, 10 are the starts of bands.
    """
    bands = [band for label in labels if (band := parse_band(label))]
    if len(bands) < len(labels):
        return None
    if any(band.high == math.inf for band in bands):
        bands = _over_settled(labels, bands)
    ordered = sorted(bands)
    pairs = list(itertools.pairwise(ordered))
    if len(bands) < 2 or len(set(bands)) < len(bands):
        return bands
    if all(left.high == right.low + 1 and left.low < right.low for left, right in pairs):
        return [Band(band.low, max(band.high - 1, band.low + 1)) for band in bands]
    before, last = pairs[-1]
    if before.low + 1 < before.high == last.low == last.high - 1 >= _OPEN_FROM:
        # After 50-64, "65" has lost its plus.
        return [Band(last.low, math.inf) if band == last else band for band in bands]
    steps = [right.low - left.low for left, right in pairs]
    rounded = len(bands) > 2 and all(band.low % 5 == 0 for band in bands)
    starts = all(band.high == band.low + 1 for band in ordered[:-1]) and (ordered[0].low == 0 or rounded)
    # One gap among single years is a missing row, not a wide band.
    if starts and min(steps[1:] or steps) > 1 and ordered[-1].high in (ordered[-1].low + 1, math.inf):
        ends = {left.low: right.low for left, right in pairs}
        return [Band(band.low, ends.get(band.low, math.inf)) for band in bands]
    return bands


def counted(labels: Sequence[str]) -> list[int] | None:
    """The numbers in labels that only count, like 0, 1, 2 or V1, V2, V3, in whatever order."""
    found = [
        re.fullmatch(r"(?:[vx]|\[,?|col(?:umn)?[ _]?)?([0-9]{1,5})(?:,?\])?", label.lower())
        for label in labels
    ]
    numbers = [int(number[1]) for number in found if number]
    first = min(numbers, default=2)
    return numbers if first < 2 and sorted(numbers) == list(range(first, first + len(labels))) else None


def only_count(labels: Sequence[str]) -> bool:
    """Whether labels are the 0, 1, 2 or V1, V2, V3, in that order, that a program gives for want of names."""
    return (numbers := counted(labels)) is not None and numbers == sorted(numbers)


def is_total(label: str) -> bool:
    """Whether a label is a word for the sum of the others."""
    return len(label) <= 60 and _TOTAL.fullmatch(folded(label).rstrip(":")) is not None


def is_everybody(label: str) -> bool:
    """Whether a label stands for all people, in a word or by its ages."""
    return is_total(label) or parse_band(label) == EVERY_AGE


def is_unknown(label: str) -> bool:
    """Whether a label stands for people whose group was not recorded."""
    return folded(label) in _UNKNOWN


def find_groups(labels: Sequence[str], groups: Sequence[str]) -> list[str]:
    """The labels, each replaced by the group that it means, if there is one."""
    exact = set(groups)
    if exact.issuperset(labels):
        return list(labels)

    def meanings(names: Sequence[str]) -> list[Band | str]:
        bands: Iterable[Band | None] = parse_bands(names) or map(parse_band, names)
        return [band or folded(name) for name, band in zip(names, bands, strict=True)]

    candidates: dict[Band | str, list[str]] = {}
    for group, meaning in zip(groups, meanings(groups), strict=True):
        candidates.setdefault(meaning, []).append(group)
    return [
        candidates[meaning][0] if label not in exact and len(candidates.get(meaning, ())) == 1 else label
        for label, meaning in zip(labels, meanings(labels), strict=True)
    ]


def match_groups(labels: Iterable[object], groups: Sequence[str], where: str) -> list[int]:
    """For each group, the position of the label that means it. Every group must be there exactly once."""
    texts = [str(label) for label in labels]
    found = find_groups(texts, groups)
    known = set(groups)
    strangers = [text for text in found if text not in known]
    if strangers and parse_bands(texts) and parse_bands(groups):
        raise InputError(
            f"{where} has the age band {show(strangers[0])}, which is none of the groups "
            f"({listing(groups)}); regroup it to those first"
        )
    positions: dict[str, int] = {}
    for position, text in enumerate(found):
        if text not in known:
            raise unknown_name("group", text, groups, where=where)
        if positions.setdefault(text, position) != position:
            raise InputError(f"{where} names the group {text!r} twice; each group takes one value")
    if missing := [group for group in groups if group not in positions]:
        raise InputError(f"{where} has no value for {listing(missing)}; it must name every group")
    return [positions[group] for group in groups]


def as_groups(groups: Any, where: str = "groups") -> tuple[str, ...]:
    """Labels as they are, and the age cuts 0, 20, 65 as 0-19, 20-64, 65+."""
    if is_list(groups):
        groups = list(itertools.islice(groups, limits.GROUPS + 1))
        if groups and not any(isinstance(group, str) for group in groups):
            cuts = as_array(groups, where, low=0, high=150)
            if cuts.ndim != 1 or (np.diff(cuts) <= 0).any():
                raise InputError(f"{where} is {show(groups)}; it must be labels, or ages that increase")
            groups = [Band(*pair).label for pair in itertools.pairwise([*cuts.tolist(), math.inf])]
    return as_names(groups, where, most=limits.GROUPS)
