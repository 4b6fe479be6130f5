"""The `immunity` table of a scenario file. The schema has checked that its keys exist."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import as_array, as_names, check_keys, index_of, show
from epiflux._base.errors import InputError
from epiflux._base.value import as_mapping
from epiflux._models.seir.waning.curve import INFECTION, SETTINGS, Waning, as_days
from epiflux._models.seir.waning.immunity import Immunity

_FIT_OPTIONS = ("method", "monotone_penalty", "spread_penalty")


def immunity_from_document(mapping: Any, stages: int | None) -> Immunity:
    """The immunity of so many recovered stages. With None, `protection` says how many there are."""
    if ("curve" in mapping) == ("protection" in mapping):
        raise InputError("immunity must have either protection and waning_rates, or a curve")
    outcomes = as_mapping(mapping.get("outcomes", {}), "immunity.outcomes", "outcomes by name")
    if outcomes:
        as_names(list(outcomes), "immunity.outcomes", most=limits.IMMUNITY_OUTCOMES - 1)
    if INFECTION in outcomes:
        raise InputError(f"immunity.outcomes names {INFECTION!r}; its settings belong in the table above")
    if "curve" in mapping:
        curves = {name: _curve(table, f"immunity.outcomes.{name}") for name, table in outcomes.items()}
        curves[INFECTION] = _curve(mapping, "immunity", (*_FIT_OPTIONS, "outcomes"))
        options = {key: mapping[key] for key in _FIT_OPTIONS if key in mapping}
        return Immunity._fitted(curves, 1 if stages is None else stages, "immunity", **options)
    check_keys(mapping, "immunity", ["protection"], ["waning_rates", "outcomes"])
    protection = {INFECTION: as_array(mapping["protection"], "immunity.protection", low=0, high=1)}
    if stages is not None and protection[INFECTION].size != stages:
        raise InputError(
            f"immunity.protection is {show(mapping['protection'])}; "
            f"it must have a value for each recovered stage, {stages} in all"
        )
    for name, table in outcomes.items():
        check_keys(table, f"immunity.outcomes.{name}", ["protection"])
        protection[name] = table["protection"]
    return Immunity(protection, mapping.get("waning_rates", ()), where="immunity")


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


def _curve(table: Any, where: str, other_keys: Sequence[str] = ()) -> Waning:
    check_keys(table, where, ["curve"], ["time_scale", "width", *other_keys])
    kind = table["curve"]
    index_of("curve", kind, list(SETTINGS), where=where)
    check_keys(table, where, ["curve"], [*SETTINGS[kind], *other_keys])
    settings = {key: as_days(table[key], f"{where}.{key}") for key in SETTINGS[kind] if key in table}
    curve: Waning = getattr(Waning, kind)(**settings)
    return curve
