"""The `structure` table as editors see it. `document` checks it."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import WithJsonSchema

_TEXT = {"type": "string"}
_FLAG = {"type": "boolean"}
_NUMBER = {"type": "number"}
_EXPRESSION = {"type": ["string", "number"]}


def _list_of(kind: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": kind}


def _table(required: list[str], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "required": required, "properties": properties, "additionalProperties": False}


def structure_field() -> Any:
    """The type of `structure` in the schema of scenario files."""
    names = _list_of(_TEXT)
    flow = {"from": _TEXT, "to": _TEXT, "rate": _EXPRESSION, "absolute": _FLAG, "remove": _FLAG}
    flow |= {"stay_time": {"type": "object"}, "probability": _NUMBER, "compartments": names}
    flows = _list_of(_table([], flow))
    strata = {"name": _TEXT, "labels": names, "mixing": _list_of(_list_of(_NUMBER)), "flows": flows}
    structure = {
        **dict.fromkeys(["compartments", "infected", "population", "post_infected"], names),
        "flows": flows,
        "definitions": {"type": "object", "additionalProperties": _EXPRESSION},
        "strata": _list_of(_table(["name", "labels"], strata)),
    }
    return Annotated[Any, WithJsonSchema(_table(["compartments"], structure))]
