"""The tables that SECIRVVS and GLCT add to a scenario file. The models check the values."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from epiflux._base.fields import Table

_Doses = Annotated[
    Any,
    WithJsonSchema({"type": ["array", "string", "object"]}),
    Field(description="Rows from day 0, a table with start and values, rows by day or date, or a file"),
]
_Laws = Annotated[
    Any,
    WithJsonSchema({"type": ["object", "array"]}),
    Field(description="A table with distribution, one with worsen and recover, or one for each group"),
]


class Vaccination(Table):
    """The doses given, with a row for each day and a column for each group."""

    first_doses: _Doses = None
    second_doses: _Doses = None
    cumulative: bool = Field(False, description="The tables hold running totals")


class StayTimes(Table):
    """The distribution of the days spent in each stage."""

    exposed: _Laws
    infected_no_symptoms: _Laws
    infected_symptoms: _Laws
    infected_severe: _Laws
    infected_critical: _Laws
