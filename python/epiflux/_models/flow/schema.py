"""The `structure` table as editors see it. `document` checks it, against the keys that are listed here."""

from __future__ import annotations

from typing import Annotated, Any

from epiflux._base.fields import NUMBER, ROWS, TEXT, any_of, list_of

_FLAG = {"type": "boolean"}
_EXPRESSION = {"type": ["string", "number"]}
_NAMES = list_of(TEXT)


def _table(required: list[str], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "required": required, "properties": properties, "additionalProperties": False}


_BY_RATE = {"from": TEXT, "to": TEXT, "rate": _EXPRESSION, "absolute": _FLAG, "remove": _FLAG}
FLOW = _table([], _BY_RATE | {"stay_time": {"type": "object"}, "probability": NUMBER, "compartments": _NAMES})
STRATA = _table(["name", "labels"], {"name": TEXT, "labels": _NAMES, "mixing": ROWS, "flows": list_of(FLOW)})
STRUCTURE = _table(
    ["compartments"],
    {
        **dict.fromkeys(["compartments", "infected", "population", "post_infected"], _NAMES),
        "flows": list_of(FLOW),
        "definitions": {"type": "object", "additionalProperties": _EXPRESSION},
        "strata": list_of(STRATA),
    },
)
StructureTable = Annotated[Any, any_of(STRUCTURE)]
