"""The one way in for labelled input: `unpack` takes the labels off, and `in_order` matches them.

NumPy reads any container by position and drops its labels without a word. So nothing that a user gives by
group, time or name may reach `as_array` before it has been through here.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiflux._base.checks import Array, frozen, listing, show
from epiflux._base.errors import InputError
from epiflux._labels.ages import find_groups, match_groups, only_count
from epiflux._labels.containers import GroupAxis, as_pandas, has_default_index, is_pandas, names_of
from epiflux._labels.grouped import Grouped, regrouped

Labels: TypeAlias = Sequence[Any]

_BARE = frozenset({float, int, str, np.float64, type(None)})
_BARE_ROWS = _BARE | {list, tuple, np.ndarray}
_LABEL_BOTH_SIDES = "give a DataFrame with the groups as its index and as its columns"


class Unpacked(NamedTuple):
    """Values by position, and the labels of their leading axes. An axis that has none counts 0, 1, 2.

    In a matrix that was a list of rows it is empty instead, as it need not follow the other side's order.
    """

    values: Any
    axes: tuple[Labels, ...] = ()


def unpack(
    value: Any, where: str, *, groups: Sequence[str] = (), group_axis: GroupAxis = "columns"
) -> Unpacked:
    """The values and labels of a mapping, a list of labelled rows, or any library's labelled container."""
    if type(value) in _BARE:
        return Unpacked(value)
    if isinstance(value, list | tuple):
        rows, columns = _aligned_rows(value, where, groups)
        if group_axis == "both":
            return _matrix_of_rows(value, rows, columns, where)
        return Unpacked(value) if columns is None else Unpacked(rows, (range(len(rows)), columns))
    if hasattr(type(value), "_unpacked"):
        return Unpacked(*value._unpacked())
    value = as_pandas(value, where, groups=groups, group_axis=group_axis)
    if is_pandas(value):
        return Unpacked(value.to_numpy(), tuple(value.axes))
    if _offers_keys(value):
        keys = list(value.keys())
        rows, columns = _aligned_rows([value[key] for key in keys], where, groups)
        return Unpacked(rows, (keys,) if columns is None else (keys, columns))
    return Unpacked(value)


def _offers_keys(value: object) -> bool:
    """Whether `dict(value)` would take it as a mapping."""
    return hasattr(type(value), "keys") and hasattr(type(value), "__getitem__")


def _aligned_rows(rows: Sequence[Any], where: str, groups: Sequence[str]) -> tuple[Any, Labels | None]:
    """Rows that have labels of their own, all in one order, and that order. One number fills its row."""
    if set(map(type, rows)) <= _BARE_ROWS:
        return rows, None
    parts = [
        Unpacked(row) if isinstance(row, list | tuple) else unpack(row, f"{where}[{at}]")
        for at, row in enumerate(rows)
    ]
    first = next((axes[0] for _, axes in parts if axes and are_telling(axes[0], groups)), None)
    if first is None:
        return [values for values, _ in parts], None
    columns, aligned = groups or list(map(str, first)), []
    for at, (values, axes) in enumerate(parts):
        if len(axes) == 1 and (groups or are_telling(axes[0], columns)):
            aligned.append([values[each] for each in positions_of(axes[0], columns, f"{where}[{at}]")])
        elif not isinstance(values, list | tuple) and not np.ndim(values):
            aligned.append([values] * len(columns))
        elif groups and not axes:
            aligned.append(values)
        else:
            raise InputError(
                f"{where}[{at}] is {show(rows[at])}; beside labelled rows it must be one number, "
                f"or one under each of the labels {listing(columns)}"
            )
    return aligned, columns


def row_names(rows: Sequence[Any], groups: Sequence[str], where: str) -> Labels | None:
    """The names that tell a list's rows apart: those of Series, or what `sel` has picked from a DataArray."""
    if set(map(type, rows)) <= _BARE_ROWS:
        return None
    found = [names_of(row) for row in rows]
    kinds = dict.fromkeys(kind for names in found for kind in names)
    candidates = [[names.get(kind) for names in found] for kind in kinds]
    varying = [names for names in candidates if len(set(names)) > 1]
    for names in varying:
        if set(find_groups([name for name in names if name is not None], groups)) & set(groups):
            if None in names:
                raise InputError(f"{where}[{names.index(None)}] has no name; name every row by its group")
            return names
    for names in varying:
        if None not in names and not only_count(list(map(str, names))):
            return names
    return None


def _matrix_of_rows(given: Sequence[Any], rows: Any, columns: Labels | None, where: str) -> Unpacked:
    """A list of rows with whatever labels they have: their names, and those of their entries."""
    if names := row_names(given, columns or (), where):
        return Unpacked(rows, (names, columns or ()))
    if columns is None:
        return Unpacked(given)
    for at, row in enumerate(given):
        for labels in unpack(row, f"{where}[{at}]").axes:
            if positions_of(labels, columns, where) != list(range(len(columns))):
                raise InputError(
                    f"{where} is a list of rows without names, whose labels differ in order, so it is "
                    f"unclear which group each row is for; {_LABEL_BOTH_SIDES}"
                )
    return Unpacked(rows, ((), columns))


def are_telling(labels: Labels, groups: Sequence[str] = ()) -> bool:
    """Whether labels do more than count their entries. They do where the groups are called 0, 1, 2."""
    return not has_default_index(labels) or (len(labels) > 0 and set(map(str, labels)) == set(groups))


def positions_of(labels: Labels, groups: Sequence[str], where: str) -> list[int]:
    """For each group, the position of its label in any usual spelling. Labels that only count stay put."""
    return match_groups(labels, groups, where) if are_telling(labels, groups) else list(range(len(labels)))


def in_order(array: Array, axes: Sequence[Labels], groups: Sequence[str], where: str) -> Array:
    """An array whose last axes, labelled by `axes`, run over the groups, in the order of the groups.

    A table that is labelled on one side only has the same order on the other. A list of rows may not.
    """
    if not (telling := [labels for labels in axes if are_telling(labels, groups)]):
        return array
    if not all(map(len, axes)) and positions_of(telling[0], groups, where) != list(range(len(groups))):
        raise InputError(
            f"{where} is a list of rows with labels on one side only ({listing(telling[0])}), so the other "
            f"side may be in that order or in the groups' ({listing(groups)}); {_LABEL_BOTH_SIDES}"
        )
    for axis, labels in enumerate(axes, start=-len(axes)):
        array = array.take(positions_of(labels if len(telling) > 1 else telling[0], groups, where), axis)
    return frozen(array)


def by_name(
    value: Any, where: str, content: str, *, groups: Sequence[str] = (), group_axis: GroupAxis = "rows"
) -> Mapping[Any, Any]:
    """A mapping as it is, a Series by its index, or a table by its columns. `content` is what they hold."""
    if isinstance(value, Grouped):
        value = regrouped(value, groups, where)
    if isinstance(value, Mapping):
        return value
    table = as_pandas(value, where, groups=groups, group_axis=group_axis, keep_columns=True)
    if not _offers_keys(table):
        raise InputError(f"{where} is {show(value)}; it must be a table of {content}")
    names = list(table.keys())
    if len(set(names)) < len(names):
        raise InputError(f"{where} has a name twice: {listing(names)}")
    return {name: table[name] for name in names}
