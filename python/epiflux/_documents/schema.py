"""The keys of a scenario file, and clear messages where a document does not fit them."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, Discriminator, Field, Tag, ValidationError, create_model
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from epiflux._base import fields
from epiflux._base.checks import listing, show, unknown_name
from epiflux._base.errors import InputError
from epiflux._base.fields import Table
from epiflux._documents import FORMAT
from epiflux._documents.ensemble import EnsembleTable
from epiflux._documents.fit import FitTable
from epiflux._documents.forecast import forecast_table
from epiflux._documents.syntax import key_path
from epiflux._inputs.solver import Method
from epiflux._models.catalogue import TEMPLATES, model_class


class Time(Table):
    """The span of the run and its output times."""

    start: fields.Time = 0
    end: fields.Time = None
    step: fields.Number = 1
    times: list[fields.Time] | None = Field(None, description="The output times, in place of step and end")
    start_date: fields.Date = Field(None, description="The date of t = 0")


class Location(Table):
    """Contacts a day of one person of the row's group with people of the column's group."""

    baseline: fields.Matrix
    minimum: fields.Matrix = Field(0, description="What a damping of 1 leaves")


class Country(Table):
    """A country's contacts at home, school, work and other places."""

    country: str
    year: fields.Integer = 2020


class ThresholdDamping(Table):
    """A reduction of contacts: 0 is none, and 1 leaves the minimum."""

    value: fields.DampingValue
    locations: fields.Names = None
    level: fields.Slot = Field(0, description="Levels multiply what is left")
    type: fields.Slot = Field(0, description="Types within a level add up")
    name: str | None = Field(None, description="What ensembles and fits call it")


class Damping(ThresholdDamping):
    """A reduction of contacts from a time on: 0 is none, and 1 leaves the minimum."""

    time: fields.Time


class Threshold(Table):
    """The dampings that come into force when the indicator exceeds the value."""

    value: fields.Number
    dampings: list[ThresholdDamping]


class DynamicNpis(Table):
    """Interventions that thresholds trigger."""

    thresholds: list[Threshold]
    duration: fields.Number
    interval: fields.Number = 1
    delay: fields.Number = 0
    base_value: fields.Number = 100_000
    indicator: fields.Names = None


class ActivityUnit(Table):
    """A unit's share of the contacts at each location."""

    shares: dict[str, fields.PerGroup]
    risk: fields.Number = 1


class ActivityChange(Table):
    """Units that open or close at a time, and new risks by location."""

    time: fields.Time
    open: fields.Names = None
    close: fields.Names = None
    risks: dict[str, fields.Number] | None = None


class Activities(Table):
    """A schedule of units that open and close."""

    units: dict[str, ActivityUnit]
    initially: Literal["open", "closed"]
    changes: list[ActivityChange] | None = None
    weights: dict[str, fields.Number] | None = None


class Solver(Table):
    """How the model is integrated."""

    method: Method = "cash_karp"
    rel_tol: fields.Number = None
    abs_tol: fields.Number = None
    dt: fields.Number = None
    dt_min: fields.Number = None
    dt_max: fields.Number = None
    max_steps: fields.Integer = None


def names_country(contacts: object) -> bool:
    """Whether the `contacts` table names a country rather than locations."""
    return isinstance(contacts, Mapping) and not isinstance(contacts.get("country", {}), Mapping)


_Contacts = Annotated[
    Annotated[dict[str, Location], Tag("<locations>")] | Annotated[Country, Tag("<country>")],
    Discriminator(lambda value: "<country>" if names_country(value) else "<locations>"),
]


class Document(Table):
    """The keys that all models share. A table that a command reads, whatever the model, is a field here."""

    editor_schema: str | None = Field(None, alias="$schema")
    format: Literal[1]
    model: str
    groups: fields.Groups = Field(None, description="Labels, or the ages at which the groups begin")
    time: Time
    parameters: dict[str, fields.Parameter] | None = Field(None, description="One number, or one per group")
    initial: dict[str, fields.People] = Field(description="People by compartment, total and subcompartments")
    contacts: _Contacts | None = None
    damping_ramp: fields.Number = Field(1, description="The days before its time over which a change sets in")
    dampings: list[Damping] | None = None
    dynamic_npis: DynamicNpis | None = None
    activities: Activities | None = None
    solver: Solver | None = None
    ensemble: EnsembleTable | None = None
    fit: FitTable | None = None


