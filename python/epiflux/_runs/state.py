"""States as users give them: people by compartment or subcompartment, and by group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from epiflux._base.checks import Array, as_array, listing, show, unknown_name
from epiflux._base.errors import InputError
from epiflux._base.value import as_mapping
from epiflux._labels.containers import as_pandas, is_pandas
from epiflux._labels.grouped import Grouped, GroupedMap, regrouped
from epiflux._labels.labelled import by_group
from epiflux._labels.matching import by_name, positions_of, row_names
from epiflux._models.base import Model
from epiflux._models.layout import Layout
from epiflux._results.time_series import TimeSeries

#: People by compartment, with the further keys "total" and "subcompartments".
State: TypeAlias = Mapping[str, Any]

TOTAL, SUBCOMPARTMENTS = "total", "subcompartments"


def _per_group_lists(value: Any, groups: Sequence[str], where: str) -> list[object]:
    value = as_pandas(value, where, groups=groups, group_axis="rows", keep_columns=True)
    if is_pandas(value) or isinstance(value, Mapping):
        labels, entries = (value.index, value.to_numpy()) if is_pandas(value) else (value, value.values())
        entries = list(entries)
        value = [entries[position] for position in positions_of(list(labels), groups, where)]
    elif isinstance(value, list | tuple) and (names := row_names(value, groups, where)):
        value = [value[position] for position in positions_of(names, groups, where)]
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(rows, list | tuple) and len(groups) == 1 and all(map(np.isscalar, rows)):
        return [rows]
    if not isinstance(rows, list | tuple) or len(rows) != len(groups):
        raise InputError(
            f"{where} is {show(value)}; it must have a list for each of the {len(groups)} groups "
            f"({listing(groups)})"
        )
    return list(rows)


def _subcompartments(model: Model, layout: Layout, name: str, value: object, where: str) -> tuple[Array, ...]:
    lists = []
    for group, entry in enumerate(_per_group_lists(value, model.groups, where)):
        lists.append(as_array(entry, f"{where}[{group}]", low=0))
        size = len(model._rows_in_use(name, layout.rows[name], group))
        if lists[-1].shape != (size,):
            raise InputError(
                f"{where}[{group}] is {show(entry)}; it must be a list of {size} numbers, one for each "
                f"subcompartment of the group {model.groups[group]!r}"
            )
    return tuple(lists)


def _stages_in(state: State, groups: Sequence[str], where: str) -> Mapping[str, Any]:
    """What a state has under "subcompartments"."""
    place = f"{where}.{SUBCOMPARTMENTS}"
    parts = as_mapping(state.get(SUBCOMPARTMENTS, {}), place, "lists by compartment")
    return regrouped(parts, groups, place) if isinstance(parts, Grouped) else parts


def _gathered(state: State, model: Model, layout: Layout, where: str, *, is_initial: bool) -> State:
    """The state with stages named as in a result, like "exposed[1]", moved under "subcompartments"."""
    if state.keys() <= {*layout.rows, TOTAL, SUBCOMPARTMENTS}:
        return state
    rest, parts = dict(state), dict(_stages_in(state, model.groups, where))
    for name, own in layout.rows.items():
        named = [row for row in own if (label := layout.row_labels[row]) != name and label in rest]
        if not named:
            continue
        if name in parts or name in rest:
            raise InputError(f"{where} gives both {name} and {layout.row_labels[named[0]]}; leave one out")
        if len(named) < len(own) and not is_initial:
            raise InputError(
                f"{where} names only some stages of {name}; give all, as the others would be emptied"
            )
        people = np.zeros((len(own), len(model.groups)))
        for row in named:
            label = layout.row_labels[row]
            people[own.index(row)] = by_group(rest.pop(label), model.groups, f"{where}.{label}", low=0)
        parts[name] = []
        for group, column in enumerate(people.T):
            in_use = np.isin(own, model._rows_in_use(name, own, group))
            if column[~in_use].any():
                raise InputError(
                    f"{where} has people in a stage of {name} that the group {model.groups[group]!r} lacks"
                )
            parts[name].append(column[in_use])
    return rest | {SUBCOMPARTMENTS: parts}


def as_state(value: Any, model: Model, layout: Layout, where: str, *, with_total: bool = True) -> State:
    """A checked, read-only state. A DataFrame has the groups down its rows."""
    if isinstance(value, TimeSeries):
        raise InputError(f"{where} is a whole result; take its state at one time, like result.at(100)")
    value = by_name(value, where, "people by compartment", groups=model.groups)
    value = _gathered(value, model, layout, where, is_initial=with_total)
    state: dict[str, Any] = {}
    for name, people in value.items():
        if name in layout.rows or (with_total and name == TOTAL):
            state[name] = by_group(people, model.groups, f"{where}.{name}", low=0)
        elif name != SUBCOMPARTMENTS:
            known = [*[TOTAL] * with_total, *layout.compartments, SUBCOMPARTMENTS]
            raise unknown_name("compartment", name, known, where=where)
    parts, place = {}, f"{where}.{SUBCOMPARTMENTS}"
    for name, people in _stages_in(value, model.groups, where).items():
        if name not in layout.rows:
            raise unknown_name("compartment", name, layout.compartments, where=place)
        if name in state:
            raise InputError(f"{where}.{name} and {place}.{name} are both given; leave one out")
        parts[name] = _subcompartments(model, layout, name, people, f"{place}.{name}")
    if TOTAL in state and ((first := layout.compartments[0]) in state or first in parts):
        raise InputError(
            f"{where}.total and {where}.{first} are both given; {first} takes what the other "
            "compartments leave of the total, so leave one out"
        )
    if parts:
        state[SUBCOMPARTMENTS] = GroupedMap(parts, model.groups)
    return GroupedMap(state, model.groups)


def state_arrays(state: State, model: Model, layout: Layout, *, otherwise: float) -> tuple[Array, Array]:
    """A checked state's people (compartment, group) and (row, group), and `otherwise` where it names none."""
    compartments = np.empty((len(layout.compartments), len(model.groups)))
    for position, name in enumerate(layout.compartments):
        compartments[position] = state.get(name, otherwise)
    rows = np.full((len(layout.row_labels), len(model.groups)), otherwise, dtype=np.float64)
    for name, lists in state.get(SUBCOMPARTMENTS, {}).items():
        for group, people in enumerate(lists):
            rows[model._rows_in_use(name, layout.rows[name], group), group] = people
    return compartments, rows


