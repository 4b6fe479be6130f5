"""From arrays, tables, distributions and grids to one row of numbers for each member."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_floats, as_integer, frozen, index_of, listing, show
from epiflux._base.errors import InputError
from epiflux._labels.ages import find_groups
from epiflux._labels.containers import as_pandas, has_default_index, is_pandas
from epiflux._labels.matching import by_name, in_order, unpack
from epiflux._models.base import counts_days
from epiflux._runs.variables import group_names
from epiflux._tasks.ensemble.options import Sampling
from epiflux._tasks.ensemble.sampling import draw, in_group_order, is_distribution, shape_of, uniform_columns


class _Entry(NamedTuple):
    """What one key gives: its columns' names, and an array (member, column), a number or a distribution."""

    where: str
    names: list[str]
    source: Any

    @property
    def length(self) -> int | None:
        return len(self.source) if isinstance(self.source, np.ndarray) and self.source.ndim else None


def _entry(name: str, value: Any, groups: Sequence[str], where: str) -> _Entry:
    if is_distribution(value):
        value = in_group_order(value, groups, where)
        shape = shape_of(value, where)
    else:
        if isinstance(value, Mapping):
            raise InputError(
                f"{where} is {show(value)}; it must be an array, a distribution or a number. For a single "
                f"group's values, use a name like {group_names(name, groups)[0]!r}"
            )
        value, axes = unpack(value, where, groups=groups)
        value = in_order(as_floats(value, where, days=counts_days(name)), axes[1:], groups, where)
        shape = value.shape[1:]
        if not value.size:
            raise InputError(f"{where} is empty; it must have at least one value")
        value = value.reshape(len(value), -1) if value.ndim else value
    if shape not in ((), (1,), (len(groups),)):
        raise InputError(
            f"{where} gives each member values of the shape {shape}; it must give one number, or one for "
            f"each of the {len(groups)} groups ({listing(groups)}): (member,) or (member, group)"
        )
    return _Entry(where, group_names(name, groups) if math.prod(shape) > 1 else [name], value)


def _are_groups(index: Any, groups: Sequence[str]) -> bool:
    if len(groups) < 2 or index.dtype.kind in "iuf" or has_default_index(index[:100]):
        return False
    labels = list(dict.fromkeys(map(str, index[:3000])))
    return set(find_groups(labels, groups)) == set(groups)


def _entries(given: Any, groups: Sequence[str], where: str) -> tuple[list[_Entry], Any]:
    """The entries, and the index of the first that has one."""
    if given is None:
        return [], None
    table = by_name(given, where, "values by name", group_axis="columns")
    places = {name: f"{where}[{show(name)}]" for name in table}
    values = {name: as_pandas(value, places[name], groups=groups) for name, value in table.items()}
    labelled = [(name, value.index) for name, value in values.items() if is_pandas(value)]
    for name, index in labelled:
        if _are_groups(index, groups):
            raise InputError(
                f"{where}[{name!r}] has the groups down its rows; each row must be a member. For values "
                "by group, give a list of such Series, or a table with the groups as columns"
            )
        if where == "parameters" and not index.equals(labelled[0][1]):
            raise InputError(
                f"{where}[{name!r}] and {where}[{labelled[0][0]!r}] have different indexes; "
                "align them, or pass plain arrays"
            )
    entries = [_entry(name, value, groups, places[name]) for name, value in values.items()]
    return entries, labelled[0][1] if labelled else None


def _count(entries: Sequence[_Entry], members: object, has_grid: bool) -> int:
    counts = [(entry.where, entry.length) for entry in entries if entry.length is not None]
    if members is not None:
        counts.insert(0, ("members", as_integer(members, "members", low=1, high=limits.MEMBERS)))
    if not entries and not has_grid:
        raise InputError("parameters is empty; it must name at least one value in which the members differ")
    if not counts and any(is_distribution(entry.source) for entry in entries):
        raise InputError("members must be given: the number of draws from the distributions")
    if members is not None and all(e.length is None and not is_distribution(e.source) for e in entries):
        raise InputError(f"members is {members}, but they would not differ; give arrays or distributions")
    for where, count in counts:
        if count != counts[0][1]:
            raise InputError(
                f"{where} has {count:,} members, but {counts[0][0]} gives {counts[0][1]:,}; they must agree. "
                "For every combination of values use grid=, and for a range scipy.stats.uniform(low, width)"
            )
    return counts[0][1] if counts else 1


def plan_members(
    parameters: object,
    grid: Mapping[str, Any] | None,
    groups: Sequence[str],
    *,
    members: int | None,
    sampling: Sampling,
    seed: int,
) -> tuple[list[str], int, Callable[[], Array], Any]:
    """The names, the number of members, a function that draws their values (member, name), and their labels.

    The labels are the index of a table with a row for each member, unless it only counts; else None.
    """
    index_of("sampling", sampling, get_args(Sampling))
    seed = as_integer(seed, "seed")
    entries, index = _entries(parameters, groups, "parameters")
    axes, _ = _entries(grid, groups, "grid")
    for axis in axes:
        if axis.length is None:
            raise InputError(f"{axis.where} is {show(axis.source)}; it must be a list of values")
    shape = (*(len(axis.source) for axis in axes), _count(entries, members, bool(axes)))
    names = [name for entry in (*axes, *entries) for name in entry.names]
    count = math.prod(shape)
    if count > limits.MEMBERS or 8 * count * len(names) > limits.OUTPUT_BYTES:
        raise InputError(
            f"there would be {count:,} members of {len(names):,} values; the limits are {limits.MEMBERS:,} "
            f"members and {limits.OUTPUT_BYTES // 8:,} values in all"
        )
    has_labels = not axes and index is not None and not np.array_equal(index, np.arange(count))
    labels = index.to_numpy(copy=True) if has_labels else None
    return names, count, lambda: _values(axes, entries, shape, sampling, seed), labels


def _values(
    axes: Sequence[_Entry], entries: Sequence[_Entry], shape: tuple[int, ...], sampling: Sampling, seed: int
) -> Array:
    """Each grid point has all members of the entries."""
    width = sum(len(entry.names) for entry in (*axes, *entries))
    values = np.empty((math.prod(shape), width))
    column = 0
    for position, axis in enumerate(axes):
        blocks = values.reshape(math.prod(shape[:position]), shape[position], -1, width)
        blocks[..., column : column + len(axis.names)] = axis.source[:, None]
        column += len(axis.names)
    repeats = values.reshape(-1, shape[-1], width)[:, :, column:]
    _fill(repeats[0], entries, sampling, seed)
    repeats[1:] = repeats[0]
    return frozen(values)


def _fill(values: Array, entries: Sequence[_Entry], sampling: Sampling, seed: int) -> None:
    drawn = [str(name) for entry in entries if is_distribution(entry.source) for name in entry.names]
    uniform = uniform_columns(drawn, len(values), sampling, seed)
    for entry in entries:
        columns, values = values[:, : len(entry.names)], values[:, len(entry.names) :]
        if is_distribution(entry.source):
            draw(entry.source, uniform, columns, entry.where)
        else:
            columns[:] = entry.source