#: The tables that only the models which declare them may have.
_TASK_TABLES = {"forecast": forecast_table}


@functools.cache
def _schema_of(name: str) -> type[Document]:
    kind: Any = Literal[name]
    model = model_class(name)
    own = {"model": (kind, ...), **model._document_fields()}
    own |= {task: (_TASK_TABLES[task]() | None, None) for task in model._task_tables}
    return create_model(f"{name}_scenario", __base__=Document, __doc__=f"A scenario of {name}.", **own)


class _WithoutNull(GenerateJsonSchema):
    """An optional key is left out, never null."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        entries = super().default_schema(schema).items()
        return {key: value for key, value in entries if (key, value) != ("default", None)}


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the scenario files of all models."""
    references, definitions = models_json_schema(
        [(_schema_of(name), "validation") for name in TEMPLATES], schema_generator=_WithoutNull
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"epiflux scenario, format {FORMAT}",
        "oneOf": list(references.values()),
        **definitions,
    }


def _tables_in(kind: object) -> list[type[BaseModel]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return [kind]
    return [table for part in get_args(kind) for table in _tables_in(part)]


def _keys_at(schema: type[BaseModel], location: Sequence[str | int], given: Mapping[str, Any]) -> list[str]:
    """The keys allowed in the table at an error's location."""
    tables = [schema]
    for step in location:
        found = [
            field for each in tables for key, field in each.model_fields.items() if step in (key, field.alias)
        ]
        # Any other step is a position in a list or a name that the user chose.
        tables = [table for field in found for table in _tables_in(field.annotation)] or tables
    keys = [[field.alias or key for key, field in table.model_fields.items()] for table in tables]
    return max(keys, key=lambda names: len(given.keys() & names))


_KINDS = {
    "dict_type": "a table",
    "model_type": "a table",
    "list_type": "a list",
    "string_type": "text",
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
}


def _explained(error: ValidationError, schema: type[Document], document: Mapping[str, Any]) -> InputError:
    problems = error.errors(include_url=False)
    # A misspelt key is also a missing one, and the suggestion helps more.
    problem = next((each for each in problems if each["type"] == "extra_forbidden"), problems[0])
    # The location also holds the names of a union's members, which are no keys of the document.
    path: list[str | int] = []
    parent = value = document
    for step in problem["loc"]:
        if (isinstance(value, dict) and step in value) or (isinstance(value, list) and isinstance(step, int)):
            path.append(step)
            parent, value = value, value[step]
    if problem["type"] == "extra_forbidden":
        if len(path) > 1 and path[-1] in ("groups", "damping_ramp"):
            return InputError(
                f"{key_path(path[:-1])}: unknown key {path[-1]!r}; it belongs above the first table"
            )
        return unknown_name("key", path[-1], _keys_at(schema, path[:-1], parent), where=key_path(path[:-1]))
    if problem["type"] == "missing":
        return InputError(f"{key_path([*path, problem['loc'][-1]])} is missing; it is required")
    wanted = _KINDS.get(problem["type"]) or problem["msg"].removeprefix("Input should be ")
    if problem["type"] == "list_type" and isinstance(value, dict) and len(path) == 1:
        wanted += f"; in TOML, head each entry with [[{path[0]}]]"
    return InputError(f"{key_path(path)} is {show(value)}; it must be {wanted}")


def check_document(document: Mapping[str, Any]) -> None:
    """Refuse a document whose keys and tables are not those of its model."""
    for key, allowed in (("format", str(FORMAT)), ("model", f"one of {listing(TEMPLATES)}")):
        if key not in document:
            raise InputError(f"{key} is missing; a scenario must have it, and it must be {allowed}")
    if isinstance(document["format"], bool) or document["format"] != FORMAT:
        raise InputError(
            f"format is {show(document['format'])}; this version of epiflux reads format {FORMAT}"
        )
    schema = _schema_of(model_class(document["model"])._name)
    try:
        schema.model_validate({**document, "format": FORMAT})
    except ValidationError as error:
        raise _explained(error, schema, document) from None
