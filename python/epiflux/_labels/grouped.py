"""Mappings of plain arrays that remember which groups the arrays run over, as states do."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap, same
from epiflux._labels.ages import find_groups
from epiflux._labels.containers import as_pandas, has_default_index, is_pandas
from epiflux._labels.dimensions import strata_in

_Entry = TypeVar("_Entry")


class Grouped:
    """What `by_name` needs to put a mapping's entries in the order of other groups."""

    #: Empty where they are not known, as in an older pickle.
    _groups: tuple[str, ...] = ()
    #: The entries that are known to be in that order. A user's later ones may be in any.
    _entries: dict[str, Any]


class GroupedMap(Grouped, FrozenMap[str, _Entry]):
    """A read-only mapping of values by group."""

    def __init__(self, entries: Mapping[str, _Entry], groups: tuple[str, ...]) -> None:
        self._entries, self._groups = dict(entries), groups


class GroupedDict(Grouped, dict[str, Array]):
    """A dict of values by group. `copy` and `|` keep the groups."""

    @classmethod
    def of(cls, entries: dict[str, Array], groups: tuple[str, ...]) -> Self:
        self = cls(entries)
        self._entries, self._groups = entries, groups
        return self

    def _holding(self, entries: Mapping[str, Array]) -> Self:
        other = type(self)(entries)
        vars(other).update(vars(self))
        return other

    def copy(self) -> Self:
        return self._holding(self)

    def update(self, other: Any = (), /, **named: Any) -> None:
        if isinstance(other, Grouped) and self._groups and other._groups:
            known = GroupedMap(other._entries, other._groups)
            self._entries = {**self._entries, **regrouped(known, self._groups, "the added state")}
            other = regrouped(other, self._groups, "the added state")
        super().update(other, **named)

    def __ior__(self, other: Any) -> Self:  # type: ignore[override]
        self.update(other)
        return self

    def __or__(self, other: Any) -> Self:  # type: ignore[override]
        return self.copy().__ior__(other) if isinstance(other, dict) else NotImplemented

    def __ror__(self, other: Any) -> Self:  # type: ignore[override]
        return self._holding({**other, **self}) if isinstance(other, dict) else NotImplemented


def _places(labels: Sequence[str], groups: Sequence[str]) -> list[int | None]:
    """For each group, the position of the label that means it, if one does."""

    def meaning(label: str) -> object:
        # Strata that are multiplied in another order give "place=city, age=old" for "age=old, place=city".
        return frozenset(strata_in(label).items()) or label

    places = {meaning(label): place for place, label in enumerate(find_groups(labels, groups))}
    return [places.get(meaning(group)) for group in groups]


def _has_order(entry: Any, where: str) -> bool:
    """Whether an entry goes by position, and would differ in another order."""
    entry = as_pandas(entry, where)
    if is_pandas(entry):
        entry = entry.to_numpy() if has_default_index(entry.index) else None
    if isinstance(entry, Mapping | str) or not isinstance(entry, Iterable) or getattr(entry, "ndim", 1) == 0:
        return False
    values = list(entry)
    return not all(same(each, values[0]) for each in values)


def regrouped(grouped: Any, groups: Sequence[str], where: str) -> Mapping[str, Any]:
    """A `Grouped` mapping's entries in the order of the groups; by position if those have other names."""
    mapping: Mapping[str, Any] = grouped
    labels = grouped._groups
    if labels == groups or len(labels) != len(groups):
        return mapping
    places = _places(labels, groups)
    if all(place in (None, position) for position, place in enumerate(places)):
        return mapping
    entries = dict(mapping)
    for name, entry in mapping.items():
        if isinstance(entry, Grouped):
            entries[name] = regrouped(entry, groups, f"{where}.{name}")
        elif _has_order(entry, f"{where}.{name}"):
            if None in places:
                raise InputError(
                    f"{where} is for the groups {listing(labels)}, and only some of those are among "
                    f"{listing(groups)}, in other places; to go by position, make it a plain dict(...)"
                )
            known = grouped._entries.get(name)
            moved: Any = None if known is None else tuple(known[place] for place in places)
            moved = np.array(moved) if isinstance(known, np.ndarray) else moved
            # An entry is clear if it is as it was, or if the user has put it in the new order already.
            if known is None or not any(same(tuple(entry), tuple(each)) for each in (known, moved)):
                raise InputError(
                    f"{where}.{name} was changed and has no labels, so it may be in the state's order "
                    f"({listing(labels)}) or in the order {listing(groups)}; give it as a dict by group"
                )
            entries[name] = moved
    return entries
