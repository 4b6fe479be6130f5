"""The tables that SECIRVVS and GLCT add to a scenario file. The models check the values."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, create_model

from epiflux._base.fields import Table, any_of
from epiflux._models.secir.secir import STAGES

_DOSES = "Rows from day 0, a table with start and values, rows by day or date, or a file"
_LAWS = "A table with distribution, one with worsen and recover, or one for each group"
_Doses = Annotated[Any, any_of({"type": ["array", "string", "object"]}), Field(description=_DOSES)]
_Laws = Annotated[Any, any_of({"type": ["object", "array"]}), Field(description=_LAWS)]


class Vaccination(Table):
    """The doses given, with a row for each day and a column for each group."""

    first_doses: _Doses = None
    second_doses: _Doses = None
    cumulative: bool = Field(False, description="The tables hold running totals")


_STAGES: dict[str, Any] = dict.fromkeys(STAGES, (_Laws, ...))
StayTimes = create_model(
    "StayTimes", __base__=Table, __doc__="The distribution of the days spent in each stage.", **_STAGES
)
