"""The `structure` table of a scenario file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import check_keys, show
from epiflux._base.errors import InputError, inside
from epiflux._inputs.phase_type.document import law_from_document, law_to_document
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.strata import Strata
from epiflux._models.flow.structure import Structure


def structure_from_document(document: object) -> Structure:
    """The structure that a table describes."""
    # The schema loads pydantic, which a model that is built in code does not need.
    from epiflux._models.flow.schema import FLOW, STRATA, STRUCTURE

    def flows_of(table: dict[str, Any], where: str) -> list[Flow]:
        entries = _entries(table.pop("flows", []), f"{where}.flows", limits.FLOWS)
        return [_flow(_table(entry, place, FLOW), place) for place, entry in entries]

    table = _table(document, "structure", STRUCTURE)
    dimensions = _entries(table.pop("strata", []), "structure.strata", limits.DIMENSIONS)
    flows = flows_of(table, "structure")
    with inside("structure"):
        structure = Structure(flows=flows, **table)
    for place, entry in dimensions:
        table = _table(entry, place, STRATA)
        flows = flows_of(table, place)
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


def _flow(table: dict[str, Any], where: str) -> Flow:
    if "stay_time" in table:
        table["stay_time"] = law_from_document(table["stay_time"], f"{where}.stay_time")
    if "from" not in table and table.get("absolute") is False:
        raise InputError(f"{where} has no 'from', so its rate is in persons a day; absolute cannot be false")
    with inside(where):
        return Flow(table.pop("from", None), table.pop("to", None), **table)


def _table(value: Any, where: str, schema: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a table with the keys of its schema. JSON's null counts as leaving the key out."""
    keys, required = schema["properties"], schema["required"]
    if isinstance(value, Mapping):
        value = {key: entry for key, entry in value.items() if entry is not None or key not in keys}
    check_keys(value, where, required, [key for key in keys if key not in required])
    return dict(value)


def _entries(value: object, where: str, most: int) -> list[tuple[str, object]]:
    if not isinstance(value, list | tuple) or len(value) > most:
        raise InputError(f"{where} is {show(value)}; it must be a list of at most {most} tables")
    return [(f"{where}[{position}]", entry) for position, entry in enumerate(value)]
