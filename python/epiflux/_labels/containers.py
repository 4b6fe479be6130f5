"""Other libraries' labelled containers as pandas objects. None of those libraries is imported."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from epiflux._base.checks import listing, show
from epiflux._base.errors import InputError
from epiflux._labels.ages import find_groups

#: Whether a table has its groups down the rows, across the columns, or on both sides as a matrix has.
GroupAxis: TypeAlias = Literal["rows", "columns", "both"]

_TIME_NAMES = ("time", "date", "day", "t")
_NEVER_GROUPS = (*_TIME_NAMES, "member", "draw", "sample")
_GROUP_NAME = re.compile(r"(?:age_?)?groups?|ages?", re.IGNORECASE)
#: As `ContactMatrix.to_pandas` names its axes. Either name settles which side is which.
_MATRIX_SIDES = {"person": -1, "contact": 1}


def is_pandas(value: object) -> bool:
    """Whether a value is a Series or a DataFrame."""
    return hasattr(type(value), "iloc") and hasattr(type(value), "axes")


def _is_data_array(value: object) -> bool:
    return all(hasattr(type(value), name) for name in ("dims", "get_index", "ndim"))


def along_axes(value: Any, axes: Sequence[Collection[Any]]) -> Any:
    """A DataArray turned and sorted to have these labels on its axes, as far as it has them at all."""
    if not _is_data_array(value):
        return value
    places: dict[int, Any] = {}
    for place, labels in enumerate(axes):
        for coordinate in value.coords.values():
            if coordinate.shape != (len(labels),) or (name := coordinate.dims[0]) in places.values():
                continue
            positions = {label: at for at, label in enumerate(coordinate.to_numpy().tolist())}
            if positions.keys() == set(labels):
                places[place], value = name, value.isel({name: [positions[label] for label in labels]})
                break
    others = (name for name in value.dims if name not in places.values())
    if value.ndim != len(axes):
        return value
    order = [places[place] if place in places else next(others) for place in range(len(axes))]
    return value.transpose(*order)


def as_pandas(
    value: Any,
    where: str,
    *,
    groups: Sequence[str] = (),
    group_axis: GroupAxis = "columns",
    keep_columns: bool = False,
) -> Any:
    """A DataArray, or a table such as polars' or Arrow's, as a Series or DataFrame; all else as it is.

    The order of a DataArray's dimensions means nothing, so it is turned to have its groups on `group_axis`.
    A table of labels and one column of values becomes a Series, unless `keep_columns`.
    """
    if _is_data_array(value):
        return _from_data_array(value, where, groups, group_axis) if value.ndim else value.to_numpy()
    if is_pandas(value) or (names := _column_names(value)) is None:
        return value
    return _from_columns(value, names, where, groups, keep_columns)


def names_of(row: Any) -> dict[object, str]:
    """What a Series or a one-dimensional DataArray is called, and the labels at which it was picked."""
    names: dict[object, Any] = {}
    if _is_data_array(row) and row.ndim == 1:
        names = {name: each.item() for name, each in row.coords.items() if not each.ndim} | {None: row.name}
    elif is_pandas(row) and row.ndim == 1:
        names = {None: row.name}
    return {kind: str(name) for kind, name in names.items() if name is not None}


def _labels_along(array: Any, dimension: Any, where: str, groups: Sequence[str]) -> Any:
    """A dimension's index or, if that only numbers the entries, the coordinate that labels them."""
    import pandas as pd

    index = array.get_index(dimension)
    if dimension in array.indexes and (
        index.dtype.kind not in "iu"
        or dimension in _NEVER_GROUPS
        or (_GROUP_NAME.fullmatch(str(dimension)) and not has_default_index(index))
        or set(map(str, index)) == set(groups)
    ):
        return index
    along = {
        name: pd.Index(each.to_numpy(), name=dimension)
        for name, each in array.coords.items()
        if each.dims == (dimension,)
        and name != dimension
        and (each.dtype.kind in "OUTM" or _GROUP_NAME.fullmatch(str(name)))
    }
    along = {name: labels for name, labels in along.items() if labels.is_unique} or along
    along = {name: labels for name, labels in along.items() if _GROUP_NAME.fullmatch(str(name))} or along
    if len(along) > 1:
        raise InputError(
            f"{where} has the coordinates {listing(along)} along {dimension!r}; say which one labels it, "
            f"as in swap_dims({{{dimension!r}: {next(iter(along))!r}}})"
        )
    return next(iter(along.values()), index)


