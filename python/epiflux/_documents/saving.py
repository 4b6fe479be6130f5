"""From a Scenario to a file that loads to the same bits."""

from __future__ import annotations

from typing import Any

from epiflux._base.checks import INFINITIES
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike, as_path, write_text
from epiflux._documents import FORMAT
from epiflux._documents.syntax import as_json, as_toml, plain
from epiflux._inputs.contacts.contacts import Contacts
from epiflux._inputs.contacts.damping import Damping
from epiflux._runs.prepared import PreparedScenario


def _damping(damping: Damping) -> dict[str, Any]:
    slot = {"level": damping.level or None, "type": damping.type or None}
    return {"time": None} | damping._arguments() | slot


def _contacts(contacts: Contacts) -> dict[str, Any]:
    tables: dict[str, Any] = {
        "damping_ramp": contacts.damping_ramp,
        "contacts": {
            name: {"baseline": baseline, "minimum": contacts.minimum.get(name)}
            for name, baseline in contacts.baseline.items()
        },
        "dampings": [_damping(damping) for damping in contacts.dampings] or None,
        "activities": contacts.activities and contacts.activities._arguments(),
    }
    if (rule := contacts.dynamic_npis) is not None:
        thresholds = [
            {"value": value, "dampings": [_damping(damping) for damping in dampings]}
            for value, dampings in rule.thresholds.items()
        ]
        tables["dynamic_npis"] = rule._arguments() | {"thresholds": thresholds}
    return tables


def document_of(scenario: PreparedScenario) -> dict[str, Any]:
    """A scenario as plain data."""
    model, arguments = scenario.model, scenario.arguments()
    document = {
        "format": FORMAT,
        "model": model._name,
        "groups": model.groups,
        "time": {key: arguments[key] for key in ("start_date", "start", "end", "step", "times")},
        "parameters": model.parameters,
        "initial": scenario.initial,
        **_contacts(model.contacts),
        "solver": scenario.solver._arguments(),
        **model._write_document(scenario.start_date),
    }
    data: dict[str, Any] = plain(document)
    return data


def save_scenario(scenario: PreparedScenario, file: PathLike) -> None:
    """Write a scenario, whole or not at all, in the format that the file's ending names."""
    ending = as_path(file).suffix.lower()
    if ending not in (".toml", ".json"):
        raise InputError(f"cannot save a scenario as {file}: the name must end in .toml or .json")
    document = document_of(scenario)
    if ending == ".json":
        parameters = document.get("parameters", {})
        parameters |= {name: str(value) for name, value in parameters.items() if value in INFINITIES.values()}
    text = as_json(document) + "\n" if ending == ".json" else as_toml(document)
    with write_text(file) as output:
        output.write(text)
