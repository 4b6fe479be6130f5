"""Forcing: tables, which the core follows by itself, and Python functions, which it calls."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, as_array, index_of, listing, show
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap
from epiflux._inputs.time_table import TimeTable, is_table_document, table_from_document

#: A table, or one for each of some variants.
Tables: TypeAlias = TimeTable | Mapping[str, TimeTable]
InfectiousForcing: TypeAlias = Callable[[float, Array], npt.ArrayLike]
DerivativeForcing: TypeAlias = Callable[[float, Array, Array, Array], npt.ArrayLike]


def as_tables(value: object, groups: Sequence[str], variants: Sequence[str], where: str) -> Tables | None:
    if value is None:
        return None
    if isinstance(value, TimeTable):
        if len(variants) > 1:
            raise InputError(f"{where} is one table; give a table by variant, of {listing(variants)}")
        return value._for_groups(groups, where, low=0)
    if not isinstance(value, Mapping) or not all(isinstance(table, TimeTable) for table in value.values()):
        raise InputError(f"{where} is {show(value)}; it must be a TimeTable, or one by variant")
    for name in value:
        index_of("variant", name, variants, where=where)
    return FrozenMap({name: value[name]._for_groups(groups, f"{where}.{name}", low=0) for name in value})


def listed(tables: Tables | None, variants: Sequence[str], where: str) -> list[tuple[int, TimeTable, str]]:
    """Each table, between the position of its variant and its place in messages."""
    if isinstance(tables, TimeTable):
        return [(0, tables, where)]
    return [(variants.index(name), table, f"{where}.{name}") for name, table in (tables or {}).items()]


def tables_from_document(document: Mapping[str, Any], where: str) -> Tables:
    if is_table_document(document):
        return table_from_document(document, where)
    return {name: table_from_document(table, f"{where}.{name}") for name, table in document.items()}


def tables_to_document(tables: Tables | None) -> dict[str, Any] | None:
    if isinstance(tables, TimeTable):
        return tables._to_document()
    return {name: table._to_document() for name, table in (tables or {}).items()} or None


def as_function(value: object, where: str) -> Any:
    if value is not None and not callable(value):
        raise InputError(f"{where} is {show(value)}; it must be a function")
    return value


def _checked(result: npt.ArrayLike, shape: tuple[int, ...], axes: str, where: str, time: float) -> Array:
    place = f"at time {time:g}, the result of {where}"
    array = as_array(result, place)
    if array.shape != shape:
        raise InputError(f"{place} has the shape {array.shape}; it must be {shape}: ({axes})")
    return array


def lower_infectious_forcing(function: InfectiousForcing | None) -> InfectiousForcing | None:
    if function is None:
        return None

    def forced(time: float, infectious: Array) -> Array:
        result = function(time, infectious)
        return _checked(result, infectious.shape, "group, variant", "infectious_forcing", time)

    return forced


def lower_derivative_forcing(function: DerivativeForcing | None) -> DerivativeForcing | None:
    """The core has the groups last, and users have them first, as in results."""
    if function is None:
        return None

    def forced(time: float, derivative: Array, losses: Array, infections: Array) -> Array:
        result = function(time, derivative.T, losses.T, infections)
        checked = _checked(result, derivative.T.shape, "group, subcompartment", "derivative_forcing", time)
        return np.ascontiguousarray(checked.T)

    return forced
