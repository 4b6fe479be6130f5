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


def _any_of(*kinds: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema(kinds[0] if len(kinds) == 1 else {"anyOf": list(kinds)})


def _list_of(kind: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": kind}


_NUMBER = {"type": "number"}
_TEXT = {"type": "string"}
_TIME = {"type": ["number", "string"], "description": "Days since t = 0, or a date like 2021-03-01"}
_BY_LABEL = {"type": "object", "additionalProperties": _NUMBER}
_ROWS = _list_of(_list_of(_NUMBER))
_FILE = {"type": "object", "required": ["file"], "properties": {"file": _TEXT}}
_COUNTRY = {"type": "object", "required": ["country"], "properties": {"country": _TEXT, "year": _NUMBER}}

Number = Annotated[Any, _any_of(_NUMBER)]
Integer = Annotated[Any, _any_of({"type": "integer"})]
Date = Annotated[Any, _any_of({"type": "string", "format": "date"})]
Time = Annotated[Any, _any_of(_TIME)]
Names = Annotated[Any, _any_of(_TEXT, _list_of(_TEXT))]
Groups = Annotated[Any, _any_of(_list_of(_TEXT), _list_of(_NUMBER))]
Slot = Annotated[Any, _any_of({"type": ["integer", "string"]})]
PerGroup = Annotated[Any, _any_of(_NUMBER, _list_of(_NUMBER), _BY_LABEL)]
Parameter = Annotated[
    Any, _any_of(_NUMBER, _list_of(_NUMBER), {"type": "object"}, {"enum": list(INFINITIES)})
]
DampingValue = Annotated[Any, _any_of(_NUMBER, _list_of(_NUMBER), _BY_LABEL, _ROWS, _TEXT, _FILE)]
Matrix = Annotated[Any, _any_of(_NUMBER, _ROWS, _TEXT, _FILE, _COUNTRY)]
People = Annotated[Any, _any_of(_NUMBER, _list_of(_NUMBER), _TEXT, {"type": "object"})]
FileOrTable = Annotated[Any, _any_of({"type": ["string", "object"]})]
