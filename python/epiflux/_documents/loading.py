"""From a scenario file to a Scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from epiflux import _limits
from epiflux._checks import as_number
from epiflux._contacts import Activities, Contacts, Damping, DynamicNpis
from epiflux._contacts.dynamic import threshold_place
from epiflux._dates import as_date
from epiflux._documents.schema import check_document, names_country
from epiflux._documents.sources import Sources, inside
from epiflux._documents.syntax import INFINITIES, parse
from epiflux._errors import InputError
from epiflux._files import PathLike
from epiflux._models import model_class
from epiflux._models.base import Model
from epiflux._scenario import Scenario
from epiflux._scenario.state import SUBCOMPARTMENTS
from epiflux._solver import Solver
from epiflux._tables import read_text
from epiflux._tables.regroup import as_groups


class ScenarioFile(NamedTuple):
    """A scenario with its checked document, for commands that have tables of their own in it."""

    scenario: Scenario
    document: Mapping[str, Any]
    sources: Sources


def _dampings(tables: Sequence[Mapping[str, Any]], where: str, sources: Sources) -> list[Damping]:
    if len(tables) > _limits.DAMPINGS:
        raise InputError(f"{where} has {len(tables):,} entries; the limit is {_limits.DAMPINGS:,}")
    dampings = []
    for position, table in enumerate(tables):
        value = table["value"]
        if sources.is_file(value):
            value = sources.matrix(value, f"{where}[{position}].value")
        with inside(f"{where}[{position}]"):
            dampings.append(Damping(**{**table, "value": value}))
    return dampings


def _dynamic_npis(table: Mapping[str, Any], sources: Sources) -> DynamicNpis:
    thresholds = {}
    for position, threshold in enumerate(table["thresholds"]):
        where = f"dynamic_npis.thresholds[{position}].value"
        if (value := as_number(threshold["value"], where)) in thresholds:
            raise InputError(f"{where} is {value:g} again; list all its dampings under one threshold")
        thresholds[value] = _dampings(threshold["dampings"], threshold_place(position), sources)
    return DynamicNpis(**{**table, "thresholds": thresholds})


def _contacts(document: Mapping[str, Any], sources: Sources) -> Contacts:
    locations = document.get("contacts", {})
    matrices: dict[str, Any] = {"baseline": {}, "minimum": {}}
    if names_country(locations):
        matrices["baseline"] = sources.country_contacts(locations, "contacts")
    elif len(locations) > _limits.LOCATIONS:
        raise InputError(f"contacts has {len(locations):,} locations; the limit is {_limits.LOCATIONS}")
    else:
        for location, table in locations.items():
            for key, value in table.items():
                matrices[key][location] = sources.matrix(value, f"contacts.{location}.{key}", location)
    return Contacts(
        **matrices,
        dampings=_dampings(document.get("dampings", ()), "dampings", sources),
        damping_ramp=document.get("damping_ramp"),
        dynamic_npis=_dynamic_npis(document["dynamic_npis"], sources) if "dynamic_npis" in document else None,
        activities=Activities(**document["activities"]) if "activities" in document else None,
    )


def _model(document: Mapping[str, Any], sources: Sources) -> Model:
    kind = model_class(document["model"])
    given = document.get("parameters", {})
    parameters = {
        name: INFINITIES.get(value, value) if isinstance(value, str) else value
        for name, value in given.items()
    }
    arguments: dict[str, Any] = {"groups": sources.groups, "parameters": parameters}
    arguments |= kind._read_document({**document, "parameters": parameters}, sources)
    if "contacts" not in arguments:
        arguments["contacts"] = _contacts(document, sources)
    return kind._create(arguments)


def _initial(table: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
    return {
        name: value if name == SUBCOMPARTMENTS else sources.population(value, f"initial.{name}")
        for name, value in table.items()
    }


def read_document(document: Mapping[str, Any], folder: Path) -> ScenarioFile:
    """The scenario of a parsed document, whose files lie relative to `folder`."""
    check_document(document)
    time = document["time"]
    start_date = as_date(time["start_date"], "time.start_date") if "start_date" in time else None
    sources = Sources(folder, as_groups(document.get("groups", ["all"])), start_date)
    model = _model(document, sources)
    # A model may have more groups than the document lists, as a product of strata has.
    sources.groups = model.groups
    solver = Solver(**document.get("solver", {}))
    scenario = Scenario(model, _initial(document["initial"], sources), **time, solver=solver)
    return ScenarioFile(scenario, document, sources)


def read_scenario_file(path: PathLike) -> ScenarioFile:
    """Read a scenario file. Every error names it."""
    text = read_text(path, limit=_limits.SCENARIO_FILE_BYTES)
    with inside(path):
        found = read_document(parse(text, str(path)), Path(path).expanduser().parent)
    found.sources.files.append(Path(path))
    return found


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML or JSON file, with the files that it names."""
    return read_scenario_file(path).scenario
