"""The `immunity` table of a scenario file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import as_array, as_names, check_keys, index_of, show
from epiflux._base.errors import InputError
from epiflux._models.seir.waning.curve import SETTINGS, Waning, as_days
from epiflux._models.seir.waning.immunity import Immunity
from epiflux._models.seir.waning.outcomes import INFECTION

_FIT_OPTIONS = ("method", "monotone_penalty", "spread_penalty")
_KEYS = ("protection", "waning_rates", "curve", "time_scale", "width", *_FIT_OPTIONS, "outcomes")


def immunity_from_document(mapping: Any, stages: int | None, where: str = "immunity") -> Immunity:
    """The immunity of so many recovered stages. With None, `protection` says how many there are."""
    check_keys(mapping, where, (), _KEYS)
    if ("curve" in mapping) == ("protection" in mapping):
        raise InputError(f"{where} must have either protection and waning_rates, or a curve")
    outcomes = _outcomes(mapping.get("outcomes", {}), f"{where}.outcomes")
    if "curve" in mapping:
        curves = {name: _curve(table, f"{where}.outcomes.{name}") for name, table in outcomes.items()}
        curves[INFECTION] = _curve(mapping, where, (*_FIT_OPTIONS, "outcomes"))
        options = {key: mapping[key] for key in _FIT_OPTIONS if key in mapping}
        return Immunity._fitted(curves, 1 if stages is None else stages, where, **options)
    check_keys(mapping, where, ["protection"], ["waning_rates", "outcomes"])
    protection = {INFECTION: as_array(mapping["protection"], f"{where}.protection", low=0, high=1)}
    if stages is not None and protection[INFECTION].size != stages:
        raise InputError(
            f"{where}.protection is {show(mapping['protection'])}; "
            f"it must have a value for each recovered stage, {stages} in all"
        )
    for name, table in outcomes.items():
        check_keys(table, f"{where}.outcomes.{name}", ["protection"])
        protection[name] = table["protection"]
    return Immunity(protection, mapping.get("waning_rates", ()), where=where)


def immunity_to_document(immunity: Immunity) -> dict[str, Any]:
    """A table that reads back to the same bits. A fit is saved as its result, to run alike everywhere."""
    table: dict[str, Any] = {
        "protection": immunity.protection.tolist(),
        "waning_rates": immunity.waning_rates.tolist(),
    }
    if others := immunity.outcomes[1:]:
        table["outcomes"] = {
            name: {"protection": immunity.protection_against(name).tolist()} for name in others
        }
    return table


def _outcomes(tables: object, where: str) -> Mapping[str, Any]:
    if not isinstance(tables, Mapping):
        raise InputError(f"{where} is {show(tables)}; it must hold a table for each outcome")
    if tables and INFECTION in as_names(list(tables), where, most=limits.IMMUNITY_OUTCOMES - 1):
        raise InputError(f"{where} names {INFECTION!r}; its settings belong in the table above")
    return tables


def _curve(table: Any, where: str, other_keys: Sequence[str] = ()) -> Waning:
    check_keys(table, where, ["curve"], ["time_scale", "width", *other_keys])
    kind = table["curve"]
    index_of("curve", kind, list(SETTINGS), where=where)
    check_keys(table, where, ["curve"], [*SETTINGS[kind], *other_keys])
    settings = {key: as_days(table[key], f"{where}.{key}") for key in SETTINGS[kind] if key in table}
    curve: Waning = getattr(Waning, kind)(**settings)
    return curve
