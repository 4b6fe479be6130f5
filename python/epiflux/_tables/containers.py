"""Other libraries' labelled containers as pandas objects. None of those libraries is imported."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from epiflux._checks import has_default_index, show
from epiflux._errors import InputError
from epiflux._tables.ages import find_groups

#: Whether a table has its groups down the rows, across the columns, or on both sides as a matrix has.
GroupAxis: TypeAlias = Literal["rows", "columns", "both"]

_TIME_NAMES = ("time", "date", "day", "t")
_MEMBER_NAMES = ("member", "draw", "sample")
_GROUP_NAME = re.compile(r"(?:age_?)?groups?|ages?", re.IGNORECASE)
#: As `ContactMatrix.to_pandas` names its axes.
_MATRIX_NAMES = ("person", "contact")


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
        for name, index in value.indexes.items():
            if name not in places.values() and len(index) == len(labels) and set(index) == set(labels):
                places[place], value = name, value.sel({name: list(labels)})
                break
    others = (name for name in value.dims if name not in places.values())
    if value.ndim != len(axes):
        return value
    return value.transpose(
        *(places[place] if place in places else next(others) for place in range(len(axes)))
    )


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
        return _from_data_array(value, groups, group_axis) if value.ndim else value.to_numpy()
    if is_pandas(value) or (names := _column_names(value)) is None:
        return value
    return _from_columns(value, names, where, groups, keep_columns)


def _labels_along(array: Any, dimension: Any) -> Any:
    """A dimension's index or, without one, the only coordinate of texts or dates that runs along it."""
    import pandas as pd

    if dimension not in array.indexes:
        along = [
            each for each in array.coords.values() if each.dims == (dimension,) and each.dtype.kind in "OUTM"
        ]
        if len(along) == 1:
            return pd.Index(along[0].to_numpy(), name=dimension)
    return array.get_index(dimension)


def _group_likeness(name: object, labels: Any, groups: Sequence[str]) -> tuple[bool, ...]:
    """Signs that a dimension runs over groups, the surest first."""
    fits = len(labels) == len(groups) and not has_default_index(labels)
    return (
        name not in _TIME_NAMES + _MEMBER_NAMES,
        fits and set(find_groups(list(map(str, labels)), groups)) == set(groups),
        _GROUP_NAME.fullmatch(str(name)) is not None,
        labels.inferred_type in ("string", "categorical"),
        labels.inferred_type in ("integer", "floating", "interval"),
    )


def _from_data_array(array: Any, groups: Sequence[str], group_axis: GroupAxis) -> Any:
    import pandas as pd

    labels = {name: _labels_along(array, name) for name in array.dims}
    if group_axis == "both":
        order = list(_MATRIX_NAMES if set(labels) == set(_MATRIX_NAMES) else labels)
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


def _holds_labels(name: object, column: Any, groups: Sequence[str]) -> bool:
    if name in groups:
        return False
    is_text_or_date = len(column) and isinstance(column[0], str | datetime.date | np.datetime64)
    return bool(is_text_or_date) or name in _TIME_NAMES


def _from_columns(table: Any, names: Any, where: str, groups: Sequence[str], keep_columns: bool) -> Any:
    """Such tables have no index: their columns of texts, dates or times label the rows."""
    import pandas as pd

    try:
        columns = {name: np.asarray(table[name]) for name in names}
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
