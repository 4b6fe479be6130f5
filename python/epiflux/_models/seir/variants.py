"""Variants and their cross-immunity."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import (
    Array,
    as_array,
    as_names,
    as_number,
    check_keys,
    index_of,
    is_list,
    listing,
    show,
)
from epiflux._base.dates import as_time, as_time_or_date
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap
from epiflux._labels.matching import are_telling, by_name, in_order, unpack

#: Names, or tables with `name` and perhaps `relative_infection_risk` and `introduction`.
Variants: TypeAlias = Iterable[str | Mapping[str, Any]]


def _as_variant(entry: Any, where: str) -> Mapping[str, Any]:
    table = {"name": entry} if isinstance(entry, str) else entry
    check_keys(table, where, ["name"], ["relative_infection_risk", "introduction"])
    (name,) = as_names([table["name"]], f"{where}.name", most=1)
    if any(sign in name for sign in (":", "->", "[")):
        raise InputError(
            f"{where}.name is {show(name)}; it becomes part of the compartments' names, "
            "so it must have no ':', '->' or '['"
        )
    variant: dict[str, Any] = {"name": name}
    if (risk := table.get("relative_infection_risk")) is not None:
        variant["relative_infection_risk"] = as_number(risk, f"{where}.relative_infection_risk", low=0)
    if (time := table.get("introduction")) is not None:
        variant["introduction"] = as_time_or_date(time, f"{where}.introduction")
    return FrozenMap(variant)


def as_variants(value: object) -> tuple[Mapping[str, Any], ...]:
    """A table for each variant; none for a model whose one variant has no name."""
    if value is None:
        return ()
    if not is_list(value):
        raise InputError(f"variants is {show(value)}; it must be a list of names, or of tables with a name")
    variants = tuple(_as_variant(entry, f"variants[{position}]") for position, entry in enumerate(value))
    if variants:
        as_names([variant["name"] for variant in variants], "variants", most=limits.VARIANTS)
    return variants


def suffixes(names: Sequence[str]) -> list[str]:
    """What each variant adds to the names of its compartments and parameters."""
    return [f":{name}" for name in names] or [""]


def _by_name(value: Mapping[Any, Any], names: Sequence[str]) -> Array:
    matrix = np.ones((max(len(names), 1),) * 2)
    for past, row in value.items():
        position = index_of("variant", past, names, where="cross_immunity")
        where = f"cross_immunity.{past}"
        for infecting, share in by_name(row, where, "shares by infecting variant").items():
            column = index_of("variant", infecting, names, where=where)
            matrix[position, column] = as_number(share, f"{where}.{infecting}", low=0, high=1)
    return matrix


def as_cross_immunity(value: Any, names: Sequence[str]) -> Array | None:
    """The matrix (past variant, infecting variant), from rows, a DataFrame or {past: {infecting: share}}."""
    if value is None:
        return None
    given = _by_name(value, names) if isinstance(value, Mapping) else value
    given, axes = unpack(given, "cross_immunity", group_axis="both")
    if any(map(are_telling, axes)) and any(sorted(map(str, axis)) != sorted(names) for axis in axes):
        raise InputError(f"cross_immunity must name each variant once on both sides: {listing(names)}")
    matrix, size = as_array(given, "cross_immunity", low=0, high=1), max(len(names), 1)
    if matrix.shape != (size, size):
        raise InputError(
            f"cross_immunity is {show(value)}; it must be a {size} × {size} matrix, with a row for the "
            "variant that a person last had and a column for the one they meet"
        )
    return in_order(matrix, axes, names, "cross_immunity")


def variant_parameters(
    variants: Sequence[Mapping[str, Any]], cross_immunity: Array | None, start_date: datetime.date | None
) -> dict[str, float]:
    values = {}
    for position, variant in enumerate(variants):
        if "relative_infection_risk" in variant:
            values[f"relative_infection_risk:{variant['name']}"] = variant["relative_infection_risk"]
        if "introduction" in variant:
            time = as_time(variant["introduction"], start_date, f"variants[{position}].introduction")
            values[f"introduction:{variant['name']}"] = time
    if cross_immunity is not None:
        endings = suffixes([variant["name"] for variant in variants])
        for (past, infecting), share in np.ndenumerate(cross_immunity):
            values["cross_immunity" + (endings[past] + endings[infecting] or ":self")] = float(share)
    return values
