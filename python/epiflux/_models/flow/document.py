"""The `structure` table of a scenario file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import check_keys, show
from epiflux._base.errors import InputError, inside
from epiflux._inputs.phase_type.document import law_from_document, law_to_document
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.strata import Strata
from epiflux._models.flow.structure import Structure

_STRUCTURE_KEYS = (
    "compartments",
    "flows",
    "infected",
    "definitions",
    "population",
    "post_infected",
    "strata",
)
_FLOW_KEYS = ("from", "to", "rate", "absolute", "remove", "stay_time", "probability", "compartments")
_STRATA_KEYS = ("name", "labels", "mixing", "flows")


def structure_from_document(document: object, where: str = "structure") -> Structure:
    """The structure that a table describes."""
    table = _table(document, where, _STRUCTURE_KEYS, required=("compartments",))
    dimensions = _entries(table.pop("strata", []), f"{where}.strata", limits.DIMENSIONS)
    flows = _flows(table.pop("flows", []), f"{where}.flows")
    with inside(where):
        structure = Structure(flows=flows, **table)
    for place, entry in dimensions:
        table = _table(entry, place, _STRATA_KEYS, required=("name", "labels"))
        flows = _flows(table.pop("flows", []), f"{place}.flows")
        with inside(place):
            structure *= Strata(flows=flows, **table)
    return structure


def structure_to_document(structure: Structure) -> dict[str, Any]:
    """A table of plain values, fit for TOML and JSON, that reads back as an equal structure."""
    document: dict[str, Any] = {"compartments": list(structure.compartments)}
    if structure.infected:
        document["infected"] = list(structure.infected)
    if structure.definitions:
        document["definitions"] = dict(structure.definitions)
    if structure._in_population:
        document["population"] = list(structure.population)
    if structure._is_post_infected:
        document["post_infected"] = list(structure.post_infected)
    document["flows"] = [_flow_to_document(flow) for flow in structure.flows]
    for strata in structure.strata.dimensions:
        table: dict[str, Any] = {"name": strata.name, "labels": list(strata.labels)}
        if strata.mixing is not None:
            table["mixing"] = strata.mixing.tolist()
        if strata.flows:
            table["flows"] = [_flow_to_document(flow) for flow in strata.flows]
        document.setdefault("strata", []).append(table)
    return document


def _flow_to_document(flow: Flow) -> dict[str, Any]:
    table: dict[str, Any] = {"from": flow.source, "to": flow.target, "rate": flow.rate} | flow._options()
    if flow.stay_time is not None:
        table["stay_time"] = law_to_document(flow.stay_time)
    if flow.compartments is not None:
        table["compartments"] = list(flow.compartments)
    return {key: value for key, value in table.items() if value is not None}


def _flows(value: object, where: str) -> list[Flow]:
    flows = []
    for place, entry in _entries(value, where, limits.FLOWS):
        table = _table(entry, place, _FLOW_KEYS)
        if "stay_time" in table:
            table["stay_time"] = law_from_document(table["stay_time"], f"{place}.stay_time")
        if "from" not in table and table.get("absolute") is False:
            raise InputError(
                f"{place} has no 'from', so its rate is in persons a day; absolute cannot be false"
            )
        with inside(place):
            flows.append(Flow(table.pop("from", None), table.pop("to", None), **table))
    return flows


def _table(value: Any, where: str, keys: Sequence[str], required: Sequence[str] = ()) -> dict[str, Any]:
    """A copy of a table with known keys. JSON's null counts as leaving the key out."""
    if isinstance(value, Mapping):
        value = {key: entry for key, entry in value.items() if entry is not None or key not in keys}
    check_keys(value, where, required, [key for key in keys if key not in required])
    return dict(value)


def _entries(value: object, where: str, most: int) -> list[tuple[str, object]]:
    if not isinstance(value, list | tuple) or len(value) > most:
        raise InputError(f"{where} is {show(value)}; it must be a list of at most {most} tables")
    return [(f"{where}[{position}]", entry) for position, entry in enumerate(value)]
