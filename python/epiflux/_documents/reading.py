"""From a scenario file to a Scenario."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from epiflux._base import limits
from epiflux._base.checks import INFINITIES, as_number
from epiflux._base.dates import as_date
from epiflux._base.errors import InputError, inside
from epiflux._base.files import PathLike
from epiflux._documents.schema import check_document, names_country
from epiflux._documents.syntax import parse
from epiflux._inputs.contacts.activities import Activities
from epiflux._inputs.contacts.contacts import Contacts
from epiflux._inputs.contacts.damping import Damping
from epiflux._inputs.contacts.dynamic import DynamicNpis, threshold_place
from epiflux._inputs.solver import Solver
from epiflux._labels.ages import as_groups
from epiflux._models.base import Model
from epiflux._models.catalogue import model_class
from epiflux._readers.sources import Sources
from epiflux._readers.text import read_text
from epiflux._runs.state import SUBCOMPARTMENTS

_Scenario = TypeVar("_Scenario")


class ScenarioFile(NamedTuple, Generic[_Scenario]):
    """A scenario with its checked document, for commands that have tables of their own in it."""

    scenario: _Scenario
    document: Mapping[str, Any]
    sources: Sources


def _dampings(tables: Sequence[Mapping[str, Any]], where: str, sources: Sources) -> list[Damping]:
    if len(tables) > limits.DAMPINGS:
        raise InputError(f"{where} has {len(tables):,} entries; the limit is {limits.DAMPINGS:,}")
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
    elif len(locations) > limits.LOCATIONS:
        raise InputError(f"contacts has {len(locations):,} locations; the limit is {limits.LOCATIONS}")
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


def read_document(
    document: Mapping[str, Any], folder: Path, build: Callable[..., _Scenario]
) -> ScenarioFile[_Scenario]:
    """The scenario of a parsed document, whose files lie relative to `folder`. `build` is its class."""
    check_document(document)
    time = document["time"]
    start_date = as_date(time["start_date"], "time.start_date") if "start_date" in time else None
    sources = Sources(folder, as_groups(document.get("groups", ["all"])), start_date)
    model = _model(document, sources)
    # A model may have more groups than the document lists, as a product of strata has.
    sources.groups = model.groups
    solver = Solver(**document.get("solver", {}))
    scenario = build(model, _initial(document["initial"], sources), **time, solver=solver)
    return ScenarioFile(scenario, document, sources)


def read_scenario_file(path: PathLike, build: Callable[..., _Scenario]) -> ScenarioFile[_Scenario]:
    """Read a scenario file. Every error names it."""
    text = read_text(path, limit=limits.SCENARIO_FILE_BYTES)
    with inside(path):
        found = read_document(parse(text, str(path)), Path(path).expanduser().parent, build)
    found.sources.files.append(Path(path))
    return found
