"""Numbers by group that are given before the groups are known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, as_array, as_number, frozen, is_plain_number, listing, show
from epiflux._base.errors import InputError
from epiflux._base.value import Value
from epiflux._labels.matching import in_order, unpack


class Labelled(Value):
    """An array with the labels of each axis, until a model puts it in the order of its groups."""

    values: Array
    axes: tuple[tuple[str, ...], ...]

    def __init__(self, values: Array, axes: Sequence[Sequence[object]]) -> None:
        self._set(values=frozen(values), axes=tuple(tuple(map(str, axis)) for axis in axes))

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> npt.NDArray[Any]:
        return np.array(self.values, dtype=dtype)

    def _unpacked(self) -> tuple[Array, tuple[tuple[str, ...], ...]]:
        return self.values, self.axes


#: One number, or a vector or square matrix over the groups.
ByGroup: TypeAlias = float | Array | Labelled


def as_by_group(value: Any, where: str, *, matrix: bool = True, **bounds: Any) -> ByGroup:
    """Checked numbers that keep their labels, from any container."""
    if is_plain_number(value) and "infinite" not in bounds:
        return as_number(value, where, **bounds)
    values, axes = unpack(value, where, group_axis="both")
    array = as_array(values, where, **bounds)
    if array.ndim == 0:
        return float(array)
    if not matrix and (array.ndim > 1 or not array.size):
        raise InputError(f"{where} is {show(value)}; it must be one number, or one for each group")
    if array.ndim > 2 or len(set(array.shape)) > 1 or not array.size:
        raise InputError(
            f"{where} has the shape {array.shape}; a matrix must be square, with a row for each group"
        )
    # Of nested mappings nobody can tell whether the outer keys are the rows or, as in pandas, the columns.
    if isinstance(value, Mapping) and array.ndim > 1:
        raise InputError(f"{where} is a table of lists; give a matrix as a list of rows, or as a DataFrame")
    return Labelled(array, axes) if axes else array


def for_groups(value: ByGroup, groups: Sequence[str], where: str) -> float | Array:
    """The numbers in the order of the groups: by label where there are labels, else by position."""
    if isinstance(value, float):
        return value
    array = in_order(value.values, value.axes, groups, where) if isinstance(value, Labelled) else value
    if len(array) != len(groups):
        if tuple(groups) == ("all",):
            raise InputError(
                f"{where} has the shape {array.shape}, but there is only the one group 'all'; "
                f"name the {len(array)} groups with groups"
            )
        kind = "a row and a column" if array.ndim == 2 else "a value"
        raise InputError(
            f"{where} has the shape {array.shape}; it must have {kind} for each of "
            f"the {len(groups)} groups ({listing(groups)})"
        )
    return array


def check_same_order(before: Sequence[str], after: Sequence[str], remedy: str) -> None:
    """Refuse to move a group while values are kept by position, as it would get another group's."""
    if len(before) != len(after):
        return
    for old, new in zip(before, after, strict=True):
        if old != new and new in before:
            raise InputError(
                f"the groups change from {listing(before)} to {listing(after)}, so {new!r} would get the "
                f"values of {old!r}; keep the order, or {remedy}"
            )


def by_group(value: Any, groups: tuple[str, ...], where: str, **bounds: Any) -> float | Array:
    """One number as it is, or one for each group; labels may be spelled in any usual way."""
    return for_groups(as_by_group(value, where, matrix=False, **bounds), groups, where)
