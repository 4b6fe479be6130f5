"""The building blocks of the schema.

pydantic checks keys and tables. The kinds below only describe values to editors: the constructors check
them, so that a file and a call get the same message.
"""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, WithJsonSchema

from epiflux._base.checks import INFINITIES


class Table(BaseModel):
    """A table that refuses unknown keys and converts nothing."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


def any_of(*kinds: dict[str, Any]) -> WithJsonSchema:
    """The note that tells editors which JSON Schemas a value may fit."""
    return WithJsonSchema(kinds[0] if len(kinds) == 1 else {"anyOf": list(kinds)})


def list_of(kind: dict[str, Any]) -> dict[str, Any]:
    """The JSON Schema of a list."""
    return {"type": "array", "items": kind}


NUMBER = {"type": "number"}
NUMBERS = list_of(NUMBER)
TEXT = {"type": "string"}
_TIME = {"type": ["number", "string"], "description": "Days since t = 0, or a date like 2021-03-01"}
_BY_LABEL = {"type": "object", "additionalProperties": NUMBER}
ROWS = list_of(NUMBERS)
_FILE = {"type": "object", "required": ["file"], "properties": {"file": TEXT}}
_COUNTRY = {"type": "object", "required": ["country"], "properties": {"country": TEXT, "year": NUMBER}}

Number = Annotated[Any, any_of(NUMBER)]
Integer = Annotated[Any, any_of({"type": "integer"})]
Date = Annotated[Any, any_of({"type": "string", "format": "date"})]
Time = Annotated[Any, any_of(_TIME)]
Names = Annotated[Any, any_of(TEXT, list_of(TEXT))]
Groups = Annotated[Any, any_of(list_of(TEXT), NUMBERS)]
Slot = Annotated[Any, any_of({"type": ["integer", "string"]})]
PerGroup = Annotated[Any, any_of(NUMBER, NUMBERS, _BY_LABEL)]
Parameter = Annotated[Any, any_of(NUMBER, NUMBERS, {"type": "object"}, {"enum": list(INFINITIES)})]
DampingValue = Annotated[Any, any_of(NUMBER, NUMBERS, _BY_LABEL, ROWS, TEXT, _FILE)]
Matrix = Annotated[Any, any_of(NUMBER, ROWS, TEXT, _FILE, _COUNTRY)]
People = Annotated[Any, any_of(NUMBER, NUMBERS, TEXT, {"type": "object"})]
FileOrTable = Annotated[Any, any_of({"type": ["string", "object"]})]