class StagePlaces:
    """Where the stages that are in use stand in a state (row, group)."""

    def __init__(self, model: Model, layout: Layout) -> None:
        places: list[int] = []
        #: For each compartment, the part of `in_state` that holds each group's stages.
        self.parts: dict[str, list[slice]] = {name: [] for name in layout.rows}
        groups = len(layout.groups)
        for name, rows in layout.rows.items():
            for group in range(groups):
                first = len(places)
                places += (row * groups + group for row in model._rows_in_use(name, rows, group))
                self.parts[name].append(slice(first, len(places)))
        #: Positions in the flattened state.
        self.in_state = np.array(places)


class PresentState(GroupedMap[Array]):
    """A simulation's people. Most readers want few compartments, so each array is made on request."""

    def __init__(self, people: Array, layout: Layout) -> None:
        self._people, self._positions, self._groups = people, layout.compartment_positions, layout.groups

    @property
    def _entries(self) -> dict[str, Array]:  # type: ignore[override]
        return dict(zip(self._positions, self._people, strict=True))

    def __getitem__(self, name: str) -> Array:
        people: Array = self._people[self._positions[name]]
        return people

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return GroupedMap, (self._entries, self._groups)

    def _fits(self, layout: Layout) -> bool:
        """Whether its array has the compartments and groups of a layout, in their order."""
        return self._groups == layout.groups and self._positions == layout.compartment_positions


class DiseaseFreeState(GroupedMap[Array]):
    """People per group in each compartment. `note` says how the state was chosen, and if it is not unique."""

    def __init__(self, people: dict[str, Array], note: str, groups: tuple[str, ...] = ()) -> None:
        super().__init__(people, groups)
        self.note = note