def _group_likeness(name: object, labels: Any, groups: Sequence[str]) -> tuple[bool, ...]:
    """Signs that a dimension runs over groups, the surest first."""
    fits = len(labels) == len(groups) and not has_default_index(labels)
    return (
        name not in _NEVER_GROUPS,
        fits and set(find_groups(list(map(str, labels)), groups)) == set(groups),
        _GROUP_NAME.fullmatch(str(name)) is not None,
        labels.inferred_type in ("string", "categorical"),
        labels.inferred_type in ("integer", "floating", "interval"),
    )


def _from_data_array(array: Any, where: str, groups: Sequence[str], group_axis: GroupAxis) -> Any:
    import pandas as pd

    labels = {name: _labels_along(array, name, where, groups) for name in array.dims}
    if group_axis == "both":
        order = sorted(labels, key=lambda name: _MATRIX_SIDES.get(name, 0))
    else:
        likeness = {name: _group_likeness(name, labels[name], groups) for name in labels}
        order = sorted(labels, key=likeness.__getitem__, reverse=group_axis == "rows")
    values, axes = array.transpose(*order).to_numpy(), [labels[name] for name in order]
    if len(axes) > 2:
        return pd.Series(values.ravel(), pd.MultiIndex.from_product(axes, names=order))
    if len(axes) == 2:
        return pd.DataFrame(values, *axes)
    # What `sel(group=...)` has picked keeps its label, as a DataFrame's column does.
    picked = (each for name, each in array.coords.items() if _GROUP_NAME.fullmatch(str(name)))
    name = next((str(each.item()) for each in picked if not each.ndim), array.name)
    return pd.Series(values, axes[0], name=name)


def _column_names(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype.names
    # Arrow's `columns` are the data themselves.
    return getattr(value, "column_names", None) or getattr(value, "columns", None)


def _column_values(column: Any) -> Any:
    """A column as an array. Times are those on the clock of its own zone, where NumPy would give UTC."""
    import pandas as pd

    values = np.asarray(column)
    # polars' way to say it, and Arrow's.
    zone = getattr(getattr(column, "dtype", None), "time_zone", None)
    zone = zone or getattr(getattr(column, "type", None), "tz", None)
    if not zone or values.dtype.kind != "M":
        return values
    return pd.DatetimeIndex(values, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()


def _holds_labels(name: object, column: Any, groups: Sequence[str]) -> bool:
    if name in groups:
        return False
    is_text_or_date = len(column) and isinstance(column[0], str | datetime.date | np.datetime64)
    return bool(is_text_or_date) or name in _TIME_NAMES


def _from_columns(table: Any, names: Any, where: str, groups: Sequence[str], keep_columns: bool) -> Any:
    """Such tables have no index: their columns of texts, dates or times label the rows."""
    import pandas as pd

    try:
        columns = {name: _column_values(table[name]) for name in names}
        frame = pd.DataFrame(columns)
    except (TypeError, ValueError, LookupError):
        raise InputError(
            f"{where} is {show(table)}, a table whose labels cannot be read; "
            "give a pandas DataFrame or an array"
        ) from None
    if not (labelling := [name for name, column in columns.items() if _holds_labels(name, column, groups)]):
        return frame
    frame = frame.set_index(labelling)
    return frame.iloc[:, 0] if frame.shape[1] == 1 and not keep_columns else frame


def has_default_index(labels: Any) -> bool:
    """Whether a pandas axis only counts its entries, and so says nothing about groups."""
    return all(str(label) == str(index) for index, label in enumerate(labels))
